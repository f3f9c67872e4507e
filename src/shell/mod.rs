//! The one command language of the prompt, `.telnetrc` and scripts. It does no I/O.

mod action;
pub mod commands;
mod complete;
mod error;
mod execute;
mod field;
pub mod help;
pub mod keywords;
mod launch;
pub mod lookup;
mod parse;
pub mod pattern;
mod program;
pub mod rc;
mod reader;
pub mod rules;
pub mod script;
pub mod setting_table;
mod source;
mod target;
pub mod value_syntax;
pub mod values;
mod warnings;
mod words;

#[cfg(test)]
mod tests;

pub use action::{
    Action, Credentials, OpenRequest, SettingChange, Statement, WaitArm, WaitCondition, WaitStatement,
};
pub use complete::{complete, complete_path};
pub use error::CommandError;
pub use execute::execute;
pub use launch::LaunchOptions;
pub use pattern::Pattern;
pub use program::Program;
pub use reader::{CommandSource, parse_line};
pub use target::{Target, TargetPort};

/// Gives the value of an environment variable, for `${NAME}`.
pub type EnvLookup<'a> = &'a dyn Fn(&str) -> Option<Vec<u8>>;
