//! The arguments of each command. Messages that tools match are worded as the classic client words them.

use super::action::Sendable;
use super::keywords::{self, EnvironVerb, SendWord, SerialWord};
use super::lookup::{self, Miss, Rank};
use super::values::{Value, number};
use super::variables::{self, VARIABLES, Variable};
use super::words::{self, Word};
use super::{Action, Change, Mistake, Open, Pattern, Target, commands, help};
use crate::protocol::Opt;
use crate::protocol::comport::{Line, Port, Setting};
use crate::session::Settings;
use crate::session::settings::{Millis, Seconds};
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::time::Duration;

const USUAL_BREAK: Duration = Duration::from_millis(250);

type Parsed<T = Action> = Result<T, Mistake>;

fn usage(name: &str) -> Mistake {
    let form = commands::find(name.as_bytes()).map_or("", |command| command.usage);
    Mistake::on_stdout(format!("usage: {name} {form}"))
}

fn need_argument(command: &str) -> Mistake {
    Mistake::new(format!("Need an argument to '{command}' command.  '{command} ?' for help."))
}

/// A suggestion could give away an expanded value.
fn suggestion(word: &Word, miss: &Miss) -> String {
    if word.secrets.is_empty() { miss.suggestion() } else { String::new() }
}

fn bad_argument(command: &str, word: &Word, miss: &Miss) -> Mistake {
    let why = if *miss == Miss::Ambiguous { "ambiguous" } else { "unknown" };
    Mistake::new(format!(
        "'{}': {why} argument ('{command} ?' for help).{}",
        word.shown(),
        suggestion(word, miss)
    ))
}

fn bad_value(word: &Word, expected: &str) -> Mistake {
    Mistake::new(format!("'{}': bad value; expected {expected}.", word.shown()))
}

fn value<T: Value>(word: &Word) -> Parsed<T> {
    T::parse(&word.bytes).map_err(|expected| bad_value(word, expected))
}

fn unknown_or_ambiguous(miss: &Miss) -> &'static str {
    if *miss == Miss::Ambiguous { "Ambiguous" } else { "Unknown" }
}

pub fn alone(words: &[Word], action: Action) -> Parsed {
    match words {
        [] => Ok(action),
        [word, ..] => Err(Mistake::new(format!("'{}': this command takes no argument.", word.shown()))),
    }
}

pub fn help(words: &[Word]) -> Parsed {
    let explain = |word: &Word| match commands::find(&word.bytes) {
        Ok(command) => help::command(command),
        Err(Miss::Ambiguous) => format!("?Ambiguous help command {}", word.shown()),
        Err(miss) => format!("?Invalid help command {}{}", word.shown(), suggestion(word, &miss)),
    };
    let topics: Vec<_> = words.iter().map(explain).collect();
    Ok(Action::Help(if topics.is_empty() { help::overview() } else { topics.join("\n") }))
}

pub fn open(words: &[Word]) -> Parsed {
    let (mut overrides, mut operands) = (Vec::new(), Vec::new());
    let mut set = |name, value: &[u8]| overrides.push((variables::named(name), value.to_vec()));
    let mut rest = words.iter();
    while let Some(word) = rest.next() {
        match word.source {
            b"-4" => set("family", b"ipv4"),
            b"-6" => set("family", b"ipv6"),
            b"-a" => set("autologin", b"on"),
            b"-b" => set("bind", &rest.next().ok_or_else(|| usage("open"))?.bytes),
            b"-l" => {
                set("user", &rest.next().ok_or_else(|| usage("open"))?.bytes);
                set("autologin", b"on");
            }
            _ => operands.push(word),
        }
    }
    let target = match operands[..] {
        _ if words.is_empty() => return Ok(Action::AskHost),
        [host] => Target::parse(&host.bytes, None),
        [host, port] => Target::parse(&host.bytes, Some(&port.bytes)),
        _ => return Err(usage("open")),
    };
    let secret = operands.iter().any(|word| !word.secrets.is_empty());
    let target = target.map_err(|why| if secret { usage("open") } else { Mistake::on_stdout(why) })?;
    Ok(Action::Open(Open { target, overrides }))
}

/// A variable, or the name of a Kerberos switch.
type Named = Result<&'static Variable, &'static str>;

fn find_variable(word: &Word, rank: impl Fn(&Variable) -> Option<Rank>) -> Result<Named, Miss> {
    let ours = VARIABLES.iter().filter_map(|variable| Some((variable.name, rank(variable)?, Ok(variable))));
    lookup::find(
        &word.bytes,
        ours.chain(variables::UNSUPPORTED.map(|name| (name, Rank::Secondary, Err(name)))),
    )
}

fn change_each(command: &str, words: &[Word], change: &Change) -> Parsed {
    let eligible =
        |variable: &Variable| (variable.is_switch() || command != "toggle").then_some(variable.rank);
    let mut changes = Vec::new();
    for word in words {
        match find_variable(word, eligible).map_err(|miss| bad_argument(command, word, &miss))? {
            Ok(variable) => changes.push((variable, change.clone())),
            Err(name) => return Ok(Action::Unsupported(name)),
        }
    }
    if changes.is_empty() { Err(need_argument(command)) } else { Ok(Action::Set(changes)) }
}

pub fn toggle(words: &[Word]) -> Parsed {
    change_each("toggle", words, &Change::Toggle)
}

pub fn unset(words: &[Word]) -> Parsed {
    change_each("unset", words, &Change::To(b"off".to_vec()))
}

