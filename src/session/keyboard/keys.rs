//! Routes each byte from a terminal. In order of precedence, it is: made literal by LNEXT or by a paste, the
//! escape character, a special character (SLC), a line end or forwarding character, a built-in editing key, text.

use super::context::{InputContext, edit_for_function};
use super::escape::{EscapeAction, EscapeDetector, InputRequest};
use super::trap::TrappedSignal;
use crate::editor::{EditAction, LineDisposition};
use crate::protocol::TelnetCommand;
use crate::protocol::linemode::slc::SlcFunction;
use crate::session::options::{ControlRequest, TextKind};
use crate::settings::{BackspaceCode, BoundKey, DEFAULT_ECHO_KEY};
use crate::text::{BS, CR, DEL, LF, key_name};

/// A line this long is forwarded unfinished (RFC 1116 5.6).
const LINE_LIMIT: usize = 1 << 20;

/// Decides what each byte from the terminal does in the present mode.
#[derive(Default)]
pub struct KeyRouter {
    /// XOFF has stopped output.
    pub output_stopped: bool,
    pub escape: EscapeDetector,
    /// What the last key asked of the program, until the caller takes it.
    pub request: Option<InputRequest>,
    /// Unedited keys that are not sent yet.
    unsent: Vec<u8>,
    previous: PreviousKey,
}

/// The previous key, where it changes the meaning of the next.
#[derive(Clone, Copy, Default, PartialEq)]
enum PreviousKey {
    #[default]
    Other,
    LiteralNext,
    /// LNEXT in character mode, where it is sent like any key. It still makes a bound key data.
    SentLiteralNext,
    CarriageReturn,
    /// An interrupt that could not be sent, because the service is not Telnet. A second one quits.
    Interrupt,
}

impl KeyRouter {
    /// Sends the half-typed line or the buffered keys, if the new mode no longer holds them.
    pub fn apply_mode(&mut self, input: &mut InputContext) {
        if !input.mode().edit {
            input.forward_line(if input.mode().server_echoes {
                LineDisposition::Erased
            } else {
                LineDisposition::Kept
            });
        }
        if !input.mode().buffered {
            self.forward_keys(input);
        }
        self.output_stopped &= input.mode().flow;
    }

    /// Whether a key that starts with `first` may run its binding. It may not after LNEXT, within another key's
    /// sequence, or if it is the escape character or part of an rlogin escape.
    pub fn allows_binding(&self, first: u8, input: &InputContext) -> bool {
        let mut escape = self.escape;
        let quoted = matches!(self.previous, PreviousKey::LiteralNext | PreviousKey::SentLiteralNext);
        let in_sequence = input.mode().edit && input.editor().continues_key(first);
        !quoted
            && !in_sequence
            && matches!(
                escape.feed(first, &input.cx.settings),
                EscapeAction::Pass | EscapeAction::PassBoth(_)
            )
    }

    /// Requests a bound key's command, after sending the keys that came before it. A half-typed line stays in
    /// the editor.
    pub fn press_bound_key(&mut self, key: BoundKey, input: &mut InputContext) {
        log::debug!("running the command that is bound to {key}");
        let previous = std::mem::take(&mut self.previous);
        if let (EscapeDetector::AfterRlogin, Some(held)) = (self.escape, input.cx.settings.rlogin) {
            self.escape = EscapeDetector::MidLine;
            self.route_key(held, previous, input);
        }
        self.forward_keys(input);
        self.request = Some(InputRequest::BoundKey(key));
    }

    /// Handles one byte. If it is `pasted`, it is data, whatever it would mean when typed.
    pub fn handle_key(&mut self, key: u8, pasted: bool, input: &mut InputContext) {
        if input.mode().edit {
            let echo = input.mode().echo;
            input.display.with_editor(|editor, out| editor.set_echo(echo, out));
        }
        let previous = std::mem::take(&mut self.previous);
        if previous == PreviousKey::LiteralNext {
            self.insert_literal(key, input);
        } else if pasted {
            self.insert_pasted(key, previous, input);
        } else {
            match self.escape.feed(key, &input.cx.settings) {
                EscapeAction::Pass => self.route_key(key, previous, input),
                EscapeAction::PassBoth(first) => {
                    self.route_key(first, previous, input);
                    self.route_key(key, previous, input);
                }
                EscapeAction::Hold => {}
                EscapeAction::Request(request) => self.request = Some(request),
            }
        }
        if input.editor().len().max(self.unsent.len()) >= LINE_LIMIT {
            log::debug!("sending the line unfinished, since it has reached {LINE_LIMIT} bytes");
            self.forward(input);
        }
    }

