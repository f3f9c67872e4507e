//! Opens, writes and closes the files that the settings name: the log, the trace, the output and the history.

use super::history::HistoryFile;
use super::host::HostContext;
use crate::client::context::ClientContext;
use crate::client::event::{Effect, FileId, WriteMode};
use crate::client::files::FilePurpose;
use crate::exit::file_error;
use crate::exit::{Exit, ExitResult, RunStatus};
use crate::session::Session;
use crate::settings::{LogFormat, Settings, expand_file_name};
use crate::text::{Transcript, excerpt};
use std::ffi::OsString;
use std::io;
use std::os::unix::ffi::OsStrExt;

/// A file that was opened for a setting.
struct RecordedFile {
    purpose: FilePurpose,
    /// The file's name as the settings have it, before placeholders are filled in.
    template: OsString,
    id: FileId,
}

/// Why a file that the settings name could not be created.
pub enum RecorderError {
    /// The log or the output file could not be created, and this is the message for the user.
    Fatal(String),
    /// The trace file could not be created. That has been reported, and as in the classic client traces go where they
    /// went before.
    Trace,
}

/// Keeps the open files in line with the settings, and gives each its text.
#[derive(Default)]
pub struct Recorder {
    open: Vec<RecordedFile>,
    /// Files that are being created. Each then replaces the open file of its purpose.
    opening: Vec<RecordedFile>,
    error: Option<RecorderError>,
    transcript: Transcript,
    pub history: Option<HistoryFile>,
    /// Why the output of `exec` so far does not meet `--require`. It is reported when the output ends.
    pub unmet_requirement: Option<String>,
}

fn setting(settings: &mut Settings, purpose: FilePurpose) -> &mut Option<OsString> {
    match purpose {
        FilePurpose::Log => &mut settings.log,
        FilePurpose::Trace => &mut settings.trace_file,
        FilePurpose::Output | FilePurpose::Program => &mut settings.output,
    }
}

fn expand_name(cx: &ClientContext, template: &OsString, host: Option<&HostContext>) -> OsString {
    host.map_or(template.clone(), |host| {
        let (date, time) = (cx.system.local_time)().date_and_time();
        expand_file_name(template, &host.target.host, host.port, &date, &time)
    })
}

impl Recorder {
    fn find(&self, purpose: FilePurpose) -> Option<&RecordedFile> {
        self.open.iter().find(|record| record.purpose == purpose)
    }

    /// Starts to open and close files to match the settings. Without a `host`, only a trace is kept. The
    /// output file is created only `for_exec`, so that it is not replaced by a run without commands.
    pub fn apply_settings(&mut self, cx: &mut ClientContext, host: Option<&HostContext>, for_exec: bool) {
        self.error = None;
        cx.request(Effect::ApplySettings);
        let trace = cx.settings.trace_file.clone().filter(|name| name != "-");
        self.switch_file(cx, FilePurpose::Trace, trace, None);
        self.switch_file(cx, FilePurpose::Log, host.and(cx.settings.log.clone()), host);
        let is_open = |template: &OsString| {
            self.find(FilePurpose::Output).is_some_and(|open| open.template == *template)
        };
        let output = host.and(cx.settings.output.clone()).filter(|template| for_exec || is_open(template));
        self.switch_file(cx, FilePurpose::Output, output, host);
        let history = host.and(cx.settings.history.as_ref());
        if !cx.is_interactive() {
            if let Some(template) = history {
                cx.request(Effect::MakePrivate(expand_name(cx, template, host)));
            }
        } else if history != self.history.as_ref().map(|history| &history.template) {
            self.history =
                history.map(|template| HistoryFile::new(template.clone(), expand_name(cx, template, host)));
        }
    }

