//! One Telnet connection, without I/O. Bytes and time go in through `handle_*`; bytes and notices come out
//! through `poll_*` and `output`. The parts own the state, and this file only passes events between them.

mod context;
mod inbound;
mod keyboard;
mod options;
mod outbound;
mod trace;

#[cfg(test)]
mod tests;

pub use context::{PassthroughKind, SessionNotice, TerminalInfo};
pub use inbound::SessionOutput;
pub use keyboard::{InputRequest, PasteDetector};
pub use options::ControlRequest;

use crate::clock::{ClockMode, TimeBase};
use crate::protocol::{NegotiationVerb, Opt, OptionSide};
use crate::settings::Settings;
use crate::text::CR;
use crate::text::codec::Encoding;
use context::SessionContext;
use inbound::Inbound;
use keyboard::{InputContext, Keyboard};
use options::{TelnetOptions, TextKind, report};
use outbound::{Outbound, OutgoingText};
use std::time::{Duration, Instant};

/// The state of one connection: its options, the data in both directions, and the user's keys.
pub struct Session {
    cx: SessionContext,
    options: TelnetOptions,
    inbound: Inbound,
    outbound: Outbound,
    keyboard: Keyboard,
    connected_at: Instant,
}

impl Session {
    /// `negotiate` says that the peer is known to be a Telnet server, so we may speak first.
    pub fn new(settings: &Settings, terminal: TerminalInfo, negotiate: bool, now: Instant) -> Self {
        let mut session = Self {
            cx: SessionContext::new(settings.clone(), terminal, now),
            options: TelnetOptions::new(now),
            inbound: Inbound::new(terminal, now),
            outbound: Outbound::new(now),
            keyboard: Keyboard::default(),
            connected_at: now,
        };
        let sets_port = session.options.open(negotiate, &session.cx);
        session.apply_settings(&Settings::default());
        session.queue_requests(sets_port.then_some(ControlRequest::AwaitSerialSetup));
        session
    }

    /// Adopts changed settings, telling the server of those that concern it.
    pub fn configure(&mut self, settings: &Settings) {
        let before = std::mem::replace(&mut self.cx.settings, settings.clone());
        self.apply_settings(&before);
        let requests = options::requests_for_new_settings(&before, &mut self.options, &self.cx);
        self.queue_requests(requests);
    }

    fn apply_settings(&mut self, before: &Settings) {
        let settings = &self.cx.settings;
        self.cx.trace.enabled = settings.tracing;
        if before.encoding != settings.encoding {
            self.outbound.set_encoding(settings.encoding);
        }
        self.inbound.display.configure(before, settings);
        self.options.update_mode(&self.cx);
    }

    fn queue_requests(&mut self, requests: impl IntoIterator<Item = ControlRequest>) {
        for request in requests {
            self.outbound.push_request(request);
        }
        self.finish_event();
    }

    /// Runs after every event: sends what no longer has to wait, and applies any change of mode.
    fn finish_event(&mut self) {
        self.outbound.release(&mut self.options, &mut self.cx);
        self.apply_option_changes();
    }

    /// Sends the replies that negotiation produced, and tells the keyboard and the display of a new mode.
    fn apply_option_changes(&mut self) {
        self.outbound.send_replies(&mut self.options, &mut self.cx);
        if self.options.take_mode_change() {
            self.with_keyboard(Keyboard::apply_mode);
            self.inbound.display.set_mode(self.options.mode().presentation, self.options.mode().draw_options);
        }
        self.inbound.apply_flush_state(&self.options);
    }

    fn with_keyboard<T>(&mut self, action: impl FnOnce(&mut Keyboard, &mut InputContext) -> T) -> T {
        let Self { cx, options, inbound, outbound, keyboard, .. } = self;
        action(keyboard, &mut InputContext { display: &mut inbound.display, outbound, options, cx })
    }

    pub fn handle_resize(&mut self, size: (u16, u16)) {
        if std::mem::replace(&mut self.cx.terminal.size, size) != size {
            self.options.resize(&self.cx);
            self.finish_event();
        }
    }

    pub fn set_time(&mut self, now: Instant) {
        self.cx.clock.advance(now);
        self.inbound.display.set_time(now.saturating_duration_since(self.connected_at));
    }

