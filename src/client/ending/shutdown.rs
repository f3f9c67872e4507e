//! The only way out of a run: what is left is written, the terminal is restored, and the exit's message is
//! printed.

use crate::client::context::ClientContext;
use crate::client::event::{Effect, TerminalMode};
use crate::exit::{Exit, RunStatus};
use std::time::{Duration, Instant};

/// After a signal or `--timeout`, how long our output may take: enough for a reader that is not stuck.
const FORCED_DRAIN_TIMEOUT: Duration = Duration::from_millis(200);

/// A longer wait for the reader of a FIFO looks like a hang, so it is explained.
const DRAIN_NOTICE_DELAY: Duration = Duration::from_secs(1);

#[derive(PartialEq)]
enum ShutdownPhase {
    /// The server's output and the files are being written.
    Draining,
    WritingMessage,
    Exited,
}

/// The state of a run that has decided to exit.
pub struct Shutdown {
    exit: Exit,
    phase: ShutdownPhase,
    /// When output that has not been written is abandoned.
    give_up_at: Option<Instant>,
    /// When to say which file is being waited for.
    explain_at: Option<Instant>,
}

impl Shutdown {
    pub fn new(cx: &ClientContext, exit: Exit) -> Self {
        let give_up_at = matches!(exit.status, RunStatus::Signal(_)).then(|| cx.now() + FORCED_DRAIN_TIMEOUT);
        Self {
            exit,
            phase: ShutdownPhase::Draining,
            give_up_at,
            explain_at: Some(cx.now() + DRAIN_NOTICE_DELAY),
        }
    }

    /// Takes a further reason to exit. It replaces a success, and only a signal replaces a failure.
    pub fn escalate(&mut self, cx: &ClientContext, late: Exit) {
        if matches!(late.status, RunStatus::Signal(_)) {
            self.force(cx);
        }
        let outranks = self.exit.status.is_success() && !late.status.is_success();
        if outranks || matches!(late.status, RunStatus::Signal(_)) {
            self.exit = late;
        }
    }

    /// Stops waiting for a reader that is stuck.
    pub fn force(&mut self, cx: &ClientContext) {
        self.give_up_at.get_or_insert(cx.now() + FORCED_DRAIN_TIMEOUT);
    }

    pub fn is_forced(&self) -> bool {
        self.give_up_at.is_some()
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.give_up_at.into_iter().chain(self.explain_at).min()
    }

    /// Moves towards [`Effect::Exit`]; returns whether anything changed.
    pub fn advance(&mut self, cx: &mut ClientContext) -> bool {
        // Ctrl-C must work while a slow reader is awaited, so the terminal stays raw only for text made for that.
        if !cx.system.stdout_is_tty || cx.output.is_empty() {
            cx.set_mode(TerminalMode::Original);
        }
        if let Some(name) = self.explain_at.take_if(|at| *at <= cx.now()).and(cx.files.first_name()) {
            cx.warn(&format!("waiting for {name} to be read"));
            return true;
        }
        let written = cx.output.is_empty() && cx.files.is_empty();
        if self.phase == ShutdownPhase::Exited || (!written && self.give_up_at.is_none_or(|at| cx.now() < at))
        {
            return false;
        }
        cx.set_mode(TerminalMode::Original);
        if self.phase == ShutdownPhase::Draining && !self.exit.message.is_empty() {
            cx.print_error(&self.exit.message);
            (self.phase, self.give_up_at) =
                (ShutdownPhase::WritingMessage, self.give_up_at.map(|_| cx.now() + FORCED_DRAIN_TIMEOUT));
        } else {
            let failed_earlier = self.exit.status.is_success() && cx.will_fail_at_exit();
            let status = if failed_earlier { RunStatus::Failure } else { self.exit.status };
            log::debug!(
                "exiting with {status:?}{}",
                if failed_earlier { ", because of an error reported above" } else { "" }
            );
            cx.request(Effect::Exit(status));
            self.phase = ShutdownPhase::Exited;
        }
        true
    }
}
