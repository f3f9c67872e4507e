//! Signal keys as Telnet commands, and the flushing that goes with them (RFC 1116 5.6 and 5.8).

use super::context::InputContext;
use crate::protocol::TelnetCommand;
use crate::protocol::linemode::slc::{SlcFlags, SlcFunction};
use crate::session::options::ControlRequest;

/// A signal key, such as Ctrl-C, that is sent as a Telnet command instead of as its byte.
pub struct TrappedSignal {
    function: SlcFunction,
    /// `None` for the Synch key, which sends only the Synch.
    command: Option<TelnetCommand>,
}

impl TrappedSignal {
    /// The signal that `function` is in the present mode, if it is one.
    pub fn for_function(function: SlcFunction, input: &InputContext) -> Option<Self> {
        let (linemode, edit) = (input.has_linemode(), input.mode().edit);
        let command = match function {
            SlcFunction::Synch => None,
            SlcFunction::Brk => Some(TelnetCommand::Brk),
            SlcFunction::Ip => Some(TelnetCommand::Ip),
            SlcFunction::Ao => Some(TelnetCommand::Ao),
            SlcFunction::Ayt => Some(TelnetCommand::Ayt),
            SlcFunction::Eor => Some(TelnetCommand::Eor),
            SlcFunction::Susp => Some(TelnetCommand::Susp),
            // A server without LINEMODE may not know ABORT; the classic client sends BRK.
            SlcFunction::Abort => Some(if linemode { TelnetCommand::Abort } else { TelnetCommand::Brk }),
            SlcFunction::Eof if linemode || !edit => Some(TelnetCommand::Eof),
            SlcFunction::Ec if !linemode && !edit => Some(TelnetCommand::Ec),
            SlcFunction::El if !linemode && !edit => Some(TelnetCommand::El),
            _ => return None,
        };
        Some(Self { function, command })
    }

    /// Whether the signal stops the remote program.
    pub fn interrupts(&self) -> bool {
        matches!(self.function, SlcFunction::Ip | SlcFunction::Abort | SlcFunction::Susp | SlcFunction::Brk)
    }

    /// Whether the half-typed line is dropped. RFC 1116 5.6 would forward it, but a server that does not
    /// flush its input then runs the very command that the user cancelled.
    pub fn drops_the_line(&self, input: &InputContext) -> bool {
        self.interrupts()
            && input.mode().edit
            && !(self.function == SlcFunction::Susp && input.has_linemode())
    }

    pub fn send(&self, input: &mut InputContext) {
        let flags = self.flush_flags(input);
        log::debug!("sending the {:?} key as a Telnet command, since this mode traps signals", self.function);
        if let Some(command) = self.command {
            input.queue_request(ControlRequest::Command(command));
        }
        if flags.contains(SlcFlags::FLUSHIN) || self.function == SlcFunction::Synch {
            input.queue_request(ControlRequest::Command(TelnetCommand::Dm));
        }
        if flags.contains(SlcFlags::FLUSHOUT) {
            input.queue_request(ControlRequest::Flush);
        }
    }

    /// Which directions to flush: the negotiated flags, overridden by `autosynch` and `autoflush`.
    fn flush_flags(&self, input: &InputContext) -> SlcFlags {
        let mut flags = match &input.options.negotiated.linemode {
            Some(linemode) => linemode.slc.flags(self.function),
            // As the classic client does without LINEMODE: flush output, and send no Synch.
            None if self.interrupts() || self.function == SlcFunction::Ao => SlcFlags::FLUSHOUT,
            None => SlcFlags::empty(),
        };
        let settings = &input.cx.settings;
        for (flag, setting) in
            [(SlcFlags::FLUSHIN, settings.autosynch), (SlcFlags::FLUSHOUT, settings.autoflush)]
        {
            match setting.0 {
                Some(true) if self.interrupts() => flags.insert(flag),
                Some(false) => flags.remove(flag),
                _ => {}
            }
        }
        if input.options.flush.server_ignores_marks() { SlcFlags::empty() } else { flags }
    }
}
