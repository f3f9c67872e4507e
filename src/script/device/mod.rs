//! Logging in to a device and running its commands. No I/O, no clock.
