//! Reads every `--script` and `--run` as one script, and checks it.

use crate::exit::{Exit, RunStatus};
use crate::runtime::{self, files};
use crate::shell::script::{self, CheckedScript, ScriptText};
use crate::shell::{Action, help};
use crate::text::{LF, printable};
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::time::Duration;

pub struct LoadedScript {
    pub checked: CheckedScript,
    /// It has a `starttls` command.
    pub starts_tls: bool,
}

/// Each source is the name of a file (true) or a command (false).
pub fn load<'a>(
    sources: impl Iterator<Item = (bool, &'a OsStr)>,
    time_limit: Option<Duration>,
) -> Result<LoadedScript, Exit> {
    let (mut text, mut runs) = (ScriptText::default(), 1..);
    for (is_file, value) in sources {
        if is_file {
            let file = files::read_script(value, time_limit)?.map_err(|error| {
                Exit::new(RunStatus::Usage, files::file_error("cannot read", value, &error))
            })?;
            let name = if value == "-" { "standard input".into() } else { printable(value.as_bytes()) };
            text.add_file(&name, &file);
        } else {
            for (line, number) in value.as_bytes().split(|&byte| byte == LF).zip(&mut runs) {
                text.add_line("--run", number, line);
            }
        }
    }
    let mut inspector = ScriptInspector::default();
    let checked = script::check(text, &runtime::env_var, |action, secret| inspector.inspect(action, secret))
        .map_err(|errors| Exit::new(RunStatus::Usage, errors.join("\ntelnet: ")))?;
    Ok(LoadedScript { checked, starts_tls: inspector.starts_tls })
}

/// Finds what is sure to fail later.
#[derive(Default)]
struct ScriptInspector {
    /// An earlier command may make files, so a later one's need not exist yet.
    makes_files: bool,
    starts_tls: bool,
}

impl ScriptInspector {
    fn inspect(&mut self, action: &Action, secret: bool) -> Result<(), String> {
        self.starts_tls |= matches!(action, Action::StartTls);
        self.makes_files |= matches!(action, Action::Shell(_) | Action::Attach(_) | Action::Download(..));
        let paths = match action {
            Action::Unsupported(what) => return Err(help::unsupported(what)),
            _ if self.makes_files => &[],
            Action::SendFile(path) => std::slice::from_ref(path),
            Action::Upload(_, paths) => paths,
            _ => &[],
        };
        paths.iter().map(|path| path.as_os_str()).try_for_each(|name| {
            files::check_readable(name).map_err(|error| files::unreadable_file_error(name, secret, &error))
        })
    }
}
