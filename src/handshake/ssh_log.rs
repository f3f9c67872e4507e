//! Parses what a tunnel's program, usually OpenSSH, writes to standard error.
//!
//! OpenSSH reports that its channel is open only in its debugging output. So it is asked for that output,
//! which is parsed here and hidden from the user. The same stream carries ssh's ordinary messages, and the
//! banners of the jump hosts, which may say anything. Three facts tell them apart:
//!
//! - Each entry that ssh logs ends in CR LF. Text that ends in a bare LF is not ssh's own.
//! - A banner is shown before the login, so no text from before a step of the login explains a later failure.
//! - A banner need not end its last line, so a debugging entry may start in the middle of a line.

use crate::text::{CR, LF, excerpt};

/// Unlike `-vv`, this option is not passed to the `ssh` of an earlier hop, whose channel would be taken for
/// ours.
pub const LOG_LEVEL_OPTION: &str = "LogLevel=DEBUG2";

/// The prefixes of the entries that ssh writes only because of [`LOG_LEVEL_OPTION`].
const DEBUG_PREFIXES: [&str; 7] = [
    "debug1: ",
    "debug2: ",
    AUTHENTICATED,
    "Authenticated using \"",
    "Transferred: sent ",
    "Bytes per second: sent ",
    "Killed by signal ",
];
const AUTHENTICATED: &str = "Authenticated to ";
const SERVER_GREETED: &str = "debug1: Remote protocol version ";
/// The last entry before the jump host may send its banner.
const LOGIN_STARTS: &str = "debug1: SSH2_MSG_SERVICE_ACCEPT received";
/// The entries which show that a banner is over, whether it was an earlier jump host's or the last one's.
const AFTER_BANNER: [&str; 3] =
    [SERVER_GREETED, "debug1: Authentications that can continue: ", AUTHENTICATED];

/// Parts of the messages, besides a refused login, in which ssh names a failure that another attempt would
/// repeat. More attempts to log in could also lock the account.
const PERMANENT_FAILURES: [&str; 3] = [
    "Host key verification failed.",
    ": Too many authentication failures",
    ": open failed: administratively prohibited",
];
/// Parts of the messages in which ssh names any other failure.
const OTHER_FAILURES: [&str; 8] = [
    "ssh: ",
    ": open failed: ",
    "Connection closed by ",
    "Connection reset by ",
    "Connection timed out",
    "Received disconnect from ",
    "Unable to negotiate with ",
    "Stdio forwarding request failed",
];
/// How the messages start that only report the consequence of a failure, such as that of an earlier hop.
const FOLLOW_UP_MESSAGES: [&str; 6] = [
    "stdio forwarding failed",
    "Connection closed by UNKNOWN",
    "Disconnected from ",
    "kex_exchange_identification: ",
    "ssh_exchange_identification: ",
    "banner exchange: Connection to UNKNOWN",
];
/// A longer line or entry is handled as if it had ended, which bounds the memory used.
const MAX_LINE_LENGTH: usize = 8192;

/// How far ssh has come with its last jump host.
#[derive(Clone, Copy, Default, PartialEq)]
enum LastHopState {
    #[default]
    NotReached,
    Reached,
    /// Until the login has succeeded, only a banner could speak of a channel.
    LoggingIn,
    LoggedIn,
}

/// What a tunnel's program has reported so far.
#[derive(Default)]
pub struct SshLog {
    /// The program was given [`LOG_LEVEL_OPTION`].
    debug_requested: bool,
    /// Text that is not shown yet, because it is or may become a debugging entry.
    held: Vec<u8>,
    /// The unfinished line that the user has been shown.
    shown_line: Vec<u8>,
    last_hop: LastHopState,
    server_is_openssh: bool,
    /// ssh reaches its jump host through another one.
    has_earlier_hop: bool,
    /// The program writes OpenSSH's debugging entries, so it will report when its channel is open.
    pub is_openssh: bool,
    pub channel_is_open: bool,
    /// How many bytes the jump host has reported as passed on to the host.
    pub forwarded: u64,
    /// `forwarded` is known to lag little: the server is OpenSSH too, and no ControlMaster is in between.
    pub forwarded_is_reliable: bool,
    /// The last complete message that could explain a failure.
    last_message: String,
}

impl SshLog {
    pub fn new(debug_requested: bool) -> Self {
        Self { debug_requested, ..Self::default() }
    }

