//! Logging in to a device and running its commands. No I/O, no clock.

mod clock;
mod dialect;
mod ending;
mod lines;
mod link;
mod page;
mod probe;
mod prompt;
mod screen;
mod step;
