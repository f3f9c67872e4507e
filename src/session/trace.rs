//! The text of `toggle options`, `netdata` and `termdata`, in the classic client's format.

use crate::protocol::TelnetMessage;
use crate::secrets::redact;
use crate::settings::TraceSettings;
use std::fmt::Write;

/// Whether traced bytes enter the client or leave it.
#[derive(Clone, Copy, PartialEq)]
pub enum TraceDirection {
    In,
    Out,
}

#[derive(Clone, Copy, PartialEq)]
enum TraceChannel {
    Network,
    Terminal,
}

/// Collects trace lines until the caller takes them.
#[derive(Default)]
pub struct Tracer {
    pub enabled: TraceSettings,
    pub secrets: Vec<Vec<u8>>,
    text: String,
    block: Option<DumpBlock>,
}

/// Consecutive bytes with the same channel and direction, to be dumped together.
struct DumpBlock {
    channel: TraceChannel,
    direction: TraceDirection,
    bytes: Vec<u8>,
}

impl TraceDirection {
    fn arrow(self) -> char {
        if self == Self::In { '<' } else { '>' }
    }
}

impl Tracer {
    pub fn take(&mut self) -> String {
        self.dump_block();
        std::mem::take(&mut self.text)
    }

    pub fn message(&mut self, direction: TraceDirection, message: &TelnetMessage) {
        if !self.enabled.options {
            return;
        }
        let mut message = message.clone();
        if let TelnetMessage::Sub(_, body) = &mut message {
            redact(body, &self.secrets);
        }
        self.dump_block();
        _ = writeln!(
            self.text,
            "{} {message}",
            if direction == TraceDirection::In { "RCVD" } else { "SENT" }
        );
    }

    /// Traces bytes on the network. For `secret` bytes, only "(hidden)" is written.
    pub fn netdata(&mut self, direction: TraceDirection, bytes: &[u8], secret: bool) {
        if self.enabled.netdata && !bytes.is_empty() {
            self.add(TraceChannel::Network, direction, bytes, secret);
        }
    }

    /// Traces bytes to or from the terminal, as `netdata` does.
    pub fn termdata(&mut self, direction: TraceDirection, bytes: &[u8], secret: bool) {
        if self.enabled.termdata && !bytes.is_empty() {
            self.add(TraceChannel::Terminal, direction, bytes, secret);
        }
    }

    fn add(&mut self, channel: TraceChannel, direction: TraceDirection, bytes: &[u8], secret: bool) {
        if secret
            || self
                .block
                .as_ref()
                .is_some_and(|block| (block.channel, block.direction) != (channel, direction))
        {
            self.dump_block();
        }
        if secret {
            _ = writeln!(self.text, "{} (hidden)", direction.arrow());
        } else {
            self.block
                .get_or_insert(DumpBlock { channel, direction, bytes: Vec::new() })
                .bytes
                .extend_from_slice(bytes);
        }
    }

    fn dump_block(&mut self) {
        let Some(DumpBlock { direction, mut bytes, .. }) = self.block.take() else { return };
        redact(&mut bytes, &self.secrets);
        let (per_row, gap) = if self.enabled.pretty { (16, " ") } else { (32, "") };
        for (row, bytes) in bytes.chunks(per_row).enumerate() {
            _ = write!(self.text, "{} {:#x}\t", direction.arrow(), row * per_row);
            for byte in bytes {
                _ = write!(self.text, "{gap}{byte:02x}");
            }
            self.text.push('\n');
        }
    }
}
