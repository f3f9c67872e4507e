//! What follows the end of a connection: the end of the visit or of the run, or another attempt.

use super::parting::Parting;
use super::{Ban, Change, Link, Reason, Stage, Supply};
use crate::client::desk::ClientContext;
use crate::client::event::Effect;
use crate::client::files::FilePurpose;
use crate::exit::{Exit, ExitResult};

impl Link {
    /// Starts to close at the user's wish; input that is on its way is delivered first.
    pub fn close(&mut self, desk: &mut ClientContext, reason: Reason) -> ExitResult {
        let Some(connection) = self.connection_mut() else { return self.closed(desk, reason) };
        connection.session.finish_text();
        connection.ending.close(reason, desk.now);
        Ok(())
    }

    fn closed(&mut self, desk: &mut ClientContext, reason: Reason) -> ExitResult {
        if self.status.is_success() && !desk.will_fail_at_exit() {
            self.records.close(desk, FilePurpose::Output);
        }
        self.end_visit(desk);
        if reason == Reason::Close && !self.plan.single_host {
            Ok(())
        } else {
            Err(Exit::silent(self.status))
        }
    }

    /// Drops the connection or the attempt, whatever is undelivered.
    pub fn hang_up(&mut self, desk: &mut ClientContext) {
        self.collect(desk);
        match std::mem::replace(&mut self.stage, Stage::Down) {
            Stage::Up(mut connection) => {
                desk.output.finish_session(&mut connection.session);
                self.records.part_with(desk, &mut connection.session);
                desk.request(Effect::HangUp(connection.last_bytes()));
            }
            Stage::Dialling => desk.request(Effect::HangUp(Vec::new())),
            Stage::Opening(_) => desk.request(Effect::CloseAux),
            _ => {}
        }
    }

    pub fn end_visit(&mut self, desk: &mut ClientContext) {
        self.hang_up(desk);
        self.records.end_visit(desk);
        if let Some(visit) = self.visit.take() {
            visit.end(&mut desk.settings);
        }
    }

    pub(super) fn disconnect(
        &mut self,
        desk: &mut ClientContext,
        parting: Parting,
        supply: Supply,
    ) -> ExitResult {
        let script_is_cut = self.connection().is_some_and(|it| it.script_is_cut);
        self.hang_up(desk);
        let Parting { reason, lasted, .. } = parting;
        let wanted =
            reason == Reason::Server && desk.settings.reconnect && (script_is_cut || !supply.exhausted);
        let ban = self.visit.as_ref().and_then(|visit| visit.attempts.ban);
        if wanted && ban == Some(Ban::ClearText) {
            desk.warn_and_fail_at_exit("not reconnecting in clear text; add --rerun, or put the lines up to 'starttls' in ~/.telnetrc");
        }
        let again = wanted && ban.is_none();
        self.change = Some(Change::Disconnected { again });
        if again {
            // A script that starts again sends it all again.
            if parting.loses_input && !desk.is_interactive() && !script_is_cut {
                desk.fail_at_exit();
            }
            self.rest(desk, &parting.cause(), lasted);
            return Ok(());
        }
        parting.conclude(desk).and_then(|()| self.closed(desk, reason))
    }

    /// Whether the connection has ended, and the script will start again on the next.
    pub fn retry_script(&mut self, desk: &ClientContext) -> bool {
        let is_free = self.visit.as_ref().is_some_and(|visit| visit.attempts.ban.is_none());
        let reruns = desk.settings.rerun && desk.settings.reconnect && self.plan.single_host && is_free;
        let Some(lost) = self.connection_mut().filter(|it| reruns && it.has_ended()) else { return false };
        lost.script_is_cut = true;
        lost.ending.close(Reason::Server, desk.now);
        true
    }

    pub fn forbid_reconnecting(&mut self, ban: Ban) {
        self.visit.iter_mut().for_each(|visit| visit.attempts.ban = Some(ban));
    }
}
