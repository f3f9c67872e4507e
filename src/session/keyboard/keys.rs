//! Routes each key from a terminal. In order of precedence, it is: made literal by LNEXT, the escape
//! character, a special character (SLC), a line end or forwarding character, a built-in editing key, text.

use super::escape::{Escape, InputRequest, Step};
use super::line::{Line, edit_of};
use super::redirected;
use super::trap::Signal;
use crate::editor::{Edit, Ending};
use crate::protocol::TelnetCommand;
use crate::protocol::linemode::slc::SlcFunction;
use crate::session::clock::TimeBase;
use crate::session::options::{ControlRequest, Form};
use crate::session::trace::TraceDirection;
use crate::settings::{Backspace, DEFAULT_ECHO_KEY};
use crate::text::{BS, CR, DEL, LF, key_name};
use std::time::{Duration, Instant};

/// A line this long is forwarded unfinished (RFC 1116 5.6).
const LINE_LIMIT: usize = 1 << 20;

/// An Esc that nothing follows for this long was no Alt key.
const KEY_PATIENCE: Duration = Duration::from_millis(500);

#[derive(Default)]
pub struct Keyboard {
    /// XOFF has stopped output.
    pub stopped: bool,
    /// Unedited keys that are not sent yet.
    typed: Vec<u8>,
    escape: Escape,
    last: Last,
    /// How much had been submitted after the last read, if that was one interrupt key.
    interrupted_at: Option<u64>,
    last_read: Option<Instant>,
    request: Option<InputRequest>,
}

/// What the last key did, where that changes the meaning of the next.
#[derive(Clone, Copy, Default, PartialEq)]
enum Last {
    #[default]
    Other,
    LiteralNext,
    CarriageReturn,
    /// It was an interrupt that could not be sent.
    Interrupt,
}

impl Keyboard {
    /// Takes input up to the first request in it; returns how much it took.
    pub fn handle(&mut self, keys: &[u8], line: &mut Line) -> (usize, Option<InputRequest>) {
        if !line.cx.terminal.stdin_is_tty {
            return redirected::handle(keys, &mut self.escape, line);
        }
        // Only an interrupt that comes alone cancels: one inside a paste is part of the paste. Nor does it
        // cancel the interrupt before it.
        let interrupt = matches!(keys, &[key] if line.mode().keys[SlcFunction::Ip] == Some(key));
        let repeated = self.interrupted_at == Some(line.outbound.submissions());
        if interrupt && !repeated && line.cancel() {
            return (1, None);
        }
        let now = line.cx.clock.now(TimeBase::Real);
        if self.last_read.replace(now).is_some_and(|last| now > last + KEY_PATIENCE) && line.mode().edit {
            line.display.edit(|editor, _| editor.give_up_key());
        }
        let mut hidden = line.mode().edit && !line.mode().echo;
        let mut taken = 0;
        while taken < keys.len() && self.request.is_none() {
            self.key(keys[taken], line);
            hidden |= line.mode().edit && !line.mode().echo;
            taken += 1;
        }
        line.cx.trace.termdata(TraceDirection::In, &keys[..taken], hidden);
        if !line.mode().buffered {
            self.forward_keys(line);
        }
        if line.mode().edit {
            line.display.edit(|editor, out| editor.refresh(out));
        }
        self.interrupted_at = interrupt.then(|| line.outbound.submissions());
        (taken, self.request.take())
    }

    pub fn handle_end(&mut self, line: &mut Line) {
        redirected::handle_end(&mut self.escape, line);
    }

    /// Sends what the new mode would leave stranded.
    pub fn follow_mode(&mut self, line: &mut Line) {
        if !line.mode().edit {
            line.forward(if line.mode().server_echoes { Ending::Erased } else { Ending::Kept });
        }
        if !line.mode().buffered {
            self.forward_keys(line);
        }
        self.stopped &= line.mode().flow;
    }

    fn key(&mut self, key: u8, line: &mut Line) {
        if line.mode().edit {
            let echo = line.mode().echo;
            line.display.edit(|editor, out| editor.set_echo(echo, out));
        }
        let before = std::mem::take(&mut self.last);
        if before == Last::LiteralNext {
            self.literal(key, line);
        } else {
            match self.escape.step(key, &line.cx.settings) {
                Step::Pass => self.route(key, before, line),
                Step::PassBoth(first) => {
                    [first, key].into_iter().for_each(|key| self.route(key, before, line))
                }
                Step::Hold => {}
                Step::Request(request) => self.request = Some(request),
            }
        }
        if line.editor().len().max(self.typed.len()) >= LINE_LIMIT {
            self.forward(line);
        }
    }

    fn route(&mut self, key: u8, before: Last, line: &mut Line) {
        let (keys, edit) = (line.mode().keys, line.mode().edit);
        if edit && line.editor().continues_key(key) {
            return line.display.edit(|editor, out| editor.key(key, out));
        }
        if self.control_flow(key, line)
            || keys.functions(key).any(|function| self.special(function, key, before, line))
        {
            return;
        }
        match (key, line.cx.settings.backspace) {
            _ if edit => self.edit_key(key, before, line),
            (DEL, Some(Backspace::Bs)) => self.literal(BS, line),
            (BS, Some(Backspace::Del)) => self.literal(DEL, line),
            _ => self.literal(key, line),
        }
    }

    fn control_flow(&mut self, key: u8, line: &Line) -> bool {
        let mode = line.mode();
        let [xon, xoff] =
            [SlcFunction::Xon, SlcFunction::Xoff].map(|it| mode.flow && mode.keys[it] == Some(key));
        if xon || xoff {
            // One key may serve for both.
            self.stopped = xoff && !(xon && self.stopped);
        } else if mode.restart_any {
            self.stopped = false;
        }
        xon || xoff
    }

