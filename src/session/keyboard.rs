//! Routes each key from a terminal. In order of precedence, it is: made literal by LNEXT, the escape
//! character, a special character (SLC), a line end or forwarding character, a built-in editing key, text.

use super::escape::Step;
use super::trace::Direction;
use super::{Request, Session};
use crate::editor::{Edit, Ending};
use crate::protocol::linemode::slc::Function;
use crate::protocol::nvt::{LineEnds, Newline};
use crate::protocol::{Opt, Side};
use crate::settings::{Backspace, DEFAULT_ECHO_KEY};
use crate::text::{BS, CR, DEL, LF, key_name};

/// A line this long is forwarded unfinished (RFC 1116 5.6).
const LINE_LIMIT: usize = 1 << 20;

#[derive(Default)]
pub struct Keyboard {
    /// XOFF has stopped output.
    pub stopped: bool,
    /// Unedited keys that are not sent yet.
    typed: Vec<u8>,
    /// What the last key did, where that changes the meaning of the next.
    pub last: Last,
    pub request: Option<Request>,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Last {
    #[default]
    Other,
    LiteralNext,
    CarriageReturn,
    /// It was an interrupt that could not be sent.
    Interrupt,
}

fn edit_of(function: Function) -> Option<Edit> {
    Some(match function {
        Function::Ec => Edit::Erase,
        Function::El => Edit::KillLine,
        Function::Ew => Edit::EraseWord,
        Function::Rp => Edit::Reprint,
        Function::Mcl => Edit::Left,
        Function::Mcr => Edit::Right,
        Function::Mcwl => Edit::WordLeft,
        Function::Mcwr => Edit::WordRight,
        Function::Mcbol => Edit::Home,
        Function::Mceol => Edit::End,
        Function::Insrt => Edit::Overstrike(Some(false)),
        Function::Over => Edit::Overstrike(Some(true)),
        Function::Ecr => Edit::Delete,
        Function::Ewr => Edit::KillWordRight,
        Function::Ebol => Edit::KillToStart,
        Function::Eeol => Edit::KillToEnd,
        _ => return None,
    })
}

impl Session {
    pub(super) fn handle_keys(&mut self, keys: &[u8]) -> (usize, Option<Request>) {
        // Only an interrupt that comes alone cancels: one inside a paste is part of the paste.
        if self.paced_backlog() > 0 && matches!(keys, &[key] if self.mode.keys[Function::Ip] == Some(key)) {
            let dropped = self.cancel_paced();
            self.inform(format!("Cancelled; {dropped} bytes were not sent."));
            return (1, None);
        }
        let mut hidden = self.mode.edit && !self.mode.echo;
        let mut taken = 0;
        while taken < keys.len() && self.keyboard.request.is_none() {
            self.key(keys[taken]);
            hidden |= self.mode.edit && !self.mode.echo;
            taken += 1;
        }
        self.trace.termdata(Direction::In, &keys[..taken], hidden);
        if !self.mode.buffered {
            self.forward_keys();
        }
        if self.mode.edit {
            self.display.edit(|editor, out| editor.refresh(out));
        }
        (taken, self.keyboard.request.take())
    }

    fn key(&mut self, key: u8) {
        if self.mode.edit {
            let echo = self.mode.echo;
            self.display.edit(|editor, out| editor.set_echo(echo, out));
        }
        let before = std::mem::take(&mut self.keyboard.last);
        if before == Last::LiteralNext {
            self.literal(key);
        } else {
            match self.escape.step(key, &self.settings) {
                Step::Pass => self.route(key, before),
                Step::PassBoth(first) => [first, key].into_iter().for_each(|key| self.route(key, before)),
                Step::Hold => {}
                Step::Request(request) => self.keyboard.request = Some(request),
            }
        }
        if self.display.editor().len().max(self.keyboard.typed.len()) >= LINE_LIMIT {
            self.forward();
        }
    }

    fn route(&mut self, key: u8, before: Last) {
        let keys = self.mode.keys;
        if self.mode.edit && self.display.editor().continues_key(key) {
            return self.display.edit(|editor, out| editor.key(key, out));
        }
        if self.control_flow(key) || keys.functions(key).any(|function| self.special(function, key, before)) {
            return;
        }
        if self.mode.edit { self.edit_key(key, before) } else { self.pass_key(key) }
    }

    fn control_flow(&mut self, key: u8) -> bool {
        let [xon, xoff] = [Function::Xon, Function::Xoff]
            .map(|function| self.mode.flow && self.mode.keys[function] == Some(key));
        if xon || xoff {
            // One key may serve for both.
            self.keyboard.stopped = xoff && !(xon && self.keyboard.stopped);
        } else if self.flow.restart_any && self.is_on(Side::Local, Opt::FLOW_CONTROL) {
            self.keyboard.stopped = false;
        }
        xon || xoff
    }

