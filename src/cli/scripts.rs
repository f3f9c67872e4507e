//! Reads every `--script` and `--run` as one script, and checks it.

use crate::exit::{Exit, RunStatus};
use crate::runtime::{self, files};
use crate::shell::script::{self, CheckedScript, ScriptText};
use crate::shell::{Action, help};
use crate::text::{LF, printable};
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::time::Duration;

/// The checked script of the command line.
pub struct LoadedScript {
    pub checked: CheckedScript,
    /// The script has a `starttls` command.
    pub starts_tls: bool,
}

/// The value of one flag that adds to the script.
pub enum ScriptSource<'a> {
    File(&'a OsStr),
    Commands(&'a OsStr),
}

/// Joins the sources in order, and checks the result. `time_limit` bounds the wait for a file that is a pipe.
pub fn load<'a>(
    sources: impl Iterator<Item = ScriptSource<'a>>,
    time_limit: Option<Duration>,
) -> Result<LoadedScript, Exit> {
    let (mut text, mut runs) = (ScriptText::default(), 1..);
    for source in sources {
        match source {
            ScriptSource::File(value) => {
                let file = files::read_script(value, time_limit)?.map_err(|error| {
                    Exit::new(RunStatus::Usage, files::file_error("cannot read", value, &error))
                })?;
                let name = if value == "-" { "standard input".into() } else { printable(value.as_bytes()) };
                text.add_file(&name, &file);
            }
            ScriptSource::Commands(value) => {
                for (line, number) in value.as_bytes().split(|&byte| byte == LF).zip(&mut runs) {
                    text.add_line("--run", number, line);
                }
            }
        }
    }
    let mut inspector = ScriptInspector::default();
    let checked = script::check(text, &runtime::env_var, |action, secret| inspector.inspect(action, secret))
        .map_err(|errors| Exit::new(RunStatus::Usage, errors.join("\ntelnet: ")))?;
    Ok(LoadedScript { checked, starts_tls: inspector.starts_tls })
}

/// Finds the commands that are sure to fail when they run, such as the upload of a missing file.
#[derive(Default)]
struct ScriptInspector {
    /// An earlier command may create files, so the files of later commands need not exist yet.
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
