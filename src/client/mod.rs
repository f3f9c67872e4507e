//! Every decision of a run. Events and the time go in through `handle` and `set_time`; `advance` decides;
//! effects, bytes and wishes come out through `poll_*` and `wants`. It does no I/O and reads no clock.

mod console;
mod desk;
pub mod event;
mod files;
mod job;
mod leaving;
mod link;
mod operator;
mod text_source;
mod work;

#[cfg(test)]
mod tests;

pub use link::{FILE_LIMIT, too_large};

use crate::exit::{Exit, Flow, Status, cause, describe};
use crate::session::Attention;
use crate::settings::Settings;
use crate::shell::{Action, Launch, Open, Program, Statement, variables};
use crate::text::{history, key_name};
use desk::Desk;
use event::{Effect, Event, Machine, Net, Outlet, SIGINT, SIGQUIT, Stop, TerminalMode, TerminalNews};
use job::Job;
use leaving::Leaving;
use link::{Change, Link, Plan, Reason};
use operator::{Operator, Reach};
use std::io::{self, ErrorKind};
use std::time::Instant;
use work::{Owner, Work};

/// How much is taken from the server at once for a terminal, so that a flood can be stopped soon.
const TERMINAL_APPETITE: usize = 16 * 1024;

/// What the client is ready to be told about.
#[derive(Clone, Copy, Default)]
pub struct Wants {
    pub stdin: bool,
    pub side: bool,
    /// The most bytes to receive from the server.
    pub server: usize,
    /// The connection that is being made may be moved along.
    pub dial: bool,
    /// A gauge, at the end of the turn.
    pub gauge: bool,
    /// Word of being brought to the foreground.
    pub foreground: bool,
}

pub struct Client {
    started: Instant,
    desk: Desk,
    link: Link,
    work: Work,
    operator: Operator,
    job: Job,
    leaving: Option<Leaving>,
    /// Under `--exec`, the host that every error names.
    label: Option<String>,
}

/// What `--exec` stands for.
fn exec_program(commands: Vec<Vec<u8>>) -> Program {
    let leaves = (!commands.is_empty()).then_some(Action::Quit);
    let statement = |action| Statement { action, origin: None, secrets: Vec::new(), warnings: Vec::new() };
    commands.into_iter().map(Action::Exec).chain(leaves).map(statement).collect()
}

impl Client {
    pub fn new(mut launch: Launch, machine: Machine, started: Instant) -> Self {
        let mut desk = Desk::new(machine, started);
        let exec = !launch.exec.is_empty();
        launch.flags.extend(exec.then(|| (variables::named("quiet"), b"on".to_vec())));
        for (variable, value) in &launch.flags {
            // The command line has checked the values.
            _ = (variable.field.read)(&mut desk.settings, value);
        }
        desk.secrets.add(&launch.script.secrets());
        launch.warnings.iter().for_each(|warning| desk.warn(warning));
        if launch.confirm_escape {
            desk.announce(&format!("Telnet escape character is '{}'.", key_name(desk.settings.escape)));
        }
        let mut link = Link::new(Plan {
            pinned: launch.flags.iter().map(|flag| flag.0).collect(),
            single_visit: launch.target.is_some(),
            check_only: launch.check_only,
            scripted: exec || !launch.script.is_empty(),
            exec,
        });
        link.adopt_settings(&mut desk, false);
        let label = launch.target.as_ref().filter(|_| exec).map(link::label);
        launch
            .target
            .into_iter()
            .for_each(|target| link.open(&mut desk, Open { target, overrides: Vec::new() }));
        let (work, mut operator) =
            (Work::new(vec![launch.script, exec_program(launch.exec)]), Operator::default());
        if exec {
            operator.handle_end(&mut desk);
        }
        Self { started, desk, link, work, operator, job: Job::default(), leaving: None, label }
    }

    pub fn settings(&self) -> &Settings {
        &self.desk.settings
    }

    /// While someone types at the prompt or has the terminal, the server is not read and nothing times out.
    fn is_paused(&self) -> bool {
        (self.operator.is_at_prompt() && self.desk.is_attended())
            || self.work.lends_terminal()
            || !self.job.is_running()
    }

