//! Starts the errand that a statement or the server's offer asks for, and follows it to its end.

use super::attach::AttachedProgram;
use super::offers::{self, OfferWatcher};
use super::task::{StreamOwner, StreamTask};
use super::transfer::ActiveTransfer;
use crate::client::connection::ConnectionManager;
use crate::client::context::ClientContext;
use crate::exit::RunStatus;
use crate::script::{ScriptFailure, ScriptRunner, StatementOrigin, StatementSource};
use crate::settings::TransferProtocol;
use crate::shell::Action;
use crate::text::{CR, LF, key_name};
use crate::transfer::{CANCEL, FileReply, Transfer, ZmodemOffer};

#[derive(Default)]
pub struct TaskRunner {
    current: Option<(StreamTask, StatementOrigin)>,
    offers: OfferWatcher,
}

fn user_sees_output(desk: &ClientContext) -> bool {
    desk.is_interactive() && desk.system.stdout_is_tty
}

impl TaskRunner {
    pub fn current(&self) -> Option<&StreamTask> {
        self.current.as_ref().map(|(errand, _)| errand)
    }

    pub fn current_mut(&mut self) -> Option<&mut StreamTask> {
        self.current.as_mut().map(|(errand, _)| errand)
    }

    pub fn is_from_script(&self) -> bool {
        self.current.as_ref().is_some_and(|(_, origin)| origin.source == StatementSource::Script)
    }

    pub fn begin(
        &mut self,
        desk: &mut ClientContext,
        link: &mut ConnectionManager,
        script: &mut ScriptRunner,
        action: &Action,
        origin: StatementOrigin,
    ) -> Result<(), ScriptFailure> {
        let Some(session) = link.session() else { return Ok(()) };
        let errand = match action {
            Action::StartTls => {
                // Clear text behind a go-ahead is the mark of an attack.
                if script.take_rest_of_match().split_inclusive(|&byte| byte == LF).count() > 1 {
                    let why = "the server sent more clear text behind the line that was expected, so TLS was not started";
                    return Err(origin.failure(RunStatus::Failure, why));
                }
                StreamTask::StartTls { begun: false }
            }
            Action::Upload(protocol, paths) => {
                let transfer =
                    Transfer::upload(*protocol, paths.clone(), &self.offers.take_recent(), desk.now);
                StreamTask::Transfer(ActiveTransfer::start(session, transfer))
            }
            Action::Download(protocol, place) => {
                self.offers = OfferWatcher::default();
                let folder = desk
                    .settings
                    .download_folder
                    .as_ref()
                    .filter(|_| matches!(protocol, TransferProtocol::Ymodem | TransferProtocol::Zmodem));
                let transfer =
                    Transfer::download(*protocol, place.clone().or(folder.map(Into::into)), desk.now);
                StreamTask::Transfer(ActiveTransfer::start(session, transfer))
            }
            Action::Attach(line) => {
                let rest = script.take_rest_of_match();
                let early = rest.strip_prefix(&[CR]).unwrap_or(&rest);
                self.offers = OfferWatcher::default();
                StreamTask::Program(AttachedProgram::start(
                    desk,
                    session,
                    line,
                    early.strip_prefix(&[LF]).unwrap_or(early),
                ))
            }
            _ => StreamTask::SendFile(Default::default()),
        };
        self.current = Some((errand, origin));
        Ok(())
    }

    pub fn handle_received(&mut self, desk: &ClientContext, bytes: &[u8]) {
        if self.current().is_none_or(|errand| errand.owner() == StreamOwner::Script) {
            self.offers.handle_received(bytes, user_sees_output(desk), desk.now);
        }
    }

    pub fn handle_stored(&mut self, desk: &ClientContext, reply: FileReply) {
        if let Some(StreamTask::Transfer(moving)) = self.current_mut() {
            moving.transfer.handle_reply(reply, desk.now);
        }
    }

    /// Tells the user of a new offer, or returns the download that the settings allow.
    pub fn poll_offer(&mut self, desk: &mut ClientContext) -> Option<Action> {
        match self.offers.poll_new()? {
            ZmodemOffer::Download if desk.settings.download_folder.is_some() => {
                return Some(Action::Download(TransferProtocol::Zmodem, None));
            }
            offer => desk.print_reply(&offers::hint(offer, &key_name(desk.settings.escape))),
        }
        None
    }

    /// Ctrl-C; returns whether there was an offer to decline.
    pub fn decline_offer(&mut self, link: &mut ConnectionManager) -> bool {
        let session = link.session().filter(|_| self.offers.withdraw());
        session.map(|session| session.send_string(CANCEL, false)).is_some()
    }

    /// Returns how the errand has ended, once it has.
    pub fn advance(
        &mut self,
        desk: &mut ClientContext,
        link: &mut ConnectionManager,
    ) -> Option<Result<(), ScriptFailure>> {
        let (outcome, text) = self.current_mut()?.advance(desk, link)?;
        let (_, origin) = self.current.take()?;
        self.handle_received(desk, &text);
        Some(outcome.map_err(|why| origin.failure(RunStatus::Failure, desk.secrets.conceal(&why))))
    }

    /// At the user's wish; returns whether there was an errand.
    pub fn cancel(&mut self, desk: &mut ClientContext, link: &mut ConnectionManager) -> bool {
        self.current.take().map(|(errand, _)| errand.abandon(desk, link)).is_some()
    }

    /// For the end of the connection.
    pub fn abandon(&mut self, desk: &mut ClientContext, link: &mut ConnectionManager) {
        let Some((errand, origin)) = std::mem::take(self).current else { return };
        let Some(undone) = errand.abandon(desk, link) else { return };
        let why = format!("{}{undone}", origin.prefix);
        if origin.source == StatementSource::Typed && desk.is_interactive() {
            desk.warn(&why)
        } else {
            desk.warn_and_fail_at_exit(&why)
        }
    }
}
