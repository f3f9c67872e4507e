//! A command after parsing: everything that could be checked without running it has been.

use super::keywords::{EnvironVerb, ModeRequest};
use super::setting_table::SettingSpec;
use super::{CommandError, Pattern, Target};
use crate::protocol::linemode::slc;
use crate::protocol::{NegotiationVerb, Opt, TelnetCommand, comport};
use crate::settings::{HighlightRule, KeyBinding, ListedRule, TransferProtocol};
use std::path::PathBuf;
use std::rc::Rc;
use std::time::Duration;

#[derive(Clone)]
pub struct Statement {
    pub action: Action,
    /// The file and line that it came from, if it was not typed.
    pub origin: Option<String>,
    /// The values of the `${NAME}` in it.
    pub secrets: Vec<Vec<u8>>,
    /// What its author should be told before it runs, each behind the origin if there is one.
    pub warnings: Vec<String>,
}

impl From<Action> for Statement {
    fn from(action: Action) -> Self {
        Self { action, origin: None, secrets: Vec::new(), warnings: Vec::new() }
    }
}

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
    Shell(Vec<u8>),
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
    /// With the file for XMODEM, or else the folder.
    Download(TransferProtocol, Option<PathBuf>),
    /// A line for the shell.
    Attach(Vec<u8>),
    Wait(Rc<WaitStatement>),
    /// The last statement of an arm, which returns to the innermost block.
    Again,
}

/// It has at least one arm, and at most one each for a timeout and a close.
pub struct WaitStatement {
    pub arms: Vec<WaitArm>,
}

pub struct WaitArm {
    pub when: WaitCondition,
    pub body: Program,
}

#[derive(Clone)]
pub enum WaitCondition {
    Text(Pattern),
    Timeout(Duration),
    Closed,
}

/// Statements that are yet to run. A clone is cheap, and goes on from the same place.
#[derive(Clone, Default)]
pub struct Program {
    statements: Option<Rc<dyn StatementList>>,
    cursor: ScriptPosition,
}

/// The start of a line of a script, or a place in a list.
#[derive(Clone, Copy, Default, PartialEq, PartialOrd)]
pub(super) struct ScriptPosition {
    pub offset: usize,
    pub line: usize,
}

pub(super) trait StatementList {
    fn next(&self, cursor: &mut ScriptPosition) -> Option<Statement>;
    fn is_over(&self, cursor: ScriptPosition) -> bool;
    fn secrets(&self) -> Vec<Vec<u8>>;
}

impl Program {
    pub(super) fn new(statements: Rc<dyn StatementList>, cursor: ScriptPosition) -> Self {
        Self { statements: Some(statements), cursor }
    }

    pub fn is_empty(&self) -> bool {
        self.statements.as_ref().is_none_or(|statements| statements.is_over(self.cursor))
    }

    /// The values of every `${NAME}` in the script that it is a part of.
    pub fn secrets(&self) -> Vec<Vec<u8>> {
        self.statements.as_ref().map(|statements| statements.secrets()).unwrap_or_default()
    }
}

impl Iterator for Program {
    type Item = Statement;

    fn next(&mut self) -> Option<Statement> {
        self.statements.as_ref()?.next(&mut self.cursor)
    }
}

impl FromIterator<Statement> for Program {
    fn from_iter<I: IntoIterator<Item = Statement>>(statements: I) -> Self {
        Self::new(Rc::new(Vec::from_iter(statements)), ScriptPosition::default())
    }
}

impl StatementList for Vec<Statement> {
    fn next(&self, cursor: &mut ScriptPosition) -> Option<Statement> {
        self.get(cursor.offset).inspect(|_| cursor.offset += 1).cloned()
    }

    fn is_over(&self, cursor: ScriptPosition) -> bool {
        cursor.offset >= self.len()
    }

    fn secrets(&self) -> Vec<Vec<u8>> {
        self.iter().flat_map(|statement| statement.secrets.clone()).collect()
    }
}

#[derive(Clone)]
pub struct OpenRequest {
    pub target: Target,
    /// Settings for this connection alone.
    pub overrides: Vec<(&'static SettingSpec, Vec<u8>)>,
}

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

#[derive(Clone, Debug, PartialEq)]
pub enum SendItem {
    Command(TelnetCommand),
    Synch,
    Escape,
    StatusRequest,
    Negotiation(NegotiationVerb, Opt),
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

    /// Whether it puts something on the wire or waits for the server, so that input with it is no probe.
    pub fn sends(&self) -> bool {
        self.needs_connection() && !matches!(self, Self::Close | Self::Forget | Self::Cancel)
    }

    /// Whether it only changes settings, which is then confirmed in words.
    pub fn is_setting(&self) -> bool {
        match self {
            Self::Environ(verb, ..) => !matches!(verb, EnvironVerb::Send | EnvironVerb::List),
            Self::Highlight(RuleChange::List) | Self::Key(RuleChange::List) => false,
            _ => matches!(self, Self::Set(_) | Self::Slc(_) | Self::Highlight(_) | Self::Key(_)),
        }
    }

    /// Whether it changes the variable of this name.
    pub fn sets(&self, name: &str) -> bool {
        matches!(self, Self::Set(changes) if changes.iter().any(|(setting, _)| setting.name == name))
    }

    pub fn not_connected(&self) -> CommandError {
        let hint = match self {
            Self::Send(_) => "\n'send ?' for help",
            Self::Mode(_) => "\n'mode ?' for help.",
            _ => "",
        };
        CommandError::on_stdout(format!("?Need to be connected first.{hint}"))
    }
}
