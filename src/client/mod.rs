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
mod plan;
mod sharing;
mod text_source;
mod work;
mod writing;

#[cfg(test)]
mod tests;

pub use link::{FILE_LIMIT, too_large};

use crate::exit::{Exit, Flow, Status, cause, describe};
use crate::session::Attention;
use crate::settings::Settings;
use crate::shell::{Launch, Open};
use crate::text::history;
use desk::Desk;
use event::{Effect, Event, Machine, Net, Outlet, Wants};
use job::Job;
use leaving::Leaving;
use link::{Change, Link};
use operator::{Operator, Reach};
use plan::Plan;
use std::time::Instant;
use work::Work;

/// How much is taken from the server at once for a terminal, so that a flood can be stopped soon.
const TERMINAL_APPETITE: usize = 16 * 1024;

pub struct Client {
    started: Instant,
    desk: Desk,
    link: Link,
    work: Work,
    operator: Operator,
    job: Job,
    leaving: Option<Leaving>,
}

impl Client {
    pub fn new(launch: Launch, machine: Machine, started: Instant) -> Self {
        let (mut desk, mut operator) = (Desk::new(machine, started), Operator::default());
        let mut link = Link::new(Plan::adopt(&mut desk, &launch));
        link.adopt_settings(&mut desk, false);
        if let Some(target) = launch.target {
            link.open(&mut desk, Open { target, overrides: Vec::new() });
        }
        if link.plan().is_exec() {
            operator.handle_end(&mut desk);
        }
        let work = Work::new(vec![launch.script, plan::exec_program(launch.exec)]);
        Self { started, desk, link, work, operator, job: Job::default(), leaving: None }
    }

    fn parts(&mut self) -> (Reach<'_>, &mut Operator) {
        let Self { desk, link, work, job, operator, .. } = self;
        (Reach { desk, link, work, job }, operator)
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
            prompt_acks: self.work.owner() == work::Owner::Transfer,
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
        let Self { desk, link, work, operator, job, leaving, .. } = self;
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
            Event::Written(outlet, result) => {
                writing::handle_written(desk, link, &work.script, outlet, result)?
            }
            Event::Signal(signal) => sharing::handle_signal(&mut Reach { desk, link, work, job }, signal)?,
            Event::Terminal(news) => {
                sharing::handle_terminal(
                    &mut Reach { desk, link, work, job },
                    operator,
                    news,
                    leaving.is_some(),
                )?;
            }
            Event::Edited(edited) => operator.handle_edited(edited),
        }
        Ok(())
    }

    fn follow_link(&mut self) -> Flow {
        let Some(change) = self.link.poll_change() else { return Ok(()) };
        if matches!(change, Change::Disconnected { .. }) {
            self.operator.handle_disconnect(&mut self.desk);
        }
        self.work.handle_change(&mut self.desk, &mut self.link, change)?;
        let (mut reach, operator) = self.parts();
        sharing::share_terminal(&mut reach, operator);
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
        let (mut reach, operator) = self.parts();
        reach.work.hear(reach.desk, reach.link)?;
        moved |= reach.work.advance(reach.desk, reach.link, reach.job, attention)?;
        moved |= reach.job.is_running() && operator.advance(&mut reach)?;
        reach.link.collect(reach.desk);
        sharing::share_terminal(&mut reach, operator);
        reach.job.advance(reach.desk, reach.link.connection().map(|connection| &connection.session));
        Ok(moved)
    }

    fn leave(&mut self, exit: Exit) {
        let exit = self.link.plan().name_host(exit);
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
        let names_output = link.plan().pinned.iter().any(|variable| variable.name == "output");
        if names_output && desk.settings.output.is_some() && exit.status.is_success() && !work.has_run_exec {
            desk.spoil("--output was not written, since no 'exec' ran; --log records a whole session");
        }
        if !exit.status.is_success() || desk.is_spoilt() {
            link.records.discard_output(desk);
        }
        link.records.close_all(desk);
        desk.ask(Effect::CloseSide);
        self.leaving = Some(Leaving::new(desk, exit));
    }
}
