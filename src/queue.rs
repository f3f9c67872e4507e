//! A first-in, first-out queue of bytes that stays contiguous, so that one system call can take it all.

/// The capacity that an emptied queue keeps for reuse. The rest is freed, so that one burst does not hold
/// memory.
const KEPT_CAPACITY: usize = 1 << 20;

/// Bytes that are appended at the back and consumed from the front. It dereferences to what is left.
#[derive(Default)]
pub struct ByteQueue {
    bytes: Vec<u8>,
    head: usize,
}

impl ByteQueue {
    /// The vector to append to. It may start with consumed bytes, so the caller must only append.
    pub fn back(&mut self) -> &mut Vec<u8> {
        if self.head > self.len() {
            self.bytes.drain(..self.head);
            self.head = 0;
        }
        &mut self.bytes
    }

    /// Moves all of `bytes` to the back, without copying if the queue is empty.
    pub fn append(&mut self, bytes: &mut Vec<u8>) {
        if self.is_empty() && !bytes.is_empty() {
            std::mem::swap(&mut self.bytes, bytes);
        } else if !bytes.is_empty() {
            self.back().append(bytes);
        }
    }

    pub fn prepend(&mut self, bytes: &[u8]) {
        self.bytes.splice(self.head..self.head, bytes.iter().copied());
    }

    pub fn consume(&mut self, count: usize) {
        self.head += count;
        if self.head >= self.bytes.len() {
            self.clear();
        }
    }

    pub fn clear(&mut self) {
        self.head = 0;
        self.bytes.clear();
        self.bytes.shrink_to(KEPT_CAPACITY);
    }
}

impl std::ops::Deref for ByteQueue {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.bytes[self.head..]
    }
}
