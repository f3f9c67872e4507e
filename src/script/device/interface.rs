//! What a device's dialogue is told, and what it asks for.

use regex::bytes::Regex;
use std::time::Duration;

#[derive(Clone, Default)]
pub struct DeviceOptions {
    pub user: Option<Vec<u8>>,
    pub enable_password: Option<Vec<u8>>,
    /// Replaces all guesses at what a prompt looks like.
    pub prompt: Option<Regex>,
    /// Replaces the table's rejections.
    pub reject: Option<Regex>,
    /// How long the device may say nothing.
    pub silence_limit: Option<Duration>,
    /// Kept out of messages.
    pub secrets: Vec<Vec<u8>>,
}

#[derive(Debug, PartialEq)]
pub enum DeviceRequest {
    /// Type `text`, and then press Enter if `enter`.
    Send {
        text: Vec<u8>,
        enter: bool,
        secret: bool,
    },
    NeedPassword,
    Done,
    Failed(DeviceFailure),
}

#[derive(Debug, PartialEq)]
pub struct DeviceFailure {
    pub kind: DeviceFailureKind,
    /// Names the step and the last text.
    pub message: String,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum DeviceFailureKind {
    Lost,
    /// The login or `enable` was refused, or cannot be answered.
    Refused,
    Rejected,
    TimedOut,
}