    fn attention(&self) -> Attention {
        let discarded = self.link.connection().is_some_and(|connection| connection.session.is_discarding());
        match () {
            () if self.is_paused() => Attention::Paused,
            () if self.link.detour().is_some() => Attention::Deaf,
            () if self.desk.console.is_behind(discarded) || self.desk.files.is_behind() => Attention::Deaf,
            () => Attention::Full,
        }
    }

    fn attend(&mut self, attention: Attention) -> Attention {
        self.link.session().into_iter().for_each(|session| session.set_attention(attention));
        attention
    }

    /// `stopped` says that the process was stopped for some of the time since the last call.
    pub fn set_time(&mut self, now: Instant, stopped: bool) {
        let attention = self.attention();
        let listened =
            self.attend(if stopped && attention == Attention::Full { Attention::Deaf } else { attention })
                == Attention::Full;
        let before = std::mem::replace(&mut self.desk.now, now);
        // Nor is it the device's fault that a command waits for its pace.
        let paced = self.work.script.task().is_some()
            && self.link.connection().is_some_and(|it| it.is_holding(before));
        if !listened || paced {
            self.work.script.postpone(now.saturating_duration_since(before), now);
        }
        if let Some(connection) = self.link.connection_mut() {
            connection.session.set_time(now);
            if !listened {
                connection.ending.note_deaf(now);
            }
        }
        self.attend(attention);
    }

    fn run_limit(&self) -> Option<Instant> {
        let limit = self.started + self.desk.settings.timeout?.nonzero()?;
        (!self.leaving.as_ref().is_some_and(Leaving::is_hurried)).then_some(limit)
    }

    /// When `advance` is next due, if no event comes.
    pub fn poll_deadline(&mut self) -> Option<Instant> {
        let attention = self.attend(self.attention());
        let (desk, paused) = (&self.desk, attention == Attention::Paused);
        let parts = match &self.leaving {
            Some(leaving) => [leaving.deadline(), None, None, None],
            None => [
                self.link.deadline(desk.now, paused),
                self.work.deadline(desk, &self.link, attention == Attention::Full).filter(|_| !paused),
                self.operator.deadline(),
                self.job.deadline(desk),
            ],
        };
        parts.into_iter().flatten().chain(self.run_limit()).min()
    }

    pub fn wants(&self) -> Wants {
        if self.leaving.is_some() {
            return Wants::default();
        }
        let (attention, connection) = (self.attention(), self.link.connection());
        let (active, listens) = (attention != Attention::Paused, attention == Attention::Full);
        let appetite = if self.desk.machine.screen { TERMINAL_APPETITE } else { usize::MAX };
        Wants {
            stdin: self.job.is_running() && self.operator.wants_input(&self.desk, &self.link, &self.work),
            side: self.link.is_reading() || self.work.wants_side(&self.link, !active),
            server: if listens
                && connection.is_some_and(|it| it.can_receive() && self.work.can_receive(&it.session))
            {
                appetite
            } else {
                0
            },
            dial: active && self.link.is_dialling(),
            gauge: active && connection.is_some_and(|it| it.may_end(self.operator.supply(&self.work))),
            foreground: self.desk.machine.background,
        }
    }

    pub fn has_effects(&self) -> bool {
        self.desk.has_effects()
    }

    pub fn poll_effect(&mut self) -> Option<Effect> {
        self.desk.poll_effect()
    }

    /// The next bytes for the server, and whether they are TCP urgent data.
    pub fn poll_transmit(&self) -> Option<(&[u8], bool)> {
        self.link.connection()?.session.poll_transmit()
    }

    /// What waits to be written, in the order in which to try.
    pub fn poll_outputs(&self) -> impl Iterator<Item = (Outlet, &[u8])> {
        let stopped = self.link.connection().is_some_and(|connection| connection.session.is_output_stopped());
        let console =
            self.desk.console.outputs().filter(move |(outlet, _)| !stopped || *outlet != Outlet::Stdout);
        self.desk.files.outputs().chain(console)
    }

    pub fn handle(&mut self, event: Event) {
        if let Err(exit) = self.take(event).and_then(|()| self.follow_link()) {
            self.leave(exit);
        }
    }

