//! The control characters and CRC tables that XMODEM, YMODEM and ZMODEM share.

use crc::{CRC_16_XMODEM, CRC_32_ISO_HDLC, Crc, Table};

pub const XON: u8 = 0x11;
pub const XOFF: u8 = 0x13;
pub const CAN: u8 = 0x18;

/// Stops the peer in any of the protocols. If a shell gets it instead, the backspaces erase the CANs.
pub const CANCEL: &[u8] = b"\x18\x18\x18\x18\x18\x18\x18\x18\x18\x18\x08\x08\x08\x08\x08\x08\x08\x08\x08\x08";

// The compiler fills these tables, and their pages are not read until a transfer needs them.
pub static CRC16: Crc<u16, Table<16>> = Crc::<u16, Table<16>>::new(&CRC_16_XMODEM);
pub static CRC32: Crc<u32, Table<16>> = Crc::<u32, Table<16>>::new(&CRC_32_ISO_HDLC);
