//! What a key can act on, and the actions that take the edited line to the server.

use crate::editor::{EditAction, LineDisposition, LineEditor};
use crate::protocol::OptionSide;
use crate::protocol::linemode::slc::SlcFunction;
use crate::session::context::SessionContext;
use crate::session::inbound::SessionDisplay;
use crate::session::options::{ControlRequest, SessionMode, TelnetOptions, TextKind};
use crate::session::outbound::{Outbound, OutgoingText};
use crate::text::CR;

/// The parts of the session that the keyboard borrows while it handles one read.
pub struct InputContext<'a> {
    pub display: &'a mut SessionDisplay,
    pub outbound: &'a mut Outbound,
    pub options: &'a mut TelnetOptions,
    pub cx: &'a mut SessionContext,
}

/// The editing that a special character stands for, if any.
pub fn edit_for_function(function: SlcFunction) -> Option<EditAction> {
    Some(match function {
        SlcFunction::Ec => EditAction::Erase,
        SlcFunction::El => EditAction::KillLine,
        SlcFunction::Ew => EditAction::EraseWord,
        SlcFunction::Rp => EditAction::Reprint,
        SlcFunction::Mcl => EditAction::Left,
        SlcFunction::Mcr => EditAction::Right,
        SlcFunction::Mcwl => EditAction::WordLeft,
        SlcFunction::Mcwr => EditAction::WordRight,
        SlcFunction::Mcbol => EditAction::Home,
        SlcFunction::Mceol => EditAction::End,
        SlcFunction::Insrt => EditAction::Overstrike(Some(false)),
        SlcFunction::Over => EditAction::Overstrike(Some(true)),
        SlcFunction::Ecr => EditAction::Delete,
        SlcFunction::Ewr => EditAction::KillWordRight,
        SlcFunction::Ebol => EditAction::KillToStart,
        SlcFunction::Eeol => EditAction::KillToEnd,
        _ => return None,
    })
}

impl InputContext<'_> {
    pub fn mode(&self) -> &SessionMode {
        self.options.mode()
    }

    pub fn editor(&self) -> &LineEditor {
        self.display.editor()
    }

    /// Whether a line is being edited with echo off, as a password is.
    pub fn is_typing_hidden(&self) -> bool {
        self.mode().edit && !self.mode().echo
    }

    pub fn has_linemode(&self) -> bool {
        self.options.negotiated.linemode.is_some()
    }

    /// Whether `key` sends the line at once: FORW1, FORW2 or a key in LINEMODE's forward mask.
    pub fn is_forwarding_key(&self, key: u8) -> bool {
        let binary = self.options.is_binary(OptionSide::Local, &self.cx.settings);
        self.options.negotiated.linemode.as_ref().is_some_and(|linemode| linemode.forwards(key, binary))
            || [SlcFunction::Forw1, SlcFunction::Forw2]
                .iter()
                .any(|&function| self.mode().keys[function] == Some(key))
    }

    pub fn edit(&mut self, edit: EditAction) {
        self.display.with_editor(|editor, out| editor.edit(edit, out));
    }

    pub fn show_message(&mut self, text: &str) {
        self.display.show_message(text, self.options.mode().edit);
    }

    pub fn send(&mut self, bytes: &[u8], form: TextKind, secret: bool) {
        self.outbound.send_text(OutgoingText { bytes, form, secret }, self.options, self.cx);
    }

    pub fn finish_text(&mut self) {
        self.outbound.finish_text(self.options, self.cx);
    }

    pub fn queue_request(&mut self, request: ControlRequest) {
        self.outbound.push_request(request);
        self.outbound.release(self.options, self.cx);
    }

    /// Empties the send queue, ends a serial break and tells the user; returns whether there was anything to
    /// cancel.
    pub fn cancel_queued(&mut self) -> bool {
        let any = self.outbound.queued() > 0 || self.outbound.is_sending_break();
        match any.then(|| self.outbound.cancel(self.options, self.cx)) {
            Some(0) => self.cx.push_info("Cancelled; the break was cut short.".into()),
            Some(dropped) => self.cx.push_info(format!("Cancelled; {dropped} bytes were not sent.")),
            None => {}
        }
        any
    }

    pub fn enter_line(&mut self) {
        self.forward_line(LineDisposition::Entered);
        if self.mode().echo || !self.mode().server_echoes {
            self.display.new_line();
        }
    }

    /// Sends the edited line, and its end if it was entered.
    pub fn forward_line(&mut self, disposition: LineDisposition) {
        if disposition == LineDisposition::Entered || !self.editor().is_empty() {
            let line = self.display.take_line(disposition);
            // Any CR here was typed after LNEXT, and is no line end.
            self.send(
                &line.text,
                if line.text.contains(&CR) { TextKind::Literal } else { TextKind::Line },
                line.secret,
            );
            if disposition == LineDisposition::Entered {
                self.send(&[CR], TextKind::Line, false);
            }
        }
    }

    /// Abandons the edited line, which stays on the screen.
    pub fn discard_line(&mut self) {
        self.display.take_line(LineDisposition::Kept);
    }
}
