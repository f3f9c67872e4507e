//! The files that the settings name, kept in line with them: the log, the trace, the output and the history.

use super::history::HistoryFile;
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

struct RecordedFile {
    purpose: FilePurpose,
    /// The name as the settings have it.
    template: OsString,
    id: FileId,
}

/// Why the settings could not be followed.
pub enum RecorderError {
    Fatal(String),
    /// It has been reported, and as in the classic client traces go on as before.
    Trace,
}

#[derive(Default)]
pub struct Recorder {
    open: Vec<RecordedFile>,
    /// Each replaces the open one of its purpose, if it can be created.
    opening: Vec<RecordedFile>,
    error: Option<RecorderError>,
    transcript: Transcript,
    pub history: Option<HistoryFile>,
}

fn setting(settings: &mut Settings, purpose: FilePurpose) -> &mut Option<OsString> {
    match purpose {
        FilePurpose::Log => &mut settings.log,
        FilePurpose::Trace => &mut settings.trace_file,
        FilePurpose::Output | FilePurpose::Program => &mut settings.output,
    }
}

fn expand_name(desk: &ClientContext, template: &OsString, place: Option<(&str, u16)>) -> OsString {
    place.map_or(template.clone(), |(host, port)| {
        let (date, time) = (desk.system.local_time)().date_and_time();
        expand_file_name(template, host, port, &date, &time)
    })
}

impl Recorder {
    fn find(&self, purpose: FilePurpose) -> Option<&RecordedFile> {
        self.open.iter().find(|record| record.purpose == purpose)
    }

    /// Starts to follow the settings. Only a visit, to `place`, has more than a trace, and the output is
    /// begun only `for_exec`.
    pub fn apply_settings(&mut self, desk: &mut ClientContext, place: Option<(&str, u16)>, for_exec: bool) {
        self.error = None;
        desk.request(Effect::ApplySettings);
        let trace = desk.settings.trace_file.clone().filter(|name| name != "-");
        self.switch_file(desk, FilePurpose::Trace, trace, None);
        self.switch_file(desk, FilePurpose::Log, place.and(desk.settings.log.clone()), place);
        let is_open = |template: &OsString| {
            self.find(FilePurpose::Output).is_some_and(|open| open.template == *template)
        };
        let output = place.and(desk.settings.output.clone()).filter(|template| for_exec || is_open(template));
        self.switch_file(desk, FilePurpose::Output, output, place);
        let history = place.and(desk.settings.history.as_ref()).filter(|_| desk.is_interactive());
        if history != self.history.as_ref().map(|history| &history.template) {
            self.history = history
                .map(|template| HistoryFile::new(template.clone(), expand_name(desk, template, place)));
        }
    }

    fn switch_file(
        &mut self,
        desk: &mut ClientContext,
        purpose: FilePurpose,
        wanted: Option<OsString>,
        place: Option<(&str, u16)>,
    ) {
        let on_its_way = self.opening.iter().find(|record| record.purpose == purpose);
        if wanted.as_ref() == on_its_way.or(self.find(purpose)).map(|record| &record.template) {
            return;
        }
        let Some(template) = wanted else { return self.close(desk, purpose) };
        let name = expand_name(desk, &template, place);
        let id = desk.files.add(purpose, name.clone());
        let writing = match purpose {
            FilePurpose::Log => WriteMode::Append,
            FilePurpose::Output => WriteMode::Replace,
            _ => WriteMode::Truncate,
        };
        desk.request(Effect::Create(id, name, writing));
        self.opening.push(RecordedFile { purpose, template, id });
    }

    pub fn handle_created(&mut self, desk: &mut ClientContext, id: FileId, outcome: io::Result<()>) {
        let Some(record) = self.opening.extract_if(.., |record| record.id == id).next() else { return };
        let Err(error) = outcome else {
            self.close(desk, record.purpose);
            return self.open.push(record);
        };
        let name = desk.files.remove(id).map(|file| file.name).unwrap_or_default();
        *setting(&mut desk.settings, record.purpose) =
            self.find(record.purpose).map(|open| open.template.clone());
        let why = |what| desk.secrets.conceal(&file_error(what, &name, &error));
        match record.purpose {
            FilePurpose::Log => self.error = Some(RecorderError::Fatal(why("cannot open the log"))),
            FilePurpose::Output => self.error = Some(RecorderError::Fatal(why("cannot write the output"))),
            _ => {
                desk.warn(&why("Cannot open"));
                self.error.get_or_insert(RecorderError::Trace);
            }
        }
    }

    /// How the last `adopt` went, once that is known.
    pub fn poll_applied(&mut self) -> Option<Result<(), RecorderError>> {
        self.opening.is_empty().then(|| self.error.take().map_or(Ok(()), Err))
    }

