//! Keeps the line being typed on the screen, behind the server's prompt and below its output.

use super::buffer::GapBuffer;
use super::colours::ColoursSincePrompt;
use super::cursor::DrawnLine;
use super::last_line::LastLine;
use super::layout::{DrawOptions, LAYOUT_LIMIT, ScreenPosition, TextLayout};
use super::shared_screen::SharedScreen;
use crate::text::{BS, CR, DEL, ESC, LF, is_utf8_continuation, unfinished_utf8};

/// Draws the typed line, and remembers the server's prompt to draw before it.
#[derive(Default)]
pub struct LineView {
    screen: SharedScreen,
    /// The bytes of the server's prompt, or none.
    prompt: Vec<u8>,
    colours: ColoursSincePrompt,
    drawn: Option<DrawnLine>,
    /// The first byte shown of a line too long for the screen.
    top: usize,
    /// The last committed line filled its row, so the cursor is on a fresh one already.
    wrapped: bool,
    /// The offsets in the last line of the characters that `echo` has just written, so that Backspace can
    /// erase them.
    echoed: Vec<usize>,
}

impl LineView {
    fn show(&mut self, new: DrawnLine, out: &mut Vec<u8>) {
        let old = self.drawn.take().unwrap_or_else(|| DrawnLine::empty(new.origin()));
        self.screen.cursor_writer(out).update(&old, &new);
        self.drawn = Some(new);
    }

    pub fn last_line_len(&self) -> usize {
        self.screen.server_line().bytes.len()
    }

    /// Draws as much of the line as fits on the screen around the cursor.
    pub fn draw(&mut self, before: &[u8], after: &[u8], out: &mut Vec<u8>) {
        let before = &before[..before.len() - unfinished_utf8(before)];
        let (origin, options) = (self.screen.make_room(out), self.screen.options);
        let row_limit = origin.row + (options.rows() - 1).max(1);
        if self.top >= before.len() {
            self.top = 0;
        }
        let mut frame = loop {
            let (mut frame, shown) = (TextLayout::new(origin), &before[self.top..]);
            if shown.len() <= LAYOUT_LIMIT && frame.extend(shown, options, row_limit) {
                break frame;
            }
            self.top += shown.len().div_ceil(2);
            self.top +=
                before[self.top..].iter().take(3).take_while(|&&byte| is_utf8_continuation(byte)).count();
        };
        let cursor = frame.len();
        frame.extend(&after[..after.len().min(LAYOUT_LIMIT)], options, row_limit);
        self.show(DrawnLine { frame, cursor }, out);
    }

    pub fn erase(&mut self, out: &mut Vec<u8>) {
        if let Some(old) = self.drawn.take() {
            self.screen.cursor_writer(out).update(&old, &DrawnLine::empty(old.origin()));
        }
    }

    /// Draws all of `text` permanently: it becomes part of the screen's last line.
    pub fn commit(&mut self, text: &[u8], out: &mut Vec<u8>) {
        self.top = 0;
        self.prompt.clear();
        if text.is_empty() {
            self.erase(out);
            return if self.screen.has_prompt_copy() {
                self.screen.record(&[])
            } else {
                self.screen.restore_cursor(out)
            };
        }
        let mut frame = TextLayout::new(self.screen.make_room(out));
        frame.extend(text, self.screen.options, usize::MAX);
        let (bytes, origin) = frame.suffix(0);
        self.screen.record(bytes);
        self.wrapped = frame.end.column == 0 && frame.end.row > origin.row;
        if self.wrapped {
            self.screen.start_empty_row();
        }
        self.show(DrawnLine { cursor: frame.len(), frame }, out);
        self.drawn = None;
    }

    pub fn new_line(&mut self, out: &mut Vec<u8>) {
        self.echoed.clear();
        if !std::mem::take(&mut self.wrapped) {
            self.screen.write(&[CR, LF], out);
        }
    }

    /// Shows a byte that is sent without editing, as a terminal driver would.
    pub fn echo(&mut self, byte: u8, out: &mut Vec<u8>) {
        self.prompt.clear();
        self.wrapped = false;
        self.screen.record(&[]);
        let (options, start) = (self.screen.options, self.screen.server_line().bytes.len());
        match byte {
            CR | LF => return self.new_line(out),
            BS | DEL if !options.literal => {
                if let Some(start) = self.echoed.pop() {
                    self.screen.erase_from(start, out);
                }
                return;
            }
            b'\t' if options.soft_tabs => self.commit(b"\t", out),
            _ if byte.is_ascii_control() && byte != b'\t' && !options.literal => {
                self.screen.write(&[b'^', byte ^ 0x40], out);
            }
            _ => self.screen.write(&[byte], out),
        }
        if self.screen.server_line().bytes.len() <= start {
            self.echoed.clear();
        } else if !is_utf8_continuation(byte) {
            self.echoed.push(start);
        }
    }

