//! One connection's state. Bytes and time go in through `handle_*`; bytes and notices come out through
//! `poll_*` and `output`. It does no I/O and reads no clock.

mod control;
mod display;
mod escape;
mod keyboard;
mod mode;
mod options;
mod outbox;
mod pacer;
mod receive;
mod redirected;
mod report;
mod screen_modes;
mod sender;
mod serial;
mod trace;
mod trap;

#[cfg(test)]
mod tests;

pub use display::Output;
pub use escape::Request;

use crate::protocol::flow::FlowControl;
use crate::protocol::linemode::Linemode;
use crate::protocol::terminal::TypeCycle;
use crate::protocol::timing_mark::Flush;
use crate::protocol::{Command, Decoder, Message, Negotiator, Opt, Side, Verb};
use crate::settings::Settings;
use std::time::Instant;

/// What the session's standard input and output are.
#[derive(Clone, Copy, Debug, Default)]
pub struct Surroundings {
    /// Input comes from a terminal in raw mode.
    pub keyboard: bool,
    /// Output goes to a terminal.
    pub screen: bool,
    /// The terminal takes escape sequences.
    pub ansi: bool,
    /// The terminal is known to wrap its rows anew when its width changes.
    pub reflows: bool,
    /// Columns and rows; zero if unknown.
    pub size: (u16, u16),
    /// Output and input speed.
    pub speed: (u32, u32),
}

/// Something to tell the user.
#[derive(Debug, PartialEq)]
pub enum Notice {
    Info(String),
    Warning(String),
}

pub struct Session {
    settings: Settings,
    surroundings: Surroundings,
    now: Instant,
    notices: Vec<Notice>,

    decoder: Decoder,
    options: Negotiator,
    /// The server has sent a Telnet command.
    speaks_telnet: bool,
    binary_requested: bool,
    /// Requests about extended options, waiting for EXOPL to be agreed.
    extended_requests: Vec<(Verb, Opt)>,
    linemode: Option<Linemode>,
    flow: FlowControl,
    terminal_types: TypeCycle,
    serial: serial::Serial,
    /// The user has asked for STATUS, and until when we wait before saying that no answer came.
    status_asked: bool,
    status_due: Option<Instant>,

    flush: Flush,
    discarded: usize,
    warned_oversized: bool,
    last_heard: Instant,
    last_sent: Instant,

    wishes: mode::Wishes,
    mode: mode::InputMode,
    escape: escape::Escape,
    keyboard: keyboard::Keyboard,
    sender: sender::Sender,
    display: display::Display,
    trace: trace::Trace,
}

impl Session {
    /// `negotiate` says that the peer is known to be a Telnet server, so we may speak first.
    pub fn new(settings: &Settings, surroundings: Surroundings, negotiate: bool, now: Instant) -> Self {
        let mut session = Self {
            settings: Settings::default(),
            surroundings,
            now,
            notices: Vec::new(),
            decoder: Decoder::default(),
            options: Negotiator::default(),
            speaks_telnet: false,
            binary_requested: false,
            extended_requests: Vec::new(),
            linemode: None,
            flow: FlowControl::default(),
            terminal_types: TypeCycle::default(),
            serial: serial::Serial::default(),
            status_asked: false,
            status_due: None,
            flush: Flush::default(),
            discarded: 0,
            warned_oversized: false,
            last_heard: now,
            last_sent: now,
            wishes: mode::Wishes::default(),
            mode: mode::InputMode::default(),
            escape: escape::Escape::default(),
            keyboard: keyboard::Keyboard::default(),
            sender: sender::Sender::default(),
            display: display::Display::new(surroundings),
            trace: trace::Trace::default(),
        };
        session.configure(settings);
        if negotiate && !settings.raw {
            session.open_negotiation();
        }
        session
    }

    /// Adopts changed settings, telling the server of those that concern it.
    pub fn configure(&mut self, settings: &Settings) {
        let before = std::mem::replace(&mut self.settings, settings.clone());
        self.trace.what = settings.tracing;
        self.sender.pacer.set_delays(settings.char_delay.0, settings.line_delay.0);
        if before.encoding != settings.encoding {
            self.sender.set_encoding(settings.encoding);
            self.display.set_encoding(settings.encoding);
        }
        if before.local_echo != settings.local_echo {
            self.wishes.echo = None;
        }
        let changed_keys = self.linemode.as_mut().and_then(|linemode| linemode.slc.set_local(settings.keys));
        self.send_some(changed_keys);
        if let Some(port) = settings.serial.filter(|_| before.serial != settings.serial && !settings.raw) {
            self.change_port(port.settings());
        }
        self.update_mode();
    }

    pub fn handle_resize(&mut self, size: (u16, u16)) {
        if std::mem::replace(&mut self.surroundings.size, size) != size {
            self.send_window_size();
            self.update_mode();
        }
    }