    /// Returns the part of `bytes` that is for the user. It does not wait for a line end, which a question
    /// lacks.
    pub fn handle_received(&mut self, bytes: &[u8]) -> Vec<u8> {
        let mut for_user = Vec::new();
        // ssh writes each message at once, so a read that starts with one does not continue a banner's last
        // line.
        let first_line = bytes.split_inclusive(|&byte| byte == LF).next().unwrap_or_default();
        let is_message =
            first_line.ends_with(&[CR, LF]) && names_failure(&String::from_utf8_lossy(first_line));
        if is_message && !starts_debug_entry(&self.held) {
            self.show(self.held.len(), &mut for_user);
            self.end_banner_line(&mut for_user);
        }
        for piece in bytes.split_inclusive(|&byte| byte == LF) {
            self.held.extend(piece);
            let start = if self.debug_requested { self.debug_entry_start() } else { self.held.len() };
            self.show(start, &mut for_user);
            // An entry of OpenSSH's may have several lines; only its last ends in CR LF.
            if self.held.ends_with(if self.is_openssh { &[CR, LF] } else { &[LF] }) {
                self.finish_debug_entry(&mut for_user);
            } else if self.held.len() > MAX_LINE_LENGTH {
                self.show(self.held.len(), &mut for_user);
            }
        }
        for_user
    }

    /// Returns the text that was still held back when the stream ended.
    pub fn handle_end(&mut self) -> Vec<u8> {
        let mut for_user = Vec::new();
        self.show(self.held.len(), &mut for_user);
        for_user
    }

    /// The program's own explanation of a failure; empty if it gave none.
    pub fn failure_reason(&self) -> String {
        let unfinished = self.shown_line.trim_ascii();
        if self.is_openssh || unfinished.is_empty() { self.last_message.clone() } else { excerpt(unfinished) }
    }

    /// What the reason for a failure leaves unsaid, with a leading semicolon; empty if it says all.
    pub fn failure_hint(&self) -> &'static str {
        if self.last_message.contains("Session open refused by peer") {
            return "; either the host does not answer or the jump host forbids forwarding, and with \
                    'ControlPath none' in ssh's configuration it says which";
        }
        match self.last_hop {
            // The message for a refused login names the jump host itself.
            _ if !self.has_earlier_hop || is_refused_login(&self.last_message) => "",
            LastHopState::NotReached => "; this happened before the last jump host was reached",
            LastHopState::Reached | LastHopState::LoggingIn => "; this happened at the last jump host",
            LastHopState::LoggedIn => "",
        }
    }

    /// Whether another attempt would fail in the same way.
    pub fn failure_is_permanent(&self) -> bool {
        is_permanent(&self.failure_reason())
    }

    /// Where in the held text a debugging entry starts or may start; its length if nowhere.
    fn debug_entry_start(&self) -> usize {
        let text = &self.held;
        let is_entry_at = |at: &usize| starts_debug_entry(&text[*at..]);
        let may_become_prefix =
            |at: &usize| DEBUG_PREFIXES.iter().any(|prefix| prefix.as_bytes().starts_with(&text[*at..]));
        // If a line starts another entry before the held one has ended, the held one was part of a banner.
        let last_line = memchr::memrchr(LF, &text[..text.len() - 1]).map_or(0, |at| at + 1);
        let complete = (last_line..text.len()).find(is_entry_at).or(Some(0).filter(is_entry_at));
        complete.or_else(|| (last_line..text.len()).find(may_become_prefix)).unwrap_or(text.len())
    }

    /// Releases the first `count` held bytes to the user.
    fn show(&mut self, count: usize, for_user: &mut Vec<u8>) {
        let start = for_user.len();
        for_user.extend(self.held.drain(..count));
        for piece in for_user[start..].split_inclusive(|&byte| byte == LF) {
            self.shown_line.extend(piece);
            if piece.ends_with(&[LF]) || self.shown_line.len() > MAX_LINE_LENGTH {
                self.finish_message();
            }
        }
    }

    /// Ends a line that a banner has left unfinished, so that the next message starts on a line of its own.
    fn end_banner_line(&mut self, for_user: &mut Vec<u8>) {
        if !std::mem::take(&mut self.shown_line).is_empty() {
            for_user.push(LF);
        }
    }

    fn finish_message(&mut self) {
        let line = std::mem::take(&mut self.shown_line);
        let is_foreign = self.is_openssh && !line.ends_with(&[CR, LF]);
        let message = excerpt(line.trim_ascii());
        let cause_is_known = names_failure(&self.last_message);
        let adds_nothing =
            message.is_empty() || cause_is_known && starts_with_any(&message, &FOLLOW_UP_MESSAGES);
        if !is_foreign && !adds_nothing {
            self.last_message = message;
        }
    }

    fn finish_debug_entry(&mut self, for_user: &mut Vec<u8>) {
        let entry = String::from_utf8_lossy(&self.held).into_owned();
        self.held.clear();
        self.end_banner_line(for_user);
        self.has_earlier_hop |= entry.starts_with("debug1: Setting implicit ProxyCommand from ProxyJump");
        self.is_openssh |= entry.ends_with("\r\n");
        self.server_is_openssh |= entry.contains("remote software version OpenSSH");
        if starts_with_any(&entry, &AFTER_BANNER) {
            self.last_message.clear();
        }
        if entry.starts_with(SERVER_GREETED) && self.last_hop == LastHopState::NotReached {
            self.last_hop = LastHopState::Reached;
        } else if entry.starts_with(LOGIN_STARTS) {
            log::debug!("ssh is logging in to the last jump host");
            self.last_hop = LastHopState::LoggingIn;
        } else if entry.starts_with(AUTHENTICATED) {
            log::debug!("ssh has logged in to the last jump host");
            self.last_hop = LastHopState::LoggedIn;
        }
        if self.last_hop != LastHopState::LoggingIn {
            self.note_channel_event(&entry);
        }
    }

    fn note_channel_event(&mut self, entry: &str) {
        let about_channel = entry.strip_prefix("debug2: channel ").and_then(|rest| rest.split_once(": "));
        let event = about_channel.map_or("", |(_, event)| event.trim_end());
        // Through a ControlMaster, the session's number comes once the master has the channel.
        self.channel_is_open |= event.starts_with("open confirm") || entry.contains(": master session id: ");
        self.forwarded_is_reliable |= self.server_is_openssh && event.starts_with("open confirm");
        let passed_on = event.strip_prefix("rcvd adjust ").and_then(|count| count.parse().ok());
        self.forwarded = self.forwarded.saturating_add(passed_on.unwrap_or(0));
    }
}

