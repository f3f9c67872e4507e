//! The table of commands. The parser, the help, completion and the manual all read it.

use super::action::RuleChange;
use super::keywords::{self, KeywordRows};
use super::lookup::{self, NameError, NameRank};
use super::words::Word;
use super::{Action, CommandError, parse};

/// The longest command line, in bytes.
pub const LINE_LIMIT: usize = 1 << 20;

/// One row of the table: a command with its help and its parser.
pub struct CommandSpec {
    pub name: &'static str,
    pub usage: &'static str,
    /// Empty for a command that is recognised but not listed.
    pub help: &'static str,
    pub rank: NameRank,
    pub arguments: ArgumentKind,
    pub(super) parse: fn(&[Word]) -> Result<Action, CommandError>,
}

/// What kind of arguments a command takes. It decides their help and completion.
#[derive(Clone, Copy)]
pub enum ArgumentKind {
    Other,
    /// Free text, in which `#` does not start a comment.
    Text,
    Commands,
    Settings,
    Switches,
    Keywords(fn() -> KeywordRows),
}

impl CommandSpec {
    /// Replaces [`CommandError::usage`] by this command's usage line, and passes any other error on.
    pub(super) fn with_usage(&self, error: CommandError) -> CommandError {
        match error == CommandError::usage() {
            true => CommandError::on_stdout(format!("usage: {} {}", self.name, self.usage)),
            false => error,
        }
    }
}