    fn take(&mut self, event: Event) -> Flow {
        let Self { desk, link, work, operator, .. } = self;
        match event {
            Event::Net(news) => {
                if let Net::Received(bytes) = news {
                    work.errands.handle_received(desk, bytes);
                }
                link.handle(desk, news, operator.supply(work))?;
            }
            Event::Input(bytes) => operator.handle_read(desk, link.connection().map(|it| &it.session), bytes),
            Event::InputEnded(Err(error)) => {
                return Err(Exit::new(
                    Status::Failure,
                    format!("cannot read standard input: {}", cause(&error)),
                ));
            }
            Event::InputEnded(_) if desk.is_attended() => {
                return Err(Exit::new(Status::Failure, "the terminal has gone"));
            }
            Event::InputEnded(_) => operator.handle_end(desk),
            Event::Side(news) => match link.opening() {
                Some(opening) => opening.handle_side(desk, news),
                None => work.handle_side(desk, link, news),
            },
            Event::NotKept(name, error) => {
                desk.spoil(&desk.secrets.conceal(&describe("cannot write", &name, &error)))
            }
            Event::History(Ok(file)) => {
                link.session().into_iter().for_each(|session| session.load_history(history::parse(&file)))
            }
            Event::History(Err(error)) => {
                link.records.history.take().into_iter().for_each(|history| history.fail(desk, &error))
            }
            Event::Stored(reply) => work.errands.handle_stored(desk, reply),
            Event::Created(id, outcome) => link.records.handle_created(desk, id, outcome),
            Event::Written(Outlet::File(id), Ok(count)) => desk.files.consume(id, count),
            Event::Written(outlet, Ok(count)) => desk.console.consume(outlet, count),
            Event::Written(outlet, Err(error)) => self.handle_write_error(outlet, &error)?,
            Event::Signal(signal) => self.handle_signal(signal)?,
            Event::Terminal(news) => self.handle_terminal(news)?,
            Event::Edited(edited) => operator.handle_edited(edited),
        }
        Ok(())
    }

    fn handle_write_error(&mut self, outlet: Outlet, error: &io::Error) -> Flow {
        let Self { desk, link, .. } = self;
        if let Outlet::File(id) = outlet {
            link.records.handle_write_error(desk, id, error)?;
            link.session().into_iter().for_each(|session| session.configure(&desk.settings));
            return Ok(());
        }
        desk.console.consume(outlet, usize::MAX);
        match (outlet, link.connection_mut()) {
            // The reader has what it wanted, as with `| head`.
            (Outlet::Stdout, Some(connection)) if error.kind() == ErrorKind::BrokenPipe => {
                connection.ending.close(Reason::OutputClosed, desk.now);
                Ok(())
            }
            (Outlet::Stdout, None) if error.kind() == ErrorKind::BrokenPipe => {
                Err(Exit::silent(Status::Success))
            }
            (Outlet::Stdout, _) => {
                Err(Exit::new(Status::Failure, format!("cannot write to standard output: {}", cause(error))))
            }
            // There is nowhere to report it, and a vanished terminal is noticed by its reader.
            _ => Ok(()),
        }
    }

    fn handle_signal(&mut self, signal: i32) -> Flow {
        let Self { desk, link, work, .. } = self;
        let typed_open = desk.is_attended() && !link.plan().single_visit && work.owner() == Owner::Keyboard;
        match signal {
            SIGINT | SIGQUIT if work.child_runs() => {}
            SIGINT if typed_open && link.is_connecting() => {
                link.end_visit(desk);
                desk.tell("\n");
            }
            _ => return Err(Exit::silent(Status::Signal(signal))),
        }
        Ok(())
    }

    fn handle_terminal(&mut self, news: TerminalNews) -> Flow {
        let Self { desk, link, job, .. } = self;
        match news {
            TerminalNews::Size(columns, rows) => {
                link.window = (columns, rows);
                link.session().into_iter().for_each(|session| session.handle_resize((columns, rows)));
            }
            TerminalNews::Keys(keys) => {
                if desk.adopt_keys(keys) {
                    link.session().into_iter().for_each(|session| session.configure(&desk.settings));
                }
            }
            TerminalNews::StopRequested if self.leaving.is_some() => desk.ask(Effect::Stop(Stop::Process)),
            TerminalNews::StopRequested => job.handle_stop_request(desk),
            TerminalNews::Continued { foreground } => {
                if job.handle_continued(desk, foreground) && self.leaving.is_none() {
                    link.take_screen(desk);
                    self.share_terminal();
                    self.operator.redraw(&mut self.desk);
                }
            }
            TerminalNews::Failed(error) => {
                return Err(Exit::new(
                    Status::Failure,
                    format!("cannot set up the terminal: {}", cause(&error)),
                ));
            }
        }
        Ok(())
    }

