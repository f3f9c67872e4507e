//! Finds the lines of `.telnetrc` that ask for TLS, STARTTLS or a route, however badly they are written.
//!
//! The parser accepts only what is right. This module reads the same file for what its author may have meant.
//! A request that it finds and that the parser did not obey prevents the connection, which would otherwise be
//! direct or in clear text.

use super::section::{RcHost, is_unindented_command, may_follow_section_name};
use crate::settings::Settings;
use crate::shell::lookup::{self, NameError, NameRank};
use crate::shell::setting_table::{self, SECURITY_SETTINGS};
use crate::shell::values::SettingValue;
use crate::shell::{Target, commands, source};
use crate::text::decode_file;

/// The names that other tools have for the security settings.
const FOREIGN_NAMES: [(&str, &str); 5] =
    [("ssl", "tls"), ("stls", "starttls"), ("proxyjump", "jump"), ("jumphost", "jump"), ("socks5", "proxy")];

/// A shorter word is too little evidence, unless it is a valid abbreviation.
const MIN_GUESSED_LENGTH: usize = 3;

/// A line that asks for one of [`SECURITY_SETTINGS`].
pub struct SecurityRequest {
    pub line_number: usize,
    pub setting: &'static str,
}

/// Every request in `file` that could have been meant for `host`.
pub fn requests(file: &[u8], host: RcHost) -> Vec<SecurityRequest> {
    let text = decode_file(file);
    let mut requests = scan(&text, host);
    // `echo ... >>` adds plain text to a file in UTF-16, and decoding turns that text into nonsense.
    let has_plain_name = |name: &&str| file.windows(name.len()).any(|word| word == name.as_bytes());
    if file.contains(&0) && *text != *file && SECURITY_SETTINGS.iter().any(has_plain_name) {
        requests.extend(scan(file, host));
    }
    requests
}

fn scan(text: &[u8], host: RcHost) -> Vec<SecurityRequest> {
    let mut requests = Vec::new();
    // Whether an indented and an unindented command could be meant for the host. Above the first section, both could.
    let (mut indented_is_meant, mut unindented_is_meant) = (true, true);
    for (line_number, written) in source::numbered_lines(text) {
        for line in normalize(written).split('\n').filter(|line| !is_foreign_comment(line)) {
            let mut words = split_words(line);
            let Some(&first) = words.first() else { continue };
            // A lookup that fails works out a suggestion, which is too slow to do for every host's name.
            let is_command = || commands::find(first.as_bytes()).is_ok();
            let is_meant = if line.starts_with(' ') {
                // The name of a host that was indented by mistake starts its section all the same.
                indented_is_meant |=
                    host.matches(first.as_bytes()) && may_start_section(&words) && !is_command();
                indented_is_meant
            } else if is_command_out_of_place(&words) && host.target.host != first {
                unindented_is_meant
            } else {
                indented_is_meant = names_host(line, &words, host);
                // A word such as `login` names a host, unless the lines around it lack their indentation too.
                unindented_is_meant = indented_is_meant || (unindented_is_meant && is_command());
                words.remove(0);
                indented_is_meant
            };
            if is_meant {
                requests.extend(requested(&words).map(|setting| SecurityRequest { line_number, setting }));
            }
        }
    }
    requests
}

/// Whether the line is a comment or a separator as other kinds of file have them. It asks for nothing, and its author
/// did not mean to end the section with it.
fn is_foreign_comment(line: &str) -> bool {
    ["!", ";", "//", "---"].iter().any(|start| line.trim_start().starts_with(start))
}

/// Turns every kind of line end into LF and every kind of space into a plain one, and drops what cannot be seen.
/// Dropping NUL makes the ASCII in undecoded UTF-16 and UTF-32 readable.
fn normalize(line: &[u8]) -> String {
    let mut text = String::new();
    for chunk in line.utf8_chunks() {
        text.extend(chunk.valid().chars().filter_map(|c| match c {
            '\r' | '\u{85}' | '\u{2028}' | '\u{2029}' => Some('\n'),
            '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}' | '\u{feff}' => None,
            _ if c.is_whitespace() => Some(' '),
            _ if c.is_control() => None,
            _ => Some(c),
        }));
        text.extend(chunk.invalid().iter().filter_map(|byte| match byte {
            0xa0 => Some(' '),
            0xfe | 0xff => None,
            _ => Some(char::REPLACEMENT_CHARACTER),
        }));
    }
    text
}

/// The words before any comment, without quotes of any kind.
fn split_words(line: &str) -> Vec<&str> {
    let words = line.split('#').next().unwrap_or_default().split([' ', '=', ',']);
    let unquoted = words.map(|word| word.trim_matches(['"', '\'', '‘', '’', '“', '”', ';']));
    unquoted.filter(|word| !word.is_empty()).collect()
}

