//! Keeps the line being typed on the screen, behind the server's prompt and below its output.

use super::buffer::Buffer;
use super::canvas::Canvas;
use super::colours::Colours;
use super::layout::{Frame, Look, Place, WINDOW};
use super::pen::Drawn;
use super::tail::Tail;
use crate::text::{BS, CR, DEL, ESC, LF, is_utf8_continuation, unfinished_utf8};

#[derive(Default)]
pub struct View {
    canvas: Canvas,
    prompt: Vec<u8>,
    colours: Colours,
    drawn: Option<Drawn>,
    /// The first byte shown of a line too long for the screen.
    top: usize,
    /// The last committed line filled its row, so the cursor is on a fresh one already.
    wrapped: bool,
    /// Where each character starts that `echo` has added to the tail since anything else was written.
    echoed: Vec<usize>,
}

impl View {
    fn show(&mut self, new: Drawn, out: &mut Vec<u8>) {
        let old = self.drawn.take().unwrap_or_else(|| Drawn::empty(new.origin()));
        self.canvas.pen(out).show(&old, &new);
        self.drawn = Some(new);
    }

    /// Draws as much of the line as fits on the screen around the cursor.
    pub fn draw(&mut self, before: &[u8], after: &[u8], out: &mut Vec<u8>) {
        let before = &before[..before.len() - unfinished_utf8(before)];
        let (origin, look) = (self.canvas.make_room(out), self.canvas.look);
        let row_limit = origin.row + (look.rows() - 1).max(1);
        if self.top >= before.len() {
            self.top = 0;
        }
        let mut frame = loop {
            let (mut frame, shown) = (Frame::new(origin), &before[self.top..]);
            if shown.len() <= WINDOW && frame.extend(shown, look, row_limit) {
                break frame;
            }
            self.top += shown.len().div_ceil(2);
            self.top +=
                before[self.top..].iter().take(3).take_while(|&&byte| is_utf8_continuation(byte)).count();
        };
        let cursor = frame.len();
        frame.extend(&after[..after.len().min(WINDOW)], look, row_limit);
        self.show(Drawn { frame, cursor }, out);
    }

    pub fn erase(&mut self, out: &mut Vec<u8>) {
        if let Some(old) = self.drawn.take() {
            self.canvas.pen(out).show(&old, &Drawn::empty(old.origin()));
        }
    }

    /// Draws all of `text` for good: it becomes part of the tail.
    pub fn commit(&mut self, text: &[u8], out: &mut Vec<u8>) {
        self.top = 0;
        self.prompt.clear();
        if text.is_empty() {
            self.erase(out);
            return if self.canvas.has_copy() { self.canvas.note(&[]) } else { self.canvas.come_back(out) };
        }
        let mut frame = Frame::new(self.canvas.make_room(out));
        frame.extend(text, self.canvas.look, usize::MAX);
        let (bytes, origin) = frame.from(0);
        self.canvas.note(bytes);
        self.wrapped = frame.end.column == 0 && frame.end.row > origin.row;
        if self.wrapped {
            self.canvas.start_afresh();
        }
        self.show(Drawn { cursor: frame.len(), frame }, out);
        self.drawn = None;
    }

    pub fn new_line(&mut self, out: &mut Vec<u8>) {
        self.echoed.clear();
        if !std::mem::take(&mut self.wrapped) {
            self.canvas.write(&[CR, LF], out);
        }
    }

    pub fn echo(&mut self, byte: u8, out: &mut Vec<u8>) {
        self.prompt.clear();
        self.wrapped = false;
        self.canvas.note(&[]);
        let (look, start) = (self.canvas.look, self.canvas.server_tail().bytes.len());
        match byte {
            CR | LF => return self.new_line(out),
            BS | DEL if !look.literal => {
                return self.echoed.pop().into_iter().for_each(|start| self.canvas.take_back(start, out));
            }
            b'\t' if look.soft_tabs => self.commit(b"\t", out),
            _ if byte.is_ascii_control() && byte != b'\t' && !look.literal => {
                self.canvas.write(&[b'^', byte ^ 0x40], out);
            }
            _ => self.canvas.write(&[byte], out),
        }
        if self.canvas.server_tail().bytes.len() <= start {
            self.echoed.clear();
        } else if !is_utf8_continuation(byte) {
            self.echoed.push(start);
        }
    }

