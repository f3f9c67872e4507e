//! `login` and `exec` as steps of a script: joins a device's dialogue to the session and the settings.

use super::context::ScriptContext;
use super::device::{
    DeviceDriver, DeviceFailureKind, DeviceOptions, DeviceRequest, NextStatement, SinceLastStep,
};
use crate::exit::RunStatus;
use crate::settings::{Expression, Seconds};
use crate::shell::Credentials;
use crate::text::codec::CharsetEncoder;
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
    pub fn login(
        &mut self,
        credentials: &Credentials,
        since: SinceLastStep,
        next: NextStatement,
        context: &ScriptContext,
    ) {
        let usual = options(next, context);
        let (user, password) =
            (credentials.user.clone().or(usual.user.clone()), credentials.password.clone());
        self.device.configure(DeviceOptions { user, password, ..usual });
        self.device.login(since, context.now);
    }

    pub fn exec(
        &mut self,
        command: &[u8],
        since: SinceLastStep,
        next: NextStatement,
        context: &ScriptContext,
    ) {
        self.device.configure(options(next, context));
        self.device.exec(command, since, context.now);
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
            (Some(DeviceRequest::Send { text, enter, secret }), Some(session)) => {
                if let Some(encoding) = session.encoding()
                    && !CharsetEncoder::new(encoding).encode(&text, &mut Vec::new()).is_empty()
                {
                    let what = if secret { "the password" } else { "the line" };
                    let why = format!(
                        "{what} was not sent, as {} lacks one of its characters, {}; see --encoding",
                        encoding.name(),
                        self.device.describe()
                    );
                    return DeviceProgress::Failed(RunStatus::Failure, why);
                }
                session.send_string(&text, secret);
                if enter {
                    session.send_enter();
                }
                DeviceProgress::Sent
            }
            (Some(DeviceRequest::SendHalfEnter(half)), Some(session)) => {
                session.send_half_enter(half);
                DeviceProgress::Sent
            }
            (Some(DeviceRequest::NeedPassword), _) => DeviceProgress::NeedPassword,
            (Some(DeviceRequest::Done), _) => DeviceProgress::Done,
            (Some(DeviceRequest::Failed(failure)), _) => {
                let status = match failure.kind {
                    DeviceFailureKind::Lost | DeviceFailureKind::Misunderstood => RunStatus::Failure,
                    DeviceFailureKind::Refused => RunStatus::LoginRefused,
                    DeviceFailureKind::Rejected => RunStatus::CommandRejected,
                    DeviceFailureKind::TimedOut => RunStatus::TimedOut,
                };
                DeviceProgress::Failed(status, failure.message)
            }
        }
    }
}

fn options(next: NextStatement, context: &ScriptContext) -> DeviceOptions {
    let settings = context.settings;
    DeviceOptions {
        user: settings.user.clone().map(OsStringExt::into_vec),
        password: None,
        enable_command: settings.enable_command.clone().map(OsStringExt::into_vec),
        enable_password: (context.env_var)(ENABLE_PASSWORD_VARIABLE),
        prompt: settings.prompt.as_ref().map(Expression::regex),
        username_prompt: settings.username_prompt.as_ref().map(Expression::regex),
        password_prompt: settings.password_prompt.as_ref().map(Expression::regex),
        pager_prompt: settings.pager_prompt.as_ref().map(Expression::regex),
        reject: settings.reject.as_ref().map(Expression::regex),
        width: context.session.as_ref().and_then(|session| session.announced_width()),
        silence_limit: settings.expect_timeout.and_then(Seconds::nonzero),
        secrets: context.secrets.all().iter().cloned().chain((context.env_var)(PASSWORD_VARIABLE)).collect(),
        next,
    }
}
