//! The event loop, and the state that it drives. Other files in this folder add the steps of a turn.

mod configure;
mod connection;
mod disconnect;
mod ending;
mod jobs;
mod link;
mod output;
mod prompt;
mod script;
mod statements;
mod typing;

use crate::protocol::linemode::slc::Keys;
use crate::runtime::console::Console;
use crate::runtime::input::Input;
use crate::runtime::signals;
use crate::runtime::terminal::{Mode, Terminal};
use crate::runtime::{Exit, INPUT, OUTPUT, SOCKET, Status, WAKER, environment};
use crate::settings::Settings;
use crate::shell::variables::Variable;
use crate::shell::{Launch, Open};
use crate::text::key_name;
use link::{Link, Visit};
use mio::{Events, Poll, Waker};
use prompt::Prompt;
use script::{Script, Source};
use std::ffi::OsString;
use std::fs::File;
use std::io::{self, ErrorKind};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// No signal tells a running job that it has been brought to the foreground, so it looks this often.
const FOREGROUND_CHECK: Duration = Duration::from_millis(100);

/// An `Err` ends the run, successfully or not.
type Flow<T = ()> = Result<T, Exit>;

struct Client {
    poll: Poll,
    events: Events,
    waker: Arc<Waker>,
    /// The last turn moved something.
    moving: bool,
    now: Instant,
    started: Instant,

    console: Console,
    input: Input,
    /// Standard input, if it is a terminal.
    terminal: Option<Terminal>,
    /// The terminal's own special characters, as last read.
    terminal_keys: Keys,
    background: bool,
    /// Keys typed while a script runs.
    held: Vec<u8>,
    trace: Option<(OsString, File)>,

    settings: Settings,
    pinned: Vec<&'static Variable>,
    link: Link,
    visit: Option<Visit>,
    prompt: Option<Prompt>,
    history: Vec<String>,
    script: Script,
    /// The host was given on the command line, so the run ends with the connection.
    single_visit: bool,
    check_only: bool,
    last_open_failed: bool,
}

/// Runs the client to its end. The terminal is restored by the time this returns.
pub fn run(launch: Launch) -> Exit {
    let mut client = match Client::new(&launch) {
        Ok(client) => client,
        Err(error) => return error.into(),
    };
    let mut outcome = client.start(launch);
    let exit = loop {
        match outcome {
            Ok(()) => outcome = client.turn(),
            Err(exit) => break exit,
        }
    };
    client.finish(exit)
}

impl Client {
    fn new(launch: &Launch) -> io::Result<Self> {
        let poll = Poll::new()?;
        signals::watch(poll.registry())?;
        let terminal = Terminal::open(rustix::stdio::stdin());
        let terminal_keys = terminal.as_ref().map(Terminal::keys).unwrap_or_default();
        let mut settings =
            Settings { keys: terminal_keys, environment: environment::inherited(), ..Settings::new() };
        for (variable, value) in &launch.flags {
            (variable.field.read)(&mut settings, value).map_err(io::Error::other)?;
        }
        let now = Instant::now();
        Ok(Self {
            events: Events::with_capacity(16),
            waker: Arc::new(Waker::new(poll.registry(), WAKER)?),
            moving: false,
            now,
            started: now,
            console: Console::open(),
            input: Input::open(terminal.is_some(), poll.registry())?,
            background: terminal.as_ref().is_some_and(|terminal| !terminal.is_foreground()),
            terminal,
            terminal_keys,
            held: Vec::new(),
            trace: None,
            settings,
            pinned: launch.flags.iter().map(|flag| flag.0).collect(),
            link: Link::Down,
            visit: None,
            prompt: None,
            history: Vec::new(),
            script: Script::default(),
            single_visit: launch.target.is_some(),
            check_only: launch.check_only,
            last_open_failed: false,
            poll,
        })
    }

    fn start(&mut self, launch: Launch) -> Flow {
        if launch.confirm_escape {
            self.announce(&format!("Telnet escape character is '{}'.", key_name(self.settings.escape)));
        }
        self.adopt_settings().map_err(|why| Exit::new(Status::Failure, why))?;
        launch.script.into_iter().for_each(|statement| self.script.push_back(statement, Source::Script));
        launch.target.map_or(Ok(()), |target| self.open(&Open { target, overrides: Vec::new() }))
    }

