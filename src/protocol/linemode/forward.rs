//! The bit mask of FORWARDMASK (RFC 1116 2.3).

/// The characters at which the server wants a line that is being edited to be sent: one bit for each byte.
pub struct ForwardMask([u8; 32]);

impl ForwardMask {
    /// Missing octets are zero, and surplus ones are ignored.
    pub fn new(octets: &[u8]) -> Self {
        Self(std::array::from_fn(|index| octets.get(index).copied().unwrap_or(0)))
    }

    /// Whether no byte is in the mask. Without BINARY, only ASCII counts.
    pub fn is_empty(&self, binary: bool) -> bool {
        self.0[..if binary { 32 } else { 16 }].iter().all(|&octet| octet == 0)
    }

    /// Whether `byte` is in the mask. Without BINARY, only ASCII counts.
    pub fn contains(&self, byte: u8, binary: bool) -> bool {
        (binary || byte.is_ascii()) && self.0[usize::from(byte / 8)] & (0x80 >> (byte % 8)) != 0
    }
}
