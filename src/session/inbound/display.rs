//! Writes the server's text and the client's own messages to the screen, around the line being typed.

use super::pipeline::{SessionOutput, TextPipeline};
use super::screen_modes::ScreenModes;
use crate::editor::{DrawOptions, FinishedLine, LineDisposition, LineEditor, PIPE_DELAY};
use crate::protocol::nvt::NvtDecodeOptions;
use crate::session::context::TerminalInfo;
use crate::settings::Settings;
use crate::text::highlight::{ColourRule, Highlighter};
use std::time::{Duration, Instant};

/// Owns all that a session writes to standard output and the terminal, including the line editor.
#[derive(Default)]
pub struct SessionDisplay {
    terminal: TerminalInfo,
    pipeline: TextPipeline,
    output: SessionOutput,
    /// The offset in `output.stdout` of server text that `commit` has not yet shown to the editor.
    uncommitted: Option<usize>,
    /// GA or EOR came after the last text. The editor learns of it once per read, however many there are.
    prompt_marked: bool,
    draw_options: DrawOptions,
    editor: LineEditor,
    modes: ScreenModes,
    /// Redirected output does not end in a line end.
    mid_line: bool,
    /// When to draw the typed line again, after it was erased for output that a pipe (`| tee`) may bring to
    /// the terminal.
    redraw_at: Option<Instant>,
}

impl SessionDisplay {
    pub fn new(terminal: TerminalInfo) -> Self {
        Self { terminal, ..Self::default() }
    }

    pub fn configure(&mut self, before: &Settings, settings: &Settings) {
        self.uncommitted.get_or_insert(self.output.stdout.len());
        self.pipeline.configure(before, settings, &mut self.output);
        if settings.hex && !before.hex {
            self.start_dump_on_a_fresh_line();
        }
        self.configure_highlighting(settings);
    }

    fn configure_highlighting(&mut self, settings: &Settings) {
        if settings.highlights.is_empty()
            || settings.hex
            || !(self.terminal.stdout_is_tty && self.terminal.ansi)
        {
            self.pipeline.highlighter = None;
            return;
        }
        let is_new = self.pipeline.highlighter.is_none();
        let mut highlighter = self.pipeline.highlighter.take().unwrap_or_else(|| self.start_highlighter());
        let rules = settings
            .highlights
            .iter()
            .map(|rule| ColourRule { regex: rule.pattern.source().into(), sgr: rule.style.sgr() });
        highlighter.set_rules(rules.collect());
        self.pipeline.highlighter = Some(highlighter);
        self.pipeline.set_columns(self.draw_options.columns());
        if is_new && self.editor.last_line_len() > 0 {
            self.pipeline.forget_line();
        }
    }

    /// A highlighter that knows the colours and modes set so far, since the first rule may come during a
    /// full-screen program.
    fn start_highlighter(&mut self) -> Highlighter {
        self.commit();
        let mut highlighter = Highlighter::default();
        highlighter.feed(&self.modes.replay(), self.pipeline.since_connected, &mut Vec::new());
        highlighter
    }

    fn start_dump_on_a_fresh_line(&mut self) {
        self.commit();
        if std::mem::take(&mut self.mid_line) {
            self.output.stdout.push(b'\n');
            self.pipeline.start_line();
        } else if self.terminal.stdout_is_tty {
            self.show_message("", false);
        }
    }

    pub fn set_time(&mut self, since_connected: Duration) {
        self.pipeline.since_connected = since_connected;
    }

    pub fn set_time_of_day(&mut self, since_local_midnight: Duration) {
        self.pipeline.since_local_midnight = since_local_midnight;
    }

    pub fn set_mode(&mut self, presentation: NvtDecodeOptions, draw_options: DrawOptions) {
        self.pipeline.presentation = presentation;
        self.pipeline.set_columns(draw_options.columns());
        // Only a new size draws anything, so a server that keeps changing the mode cannot cause redraws.
        if std::mem::replace(&mut self.draw_options, draw_options).size == draw_options.size {
            self.editor.set_draw_options(draw_options, &mut Vec::new());
        } else {
            self.with_editor(|editor, out| editor.set_draw_options(draw_options, out));
        }
    }

    #[inline]
    pub fn write_data(&mut self, data: &[u8]) {
        self.uncommitted.get_or_insert(self.output.stdout.len());
        self.prompt_marked = false;
        self.pipeline.data(data, &mut self.output);
    }

    /// Abandons an unfinished character or escape sequence, because a flush is discarding its rest.
    pub fn drop_partial_sequence(&mut self) {
        self.pipeline.drop_partial_character();
        self.commit();
        if self.modes.is_in_sequence() {
            self.uncommitted = Some(self.output.stdout.len());
            self.pipeline.cancel_sequence(&mut self.output.stdout);
        }
    }

    pub fn passthrough_buffer(&mut self) -> &mut Vec<u8> {
        &mut self.output.passthrough
    }

    /// The server's text that has been added to the output since the last `commit`.
    pub fn uncommitted(&self) -> &[u8] {
        self.uncommitted.map_or(&[], |start| &self.output.stdout[start..])
    }

    /// Notes that the server sent GA or EOR, so its last line is a prompt.
    pub fn mark_prompt(&mut self) {
        self.prompt_marked = true;
    }

