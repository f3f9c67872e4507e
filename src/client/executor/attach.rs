//! `attach`: a local program has the connection's data until it exits.

use crate::client::connection::Connection;
use crate::client::context::ClientContext;
use crate::client::event::{Effect, FileId};
use crate::client::files::FilePurpose;
use crate::session::{PassthroughKind, Session};
use crate::text::codec::{CharsetDecoder, CharsetEncoder};
use std::time::{Duration, Instant};

/// How long a program gets to clean up after SIGTERM, before it is killed.
const TERMINATE_TIMEOUT: Duration = Duration::from_secs(1);

/// A program that `attach` has started, which reads and writes the connection's data.
pub struct AttachedProgram {
    input: FileId,
    /// How many bytes the program has been given, not counting the `early` text of [`Self::start`].
    given: usize,
    /// How many bytes of the `early` text of [`Self::start`] the program did not read.
    unread_early: usize,
    interrupted: bool,
    kill_at: Option<Instant>,
    outcome: Option<Result<(), String>>,
}

impl AttachedProgram {
    /// Starts the command `line`. The `early` text came in the same read as the script's last match; it is
    /// the program's first input, as it would have been had it come a moment later.
    pub fn start(cx: &mut ClientContext, session: &mut Session, line: &[u8], early: &[u8]) -> Self {
        let early = as_received(cx, early);
        let input = cx.files.add(FilePurpose::Program, "the program".into());
        cx.files.write(input, |file| file.extend(&early));
        cx.request(Effect::Attach(input, line.to_vec()));
        session.start_passthrough(PassthroughKind::Program);
        Self { input, given: 0, unread_early: 0, interrupted: false, kill_at: None, outcome: None }
    }

    fn forward_received(&mut self, cx: &mut ClientContext, session: &mut Session) {
        let received = &mut session.output().passthrough;
        self.given += received.len();
        cx.files.write(self.input, |file| file.append(received));
    }

    /// Passes the server's data on; returns the program's result once it has exited.
    pub fn advance(
        &mut self,
        cx: &mut ClientContext,
        connection: &mut Connection,
    ) -> Option<Result<(), String>> {
        self.forward_received(cx, &mut connection.session);
        if connection.has_ended() {
            cx.files.finish(self.input);
        }
        if self.kill_at.take_if(|at| *at <= cx.now()).is_some() {
            cx.request(Effect::StopProgram { forcibly: true });
        }
        self.outcome.take()
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.kill_at
    }

    pub fn interrupt(&mut self, cx: &mut ClientContext) {
        cx.request(Effect::StopProgram { forcibly: self.interrupted });
        (self.interrupted, self.kill_at) = (true, Some(cx.now() + TERMINATE_TIMEOUT));
    }

    /// Gives the session back the data that the program did not read. `unread` is what was left in its pipe.
    pub fn handle_ended(
        &mut self,
        cx: &mut ClientContext,
        session: &mut Session,
        outcome: Result<(), String>,
        mut unread: Vec<u8>,
    ) {
        self.forward_received(cx, session);
        unread.extend_from_slice(cx.files.remove(self.input).as_ref().map_or(&[], |file| file.unwritten()));
        cx.request(Effect::Close(self.input));
        let (early, late) = unread.split_at(unread.len().saturating_sub(self.given));
        self.unread_early = shown_length(cx, early);
        session.end_passthrough(late);
        let outcome = if self.interrupted { Err("was interrupted".into()) } else { outcome };
        self.outcome = Some(outcome.map_err(|how| format!("the attached program {how}")));
    }

    /// How many bytes of the early text the program left unread when it exited.
    pub fn take_unread_early(&mut self) -> usize {
        std::mem::take(&mut self.unread_early)
    }

    pub fn has_ended(&self) -> bool {
        self.outcome.is_some()
    }

    pub fn abandon(self, cx: &mut ClientContext) {
        cx.files.remove(self.input);
        cx.request(Effect::Close(self.input));
        cx.request(Effect::CloseAux);
    }
}

/// The bytes that the server sent for `text`, which `--encoding` has already decoded.
fn as_received(cx: &mut ClientContext, text: &[u8]) -> Vec<u8> {
    let Some(encoding) = cx.settings.encoding else { return text.to_vec() };
    let mut bytes = Vec::new();
    if !CharsetEncoder::new(encoding).encode(text, &mut bytes).is_empty() {
        cx.warn_and_fail_at_exit(
            "the program's first bytes came before it started, and the encoding has changed them",
        );
    }
    bytes
}

/// The length of `bytes` once `--encoding` has decoded them.
fn shown_length(cx: &ClientContext, bytes: &[u8]) -> usize {
    cx.settings.encoding.map_or(bytes.len(), |encoding| {
        let mut text = String::new();
        CharsetDecoder::new(encoding).decode(bytes, true, &mut text);
        text.len()
    })
}
