//! Starts the stream task that a statement or the server's ZMODEM offer asks for, and follows it to its end.

use super::attach::AttachedProgram;
use super::offers::{self, OfferWatcher};
use super::task::{StreamOwner, StreamTask, TaskEnd};
use super::transfer::ActiveTransfer;
use crate::client::connection::ConnectionManager;
use crate::client::context::ClientContext;
use crate::clock::TimeBase;
use crate::exit::RunStatus;
use crate::script::{ScriptFailure, ScriptRunner, StatementOrigin, StatementSource};
use crate::settings::TransferProtocol;
use crate::shell::Action;
use crate::text::{CR, LF, key_name};
use crate::transfer::{CANCEL, FileReply, Transfer, ZmodemOffer};

/// Holds the one running [`StreamTask`], and watches for offers of a transfer while there is none.
#[derive(Default)]
pub struct TaskRunner {
    current: Option<(StreamTask, StatementOrigin)>,
    offers: OfferWatcher,
}

fn user_sees_output(cx: &ClientContext) -> bool {
    cx.is_interactive() && cx.system.stdout_is_tty
}

impl TaskRunner {
    pub fn current(&self) -> Option<&StreamTask> {
        self.current.as_ref().map(|(task, _)| task)
    }

    pub fn current_mut(&mut self) -> Option<&mut StreamTask> {
        self.current.as_mut().map(|(task, _)| task)
    }

    pub fn is_from_script(&self) -> bool {
        self.current.as_ref().is_some_and(|(_, origin)| origin.source == StatementSource::Script)
    }

    pub fn begin(
        &mut self,
        cx: &mut ClientContext,
        manager: &mut ConnectionManager,
        script: &mut ScriptRunner,
        action: &Action,
        origin: StatementOrigin,
    ) -> Result<(), ScriptFailure> {
        let Some(session) = manager.session() else { return Ok(()) };
        let task = match action {
            Action::StartTls => {
                // Clear text after the server's consent may be injected, to be taken for part of the encrypted session.
                if script.take_rest_of_match().split_inclusive(|&byte| byte == LF).count() > 1 {
                    let why = "the server sent more clear text behind the line that was expected, so TLS was not started";
                    return Err(origin.failure(RunStatus::Failure, why));
                }
                StreamTask::StartTls { begun: false }
            }
            Action::Upload(protocol, paths) => {
                let transfer = Transfer::upload(
                    *protocol,
                    paths.clone(),
                    &self.offers.take_recent(),
                    cx.clock.now(TimeBase::Reading),
                );
                StreamTask::Transfer(ActiveTransfer::start(session, transfer))
            }
            Action::Download(protocol, place) => {
                self.offers = OfferWatcher::default();
                let names_its_files = matches!(protocol, TransferProtocol::Ymodem | TransferProtocol::Zmodem);
                let folder = if names_its_files { cx.settings.download_folder.as_ref() } else { None };
                let transfer = Transfer::download(
                    *protocol,
                    place.clone().or(folder.map(Into::into)),
                    cx.clock.now(TimeBase::Reading),
                );
                StreamTask::Transfer(ActiveTransfer::start(session, transfer))
            }
            Action::Attach(line) => {
                let rest = script.take_rest_of_match();
                let early = rest.strip_prefix(&[CR]).unwrap_or(&rest);
                self.offers = OfferWatcher::default();
                StreamTask::Program(AttachedProgram::start(
                    cx,
                    session,
                    line,
                    early.strip_prefix(&[LF]).unwrap_or(early),
                ))
            }
            _ => StreamTask::SendFile(Default::default()),
        };
        self.current = Some((task, origin));
        Ok(())
    }

    /// Looks for an offer in the server's bytes, unless a task is consuming them.
    pub fn handle_received(&mut self, cx: &ClientContext, bytes: &[u8]) {
        if self.current().is_none_or(|task| task.owner() == StreamOwner::Script) {
            self.offers.handle_received(bytes, user_sees_output(cx), cx.now());
        }
    }

    pub fn handle_stored(&mut self, cx: &ClientContext, reply: FileReply) {
        if let Some(StreamTask::Transfer(transfer)) = self.current_mut() {
            transfer.transfer.handle_reply(reply, cx.clock.now(TimeBase::Reading));
        }
    }

    /// Tells the user of a new offer, or returns the download that the settings allow.
    pub fn poll_offer(&mut self, cx: &mut ClientContext) -> Option<Action> {
        match self.offers.poll_new()? {
            ZmodemOffer::Download if cx.settings.download_folder.is_some() => {
                return Some(Action::Download(TransferProtocol::Zmodem, None));
            }
            offer => cx.print_reply(&offers::hint(offer, &key_name(cx.settings.escape))),
        }
        None
    }

    /// Declines the server's offer of a transfer, for Ctrl-C; returns whether there was one.
    pub fn decline_offer(&mut self, manager: &mut ConnectionManager) -> bool {
        let Some(session) = manager.session() else { return false };
        let offered = self.offers.withdraw();
        if offered {
            session.send_string(CANCEL, false);
        }
        offered
    }

    /// Moves the task on; returns its result once it has ended.
    pub fn advance(
        &mut self,
        cx: &mut ClientContext,
        manager: &mut ConnectionManager,
    ) -> Option<Result<(), ScriptFailure>> {
        let TaskEnd { outcome, text_after } = self.current_mut()?.advance(cx, manager)?;
        let (_, origin) = self.current.take()?;
        self.handle_received(cx, &text_after);
        Some(outcome.map_err(|why| origin.failure(RunStatus::Failure, why)))
    }

    /// Stops the task at the user's wish; returns whether there was one.
    pub fn cancel(&mut self, cx: &mut ClientContext, manager: &mut ConnectionManager) -> bool {
        let Some((task, _)) = self.current.take() else { return false };
        task.abandon(cx, manager);
        true
    }

    /// Stops the task because the connection or the run is ending, and reports what was left undone.
    pub fn abandon(&mut self, cx: &mut ClientContext, manager: &mut ConnectionManager) {
        let Some((task, origin)) = std::mem::take(self).current else { return };
        let Some(undone) = task.abandon(cx, manager) else { return };
        let why = format!("{}{undone}", origin.prefix);
        if origin.source == StatementSource::Typed && cx.is_interactive() {
            cx.warn(&why)
        } else {
            cx.warn_and_fail_at_exit(&why)
        }
    }
}
