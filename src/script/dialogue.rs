//! `login` and `exec` as steps of a script: joins a device's dialogue to the session and the settings.

use super::context::ScriptContext;
use super::device::{self, DeviceDriver, DeviceFailureKind, DeviceOptions};
use crate::exit::RunStatus;
use crate::settings::{Expression, Seconds};
use std::os::unix::ffi::OsStringExt;
use std::time::Instant;

pub const PASSWORD_VARIABLE: &str = "TELNET_PASSWORD";
pub const ENABLE_PASSWORD_VARIABLE: &str = "TELNET_ENABLE_PASSWORD";

/// The statement that the device driver is carrying out.
#[derive(Clone, Copy, PartialEq)]
pub enum DeviceTask {
    Login,
    Exec,
}

/// What one call of `DeviceDialogue::advance` has achieved.
pub enum DeviceProgress {
    Waiting,
    Sent,
    NeedPassword,
    Done,
    Failed(RunStatus, String),
}

/// The device driver of the current connection, as a script sees it.
#[derive(Default)]
pub struct DeviceDialogue {
    pub device: DeviceDriver,
    told_of_close: bool,
}

impl DeviceDialogue {
    /// `recent` came while the device was not listening. Without a `command`, it only logs in.
    pub fn begin(&mut self, command: Option<&[u8]>, recent: &[u8], context: &ScriptContext) {
        let settings = context.settings;
        self.device.configure(DeviceOptions {
            user: settings.user.clone().map(OsStringExt::into_vec),
            enable_password: (context.env_var)(ENABLE_PASSWORD_VARIABLE),
            prompt: settings.prompt.as_ref().map(Expression::regex),
            username_prompt: settings.username_prompt.as_ref().map(Expression::regex),
            password_prompt: settings.password_prompt.as_ref().map(Expression::regex),
            pager_prompt: settings.pager_prompt.as_ref().map(Expression::regex),
            reject: settings.reject.as_ref().map(Expression::regex),
            width: context.session.as_ref().and_then(|session| session.announced_width()),
            silence_limit: settings.expect_timeout.and_then(Seconds::nonzero),
            secrets: context
                .secrets
                .all()
                .iter()
                .cloned()
                .chain((context.env_var)(PASSWORD_VARIABLE))
                .collect(),
        });
        match command {
            Some(command) => self.device.exec(command, recent, context.now),
            None => self.device.login(recent, context.now),
        }
    }

    fn is_due(&self, now: Instant) -> bool {
        self.device.poll_deadline().is_some_and(|deadline| deadline <= now)
    }

    pub fn advance(&mut self, context: &mut ScriptContext) -> DeviceProgress {
        let mut step = self.device.poll();
        if step.is_none() && context.closed && !std::mem::replace(&mut self.told_of_close, true) {
            self.device.handle_closed();
        } else if step.is_none() && context.reading_server && self.is_due(context.now) {
            self.device.handle_timeout(context.now);
        }
        step = step.or_else(|| self.device.poll());
        match (step, &mut context.session) {
            (None, _) | (_, None) => DeviceProgress::Waiting,
            (Some(device::DeviceRequest::Send { text, enter, secret }), Some(session)) => {
                session.send_string(&text, secret);
                if enter {
                    session.send_enter();
                }
                DeviceProgress::Sent
            }
            (Some(device::DeviceRequest::NeedPassword), _) => DeviceProgress::NeedPassword,
            (Some(device::DeviceRequest::Done), _) => DeviceProgress::Done,
            (Some(device::DeviceRequest::Failed(failure)), _) => {
                let status = match failure.kind {
                    DeviceFailureKind::Lost => RunStatus::Failure,
                    DeviceFailureKind::Refused => RunStatus::LoginRefused,
                    DeviceFailureKind::Rejected => RunStatus::CommandRejected,
                    DeviceFailureKind::TimedOut => RunStatus::TimedOut,
                };
                DeviceProgress::Failed(status, failure.message)
            }
        }
    }
}