    /// Performs a special character's function, if the mode has it; returns whether it did.
    fn special(&mut self, function: Function, key: u8, before: Last) -> bool {
        if self.mode.trap && self.trap(function, key, before) {
            return true;
        }
        match function {
            Function::Lnext if self.mode.edit => self.keyboard.last = Last::LiteralNext,
            // The server edits, so it needs this key too; but the next one must not be trapped.
            Function::Lnext if self.mode.trap => {
                self.literal(key);
                self.keyboard.last = Last::LiteralNext;
            }
            _ if !self.mode.edit => return false,
            Function::Eof => self.end_of_file(key),
            // With nothing to reprint, the key is free for its other usual meaning.
            Function::Rp if self.display.editor().is_empty() || self.display.editor().is_searching() => {
                self.edit(Edit::Search);
            }
            _ => match edit_of(function) {
                Some(edit) => self.edit(edit),
                None => return false,
            },
        }
        true
    }

    /// The end-of-file key where it is not trapped: it acts as it does in a terminal driver.
    fn end_of_file(&mut self, key: u8) {
        let editor = self.display.editor();
        if !editor.is_at_end() {
            self.edit(Edit::Delete);
        } else if editor.is_empty() {
            self.send_data(&[key], LineEnds::Unchanged, false);
        } else if self.linemode.is_some() {
            self.literal(key);
        } else {
            self.forward();
        }
    }

    fn edit_key(&mut self, key: u8, before: Last) {
        let erase = self.mode.keys[Function::Ec];
        match key {
            // A pasted CR LF is one line end.
            LF if before == Last::CarriageReturn => {}
            CR | LF => {
                self.enter();
                self.keyboard.last = if key == CR { Last::CarriageReturn } else { Last::Other };
            }
            _ if self.is_forwarding(key) => {
                self.display.edit(|editor, out| editor.edit(Edit::End, out));
                self.literal(key);
                self.forward();
            }
            _ if self.toggles_echo(key) => self.toggle_echo(key),
            // Terminals disagree on what Backspace sends, so both erase unless the server chose a key.
            BS | DEL if matches!(erase, Some(BS | DEL)) && erase == self.settings.keys[Function::Ec] => {
                self.edit(Edit::Erase);
            }
            _ => self.display.edit(|editor, out| editor.key(key, out)),
        }
    }

    /// Ctrl-E is the classic echo key and also End. It hides typing only where a password could start.
    fn toggles_echo(&self, key: u8) -> bool {
        let free = key != DEFAULT_ECHO_KEY || !self.mode.echo || self.display.editor().is_at_new_word();
        self.settings.echo_key == Some(key) && free && self.linemode.is_none() && !self.server_echoes()
    }

    fn toggle_echo(&mut self, key: u8) {
        self.wishes.echo = Some(!self.mode.echo);
        self.update_mode();
        if !self.mode.echo {
            self.show(&format!("(echo is off; {} turns it on again)\n", key_name(Some(key))));
        }
    }

    fn pass_key(&mut self, key: u8) {
        self.literal(match (key, self.settings.backspace) {
            (DEL, Some(Backspace::Bs)) => BS,
            (BS, Some(Backspace::Del)) => DEL,
            _ => key,
        });
        if self.mode.buffered && (key == CR || key == LF || self.is_forwarding(key)) {
            self.forward_keys();
        }
    }

    fn is_forwarding(&self, key: u8) -> bool {
        let masked = self
            .linemode
            .as_ref()
            .is_some_and(|linemode| linemode.forwards(key, self.is_binary(Side::Local)));
        masked
            || [Function::Forw1, Function::Forw2]
                .iter()
                .any(|&function| self.mode.keys[function] == Some(key))
    }

    fn edit(&mut self, edit: Edit) {
        self.display.edit(|editor, out| editor.edit(edit, out));
    }

    fn literal(&mut self, key: u8) {
        if self.mode.edit {
            return self.display.edit(|editor, _| editor.insert(key));
        }
        self.keyboard.typed.push(key);
        if self.mode.echo {
            self.display.echo(key);
        }
    }

    fn enter(&mut self) {
        self.forward_line(Ending::Entered);
        self.send_line_end();
        if self.mode.echo || !self.server_echoes() {
            self.display.new_line();
        }
    }

    /// Sends whatever is buffered.
    pub(super) fn forward(&mut self) {
        self.forward_line(Ending::Kept);
        self.forward_keys();
    }

    pub(super) fn forward_line(&mut self, ending: Ending) {
        if ending == Ending::Entered || !self.display.editor().is_empty() {
            let line = self.display.take_line(ending);
            // Any CR here was typed after LNEXT, and is no line end.
            let ends = if self.is_binary(Side::Local) {
                LineEnds::Unchanged
            } else {
                LineEnds::Enter(Newline::CrNul)
            };
            self.send_data(&line.text, ends, line.secret);
        }
    }

    pub(super) fn forward_keys(&mut self) {
        if !self.keyboard.typed.is_empty() {
            let mut typed = std::mem::take(&mut self.keyboard.typed);
            self.send_data(&typed, self.key_ends(), false);
            typed.clear();
            self.keyboard.typed = typed;
        }
    }
}
