//! All that passes between the client and the world: what has happened, and what is to be done.

use crate::exit::RunStatus;
use crate::protocol::environ::TelnetEnvironment;
use crate::protocol::linemode::slc::SlcKeys;
use crate::shell::Target;
use crate::transfer::{FileReply, FileRequest};
use std::ffi::OsString;
use std::io;
use std::time::{Duration, Instant};

pub const SIGINT: i32 = 2;
pub const SIGQUIT: i32 = 3;

/// What the client is told of the machine at its start. The look-ups change nothing and never wait.
#[derive(Clone)]
pub struct SystemInfo {
    /// Standard input is a terminal.
    pub stdin_is_tty: bool,
    /// Standard output is a terminal.
    pub stdout_is_tty: bool,
    /// Standard error is a terminal.
    pub stderr_is_tty: bool,
    /// Standard error leads where standard output does, so the two must keep their order.
    pub stderr_is_stdout: bool,
    pub ansi: bool,
    pub reflows: bool,
    /// The terminal's output and input speed.
    pub speed: (u32, u32),
    /// The terminal's own special characters.
    pub keys: SlcKeys,
    /// Another job has the terminal.
    pub background: bool,
    pub environment: TelnetEnvironment,
    pub env_var: fn(&str) -> Option<Vec<u8>>,
    pub login_name: fn() -> Option<Vec<u8>>,
    pub local_time: fn() -> LocalTime,
}

#[derive(Clone, Copy, Default)]
pub struct LocalTime {
    pub year_month_day: [i32; 3],
    pub since_midnight: Duration,
}

