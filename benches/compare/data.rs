//! The data that is moved, the timing of its arrival, and the check that it is whole.

use crate::clients::{STEP_TIMEOUT, is_readable};
use crate::system::RepeatedBytes;
use crate::table::Sample;
use std::io::{Read, Write};
use std::os::fd::AsFd;
use std::time::Instant;

pub const MIB: usize = 1 << 20;
/// The line that follows the data.
pub const END: &[u8] = b"<<the end of the data>>\r\n";

fn random_bytes() -> impl Iterator<Item = u8> {
    let next = |state: &u64| Some(state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1));
    std::iter::successors(Some(0x9e37_79b9_7f4a_7c15), next).map(|state| (state >> 56) as u8)
}

/// One MiB of bytes, the same in every run.
pub fn random() -> Vec<u8> {
    random_bytes().take(MIB).collect()
}

/// About one MiB of words, in lines of 80 columns, none of which looks like a prompt.
pub fn text(line_end: &str) -> Vec<u8> {
    const LETTERS: &[u8; 64] = b"abcdefghijklmnopqrstuvwxyzaeinrstEGINS0123456789.,-/:           ";
    let mut letters = random_bytes().map(|byte| LETTERS[usize::from(byte % 64)]);
    let mut line = || letters.by_ref().take(79).chain(*b".").chain(line_end.bytes()).collect::<Vec<_>>();
    (0..MIB / (80 + line_end.len())).flat_map(|_| line()).collect()
}

/// What should arrive: `copies` of any one of the `forms` of a block, and then [`END`].
pub struct ExpectedData {
    pub forms: Vec<Vec<u8>>,
    pub copies: usize,
    /// Whether to compare every byte, and not only the length.
    pub compare_bytes: bool,
}

impl ExpectedData {
    /// About `size` bytes of the text, with any line end that a client or a terminal driver may give it.
    pub fn text(text: &[u8], size: usize, compare_bytes: bool) -> Self {
        let text = String::from_utf8_lossy(text).replace('\r', "");
        let forms = ["\n", "\r\n", "\r\r\n", "\r\0"].map(|end| text.replace('\n', end).into_bytes()).into();
        Self { forms, copies: size / MIB, compare_bytes }
    }

    /// Writes the copies of `block` into the client at `to`, and gives the rate in MiB/s at which they come out at
    /// `from`.
    pub fn relay(&self, block: &[u8], mut to: impl AsFd + Write + Send, from: impl AsFd + Read) -> Sample {
        let source = RepeatedBytes::new(block);
        let send = move || {
            (0..self.copies).for_each(|_| source.send(&mut to));
            to.write_all(END).unwrap();
        };
        self.time(block.len() * self.copies, send, from)
    }

    /// The rate in MiB/s at which the `size` bytes of `send` arrive.
    pub fn time(&self, size: usize, send: impl FnOnce() + Send, from: impl AsFd + Read) -> Sample {
        let started = Instant::now();
        let (seconds, (count, bytes)) = std::thread::scope(|scope| {
            scope.spawn(send);
            let arrival = self.read(from);
            (started.elapsed().as_secs_f64(), arrival)
        });
        let has_arrived = |form: &Vec<u8>| {
            count == form.len() * self.copies
                && (!self.compare_bytes || bytes[..count].chunks(form.len()).all(|chunk| chunk == form))
        };
        Sample { value: size as f64 / MIB as f64 / seconds, intact: self.forms.iter().any(has_arrived) }
    }

    /// How many bytes came before the end, and the bytes if they are to be compared.
    fn read(&self, mut from: impl AsFd + Read) -> (usize, Vec<u8>) {
        let (mut buffer, mut last, mut kept, mut total) = (vec![0; MIB], Vec::new(), Vec::new(), 0);
        loop {
            assert!(!self.compare_bytes || is_readable(&from, STEP_TIMEOUT), "the data stopped");
            let count = from.read(&mut buffer).unwrap();
            assert!(count > 0, "the client ended early");
            total += count;
            kept.extend(if self.compare_bytes { &buffer[..count] } else { &[] });
            last.drain(..last.len().saturating_sub(64));
            last.extend(&buffer[count.saturating_sub(64)..count]);
            if let Some(at) = memchr::memmem::find(&last, END.trim_ascii_end()) {
                return (total - (last.len() - at), kept);
            }
        }
    }
}