    /// The connection goes on without a log or a trace, and the run fails when it ends.
    pub fn handle_write_error(
        &mut self,
        desk: &mut ClientContext,
        id: FileId,
        error: &io::Error,
    ) -> ExitResult {
        let Some(file) = desk.files.remove(id) else { return Ok(()) };
        desk.request(Effect::Close(id));
        let was_current = self.open.extract_if(.., |record| record.id == id).count() > 0;
        let why = |what| desk.secrets.conceal(&file_error(what, &file.name, error));
        match file.purpose {
            FilePurpose::Log => desk.warn_and_fail_at_exit(&why("stopped logging: cannot write")),
            FilePurpose::Trace => desk.warn_and_fail_at_exit(&why("stopped tracing: cannot write")),
            FilePurpose::Output | FilePurpose::Program => {
                return Err(Exit::new(RunStatus::Failure, why("cannot write")));
            }
        }
        if was_current {
            *setting(&mut desk.settings, file.purpose) = None;
            match file.purpose {
                FilePurpose::Log => self.transcript = Transcript::default(),
                _ => desk.settings.tracing = Default::default(),
            }
        }
        Ok(())
    }

    /// Returns whether there is a file for it.
    pub fn write_output(&mut self, desk: &mut ClientContext, text: &[u8]) -> bool {
        self.find(FilePurpose::Output)
            .map(|record| desk.files.write(record.id, |file| file.extend(text)))
            .is_some()
    }

    /// Leaves the old file as it was.
    pub fn discard_output(&mut self, desk: &mut ClientContext) {
        let is_output = |record: &mut RecordedFile| record.purpose == FilePurpose::Output;
        for record in self.open.extract_if(.., is_output).chain(self.opening.extract_if(.., is_output)) {
            desk.files.remove(record.id);
            desk.request(Effect::Close(record.id));
        }
    }

    pub fn close(&mut self, desk: &mut ClientContext, purpose: FilePurpose) {
        if purpose == FilePurpose::Log {
            self.write_log(desk, &[], true);
        }
        for record in self.open.extract_if(.., |record| record.purpose == purpose) {
            desk.files.finish(record.id);
        }
    }

    /// Takes a session's last text.
    pub fn finish_session(&mut self, desk: &mut ClientContext, session: &mut Session) {
        self.collect(desk, session);
        self.write_log(desk, &[], true);
        self.history.iter_mut().for_each(|history| history.loaded = false);
    }

    /// Only the trace outlasts a visit. An output that has not been closed by now is not whole.
    pub fn leave_host(&mut self, desk: &mut ClientContext) {
        self.close(desk, FilePurpose::Log);
        self.discard_output(desk);
        self.history = None;
    }

    pub fn close_all(&mut self, desk: &mut ClientContext) {
        self.close(desk, FilePurpose::Log);
        self.open.drain(..).chain(self.opening.drain(..)).for_each(|record| desk.files.finish(record.id));
    }

    /// Takes what the session has for the files.
    pub fn collect(&mut self, desk: &mut ClientContext, session: &mut Session) {
        match (&mut session.output().for_log, self.find(FilePurpose::Log)) {
            (Some(text), Some(_)) if !text.is_empty() => {
                self.write_log(desk, text, false);
                text.clear();
            }
            (tap @ None, Some(_)) => *tap = Some(Vec::new()),
            (tap, None) => *tap = None,
            _ => {}
        }
        self.history.iter_mut().for_each(|history| history.collect(desk, session));
        let trace = session.poll_trace();
        match self.find(FilePurpose::Trace) {
            _ if trace.is_empty() => {}
            Some(record) => desk.files.write(record.id, |file| file.extend(trace.bytes())),
            // The user asked for the trace, but it must stay out of the data.
            None if desk.settings.quiet => desk.output.write_stderr_lines(trace.trim_end()),
            None => desk.print_reply(trace.trim_end()),
        }
    }

    /// `last` also writes a line that has not ended.
    fn write_log(&mut self, desk: &mut ClientContext, text: &[u8], last: bool) {
        let Some(id) = self.find(FilePurpose::Log).map(|record| record.id) else { return };
        let format = desk.settings.log_format;
        let stamp = (format == LogFormat::Timestamped).then(|| (desk.system.local_time)().date_and_time());
        let stamp = stamp.map(|(date, time)| format!("[{date} {time}] ")).unwrap_or_default();
        let add = |line: &[u8], file: &mut Vec<u8>| {
            file.extend_from_slice(stamp.as_bytes());
            file.extend_from_slice(line);
        };
        desk.files.write(id, |file| {
            match format {
                LogFormat::Text => self.transcript.feed_into(text, file),
                LogFormat::Timestamped => self.transcript.feed(text, |line| add(line, file)),
                LogFormat::Raw => {}
            }
            if last || format == LogFormat::Raw {
                self.transcript.finish(|line| add(line, file));
            }
            if format == LogFormat::Raw {
                add(text, file);
            }
        });
    }

    /// A line for `status`.
    pub fn describe(&self, desk: &ClientContext) -> Option<String> {
        let name = desk.files.name(self.find(FilePurpose::Log)?.id)?;
        Some(format!("Logging to {}", excerpt(name.as_bytes())))
    }
}
