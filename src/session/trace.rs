//! The text of `toggle options`, `netdata` and `termdata`, in the classic client's format.

use crate::protocol::TelnetMessage;
use crate::settings::Tracing;
use crate::text::redact;
use std::fmt::Write;

#[derive(Clone, Copy, PartialEq)]
pub enum Direction {
    In,
    Out,
}

#[derive(Clone, Copy, PartialEq)]
enum Channel {
    Network,
    Terminal,
}

#[derive(Default)]
pub struct Trace {
    pub what: Tracing,
    pub secrets: Vec<Vec<u8>>,
    text: String,
    /// Bytes that went the same way one after another, to be dumped as one block.
    block: Option<((Channel, Direction), Vec<u8>)>,
}

impl Direction {
    fn arrow(self) -> char {
        if self == Self::In { '<' } else { '>' }
    }
}

impl Trace {
    pub fn take(&mut self) -> String {
        self.dump_block();
        std::mem::take(&mut self.text)
    }

    pub fn message(&mut self, direction: Direction, message: &TelnetMessage) {
        if !self.what.options {
            return;
        }
        let mut message = message.clone();
        if let TelnetMessage::Sub(_, body) = &mut message {
            redact(body, &self.secrets);
        }
        self.dump_block();
        _ = writeln!(self.text, "{} {message}", if direction == Direction::In { "RCVD" } else { "SENT" });
    }

    pub fn netdata(&mut self, direction: Direction, bytes: &[u8], secret: bool) {
        if self.what.netdata && !bytes.is_empty() {
            self.add((Channel::Network, direction), bytes, secret);
        }
    }

    pub fn termdata(&mut self, direction: Direction, bytes: &[u8], secret: bool) {
        if self.what.termdata && !bytes.is_empty() {
            self.add((Channel::Terminal, direction), bytes, secret);
        }
    }

    fn add(&mut self, way: (Channel, Direction), bytes: &[u8], secret: bool) {
        if secret || self.block.as_ref().is_some_and(|block| block.0 != way) {
            self.dump_block();
        }
        if secret {
            _ = writeln!(self.text, "{} (hidden)", way.1.arrow());
        } else {
            self.block.get_or_insert((way, Vec::new())).1.extend_from_slice(bytes);
        }
    }

    fn dump_block(&mut self) {
        let Some(((_, direction), mut bytes)) = self.block.take() else { return };
        redact(&mut bytes, &self.secrets);
        let (per_row, gap) = if self.what.pretty { (16, " ") } else { (32, "") };
        for (row, bytes) in bytes.chunks(per_row).enumerate() {
            _ = write!(self.text, "{} {:#x}\t", direction.arrow(), row * per_row);
            bytes.iter().for_each(|byte| _ = write!(self.text, "{gap}{byte:02x}"));
            self.text.push('\n');
        }
    }
}
