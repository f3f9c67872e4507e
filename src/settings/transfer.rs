//! The protocols that `upload` and `download` speak.

use std::fmt;

/// A protocol for transferring files.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TransferProtocol {
    Xmodem,
    Xmodem1k,
    Ymodem,
    Zmodem,
}

impl fmt::Display for TransferProtocol {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(match self {
            Self::Xmodem => "XMODEM",
            Self::Xmodem1k => "XMODEM-1K",
            Self::Ymodem => "YMODEM",
            Self::Zmodem => "ZMODEM",
        })
    }
}
