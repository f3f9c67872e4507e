//! Logging in to a device and running its commands. No I/O, no clock.

mod clock;
mod dialect;
mod ending;
mod lines;
mod link;
mod login;
mod page;
mod pager;
mod probe;
mod prompt;
mod questions;
mod screen;
mod step;
