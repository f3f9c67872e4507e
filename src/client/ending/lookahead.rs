//! Redirected input while the host is away. Data waits for the next connection, but a `quit` behind that data
//! must not wait for ever, so the input is searched for one.

use crate::client::connection::Outage;
use crate::client::context::ClientContext;
use crate::exit::{Exit, ExitResult, RunStatus};
use crate::settings::Seconds;
use crate::shell::{self, Action, CommandSource};
use crate::text::{CR, LF};
use std::time::{Duration, Instant};

/// How much input is read ahead in search of a `quit`.
pub const LOOKAHEAD_LIMIT: usize = 16 << 20;
/// How long data before a `quit` waits for a host that has gone: enough for a service to restart.
const LOST_HOST_TIMEOUT: Duration = Duration::from_secs(3);
/// The same for a host that was never reached, which may be booting. `--timeout` replaces this limit.
const UNREACHED_HOST_TIMEOUT: Duration = Duration::from_secs(10);

/// The search for a `quit` during one outage, and the time limit that starts when one is found.
#[derive(Default)]
pub struct QuitLookahead {
    /// How many bytes at the front of the input hold no `quit`.
    searched: usize,
    give_up_at: Option<Instant>,
}

impl QuitLookahead {
    pub fn deadline(&self) -> Option<Instant> {
        self.give_up_at
    }

    /// Searches `input` for a `quit` that follows unsent data, and fails once such a `quit` has waited too long for the
    /// host.
    pub fn check(
        &mut self,
        cx: &ClientContext,
        input: &[u8],
        input_ended: bool,
        outage: Outage,
    ) -> ExitResult {
        let has_own_limit = cx.settings.timeout.and_then(Seconds::nonzero).is_some();
        if self.give_up_at.is_none()
            && (outage == Outage::HostLost || !has_own_limit)
            && self.finds_quit(cx, input, input_ended)
        {
            self.give_up_at = Some(
                cx.now()
                    + if outage == Outage::HostLost { LOST_HOST_TIMEOUT } else { UNREACHED_HOST_TIMEOUT },
            );
        }
        match self.give_up_at {
            Some(at) if at <= cx.now() => {
                let count = self.searched;
                let why = format!(
                    "the host is not there at 'quit', with input unsent: {count} bytes were not delivered"
                );
                Err(Exit::new(RunStatus::Failure, why))
            }
            _ => Ok(()),
        }
    }

    fn finds_quit(&mut self, cx: &ClientContext, input: &[u8], input_ended: bool) -> bool {
        let Some(escape) = cx.settings.escape else { return false };
        loop {
            let rest = input.get(self.searched..).unwrap_or_default();
            let Some(at) = memchr::memchr(escape, rest) else {
                self.searched += rest.len();
                return false;
            };
            self.searched += at;
            let command = rest[at + 1..].trim_ascii_start();
            let length = memchr::memchr2(CR, LF, command).or(input_ended.then_some(command.len()));
            let Some(line) = length.map(|length| &command[..length]) else { return false };
            let action = shell::parse_line(line, CommandSource::Prompt, &cx.system.env_var).ok().flatten();
            // The end of input at the prompt quits too.
            if action.map_or(line.is_empty(), |statement| {
                matches!(statement.action, Action::Quit | Action::QuitWith(_) | Action::Close)
            }) {
                return true;
            }
            self.searched += rest.len() - at - command.len() + line.len();
        }
    }
}