    fn insert_pasted(&mut self, key: u8, previous: PreviousKey, input: &mut InputContext) {
        if !input.mode().edit {
            self.insert_literal(key, input);
        } else if key == CR || key == LF || input.is_forwarding_key(key) {
            self.edit_key(key, previous, input);
        } else {
            input.display.with_editor(|editor, _| editor.paste(key));
        }
    }

    fn route_key(&mut self, key: u8, previous: PreviousKey, input: &mut InputContext) {
        let (keys, edit) = (input.mode().keys, input.mode().edit);
        if edit && input.editor().continues_key(key) {
            return input.display.with_editor(|editor, out| editor.key(key, out));
        }
        if self.handle_flow_key(key, input)
            || keys.functions(key).any(|function| self.handle_special_key(function, key, previous, input))
        {
            return;
        }
        match (key, input.cx.settings.backspace) {
            _ if edit => self.edit_key(key, previous, input),
            (DEL, Some(BackspaceCode::Bs)) => self.insert_literal(BS, input),
            (BS, Some(BackspaceCode::Del)) => self.insert_literal(DEL, input),
            _ => self.insert_literal(key, input),
        }
    }

    /// Stops or restarts output for XOFF and XON; returns whether `key` was one of them.
    fn handle_flow_key(&mut self, key: u8, input: &InputContext) -> bool {
        let mode = input.mode();
        let [xon, xoff] =
            [SlcFunction::Xon, SlcFunction::Xoff].map(|it| mode.flow && mode.keys[it] == Some(key));
        if xon || xoff {
            // One key may serve for both.
            self.output_stopped = xoff && !(xon && self.output_stopped);
        } else if mode.restart_any {
            self.output_stopped = false;
        }
        xon || xoff
    }

    /// Performs a special character's function, if the mode has it; returns whether it did.
    fn handle_special_key(
        &mut self,
        function: SlcFunction,
        key: u8,
        previous: PreviousKey,
        input: &mut InputContext,
    ) -> bool {
        let (edit, trap) = (input.mode().edit, input.mode().trap);
        if trap && self.trap_signal(function, key, previous, input) {
            return true;
        }
        match function {
            SlcFunction::Lnext if edit => self.previous = PreviousKey::LiteralNext,
            // The server edits, so it needs this key too; but the next one must not be trapped.
            SlcFunction::Lnext if trap => {
                self.insert_literal(key, input);
                self.previous = PreviousKey::LiteralNext;
            }
            SlcFunction::Lnext if previous != PreviousKey::SentLiteralNext => {
                self.previous = PreviousKey::SentLiteralNext;
                return false;
            }
            _ if !edit => return false,
            SlcFunction::Eof => self.end_of_file(key, input),
            // With nothing to reprint, the key is free for its other usual meaning.
            SlcFunction::Rp if input.editor().is_empty() || input.editor().is_searching() => {
                input.edit(EditAction::Search)
            }
            _ => match edit_for_function(function) {
                Some(edit) => input.edit(edit),
                None => return false,
            },
        }
        true
    }

    /// Sends `function` as a Telnet command if this mode traps it; returns whether it does.
    fn trap_signal(
        &mut self,
        function: SlcFunction,
        key: u8,
        previous: PreviousKey,
        input: &mut InputContext,
    ) -> bool {
        if input.cx.settings.raw || (input.mode().edit && !input.options.speaks_telnet()) {
            return self.trap_locally(function, key, previous, input);
        }
        let Some(signal) = TrappedSignal::for_function(function, input) else { return false };
        if signal.drops_the_line(input) {
            input.discard_line()
        } else {
            self.forward(input)
        }
        if signal.interrupts() {
            self.output_stopped = false;
            if input.mode().echo {
                input.display.echo(key);
            }
        }
        signal.send(input);
        true
    }