pub fn set(words: &[Word]) -> Parsed {
    let format = |form| Mistake::on_stdout(format!("Format is '{form}'\n'set ?' for help."));
    let ([name] | [name, _]) = words else { return Err(format("set Name Value")) };
    let found = find_variable(name, |variable| Some(variable.rank))
        .map_err(|miss| bad_argument("set", name, &miss))?;
    let variable = match found {
        Ok(variable) => variable,
        Err(name) => return Ok(Action::Unsupported(name)),
    };
    let text = match words.get(1) {
        Some(word) => match (variable.field.read)(&mut Settings::default(), &word.bytes) {
            Ok(()) => word.bytes.clone(),
            Err(_) if variable.is_switch() => return Err(format("set togglename [on|off]")),
            Err(expected) => return Err(bad_value(word, expected)),
        },
        None if variable.is_switch() => b"on".to_vec(),
        None => return Err(format("set Name Value")),
    };
    Ok(Action::Set(vec![(variable, Change::To(text))]))
}

/// The classic client's old name for `set escape`.
pub fn escape(words: &[Word]) -> Parsed {
    let [key] = words else { return Err(Mistake::on_stdout("usage: set escape KEY")) };
    value::<Option<u8>>(key)?;
    Ok(Action::Set(vec![(variables::named("escape"), Change::To(key.bytes.clone()))]))
}

/// The classic client's old name for `toggle crmod`.
pub fn crmod(_: &[Word]) -> Parsed {
    Ok(Action::Set(vec![(variables::named("crmod"), Change::Toggle)]))
}

pub fn display(words: &[Word]) -> Parsed {
    // Unlike `set`, the classic `display` prefers a switch to a key.
    let rank = |variable: &Variable| match variable.rank {
        Rank::Classic => Some(Rank::Secondary),
        Rank::Secondary => Some(Rank::Classic),
        Rank::Added => Some(Rank::Added),
    };
    let mut variables = Vec::new();
    for word in words {
        match find_variable(word, rank) {
            Ok(Ok(variable)) => variables.push(variable),
            Ok(Err(name)) => return Ok(Action::Unsupported(name)),
            Err(miss) => {
                let (why, hint) = (unknown_or_ambiguous(&miss), suggestion(word, &miss));
                return Err(Mistake::on_stdout(format!("?{why} argument '{}'.{hint}", word.shown())));
            }
        }
    }
    Ok(Action::Display(variables))
}

pub fn mode(words: &[Word]) -> Parsed {
    let [word] = words else {
        return Err(Mistake::on_stdout("'mode' command requires an argument\n'mode ?' for help."));
    };
    let name = word.bytes.strip_prefix(b"+").unwrap_or(&word.bytes);
    keywords::find(keywords::MODE, name).map(Action::Mode).map_err(|miss| {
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
            return Ok(Action::Help(help::options()));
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
        return alone(rest, Action::Serial(value::<Port>(first)?.settings().collect()));
    }
    let keyword = keywords::find(keywords::SERIAL, &first.bytes)
        .map_err(|miss| bad_argument("serial", first, &miss))?;
    let word = match (keyword, rest) {
        (SerialWord::Line(Line::Break), []) => return Ok(Action::Break(USUAL_BREAK)),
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
            vec![Setting::speed(&text).ok_or_else(|| bad_value(word, "a speed such as 9600"))?]
        }
        SerialWord::Framing => {
            Setting::framing(&text).ok_or_else(|| bad_value(word, "framing such as 8N1"))?.into()
        }
        SerialWord::Flow => {
            vec![Setting::flow(&text).ok_or_else(|| bad_value(word, "none, xonxoff or rtscts"))?]
        }
        SerialWord::Line(Line::Break) => return Ok(Action::Break(value::<Millis>(word)?.0)),
        SerialWord::Line(line) => vec![Setting::Line(line, value(word)?)],
    }))
}

pub fn text(words: &[Word], line_end: bool) -> Parsed {
    if words.is_empty() && !line_end {
        return Err(usage("sendtext"));
    }
    Ok(Action::SendText { text: words::join(words, |word| &word.bytes), line_end })
}

pub fn file(words: &[Word]) -> Parsed {
    if words.is_empty() {
        return Err(usage("sendfile"));
    }
    Ok(Action::SendFile(OsStr::from_bytes(&words::join(words, |word| &word.bytes)).into()))
}

pub fn sleep(words: &[Word]) -> Parsed {
    let [word] = words else { return Err(usage("sleep")) };
    Ok(Action::Sleep(value::<Seconds>(word)?.0))
}

/// Takes a leading `-r`; returns whether it was there.
fn regex_flag<'a>(words: &'a [Word<'a>]) -> (bool, &'a [Word<'a>]) {
    match words {
        [flag, rest @ ..] if matches!(flag.source, b"-r" | b"-re" | b"--regex") => (true, rest),
        _ => (false, words),
    }
}

fn pattern(command: &str, words: &[Word]) -> Parsed<Pattern> {
    match regex_flag(words) {
        (_, []) => Err(usage(command)),
        (regex, words) => Pattern::new(words, regex),
    }
}

pub fn expect(words: &[Word]) -> Parsed {
    pattern("expect", words).map(Action::Expect)
}

pub fn fail(words: &[Word]) -> Parsed {
    pattern("fail", words).map(Action::Fail)
}

pub fn reply(words: &[Word]) -> Parsed {
    let (regex, [text, answer]) = regex_flag(words) else { return Err(usage("reply")) };
    Ok(Action::Reply(Pattern::new(std::slice::from_ref(text), regex)?, answer.bytes.clone()))
}
