//! `login` and `exec` as steps of a script: joins a device's dialogue to the session and the settings.

use super::device::{self, Device, FailureKind, Options};
use super::scene::Scene;
use crate::exit::Status;
use crate::settings::{Expression, Seconds};
use std::os::unix::ffi::OsStringExt;
use std::time::Instant;

pub const PASSWORD: &str = "TELNET_PASSWORD";
const ENABLE_PASSWORD: &str = "TELNET_ENABLE_PASSWORD";

#[derive(Clone, Copy, PartialEq)]
pub enum Task {
    Login,
    Exec,
}

pub enum Progress {
    Stuck,
    Moved,
    NeedPassword,
    Done,
    Failed(Status, String),
}

#[derive(Default)]
pub struct Dialogue {
    pub device: Device,
    told_of_close: bool,
}

impl Dialogue {
    /// `recent` came while the device was not listening. Without a `command`, it only logs in.
    pub fn begin(&mut self, command: Option<&[u8]>, recent: &[u8], scene: &Scene) {
        let settings = scene.settings;
        self.device.configure(Options {
            user: settings.user.clone().map(OsStringExt::into_vec),
            enable_password: (scene.variable)(ENABLE_PASSWORD),
            prompt: settings.prompt.as_ref().map(Expression::regex),
            reject: settings.reject.as_ref().map(Expression::regex),
            silence: settings.expect_timeout.and_then(Seconds::nonzero),
            secrets: scene.secrets.all().iter().cloned().chain((scene.variable)(PASSWORD)).collect(),
        });
        match command {
            Some(command) => self.device.exec(command, recent, scene.now),
            None => self.device.login(recent, scene.now),
        }
    }

    fn is_due(&self, now: Instant) -> bool {
        self.device.poll_deadline().is_some_and(|deadline| deadline <= now)
    }

    pub fn advance(&mut self, scene: &mut Scene) -> Progress {
        let mut step = self.device.poll();
        if step.is_none() && scene.closed && !std::mem::replace(&mut self.told_of_close, true) {
            self.device.handle_closed();
        } else if step.is_none() && scene.listening && self.is_due(scene.now) {
            self.device.handle_timeout(scene.now);
        }
        step = step.or_else(|| self.device.poll());
        match (step, &mut scene.session) {
            (None, _) | (_, None) => Progress::Stuck,
            (Some(device::Step::Send { text, enter, secret }), Some(session)) => {
                session.send_string(&text, secret);
                if enter {
                    session.send_enter();
                }
                Progress::Moved
            }
            (Some(device::Step::NeedPassword), _) => Progress::NeedPassword,
            (Some(device::Step::Done), _) => Progress::Done,
            (Some(device::Step::Failed(failure)), _) => {
                let status = match failure.kind {
                    FailureKind::Lost => Status::Failure,
                    FailureKind::Refused => Status::Refused,
                    FailureKind::Rejected => Status::Rejected,
                    FailureKind::TimedOut => Status::TimedOut,
                };
                Progress::Failed(status, failure.message)
            }
        }
    }
}
