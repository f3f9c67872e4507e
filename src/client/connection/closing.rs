//! What follows the end of a connection: the end of the visit or of the run, or another attempt.

use super::parting::CloseReport;
use super::{CloseReason, ConnectionEvent, ConnectionManager, ConnectionState, InputState, ReconnectBan};
use crate::client::context::ClientContext;
use crate::client::event::Effect;
use crate::client::files::FilePurpose;
use crate::exit::{Exit, ExitResult};

impl ConnectionManager {
    /// Starts to close at the user's wish; input that is on its way is delivered first.
    pub fn close(&mut self, desk: &mut ClientContext, reason: CloseReason) -> ExitResult {
        let Some(connection) = self.connection_mut() else { return self.finish_close(desk, reason) };
        connection.session.finish_text();
        connection.ending.close(reason, desk.now);
        Ok(())
    }

    fn finish_close(&mut self, desk: &mut ClientContext, reason: CloseReason) -> ExitResult {
        if self.exit_status.is_success() && !desk.will_fail_at_exit() {
            self.recorder.close(desk, FilePurpose::Output);
        }
        self.leave_host(desk);
        if reason == CloseReason::Close && !self.config.single_host {
            Ok(())
        } else {
            Err(Exit::silent(self.exit_status))
        }
    }

    /// Drops the connection or the attempt, whatever is undelivered.
    pub fn hang_up(&mut self, desk: &mut ClientContext) {
        self.collect(desk);
        match std::mem::replace(&mut self.state, ConnectionState::Disconnected) {
            ConnectionState::Connected(mut connection) => {
                desk.output.finish_session(&mut connection.session);
                self.recorder.finish_session(desk, &mut connection.session);
                desk.request(Effect::HangUp(connection.take_unsent()));
            }
            ConnectionState::Dialling => desk.request(Effect::HangUp(Vec::new())),
            ConnectionState::Preparing(_) => desk.request(Effect::CloseAux),
            _ => {}
        }
    }

    pub fn leave_host(&mut self, desk: &mut ClientContext) {
        self.hang_up(desk);
        self.recorder.leave_host(desk);
        if let Some(visit) = self.host.take() {
            visit.end(&mut desk.settings);
        }
    }

    pub(super) fn disconnect(
        &mut self,
        desk: &mut ClientContext,
        parting: CloseReport,
        supply: InputState,
    ) -> ExitResult {
        let script_is_cut = self.connection().is_some_and(|it| it.script_will_rerun);
        self.hang_up(desk);
        let CloseReport { reason, lasted, .. } = parting;
        let wanted = reason == CloseReason::ServerClosed
            && desk.settings.reconnect
            && (script_is_cut || !supply.exhausted);
        let ban = self.host.as_ref().and_then(|visit| visit.retries.ban);
        if wanted && ban == Some(ReconnectBan::ClearText) {
            desk.warn_and_fail_at_exit("not reconnecting in clear text; add --rerun, or put the lines up to 'starttls' in ~/.telnetrc");
        }
        let again = wanted && ban.is_none();
        self.event = Some(ConnectionEvent::Disconnected { reconnecting: again });
        if again {
            // A script that starts again sends it all again.
            if parting.loses_input && !desk.is_interactive() && !script_is_cut {
                desk.fail_at_exit();
            }
            self.back_off(desk, &parting.cause(), lasted);
            return Ok(());
        }
        parting.conclude(desk).and_then(|()| self.finish_close(desk, reason))
    }

    /// Whether the connection has ended, and the script will start again on the next.
    pub fn retry_script(&mut self, desk: &ClientContext) -> bool {
        let is_free = self.host.as_ref().is_some_and(|visit| visit.retries.ban.is_none());
        let reruns = desk.settings.rerun && desk.settings.reconnect && self.config.single_host && is_free;
        let Some(lost) = self.connection_mut().filter(|it| reruns && it.has_ended()) else { return false };
        lost.script_will_rerun = true;
        lost.ending.close(CloseReason::ServerClosed, desk.now);
        true
    }

    pub fn forbid_reconnecting(&mut self, ban: ReconnectBan) {
        self.host.iter_mut().for_each(|visit| visit.retries.ban = Some(ban));
    }
}
