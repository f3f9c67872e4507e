//! The client has no library, so its I/O-free layers are compiled again here for the fuzz targets.

#![allow(dead_code, unused_imports, reason = "the runtime, which uses the rest, is left out")]

#[path = "../../../src/client/mod.rs"]
mod client;
#[path = "../../../src/clock.rs"]
mod clock;
#[path = "../../../src/editor/mod.rs"]
mod editor;
#[path = "../../../src/exit.rs"]
mod exit;
#[path = "../../../src/fuzzing/mod.rs"]
pub mod fuzzing;
#[path = "../../../src/handshake/mod.rs"]
mod handshake;
#[path = "../../../src/protocol/mod.rs"]
mod protocol;
#[path = "../../../src/queue.rs"]
mod queue;
#[path = "../../../src/script/mod.rs"]
mod script;
#[path = "../../../src/secrets/mod.rs"]
mod secrets;
#[path = "../../../src/session/mod.rs"]
mod session;
#[path = "../../../src/settings/mod.rs"]
mod settings;
#[path = "../../../src/shell/mod.rs"]
mod shell;
#[path = "../../../src/text/mod.rs"]
mod text;
#[path = "../../../src/transfer/mod.rs"]
mod transfer;
