//! What the rules for ending a connection are told, and what they answer.

use crate::client::event::TransportStatus;
use std::time::{Duration, Instant};

/// Why a connection ends.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum CloseReason {
    /// The command `close`.
    Close,
    /// The command `quit`.
    Quit,
    /// The input has ended, and the wait for replies is over.
    InputEnded,
    /// The input has ended, and the server still sends a little now and then.
    Trickle,
    /// The reader of standard output has gone, as with `| head`.
    OutputClosed,
    ServerClosed,
}

/// Who drives the run, which decides how long it waits and what counts as a failure.
#[derive(Clone, Copy, PartialEq)]
pub enum RunKind {
    /// A user at a terminal, who sees the errors and should not be kept waiting.
    Interactive,
    /// Redirected input without `-q`, `--linger` or a script, as written for the classic client.
    ClassicPipeline,
    /// Any other run without a user.
    Scripted,
}

/// What may still give the connection something to send.
#[derive(Clone, Copy, PartialEq)]
pub enum InputFeeder {
    /// Standard input, or the prompt.
    Stdin,
    /// A script with statements left, which handle the end of the server's stream themselves.
    Script,
    /// A transfer or an attached program, which also handles the end of the server's stream itself.
    Task,
    /// Nothing more will come.
    Nothing,
}

/// The state of the sources of what is sent.
#[derive(Clone, Copy)]
pub struct InputState {
    pub feeder: InputFeeder,
    /// Standard input has ended, and all of it has been taken.
    pub exhausted: bool,
    /// After a large read of standard input: until when its writer is expected to have more.
    pub more_expected_until: Option<Instant>,
}

/// What the session's send queue is doing.
#[derive(Clone, Copy, PartialEq)]
pub enum SendState {
    Empty,
    /// It waits for the socket, or for a server that has suspended it for a short while.
    Writing,
    /// It waits for a timer: pacing, a break, or the answer to an option. So it will move by itself.
    Timed,
    /// The server leaves our replies unread, or has suspended the queue for too long.
    Blocked,
}

/// A snapshot of the connection at the end of a turn.
pub struct CloseFacts {
    pub now: Instant,
    pub run: RunKind,
    /// The value of `--linger`.
    pub linger: Option<Duration>,
    pub transport: TransportStatus,
    pub input: InputState,
    pub sending: SendState,
    /// Bytes of input that the server has not acknowledged.
    pub undelivered: usize,
    /// The part of `undelivered` that has not even been written to the socket.
    pub backlog: usize,
    /// The session would take more from the server.
    pub can_receive: bool,
}

/// What a rule says about the connection.
pub enum CloseDecision {
    /// Ask again at this time, or at the next event.
    Wait(Option<Instant>),
    End(CloseReason),
}
