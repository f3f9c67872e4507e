//! What `open` has to find out before a visit can begin: the service's port, and what `.telnetrc` says.

use super::host::{HostContext, RC_FILE};
use crate::client::context::ClientContext;
use crate::client::event::{AuxEvent, Effect};
use crate::exit::file_error;
use crate::shell::setting_table::SettingSpec;
use crate::shell::{OpenRequest, TargetPort};
use std::io::{self, ErrorKind};

/// The largest `.telnetrc`, script or certificate file.
pub const FILE_LIMIT: usize = 16 << 20;

pub fn too_large() -> io::Error {
    io::Error::other(format!("the file is larger than {} MiB", FILE_LIMIT >> 20))
}

#[derive(PartialEq)]
enum LookupStep {
    FindingService,
    ReadingRc,
    Ready,
}

pub struct HostLookup {
    open: OpenRequest,
    port: Option<u16>,
    rc_file: Vec<u8>,
    step: LookupStep,
}

impl HostLookup {
    pub fn start(desk: &mut ClientContext, open: OpenRequest) -> Self {
        let service = open.target.service.clone();
        let mut opening = Self { open, port: None, rc_file: Vec::new(), step: LookupStep::FindingService };
        match service {
            TargetPort::Default => opening.read_rc(desk, None),
            TargetPort::Number(port) => opening.read_rc(desk, Some(port)),
            TargetPort::Name(name) => desk.request(Effect::FindService(name)),
        }
        opening
    }

    fn read_rc(&mut self, desk: &mut ClientContext, port: Option<u16>) {
        (self.port, self.step) =
            (port, if desk.settings.skip_rc { LookupStep::Ready } else { LookupStep::ReadingRc });
        if self.is_reading_rc() {
            desk.request(Effect::OpenAux(RC_FILE.into()));
        }
    }

    /// The error is the message for the user.
    pub fn handle_service(
        &mut self,
        desk: &mut ClientContext,
        found: Result<u16, String>,
    ) -> Result<(), String> {
        let target = &self.open.target;
        let TargetPort::Name(name) = &target.service else { return Ok(()) };
        let port = found.map_err(|why| format!("Server lookup failure:  {}:{name}, {why}", target.host))?;
        self.read_rc(desk, Some(port));
        Ok(())
    }

    pub fn is_reading_rc(&self) -> bool {
        self.step == LookupStep::ReadingRc
    }

    pub fn handle_aux(&mut self, desk: &mut ClientContext, news: AuxEvent) {
        match news {
            AuxEvent::Read(bytes) => self.rc_file.append(bytes),
            AuxEvent::Opened(outcome @ Err(_)) | AuxEvent::Ended(outcome) => {
                self.handle_read_ended(desk, outcome)
            }
            _ => {}
        }
        if self.rc_file.len() > FILE_LIMIT {
            self.handle_read_ended(desk, Err(too_large()));
        }
    }

    fn handle_read_ended(&mut self, desk: &mut ClientContext, outcome: io::Result<()>) {
        desk.request(Effect::CloseAux);
        self.step = LookupStep::Ready;
        let Err(error) = outcome else { return };
        self.rc_file = Vec::new();
        if !matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) {
            desk.warn(&file_error("cannot read", RC_FILE.as_ref(), &error));
        }
    }

    pub fn is_ready(&self) -> bool {
        self.step == LookupStep::Ready
    }

    pub fn into_host_context(self, desk: &mut ClientContext, pinned: &[&SettingSpec]) -> HostContext {
        HostContext::begin(desk, self.open, self.port, &self.rc_file, pinned)
    }
}