fn starts_debug_entry(text: &[u8]) -> bool {
    match text.strip_prefix(AUTHENTICATED.as_bytes()) {
        // A banner may use these words too. ssh goes on with a host, and then its address in parentheses.
        Some(rest) => {
            let mut words = rest.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
            words.nth(1).is_none_or(|word| word.starts_with(b"("))
        }
        None => DEBUG_PREFIXES.iter().any(|prefix| text.starts_with(prefix.as_bytes())),
    }
}

fn is_refused_login(message: &str) -> bool {
    // ssh ends a refused login with the list of methods, as in "Permission denied (publickey,password)."
    message.rsplit_once("Permission denied (").is_some_and(|(_, methods)| !methods.contains(' '))
}

fn is_permanent(message: &str) -> bool {
    is_refused_login(message) || PERMANENT_FAILURES.iter().any(|words| message.contains(words))
}

fn names_failure(message: &str) -> bool {
    is_permanent(message) || OTHER_FAILURES.iter().any(|words| message.contains(words))
}

fn starts_with_any(text: &str, starts: &[&str]) -> bool {
    starts.iter().any(|start| text.starts_with(start))
}

#[cfg(test)]
mod tests {
    use super::*;

    const BEFORE_BANNER: &str = "debug1: Reading\r\ndebug1: SSH2_MSG_SERVICE_ACCEPT received\r\n";
    const AFTER_BANNER: &str = "debug1: Authentications that can continue: publickey\r\n\
                                Authenticated to gw ([::1]:22) using \"publickey\".\r\n";

    /// Returns the log and the text for the user, which must not depend on how the stream is split into
    /// reads.
    #[track_caller]
    fn parse(written: &str) -> (SshLog, String) {
        let [by_byte, in_pieces, whole] = [1, 7, usize::MAX].map(|size| {
            let mut log = SshLog::new(true);
            let mut shown: Vec<_> =
                written.as_bytes().chunks(size).flat_map(|it| log.handle_received(it)).collect();
            shown.extend(log.handle_end());
            (log, String::from_utf8(shown).unwrap())
        });
        assert_eq!([&by_byte.1, &in_pieces.1], [&whole.1; 2]);
        by_byte
    }