    /// The time of day for the timestamps of what is received next.
    pub fn set_time_of_day(&mut self, since_local_midnight: Duration) {
        self.inbound.display.set_time_of_day(since_local_midnight);
    }

    /// Says which timers run from now on, where "now" is the last `set_time`.
    pub fn set_clock_mode(&mut self, mode: ClockMode) {
        self.cx.clock.mode = mode;
    }

    /// When `handle_timeout` is next due.
    pub fn poll_deadline(&self) -> Option<Instant> {
        let inbound = self.inbound.deadline(&self.options, &self.cx);
        [inbound, self.outbound.deadline(&self.options, &self.cx), self.keyboard.deadline()]
            .into_iter()
            .flatten()
            .min()
    }

    pub fn handle_timeout(&mut self) {
        self.with_keyboard(Keyboard::handle_timeout);
        self.inbound.handle_timeout(&mut self.options, &mut self.cx);
        self.outbound.handle_timeout(&mut self.options, &mut self.cx);
        self.finish_event();
    }

    /// Takes bytes from the server; returns how many. It stops early while replies are backed up.
    pub fn handle_received(&mut self, bytes: &[u8]) -> usize {
        let mut input = bytes;
        while let Some(message) = self.inbound.next_message(&mut input, &self.options, &mut self.cx) {
            self.options.receive(message, &mut self.cx);
            self.apply_option_changes();
            if self.has_reply_backlog() {
                break;
            }
        }
        let taken = bytes.len() - input.len();
        self.inbound.end_read(&bytes[..taken], &mut self.cx);
        // The send queue is released only after the whole read, so that queued text is encoded for the final options.
        self.finish_event();
        taken
    }

    /// Says whether TCP's urgent octet lies beyond the bytes about to be received: a Synch (RFC 854).
    pub fn handle_urgent(&mut self, ahead: bool) {
        self.options.flush.set_urgent(ahead && !self.cx.settings.raw, self.cx.clock.now(TimeBase::Reading));
        self.apply_option_changes();
    }

    /// Handles the user's input up to the first key that asks something of the program, such as the escape
    /// character. Returns how many bytes it took, and that request.
    pub fn handle_input(&mut self, input: &[u8]) -> (usize, Option<InputRequest>) {
        let outcome = self.with_keyboard(|keyboard, line| keyboard.handle_input(input, line));
        self.finish_event();
        outcome
    }

    pub fn handle_input_end(&mut self) {
        self.with_keyboard(Keyboard::handle_input_end);
    }

    /// Queues a request behind the text already sent. Fails at once if the request is known to be impossible;
    /// a later failure comes from `poll_failures`.
    pub fn submit(&mut self, request: ControlRequest) -> Result<(), String> {
        request.check(&self.options, self.outbound.has_queue())?;
        self.queue_requests([request]);
        Ok(())
    }

    /// Turns local echo on or off, and asks a Telnet server for the opposite.
    pub fn request_local_echo(&mut self, on: bool) {
        self.options.override_echo(on, &self.cx);
        let telnet = self.speaks_telnet() && !self.cx.settings.raw;
        self.queue_requests(
            telnet.then_some(ControlRequest::Negotiate(
                NegotiationVerb::new(OptionSide::Remote, !on),
                Opt::ECHO,
            )),
        );
    }

    pub fn request_local_flow(&mut self, on: bool) {
        self.options.override_flow(on, &self.cx);
        self.finish_event();
    }

    fn send(&mut self, bytes: &[u8], form: TextKind, secret: bool) {
        self.outbound.send_text(OutgoingText { bytes, form, secret }, &mut self.options, &mut self.cx);
    }

    /// Sends text as redirected input is sent; it cannot act as the escape character.
    pub fn send_text(&mut self, text: &[u8], secret: bool) {
        self.send(text, TextKind::Text, secret);
    }

    /// Like `send_text`, for a complete text: a final CR is sent without waiting for a possible LF.
    pub fn send_string(&mut self, text: &[u8], secret: bool) {
        self.send_text(text, secret);
        self.finish_text();
    }

    /// Sends the final CR or half character that `send_text` held back in case more text followed.
    pub fn finish_text(&mut self) {
        self.outbound.finish_text(&mut self.options, &mut self.cx);
    }

    /// Sends the line end of an edited line: normally CR LF.
    pub fn send_line_end(&mut self) {
        self.send(&[CR], TextKind::Line, false);
    }

