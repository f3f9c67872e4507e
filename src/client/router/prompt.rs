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

/// After a key that should end the editor's line, how long later keys wait in case it does not.
const READLINE_END_TIMEOUT: Duration = Duration::from_millis(500);

#[derive(Clone, Copy, PartialEq)]
pub enum PromptKind {
    Command,
    /// Opened by the escape character. Redirected input is repeated after it, as the classic client does.
    Escaped,
    /// It asks for the arguments of `open`.
    Host,
}

enum ReadlineState {
    Unused,
    Unavailable,
    /// No keys are passed to it until then.
    Running(Option<Instant>),
    Finished(ReadlineResult),
}

pub enum PromptResult {
    Pending,
    Line(Vec<u8>),
    Interrupted,
    Suspended,
    Ended,
}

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

    /// Draws it again, after someone else has had the terminal.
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

    /// What a terminal driver would do with the key; erasing comes here only when the editor cannot run.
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

    /// The editor writes to the terminal itself, so it starts only when we have nothing left for it.
    fn start_editor(&mut self, cx: &mut ClientContext, history: &[String]) {
        if cx.output.stdout_len() == 0 {
            cx.set_mode(TerminalMode::RawInput);
            let typed = String::from_utf8_lossy(&self.line).into();
            cx.request(Effect::StartReadline { label: self.label(), typed, history: history.to_vec() });
            self.editor = ReadlineState::Running(None);
        }
    }

    /// The editor drops whatever it reads beyond its line, so it gets keys only up to one that ends it.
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
