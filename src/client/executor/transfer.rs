//! `upload` and `download`: joins a transfer to the session, the files and the progress bar.

use crate::client::connection::Connection;
use crate::client::context::ClientContext;
use crate::client::event::Effect;
use crate::clock::TimeBase;
use crate::session::{PassthroughKind, Session};
use crate::transfer::{CANCEL, Transfer};

/// No more of a file is encoded while this much waits for the server.
const MAX_BACKLOG: usize = 128 * 1024;
/// The progress bar's width where the terminal reports none.
const DEFAULT_COLUMNS: usize = 80;

/// A running transfer, which has the connection's data until it ends.
pub struct ActiveTransfer {
    pub transfer: Box<Transfer>,
    buffer: Vec<u8>,
    /// How many columns of the bar are on the screen.
    bar_width: usize,
    has_seen_close: bool,
}

impl ActiveTransfer {
    pub fn start(session: &mut Session, mut transfer: Transfer) -> Self {
        if let Some(encoding) = session.encoding() {
            transfer.set_name_encoding(encoding);
        }
        session.start_passthrough(PassthroughKind::Transfer);
        Self { transfer: Box::new(transfer), buffer: Vec::new(), bar_width: 0, has_seen_close: false }
    }

    /// Moves data between the session and the transfer. Returns how the transfer ended, once it has, with the
    /// text that followed it.
    pub fn advance(
        &mut self,
        cx: &mut ClientContext,
        connection: &mut Connection,
        columns: u16,
    ) -> Option<(Result<(), String>, Vec<u8>)> {
        let (transfer, now) = (&mut self.transfer, cx.clock.now(TimeBase::Reading));
        // The server's opening may arrive after the transfer has started.
        transfer.set_server_is_busybox(connection.session.server_is_busybox());
        let received = &mut connection.session.output().passthrough;
        if !received.is_empty() {
            transfer.handle_received(received, now);
            received.clear();
        }
        if connection.has_ended() && !std::mem::replace(&mut self.has_seen_close, true) {
            transfer.handle_closed();
        }
        transfer.handle_backlog(connection.undelivered(), now);
        transfer.handle_timeout(now);
        if connection.session.backlog() < MAX_BACKLOG || self.has_seen_close {
            transfer.poll_transmit(&mut self.buffer, now);
        }
        if !self.buffer.is_empty() {
            connection.session.send_passthrough(&self.buffer);
            connection.ending.note_request(cx.now());
            self.buffer.clear();
            transfer.handle_backlog(connection.undelivered(), now);
        }
        while let Some(request) = transfer.poll_request() {
            cx.request(Effect::Store(request));
        }
        if let Some(bar) = transfer.progress(if columns == 0 { DEFAULT_COLUMNS } else { columns.into() }, now)
        {
            self.draw(cx, &bar);
        }
        let outcome = self.transfer.poll_outcome()?;
        self.report(cx, &outcome);
        Some((outcome.map(drop), self.transfer.take_unread()))
    }

    /// Draws `bar` over the last one. It erases with spaces, which work on any terminal.
    fn draw(&mut self, cx: &mut ClientContext, bar: &str) {
        let width = unicode_width::UnicodeWidthStr::width(bar);
        let padding = " ".repeat(std::mem::replace(&mut self.bar_width, width).saturating_sub(width));
        if !cx.settings.quiet && (width > 0 || !padding.is_empty()) {
            cx.output.show_progress(&format!("\r{bar}{padding}{}", if width == 0 { "\r" } else { "" }));
        }
    }

    fn report(&mut self, cx: &mut ClientContext, outcome: &Result<String, String>) {
        self.draw(cx, "");
        while let Some(warning) = self.transfer.poll_warning() {
            cx.warn(&warning);
        }
        match outcome {
            Ok(summary) if cx.is_interactive() => cx.print_reply(summary),
            Ok(summary) if !cx.settings.quiet => cx.output.write_stderr_lines(summary),
            _ => {}
        }
    }

    /// Cancels the transfer for Ctrl-C. It ends when the peer has stopped.
    pub fn interrupt(&mut self, cx: &ClientContext, session: &mut Session) {
        session.cancel_queued();
        self.transfer.cancel(cx.clock.now(TimeBase::Reading));
    }

    /// Ends the transfer at once. The peer is sent a cancel, or it would go on for minutes.
    pub fn abandon(mut self, cx: &mut ClientContext, session: Option<&mut Session>) {
        self.draw(cx, "");
        cx.request(Effect::ClearStore);
        if let Some(session) = session {
            session.cancel_queued();
            session.send_passthrough(CANCEL);
            // The server's text is shown, since it may explain why the transfer never began.
            self.transfer.handle_closed();
            session.end_passthrough(&self.transfer.take_unread());
        }
    }
}