    /// Shows the server's new text to the editor, which moves the typed line out of its way. This is done
    /// once for each read rather than for each run of data, to avoid needless redraws.
    fn commit(&mut self) {
        let screen = &mut self.output.stdout;
        match self.uncommitted.take().filter(|&start| start < screen.len()) {
            Some(start) if self.terminal.stdout_is_tty => {
                if let Some(cancelled) = self.modes.take_cancelled_sequence() {
                    screen.splice(start..start, cancelled.iter().copied());
                }
                self.modes.observe(&screen[start..]);
                self.editor.handle_server_text(screen, start);
                // Output in the background must not leave its modes on for the shell either.
                if self.modes.is_undone() {
                    self.modes.undo(screen);
                    self.pipeline.forget_line();
                }
            }
            Some(_) => self.mid_line = !screen.ends_with(b"\n"),
            None => {}
        }
        if std::mem::take(&mut self.prompt_marked) {
            self.editor.mark_prompt();
        }
    }

    /// Ends a batch of the server's text. If output is piped, the typed line is erased until the text has had
    /// time to reach the terminal.
    pub fn end_text(&mut self, now: Instant) {
        let piped = self.terminal.stdin_is_tty && !self.terminal.stdout_is_tty;
        if piped
            && !self.uncommitted().is_empty()
            && self.editor.erase_for_piped_output(&mut self.output.tty_echo)
        {
            self.redraw_at = Some(now + PIPE_DELAY);
        }
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.redraw_at
    }

    pub fn handle_timeout(&mut self, now: Instant) {
        if self.redraw_at.is_some_and(|due| due <= now) {
            self.resume();
        }
    }

    /// Draws the typed line again, after `suspend` or `end_text` removed it.
    pub fn resume(&mut self) {
        self.redraw_at = None;
        self.with_editor(|editor, out| editor.resume(false, out));
    }

    pub fn output(&mut self) -> &mut SessionOutput {
        self.commit();
        &mut self.output
    }

    pub fn editor(&self) -> &LineEditor {
        &self.editor
    }

    /// Calls `action` with the editor and with the output buffer that reaches the terminal.
    pub fn with_editor<T>(&mut self, action: impl FnOnce(&mut LineEditor, &mut Vec<u8>) -> T) -> T {
        self.commit();
        let out =
            if self.terminal.stdout_is_tty { &mut self.output.stdout } else { &mut self.output.tty_echo };
        let before = self.editor.last_line_len();
        let result = action(&mut self.editor, out);
        match self.editor.last_line_len() {
            length if length == before => {}
            0 => self.note_own_line_end(),
            _ => self.pipeline.forget_line(),
        }
        result
    }

    /// Takes the typed line out of the editor, and logs it if it stays visible.
    pub fn take_line(&mut self, disposition: LineDisposition) -> FinishedLine {
        let line = self.with_editor(|editor, out| editor.take(disposition, out));
        if !line.secret && disposition != LineDisposition::Erased {
            self.log_echo(&line.text);
        }
        line
    }

    /// Shows and logs a key that is sent without editing.
    pub fn echo(&mut self, key: u8) {
        self.with_editor(|editor, out| editor.echo(key, out));
        if key == b'\r' || key == b'\n' {
            self.note_own_line_end();
        }
        self.log_echo(if key == b'\r' { b"\r\n" } else { std::slice::from_ref(&key) });
    }

    pub fn new_line(&mut self) {
        self.with_editor(|editor, out| editor.new_line(out));
        self.note_own_line_end();
        self.log_echo(b"\r\n");
    }

    fn note_own_line_end(&mut self) {
        if self.terminal.stdout_is_tty {
            self.pipeline.start_line();
        }
    }

    fn log_echo(&mut self, text: &[u8]) {
        if let Some(log) = &mut self.output.for_log {
            log.extend_from_slice(text);
        }
    }

    /// Shows the client's own lines: on the terminal if there is one, or else on standard output. If
    /// `editing`, the server's prompt is repeated below them.
    pub fn show_message(&mut self, text: &str, editing: bool) {
        let TerminalInfo { stdin_is_tty, stdout_is_tty, .. } = self.terminal;
        if stdin_is_tty || stdout_is_tty {
            let text = text.replace('\n', if stdin_is_tty && stdout_is_tty { "\r\n" } else { "\n" });
            self.with_editor(|editor, out| {
                editor.show_message(text.as_bytes(), editing && stdin_is_tty, out)
            });
            self.note_own_line_end();
        } else {
            self.commit();
            if std::mem::take(&mut self.mid_line) {
                self.output.stdout.push(b'\n');
            }
            self.output.stdout.extend_from_slice(text.as_bytes());
            self.pipeline.start_line();
        }
    }

    /// Moves to a fresh line and stops drawing the typed line, until `resume`.
    pub fn suspend(&mut self) {
        self.redraw_at = None;
        self.with_editor(|editor, out| editor.suspend(out));
        self.note_own_line_end();
        self.mid_line = false;
    }

    pub fn undo_modes(&mut self) {
        self.commit();
        self.modes.undo(&mut self.output.stdout);
    }

    pub fn restore_modes(&mut self) {
        self.commit();
        self.modes.restore(&mut self.output.stdout);
    }

    /// Writes what the pipeline still holds, and leaves the terminal ready for the shell.
    pub fn finish(&mut self) {
        self.uncommitted.get_or_insert(self.output.stdout.len());
        self.pipeline.finish(&mut self.output);
        self.undo_modes();
        self.suspend();
    }
}