    pub fn set_time(&mut self, now: Instant) {
        self.now = now;
    }

    /// When `handle_timeout` is next due.
    pub fn poll_deadline(&self) -> Option<Instant> {
        let deadlines = [
            self.flush.deadline(),
            self.status_due,
            self.serial.deadline(),
            self.sender.deadline(),
            self.keepalive_due(),
        ];
        deadlines.into_iter().flatten().min()
    }

    pub fn handle_timeout(&mut self) {
        if self.flush.expire(self.now) && self.discarded > 0 {
            let count = std::mem::take(&mut self.discarded);
            self.warn(format!("the server never marked the end of a flush; {count} bytes were discarded"));
        }
        if self.status_due.take_if(|due| *due <= self.now).is_some() {
            self.inform("Remote side did not answer the STATUS request".into());
        }
        if self.keepalive_due().is_some_and(|due| due <= self.now) {
            self.last_sent = self.now;
            self.send(Message::Command(Command::Nop));
        }
        self.serial_timeout();
        self.sender.release(self.now);
    }

    fn keepalive_due(&self) -> Option<Instant> {
        let idle = self.speaks_telnet && !self.settings.raw && self.sender.outbox.is_empty();
        let interval = self.settings.keepalive?.nonzero()?;
        idle.then(|| self.last_sent + interval)
    }

    /// The next bytes for the socket, and whether they are TCP urgent data.
    pub fn poll_transmit(&self) -> Option<(&[u8], bool)> {
        self.sender.outbox.next()
    }

    pub fn handle_transmitted(&mut self, count: usize) {
        self.sender.outbox.consume(count);
        self.last_sent = self.now;
    }

    /// How much of the user's input has not reached the server, if the transport holds `in_flight` bytes.
    pub fn undelivered(&self, in_flight: usize) -> usize {
        self.sender.undelivered(in_flight)
    }

    /// Input that waits here, for the socket or for its pace.
    pub fn backlog(&self) -> usize {
        self.sender.undelivered(0)
    }

    /// Input that waits for its pace.
    pub fn paced_backlog(&self) -> usize {
        self.sender.pacer.queue.len()
    }

    /// Gives up on the socket: what is queued for it, now or later, is counted and dropped.
    pub fn handle_write_failure(&mut self) {
        self.sender.outbox.fail();
    }

    /// The server has not read the replies that it asked for, so no more of its requests are taken.
    pub fn is_saturated(&self) -> bool {
        self.sender.outbox.is_saturated()
    }

    /// Output is being thrown away, so it can be read even while the screen is behind.
    pub fn is_discarding(&self) -> bool {
        self.flush.is_discarding()
    }

    /// The user has stopped output with XOFF.
    pub fn is_output_stopped(&self) -> bool {
        self.keyboard.stopped
    }

    /// An answer or a timed action is outstanding, which should hold a redirected session open.
    pub fn is_expecting(&self) -> bool {
        self.status_due.is_some() || self.serial.deadline().is_some()
    }

    /// When the server last sent data or negotiated. Keep-alives do not count.
    pub fn last_heard(&self) -> Instant {
        self.last_heard
    }

    pub fn output(&mut self) -> &mut Output {
        self.display.output()
    }

    pub fn poll_notices(&mut self) -> Vec<Notice> {
        std::mem::take(&mut self.notices)
    }

    pub fn poll_trace(&mut self) -> String {
        self.trace.take()
    }

    /// Keeps these values out of traces.
    pub fn hide(&mut self, secrets: &[Vec<u8>]) {
        self.trace.secrets = secrets.to_vec();
    }

    /// Puts our own lines among the server's output.
    pub fn show(&mut self, text: &str) {
        self.display.notice(text, self.mode.edit);
    }

    /// Gives the terminal to the prompt or another program.
    pub fn leave_screen(&mut self) {
        self.keyboard.stopped = false;
        self.display.leave();
    }

    pub fn return_to_screen(&mut self) {
        self.display.edit(|editor, out| editor.resume(false, out));
    }

    /// Writes what was held back, and undoes the terminal modes that the server left on.
    pub fn finish(&mut self) {
        self.keyboard.stopped = false;
        self.finish_receiving();
        self.display.finish();
    }

    fn send(&mut self, message: Message) {
        self.sender.message(&message, &mut self.trace);
    }

    fn send_some(&mut self, message: Option<Message>) {
        if let Some(message) = message {
            self.send(message);
        }
    }

    fn is_on(&self, side: Side, option: Opt) -> bool {
        self.options.is_on(side, option)
    }

    fn inform(&mut self, text: String) {
        self.notices.push(Notice::Info(text));
    }

    fn warn(&mut self, text: String) {
        self.notices.push(Notice::Warning(text));
    }
}