    /// Makes `wanted` the file for `purpose`, unless it is that already.
    fn switch_file(
        &mut self,
        cx: &mut ClientContext,
        purpose: FilePurpose,
        wanted: Option<OsString>,
        host: Option<&HostContext>,
    ) {
        let being_created = self.opening.iter().find(|record| record.purpose == purpose);
        if wanted.as_ref() == being_created.or(self.find(purpose)).map(|record| &record.template) {
            return;
        }
        if purpose == FilePurpose::Output && self.unmet_requirement.is_some() && self.find(purpose).is_some()
        {
            self.finish_output(cx);
        }
        let Some(template) = wanted else { return self.close(cx, purpose) };
        let name = expand_name(cx, &template, host);
        let id = cx.files.add(purpose, name.clone());
        let mode = match purpose {
            FilePurpose::Log => WriteMode::Append,
            FilePurpose::Output => WriteMode::Replace,
            _ => WriteMode::Truncate,
        };
        cx.request(Effect::Create(id, name, mode));
        self.opening.push(RecordedFile { purpose, template, id });
    }

    pub fn handle_created(&mut self, cx: &mut ClientContext, id: FileId, outcome: io::Result<()>) {
        let Some(record) = self.opening.extract_if(.., |record| record.id == id).next() else { return };
        let Err(error) = outcome else {
            self.close(cx, record.purpose);
            return self.open.push(record);
        };
        let name = cx.files.remove(id).map(|file| file.name).unwrap_or_default();
        *setting(&mut cx.settings, record.purpose) =
            self.find(record.purpose).map(|open| open.template.clone());
        let why = |what| file_error(what, &name, &error);
        match record.purpose {
            FilePurpose::Log => self.error = Some(RecorderError::Fatal(why("cannot open the log"))),
            FilePurpose::Output => self.error = Some(RecorderError::Fatal(why("cannot write the output"))),
            _ => {
                cx.warn(&why("Cannot open"));
                self.error.get_or_insert(RecorderError::Trace);
            }
        }
    }

    /// The result of the last `apply_settings`, once all its files have been created or have failed.
    pub fn poll_applied(&mut self) -> Option<Result<(), RecorderError>> {
        self.opening.is_empty().then(|| self.error.take().map_or(Ok(()), Err))
    }

    /// Gives up on a file. Without its log or trace the connection goes on, and the run fails in the end.
    pub fn handle_write_error(
        &mut self,
        cx: &mut ClientContext,
        id: FileId,
        error: &io::Error,
    ) -> ExitResult {
        let Some(file) = cx.files.remove(id) else { return Ok(()) };
        cx.request(Effect::Close(id));
        let was_current = self.open.extract_if(.., |record| record.id == id).count() > 0;
        let why = |what| file_error(what, &file.name, error);
        match file.purpose {
            FilePurpose::Log => cx.warn_and_fail_at_exit(&why("stopped logging: cannot write")),
            FilePurpose::Trace => cx.warn_and_fail_at_exit(&why("stopped tracing: cannot write")),
            FilePurpose::Output | FilePurpose::Program => {
                return Err(Exit::new(RunStatus::Failure, why("cannot write")));
            }
        }
        if was_current {
            *setting(&mut cx.settings, file.purpose) = None;
            match file.purpose {
                FilePurpose::Log => self.transcript = Transcript::default(),
                _ => cx.settings.tracing = Default::default(),
            }
        }
        Ok(())
    }

    /// Queues the output of `exec` for the output file; returns whether there is such a file.
    pub fn write_output(&mut self, cx: &mut ClientContext, text: &[u8]) -> bool {
        self.find(FilePurpose::Output)
            .map(|record| cx.files.write(record.id, |file| file.extend(text)))
            .is_some()
    }

    /// Ends the output of `exec`. Its file replaces the old one, unless a `--require` is unmet.
    pub fn finish_output(&mut self, cx: &mut ClientContext) {
        match self.unmet_requirement.take() {
            Some(why) => {
                cx.warn_and_fail_at_exit(&why);
                self.discard_output(cx);
            }
            None => self.close(cx, FilePurpose::Output),
        }
    }