    /// Performs a special character's function, if the mode has it; returns whether it did.
    fn special(&mut self, function: SlcFunction, key: u8, before: Last, line: &mut Line) -> bool {
        let (edit, trap) = (line.mode().edit, line.mode().trap);
        if trap && self.trap(function, key, before, line) {
            return true;
        }
        match function {
            SlcFunction::Lnext if edit => self.last = Last::LiteralNext,
            // The server edits, so it needs this key too; but the next one must not be trapped.
            SlcFunction::Lnext if trap => {
                self.literal(key, line);
                self.last = Last::LiteralNext;
            }
            _ if !edit => return false,
            SlcFunction::Eof => self.end_of_file(key, line),
            // With nothing to reprint, the key is free for its other usual meaning.
            SlcFunction::Rp if line.editor().is_empty() || line.editor().is_searching() => {
                line.edit(Edit::Search)
            }
            _ => match edit_of(function) {
                Some(edit) => line.edit(edit),
                None => return false,
            },
        }
        true
    }

    /// Performs `function` if it is a signal in this mode; returns whether it is.
    fn trap(&mut self, function: SlcFunction, key: u8, before: Last, line: &mut Line) -> bool {
        if line.cx.settings.raw || (line.mode().edit && !line.options.speaks_telnet()) {
            return self.trap_locally(function, key, before, line);
        }
        let Some(signal) = Signal::of(function, line) else { return false };
        if signal.drops_the_line(line) {
            line.discard()
        } else {
            self.forward(line)
        }
        if signal.interrupts() {
            self.stopped = false;
            if line.mode().echo {
                line.display.echo(key);
            }
        }
        signal.send(line);
        true
    }

    /// A service that is not Telnet would take our commands for data, so the keys act on us instead.
    fn trap_locally(&mut self, function: SlcFunction, key: u8, before: Last, line: &mut Line) -> bool {
        match function {
            SlcFunction::Susp => self.request = Some(InputRequest::Suspend),
            SlcFunction::Ip | SlcFunction::Abort if before == Last::Interrupt => {
                self.request = Some(InputRequest::Quit)
            }
            SlcFunction::Ip | SlcFunction::Abort => {
                (self.last, self.stopped) = (Last::Interrupt, false);
                line.discard();
                line.display.echo(key);
                let escape = line.cx.settings.escape.filter(|_| line.cx.settings.rlogin.is_none());
                let other_way =
                    escape.map(|escape| format!(", or {} and then 'quit'", key_name(Some(escape))));
                line.show(&format!(
                    "(to quit, press {} again{})\n",
                    key_name(Some(key)),
                    other_way.unwrap_or_default()
                ));
            }
            _ => return false,
        }
        true
    }

    /// The end-of-file key where it is not a signal: it acts as it does in a terminal driver.
    fn end_of_file(&mut self, key: u8, line: &mut Line) {
        let telnet = line.options.we_opened() && line.mode().trap && !line.cx.settings.raw;
        match (line.editor().is_at_end(), line.editor().is_empty()) {
            (false, _) => line.edit(Edit::Delete),
            (true, true) if telnet => line.order(ControlRequest::Command(TelnetCommand::Eof)),
            (true, true) => line.send(&[key], Form::Literal, false),
            (true, false) if line.has_linemode() => self.literal(key, line),
            (true, false) => self.forward(line),
        }
    }

    fn edit_key(&mut self, key: u8, before: Last, line: &mut Line) {
        let erase = line.mode().keys[SlcFunction::Ec];
        match key {
            // A pasted CR LF is one line end.
            LF if before == Last::CarriageReturn => {}
            CR | LF => {
                line.enter();
                self.last = if key == CR { Last::CarriageReturn } else { Last::Other };
            }
            _ if line.is_forwarding(key) => {
                line.edit(Edit::End);
                self.literal(key, line);
                self.forward(line);
            }
            _ if toggles_echo(key, line) => toggle_echo(key, line),
            // Terminals disagree on what Backspace sends, so both erase unless the server chose a key.
            BS | DEL
                if matches!(erase, Some(BS | DEL)) && erase == line.cx.settings.keys[SlcFunction::Ec] =>
            {
                line.edit(Edit::Erase);
            }
            _ => line.display.edit(|editor, out| editor.key(key, out)),
        }
    }

    fn literal(&mut self, key: u8, line: &mut Line) {
        if line.mode().edit {
            return line.display.edit(|editor, _| editor.insert(key));
        }
        self.typed.push(key);
        if line.mode().echo {
            line.display.echo(key);
        }
        if line.mode().buffered && (key == CR || key == LF || line.is_forwarding(key)) {
            self.forward_keys(line);
        }
    }

    /// Sends whatever is buffered.
    fn forward(&mut self, line: &mut Line) {
        line.forward(Ending::Kept);
        self.forward_keys(line);
    }

    fn forward_keys(&mut self, line: &mut Line) {
        line.send(&self.typed, Form::Keys, false);
        self.typed.clear();
    }
}

/// Ctrl-E is the classic echo key and also End. It hides typing only where a password could start.
fn toggles_echo(key: u8, line: &Line) -> bool {
    let free = key != DEFAULT_ECHO_KEY || !line.mode().echo || line.editor().is_at_new_word();
    let ours = !line.mode().server_echoes || line.cx.settings.local_echo;
    line.cx.settings.echo_key == Some(key) && free && ours && !line.has_linemode()
}

fn toggle_echo(key: u8, line: &mut Line) {
    line.options.wish_for_echo(!line.mode().echo, line.cx);
    if !line.mode().echo {
        line.show(&format!("(echo is off; {} turns it on again)\n", key_name(Some(key))));
    }
}
