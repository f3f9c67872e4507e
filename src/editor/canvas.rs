//! Makes room for our own text beside the server's, and then puts the terminal back as the server left it.
//! The server's text is never erased, so it reads as it would have if nothing had been typed.

use super::layout::{Look, Place, width};
use super::pen::{COMPLETE_WRAP, Pen};
use super::tail::{Effect, Tail};
use crate::text::ansi::CAN;
use crate::text::{CR, ESC, LF};

/// We have left the server's cursor.
struct Detour {
    /// The tail as it was then.
    server: Tail,
    /// We have written a copy of the prompt on the server's blank line.
    copy: bool,
}

#[derive(Default)]
pub struct Canvas {
    pub look: Look,
    /// The server's last line, and what we wrote to get from there to the start of the typed line.
    tail: Tail,
    detour: Option<Detour>,
    /// The start of a sequence or a character that we broke into. It is written again before its rest.
    broken: Vec<u8>,
}

impl Canvas {
    pub fn pen<'a>(&'a self, out: &'a mut Vec<u8>) -> Pen<'a> {
        Pen { look: self.look, tail: &self.tail, out }
    }

    pub fn effect(&self) -> Effect {
        self.tail.effect(self.look.columns())
    }

    pub fn server_tail(&self) -> &Tail {
        self.detour.as_ref().map_or(&self.tail, |detour| &detour.server)
    }

    /// Whether the server's text can simply be written.
    pub fn is_untouched(&self) -> bool {
        self.detour.is_none() && self.broken.is_empty()
    }

    pub fn has_copy(&self) -> bool {
        self.detour.as_ref().is_some_and(|detour| detour.copy)
    }

    /// Takes note of text that is there for good, and so is all that we wrote before it.
    pub fn note(&mut self, written: &[u8]) {
        self.detour = None;
        self.tail.note(written);
    }

    pub fn write(&mut self, bytes: &[u8], out: &mut Vec<u8>) {
        out.extend_from_slice(bytes);
        self.note(bytes);
    }

    pub fn write_for_server(&mut self, text: &[u8], out: &mut Vec<u8>) {
        self.come_back(out);
        let broken = std::mem::take(&mut self.broken);
        self.write(&broken, out);
        self.write(text, out);
    }

    /// The cursor is at the start of an empty row.
    pub fn start_afresh(&mut self) {
        self.detour = None;
        self.tail.clear();
    }

    /// Writes on the way to the typed line.
    fn step(&mut self, bytes: &[u8], out: &mut Vec<u8>) {
        self.detour.get_or_insert_with(|| Detour { server: self.tail.clone(), copy: false });
        self.tail.bytes.extend_from_slice(bytes);
        out.extend_from_slice(bytes);
    }

    /// Brings the cursor to where typing covers nothing, and says where that is.
    pub fn make_room(&mut self, out: &mut Vec<u8>) -> Place {
        let effect = self.effect();
        match effect.text_ahead() {
            _ if effect.unfinished > 0 && self.look.ansi => self.break_in(effect.unfinished, out),
            _ if effect.adrift && self.look.ansi => self.write(&[CR, LF], out),
            Some(_) if !self.look.ansi => self.write(&[CR, LF], out),
            Some(column) if column == self.look.columns() => self.step(&[CR, LF], out),
            Some(column) => {
                let mut way = Vec::new();
                self.pen(&mut way).go(effect.end, Place { column, ..effect.end });
                self.step(&way, out);
            }
            None if effect.wrap_pending => self.step(COMPLETE_WRAP, out),
            None => return effect.end,
        }
        if effect.unfinished > 0 { self.make_room(out) } else { self.effect().end }
    }

    fn break_in(&mut self, length: usize, out: &mut Vec<u8>) {
        self.broken = self.tail.bytes.split_off(self.tail.bytes.len() - length);
        // Whatever was cut short before that is past mending.
        self.tail.bytes.push(CAN);
        let effect = self.effect();
        if self.broken.starts_with(&[ESC]) {
            out.push(CAN);
        } else if !effect.wrap_pending && !effect.adrift {
            // Some terminals show a sign for half a character, and some do not.
            out.push(CR);
            self.pen(out).go(Place { column: 0, ..effect.end }, effect.end);
        }
    }

    /// Writes `prompt` if the server's cursor is on a blank line.
    pub fn copy(&mut self, prompt: &[u8], out: &mut Vec<u8>) {
        let effect = self.effect();
        let can_return = self.look.ansi || effect.end.column == 0;
        if !prompt.is_empty() && self.detour.is_none() && effect.is_blank() && can_return {
            self.step(if effect.end.column > 0 { &[CR] } else { &[] }, out);
            self.step(prompt, out);
            self.detour.iter_mut().for_each(|detour| detour.copy = true);
        }
    }

    /// Undoes `make_room` and `copy`.
    pub fn come_back(&mut self, out: &mut Vec<u8>) {
        if self.detour.is_none() {
            return;
        }
        let end = self.make_room(out);
        if let Some(Detour { server, copy }) = self.detour.take() {
            self.tail = server;
            self.retreat(end, if copy { Place::default() } else { end }, out);
        }
    }

    /// Erases what was written since the tail was `length` bytes long.
    pub fn take_back(&mut self, length: usize, out: &mut Vec<u8>) {
        let effect = self.effect();
        if effect.wrap_pending {
            out.extend_from_slice(COMPLETE_WRAP);
        }
        self.tail.bytes.truncate(length);
        self.retreat(effect.end, self.effect().end, out);
    }

    /// Blanks the screen from `start` to the cursor at `end`, and goes to where the tail ends.
    fn retreat(&self, end: Place, start: Place, out: &mut Vec<u8>) {
        let (effect, mut pen) = (self.effect(), self.pen(out));
        pen.go(end, start);
        pen.clear(start, end);
        if effect.wrap_pending {
            // Only a character in the last column makes the terminal wait there again.
            let column = self.look.columns().saturating_sub(width(&effect.last_cell));
            pen.go(start, Place { row: effect.end.row - 1, column });
            out.extend_from_slice(&effect.last_cell);
        } else {
            pen.go(start, effect.end);
        }
    }

    /// Gives up the way back, as after a resize; returns the server's tail.
    pub fn abandon_detour(&mut self) -> Tail {
        self.detour.take().map_or_else(|| self.tail.clone(), |detour| detour.server)
    }
}
