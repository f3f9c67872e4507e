//! Sorts what a tunnel's program writes to standard error. OpenSSH tells that its channel is open only in
//! its debugging lines, so it is asked for those, and they are kept from the user.

use crate::text::excerpt;

/// Unlike `-vv`, this does not pass to the `ssh` of an earlier hop, whose channel would be taken for ours.
pub const LOG_LEVEL_OPTION: &str = "LogLevel=DEBUG2";

/// The starts of the lines that ssh writes only because of that level.
const DEBUG_PREFIXES: [&str; 7] = [
    "debug1: ",
    "debug2: ",
    "Authenticated to ",
    "Authenticated using ",
    "Transferred: ",
    "Bytes per second: ",
    "Killed by signal ",
];
/// Lines that follow a failure, and say less than the one before.
const FOLLOW_UP_MESSAGES: [&str; 2] = ["stdio forwarding failed", "Connection closed by UNKNOWN"];
/// Failures that another attempt would repeat, and that may lock an account.
const PERMANENT_FAILURES: [&str; 4] =
    ["Permission denied (", "Host key verification failed", "Too many authentication", "prohibited"];
const MAX_LINE_LENGTH: usize = 4096;

#[derive(Default)]
pub struct SshLog {
    /// The program was given [`LEVEL`].
    debug_requested: bool,
    line: Vec<u8>,
    /// How much of the line the user has been given.
    shown: usize,
    pub is_openssh: bool,
    pub channel_is_open: bool,
    /// How many bytes the jump host has said that it passed on.
    pub forwarded: u64,
    /// That count is known to lag little: the server is OpenSSH too, and no ControlMaster is in between.
    pub forwarded_is_reliable: bool,
    server_is_openssh: bool,
    pub last_message: String,
    pub failure_is_permanent: bool,
}

impl SshLog {
    pub fn new(asked_for_chatter: bool) -> Self {
        Self { debug_requested: asked_for_chatter, ..Self::default() }
    }

    /// Returns the part that is for the user. A question has no line end, so that is not waited for.
    pub fn handle_received(&mut self, bytes: &[u8]) -> Vec<u8> {
        let mut for_user = Vec::new();
        for piece in bytes.split_inclusive(|&byte| byte == b'\n') {
            self.line.extend(piece);
            let agrees =
                |start: &&str| self.line.iter().zip(start.bytes()).all(|(&ours, theirs)| ours == theirs);
            if self.debug_requested && DEBUG_PREFIXES.iter().any(agrees) {
                // An entry of OpenSSH's may have several lines; only its last ends in CR LF.
                let end: &[u8] = if self.is_openssh { b"\r\n" } else { b"\n" };
                if self.line.ends_with(end) || self.line.len() > MAX_LINE_LENGTH {
                    self.note_debug_line();
                }
                continue;
            }
            for_user.extend(&self.line[self.shown..]);
            self.shown = self.line.len();
            self.note_message();
        }
        for_user
    }

    fn note_debug_line(&mut self) {
        let line = std::mem::take(&mut self.line);
        let line = String::from_utf8_lossy(&line);
        self.is_openssh |= line.ends_with("\r\n");
        let about_channel = line.strip_prefix("debug2: channel ").and_then(|rest| rest.split_once(": "));
        let event = about_channel.map_or("", |(_, event)| event.trim_end());
        // Through a ControlMaster, the session's number comes once the master has the channel.
        self.channel_is_open |= event.starts_with("open confirm") || line.contains(": master session id: ");
        self.server_is_openssh |= line.contains("remote software version OpenSSH");
        self.forwarded_is_reliable |= self.server_is_openssh && event.starts_with("open confirm");
        let passed_on = event.strip_prefix("rcvd adjust ").and_then(|count| count.parse().ok());
        self.forwarded = self.forwarded.saturating_add(passed_on.unwrap_or(0));
    }

    fn note_message(&mut self) {
        let line = excerpt(self.line.trim_ascii());
        let adds_nothing =
            !self.last_message.is_empty() && FOLLOW_UP_MESSAGES.iter().any(|end| line.starts_with(end));
        self.failure_is_permanent |= PERMANENT_FAILURES.iter().any(|words| line.contains(words));
        if !line.is_empty() && !adds_nothing {
            self.last_message = line;
        }
        if self.line.ends_with(b"\n") || self.line.len() > MAX_LINE_LENGTH {
            (self.line, self.shown) = (Vec::new(), 0);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_ssh_would_have_said_anyway_is_shown() {
        let written = "debug1: Reading\r\ndebug1: GSS failure\nno ticket\n\r\nWelcome\n\
                       debug2: channel 0: open confirm rwindow 9\r\n\
                       Authenticated to gw.\r\ndebug2: channel 0: rcvd adjust 70\r\ndetails follow\nCode: ";
        for size in [1, 7, 1000] {
            let mut log = SshLog::new(true);
            let shown: Vec<_> =
                written.as_bytes().chunks(size).flat_map(|b| log.handle_received(b)).collect();
            assert_eq!(shown, b"Welcome\ndetails follow\nCode: ");
            assert!(log.is_openssh && log.channel_is_open && log.forwarded == 70);
        }
        assert_eq!(SshLog::new(false).handle_received(written.as_bytes()), written.as_bytes());
    }

    #[test]
    fn the_reason_for_a_failure_is_kept() {
        let mut log = SshLog::new(true);
        log.handle_received(b"channel 0: open failed: No route\r\nstdio forwarding failed\r\n");
        assert_eq!(log.last_message, "channel 0: open failed: No route");
        assert!(!log.channel_is_open && !log.failure_is_permanent);
        log.handle_received(b"me@gw: Permission denied (publickey).\r\n");
        assert!(log.failure_is_permanent);
    }
}