    fn follow_link(&mut self) -> Flow {
        let Some(change) = self.link.poll_change() else { return Ok(()) };
        if matches!(change, Change::Disconnected { .. }) {
            self.operator.handle_disconnect(&mut self.desk);
        }
        self.work.handle_change(&mut self.desk, &mut self.link, change)?;
        self.share_terminal();
        Ok(())
    }

    /// Gives each part one bounded step, so that none can starve another; returns whether anything moved.
    pub fn advance(&mut self) -> bool {
        if self.run_limit().is_some_and(|limit| limit <= self.desk.now) {
            self.leave(self.work.timed_out(&self.desk));
            self.leaving.iter_mut().for_each(|leaving| leaving.hurry(&self.desk));
        }
        match &mut self.leaving {
            Some(leaving) => leaving.advance(&mut self.desk),
            None => self.step().map_err(|exit| self.leave(exit)).unwrap_or(true),
        }
    }

    fn step(&mut self) -> Flow<bool> {
        let attention = self.attend(self.attention());
        let (now, paused) = (self.desk.now, attention == Attention::Paused);
        let mut moved =
            self.link.connection_mut().is_some_and(|it| it.advance(now, attention == Attention::Full));
        self.link.collect(&mut self.desk);
        moved |= !paused && self.link.advance(&mut self.desk)?;
        self.follow_link()?;
        self.work.hear(&mut self.desk, &mut self.link)?;
        moved |= self.work.advance(
            &mut self.desk,
            &mut self.link,
            &mut self.job,
            paused,
            attention == Attention::Full,
        )?;
        if self.job.is_running() {
            let Self { desk, link, work, job, .. } = self;
            moved |= self.operator.advance(&mut Reach { desk, link, work, job })?;
        }
        self.link.collect(&mut self.desk);
        self.share_terminal();
        self.job.advance(&mut self.desk, self.link.connection().map(|connection| &connection.session));
        Ok(moved)
    }

    /// Gives the screen and the terminal's mode to whoever needs them in the present state.
    fn share_terminal(&mut self) {
        let Self { desk, link, work, operator, job, .. } = self;
        let lent = work.lends_terminal() || link.lends_terminal(desk) || !job.is_running();
        link.mute(desk, work.hides_dialogue(desk, link));
        let shared =
            !lent && work.owner() != Owner::Transfer && !operator.is_at_prompt() && !desk.machine.background;
        if lent || operator.is_at_prompt() || work.owner() == Owner::Transfer {
            link.take_screen(desk);
        }
        desk.set_mode(match () {
            () if lent => TerminalMode::Original,
            // The editor writes to the terminal itself, and so may an attached program.
            () if operator.is_editing() || work.owner() == Owner::Program => TerminalMode::RawInput,
            () => desk.own_mode(),
        });
        if let Some(session) = link.session().filter(|_| shared) {
            desk.console.give_screen(session);
        }
    }

    fn leave(&mut self, mut exit: Exit) {
        if let Some(label) = self.label.as_ref().filter(|label| !exit.message.contains(&format!("{label}: ")))
        {
            exit.message = exit.message.replace("telnet: ", &format!("telnet: {label}: "));
        }
        if let Some(leaving) = &mut self.leaving {
            return leaving.escalate(&self.desk, exit);
        }
        let Self { desk, link, work, operator, .. } = self;
        if operator.is_asking() && desk.is_attended() && !exit.status.is_success() {
            desk.tell("\n");
        }
        operator.close_prompt(desk);
        operator.handle_disconnect(desk);
        work.errands.abandon(desk, link);
        work.abandon_script(desk, link);
        link.hang_up(desk);
        if !exit.status.is_success() || desk.is_spoilt() {
            link.records.discard_output(desk);
        }
        link.records.close_all(desk);
        desk.ask(Effect::CloseSide);
        self.leaving = Some(Leaving::new(desk, exit));
    }
}
