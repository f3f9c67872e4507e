//! What the command line asks for.

use super::setting_table::SettingSpec;
use super::{Program, Target};

/// The checked command line, from which the client starts.
#[derive(Default)]
pub struct LaunchOptions {
    /// The settings given as flags, which `.telnetrc` cannot change.
    pub flags: Vec<(&'static SettingSpec, Vec<u8>)>,
    pub target: Option<Target>,
    pub script: Program,
    /// Warnings about the flags and the script, to show before connecting.
    pub warnings: Vec<String>,
    /// The commands of `--exec`, as they were given.
    pub exec: Vec<Vec<u8>>,
    /// Connect, report and close.
    pub check_only: bool,
    /// Confirm the escape character, as the classic `-e` does.
    pub confirm_escape: bool,
}
