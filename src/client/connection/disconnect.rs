//! Drops a connection once `ending` has found it over, and then reconnects, returns to the prompt or ends the
//! run.

use super::{ConnectionEvent, ConnectionManager, ConnectionState, ReconnectBan};
use crate::client::context::ClientContext;
use crate::client::ending::{CloseReason, CloseReport, InputState};
use crate::client::event::Effect;

use crate::exit::{Exit, ExitResult};

impl ConnectionManager {
    /// Starts to close for `close` or `quit`. Input that is on its way is delivered first.
    pub fn close(&mut self, cx: &mut ClientContext, reason: CloseReason) -> ExitResult {
        let Some(connection) = self.connection_mut() else { return self.finish_close(cx, reason) };
        connection.session.finish_text();
        connection.ending.close(reason, cx.now());
        Ok(())
    }

    /// Keeps the output file if all went well, and ends the run unless the prompt is to follow.
    fn finish_close(&mut self, cx: &mut ClientContext, reason: CloseReason) -> ExitResult {
        if self.exit_status.is_success() && !cx.will_fail_at_exit() {
            self.recorder.finish_output(cx);
        }
        self.leave_host(cx);
        if reason == CloseReason::Close && !self.config.single_host {
            Ok(())
        } else {
            Err(Exit::silent(self.exit_status))
        }
    }

    /// Drops the connection or the attempt at once, even if input is undelivered.
    pub fn hang_up(&mut self, cx: &mut ClientContext) {
        self.collect(cx);
        match std::mem::replace(&mut self.state, ConnectionState::Disconnected) {
            ConnectionState::Connected(mut connection) => {
                cx.output.finish_session(&mut connection.session);
                self.recorder.finish_session(cx, &mut connection.session);
                cx.request(Effect::HangUp(connection.take_unsent()));
            }
            ConnectionState::Dialling => cx.request(Effect::HangUp(Vec::new())),
            ConnectionState::Preparing(_) => cx.request(Effect::CloseAux),
            _ => {}
        }
    }

    /// Hangs up, closes the host's files, and takes back its settings.
    pub fn leave_host(&mut self, cx: &mut ClientContext) {
        self.hang_up(cx);
        self.recorder.leave_host(cx);
        if let Some(host) = self.host.take() {
            host.end(&mut cx.settings);
        }
    }

    pub(super) fn disconnect(
        &mut self,
        cx: &mut ClientContext,
        report: CloseReport,
        input: InputState,
    ) -> ExitResult {
        let script_will_rerun = self.connection().is_some_and(|it| it.script_will_rerun);
        self.hang_up(cx);
        let CloseReport { reason, lasted, .. } = report;
        let wanted = reason == CloseReason::ServerClosed
            && cx.settings.reconnect
            && (script_will_rerun || !input.exhausted);
        let ban = self.host.as_ref().and_then(|host| host.retries.ban);
        if wanted && ban == Some(ReconnectBan::ClearText) {
            cx.warn_and_fail_at_exit("not reconnecting in clear text; add --rerun, or put the lines up to 'starttls' in ~/.telnetrc");
        }
        let reconnecting = wanted && ban.is_none();
        self.event = Some(ConnectionEvent::Disconnected { reconnecting });
        if reconnecting {
            // A script that starts again sends its input again, so nothing of it is lost.
            if report.loses_input && !cx.is_interactive() && !script_will_rerun {
                cx.fail_at_exit();
            }
            self.back_off(cx, &report.into_line(), lasted);
            return Ok(());
        }
        report.conclude(cx).and_then(|()| self.finish_close(cx, reason))
    }

    /// Under `--rerun`, lets a lost connection close so that the script starts again on the next; returns
    /// whether it will.
    pub fn retry_script(&mut self, cx: &ClientContext) -> bool {
        let may_reconnect = self.host.as_ref().is_some_and(|host| host.retries.ban.is_none());
        let reruns = cx.settings.rerun && cx.settings.reconnect && self.config.single_host && may_reconnect;
        let Some(lost) = self.connection_mut().filter(|it| reruns && it.has_ended()) else { return false };
        lost.script_will_rerun = true;
        lost.ending.close(CloseReason::ServerClosed, cx.now());
        true
    }

    pub fn forbid_reconnecting(&mut self, ban: ReconnectBan) {
        if let Some(host) = &mut self.host {
            host.retries.ban = Some(ban);
        }
    }
}
