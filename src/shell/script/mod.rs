//! Scripts. A script is checked whole before any of it runs. It is then kept as text and parsed again line by line,
//! because parsed statements take a hundred times the memory.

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
