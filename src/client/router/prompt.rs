//! The `telnet> ` prompt: reads one command line.
//!
//! Plain typing is echoed here, exactly as the classic client's terminal would, for the sake of tools that
//! match its output. The first editing key hands the line to the runtime's line editor.

use super::input::InputBuffer;
use crate::client::context::ClientContext;
use crate::client::event::{Effect, ReadlineResult, TerminalMode};
use crate::protocol::linemode::slc::SlcFunction;
use crate::shell::commands::LINE_LIMIT;
use crate::text::{BS, CR, DEL, LF, excerpt, is_utf8_continuation};
use std::time::{Duration, Instant};

/// After a key that should end the editor's line, later keys are held back this long, since the editor would
/// drop them. The limit covers a key that does not end the line after all.
const READLINE_END_TIMEOUT: Duration = Duration::from_millis(500);

/// Why the prompt is shown, which decides its label and its echo.
#[derive(Clone, Copy, PartialEq)]
pub enum PromptKind {
    /// There is no connection, or the last command has left the prompt open.
    Command,
    /// The escape character has opened it. Redirected input is echoed after it, as the classic client does.
    Escaped,
    /// `open` was given without a host, and asks for its arguments.
    Host,
}

/// What the runtime's line editor is doing for this prompt.
enum ReadlineState {
    Unused,
    Unavailable,
    /// The editor has the line. No keys are passed to it before this time.
    Running(Option<Instant>),
    Finished(ReadlineResult),
}

/// What reading the prompt's line has come to.
pub enum PromptResult {
    Pending,
    Line(Vec<u8>),
    Interrupted,
    Suspended,
    /// The input has ended, or the end-of-file key was pressed.
    Ended,
}

/// One line that is being entered at the prompt.
pub struct CommandPrompt {
    kind: PromptKind,
    line: Vec<u8>,
    editor: ReadlineState,
}

impl CommandPrompt {
    pub fn show(cx: &mut ClientContext, kind: PromptKind) -> Self {
        let usable = cx.system.stdout_is_tty && cx.system.ansi;
        let prompt = Self {
            kind,
            line: Vec::new(),
            editor: if usable { ReadlineState::Unused } else { ReadlineState::Unavailable },
        };
        cx.print_prompt(prompt.label());
        prompt
    }

