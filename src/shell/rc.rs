//! `~/.telnetrc`: an unindented name opens a section, and the commands after it apply to that host.

use super::commands::{self, COMMANDS};
use super::lookup::Rank;
use super::words::is_blank;
use super::{Action, Env, Service, Statement, Target, script, source};

/// The statements for `target`, whose port is `port`, with a mistake in place of each bad line.
pub fn parse(
    name: &str,
    file: &[u8],
    target: &Target,
    port: u16,
    env: Env,
) -> Vec<Result<Statement, String>> {
    let mut results = Vec::new();
    let mut applies = None;
    for line in source::lines(file) {
        let origin = format!("{name}:{}", line.number);
        let mut command = &line.text[..];
        if !line.indented {
            let (section, rest) =
                command.split_at(command.iter().position(|&byte| is_blank(byte)).unwrap_or(command.len()));
            let matched = matches(section, target, port);
            if !matched && looks_like_command(section, rest) {
                results
                    .push(Err(format!("{origin}: a command must be indented, under DEFAULT or a host name")));
                continue;
            }
            (applies, command) = (Some(matched), rest);
        }
        match applies {
            Some(true) => results.extend(statement(command, origin, env)),
            Some(false) => {}
            None => results.push(Err(format!("{origin}: a command needs DEFAULT or a host name above it"))),
        }
    }
    results
}

fn statement(command: &[u8], origin: String, env: Env) -> Option<Result<Statement, String>> {
    match script::statement(command, origin.clone(), env).transpose()? {
        Ok(Statement { action: Action::Open(_), .. }) => {
            Some(Err(format!("{origin}: ?open cannot be used here")))
        }
        result => Some(result),
    }
}

fn looks_like_command(section: &[u8], rest: &[u8]) -> bool {
    let Some(command) = COMMANDS.iter().find(|command| command.name.as_bytes() == section) else {
        return false;
    };
    let Some(next) = rest.split(|&byte| is_blank(byte)).find(|word| !word.is_empty()) else { return false };
    // A host may have had this name before a command did, with a comment or its first command beside it.
    let is_newer = command.rank == Rank::Later || command.name == "quit";
    !command.usage.is_empty()
        && !(is_newer && (matches!(next[0], b'#' | b'!') || commands::find(next).is_ok()))
}

fn matches(section: &[u8], target: &Target, port: u16) -> bool {
    section.eq_ignore_ascii_case(b"DEFAULT")
        || Target::parse(section, None).is_ok_and(|named| {
            let host =
                named.host.eq_ignore_ascii_case(&target.host) || named.host.eq_ignore_ascii_case("DEFAULT");
            host && match &named.service {
                Service::Usual => true,
                Service::Number(number) => *number == port,
                name => *name == target.service,
            }
        })
}
