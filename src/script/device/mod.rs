//! Logging in to a device and running its commands. No I/O, no clock.

mod dialect;
mod lines;
mod page;
mod screen;