impl LocalTime {
    /// `YYYY-MM-DD` and `HH:MM:SS`.
    pub fn date_and_time(self) -> (String, String) {
        let ([year, month, day], seconds) = (self.year_month_day, self.since_midnight.as_secs());
        let time = format!("{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60);
        (format!("{year}-{month:02}-{day:02}"), time)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct FileId(pub u64);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum OutputTarget {
    /// The keyboard's terminal, when standard output goes elsewhere.
    Terminal,
    Stdout,
    Stderr,
    File(FileId),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TerminalMode {
    /// As the user had it.
    Original,
    /// Every byte passes unchanged in both directions.
    Raw,
    /// Keys pass unchanged, and output is processed for someone else who writes to the terminal.
    RawInput,
}

/// What the client is ready to be told about.
#[derive(Clone, Copy, Default)]
pub struct Interests {
    pub stdin: bool,
    pub aux: bool,
    /// The most bytes to receive from the server.
    pub read_limit: usize,
    /// They are acknowledged at once. A server may hold the rest of a block until then, while we wait for all of it.
    pub quick_acks: bool,
    /// The connection that is being made may be moved along.
    pub dial: bool,
    /// A gauge, at the end of the turn.
    pub transport_status: bool,
    /// Word of being brought to the foreground.
    pub foreground: bool,
}

pub enum ClientEvent<'a> {
    /// The client takes the bytes out of the vector.
    Input(&'a mut Vec<u8>),
    InputEnded(io::Result<()>),
    Aux(AuxEvent<'a>),
    Written(OutputTarget, io::Result<usize>),
    Created(FileId, io::Result<()>),
    Net(NetEvent<'a>),
    /// A signal that ends a process.
    Signal(i32),
    Terminal(TerminalEvent),
    Readline(ReadlineResult),
    /// Answers [`Effect::Keep`] if that failed, with the file's name.
    CommitFailed(OsString, io::Error),
    /// The history's file, or why it could not be read or added to.
    History(io::Result<Vec<u8>>),
    Stored(FileReply),
}

/// News of the one thing that is read besides standard input: a file, a program's output, or a password.
pub enum AuxEvent<'a> {
    /// Answers [`Effect::OpenSide`] and [`Effect::AskUnseen`].
    Opened(io::Result<()>),
    Read(&'a mut Vec<u8>),
    Ended(io::Result<()>),
    /// The program has exited.
    ProgramEnded {
        /// The error completes "the program ...". A subshell fails only if it could not be run.
        outcome: Result<(), String>,
        /// The input that an attached program left in its pipe.
        unread: Vec<u8>,
    },
}

pub enum NetEvent<'a> {
    /// Answers [`Effect::FindService`].
    Service(Result<u16, String>),
    Trying(String),
    /// An address failed, and there are others.
    AddressFailed(String),
    /// The attempt has failed. `retryable` says that another might succeed.
    DialFailed {
        why: String,
        retryable: bool,
    },
    /// The clear dialogue before STARTTLS.
    StartTlsText(&'a [u8]),
    /// The connection is ready, or is ready again after a [`Detour`].
    Connected(RouteInfo),
    /// A proxy command has stopped to ask the user something.
    WantsTerminal,
    /// Whether TCP's urgent octet lies beyond what has been received so far.
    Urgent(bool),
    Received(&'a [u8]),
    /// The server's stream has ended.
    Ended(io::Result<()>),
    Sent(usize),
    SendFailed,
    Status(TransportStatus),
}

#[derive(Default)]
pub struct RouteInfo {
    /// About the route and TLS, for `status`.
    pub lines: Vec<String>,
    pub encrypted: bool,
    /// The proxy or program that the connection passes through, as messages name it.
    pub tunnel: Option<String>,
}

/// Why the connection goes back to the dialler for a while.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Redial {
    StartTls,
    /// A proxy command gets the terminal.
    Terminal,
}

/// An attempt to connect, or to take a detour.
pub struct DialRequest {
    pub target: Target,
    pub port: u16,
    pub redial: Option<Redial>,
    pub give_up_at: Option<Instant>,
    /// The host has been reached before.
    pub was_connected: bool,
    /// A tunnel's program that has merely started does not count as a connection.
    pub must_confirm: bool,
}

/// What the system knows of the connection, at the end of a turn.
#[derive(Clone, Copy, Default)]
pub struct TransportStatus {
    /// Bytes that were sent and have not been acknowledged.
    pub in_flight: usize,
    /// Bytes that have arrived and have not been received, and whether a read might give any.
    pub unread: u64,
    pub readable: bool,
    /// Nothing more can be sent.
    pub broken: bool,
    /// A proxy command has neither given nor taken a byte, so the host may not have been reached.
    pub unconfirmed: bool,
    pub tunnel: TunnelStatus,
    /// The turn moved nothing, so no more input is ready.
    pub idle: bool,
}

/// What is known of a tunnel after [`Effect::ShutDownWrite`].
#[derive(Clone, Copy, Default)]
pub struct TunnelStatus {
    /// It has closed by itself, and all its output has been read.
    pub closed: bool,
    /// ssh has taken much more input than it has reported passing on.
    pub holds_input: bool,
    /// A lower bound on the input that ssh has not passed on.
    pub dropped_input: u64,
    /// When ssh last reported passing input on.
    pub forwarded_at: Option<Instant>,
}

pub enum TerminalEvent {
    /// Columns and rows.
    Size(u16, u16),
    Keys(SlcKeys),
    /// SIGTSTP.
    StopRequested,
    /// The process runs again, or has been given the terminal.
    Continued {
        foreground: bool,
    },
    Failed(io::Error),
}

/// How the prompt's line editor ended.
pub enum ReadlineResult {
    Line(String),
    Interrupted,
    Ended,
    Failed(String),
    /// It could not start, and has taken no key.
    Unavailable,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum WriteMode {
    Append,
    Truncate,
    /// Under another name, until [`Effect::Keep`].
    Replace,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum StopScope {
    /// The whole job, if a shell can resume it.
    Job,
    /// This process, if a shell can resume it.
    Process,
    /// This process, for someone who will resume it by a signal.
    Unconditional,
}

pub enum Effect {
    FindService(String),
    Dial(Box<DialRequest>),
    /// Nothing more will be sent.
    ShutDownWrite,
    /// Reads the server once, even if no event has said that there is something to read.
    ReadServer,
    /// Brings the socket's options and the diagnostics in line with the settings.
    ApplySettings,
    /// Drops the connection or the attempt, after one try at sending these last bytes.
    HangUp(Vec<u8>),
    OpenAux(OsString),
    /// Also ends a program that is being read.
    CloseAux,
    Create(FileId, OsString, WriteMode),
    Close(FileId),
    /// Closes a replacement, and gives it the name.
    Commit(FileId, OsString),
    LoadHistory(OsString),
    AddHistory(OsString, Vec<u8>),
    /// A transfer's file operation, and the end of a transfer that was cut short.
    Store(FileRequest),
    ClearStore,
    /// The first `queued` bytes for standard output were made for the mode that is ending.
    SetMode {
        mode: TerminalMode,
        queued: usize,
    },
    /// Is answered by [`TerminalNews::Continued`].
    Stop(StopScope),
    /// Runs a command in the user's shell, or an interactive one if it is empty.
    Shell(Vec<u8>),
    /// Runs a command whose input is this file, and whose output is read on the side.
    Attach(FileId, Vec<u8>),
    /// Runs a command whose output is read on the side.
    Capture(Vec<u8>),
    StopProgram {
        forcibly: bool,
    },
    /// Asks on the controlling terminal, which is then read on the side with echo off.
    AskPassword(String),
    /// Hands the prompt's line, at which `typed` has been typed already, to the line editor.
    StartReadline {
        label: &'static str,
        typed: String,
        history: Vec<String>,
    },
    ReadlineKeys(Vec<u8>),
    Exit(RunStatus),
}
