//! The `telnet> ` prompt: reads one command line.
//!
//! Plain typing is echoed here, exactly as the classic client's terminal would, for the sake of tools that
//! match its output. The first editing key hands the line to the runtime's line editor.

use super::input::Input;
use crate::client::desk::ClientContext;
use crate::client::event::{Effect, ReadlineResult, TerminalMode};
use crate::protocol::linemode::slc::Function;
use crate::shell::commands::LINE_LIMIT;
use crate::text::{BS, CR, DEL, LF, excerpt, is_utf8_continuation};
use std::time::{Duration, Instant};

/// After a key that should end the editor's line, how long later keys wait in case it does not.
const ENDING_PATIENCE: Duration = Duration::from_millis(500);

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Command,
    /// Opened by the escape character. Redirected input is repeated after it, as the classic client does.
    Escaped,
    /// It asks for the arguments of `open`.
    Host,
}

enum Editor {
    Unused,
    Unavailable,
    /// No keys are passed to it until then.
    Running(Option<Instant>),
    Finished(ReadlineResult),
}

pub enum Outcome {
    Pending,
    Line(Vec<u8>),
    Interrupted,
    Suspended,
    Ended,
}

pub struct Prompt {
    kind: Kind,
    line: Vec<u8>,
    editor: Editor,
}

impl Prompt {
    pub fn show(desk: &mut ClientContext, kind: Kind) -> Self {
        let usable = desk.system.stdout_is_tty && desk.system.ansi;
        let prompt = Self {
            kind,
            line: Vec::new(),
            editor: if usable { Editor::Unused } else { Editor::Unavailable },
        };
        desk.print_prompt(prompt.label());
        prompt
    }

