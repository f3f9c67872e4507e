//! The one way out: what is left is written, the terminal is restored, and then the last words are said.

use super::context::ClientContext;
use super::event::{Effect, TerminalMode};
use crate::exit::{Exit, RunStatus};
use std::time::{Duration, Instant};

/// After a signal or the time limit, how long a reader gets before we go without it.
const FORCED_DRAIN_TIMEOUT: Duration = Duration::from_millis(200);

/// A wait for a FIFO that is longer than this looks like a hang, and is explained.
const DRAIN_NOTICE_DELAY: Duration = Duration::from_secs(1);

#[derive(PartialEq)]
enum ShutdownPhase {
    Draining,
    WritingMessage,
    Exited,
}

pub struct Shutdown {
    exit: Exit,
    phase: ShutdownPhase,
    give_up_at: Option<Instant>,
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

    /// Takes a later reason to end. It does not hide an earlier failure, unless it is a signal.
    pub fn escalate(&mut self, cx: &ClientContext, late: Exit) {
        if matches!(late.status, RunStatus::Signal(_)) {
            self.force(cx);
        }
        let outranks = self.exit.status.is_success() && !late.status.is_success();
        if outranks || matches!(late.status, RunStatus::Signal(_)) {
            self.exit = late;
        }
    }

    /// From now on, a reader that is stuck is not waited for.
    pub fn force(&mut self, cx: &ClientContext) {
        self.give_up_at.get_or_insert(cx.now() + FORCED_DRAIN_TIMEOUT);
    }

    pub fn is_forced(&self) -> bool {
        self.give_up_at.is_some()
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.give_up_at.into_iter().chain(self.explain_at).min()
    }

    pub fn advance(&mut self, cx: &mut ClientContext) -> bool {
        // A reader may take long, and meanwhile Ctrl-C should work. Only text made for a raw screen needs it raw.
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
            let spoilt = self.exit.status.is_success() && cx.will_fail_at_exit();
            cx.request(Effect::Exit(if spoilt { RunStatus::Failure } else { self.exit.status }));
            self.phase = ShutdownPhase::Exited;
        }
        true
    }
}
