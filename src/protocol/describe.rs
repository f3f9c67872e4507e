//! Messages in words, for traces and STATUS. The wording is the classic client's.

use super::linemode::{self, LinemodeMask, slc};
use super::{IS, NegotiationVerb, Opt, SEND, TelnetMessage, charset, comport, environ, flow, status};
use crate::text::printable;
use std::fmt;

impl fmt::Display for TelnetMessage {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Command(command) => write!(f, "IAC {command}"),
            Self::Negotiation(verb, option) => write!(f, "{verb} {option}"),
            Self::Sub(Opt::STATUS, body) if body.first() == Some(&IS) => status_list(&body[1..], f),
            Self::Sub(option, body) => write!(f, "IAC SB {}", subnegotiation(*option, body)),
        }
    }
}

fn status_list(list: &[u8], f: &mut fmt::Formatter) -> fmt::Result {
    let (entries, rest) = status::decode(list);
    f.write_str("IAC SB STATUS IS")?;
    for entry in entries {
        match entry {
            TelnetMessage::Sub(option, body) => write!(f, "\n SB {} SE", subnegotiation(option, &body))?,
            _ => write!(f, "\n {entry}")?,
        }
    }
    if rest.is_empty() { Ok(()) } else { write!(f, "\n (malformed: {})", numbers(rest)) }
}

fn subnegotiation(option: Opt, body: &[u8]) -> String {
    let name = match option {
        Opt::TERMINAL_TYPE => "TERMINAL-TYPE".into(),
        Opt::TERMINAL_SPEED => "TERMINAL-SPEED".into(),
        Opt::FLOW_CONTROL => "TOGGLE-FLOW-CONTROL".into(),
        Opt::X_DISPLAY => "X-DISPLAY-LOCATION".into(),
        _ => option.to_string(),
    };
    let parameters = parameters(option, body).unwrap_or_else(|| numbers(body));
    format!("{name} {parameters}").trim_end().into()
}

fn parameters(option: Opt, body: &[u8]) -> Option<String> {
    Some(match (option, body) {
        (Opt::TERMINAL_TYPE | Opt::TERMINAL_SPEED | Opt::X_DISPLAY | Opt::STATUS, [SEND]) => "SEND".into(),
        (Opt::TERMINAL_TYPE | Opt::X_DISPLAY, [IS, text @ ..]) => format!("IS \"{}\"", printable(text)),
        (Opt::TERMINAL_SPEED, [IS, text @ ..]) => format!("IS {}", printable(text)),
        (Opt::NAWS, &[a, b, c, d]) => {
            format!("{a} {b} ({}) {c} {d} ({})", u16::from_be_bytes([a, b]), u16::from_be_bytes([c, d]))
        }
        (Opt::FLOW_CONTROL, [code]) => flow::NAMES.get(usize::from(*code))?.to_string(),
        (Opt::LINEMODE, _) => linemode_parameters(body)?,
        (Opt::NEW_ENVIRON, [kind, list @ ..]) => {
            let mut text = ["IS", "SEND", "INFO"].get(usize::from(*kind))?.to_string();
            for (field, value) in environ::fields(list) {
                text += &format!(" {} \"{}\"", environ::FIELD_NAMES[usize::from(field)], printable(&value));
            }
            text
        }
        (Opt::CHARSET, [code, text @ ..]) => {
            format!("{} {}", charset::NAMES.get(usize::from(*code).wrapping_sub(1))?, printable(text))
        }
        (Opt::COM_PORT, _) => format!("{} ({})", numbers(body), comport::PortSetting::decode(body)?),
        (Opt::EXOPL, _) => TelnetMessage::from_exopl(body)?.to_string(),
        _ => return None,
    })
}

fn linemode_parameters(body: &[u8]) -> Option<String> {
    Some(match body {
        [linemode::MODE, mask] => {
            let mode = LinemodeMask::from_bits(*mask).filter(|mode| !mode.is_empty());
            let names = mode.map(|mode| mode.iter_names().map(|(name, _)| name).collect::<Vec<_>>());
            format!("MODE {}", names.map_or(mask.to_string(), |names| names.join("|")))
        }
        [linemode::SLC, triplets @ ..] => {
            triplets.as_chunks().0.iter().fold("SLC".into(), |text, triplet| text + &slc_triplet(*triplet))
        }
        [verb, linemode::FORWARDMASK, mask @ ..] => {
            format!("{} FORWARDMASK {}", NegotiationVerb::from_code(*verb)?, numbers(mask))
        }
        _ => return None,
    })
}

fn slc_triplet([code, modifiers, value]: [u8; 3]) -> String {
    let function = slc::SlcFunction::from_code(code).map_or(code.to_string(), |name| format!("{name:?}"));
    let level = match slc::SlcLevel::of(modifiers) {
        slc::SlcLevel::Value => "Variable".into(),
        level => format!("{level:?}"),
    };
    let flags: String = slc::SlcFlags::from_bits_truncate(modifiers)
        .iter_names()
        .map(|(name, _)| format!("|{name}"))
        .collect();
    format!(" {function} {level}{flags} {value};").to_uppercase()
}

fn numbers(bytes: &[u8]) -> String {
    bytes.iter().map(u8::to_string).collect::<Vec<_>>().join(" ")
}
