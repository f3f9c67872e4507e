//! Parses `~/.telnetrc`: an unindented name starts a section, and the commands below it apply to that host.

mod section;
mod security;

#[cfg(test)]
mod tests;

use super::script::{self, BlockKeyword, ScriptText};
use super::setting_table::SECURITY_SETTINGS;
use super::words::split_first_word;
use super::{Action, EnvLookup, Statement, Target, commands, source};
use crate::text::decode_file;
use section::{RcHost, is_unindented_command};
use std::collections::BTreeSet;

/// The most commands for one host. Unlike a script's, they are all held in parsed form.
const MAX_COMMANDS: usize = 10_000;

const NO_OPEN: &str = "?open cannot be used here";

/// The statements for one host, with an error message in place of each bad line. A `wait` block is one statement,
/// and is left out whole if any of its lines is bad.
pub type RcStatements = Vec<Result<Statement, String>>;

/// What `.telnetrc` says about one host.
pub struct HostCommands {
    pub results: RcStatements,
    /// Those of [`SECURITY_SETTINGS`] that the file asks for in a line that cannot be obeyed.
    pub unmet_requests: Vec<&'static str>,
}

/// Parses the sections of `file` that apply to `target` on `port`. Messages call the file `name`.
pub fn parse(name: &str, file: &[u8], target: &Target, port: u16, env: EnvLookup) -> HostCommands {
    let host = RcHost { target, port };
    let mut parser = RcParser {
        name,
        env,
        results: Vec::new(),
        obeyed_requests: BTreeSet::new(),
        block: PendingBlock::default(),
    };
    parser.read(&decode_file(file), host);
    let unmet = parser.report_unmet_requests(file, host);
    HostCommands { results: parser.results, unmet_requests: unmet }
}

/// The names of the sections that are each for one host, sorted. They are safe to offer to a shell as completions.
pub fn host_names(file: &[u8]) -> BTreeSet<String> {
    let text = decode_file(file);
    let names = source::lines(&text).filter(|line| !line.indented).filter_map(|line| {
        let (name, rest) = split_first_word(line.text);
        let target = Target::parse(name, None).ok()?;
        let is_host = !target.host.eq_ignore_ascii_case("DEFAULT") && !is_unindented_command(name, rest);
        let is_plain = |name: &&str| name.chars().all(|c| c.is_alphanumeric() || "-_.:@/".contains(c));
        str::from_utf8(name).ok().filter(|name| is_host && is_plain(name))
    });
    names.map(String::from).collect()
}

struct RcParser<'a> {
    name: &'a str,
    env: EnvLookup<'a>,
    results: RcStatements,
    /// The numbers of the lines that set a security setting or start TLS, and will take effect.
    obeyed_requests: BTreeSet<usize>,
    block: PendingBlock,
}

/// The `wait` block that is being read.
#[derive(Default)]
struct PendingBlock {
    text: ScriptText,
    /// How many of its `wait`s have no `end` yet.
    depth: usize,
    starttls_lines: Vec<usize>,
}

impl RcParser<'_> {
    fn read(&mut self, text: &[u8], host: RcHost) {
        // Whether the current section applies to the host. It is `None` above the first section.
        let mut applies = None;
        for line in source::lines(text) {
            if self.results.len() >= MAX_COMMANDS {
                self.refuse(line.number, &format!("more than {MAX_COMMANDS} commands; the rest is skipped"));
                break;
            }
            let mut command = line.text;
            if !line.indented {
                self.finish_block();
                let (section, rest) = split_first_word(command);
                let matched = host.matches(section);
                if !matched && is_unindented_command(section, rest) {
                    self.refuse(line.number, "a command must be indented, under DEFAULT or a host name");
                    continue;
                }
                if matched {
                    log::debug!("{}:{}: this section applies to the host", self.name, line.number);
                }
                (applies, command) = (Some(matched), rest.trim_ascii_start());
            }
            match applies {
                Some(true) => self.add(line.number, command),
                Some(false) => {}
                None => self.refuse(line.number, "a command needs DEFAULT or a host name above it"),
            }
        }
        self.finish_block();
    }

    fn refuse(&mut self, number: usize, why: &str) {
        self.results.push(Err(format!("{}:{number}: {why}", self.name)));
    }

    fn add(&mut self, number: usize, command: &[u8]) {
        let keyword = script::block_keyword(command);
        if self.block.depth == 0 && keyword.is_none() {
            return self.add_statement(number, command);
        }
        let block = &mut self.block;
        block.text.add_line(self.name, number, command);
        if commands::find(split_first_word(command).0).is_ok_and(|command| command.name == "starttls") {
            block.starttls_lines.push(number);
        }
        match keyword {
            Some(BlockKeyword::Wait) => block.depth += 1,
            Some(BlockKeyword::End) => block.depth = block.depth.saturating_sub(1),
            _ => {}
        }
        if block.depth == 0 {
            self.finish_block();
        }
    }

    fn add_statement(&mut self, number: usize, command: &[u8]) {
        match script::statement(command, format!("{}:{number}", self.name), self.env) {
            Ok(Some(Statement { action: Action::Open(_), .. })) => self.refuse(number, NO_OPEN),
            Ok(Some(statement)) => {
                let action = &statement.action;
                if matches!(action, Action::StartTls)
                    || SECURITY_SETTINGS.iter().any(|name| action.sets(name))
                {
                    self.obeyed_requests.insert(number);
                }
                self.results.push(Ok(statement));
            }
            Ok(None) => {}
            Err(error) => self.results.push(Err(error)),
        }
    }

    fn finish_block(&mut self) {
        let block = std::mem::take(&mut self.block);
        let inspect = |action: &Action, _| match action {
            Action::Open(_) => Err(NO_OPEN.into()),
            _ => Ok(()),
        };
        match script::check(block.text, self.env, inspect) {
            Ok(script::CheckedScript { mut program, warnings }) => {
                // A block runs once connected. That is in time for `starttls`, but too late for `set tls`.
                self.obeyed_requests.extend(block.starttls_lines);
                let secrets = program.secrets();
                self.results.extend(program.next().map(|wait| Ok(Statement { secrets, warnings, ..wait })));
            }
            Err(errors) => self.results.extend(errors.into_iter().map(Err)),
        }
    }

    /// Returns the security settings that are asked for in vain. The first such line for each gets an error, unless
    /// it has one already.
    fn report_unmet_requests(&mut self, file: &[u8], host: RcHost) -> Vec<&'static str> {
        let mut unmet = Vec::new();
        for security::SecurityRequest { line_number, setting } in security::requests(file, host) {
            if self.obeyed_requests.contains(&line_number) || unmet.contains(&setting) {
                continue;
            }
            unmet.push(setting);
            let origin = format!("{}:{line_number}: ", self.name);
            if !self
                .results
                .iter()
                .any(|result| result.as_ref().is_err_and(|error| error.starts_with(&origin)))
            {
                let why = format!(
                    "'{setting}' is asked for here, but would not take effect; write it indented under the name \
                     of one host, outside any wait block, in plain text"
                );
                self.refuse(line_number, &why);
            }
        }
        unmet
    }
}