    #[test]
    fn only_what_ssh_would_have_said_anyway_is_shown() {
        let written = "debug1: Reading\r\ndebug1: GSS failure\nno ticket\n\r\nWelcome\nAuthenticated to gw.\r\n\
                       debug2: channel 0: open confirm rwindow 9\r\n\
                       debug2: channel 0: rcvd adjust 70\r\ndetails follow\nCode: ";
        let (log, shown) = parse(written);
        assert_eq!(shown, "Welcome\ndetails follow\nCode: ");
        assert!(log.is_openssh && log.channel_is_open && log.forwarded == 70);
        assert_eq!(SshLog::new(false).handle_received(written.as_bytes()), written.as_bytes());
        assert_eq!(SshLog::new(true).handle_received(b"Code: "), b"Code: ");
    }

    #[test]
    fn a_banner_is_shown_whole_and_is_never_the_reason_for_a_failure() {
        let lines = [
            "Use by outsiders is prohibited.",
            "Permission denied (unless you work here).",
            "Authenticated to this host means monitored",
            "Transferred: nothing without a permit",
            "You have been warned",
        ];
        for banner in lines.iter().flat_map(|line| ["\n", "\r\n"].map(|end| [line, end].concat())) {
            let (log, shown) = parse(&[BEFORE_BANNER, &banner, AFTER_BANNER].concat());
            assert_eq!(
                (shown, log.failure_reason(), log.failure_is_permanent()),
                (banner, String::new(), false)
            );
        }
    }

    #[test]
    fn no_debugging_entry_shows_behind_a_banner_without_a_line_end() {
        for banner in ["Welcome", "You have been warned", "one\r\ntwo", "Authenticated to the site"] {
            for after in [AFTER_BANNER, "Authenticated to gw (via proxy) using \"none\".\r\n"] {
                assert_eq!(parse(&[BEFORE_BANNER, banner, after].concat()).1, format!("{banner}\n"));
            }
        }
    }

    #[test]
    fn an_earlier_hops_refusal_is_not_joined_to_its_banner() {
        let (mut log, refusal) = (SshLog::new(true), "me@a: Permission denied (publickey).");
        let reads = ["debug1: Reading\r\n", "Be warned", &format!("{refusal}\r\n")];
        let shown = reads.map(|read| log.handle_received(read.as_bytes())).concat();
        assert_eq!((shown, &*log.failure_reason()), (format!("Be warned\n{refusal}\r\n").into(), refusal));
    }

    #[test]
    fn a_failure_on_a_route_of_two_hops_says_where_it_happened() {
        let start = "debug1: Setting implicit ProxyCommand from ProxyJump: ssh -W x a\r\n";
        assert!(parse(start).0.failure_hint().contains("before the last"));
        let reached = format!("{start}debug1: Remote protocol version 2.0\r\n");
        assert!(parse(&reached).0.failure_hint().contains("at the last"));
        let refused = format!("{start}me@a: Permission denied (publickey).\r\n");
        for says_all in [BEFORE_BANNER, &refused, &format!("{reached}{AFTER_BANNER}")] {
            assert_eq!(parse(says_all).0.failure_hint(), "", "{says_all}");
        }
    }

    #[test]
    fn a_banner_cannot_open_the_channel() {
        let forged = "debug2: channel 0: open confirm rwindow 9";
        let (log, shown) = parse(&[BEFORE_BANNER, forged, "\nmore\n", AFTER_BANNER].concat());
        assert_eq!((log.channel_is_open, shown), (false, format!("{forged}\nmore\n")));
        assert!(!parse(&[BEFORE_BANNER, forged, "\r\n", AFTER_BANNER].concat()).0.channel_is_open);
    }

    #[test]
    fn the_reason_is_the_cause_and_not_its_consequence() {
        let lost_hop = "kex_exchange_identification: Connection closed by remote host";
        for (cause, is_permanent) in [
            ("channel 0: open failed: connect failed: No route to host", false),
            ("channel 0: open failed: administratively prohibited: open failed", true),
            ("ssh: connect to host a port 22: Connection refused", false),
            ("me@a: Permission denied (publickey).", true),
            ("Received disconnect from ::1 port 22:2: Too many authentication failures", true),
            (lost_hop, false),
        ] {
            let (log, _) = parse(&format!(
                "debug1: Reading\r\nWarning: Permanently added 'a'\r\n{cause}\r\n{lost_hop}\r\n\
                 Connection closed by UNKNOWN port 65535\r\n"
            ));
            assert_eq!((&*log.failure_reason(), log.failure_is_permanent()), (cause, is_permanent));
        }
    }
}