impl PartialEq for CommandSpec {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

/// Stands in for the parser of `?`. `parse_line` answers that command itself, since the help is built from this
/// table.
fn answered_by_help(_: &[Word]) -> Result<Action, CommandError> {
    Err(CommandError::usage())
}

const fn row(
    rank: NameRank,
    (name, usage): (&'static str, &'static str),
    arguments: ArgumentKind,
    parse: fn(&[Word]) -> Result<Action, CommandError>,
    help: &'static str,
) -> CommandSpec {
    CommandSpec { name, usage, help, rank, arguments, parse }
}

#[rustfmt::skip]
pub static COMMANDS: &[CommandSpec] = {
    use ArgumentKind::*;
    use NameRank::*;
    &[
        row(Classic, ("open", "[-4|-6] [-a] [-l USER] [-b ADDRESS] HOST [[-]PORT]"), Other, parse::open,
            "Connect to a host"),
        row(Classic, ("close", ""), Other, |_| Ok(Action::Close), "Close the connection"),
        row(Classic, ("logout", ""), Other, |_| Ok(Action::Logout), "Ask the server to log you out (RFC 727)"),
        row(Classic, ("quit", "[STATUS]"), Other, parse::quit, "Close the connection and exit"),
        row(Classic, ("status", ""), Other, |_| Ok(Action::Status), "Show the connection, its mode and its options"),
        row(Classic, ("mode", "MODE [on|off]"), Keywords(|| keywords::rows(keywords::MODE)), parse::mode,
            "Change how keys are edited, echoed and sent"),
        row(Classic, ("send", "WHAT..."), Keywords(|| keywords::rows(keywords::SEND)), parse::send,
            "Send Telnet commands and negotiations"),
        row(Classic, ("set", "NAME [VALUE]"), Settings, parse::set, "Change a setting, or turn it on"),
        row(Classic, ("unset", "NAME..."), Settings, parse::unset, "Turn settings off"),
        row(Classic, ("toggle", "NAME..."), Switches, parse::toggle, "Switch settings on or off"),
        row(Classic, ("display", "[NAME...]"), Settings, parse::display, "Show settings"),
        row(Classic, ("slc", "WHOSE"), Keywords(|| keywords::rows(keywords::SLC)), parse::slc,
            "Choose whose special characters LINEMODE uses"),
        row(Classic, ("environ", "WHAT"), Keywords(|| keywords::rows(keywords::ENVIRON)), parse::environ,
            "Choose which variables the server may see"),
        row(Release1, ("serial", "WHAT"), Keywords(|| keywords::rows(keywords::SERIAL)), parse::serial,
            "Control the server's serial port (RFC 2217)"),
        row(Release1, ("expect", "[-r] TEXT"), Text, parse::expect,
            "Wait for TEXT, which -r makes a regular expression"),
        row(Release1, ("sendline", "[TEXT]"), Text, |words| parse::text(words, true), "Send TEXT and a line end"),
        row(Release1, ("sendtext", "TEXT"), Text, |words| parse::text(words, false), "Send TEXT without a line end"),
        row(Release1, ("sendfile", "PATH"), Other, parse::file, "Send a file as though it were piped in"),
        row(Release1, ("sleep", "SECS"), Other, parse::sleep, "Pause, while output continues"),
        row(Release1, ("reply", "[-r] TEXT ANSWER"), Text, parse::reply,
            "From now on, send ANSWER whenever TEXT arrives"),
        row(Release1, ("fail", "[-r] TEXT"), Text, parse::fail, "From now on, end with status 1 if TEXT arrives"),
        row(Release1, ("forget", ""), Other, |words| parse::no_arguments(words, Action::Forget),
            "Remove every reply and fail"),
        row(Release1, ("cancel", ""), Other, |words| parse::no_arguments(words, Action::Cancel),
            "Stop the script, and drop input that is not yet sent"),
        row(Release2, ("wait", ""), Other, parse::part_of_block,
            "In a script: start a block that waits for one of several things"),
        row(Release2, ("when", "[-r] TEXT"), Text, parse::part_of_block,
            "In a wait: run the next lines if TEXT arrives"),
        row(Release2, ("when-timeout", "SECS"), Other, parse::part_of_block,
            "In a wait: run the next lines after SECS without a match"),
        row(Release2, ("when-closed", ""), Other, parse::part_of_block,
            "In a wait: run the next lines if the server closes"),
        row(Release2, ("again", ""), Other, parse::part_of_block, "In a wait: wait again"),
        row(Release2, ("end", ""), Other, parse::part_of_block, "End a wait"),
        row(Release2, ("print", "[TEXT]"), Text, parse::print, "Write TEXT and a line end to standard output"),
        row(Release2, ("login", "[USER [PASSWORD]]"), Other, parse::login,
            "Log in to a device, also after a hop, and learn its prompt"),
        row(Release2, ("exec", "TEXT"), Text, parse::exec, "Run a command on a device, and print only its output"),
        row(Release2, ("starttls", ""), Other, |words| parse::no_arguments(words, Action::StartTls),
            "Start TLS on this connection now"),
        row(Release2, ("upload", "PROTOCOL FILE..."), Keywords(|| keywords::rows(keywords::PROTOCOLS)), parse::upload,
            "Send files by XMODEM, YMODEM or ZMODEM"),
        row(Release2, ("download", "PROTOCOL [FILE|FOLDER]"), Keywords(|| keywords::rows(keywords::PROTOCOLS)),
            parse::download, "Receive into FILE by XMODEM, or into FOLDER by YMODEM or ZMODEM"),
        row(Release2, ("attach", "COMMAND"), Text, |_| Err(CommandError::usage()),
            "Give the connection's data to a shell command until it exits"),
        row(Release3, ("highlight", "[[-r] TEXT STYLE|off]"), Other, parse::highlight,
            "Colour TEXT on the terminal; alone, list the rules"),
        row(Release3, ("key", "[KEY COMMAND|off]"), Other, |_| Ok(Action::Key(RuleChange::List)),
            "Run COMMAND when KEY is pressed; alone, list the keys"),
        row(Classic, ("z", ""), Other, |_| Ok(Action::Suspend), "Suspend telnet; fg resumes it"),
        row(Classic, ("!", "[COMMAND]"), Text, |words| parse::no_arguments(words, Action::Shell(Vec::new())),
            "Run COMMAND in a local shell, or open one"),
        row(Classic, ("?", "[COMMAND...]"), Commands, answered_by_help,
            "List the commands, or explain some; also 'help'"),
        row(Secondary, ("help", ""), Commands, answered_by_help, ""),
        row(Secondary, ("escape", ""), Other, parse::escape, ""),
        row(Secondary, ("crmod", ""), Other, parse::crmod, ""),
        row(Classic, ("auth", ""), Other, |_| Ok(Action::Unsupported("auth")), ""),
        row(Classic, ("encrypt", ""), Other, |_| Ok(Action::Unsupported("encrypt")), ""),
    ]
};

/// Words that other programs use for our commands. They are not accepted, but the error suggests ours.
const FOREIGN_NAMES: [(&str, &str); 4] =
    [("exit", "quit"), ("bye", "quit"), ("connect", "open"), ("disconnect", "close")];

/// The command that `word` names or abbreviates.
pub fn find(word: &[u8]) -> Result<&'static CommandSpec, NameError> {
    lookup::find(word, COMMANDS.iter().map(|command| (command.name, command.rank, command))).map_err(
        |error| match FOREIGN_NAMES.iter().find(|(foreign, _)| word.eq_ignore_ascii_case(foreign.as_bytes()))
        {
            Some((_, ours)) => NameError::Unknown(Some(ours)),
            None => error,
        },
    )
}

/// The commands that help and the manual list.
pub fn listed() -> impl Iterator<Item = &'static CommandSpec> {
    COMMANDS.iter().filter(|command| !command.help.is_empty())
}