    /// Sends what the Enter key sends in the present mode.
    pub fn send_enter(&mut self) {
        self.send(&[CR], TextKind::Enter, false);
    }

    /// Sends only the CR or only the LF of Enter. Where Enter may not be split, the CR stands for all of it.
    pub fn send_half_enter(&mut self, half: u8) {
        if options::may_split_enter(&self.options, &self.cx.settings) {
            self.send(&[half], TextKind::HalfEnter, false);
        } else if half == CR {
            self.send_enter();
        }
    }

    /// Empties the send queue and ends a serial break; returns how many bytes were dropped.
    pub fn cancel_queued(&mut self) -> usize {
        let dropped = self.outbound.cancel(&mut self.options, &mut self.cx);
        self.finish_event();
        dropped
    }

    /// Until `end_passthrough`, received data goes to `output().passthrough` and nowhere else.
    pub fn start_passthrough(&mut self, kind: PassthroughKind) {
        self.end_passthrough(&[]);
        self.finish_text();
        self.inbound.start_passthrough(kind);
        if kind == PassthroughKind::Transfer {
            self.queue_requests([ControlRequest::BeginTransfer, ControlRequest::AwaitBinary]);
        }
    }

    /// Sends a transfer's or a program's bytes, with only the escaping that Telnet itself requires.
    pub fn send_passthrough(&mut self, bytes: &[u8]) {
        self.send(
            bytes,
            TextKind::Passthrough(self.inbound.passthrough_kind().unwrap_or(PassthroughKind::Program)),
            false,
        );
    }

    /// Returns to normal. `unread`, and what is still in `output().passthrough`, is shown as though it had
    /// just arrived.
    pub fn end_passthrough(&mut self, unread: &[u8]) {
        match self.inbound.passthrough_kind() {
            Some(PassthroughKind::Transfer) => self.queue_requests([ControlRequest::EndTransfer]),
            Some(PassthroughKind::Program) => self.finish_text(),
            None => {}
        }
        self.inbound.end_passthrough(unread);
    }

    /// The next bytes for the socket, and whether they are TCP urgent data.
    pub fn poll_transmit(&self) -> Option<(&[u8], bool)> {
        self.outbound.outbox().next()
    }

    pub fn handle_transmitted(&mut self, count: usize) {
        self.outbound.handle_transmitted(count, &self.cx.clock);
    }

    /// Gives up on the socket: what is queued for it, now or later, is counted and dropped.
    pub fn handle_write_failure(&mut self) {
        self.outbound.fail();
    }

    /// How much of the user's input has not reached the server, if the transport holds `in_flight` bytes.
    pub fn undelivered(&self, in_flight: usize) -> usize {
        self.outbound.queued() + self.outbound.outbox().undelivered(in_flight)
    }

    /// How many bytes of the user's text and commands have not been written to the socket yet.
    pub fn backlog(&self) -> usize {
        self.undelivered(0)
    }

    /// Whether the send queue holds anything, a break is under way, or a STATUS report is awaited.
    pub fn has_pending_work(&self) -> bool {
        self.outbound.has_pending_work(&self.options)
    }

    /// The server has asked us to send nothing until it says RESUME (RFC 2217).
    pub fn is_suspended_by_server(&self) -> bool {
        self.options.negotiated.serial.suspended
    }

    /// Whether a serial break has begun and must still be ended.
    pub fn is_sending_break(&self) -> bool {
        self.outbound.is_sending_break()
    }

    /// The server has not read the replies that it asked for, so no more of its requests are taken.
    pub fn has_reply_backlog(&self) -> bool {
        self.outbound.outbox().has_reply_backlog()
    }

    /// Output is being thrown away, so it can be read even while the screen is behind.
    pub fn is_discarding(&self) -> bool {
        self.inbound.is_discarding(&self.options)
    }

    /// The user has stopped output with XOFF.
    pub fn is_output_stopped(&self) -> bool {
        self.keyboard.is_output_stopped()
    }

    /// The server has sent a Telnet command.
    pub fn speaks_telnet(&self) -> bool {
        self.options.speaks_telnet()
    }

    /// Whether the server has negotiated exactly as BusyBox's telnetd does. That server drops some bytes that
    /// transfers need, even in what should be binary data.
    pub fn server_is_busybox(&self) -> bool {
        self.options.fingerprint.is_busybox()
    }