fn second_word<'a>(words: &[&'a str]) -> &'a [u8] {
    words.get(1).map_or(&[], |word| word.as_bytes())
}

/// Whether the words have the form of a section's first line: one name, and perhaps a command.
fn may_start_section(words: &[&str]) -> bool {
    may_follow_section_name(second_word(words))
}

/// Whether an unindented line belongs to the section above it, and does not start one.
fn is_command_out_of_place(words: &[&str]) -> bool {
    let Some(first) = words.first() else { return false };
    let is_one_of = |names: &[&str]| names.iter().any(|name| first.eq_ignore_ascii_case(name));
    if first.starts_with('-') || is_unindented_command(first.as_bytes(), second_word(words)) {
        return true;
    }
    if words.len() == 1 {
        return is_one_of(&["starttls", "wait", "when-closed", "again", "end"]);
    }
    if may_start_section(words) {
        return is_one_of(&["set", "toggle"]);
    }
    match commands::find(first.as_bytes()) {
        Ok(_) | Err(NameError::Ambiguous | NameError::Unknown(Some("set" | "toggle"))) => true,
        Err(_) => guess_setting(first).is_some(),
    }
}

/// Whether a line that starts a section names the host, also in a form that the file does not have:
/// `sw1,sw2`, `sw1 sw2`, `Host sw1` or `sw1:`.
fn names_host(line: &str, words: &[&str], host: RcHost) -> bool {
    let is_list = !may_start_section(words) || line.split(' ').next().is_some_and(|name| name.contains(','));
    words.iter().take(if is_list { words.len() } else { 1 }).any(|name| match name.rsplit_once(':') {
        Some((without_port, _)) if Target::parse(name.as_bytes(), None).is_err() => {
            host.matches(without_port.as_bytes())
        }
        _ => host.matches(name.as_bytes()),
    })
}

/// The security setting that a command seems to turn on.
fn requested(words: &[&str]) -> Option<&'static str> {
    let (first, rest) = words.split_first()?;
    match commands::find(first.as_bytes()).map(|command| command.name) {
        Ok("starttls") => Some("starttls"),
        Ok("toggle") => rest.iter().find_map(|name| assigned(&[name])),
        // A second `set` may follow behind a semicolon.
        Ok("set") => rest.split(|word| *word == "set").find_map(assigned),
        Ok(_) => None,
        Err(_) if *first == "-J" => Some("jump"),
        // The word `set` is misspelt or left out.
        Err(_) => assigned(rest).or_else(|| assigned(words)),
    }
}

/// The security setting that the words `NAME [VALUE]` seem to turn on.
fn assigned(words: &[&str]) -> Option<&'static str> {
    let (name, value) = (words.first()?, words.get(1).map_or("on", |value| value).as_bytes());
    if bool::parse(value) == Ok(false) {
        return None;
    }
    match setting_table::find(name.as_bytes()) {
        Ok(setting) if SECURITY_SETTINGS.contains(&setting.name) => Some(setting.name),
        // `set start smtp` names the start key, but its value shows what was meant.
        Ok(setting) if setting.name == "start" && value.len() > 2 => {
            (setting_table::named("starttls").field.read)(&mut Settings::default(), value)
                .ok()
                .map(|()| "starttls")
        }
        Ok(_) => None,
        Err(_) => guess_setting(name),
    }
}

/// The security setting that `word` abbreviates or misspells, also if it is written as a flag.
fn guess_setting(word: &str) -> Option<&'static str> {
    let word = word.trim_start_matches('-').trim_end_matches(':');
    if word.len() < MIN_GUESSED_LENGTH {
        return None;
    }
    // A word with another initial, such as `dump` or `cls`, is more likely a different word than a typo.
    let has_initial = |(name, _): &(&str, &str)| name.as_bytes()[0].eq_ignore_ascii_case(&word.as_bytes()[0]);
    let names =
        || SECURITY_SETTINGS.map(|name| (name, name)).into_iter().chain(FOREIGN_NAMES).filter(has_initial);
    match lookup::find(word.as_bytes(), names().map(|(name, setting)| (name, NameRank::Classic, setting))) {
        Ok(setting) => Some(setting),
        // Only the names that start with `pro` share a prefix that is long enough.
        Err(NameError::Ambiguous) => Some("proxy"),
        Err(NameError::Unknown(nearest)) => {
            names().find(|(name, _)| Some(*name) == nearest).map(|(_, setting)| setting)
        }
    }
}