    /// Keeps the server's last line as the prompt, if the server `marked` it so or it looks like one.
    pub fn remember_prompt(&mut self, marked: bool) {
        let last_line = self.screen.server_line();
        if last_line.bytes != self.prompt && last_line.layout(self.screen.options.columns()).is_prompt(marked)
        {
            self.prompt.clone_from(&last_line.bytes);
            self.colours = ColoursSincePrompt::default();
        }
    }

    /// Writes the remembered prompt, if the cursor is on a blank line.
    pub fn copy_prompt(&mut self, out: &mut Vec<u8>) {
        if self.drawn.is_none() {
            self.screen.copy_prompt(&self.prompt, out);
            if self.screen.has_prompt_copy() && self.prompt.contains(&ESC) {
                out.extend_from_slice(&self.colours.sequences);
            }
        }
    }

    /// Puts the server's text in `out[start..]` where the server expects it. The prompt is remembered only
    /// while the user is `typing`.
    pub fn handle_server_text(&mut self, out: &mut Vec<u8>, start: usize, typing: bool) {
        self.wrapped = false;
        self.echoed.clear();
        if !typing {
            self.prompt.clear();
        } else if !self.prompt.is_empty() {
            self.colours.record(&out[start..]);
        }
        if self.drawn.is_none() && self.screen.is_untouched() {
            return self.screen.record(&out[start..]);
        }
        let text = out.split_off(start);
        self.erase(out);
        self.screen.write_for_server(&text, out);
    }

    /// Whether the server stopped within a character or a sequence, whose rest is likely to come at once.
    pub fn is_mid_sequence(&self) -> bool {
        self.screen.layout().unfinished > 0
    }

    /// Moves to the start of a fresh line, remembering the prompt.
    pub fn move_to_fresh_line(&mut self, out: &mut Vec<u8>) {
        if self.drawn.is_none() {
            self.screen.restore_cursor(out);
        }
        self.remember_prompt(false);
        let layout = self.screen.layout();
        let mut used = layout.last_visible.is_some() || layout.end > layout.start;
        if let Some(DrawnLine { frame, cursor }) = self.drawn.take() {
            out.extend_from_slice(frame.suffix(cursor).0);
            used = true;
        }
        if used {
            out.extend([CR, LF]);
        }
        self.echoed.clear();
        self.screen.start_empty_row();
    }

    pub fn restart_below(&mut self, out: &mut Vec<u8>) {
        self.move_to_fresh_line(out);
        self.copy_prompt(out);
    }

    pub fn clear_screen(&mut self, out: &mut Vec<u8>) {
        self.move_to_fresh_line(out);
        self.screen.cursor_writer(out).clear_screen();
        self.copy_prompt(out);
    }

    /// Adopts new options; returns whether the width changed so that the line was erased and must be drawn
    /// again.
    pub fn resize(&mut self, options: DrawOptions, line: &GapBuffer, out: &mut Vec<u8>) -> bool {
        let before = std::mem::replace(&mut self.screen.options, options);
        if before.columns() == options.columns() {
            return false;
        }
        self.echoed.clear();
        let (copied, server) = (self.screen.has_prompt_copy(), self.screen.forget_saved_cursor());
        let Some(DrawnLine { frame, cursor }) = self.drawn.take() else { return false };
        let last_line = if copied { LastLine::from_bytes(&self.prompt) } else { server };
        let layout = last_line.layout(options.columns());
        let mut rewrapped = TextLayout::new(layout.end);
        rewrapped.extend(line.before().get(self.top..).unwrap_or_default(), options, options.rows());
        // Where it is not known whether old rows were wrapped anew, going up by the smaller count may
        // leave a stale row, but it never erases the server's text.
        let old_row = if options.reflows { usize::MAX } else { frame.suffix(cursor).1.row };
        let row = rewrapped.end.row.min(old_row);
        out.push(CR);
        self.screen.start_empty_row();
        if !layout.repeatable {
            out.push(LF);
            return true;
        }
        let mut cursor = self.screen.cursor_writer(out);
        cursor.move_cursor(ScreenPosition { row, column: 0 }, ScreenPosition::default());
        cursor.clear_below();
        if copied {
            self.copy_prompt(out)
        } else {
            self.screen.write(&last_line.bytes, out)
        }
        true
    }
}
