//! The control characters and sums that the protocols share.

use crc::{CRC_16_XMODEM, CRC_32_ISO_HDLC, Crc, Table};

pub const XON: u8 = 0x11;
pub const XOFF: u8 = 0x13;
pub const CAN: u8 = 0x18;

/// Stops any of the protocols. The backspaces erase the rest if a command line gets it instead.
pub const CANCEL: &[u8] = b"\x18\x18\x18\x18\x18\x18\x18\x18\x18\x18\x08\x08\x08\x08\x08\x08\x08\x08\x08\x08";

// The compiler fills these tables, and their pages are not read until a transfer needs them.
pub static CRC16: Crc<u16, Table<16>> = Crc::<u16, Table<16>>::new(&CRC_16_XMODEM);
pub static CRC32: Crc<u32, Table<16>> = Crc::<u32, Table<16>>::new(&CRC_32_ISO_HDLC);
