//! The arguments of the commands that speak Telnet: `mode`, `slc`, `environ`, `send` and `serial`.

use super::{Parsed, alone, bad_argument, bad_value, need_argument, suggestion, unknown_or_ambiguous, value};
use crate::protocol::Opt;
use crate::protocol::comport::{PortConfig, PortSetting, SerialSignal};
use crate::settings::Millis;
use crate::shell::action::Sendable;
use crate::shell::keywords::{self, EnvironVerb, SendWord, SerialWord};
use crate::shell::values::number;
use crate::shell::words::Word;
use crate::shell::{Action, Mistake, lookup};
use std::time::Duration;

const USUAL_BREAK: Duration = Duration::from_millis(250);

pub fn mode(words: &[Word]) -> Parsed {
    let (word, on) = match words {
        [word] => (word, true),
        [word, switch] => (word, value(switch)?),
        _ => return Err(Mistake::on_stdout("'mode' command requires an argument\n'mode ?' for help.")),
    };
    let name = word.bytes.strip_prefix(b"+").unwrap_or(&word.bytes);
    keywords::find(keywords::MODE, name)
        .map(|request| Action::Mode(if on { request } else { request.opposite() }))
        .map_err(|miss| {
            let (why, hint) = (unknown_or_ambiguous(&miss), suggestion(word, &miss));
            Mistake::new(format!("{why} mode '{}' ('mode ?' for help).{hint}", word.shown()))
        })
}

pub fn slc(words: &[Word]) -> Parsed {
    let [word] = words else { return Err(need_argument("slc")) };
    keywords::find(keywords::SLC, &word.bytes)
        .map(Action::Slc)
        .map_err(|miss| bad_argument("slc", word, &miss))
}

pub fn environ(words: &[Word]) -> Parsed {
    let (first, rest) = words.split_first().ok_or_else(|| need_argument("environ"))?;
    let verb = keywords::find(keywords::ENVIRON, &first.bytes)
        .map_err(|miss| bad_argument("environ", first, &miss))?;
    let needed = match verb {
        EnvironVerb::Define => 2,
        EnvironVerb::List => 0,
        _ => 1,
    };
    if rest.len() != needed {
        let (name, plural) = (format!("{verb:?}").to_lowercase(), if needed == 1 { "" } else { "s" });
        let text =
            format!("Need {needed} argument{plural} to 'environ {name}' command.  'environ ?' for help.");
        return Err(Mistake::new(text));
    }
    let argument = |index: usize| rest.get(index).map(|word| word.bytes.clone()).unwrap_or_default();
    Ok(Action::Environ(verb, argument(0), argument(1)))
}

pub fn send(words: &[Word]) -> Parsed {
    let mut items = Vec::new();
    let mut rest = words.iter();
    while let Some(word) = rest.next() {
        let keyword = keywords::find(keywords::SEND, &word.bytes).map_err(|miss| {
            let (why, hint) = (unknown_or_ambiguous(&miss), suggestion(word, &miss));
            Mistake::on_stdout(format!("{why} send argument '{}'\n'send ?' for help.{hint}", word.shown()))
        })?;
        if matches!((keyword, rest.as_slice()), (SendWord::Verb(_) | SendWord::Sub, [next]) if next.source == b"?")
        {
            return Ok(Action::Help(keywords::option_help()));
        }
        items.push(match keyword {
            SendWord::Command(command) => Sendable::Command(command),
            SendWord::Synch => Sendable::Synch,
            SendWord::Escape => Sendable::Escape,
            SendWord::StatusRequest => Sendable::StatusRequest,
            SendWord::Verb(verb) => {
                Sendable::Negotiation(verb, option(&verb.to_string().to_lowercase(), rest.next())?)
            }
            SendWord::Sub => Sendable::Sub(option("sb", rest.next())?, parameters(&mut rest)?),
        });
    }
    if items.is_empty() {
        return Err(Mistake::on_stdout("need at least one argument for 'send' command\n'send ?' for help"));
    }
    Ok(Action::Send(items))
}

fn option(verb: &str, word: Option<&Word>) -> Parsed<Opt> {
    let command = format!("send {verb}");
    let word = word.ok_or_else(|| {
        Mistake::new(format!("Need 1 argument to '{command}' command.  '{command} ?' for help."))
    })?;
    match number(&word.bytes).and_then(Opt::new) {
        Some(option) => Ok(option),
        None => {
            lookup::find(&word.bytes, keywords::option_names()).map_err(|miss| match word.bytes.first() {
                Some(b'0'..=b'9') => {
                    Mistake::new(format!("'{}': bad value ('{command} ?' for help).", word.shown()))
                }
                _ => bad_argument(&command, word, &miss),
            })
        }
    }
}

fn parameters<'a>(words: impl Iterator<Item = &'a Word<'a>>) -> Parsed<Vec<u8>> {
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

pub fn serial(words: &[Word]) -> Parsed {
    let (first, rest) = words.split_first().ok_or_else(|| need_argument("serial"))?;
    if first.bytes.first().is_some_and(u8::is_ascii_digit) {
        return alone(rest, Action::Serial(value::<PortConfig>(first)?.settings().collect()));
    }
    let keyword = keywords::find(keywords::SERIAL, &first.bytes)
        .map_err(|miss| bad_argument("serial", first, &miss))?;
    let word = match (keyword, rest) {
        (SerialWord::Line(SerialSignal::Break), []) => return Ok(Action::Break(USUAL_BREAK)),
        (_, [word]) => word,
        _ => {
            return Err(Mistake::new(format!(
                "Need 1 argument to 'serial {}' command.  'serial ?' for help.",
                first.shown()
            )));
        }
    };
    let text = String::from_utf8_lossy(&word.bytes);
    Ok(Action::Serial(match keyword {
        SerialWord::Speed => {
            vec![PortSetting::speed(&text).ok_or_else(|| bad_value(word, "a speed such as 9600"))?]
        }
        SerialWord::Framing => {
            PortSetting::framing(&text).ok_or_else(|| bad_value(word, "framing such as 8N1"))?.into()
        }
        SerialWord::Flow => {
            vec![PortSetting::flow(&text).ok_or_else(|| bad_value(word, "none, xonxoff or rtscts"))?]
        }
        SerialWord::Line(SerialSignal::Break) => return Ok(Action::Break(value::<Millis>(word)?.0)),
        SerialWord::Line(line) => vec![PortSetting::SerialSignal(line, value(word)?)],
    }))
}