    /// Each source gets one bounded step, so that none can starve another. The loop sleeps only after a
    /// turn in which nothing moved.
    fn turn(&mut self) -> Flow {
        let mut moved = false;
        if !self.is_paused() {
            moved |= self.advance_link()?;
            moved |= self.advance_script()?;
        }
        self.settle_terminal()?;
        if matches!(self.link, Link::Down) && self.prompt.is_none() && self.script.is_idle() {
            self.show_prompt(Prompt::default());
        }
        moved |= self.serve_input()?;
        moved |= self.serve_connection()?;
        moved |= self.flush()?;
        let ending =
            if self.is_paused() { None } else { self.check_ending(!moved && self.input.is_armed())? };
        // A keystroke or its echo is done in one turn, and a poll would only delay the next sleep.
        if !std::mem::replace(&mut self.moving, moved) && moved {
            return Ok(());
        }
        self.wait(if moved { Some(self.now) } else { self.deadline().into_iter().chain(ending).min() })?;
        self.handle_signals(false)
    }

    /// While someone types at the prompt, the server is not read and nothing times out.
    fn is_paused(&self) -> bool {
        self.prompt.is_some() && self.terminal.is_some()
    }

    fn serve_connection(&mut self) -> Flow<bool> {
        let paused = self.is_paused();
        let Some(connection) = self.link.connection() else { return Ok(false) };
        if connection.session.backlog() > 0 {
            connection.ending.note_busy(self.now);
        }
        // Keys go out before anything else is done.
        let mut moved = connection.transmit();
        if self.console.is_behind(connection.session.is_discarding()) {
            connection.ending.note_deaf(self.now);
        } else if !paused {
            moved |= connection.receive(self.console.appetite(), signals::urgent_seen);
        }
        if !paused && connection.session.poll_deadline().is_some_and(|deadline| deadline <= self.now) {
            connection.session.handle_timeout();
            moved = true;
        }
        // Replies go out before the text that came with their requests is shown.
        moved |= connection.transmit();
        self.collect();
        self.watch_output()?;
        Ok(moved)
    }

    fn deadline(&self) -> Option<Instant> {
        let own = match &self.link {
            _ if self.is_paused() => None,
            Link::Dialling(dial) => dial.deadline(),
            Link::Resting(until) => Some(*until),
            Link::Up(connection) => {
                connection.session.poll_deadline().into_iter().chain(self.script_deadline()).min()
            }
            Link::Down => self.script_deadline(),
        };
        let prompt = self.prompt.as_ref().and_then(|prompt| prompt.deadline(!self.input.pending.is_empty()));
        [own, prompt, self.background.then(|| self.now + FOREGROUND_CHECK)].into_iter().flatten().min()
    }

    fn run_limit(&self) -> Option<Instant> {
        Some(self.started + self.settings.timeout?.nonzero()?)
    }

    /// Sleeps until an event or `deadline`, and notes what became ready.
    fn wait(&mut self, deadline: Option<Instant>) -> Flow {
        self.input.arm(self.poll.registry())?;
        let limit = self.run_limit();
        let timeout =
            deadline.into_iter().chain(limit).min().map(|at| at.saturating_duration_since(self.now));
        match self.poll.poll(&mut self.events, timeout) {
            Err(error) if error.kind() != ErrorKind::Interrupted => return Err(error.into()),
            _ => self.update_time(),
        }
        for event in &self.events {
            match (event.token(), self.link.connection()) {
                (SOCKET, Some(connection)) => connection.transport.handle_event(event),
                (INPUT, _) => self.input.ready = true,
                (OUTPUT, _) => self.console.blocked = false,
                _ => {}
            }
        }
        if limit.is_some_and(|limit| limit <= self.now) {
            let miss =
                self.script.waiting.as_ref().and_then(|waiting| self.describe_miss(waiting, "timed out"));
            return Err(Exit::new(
                Status::TimedOut,
                miss.unwrap_or("timed out: the run reached its --timeout".into()),
            ));
        }
        Ok(())
    }

    fn update_time(&mut self) {
        self.now = Instant::now();
        if let Some(session) = self.link.session() {
            session.set_time(self.now);
        }
    }

    /// Writes out what is left. A signal does not wait for a reader that is stuck.
    fn finish(mut self, exit: Exit) -> Exit {
        if self.prompt.take().is_some() && self.terminal.is_some() && exit.status != Status::Success {
            self.tell("\n");
        }
        self.finish_session();
        self.link = Link::Down;
        if !self.console.is_terminal {
            // The reader may take long, and meanwhile Ctrl-C should work.
            _ = self.set_terminal(Mode::Original);
        }
        let drained = match exit.status {
            Status::Signal(_) => self.flush().map(drop),
            _ => self.drain(),
        };
        match drained {
            Err(late) if exit.status == Status::Success || matches!(late.status, Status::Signal(_)) => late,
            _ => exit,
        }
    }
}
