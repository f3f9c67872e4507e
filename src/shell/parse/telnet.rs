//! The arguments of the commands that speak Telnet: `mode`, `slc`, `environ`, `send` and `serial`.

use super::{
    ParseResult, bad_argument, bad_value, need_argument, no_arguments, suggestion, unknown_or_ambiguous,
    value,
};
use crate::protocol::Opt;
use crate::protocol::comport::{PortConfig, PortSetting, SerialSignal};
use crate::settings::Millis;
use crate::shell::action::SendItem;
use crate::shell::keywords::{self, EnvironVerb, SendKeyword, SerialKeyword};
use crate::shell::values::number;
use crate::shell::words::Word;
use crate::shell::{Action, CommandError, lookup};
use std::time::Duration;

/// How long `serial break` lasts by default: the shortest break that POSIX allows `tcsendbreak`.
const DEFAULT_BREAK: Duration = Duration::from_millis(250);

pub fn mode(words: &[Word]) -> ParseResult {
    let (word, on) = match words {
        [word] => (word, true),
        [word, switch] => (word, value(switch)?),
        _ => return Err(CommandError::on_stdout("'mode' command requires an argument\n'mode ?' for help.")),
    };
    let name = word.bytes.strip_prefix(b"+").unwrap_or(&word.bytes);
    keywords::find(keywords::MODE, name)
        .map(|request| Action::Mode(if on { request } else { request.opposite() }))
        .map_err(|error| {
            let (why, hint) = (unknown_or_ambiguous(&error), suggestion(word, &error));
            CommandError::new(format!("{why} mode '{}' ('mode ?' for help).{hint}", word.shown()))
        })
}

pub fn slc(words: &[Word]) -> ParseResult {
    let [word] = words else { return Err(need_argument("slc")) };
    keywords::find(keywords::SLC, &word.bytes)
        .map(Action::Slc)
        .map_err(|error| bad_argument("slc", word, &error))
}

pub fn environ(words: &[Word]) -> ParseResult {
    let (first, rest) = words.split_first().ok_or_else(|| need_argument("environ"))?;
    let verb = keywords::find(keywords::ENVIRON, &first.bytes)
        .map_err(|error| bad_argument("environ", first, &error))?;
    let needed = match verb {
        EnvironVerb::Define => 2,
        EnvironVerb::List => 0,
        _ => 1,
    };
    if rest.len() != needed {
        let (name, plural) = (format!("{verb:?}").to_lowercase(), if needed == 1 { "" } else { "s" });
        let text =
            format!("Need {needed} argument{plural} to 'environ {name}' command.  'environ ?' for help.");
        return Err(CommandError::new(text));
    }
    let argument = |index: usize| rest.get(index).map(|word| word.bytes.clone()).unwrap_or_default();
    Ok(Action::Environ(verb, argument(0), argument(1)))
}

pub fn send(words: &[Word]) -> ParseResult {
    let mut items = Vec::new();
    let mut rest = words.iter();
    while let Some(word) = rest.next() {
        let keyword = keywords::find(keywords::SEND, &word.bytes).map_err(|error| {
            let (why, hint) = (unknown_or_ambiguous(&error), suggestion(word, &error));
            CommandError::on_stdout(format!(
                "{why} send argument '{}'\n'send ?' for help.{hint}",
                word.shown()
            ))
        })?;
        if matches!((keyword, rest.as_slice()), (SendKeyword::Verb(_) | SendKeyword::Sub, [next]) if next.source == b"?")
        {
            return Ok(Action::Help(keywords::option_help()));
        }
        items.push(match keyword {
            SendKeyword::Command(command) => SendItem::Command(command),
            SendKeyword::Synch => SendItem::Synch,
            SendKeyword::Escape => SendItem::Escape,
            SendKeyword::StatusRequest => SendItem::StatusRequest,
            SendKeyword::Verb(verb) => {
                SendItem::Negotiation(verb, option(&verb.to_string().to_lowercase(), rest.next())?)
            }
            SendKeyword::Sub => SendItem::Sub(option("sb", rest.next())?, parameters(&mut rest)?),
        });
    }
    if items.is_empty() {
        return Err(CommandError::on_stdout(
            "need at least one argument for 'send' command\n'send ?' for help",
        ));
    }
    Ok(Action::Send(items))
}

fn option(verb: &str, word: Option<&Word>) -> ParseResult<Opt> {
    let command = format!("send {verb}");
    let word = word.ok_or_else(|| {
        CommandError::new(format!("Need 1 argument to '{command}' command.  '{command} ?' for help."))
    })?;
    match number(&word.bytes).and_then(Opt::new) {
        Some(option) => Ok(option),
        None => {
            lookup::find(&word.bytes, keywords::option_names()).map_err(|error| match word.bytes.first() {
                Some(b'0'..=b'9') => {
                    CommandError::new(format!("'{}': bad value ('{command} ?' for help).", word.shown()))
                }
                _ => bad_argument(&command, word, &error),
            })
        }
    }
}

/// The parameters of `send sb`, from numbers and quoted text.
fn parameters<'a>(words: impl Iterator<Item = &'a Word<'a>>) -> ParseResult<Vec<u8>> {
    let mut body = Vec::new();
    for word in words {
        match number(word.source).and_then(|number| u8::try_from(number).ok()) {
            Some(byte) => body.push(byte),
            None if word.is_quoted() => body.extend_from_slice(&word.bytes),
            None => return Err(bad_value(word, "a number up to 255, or text in quotes")),
        }
    }
    Ok(body)
}

pub fn serial(words: &[Word]) -> ParseResult {
    let (first, rest) = words.split_first().ok_or_else(|| need_argument("serial"))?;
    if first.bytes.first().is_some_and(u8::is_ascii_digit) {
        return no_arguments(rest, Action::Serial(value::<PortConfig>(first)?.settings().collect()));
    }
    let keyword = keywords::find(keywords::SERIAL, &first.bytes)
        .map_err(|error| bad_argument("serial", first, &error))?;
    let word = match (keyword, rest) {
        (SerialKeyword::Line(SerialSignal::Break), []) => return Ok(Action::Break(DEFAULT_BREAK)),
        (_, [word]) => word,
        _ => {
            return Err(CommandError::new(format!(
                "Need 1 argument to 'serial {}' command.  'serial ?' for help.",
                first.shown()
            )));
        }
    };
    let text = String::from_utf8_lossy(&word.bytes);
    Ok(Action::Serial(match keyword {
        SerialKeyword::Speed => {
            vec![PortSetting::speed(&text).ok_or_else(|| bad_value(word, "a speed such as 9600"))?]
        }
        SerialKeyword::Framing => {
            PortSetting::framing(&text).ok_or_else(|| bad_value(word, "framing such as 8N1"))?.into()
        }
        SerialKeyword::Flow => {
            vec![PortSetting::flow(&text).ok_or_else(|| bad_value(word, "none, xonxoff or rtscts"))?]
        }
        SerialKeyword::Line(SerialSignal::Break) => return Ok(Action::Break(value::<Millis>(word)?.0)),
        SerialKeyword::Line(line) => vec![PortSetting::SerialSignal(line, value(word)?)],
    }))
}
