//! Signal keys as Telnet commands, and the flushing that goes with them (RFC 1116 5.6 and 5.8).

use super::line::Line;
use crate::protocol::Command;
use crate::protocol::linemode::slc::{Flags, Function};
use crate::session::options::Order;

pub struct Signal {
    function: Function,
    command: Option<Command>,
}

impl Signal {
    /// The signal that `function` is in the present mode, if it is one.
    pub fn of(function: Function, line: &Line) -> Option<Self> {
        let (linemode, edit) = (line.has_linemode(), line.mode().edit);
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
            Function::Eof if linemode || !edit => Some(Command::Eof),
            Function::Ec if !linemode && !edit => Some(Command::Ec),
            Function::El if !linemode && !edit => Some(Command::El),
            _ => return None,
        };
        Some(Self { function, command })
    }

    pub fn interrupts(&self) -> bool {
        matches!(self.function, Function::Ip | Function::Abort | Function::Susp | Function::Brk)
    }

    /// RFC 1116 5.6 would forward it, but a server that does not flush its input then runs the very command
    /// that the user cancelled.
    pub fn drops_the_line(&self, line: &Line) -> bool {
        self.interrupts() && line.mode().edit && !(self.function == Function::Susp && line.has_linemode())
    }

    pub fn send(&self, line: &mut Line) {
        let flags = self.flushing(line);
        let synch = flags.contains(Flags::FLUSHIN) || self.function == Function::Synch;
        let orders = [
            self.command.map(Order::Command),
            synch.then_some(Order::Command(Command::Dm)),
            flags.contains(Flags::FLUSHOUT).then_some(Order::Flush),
        ];
        orders.into_iter().flatten().for_each(|order| line.order(order));
    }

    fn flushing(&self, line: &Line) -> Flags {
        let mut flags = match &line.options.agreed.linemode {
            Some(linemode) => linemode.slc.flags(self.function),
            // As the classic client does without LINEMODE: flush output, and send no Synch.
            None if self.interrupts() || self.function == Function::Ao => Flags::FLUSHOUT,
            None => Flags::empty(),
        };
        let settings = &line.cx.settings;
        for (flag, wish) in [(Flags::FLUSHIN, settings.autosynch), (Flags::FLUSHOUT, settings.autoflush)] {
            match wish.0 {
                Some(true) if self.interrupts() => flags.insert(flag),
                Some(false) => flags.remove(flag),
                _ => {}
            }
        }
        if line.options.flush.is_abandoned() { Flags::empty() } else { flags }
    }
}
