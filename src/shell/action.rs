//! A command after parsing: everything that could be checked without running it has been.

use super::keywords::{EnvironVerb, ModeRequest};
use super::variables::Variable;
use super::{Pattern, Target};
use crate::protocol::linemode::slc;
use crate::protocol::{Command, Opt, Verb, comport};
use crate::settings::Protocol;
use std::path::PathBuf;
use std::time::Duration;

#[derive(Clone)]
pub struct Statement {
    pub action: Action,
    /// The file and line that it came from, if it was not typed.
    pub origin: Option<String>,
    /// The values of the `${NAME}` in it.
    pub secrets: Vec<Vec<u8>>,
}

#[derive(Clone)]
pub enum Action {
    Open(Open),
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
    Display(Vec<&'static Variable>),
    Set(Vec<(&'static Variable, Change)>),
    /// The verb, a variable's name and its value.
    Environ(EnvironVerb, Vec<u8>, Vec<u8>),
    Slc(slc::Source),
    Mode(ModeRequest),
    Send(Vec<Sendable>),
    Serial(Vec<comport::Setting>),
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
    Login,
    Exec(Vec<u8>),
    StartTls,
    Upload(Protocol, Vec<PathBuf>),
    /// With the file for XMODEM, or else the folder.
    Download(Protocol, Option<PathBuf>),
    /// A line for the shell.
    Attach(Vec<u8>),
}

#[derive(Clone)]
pub struct Open {
    pub target: Target,
    /// Settings for this connection alone.
    pub overrides: Vec<(&'static Variable, Vec<u8>)>,
}

#[derive(Clone)]
pub enum Change {
    To(Vec<u8>),
    Toggle,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Sendable {
    Command(Command),
    Synch,
    Escape,
    StatusRequest,
    Negotiation(Verb, Opt),
    Sub(Opt, Vec<u8>),
}

impl Action {
    pub fn needs_connection(&self) -> bool {
        use Action::*;
        match self {
            Close | Logout | Mode(_) | Send(_) | Serial(_) | Break(_) | SendText { .. } | SendFile(_) => true,
            Expect(_) | Reply(..) | Fail(_) | Forget | Cancel => true,
            Login | Exec(_) | StartTls | Upload(..) | Download(..) | Attach(_) => true,
            Environ(verb, ..) => *verb == EnvironVerb::Send,
            Open(_) | AskHost | Quit | Status | Suspend | Shell(_) | Help(_) | Unsupported(_) => false,
            Display(_) | Set(_) | Slc(_) | Sleep(_) | QuitWith(_) | Print(_) => false,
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
            _ => matches!(self, Self::Set(_) | Self::Slc(_)),
        }
    }

    /// Whether it changes the variable of this name.
    pub fn sets(&self, name: &str) -> bool {
        matches!(self, Self::Set(changes) if changes.iter().any(|(variable, _)| variable.name == name))
    }

    pub fn not_connected(&self) -> Mistake {
        let hint = match self {
            Self::Send(_) => "\n'send ?' for help",
            Self::Mode(_) => "\n'mode ?' for help.",
            _ => "",
        };
        Mistake::on_stdout(format!("?Need to be connected first.{hint}"))
    }
}

/// Why a command was not run.
#[derive(Debug, PartialEq)]
pub struct Mistake {
    pub text: String,
    /// The classic client prints this one on standard output, where scripts look for it.
    pub on_stdout: bool,
}

impl Mistake {
    pub fn new(text: impl Into<String>) -> Self {
        Self { text: text.into(), on_stdout: false }
    }

    pub fn on_stdout(text: impl Into<String>) -> Self {
        Self { text: text.into(), on_stdout: true }
    }

    /// The cause on one line, behind the place where it was found.
    pub fn located(&self, origin: &str) -> String {
        format!("{origin}: {}", self.text.replace('\n', "  "))
    }
}
