//! `sendfile`: a file goes out as redirected input would, as fast as the server takes it.

use crate::client::context::ClientContext;
use crate::client::input_decoder::InputDecoder;
use crate::exit::error_text;
use crate::session::Session;
use std::io;

/// A running `sendfile`.
#[derive(Default)]
pub struct FileSender {
    decoder: InputDecoder,
    outcome: Option<Result<(), String>>,
}

impl FileSender {
    pub fn handle_read(&mut self, cx: &ClientContext, session: &mut Session, bytes: &mut Vec<u8>) {
        self.decoder.decode(cx, Some(session), bytes);
        session.send_text(bytes, false);
    }

    pub fn handle_read_ended(
        &mut self,
        cx: &mut ClientContext,
        session: &mut Session,
        outcome: io::Result<()>,
    ) {
        session.send_string(&self.decoder.finish(cx), false);
        self.outcome = Some(outcome.map_err(|error| format!("cannot read the file: {}", error_text(&error))));
    }

    pub fn poll_outcome(&mut self) -> Option<Result<(), String>> {
        self.outcome.take()
    }
}
