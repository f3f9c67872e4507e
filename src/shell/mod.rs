//! The one command language of the prompt, `.telnetrc` and scripts. It does no I/O.

mod action;
pub mod commands;
mod complete;
mod execute;
mod field;
pub mod help;
pub mod keywords;
mod launch;
pub mod lookup;
mod mistake;
mod parse;
pub mod pattern;
pub mod rc;
mod reader;
pub mod script;
mod source;
pub mod syntax;
mod target;
pub mod values;
pub mod variables;
mod warnings;
mod words;

#[cfg(test)]
mod tests;

pub use action::{Action, Arm, Block, Change, Open, Program, Statement, When};
pub use complete::{complete, complete_path};
pub use execute::execute;
pub use launch::Launch;
pub use mistake::Mistake;
pub use pattern::Pattern;
pub use reader::{Place, parse_line};
pub use target::{Service, Target};

/// Looks up a name for `${NAME}`.
pub type Env<'a> = &'a dyn Fn(&str) -> Option<Vec<u8>>;
