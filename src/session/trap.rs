//! Signal keys as Telnet commands, and the flushing that goes with them (RFC 1116 5.6 and 5.8).

use super::keyboard::Last;
use super::{Request, Session};
use crate::editor::Ending;
use crate::protocol::Command;
use crate::protocol::linemode::slc::{Flags, Function};
use crate::text::key_name;

impl Session {
    /// Performs `function` if it is a signal in this mode; returns whether it is.
    pub(super) fn trap(&mut self, function: Function, key: u8, before: Last) -> bool {
        if self.settings.raw || (self.mode.edit && !self.speaks_telnet) {
            return self.trap_locally(function, key, before);
        }
        let linemode = self.linemode.is_some();
        let command = match function {
            Function::Synch => None,
            Function::Brk => Some(Command::Brk),
            Function::Ip => Some(Command::Ip),
            Function::Ao => Some(Command::Ao),
            Function::Ayt => Some(Command::Ayt),
            Function::Eor => Some(Command::Eor),
            Function::Susp => Some(Command::Susp),
            // A server without LINEMODE may not know ABORT; the classic client sends BRK.
            Function::Abort => Some(if linemode { Command::Abort } else { Command::Brk }),
            Function::Eof if linemode || !self.mode.edit => Some(Command::Eof),
            Function::Ec if !linemode && !self.mode.edit => Some(Command::Ec),
            Function::El if !linemode && !self.mode.edit => Some(Command::El),
            _ => return false,
        };
        let interrupts = matches!(function, Function::Ip | Function::Abort | Function::Susp | Function::Brk);
        if interrupts && !linemode && self.mode.edit {
            self.display.take_line(Ending::Kept);
        } else {
            self.forward();
        }
        if interrupts {
            self.keyboard.stopped = false;
            if self.mode.echo {
                self.display.echo(key);
            }
        }
        if let Some(command) = command {
            self.send_command(command);
        }
        self.flush_for(function, interrupts);
        true
    }

    fn flush_for(&mut self, function: Function, interrupts: bool) {
        let mut flags = match &self.linemode {
            Some(linemode) => linemode.slc.flags(function),
            // As the classic client does without LINEMODE: flush output, and send no Synch.
            None if interrupts || function == Function::Ao => Flags::FLUSHOUT,
            None => Flags::empty(),
        };
        for (flag, wish) in
            [(Flags::FLUSHIN, self.settings.autosynch), (Flags::FLUSHOUT, self.settings.autoflush)]
        {
            match wish.0 {
                Some(true) if interrupts => flags.insert(flag),
                Some(false) => flags.remove(flag),
                _ => {}
            }
        }
        if self.flush.is_abandoned() {
            flags = Flags::empty();
        }
        if flags.contains(Flags::FLUSHIN) || function == Function::Synch {
            self.send_synch();
        }
        if flags.contains(Flags::FLUSHOUT) {
            self.send_timing_mark(true);
        }
    }

    /// A service that is not Telnet would take our commands for data, so the keys act on us instead.
    fn trap_locally(&mut self, function: Function, key: u8, before: Last) -> bool {
        match function {
            Function::Susp => self.keyboard.request = Some(Request::Suspend),
            Function::Ip | Function::Abort if before == Last::Interrupt => {
                self.keyboard.request = Some(Request::Quit)
            }
            Function::Ip | Function::Abort => {
                (self.keyboard.last, self.keyboard.stopped) = (Last::Interrupt, false);
                self.display.take_line(Ending::Kept);
                self.display.echo(key);
                let escape = self.settings.escape.filter(|_| self.settings.rlogin.is_none());
                let other_way =
                    escape.map(|escape| format!(", or {} and then 'quit'", key_name(Some(escape))));
                self.show(&format!(
                    "(to quit, press {} again{})\n",
                    key_name(Some(key)),
                    other_way.unwrap_or_default()
                ));
            }
            _ => return false,
        }
        true
    }
}