    /// Remembers the tail as the prompt, if the server `marked` it so or it looks like one.
    pub fn pin_prompt(&mut self, marked: bool) {
        let tail = self.canvas.server_tail();
        if tail.bytes != self.prompt && tail.effect(self.canvas.look.columns()).is_prompt(marked) {
            self.prompt.clone_from(&tail.bytes);
            self.colours = Colours::default();
        }
    }

    pub fn copy_prompt(&mut self, out: &mut Vec<u8>) {
        if self.drawn.is_none() {
            self.canvas.copy(&self.prompt, out);
            if self.canvas.has_copy() && self.prompt.contains(&ESC) {
                out.extend_from_slice(&self.colours.sequences);
            }
        }
    }

    /// Puts the server's text in `out[start..]` where the server expects it. The prompt is remembered only
    /// while the user is `typing`.
    pub fn printed(&mut self, out: &mut Vec<u8>, start: usize, typing: bool) {
        self.wrapped = false;
        self.echoed.clear();
        if !typing {
            self.prompt.clear();
        } else if !self.prompt.is_empty() {
            self.colours.note(&out[start..]);
        }
        if self.drawn.is_none() && self.canvas.is_untouched() {
            return self.canvas.note(&out[start..]);
        }
        let text = out.split_off(start);
        self.erase(out);
        self.canvas.write_for_server(&text, out);
    }

    /// Whether the server stopped within a character or a sequence, whose rest is likely to come at once.
    pub fn is_mid_sequence(&self) -> bool {
        self.canvas.effect().unfinished > 0
    }

    /// Moves to the start of a fresh line, remembering the prompt.
    pub fn set_aside(&mut self, out: &mut Vec<u8>) {
        if self.drawn.is_none() {
            self.canvas.come_back(out);
        }
        self.pin_prompt(false);
        let effect = self.canvas.effect();
        let mut used = effect.last_visible.is_some() || effect.end > effect.start;
        if let Some(Drawn { frame, cursor }) = self.drawn.take() {
            out.extend_from_slice(frame.from(cursor).0);
            used = true;
        }
        if used {
            out.extend([CR, LF]);
        }
        self.echoed.clear();
        self.canvas.start_afresh();
    }

    pub fn restart_below(&mut self, out: &mut Vec<u8>) {
        self.set_aside(out);
        self.copy_prompt(out);
    }

    pub fn clear_screen(&mut self, out: &mut Vec<u8>) {
        self.set_aside(out);
        self.canvas.pen(out).clear_screen();
        self.copy_prompt(out);
    }

    /// Adopts a new look; returns whether the line was erased and must be drawn again.
    pub fn resize(&mut self, look: Look, line: &Buffer, out: &mut Vec<u8>) -> bool {
        let before = std::mem::replace(&mut self.canvas.look, look);
        if before.columns() == look.columns() {
            return false;
        }
        self.echoed.clear();
        let (copied, server) = (self.canvas.has_copy(), self.canvas.abandon_detour());
        let Some(Drawn { frame, cursor }) = self.drawn.take() else { return false };
        let tail = if copied { Tail::of(&self.prompt) } else { server };
        let effect = tail.effect(look.columns());
        let mut rewrapped = Frame::new(effect.end);
        rewrapped.extend(line.before().get(self.top..).unwrap_or_default(), look, look.rows());
        // Where it is not known whether old rows were wrapped anew, going up by the smaller count may
        // leave a stale row, but it never erases the server's text.
        let old_row = if look.reflows { usize::MAX } else { frame.from(cursor).1.row };
        let row = rewrapped.end.row.min(old_row);
        out.push(CR);
        self.canvas.start_afresh();
        if !effect.repeatable {
            out.push(LF);
            return true;
        }
        let mut pen = self.canvas.pen(out);
        pen.go(Place { row, column: 0 }, Place::default());
        pen.clear_below();
        if copied {
            self.copy_prompt(out)
        } else {
            self.canvas.write(&tail.bytes, out)
        }
        true
    }
}
