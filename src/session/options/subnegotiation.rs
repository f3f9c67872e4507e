//! Handles the server's subnegotiations, and builds the replies.

use super::negotiated::NegotiatedOptions;
use crate::protocol::{IS, NegotiationVerb, Opt, OptionSide, SEND, TelnetMessage, charset, status, terminal};
use crate::session::context::SessionContext;
use crate::settings::Settings;
use crate::text::codec::Encoding;
use std::collections::BTreeSet;

/// Handles one subnegotiation, unless its option is off.
pub fn receive(option: Opt, body: &[u8], negotiated: &mut NegotiatedOptions, cx: &mut SessionContext) {
    // Most of these options are ours to perform, so only our side of them counts (RFC 855).
    let counts = match (option, body) {
        (Opt::STATUS, [IS, ..]) => negotiated.is_on(OptionSide::Remote, option),
        (Opt::CHARSET, _) => negotiated.is_on_either_side(option),
        // Some servers take our offer for granted, and ask without a DO.
        (Opt::TERMINAL_TYPE | Opt::TERMINAL_SPEED | Opt::X_DISPLAY | Opt::NEW_ENVIRON | Opt::STATUS, _) => {
            negotiated.is_wanted(OptionSide::Local, option)
        }
        _ => negotiated.is_on(OptionSide::Local, option),
    };
    if counts {
        let reply = answer(option, body, negotiated, cx);
        negotiated.outgoing.extend(reply);
    } else {
        log::debug!("ignoring a subnegotiation of {option}, since the option is off");
    }
}

fn answer(
    option: Opt,
    body: &[u8],
    negotiated: &mut NegotiatedOptions,
    cx: &mut SessionContext,
) -> Option<TelnetMessage> {
    let environment = &cx.settings.environment;
    match (option, body) {
        (Opt::TERMINAL_TYPE, [SEND, ..]) => {
            return Some(negotiated.terminal_types.answer(environment.get(b"TERM").unwrap_or_default()));
        }
        (Opt::TERMINAL_SPEED, [SEND, ..]) => {
            return Some(terminal::speed(cx.terminal.speed.0, cx.terminal.speed.1));
        }
        (Opt::X_DISPLAY, [SEND, ..]) => match environment.exported(b"DISPLAY") {
            Some(display) => return Some(terminal::answer(option, display)),
            // We have no display to report, so turn the option off. Otherwise the server would wait for an answer.
            None => negotiated.request(OptionSide::Local, option, false, cx),
        },
        (Opt::NEW_ENVIRON, [SEND, list @ ..]) => return Some(environment.answer(list)),
        (Opt::STATUS, [SEND, ..]) => return Some(our_status(negotiated, cx)),
        (Opt::STATUS, [IS, list @ ..]) if negotiated.status_asked => {
            negotiated.status_asked = false;
            show_status(list, negotiated, cx);
        }
        (Opt::LINEMODE, _) => return negotiated.linemode.as_mut()?.receive(body),
        (Opt::CHARSET, _) => return charset::answer(body, |name| is_our_charset(name, &cx.settings)),
        (Opt::FLOW_CONTROL, _) => negotiated.flow.receive(body),
        (Opt::COM_PORT, _) => return negotiated.serial.receive(body),
        _ => {}
    }
    None
}

/// Whether `name` is the character set in use: `--encoding`, or else the locale's, or else UTF-8.
fn is_our_charset(name: &[u8], settings: &Settings) -> bool {
    if let Some(ours) = settings.encoding {
        return Encoding::find(name) == Ok(ours);
    }
    let variables: [&[u8]; 3] = [b"LC_ALL", b"LC_CTYPE", b"LANG"];
    let mut locales = variables.iter().filter_map(|variable| settings.environment.get(variable));
    match locales.find(|locale| !locale.is_empty()).and_then(charset::of_locale) {
        Some(ours) if !Encoding::is_utf8(ours) => {
            name.eq_ignore_ascii_case(ours)
                || Encoding::find(ours).is_ok_and(|ours| Encoding::find(name) == Ok(ours))
        }
        _ => Encoding::is_utf8(name),
    }
}

/// Our STATUS report (RFC 859).
fn our_status(negotiated: &NegotiatedOptions, cx: &SessionContext) -> TelnetMessage {
    let mut entries: Vec<_> = negotiated
        .in_force()
        .map(|(side, option)| TelnetMessage::Negotiation(NegotiationVerb::new(side, true), option))
        .collect();
    if negotiated.is_on(OptionSide::Local, Opt::NAWS) {
        entries.push(terminal::window_size(cx.terminal.size.0, cx.terminal.size.1));
    }
    if negotiated.is_on(OptionSide::Local, Opt::FLOW_CONTROL) {
        entries.extend(negotiated.flow.status());
    }
    entries.extend(negotiated.linemode.iter().flat_map(|linemode| linemode.status()));
    TelnetMessage::Sub(Opt::STATUS, status::encode(&entries))
}

/// Shows the server's STATUS report, and each option on which it disagrees with us.
fn show_status(list: &[u8], negotiated: &NegotiatedOptions, cx: &mut SessionContext) {
    let mut lines = Vec::new();
    if !cx.trace.enabled.options || cx.settings.trace_file.is_some() {
        lines.push(format!("RCVD {}", TelnetMessage::Sub(Opt::STATUS, [&[IS], list].concat())));
    }
    let theirs: BTreeSet<_> = (status::decode(list).0.into_iter())
        .filter_map(|entry| match entry {
            TelnetMessage::Negotiation(verb, option) if verb.is_positive() => {
                Some((verb.side().other(), option))
            }
            _ => None,
        })
        .collect();
    let ours: BTreeSet<_> = negotiated.in_force().collect();
    for entry @ (side, option) in theirs.symmetric_difference(&ours) {
        let performer = if *side == OptionSide::Local { "our" } else { "its" };
        let (server, we) = if theirs.contains(entry) { ("on", "off") } else { ("off", "on") };
        lines.push(format!(
            "We disagree on {option}: the server has {performer} side {server}, we have it {we}."
        ));
    }
    if theirs == ours {
        lines.push("Both sides agree on every option.".into());
    }
    cx.push_info(lines.join("\n"));
}
