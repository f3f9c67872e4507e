//! `~/.telnetrc`: an unindented name opens a section, and the commands after it apply to that host.

use super::commands::{self, COMMANDS};
use super::lookup::NameRank;
use super::script::{self, BlockKeyword, ScriptText};
use super::setting_table::SECURITY_SETTINGS;
use super::words::is_blank;
use super::{Action, EnvLookup, Statement, Target, TargetPort, source};
use crate::text::decode_file;

/// The most commands for one host. Unlike a script's, they are all held in parsed form.
const MAX_COMMANDS: usize = 10_000;

const NO_OPEN: &str = "?open cannot be used here";

pub type RcStatements = Vec<Result<Statement, String>>;

pub struct HostCommands {
    /// A mistake stands in place of each bad line. A `wait` block is one statement, and is left out whole if any
    /// of its lines is bad.
    pub results: RcStatements,
    /// Those of [`GUARDS`] that a bad line was meant to set.
    pub broken_guards: Vec<&'static str>,
}

/// The statements for `target`, whose port is `port`.
pub fn parse(name: &str, file: &[u8], target: &Target, port: u16, env: EnvLookup) -> HostCommands {
    let mut commands = RcParser {
        name,
        env,
        results: Vec::new(),
        broken_guards: Vec::new(),
        block: ScriptText::default(),
        depth: 0,
    };
    let mut applies = None;
    for line in source::lines(&decode_file(file)) {
        if commands.results.len() >= MAX_COMMANDS {
            commands.refuse(line.number, &format!("more than {MAX_COMMANDS} commands; the rest is skipped"));
            break;
        }
        let mut command = line.text;
        if !line.indented {
            commands.finish_block();
            let (section, rest) =
                command.split_at(command.iter().position(|&byte| is_blank(byte)).unwrap_or(command.len()));
            let matched = matches(section, target, port);
            if !matched && looks_like_command(section, rest) {
                commands.refuse(line.number, "a command must be indented, under DEFAULT or a host name");
                continue;
            }
            (applies, command) = (Some(matched), rest.trim_ascii_start());
        }
        match applies {
            Some(true) => commands.add(line.number, command),
            Some(false) => {}
            None => commands.refuse(line.number, "a command needs DEFAULT or a host name above it"),
        }
    }
    commands.finish_block();
    HostCommands { results: commands.results, broken_guards: commands.broken_guards }
}

struct RcParser<'a> {
    name: &'a str,
    env: EnvLookup<'a>,
    results: RcStatements,
    broken_guards: Vec<&'static str>,
    /// The lines of the block that is being read, and how many of its `wait`s are open.
    block: ScriptText,
    depth: usize,
}

impl RcParser<'_> {
    fn refuse(&mut self, number: usize, why: &str) {
        self.results.push(Err(format!("{}:{number}: {why}", self.name)));
    }

    fn add(&mut self, number: usize, command: &[u8]) {
        let keyword = script::block_keyword(command);
        if self.depth == 0 && keyword.is_none() {
            match script::statement(command, format!("{}:{number}", self.name), self.env) {
                Ok(Some(Statement { action: Action::Open(_), .. })) => self.refuse(number, NO_OPEN),
                result => {
                    self.broken_guards.extend(guard_named(command).filter(|_| result.is_err()));
                    self.results.extend(result.transpose());
                }
            }
            return;
        }
        self.block.add_line(self.name, number, command);
        match keyword {
            Some(BlockKeyword::Wait) => self.depth += 1,
            Some(BlockKeyword::End) => self.depth = self.depth.saturating_sub(1),
            _ => {}
        }
        if self.depth == 0 {
            self.finish_block();
        }
    }

    fn finish_block(&mut self) {
        self.depth = 0;
        let inspect = |action: &Action, _| match action {
            Action::Open(_) => Err(NO_OPEN.into()),
            _ => Ok(()),
        };
        match script::check(std::mem::take(&mut self.block), self.env, inspect) {
            Ok(script::CheckedScript { mut program, warnings }) => {
                let secrets = program.secrets();
                self.results.extend(program.next().map(|wait| Ok(Statement { secrets, warnings, ..wait })));
            }
            Err(errors) => self.results.extend(errors.into_iter().map(Err)),
        }
    }
}

/// The guard that a line names behind `set` or `toggle`, however wrong the rest of it is.
fn guard_named(line: &[u8]) -> Option<&'static str> {
    let mut words = line.split(|&byte| is_blank(byte) || byte == b'=').filter(|word| !word.is_empty());
    let (command, name) = (commands::find(words.next()?).ok()?, words.next()?);
    let sets = matches!(command.name, "set" | "toggle");
    SECURITY_SETTINGS.into_iter().find(|guard| sets && guard.as_bytes().eq_ignore_ascii_case(name))
}

fn looks_like_command(section: &[u8], rest: &[u8]) -> bool {
    let Some(command) = COMMANDS.iter().find(|command| command.name.as_bytes() == section) else {
        return false;
    };
    let Some(next) = rest.split(|&byte| is_blank(byte)).find(|word| !word.is_empty()) else { return false };
    // A host may have had this name before a command did, with a comment or its first command beside it.
    let is_newer = command.rank >= NameRank::Release2 || command.name == "quit";
    !command.usage.is_empty()
        && !(is_newer && (matches!(next[0], b'#' | b'!') || commands::find(next).is_ok()))
}

fn matches(section: &[u8], target: &Target, port: u16) -> bool {
    section.eq_ignore_ascii_case(b"DEFAULT")
        || Target::parse(section, None).is_ok_and(|named| {
            let host =
                matches_wildcard(&named.host, &target.host) || named.host.eq_ignore_ascii_case("DEFAULT");
            // A section for one user's login must not run for another's.
            let user = named.user.is_none() || named.user == target.user || section.contains(&b'/');
            host && user
                && match &named.service {
                    TargetPort::Default => true,
                    TargetPort::Number(number) => *number == port,
                    name => *name == target.service,
                }
        })
}

/// Whether `host` fits a name in which `*` stands for any characters and `?` for one.
fn matches_wildcard(name: &str, host: &str) -> bool {
    let letters = |text: &str| text.chars().map(|c| c.to_ascii_lowercase()).collect::<Vec<_>>();
    let (name, host) = (letters(name), letters(host));
    let (mut in_name, mut in_host, mut retry) = (0, 0, None);
    while in_host < host.len() {
        (in_name, in_host) = match (name.get(in_name), retry) {
            (Some('*'), _) => *retry.insert((in_name + 1, in_host)),
            (Some(&c), _) if c == '?' || c == host[in_host] => (in_name + 1, in_host + 1),
            // The last star takes one more character.
            (_, Some((after_star, taken))) => *retry.insert((after_star, taken + 1)),
            (_, None) => return false,
        };
    }
    name[in_name..].iter().all(|&c| c == '*')
}