    /// The server's character set, if `--encoding` names one.
    pub fn encoding(&self) -> Option<Encoding> {
        self.cx.settings.encoding
    }

    /// The width at which the server believes that lines wrap, if NAWS has told it one.
    pub fn announced_width(&self) -> Option<u16> {
        let (columns, _) = self.cx.terminal.size;
        (columns > 0 && self.options.negotiated.is_on(OptionSide::Local, Opt::NAWS)).then_some(columns)
    }

    /// Whether the option is on, or will be if the server agrees to what we asked.
    pub fn is_wanted(&self, side: OptionSide, option: Opt) -> bool {
        self.options.negotiated.is_wanted(side, option)
    }

    /// Whether outgoing data is treated as text: BINARY is neither on nor requested, and `raw` is off.
    pub fn is_plain_text(&self) -> bool {
        !self.cx.settings.binary_out && !self.options.is_binary(OptionSide::Local, &self.cx.settings)
    }

    /// When the server last sent data or negotiated. Keep-alives do not count.
    pub fn last_received(&self) -> Instant {
        self.inbound.last_received().max(self.options.negotiated.last_agreement)
    }

    /// The buffers of received data, for the caller to drain.
    pub fn output(&mut self) -> &mut SessionOutput {
        self.inbound.display.output()
    }

    pub fn poll_notices(&mut self) -> Vec<SessionNotice> {
        std::mem::take(&mut self.cx.notices)
    }

    /// A message for each command whose option the server refused or left unanswered.
    pub fn poll_failures(&mut self) -> Vec<String> {
        std::mem::take(&mut self.cx.failures)
    }

    /// Takes the trace lines written since the last call.
    pub fn poll_trace(&mut self) -> String {
        self.cx.trace.take()
    }

    /// Keeps these values out of traces.
    pub fn set_secrets(&mut self, secrets: &[Vec<u8>]) {
        self.cx.trace.secrets = secrets.to_vec();
    }

    /// The lines of `status` that the classic client also prints.
    pub fn describe_mode(&self) -> Vec<String> {
        report::mode(&self.options, &self.cx.settings)
    }

    /// The further lines of `status`: options, serial port, encoding and queue.
    pub fn describe_options(&self) -> Vec<String> {
        report::options(
            &self.options,
            &self.cx.settings,
            self.outbound.queued_on_the_wire(&self.options, &self.cx),
        )
    }

    /// The settings for `display`, with negotiated values in place of the configured ones.
    pub fn settings_in_force(&self) -> Settings {
        report::settings(&self.options, &self.cx.settings)
    }

    pub fn load_history(&mut self, lines: Vec<Vec<u8>>) {
        self.inbound.display.with_editor(|editor, _| editor.load_history(lines));
    }

    /// The lines that have joined the editor's history since the last call, oldest first.
    pub fn poll_history(&mut self) -> Vec<Vec<u8>> {
        self.inbound.display.with_editor(|editor, _| editor.poll_history())
    }

    /// Shows the client's own lines among the server's output, above the line being typed.
    pub fn show_message(&mut self, text: &str) {
        self.inbound.display.show_message(text, self.options.mode().edit);
    }

    /// Stops drawing and moves to a fresh line, so that the prompt or another program can use the terminal.
    pub fn leave_screen(&mut self) {
        self.keyboard.restart_output();
        self.inbound.display.suspend();
    }

    /// Draws the half-typed line again after `leave_screen`.
    pub fn return_to_screen(&mut self) {
        self.inbound.display.resume();
    }

    /// Switches off the terminal modes that the server has set, such as the alternate screen and mouse reports,
    /// before the user's shell gets the terminal. Until `restore_screen_modes`, new ones are undone at once.
    pub fn undo_screen_modes(&mut self) {
        self.inbound.display.undo_modes();
    }

    /// Sets the server's terminal modes again, if they were undone.
    pub fn restore_screen_modes(&mut self) {
        self.inbound.display.restore_modes();
    }

    /// Ends a break, writes what was held back, and undoes the terminal modes that the server left on.
    pub fn finish(&mut self) {
        self.keyboard.restart_output();
        self.outbound.end_break(&mut self.options, &mut self.cx);
        self.inbound.finish(&self.options, &self.cx);
    }
}
