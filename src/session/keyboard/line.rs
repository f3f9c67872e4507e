//! The parts that input acts on, borrowed for one event, and how the edited line leaves through them.

use crate::editor::{Edit, Editor, Ending};
use crate::protocol::OptionSide;
use crate::protocol::linemode::slc::SlcFunction;
use crate::session::context::SessionContext;
use crate::session::inbound::SessionDisplay;
use crate::session::options::{ControlRequest, SessionMode, TelnetOptions, TextKind};
use crate::session::outbound::{Outbound, OutgoingText};
use crate::text::CR;

pub struct InputContext<'a> {
    pub display: &'a mut SessionDisplay,
    pub outbound: &'a mut Outbound,
    pub options: &'a mut TelnetOptions,
    pub cx: &'a mut SessionContext,
}

/// The editing that a special character stands for, if any.
pub fn edit_for_function(function: SlcFunction) -> Option<Edit> {
    Some(match function {
        SlcFunction::Ec => Edit::Erase,
        SlcFunction::El => Edit::KillLine,
        SlcFunction::Ew => Edit::EraseWord,
        SlcFunction::Rp => Edit::Reprint,
        SlcFunction::Mcl => Edit::Left,
        SlcFunction::Mcr => Edit::Right,
        SlcFunction::Mcwl => Edit::WordLeft,
        SlcFunction::Mcwr => Edit::WordRight,
        SlcFunction::Mcbol => Edit::Home,
        SlcFunction::Mceol => Edit::End,
        SlcFunction::Insrt => Edit::Overstrike(Some(false)),
        SlcFunction::Over => Edit::Overstrike(Some(true)),
        SlcFunction::Ecr => Edit::Delete,
        SlcFunction::Ewr => Edit::KillWordRight,
        SlcFunction::Ebol => Edit::KillToStart,
        SlcFunction::Eeol => Edit::KillToEnd,
        _ => return None,
    })
}

impl InputContext<'_> {
    pub fn mode(&self) -> &SessionMode {
        self.options.mode()
    }

    pub fn editor(&self) -> &Editor {
        self.display.editor()
    }

    pub fn has_linemode(&self) -> bool {
        self.options.negotiated.linemode.is_some()
    }

    pub fn is_forwarding_key(&self, key: u8) -> bool {
        let binary = self.options.is_binary(OptionSide::Local, &self.cx.settings);
        self.options.negotiated.linemode.as_ref().is_some_and(|linemode| linemode.forwards(key, binary))
            || [SlcFunction::Forw1, SlcFunction::Forw2]
                .iter()
                .any(|&function| self.mode().keys[function] == Some(key))
    }

    pub fn edit(&mut self, edit: Edit) {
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

    pub fn queue_request(&mut self, order: ControlRequest) {
        self.outbound.push_request(order);
        self.outbound.release(self.options, self.cx);
    }

    /// Drops what waits and ends a break, and says so; returns whether there was either.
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
        self.forward_line(Ending::Entered);
        if self.mode().echo || !self.mode().server_echoes {
            self.display.new_line();
        }
    }

    /// Sends the edited line, and its end if it was entered.
    pub fn forward_line(&mut self, ending: Ending) {
        if ending == Ending::Entered || !self.editor().is_empty() {
            let line = self.display.take_line(ending);
            // Any CR here was typed after LNEXT, and is no line end.
            self.send(
                &line.text,
                if line.text.contains(&CR) { TextKind::Literal } else { TextKind::Line },
                line.secret,
            );
            if ending == Ending::Entered {
                self.send(&[CR], TextKind::Line, false);
            }
        }
    }

    /// Abandons the edited line, which stays on the screen.
    pub fn discard_line(&mut self) {
        self.display.take_line(Ending::Kept);
    }
}
