//! Scripts. One is checked whole before anything in it runs, and is then kept as text and parsed again as it
//! goes, since parsed statements take a hundred times the room.

mod blocks;
mod check;
mod line;
mod stored;
mod text;

#[cfg(test)]
mod tests;

pub use check::{CheckedScript, check};
pub use line::{BlockKeyword, block_keyword, statement};
pub use text::ScriptText;