    /// Handles a signal key in the client, because a service that is not Telnet would take the command for
    /// data. Returns whether `function` is such a key.
    fn trap_locally(
        &mut self,
        function: SlcFunction,
        key: u8,
        previous: PreviousKey,
        input: &mut InputContext,
    ) -> bool {
        match function {
            SlcFunction::Susp => self.request = Some(InputRequest::Suspend),
            SlcFunction::Ip | SlcFunction::Abort if previous == PreviousKey::Interrupt => {
                self.request = Some(InputRequest::Quit)
            }
            SlcFunction::Ip | SlcFunction::Abort => {
                (self.previous, self.output_stopped) = (PreviousKey::Interrupt, false);
                input.discard_line();
                input.display.echo(key);
                let other_way = match (input.cx.settings.escape, input.cx.settings.rlogin) {
                    (escape @ Some(_), None) => format!(", or {} and then 'quit'", key_name(escape)),
                    _ => String::new(),
                };
                input.show_message(&format!("(to quit, press {} again{other_way})\n", key_name(Some(key))));
            }
            _ => return false,
        }
        true
    }

    /// The end-of-file key where it is not a signal: it acts as it does in a terminal driver.
    fn end_of_file(&mut self, key: u8, input: &mut InputContext) {
        let telnet = input.options.opened_negotiation() && input.mode().trap && !input.cx.settings.raw;
        match (input.editor().is_at_end(), input.editor().is_empty()) {
            (false, _) => input.edit(EditAction::Delete),
            (true, true) if telnet => input.queue_request(ControlRequest::Command(TelnetCommand::Eof)),
            (true, true) => input.send(&[key], TextKind::Literal, false),
            (true, false) if input.has_linemode() => self.insert_literal(key, input),
            (true, false) => self.forward(input),
        }
    }

    /// Handles a key in line mode that is no special character.
    fn edit_key(&mut self, key: u8, previous: PreviousKey, input: &mut InputContext) {
        let erase = input.mode().keys[SlcFunction::Ec];
        match key {
            // A pasted CR LF is one line end.
            LF if previous == PreviousKey::CarriageReturn => {}
            CR | LF => {
                input.enter_line();
                self.previous = if key == CR { PreviousKey::CarriageReturn } else { PreviousKey::Other };
            }
            _ if input.is_forwarding_key(key) => {
                input.edit(EditAction::End);
                self.insert_literal(key, input);
                self.forward(input);
            }
            _ if toggles_echo(key, input) => toggle_echo(key, input),
            // Terminals disagree on what Backspace sends, so both erase unless the server chose a key.
            BS | DEL
                if matches!(erase, Some(BS | DEL)) && erase == input.cx.settings.keys[SlcFunction::Ec] =>
            {
                input.edit(EditAction::Erase);
            }
            _ => input.display.with_editor(|editor, out| editor.key(key, out)),
        }
    }

    /// Takes `key` as data: into the edited line, or else toward the server.
    fn insert_literal(&mut self, key: u8, input: &mut InputContext) {
        if input.mode().edit {
            return input.display.with_editor(|editor, _| editor.insert(key));
        }
        self.unsent.push(key);
        if input.mode().echo {
            input.display.echo(key);
        }
        if input.mode().buffered && (key == CR || key == LF || input.is_forwarding_key(key)) {
            self.forward_keys(input);
        }
    }

    /// Sends the unfinished line and any buffered keys.
    fn forward(&mut self, input: &mut InputContext) {
        input.forward_line(LineDisposition::Kept);
        self.forward_keys(input);
    }

    /// Sends the keys that were typed without editing.
    pub fn forward_keys(&mut self, input: &mut InputContext) {
        input.send(&self.unsent, TextKind::Keys, false);
        self.unsent.clear();
    }
}

/// Whether `key` switches local echo. Ctrl-E is both the classic echo key and End, so it hides typing only at
/// the start of a word, where a password could begin.
fn toggles_echo(key: u8, input: &InputContext) -> bool {
    let free = key != DEFAULT_ECHO_KEY || !input.mode().echo || input.editor().is_at_new_word();
    let ours = !input.mode().server_echoes || input.cx.settings.local_echo;
    input.cx.settings.echo_key == Some(key) && free && ours && !input.has_linemode()
}

fn toggle_echo(key: u8, input: &mut InputContext) {
    input.options.override_echo(!input.mode().echo, input.cx);
    if !input.mode().echo {
        input.show_message(&format!("(echo is off; {} turns it on again)\n", key_name(Some(key))));
    }
}
