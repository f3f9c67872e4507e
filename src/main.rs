//! `telnet`: a terminal Telnet client. This file turns the end of a run into an exit status.

mod cli;
mod client;
mod clock;
mod editor;
mod exit;
mod handshake;
mod protocol;
mod queue;
mod runtime;
mod script;
mod secrets;
mod session;
mod settings;
mod shell;
mod text;
mod transfer;

#[cfg(test)]
mod fuzzing;
#[cfg(test)]
mod testing;

use runtime::RunStatus;
use std::io::Write;
use std::process::ExitCode;

fn main() -> ExitCode {
    let exit = cli::parse(std::env::args_os().skip(1).collect()).map_or_else(|exit| exit, runtime::run);
    if !exit.message.is_empty() {
        _ = std::io::stderr().write_all(format!("{exit}\n").as_bytes());
    }
    ExitCode::from(match exit.status {
        RunStatus::Success => 0,
        RunStatus::Failure => 1,
        RunStatus::Usage => 2,
        RunStatus::LoginRefused => 3,
        RunStatus::CommandRejected => 4,
        RunStatus::Chosen(status) => status,
        // As timeout(1) has it.
        RunStatus::TimedOut => 124,
        RunStatus::Signal(signal) => {
            // A shell loop stops only if its child really died of the signal.
            runtime::signals::die_by(signal);
            128 + signal as u8
        }
    })
}
