//! The files that the settings name, kept in line with them: the log and the trace.

use crate::client::desk::Desk;
use crate::client::event::{Effect, FileId, Writing};
use crate::client::files::Purpose;
use crate::exit::describe;
use crate::session::Session;
use crate::settings::{LogFormat, Settings, fill_name};
use crate::text::{Transcript, excerpt};
use std::ffi::OsString;
use std::io;
use std::os::unix::ffi::OsStrExt;

struct Record {
    purpose: Purpose,
    /// The name as the settings have it.
    template: OsString,
    id: FileId,
}

/// Why the settings could not be followed.
pub enum Setback {
    Log(String),
    /// It has been reported, and as in the classic client traces go on as before.
    Trace,
}

#[derive(Default)]
pub struct Records {
    open: Vec<Record>,
    /// Each replaces the open one of its purpose, if it can be created.
    opening: Vec<Record>,
    setback: Option<Setback>,
    transcript: Transcript,
}

fn setting(settings: &mut Settings, purpose: Purpose) -> &mut Option<OsString> {
    match purpose {
        Purpose::Log => &mut settings.log,
        Purpose::Trace => &mut settings.trace_file,
    }
}

impl Records {
    fn find(&self, purpose: Purpose) -> Option<&Record> {
        self.open.iter().find(|record| record.purpose == purpose)
    }

    /// Starts to follow the settings. Only a visit, to `place`, has a log.
    pub fn adopt(&mut self, desk: &mut Desk, place: Option<(&str, u16)>) {
        self.setback = None;
        desk.ask(Effect::Retune);
        let trace = desk.settings.trace_file.clone().filter(|name| name != "-");
        self.follow(desk, Purpose::Trace, trace, None);
        self.follow(desk, Purpose::Log, place.and(desk.settings.log.clone()), place);
    }

    fn follow(
        &mut self,
        desk: &mut Desk,
        purpose: Purpose,
        wanted: Option<OsString>,
        place: Option<(&str, u16)>,
    ) {
        let on_its_way = self.opening.iter().find(|record| record.purpose == purpose);
        if wanted.as_ref() == on_its_way.or(self.find(purpose)).map(|record| &record.template) {
            return;
        }
        let Some(template) = wanted else { return self.close(desk, purpose) };
        let name = place.map_or(template.clone(), |(host, port)| {
            let (date, time) = (desk.machine.local_time)().words();
            fill_name(&template, host, port, &date, &time)
        });
        let id = desk.files.add(purpose, name.clone());
        desk.ask(Effect::Create(
            id,
            name,
            if purpose == Purpose::Log { Writing::Append } else { Writing::Truncate },
        ));
        self.opening.push(Record { purpose, template, id });
    }

    pub fn handle_created(&mut self, desk: &mut Desk, id: FileId, outcome: io::Result<()>) {
        let Some(record) = self.opening.extract_if(.., |record| record.id == id).next() else { return };
        let Err(error) = outcome else {
            self.close(desk, record.purpose);
            return self.open.push(record);
        };
        let name = desk.files.remove(id).map(|file| file.name).unwrap_or_default();
        *setting(&mut desk.settings, record.purpose) =
            self.find(record.purpose).map(|open| open.template.clone());
        let why = |what| desk.secrets.conceal(&describe(what, &name, &error));
        if record.purpose == Purpose::Log {
            self.setback = Some(Setback::Log(why("cannot open the log")));
        } else {
            desk.warn(&why("Cannot open"));
            self.setback.get_or_insert(Setback::Trace);
        }
    }

    /// How the last `adopt` went, once that is known.
    pub fn poll_adopted(&mut self) -> Option<Result<(), Setback>> {
        self.opening.is_empty().then(|| self.setback.take().map_or(Ok(()), Err))
    }

    /// The connection goes on without the file, and the run fails when it ends.
    pub fn handle_write_error(&mut self, desk: &mut Desk, id: FileId, error: &io::Error) {
        let Some(file) = desk.files.remove(id) else { return };
        desk.ask(Effect::Close(id));
        if self.open.extract_if(.., |record| record.id == id).count() > 0 {
            *setting(&mut desk.settings, file.purpose) = None;
            match file.purpose {
                Purpose::Log => self.transcript = Transcript::default(),
                Purpose::Trace => desk.settings.tracing = Default::default(),
            }
        }
        let what = if file.purpose == Purpose::Log { "logging" } else { "tracing" };
        let why = describe(&format!("stopped {what}: cannot write"), &file.name, error);
        desk.spoil(&desk.secrets.conceal(&why));
    }

    pub fn close(&mut self, desk: &mut Desk, purpose: Purpose) {
        if purpose == Purpose::Log {
            self.write_log(desk, &[], true);
        }
        for record in self.open.extract_if(.., |record| record.purpose == purpose) {
            desk.files.finish(record.id);
        }
    }

    pub fn close_all(&mut self, desk: &mut Desk) {
        self.close(desk, Purpose::Log);
        self.open.drain(..).chain(self.opening.drain(..)).for_each(|record| desk.files.finish(record.id));
    }

    /// Takes what the session has for the log and the trace.
    pub fn collect(&mut self, desk: &mut Desk, session: &mut Session) {
        match (&mut session.output().transcript, self.find(Purpose::Log)) {
            (Some(text), Some(_)) if !text.is_empty() => {
                self.write_log(desk, text, false);
                text.clear();
            }
            (tap @ None, Some(_)) => *tap = Some(Vec::new()),
            (tap, None) => *tap = None,
            _ => {}
        }
        let trace = session.poll_trace();
        match self.find(Purpose::Trace) {
            _ if trace.is_empty() => {}
            Some(record) => desk.files.write(record.id, |file| file.extend(trace.bytes())),
            // The user asked for the trace, but it must stay out of the data.
            None if desk.settings.quiet => desk.console.complain(trace.trim_end()),
            None => desk.say(trace.trim_end()),
        }
    }

    /// `last` also writes a line that has not ended.
    pub fn write_log(&mut self, desk: &mut Desk, text: &[u8], last: bool) {
        let Some(id) = self.find(Purpose::Log).map(|record| record.id) else { return };
        let format = desk.settings.log_format;
        let stamp = (format == LogFormat::Timestamped).then(|| (desk.machine.local_time)().words());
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
    pub fn describe(&self, desk: &Desk) -> Option<String> {
        let name = desk.files.name(self.find(Purpose::Log)?.id)?;
        Some(format!("Logging to {}", excerpt(name.as_bytes())))
    }
}