    /// Drops the output file that is being written, which leaves the old one as it was.
    pub fn discard_output(&mut self, cx: &mut ClientContext) {
        self.unmet_requirement = None;
        let is_output = |record: &mut RecordedFile| record.purpose == FilePurpose::Output;
        for record in self.open.extract_if(.., is_output).chain(self.opening.extract_if(.., is_output)) {
            cx.files.remove(record.id);
            cx.request(Effect::Close(record.id));
        }
    }

    /// Has the file for `purpose` closed once it is written. An output file then replaces the old one.
    fn close(&mut self, cx: &mut ClientContext, purpose: FilePurpose) {
        if purpose == FilePurpose::Log {
            self.write_log(cx, &[], true);
        }
        for record in self.open.extract_if(.., |record| record.purpose == purpose) {
            cx.files.finish(record.id);
        }
    }

    /// Writes the last text of a session that is ending.
    pub fn finish_session(&mut self, cx: &mut ClientContext, session: &mut Session) {
        self.collect(cx, session);
        self.write_log(cx, &[], true);
        if let Some(history) = &mut self.history {
            history.loaded = false;
        }
    }

    /// Closes all files but the trace. An output file that is still open is incomplete, so it is discarded.
    pub fn leave_host(&mut self, cx: &mut ClientContext) {
        self.close(cx, FilePurpose::Log);
        self.discard_output(cx);
        self.history = None;
    }

    pub fn close_all(&mut self, cx: &mut ClientContext) {
        self.finish_output(cx);
        self.close(cx, FilePurpose::Log);
        self.open.drain(..).chain(self.opening.drain(..)).for_each(|record| cx.files.finish(record.id));
    }

    /// Moves the session's text, history and trace to their files.
    pub fn collect(&mut self, cx: &mut ClientContext, session: &mut Session) {
        self.transcript.set_width(session.announced_width());
        match (&mut session.output().for_log, self.find(FilePurpose::Log)) {
            (Some(text), Some(_)) if !text.is_empty() => {
                self.write_log(cx, text, false);
                text.clear();
            }
            (tap @ None, Some(_)) => *tap = Some(Vec::new()),
            (tap, None) => *tap = None,
            _ => {}
        }
        if let Some(history) = &mut self.history {
            history.collect(cx, session);
        }
        let trace = session.poll_trace();
        match self.find(FilePurpose::Trace) {
            _ if trace.is_empty() => {}
            Some(record) => cx.files.write(record.id, |file| file.extend(trace.bytes())),
            // The user asked for the trace, but it must stay out of the data.
            None if cx.settings.quiet => cx.output.write_stderr_lines(trace.trim_end()),
            None => cx.print_reply(trace.trim_end()),
        }
    }

    /// Appends the server's text to the log. With `last`, an unfinished line is written too.
    fn write_log(&mut self, cx: &mut ClientContext, text: &[u8], last: bool) {
        let Some(id) = self.find(FilePurpose::Log).map(|record| record.id) else { return };
        let format = cx.settings.log_format;
        let stamp = (format == LogFormat::Timestamped).then(|| (cx.system.local_time)().date_and_time());
        let stamp = stamp.map(|(date, time)| format!("[{date} {time}] ")).unwrap_or_default();
        cx.files.write(id, |file| {
            if format != LogFormat::Raw {
                self.transcript.append(text, stamp.as_bytes(), file);
            }
            // A change to the raw format also ends the line that the text format had begun.
            if last || format == LogFormat::Raw {
                self.transcript.append_unfinished(stamp.as_bytes(), file);
            }
            if format == LogFormat::Raw {
                file.extend_from_slice(text);
            }
        });
    }

    /// The line about the log that the command `status` shows.
    pub fn describe(&self, cx: &ClientContext) -> Option<String> {
        let name = cx.files.name(self.find(FilePurpose::Log)?.id)?;
        Some(format!("Logging to {}", excerpt(name.as_bytes())))
    }
}
