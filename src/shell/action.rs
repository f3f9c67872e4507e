//! Parsed commands. Whatever can be checked without running a command has been checked by then.

use super::keywords::{EnvironVerb, ModeRequest};
use super::setting_table::SettingSpec;
use super::{CommandError, Pattern, Program, Target};
use crate::protocol::linemode::slc;
use crate::protocol::{NegotiationVerb, Opt, TelnetCommand, comport};
use crate::settings::{HighlightRule, KeyBinding, ListedRule, TransferProtocol};
use std::path::PathBuf;
use std::rc::Rc;
use std::time::Duration;

/// One parsed command, with what messages need to know about it.
#[derive(Clone)]
pub struct Statement {
    pub action: Action,
    /// The file and line of a statement that was not typed at the prompt.
    pub origin: Option<String>,
    /// The values that messages must not show, such as those of `${NAME}`.
    pub secrets: Vec<Vec<u8>>,
    /// Warnings to show before the statement runs. Each starts with the origin, if there is one.
    pub warnings: Vec<String>,
}

impl From<Action> for Statement {
    fn from(action: Action) -> Self {
        Self { action, origin: None, secrets: Vec::new(), warnings: Vec::new() }
    }
}

/// What a command does, with its arguments.
#[derive(Clone)]
pub enum Action {
    Open(OpenRequest),
    /// `open` alone, which asks for the host.
    AskHost,
    Close,
    Logout,
    Quit,
    QuitWith(u8),
    Status,
    Suspend,
    /// The command line of `!`, which is empty for an interactive shell.
    Shell(Vec<u8>),
    /// Help text to show.
    Help(String),
    /// A Kerberos command or setting, by name.
    Unsupported(&'static str),
    Display(Vec<&'static SettingSpec>),
    Set(Vec<(&'static SettingSpec, SettingChange)>),
    /// The verb, a variable's name and its value.
    Environ(EnvironVerb, Vec<u8>, Vec<u8>),
    Slc(slc::SlcSource),
    Highlight(RuleChange<HighlightRule>),
    Key(RuleChange<KeyBinding>),
    Mode(ModeRequest),
    Send(Vec<SendItem>),
    Serial(Vec<comport::PortSetting>),
    Break(Duration),
    SendText {
        text: Vec<u8>,
        line_end: bool,
    },
    SendFile(PathBuf),
    Sleep(Duration),
    Expect(Pattern),
    /// A pattern, and the answer to send whenever it matches.
    Reply(Pattern, Vec<u8>),
    Fail(Pattern),
    Forget,
    Cancel,
    /// A line for standard output, without its line end.
    Print(Vec<u8>),
    Login(Credentials),
    Exec(Vec<u8>),
    StartTls,
    Upload(TransferProtocol, Vec<PathBuf>),
    /// The path is the file for XMODEM, and the folder for the other protocols.
    Download(TransferProtocol, Option<PathBuf>),
    /// The shell command that gets the connection's data.
    Attach(Vec<u8>),
    Wait(Rc<WaitStatement>),
    /// The last statement of an arm, which returns to the innermost block.
    Again,
}

/// A `wait` block. It has at least one arm, and at most one each for a timeout and for a close.
pub struct WaitStatement {
    pub arms: Vec<WaitArm>,
}

/// One `when` of a `wait` block, with the commands under it.
pub struct WaitArm {
    pub when: WaitCondition,
    pub body: Program,
}

/// The event that makes an arm of a `wait` block run.
#[derive(Clone)]
pub enum WaitCondition {
    Text(Pattern),
    Timeout(Duration),
    Closed,
}

/// The arguments of `open`.
#[derive(Clone)]
pub struct OpenRequest {
    pub target: Target,
    /// Settings for this connection alone.
    pub overrides: Vec<(&'static SettingSpec, Vec<u8>)>,
}

/// What `set`, `unset` or `toggle` does to one setting. A value is kept as text, which has been checked.
#[derive(Clone)]
pub enum SettingChange {
    To(Vec<u8>),
    Toggle,
}

/// The arguments of `login`. Without them, the name comes from `-l` and the password from its usual sources.
#[derive(Clone, Default)]
pub struct Credentials {
    pub user: Option<Vec<u8>>,
    pub password: Option<Vec<u8>>,
}

/// What `highlight` or `key` does to its list of rules.
#[derive(Clone)]
pub enum RuleChange<R: ListedRule> {
    List,
    Add(R),
    Remove(R::Subject),
    Clear,
}

/// One argument of `send`.
#[derive(Clone, Debug, PartialEq)]
pub enum SendItem {
    Command(TelnetCommand),
    Synch,
    Escape,
    StatusRequest,
    Negotiation(NegotiationVerb, Opt),
    /// A subnegotiation with its parameters.
    Sub(Opt, Vec<u8>),
}

impl Action {
    pub fn needs_connection(&self) -> bool {
        use Action::*;
        match self {
            Close | Logout | Mode(_) | Send(_) | Serial(_) | Break(_) | SendText { .. } | SendFile(_) => true,
            Expect(_) | Reply(..) | Fail(_) | Forget | Cancel => true,
            Login(_) | Exec(_) | StartTls | Upload(..) | Download(..) | Attach(_) | Wait(_) => true,
            Environ(verb, ..) => *verb == EnvironVerb::Send,
            Open(_) | AskHost | Quit | Status | Suspend | Shell(_) | Help(_) | Unsupported(_) => false,
            Display(_) | Set(_) | Slc(_) | Sleep(_) | QuitWith(_) | Print(_) | Again => false,
            Highlight(_) | Key(_) => false,
        }
    }

    /// Whether the action sends something or waits for the server. Piped input without such an action only probes
    /// the port.
    pub fn sends(&self) -> bool {
        self.needs_connection() && !matches!(self, Self::Close | Self::Forget | Self::Cancel)
    }

    /// Whether the action only changes settings, so that `.telnetrc` can apply it before connecting.
    pub fn is_setting(&self) -> bool {
        match self {
            Self::Environ(verb, ..) => !matches!(verb, EnvironVerb::Send | EnvironVerb::List),
            Self::Highlight(RuleChange::List) | Self::Key(RuleChange::List) => false,
            _ => matches!(self, Self::Set(_) | Self::Slc(_) | Self::Highlight(_) | Self::Key(_)),
        }
    }

    /// Whether the action changes the setting with this name.
    pub fn sets(&self, name: &str) -> bool {
        matches!(self, Self::Set(changes) if changes.iter().any(|(setting, _)| setting.name == name))
    }

    /// The error for running this action without a connection, in the classic client's words.
    pub fn not_connected(&self) -> CommandError {
        let hint = match self {
            Self::Send(_) => "\n'send ?' for help",
            Self::Mode(_) => "\n'mode ?' for help.",
            _ => "",
        };
        CommandError::on_stdout(format!("?Need to be connected first.{hint}"))
    }
}
