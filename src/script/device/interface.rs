//! What the device driver is given, and what it asks its caller to do.

use regex::bytes::Regex;
use std::time::Duration;

/// The user's settings for one `login` or `exec`.
#[derive(Clone, Default)]
pub struct DeviceOptions {
    pub user: Option<Vec<u8>>,
    /// The password that `login` was given. Without one, the caller is asked.
    pub password: Option<Vec<u8>>,
    pub enable_password: Option<Vec<u8>>,
    /// The command to run in place of `enable`, whatever the prompt looks like.
    pub enable_command: Option<Vec<u8>>,
    /// Replaces all guesses at what a prompt looks like.
    pub prompt: Option<Regex>,
    /// `username_prompt`, `password_prompt` and `pager_prompt` add to the built-in rules for those lines.
    pub username_prompt: Option<Regex>,
    pub password_prompt: Option<Regex>,
    pub pager_prompt: Option<Regex>,
    /// Replaces the built-in rules for what is a rejection.
    pub reject: Option<Regex>,
    /// The terminal's width, if the device was told it.
    pub width: Option<u16>,
    /// How long the device may say nothing.
    pub silence_limit: Option<Duration>,
    /// Values that must not be quoted in a message.
    pub secrets: Vec<Vec<u8>>,
    pub next: NextStatement,
}

/// What the script does after this `login` or `exec`.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum NextStatement {
    Login,
    #[default]
    Other,
    /// Nothing, or `quit`.
    End,
}

/// What has happened on the connection since the last `login` or `exec`.
#[derive(Clone, Copy, Default)]
pub struct SinceLastStep<'a> {
    /// The device's text, or the end of it.
    pub text: &'a [u8],
    /// A script has sent a line, and no text has come since.
    pub unanswered: bool,
}

/// What the driver needs its caller to do or to know next.
#[derive(Debug, PartialEq)]
pub enum DeviceRequest {
    /// Type `text`, and then press Enter if `enter`.
    Send {
        text: Vec<u8>,
        enter: bool,
        secret: bool,
    },
    /// Send only this byte of Enter, which is CR or LF.
    SendHalfEnter(u8),
    /// The caller answers with `DeviceDriver::handle_password`.
    NeedPassword,
    Done,
    Failed(DeviceFailure),
}

/// Why a `login` or `exec` has failed.
#[derive(Debug, PartialEq)]
pub struct DeviceFailure {
    pub kind: DeviceFailureKind,
    /// Says what was being done, and quotes the device's last text.
    pub message: String,
}

/// The class of a failure, which decides the exit status.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum DeviceFailureKind {
    /// The connection ended.
    Lost,
    /// The device did something other than it was told to, or could not be told.
    Misunderstood,
    /// The login or `enable` was refused, or cannot be answered.
    Refused,
    /// The device rejected a command.
    Rejected,
    TimedOut,
}
