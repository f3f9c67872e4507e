//! The boundary between the client and the runtime: the events that go in, and the effects that come out.
//!
//! "Aux" is the auxiliary input: the one source that is read besides standard input and the server. It is a
//! file, the output of a program, or the terminal while a password is typed.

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

/// What the client is told about its process and terminal at the start. The functions `env_var`, `login_name` and
/// `local_time` change nothing and never wait.
#[derive(Clone)]
pub struct SystemInfo {
    pub stdin_is_tty: bool,
    pub stdout_is_tty: bool,
    pub stderr_is_tty: bool,
    /// Standard error leads where standard output does, so the two must keep their order.
    pub stderr_is_stdout: bool,
    /// The terminal understands escape sequences.
    pub ansi: bool,
    /// The terminal is known to wrap its rows anew when its width changes.
    pub reflows: bool,
    /// The terminal's output and input speed.
    pub speed: (u32, u32),
    /// The terminal's own special characters.
    pub keys: SlcKeys,
    /// Another job has the terminal.
    pub background: bool,
    /// The variables that a server may ask for.
    pub environment: TelnetEnvironment,
    pub env_var: fn(&str) -> Option<Vec<u8>>,
    pub login_name: fn() -> Option<Vec<u8>>,
    pub local_time: fn() -> LocalTime,
}

/// The date and time of day in the user's time zone.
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

/// Identifies a file, or an attached program's input, that the client writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct FileId(pub u64);

/// A place that the client writes to, other than the server.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum OutputTarget {
    /// The terminal of standard input, when standard output goes elsewhere.
    Terminal,
    Stdout,
    Stderr,
    File(FileId),
}

/// A setting of the terminal driver.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TerminalMode {
    /// The mode that the terminal had when we started.
    Original,
    /// Every byte passes unchanged in both directions.
    Raw,
    /// Keys pass unchanged, but LF is still turned into CR LF, for another writer to the terminal.
    RawInput,
}

/// What the runtime should read or report. Leaving a source unread is how the client applies back-pressure.
#[derive(Clone, Copy, Default)]
pub struct Interests {
    pub stdin: bool,
    pub aux: bool,
    /// The most bytes to read from the server; zero for none.
    pub read_limit: usize,
    /// TCP should acknowledge at once. A sender may hold back the rest of a block until the first part is
    /// acknowledged.
    pub quick_acks: bool,
    /// The dialler may go on with its attempt.
    pub dial: bool,
    /// A [`NetEvent::Status`] is wanted at the end of the turn.
    pub transport_status: bool,
    /// The runtime should look whether we have become the foreground job.
    pub foreground: bool,
}