    fn label(&self) -> &'static str {
        if self.kind == Kind::Host { "(to) " } else { "telnet> " }
    }

    pub fn is_editing(&self) -> bool {
        matches!(self.editor, Editor::Running(_))
    }

    pub fn deadline(&self, input: &Input) -> Option<Instant> {
        if let Editor::Running(resume_at) = self.editor {
            resume_at.filter(|_| !input.pending.is_empty())
        } else {
            None
        }
    }

    /// Draws it again, after someone else has had the terminal.
    pub fn redraw(&self, desk: &mut ClientContext) {
        match self.editor {
            // Typing a space and erasing it makes the editor draw its line.
            Editor::Running(_) => desk.request(Effect::ReadlineKeys(vec![b' ', BS])),
            _ if desk.is_interactive() => desk.print_prompt([self.label().as_bytes(), &self.line].concat()),
            _ => {}
        }
    }

    pub fn handle_edited(&mut self, edited: ReadlineResult) {
        self.editor = if matches!(edited, ReadlineResult::Unavailable) {
            Editor::Unavailable
        } else {
            Editor::Finished(edited)
        };
    }

    pub fn read(&mut self, desk: &mut ClientContext, input: &mut Input, history: &[String]) -> Outcome {
        let outcome = match self.editor {
            _ if !desk.is_interactive() => self.read_redirected(desk, input),
            Editor::Unused | Editor::Unavailable => self.read_typed(desk, input, history),
            Editor::Running(resume_at) if resume_at.is_some_and(|at| desk.now < at) => Outcome::Pending,
            Editor::Running(_) => self.feed_editor(desk, input),
            Editor::Finished(_) => self.take_edited(desk),
        };
        match outcome {
            Outcome::Line(line) if self.kind == Kind::Host && !line.trim_ascii().is_empty() => {
                Outcome::Line([b"open ", &line[..]].concat())
            }
            outcome => outcome,
        }
    }

    fn read_redirected(&mut self, desk: &mut ClientContext, input: &mut Input) -> Outcome {
        let end = memchr::memchr2(CR, LF, &input.pending);
        let length = end.unwrap_or(input.pending.len());
        // One byte over the limit is enough for the parser to refuse the line.
        self.line.extend(input.pending[..length].iter().take(LINE_LIMIT + 1 - self.line.len()));
        input.pending.consume(length);
        match end {
            Some(_) => input.take_line_end(desk),
            None if !input.ended => return Outcome::Pending,
            None if self.line.is_empty() => {
                desk.print_prompt("\n");
                return Outcome::Ended;
            }
            None => {}
        }
        if self.kind == Kind::Escaped {
            desk.print_prompt(format!("{}\n", excerpt(&self.line)));
        }
        Outcome::Line(std::mem::take(&mut self.line))
    }

    fn read_typed(&mut self, desk: &mut ClientContext, input: &mut Input, history: &[String]) -> Outcome {
        let keys = desk.system.keys;
        while let Some(&key) = input.pending.first() {
            let is = |function| keys[function] == Some(key);
            if key == CR || key == LF {
                input.take_line_end(desk);
                desk.print_prompt("\n");
                return Outcome::Line(std::mem::take(&mut self.line));
            }
            let ends = is(Function::Ip) || (is(Function::Eof) && self.line.is_empty());
            // People press the escape key twice; to the editor that would be the start of a search.
            let edits = key.is_ascii_control() && !is(Function::Susp) && desk.settings.escape != Some(key);
            if edits && !ends && matches!(self.editor, Editor::Unused) {
                self.start_editor(desk, history);
                break;
            }
            input.pending.consume(1);
            if ends {
                desk.print_prompt("\n");
                return if is(Function::Ip) { Outcome::Interrupted } else { Outcome::Ended };
            } else if is(Function::Susp) {
                return Outcome::Suspended;
            }
            self.type_plainly(desk, key, is(Function::Ec) || key == BS || key == DEL, is(Function::El));
        }
        Outcome::Pending
    }

    /// What a terminal driver would do with the key; erasing comes here only when the editor cannot run.
    fn type_plainly(&mut self, desk: &mut ClientContext, key: u8, erases: bool, kills: bool) {
        if erases || kills {
            while let Some(byte) = self.line.pop() {
                if !is_utf8_continuation(byte) {
                    desk.print_prompt([BS, b' ', BS]);
                    if !kills {
                        break;
                    }
                }
            }
        } else if (!key.is_ascii_control() || key == b'\t') && self.line.len() <= LINE_LIMIT {
            self.line.push(key);
            desk.print_prompt([key]);
        }
    }

    /// The editor writes to the terminal itself, so it starts only when we have nothing left for it.
    fn start_editor(&mut self, desk: &mut ClientContext, history: &[String]) {
        if desk.output.stdout_len() == 0 {
            desk.set_mode(TerminalMode::RawInput);
            let typed = String::from_utf8_lossy(&self.line).into();
            desk.request(Effect::StartReadline { label: self.label(), typed, history: history.to_vec() });
            self.editor = Editor::Running(None);
        }
    }

    /// The editor drops whatever it reads beyond its line, so it gets keys only up to one that ends it.
    fn feed_editor(&mut self, desk: &mut ClientContext, input: &mut Input) -> Outcome {
        let (keys, pending) = (desk.system.keys, &mut input.pending);
        let available = pending.iter().position(|&key| Some(key) == keys[Function::Susp]);
        if available == Some(0) {
            pending.consume(1);
            return Outcome::Suspended;
        }
        let available = &pending[..available.unwrap_or(pending.len())];
        let enders = [Some(CR), Some(LF), keys[Function::Ip], keys[Function::Abort]];
        let ending = available.iter().position(|&key| enders.contains(&Some(key)));
        let length = ending.map_or(available.len(), |at| at + 1);
        if length > 0 {
            desk.request(Effect::ReadlineKeys(available[..length].to_vec()));
            let pasted_crlf = pending[length - 1..].starts_with(&[CR, LF]);
            pending.consume(length + usize::from(pasted_crlf));
        }
        self.editor = Editor::Running(ending.map(|_| desk.now + ENDING_PATIENCE));
        Outcome::Pending
    }

    fn take_edited(&mut self, desk: &mut ClientContext) -> Outcome {
        desk.set_mode(desk.raw_mode());
        match std::mem::replace(&mut self.editor, Editor::Unused) {
            Editor::Finished(ReadlineResult::Line(line)) => Outcome::Line(line.into_bytes()),
            Editor::Finished(ReadlineResult::Ended) => Outcome::Ended,
            Editor::Finished(ReadlineResult::Failed(why)) => {
                desk.warn(&format!("cannot read the command: {why}"));
                Outcome::Line(Vec::new())
            }
            _ => Outcome::Interrupted,
        }
    }
}
