//! XMODEM, YMODEM and ZMODEM as state machines. No I/O, no clock.