/// Something that has happened outside the client.
pub enum ClientEvent<'a> {
    /// One read of standard input. The client takes the bytes out of the vector.
    Input(&'a mut Vec<u8>),
    InputEnded(io::Result<()>),
    Aux(AuxEvent<'a>),
    /// How many of the bytes from `poll_outputs` were written.
    Written(OutputTarget, io::Result<usize>),
    /// Answers [`Effect::Create`].
    Created(FileId, io::Result<()>),
    Net(NetEvent<'a>),
    /// A signal whose default action ends a process.
    Signal(i32),
    Terminal(TerminalEvent),
    Readline(ReadlineResult),
    /// [`Effect::Commit`] has failed for the file of this name.
    CommitFailed(OsString, io::Error),
    /// The content of the history file, or why it could not be read or added to.
    History(io::Result<Vec<u8>>),
    /// Answers [`Effect::Store`].
    Stored(FileReply),
}

/// An event of the auxiliary input.
pub enum AuxEvent<'a> {
    /// Answers [`Effect::OpenAux`] and [`Effect::AskPassword`].
    Opened(io::Result<()>),
    Read(&'a mut Vec<u8>),
    Ended(io::Result<()>),
    /// The program has exited.
    ProgramEnded {
        /// The error completes "the program ...". A subshell fails only if it could not be run.
        outcome: Result<(), String>,
        /// Bytes that have arrived and have not been read.
        unread: Vec<u8>,
    },
}

/// An event of the dialler or of the connection.
pub enum NetEvent<'a> {
    /// Answers [`Effect::FindService`].
    Service(Result<u16, String>),
    /// The dialler is about to try this address.
    Trying(String),
    /// One address has failed for this reason, and others remain.
    AddressFailed(String),
    /// The attempt has failed. `retryable` says that another might succeed.
    DialFailed {
        why: String,
        retryable: bool,
    },
    /// What the server said in clear text before STARTTLS.
    StartTlsText(&'a [u8]),
    /// The connection is ready, or is ready again after a [`Redial`].
    Connected(RouteInfo),
    /// A proxy command has stopped to ask the user something.
    WantsTerminal,
    /// Whether TCP's urgent octet lies beyond what has been received so far.
    Urgent(bool),
    Received(&'a [u8]),
    /// The server's stream has ended.
    Ended(io::Result<()>),
    /// This many of the bytes from `poll_transmit` were written.
    Sent(usize),
    SendFailed,
    Status(TransportStatus),
}

/// How a connection reaches its server.
#[derive(Default)]
pub struct RouteInfo {
    /// The lines about the route and TLS that the command `status` shows.
    pub lines: Vec<String>,
    pub encrypted: bool,
    /// The proxy or program that the connection passes through, as messages name it.
    pub tunnel: Option<String>,
}

/// Why an open connection goes back to the dialler for a while.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Redial {
    StartTls,
    /// A proxy command gets the terminal.
    Terminal,
}

/// The parameters of an attempt to connect, or of a [`Redial`].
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

/// What the operating system knows of the connection at the end of a turn.
#[derive(Clone, Copy, Default)]
pub struct TransportStatus {
    /// Bytes that were sent and have not been acknowledged.
    pub in_flight: usize,
    /// Bytes that have arrived and have not been read.
    pub unread: u64,
    /// A read might return data.
    pub readable: bool,
    /// Nothing more can be sent.
    pub broken: bool,
    /// A proxy command has neither read nor written a byte, so the host may not have been reached.
    pub unconfirmed: bool,
    pub tunnel: TunnelStatus,
    /// Nothing moved in this turn, so no more input is ready.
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

/// A change of the terminal, or of our place in job control.
pub enum TerminalEvent {
    /// Columns and rows.
    Size(u16, u16),
    /// The terminal's special characters, which `stty` may have changed.
    Keys(SlcKeys),
    /// SIGTSTP has arrived.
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
    /// The editor could not start, and has taken no key.
    Unavailable,
}

/// What [`Effect::Create`] does with a file that exists.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum WriteMode {
    Append,
    Truncate,
    /// The file is written under a temporary name, and replaces the old one at [`Effect::Commit`].
    Replace,
}

/// What [`Effect::Stop`] stops, and on which condition.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum StopScope {
    /// The whole job, if a shell can resume it.
    Job,
    /// This process, if a shell can resume it.
    Process,
    /// This process in any case, for someone who will resume it by a signal.
    Unconditional,
}

/// Something that the client wants the runtime to do.
pub enum Effect {
    /// Looks up the port of a service's name.
    FindService(String),
    Dial(Box<DialRequest>),
    /// Ends a tunnel's input, since nothing more will be sent.
    ShutDownWrite,
    /// Reads the server once, even if no event has said that there is something to read.
    ReadServer,
    /// Brings the socket's options and the diagnostics in line with the settings.
    ApplySettings,
    /// Drops the connection or the attempt, after one try at sending these last bytes.
    HangUp(Vec<u8>),
    /// Opens this file as the auxiliary input.
    OpenAux(OsString),
    /// Closes the auxiliary input, and ends its program if it has one.
    CloseAux,
    Create(FileId, OsString, WriteMode),
    /// Closes a file. One that was to replace another is discarded.
    Close(FileId),
    /// Closes a file of [`WriteMode::Replace`], and gives it this name.
    Commit(FileId, OsString),
    LoadHistory(OsString),
    /// Takes away other users' access to a history file that this run does not use, if the file exists.
    MakePrivate(OsString),
    AddHistory(OsString, Vec<u8>),
    /// Carries out a file operation for a transfer.
    Store(FileRequest),
    /// Closes the files of a transfer that was cut short.
    ClearStore,
    /// Changes the terminal's mode, after writing the first `queued` bytes of standard output in the old one.
    SetMode {
        mode: TerminalMode,
        queued: usize,
    },
    /// Stops the process. [`TerminalEvent::Continued`] follows when it runs again.
    Stop(StopScope),
    /// Runs a command in the user's shell, or an interactive one if it is empty.
    Shell(Vec<u8>),
    /// Runs a command that reads this file's bytes, with its output as the auxiliary input.
    Attach(FileId, Vec<u8>),
    /// Runs a command with its output as the auxiliary input.
    Capture(Vec<u8>),
    /// Sends SIGTERM to the program of the auxiliary input, or SIGKILL if `forcibly`.
    StopProgram {
        forcibly: bool,
    },
    /// Prints this question on the controlling terminal, which becomes the auxiliary input with echo off.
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
