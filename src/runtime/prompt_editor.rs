//! Editing, history and completion at the prompt, by rustyline.
//!
//! rustyline blocks, and drops whatever it reads beyond its line. So it runs on a thread, reading a pty of
//! its own, and the event loop feeds that pty one line at a time. The loop keeps the real terminal, its
//! signals and its deadlines, and whatever is typed after the line.

use super::blocking::BlockingTask;
use super::descriptor::open_pty;
use super::files;
use super::terminal::LocalTerminal;
use crate::client::event::ReadlineResult;
use crate::queue::ByteQueue;
use crate::shell;
use mio::Waker;
use rustyline::config::Configurer;
use rustyline::error::ReadlineError;
use rustyline::history::MemHistory;
use rustyline::{CompletionType, Config, Context, Editor};
use std::ffi::OsStr;
use std::io;
use std::os::fd::{AsFd, OwnedFd};
use std::sync::Arc;
use std::time::Duration;

/// How soon a full pty is written again. It is not polled, because only a long paste fills it.
const FULL_PTY_RETRY_DELAY: Duration = Duration::from_millis(5);

/// rustyline, reading one line on a thread. Meanwhile our standard input is the pty that it reads.
pub struct ReadlineThread {
    master: OwnedFd,
    real_stdin: OwnedFd,
    line: BlockingTask<rustyline::Result<String>>,
    /// Keys that the pty has not taken yet.
    keys: ByteQueue,
}

impl ReadlineThread {
    /// Takes over a prompt at which `typed` has been typed already.
    pub fn start(
        label: &'static str,
        typed: String,
        history: Vec<String>,
        terminal: &LocalTerminal,
        waker: &Arc<Waker>,
    ) -> io::Result<Self> {
        let (master, slave) = open_pty()?;
        terminal.copy_keys_to(slave.as_fd())?;
        rustix::io::ioctl_fionbio(&master, true)?;
        let real_stdin = terminal.fd().try_clone_to_owned()?;
        rustix::stdio::dup2_stdin(&slave)?;
        let line = BlockingTask::start(waker, move || read_line(label, &typed, history))?;
        Ok(Self { master, real_stdin, line, keys: ByteQueue::default() })
    }

    pub fn feed(&mut self, keys: &[u8]) {
        self.keys.back().extend_from_slice(keys);
    }

    /// How soon [`Self::advance`] must be called again, if keys are waiting.
    pub fn retry_delay(&self) -> Option<Duration> {
        (!self.keys.is_empty()).then_some(FULL_PTY_RETRY_DELAY)
    }

    /// Passes on the keys; returns how the line ended, once it has.
    pub fn advance(&mut self) -> Option<ReadlineResult> {
        if !self.keys.is_empty() {
            self.keys.consume(rustix::io::write(&self.master, &self.keys).unwrap_or(0));
        }
        let result = self.line.result()?;
        // Standard input is restored only now, because rustyline's last act is to set the modes of standard
        // input, and those must not reach the real terminal.
        _ = rustix::stdio::dup2_stdin(&self.real_stdin);
        Some(match result {
            Ok(line) => ReadlineResult::Line(line),
            Err(ReadlineError::Eof) => ReadlineResult::Ended,
            Err(ReadlineError::Interrupted) => ReadlineResult::Interrupted,
            Err(error) => ReadlineResult::Failed(error.to_string()),
        })
    }
}

fn read_line(label: &str, typed: &str, history: Vec<String>) -> rustyline::Result<String> {
    // Bracketed paste and synchronized output are the remote program's to switch.
    let mut config = Config::builder().completion_type(CompletionType::List).bracketed_paste(false);
    config.enable_synchronized_output(false);
    let mut editor = Editor::with_history(config.build(), MemHistory::new())?;
    editor.set_helper(Some(PromptCompleter));
    for line in history {
        editor.add_history_entry(line)?;
    }
    editor.readline_with_initial(label, (typed, ""))
}

/// The names that start as `typed` does, each written as one word of a command.
fn complete_paths(typed: &str) -> Vec<String> {
    let (folder, start) = typed.split_at(typed.rfind('/').map_or(0, |at| at + 1));
    let entries = files::expand_home(OsStr::new(if folder.is_empty() { "." } else { folder })).read_dir();
    let word = |entry: std::fs::DirEntry| {
        let name = entry.file_name().into_string().ok()?;
        let offered = name.starts_with(start) && (!name.starts_with('.') || !start.is_empty());
        let path = [folder, &name, if offered && entry.path().is_dir() { "/" } else { "" }].concat();
        let escaped = path.chars().flat_map(|c| " \"'\\#".contains(c).then_some('\\').into_iter().chain([c]));
        (offered && !name.contains(char::is_control)).then(|| escaped.collect())
    };
    let mut words: Vec<String> = entries.into_iter().flatten().flatten().filter_map(word).collect();
    words.sort();
    words
}

/// Completes commands, their keywords and file names when Tab is pressed.
struct PromptCompleter;

impl rustyline::completion::Completer for PromptCompleter {
    type Candidate = String;

    fn complete(&self, line: &str, cursor: usize, _: &Context) -> rustyline::Result<(usize, Vec<String>)> {
        let (start, mut words) = match shell::complete_path(&line[..cursor]) {
            Some((start, typed)) => (start, complete_paths(&typed)),
            None => shell::complete(&line[..cursor]),
        };
        if let [only] = &mut words[..]
            && !only.ends_with('/')
        {
            only.push(' ');
        }
        Ok((start, words))
    }
}

impl rustyline::hint::Hinter for PromptCompleter {
    type Hint = String;
}

impl rustyline::highlight::Highlighter for PromptCompleter {}
impl rustyline::validate::Validator for PromptCompleter {}
impl rustyline::Helper for PromptCompleter {}