    fn label(&self) -> &'static str {
        if self.kind == PromptKind::Host { "(to) " } else { "telnet> " }
    }

    pub fn is_editing(&self) -> bool {
        matches!(self.editor, ReadlineState::Running(_))
    }

    pub fn deadline(&self, input: &InputBuffer) -> Option<Instant> {
        match self.editor {
            ReadlineState::Running(resume_at) if !input.pending.is_empty() => resume_at,
            _ => None,
        }
    }

    /// Draws the prompt and its line again, after another program has had the terminal.
    pub fn redraw(&self, cx: &mut ClientContext) {
        match self.editor {
            // Typing a space and erasing it makes the editor draw its line.
            ReadlineState::Running(_) => cx.request(Effect::ReadlineKeys(vec![b' ', BS])),
            _ if cx.is_interactive() => cx.print_prompt([self.label().as_bytes(), &self.line].concat()),
            _ => {}
        }
    }

    pub fn handle_readline(&mut self, edited: ReadlineResult) {
        self.editor = if matches!(edited, ReadlineResult::Unavailable) {
            ReadlineState::Unavailable
        } else {
            ReadlineState::Finished(edited)
        };
    }

    /// Takes input up to the end of the line.
    pub fn read(
        &mut self,
        cx: &mut ClientContext,
        input: &mut InputBuffer,
        history: &[String],
    ) -> PromptResult {
        let outcome = match self.editor {
            _ if !cx.is_interactive() => self.read_redirected(cx, input),
            ReadlineState::Unused | ReadlineState::Unavailable => self.read_typed(cx, input, history),
            ReadlineState::Running(resume_at) if resume_at.is_some_and(|at| cx.now() < at) => {
                PromptResult::Pending
            }
            ReadlineState::Running(_) => self.feed_editor(cx, input),
            ReadlineState::Finished(_) => self.take_edited(cx),
        };
        match outcome {
            PromptResult::Line(line) if self.kind == PromptKind::Host && !line.trim_ascii().is_empty() => {
                PromptResult::Line([b"open ", &line[..]].concat())
            }
            outcome => outcome,
        }
    }

    fn read_redirected(&mut self, cx: &mut ClientContext, input: &mut InputBuffer) -> PromptResult {
        let end = memchr::memchr2(CR, LF, &input.pending);
        let length = end.unwrap_or(input.pending.len());
        // One byte over the limit is enough for the parser to refuse the line.
        self.line.extend(input.pending[..length].iter().take(LINE_LIMIT + 1 - self.line.len()));
        input.pending.consume(length);
        match end {
            Some(_) => input.take_line_end(cx),
            None if !input.ended => return PromptResult::Pending,
            None if self.line.is_empty() => {
                cx.print_prompt("\n");
                return PromptResult::Ended;
            }
            None => {}
        }
        if self.kind == PromptKind::Escaped {
            cx.print_prompt(format!("{}\n", excerpt(&self.line)));
        }
        PromptResult::Line(std::mem::take(&mut self.line))
    }

    fn read_typed(
        &mut self,
        cx: &mut ClientContext,
        input: &mut InputBuffer,
        history: &[String],
    ) -> PromptResult {
        let keys = cx.system.keys;
        while let Some(&key) = input.pending.first() {
            let is = |function| keys[function] == Some(key);
            if key == CR || key == LF {
                input.take_line_end(cx);
                cx.print_prompt("\n");
                return PromptResult::Line(std::mem::take(&mut self.line));
            }
            let ends = is(SlcFunction::Ip) || (is(SlcFunction::Eof) && self.line.is_empty());
            // People press the escape key twice; to the editor that would be the start of a search.
            let edits = key.is_ascii_control() && !is(SlcFunction::Susp) && cx.settings.escape != Some(key);
            if edits && !ends && matches!(self.editor, ReadlineState::Unused) {
                self.start_editor(cx, history);
                break;
            }
            input.pending.consume(1);
            if ends {
                cx.print_prompt("\n");
                return if is(SlcFunction::Ip) { PromptResult::Interrupted } else { PromptResult::Ended };
            } else if is(SlcFunction::Susp) {
                return PromptResult::Suspended;
            }
            self.type_plainly(cx, key, is(SlcFunction::Ec) || key == BS || key == DEL, is(SlcFunction::El));
        }
        PromptResult::Pending
    }

    /// Handles a key as a terminal driver would. Erasing keys come here only when the editor cannot run.
    fn type_plainly(&mut self, cx: &mut ClientContext, key: u8, erases: bool, kills: bool) {
        if erases || kills {
            while let Some(byte) = self.line.pop() {
                if !is_utf8_continuation(byte) {
                    cx.print_prompt([BS, b' ', BS]);
                    if !kills {
                        break;
                    }
                }
            }
        } else if (!key.is_ascii_control() || key == b'\t') && self.line.len() <= LINE_LIMIT {
            self.line.push(key);
            cx.print_prompt([key]);
        }
    }

    /// Hands the line to the editor. That writes to the terminal itself, so it starts only once our own
    /// output has left.
    fn start_editor(&mut self, cx: &mut ClientContext, history: &[String]) {
        if cx.output.stdout_len() == 0 {
            cx.set_mode(TerminalMode::RawInput);
            let typed = String::from_utf8_lossy(&self.line).into();
            cx.request(Effect::StartReadline { label: self.label(), typed, history: history.to_vec() });
            self.editor = ReadlineState::Running(None);
        }
    }

    /// Passes keys to the editor, up to the first that ends its line. It would drop any that it read beyond
    /// that.
    fn feed_editor(&mut self, cx: &mut ClientContext, input: &mut InputBuffer) -> PromptResult {
        let (keys, pending) = (cx.system.keys, &mut input.pending);
        let available = pending.iter().position(|&key| Some(key) == keys[SlcFunction::Susp]);
        if available == Some(0) {
            pending.consume(1);
            return PromptResult::Suspended;
        }
        let available = &pending[..available.unwrap_or(pending.len())];
        let enders = [Some(CR), Some(LF), keys[SlcFunction::Ip], keys[SlcFunction::Abort]];
        let ending = available.iter().position(|&key| enders.contains(&Some(key)));
        let length = ending.map_or(available.len(), |at| at + 1);
        if length > 0 {
            cx.request(Effect::ReadlineKeys(available[..length].to_vec()));
            let pasted_crlf = pending[length - 1..].starts_with(&[CR, LF]);
            pending.consume(length + usize::from(pasted_crlf));
        }
        self.editor = ReadlineState::Running(ending.map(|_| cx.now() + READLINE_END_TIMEOUT));
        PromptResult::Pending
    }

    fn take_edited(&mut self, cx: &mut ClientContext) -> PromptResult {
        cx.set_mode(cx.raw_mode());
        match std::mem::replace(&mut self.editor, ReadlineState::Unused) {
            ReadlineState::Finished(ReadlineResult::Line(line)) => PromptResult::Line(line.into_bytes()),
            ReadlineState::Finished(ReadlineResult::Ended) => PromptResult::Ended,
            ReadlineState::Finished(ReadlineResult::Failed(why)) => {
                cx.warn(&format!("cannot read the command: {why}"));
                PromptResult::Line(Vec::new())
            }
            _ => PromptResult::Interrupted,
        }
    }
}
