//! Catches `--password SECRET`. It abbreviates `--password-command`, so the shell would run the password. In the
//! same way, `--enable SECRET` would type the password on the device as a command.

use crate::runtime::files;
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

const REFUSAL: &str = "a password cannot be given as a flag, where every user of this machine could read it. \
                           Put it in the variable TELNET_PASSWORD, or write --password-command in full, with a \
                           command that prints it";
const ENABLE_REFUSAL: &str = "a password cannot be given as a flag, where every user of this machine could read it. \
                              Put it in the variable TELNET_ENABLE_PASSWORD; --enable-command replaces the command";

const FULL_NAME: &[u8] = b"--password-command";
const SHORTEST_ABBREVIATION: &[u8] = b"--pa";

/// The words that can start a command of `/bin/sh` without being programs.
const SHELL_WORDS: [&str; 18] = [
    ".", "{", "[", "case", "cd", "command", "echo", "eval", "exec", "exit", "export", "for", "if", "printf",
    "read", "set", "until", "while",
];

/// The error for arguments that seem to hold a password.
pub fn refusal(arguments: &[OsString]) -> Option<&'static str> {
    let mut flags = arguments.iter().map(|argument| argument.as_bytes()).take_while(|word| *word != b"--");
    if flags.any(|flag| flag.starts_with(b"--ena") && !flag.starts_with(b"--enable-c")) {
        return Some(ENABLE_REFUSAL);
    }
    gives_password(arguments).then_some(REFUSAL)
}

/// Whether an abbreviation of `--password-command` has a value that is not a command.
fn gives_password(arguments: &[OsString]) -> bool {
    let mut arguments =
        arguments.iter().map(|argument| argument.as_bytes()).take_while(|word| *word != b"--");
    while let Some(argument) = arguments.next() {
        let mut parts = argument.splitn(2, |&byte| byte == b'=');
        let flag = parts.next().unwrap_or_default();
        if flag.starts_with(SHORTEST_ABBREVIATION)
            && FULL_NAME.starts_with(flag)
            && flag != FULL_NAME
            && let Some(value) = parts.next().or_else(|| arguments.next())
            && !is_command(&String::from_utf8_lossy(value))
        {
            return true;
        }
    }
    false
}

/// Whether the shell would find the program that `line` starts with. Nothing is run to find out.
fn is_command(line: &str) -> bool {
    let words = split_words(line.trim_start_matches([' ', '(']));
    let is_assignment = |word: &&String| word.split_once('=').is_some_and(|(name, _)| is_variable_name(name));
    let Some(first) = words.iter().find(|word| !is_assignment(word)) else { return false };
    // `off` clears the setting.
    if line == "off" || (words.len() > 1 && SHELL_WORDS.contains(&first.trim_end_matches(';'))) {
        return true;
    }
    // Every part must be a program, since a password such as `w&9x` starts with one by chance.
    let mut programs = first.trim_end_matches([';', '|', '&', ')']).split([';', '|', '&']);
    programs.all(|program| is_program(program.split('<').next().unwrap_or_default()))
}

/// Splits at the spaces outside quotes, and drops the quotes.
fn split_words(line: &str) -> Vec<String> {
    let (mut words, mut word, mut quote) = (Vec::new(), String::new(), None);
    let mut characters = line.chars();
    while let Some(c) = characters.next() {
        match (c, quote) {
            ('"' | '\'', None) => quote = Some(c),
            _ if quote == Some(c) => quote = None,
            ('\\', None) => word.extend(characters.next()),
            (' ' | '\t' | '\n', None) => words.push(std::mem::take(&mut word)),
            _ => word.push(c),
        }
    }
    words.push(word);
    words.retain(|word| !word.is_empty());
    words
}

fn is_variable_name(name: &str) -> bool {
    !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}

fn is_program(name: &str) -> bool {
    let name = expand_leading_variable(name);
    if name.as_bytes().contains(&b'/') {
        return files::expand_home(&name).is_file();
    }
    let folders = std::env::var_os("PATH").unwrap_or_else(|| "/usr/bin:/bin".into());
    std::env::split_paths(&folders).any(|folder| folder.join(Path::new(&name)).is_file())
}

/// Expands the variable in a name such as `$HOME/bin/secret` or `${ASKPASS}`.
fn expand_leading_variable(name: &str) -> OsString {
    let (first, rest) = name.split_at(name.find('/').unwrap_or(name.len()));
    let variable = first.strip_prefix('$').map(|name| name.trim_matches(['{', '}']));
    match variable.filter(|name| is_variable_name(name)).and_then(std::env::var_os) {
        Some(value) => [&value, OsStr::new(rest)].into_iter().collect(),
        None => name.into(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn is_refused(arguments: &[&str]) -> bool {
        refusal(&arguments.iter().map(OsString::from).collect::<Vec<_>>()).is_some()
    }

    #[test]
    fn every_abbreviation_refuses_a_password() {
        let passwords =
            ["hunter2", "sh>x", "sh&9x", "a=b", "$ecret", "-x", "", "open sesame!", "/x/y", "it's", "."];
        for length in SHORTEST_ABBREVIATION.len()..FULL_NAME.len() {
            let flag = &"--password-command"[..length];
            for password in passwords {
                assert!(is_refused(&["h", flag, password]), "{flag} {password}");
                assert!(is_refused(&[&format!("{flag}={password}")]), "{flag}={password}");
            }
        }
    }

    #[test]
    fn enable_takes_no_password() {
        assert!(is_refused(&["--enable", "x"]) && is_refused(&["--enable-password=x"]));
        assert!(!is_refused(&["--enable-command", "super", "--enc", "gbk"]));
    }

    #[test]
    fn a_command_is_accepted_behind_an_abbreviation_and_anything_behind_the_full_name() {
        let commands =
            ["cat pw", "cat<pw", "ls|cat", "A='b c' cat", "'/bin/sh' -c x", "(cd x; cat y)", "exit 1", "off"];
        for command in commands {
            assert!(!is_refused(&["--password", command]), "{command}");
        }
        assert!(!is_refused(&["--password-command", "hunter2", "--password-prompt", "x", "--", "--pa", "x"]));
    }
}
