//! What `open` has to find out before it can dial: the service's port, and the content of `.telnetrc`.

use super::host::{HostContext, RC_FILE};
use crate::client::context::ClientContext;
use crate::client::event::{AuxEvent, Effect};
use crate::exit::file_error;
use crate::shell::setting_table::SettingSpec;
use crate::shell::{OpenRequest, TargetPort};
use std::io::{self, ErrorKind};

/// The size of the largest `.telnetrc`, script or certificate file that is read.
pub const FILE_LIMIT: usize = 16 << 20;

/// The error for a file over [`FILE_LIMIT`].
pub fn too_large() -> io::Error {
    io::Error::other(format!("the file is larger than {} MiB", FILE_LIMIT >> 20))
}

#[derive(PartialEq)]
enum PreparationStep {
    FindingService,
    ReadingRc,
    Ready,
}

/// An `open` that is waiting for its port or for `.telnetrc`.
pub struct DialPreparation {
    open: OpenRequest,
    port: Option<u16>,
    rc_file: Vec<u8>,
    step: PreparationStep,
}

impl DialPreparation {
    pub fn start(cx: &mut ClientContext, open: OpenRequest) -> Self {
        let service = open.target.service.clone();
        let mut preparation =
            Self { open, port: None, rc_file: Vec::new(), step: PreparationStep::FindingService };
        match service {
            TargetPort::Default => preparation.read_rc(cx, None),
            TargetPort::Number(port) => preparation.read_rc(cx, Some(port)),
            TargetPort::Name(name) => cx.request(Effect::FindService(name)),
        }
        preparation
    }

    fn read_rc(&mut self, cx: &mut ClientContext, port: Option<u16>) {
        (self.port, self.step) =
            (port, if cx.settings.skip_rc { PreparationStep::Ready } else { PreparationStep::ReadingRc });
        if self.is_reading_rc() {
            cx.request(Effect::OpenAux(RC_FILE.into()));
        }
    }

    /// Takes the port that the runtime has looked up. The error is the message for the user.
    pub fn handle_service(
        &mut self,
        cx: &mut ClientContext,
        found: Result<u16, String>,
    ) -> Result<(), String> {
        let target = &self.open.target;
        let TargetPort::Name(name) = &target.service else { return Ok(()) };
        let port = found.map_err(|why| format!("Server lookup failure:  {}:{name}, {why}", target.host))?;
        self.read_rc(cx, Some(port));
        Ok(())
    }

    pub fn is_reading_rc(&self) -> bool {
        self.step == PreparationStep::ReadingRc
    }

    pub fn handle_aux(&mut self, cx: &mut ClientContext, event: AuxEvent) {
        match event {
            AuxEvent::Read(bytes) => self.rc_file.append(bytes),
            AuxEvent::Opened(outcome @ Err(_)) | AuxEvent::Ended(outcome) => {
                self.handle_read_ended(cx, outcome)
            }
            _ => {}
        }
        if self.rc_file.len() > FILE_LIMIT {
            self.handle_read_ended(cx, Err(too_large()));
        }
    }

    fn handle_read_ended(&mut self, cx: &mut ClientContext, outcome: io::Result<()>) {
        cx.request(Effect::CloseAux);
        self.step = PreparationStep::Ready;
        let Err(error) = outcome else { return };
        self.rc_file = Vec::new();
        if !matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) {
            cx.warn(&file_error("cannot read", RC_FILE.as_ref(), &error));
        }
    }

    pub fn is_ready(&self) -> bool {
        self.step == PreparationStep::Ready
    }

    pub fn into_host_context(self, cx: &mut ClientContext, pinned: &[&SettingSpec]) -> HostContext {
        HostContext::begin(cx, self.open, self.port, &self.rc_file, pinned)
    }
}
