//! Reports the flags that concern `exec` and have had no effect, so that such a run does not pass for a success.

use crate::client::context::ClientContext;
use crate::client::run_config::RunConfig;
use crate::exit::RunStatus;
use crate::script::StatementSource;
use crate::shell::Statement;

/// Counts the `exec` statements of a run, and checks at its end that the flags were obeyed.
#[derive(Default)]
pub struct ExecChecks {
    any_has_run: bool,
    /// How many of the commands of `--exec` have been started.
    started_from_flags: usize,
    finished: bool,
}

impl ExecChecks {
    /// The command line's statements run from the start again.
    pub fn restart(&mut self) {
        self.started_from_flags = 0;
    }

    /// Counts an `exec` that is starting. At the first, it warns of flags that its clean output ignores.
    pub fn note_exec(
        &mut self,
        cx: &mut ClientContext,
        config: &RunConfig,
        statement: &Statement,
        source: StatementSource,
    ) {
        self.started_from_flags +=
            usize::from(source == StatementSource::Script && statement.origin.is_none());
        let hides_server = config.is_exec() || !cx.system.stdout_is_tty;
        if std::mem::replace(&mut self.any_has_run, true) || !hides_server {
            return;
        }
        if config.is_pinned("timestamps") && cx.settings.timestamps.is_some() {
            cx.warn("--timestamps does not apply to a command's output; --log FILE --log-format timestamps records the times");
        }
        if config.is_pinned("hex") && cx.settings.hex {
            cx.warn(
                "--hex does not apply to a command's output; --log FILE --log-format raw records the bytes",
            );
        }
    }

    /// Makes a run that is about to end with a successful `status` fail if it has left out what a flag asked for.
    /// It must be called before the output file is kept.
    pub fn finish(&mut self, cx: &mut ClientContext, config: &RunConfig, status: RunStatus) {
        if !status.is_success() || std::mem::replace(&mut self.finished, true) {
            return;
        }
        if self.started_from_flags < config.exec_count && !cx.will_fail_at_exit() {
            cx.warn_and_fail_at_exit(
                "--exec was not run, since the script ended the run before it; remove the script's 'quit' or 'close'",
            );
        } else if config.is_pinned("output") && cx.settings.output.is_some() && !self.any_has_run {
            cx.warn_and_fail_at_exit(
                "--output was not written, since no 'exec' ran; --log records a whole session",
            );
        } else if !self.any_has_run && config.has_require {
            cx.warn_and_fail_at_exit("--require checks the output of 'exec', and none ran");
        }
    }
}
