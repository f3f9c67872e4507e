//! The life of a visit to one host: opening, dialling and the banner.

mod attempts;
mod closing;
mod connection;
mod ending;
mod history;
mod linger;
mod opening;
mod parting;
mod probe;
mod records;
mod tunnel;
mod visit;

pub use attempts::Ban;
pub use connection::Connection;
pub use ending::{Reason, Supply};
pub use opening::{FILE_LIMIT, too_large};
pub use records::{Records, Setback};

use super::desk::ClientContext;
use super::event::{DialRequest, Effect, NetEvent, Redial, RouteInfo, TerminalMode};
use super::plan::RunConfig;
use crate::exit::{Exit, ExitResult, RunStatus};
use crate::session::Session;
use crate::shell::{Open, Program};
use opening::Opening;
use std::time::{Duration, Instant};
use visit::Visit;

enum Stage {
    Down,
    Opening(Box<Opening>),
    /// The visit's files are being created.
    Filing,
    Dialling,
    /// Until the next attempt.
    Resting(Instant),
    Up(Box<Connection>),
}

/// What the script has to know.
pub enum Change {
    /// With the commands of `.telnetrc`.
    Connected(Program),
    /// The connection is over; `again` says that another will be tried.
    Disconnected {
        again: bool,
    },
    OpenFailed(String),
}

pub struct Link {
    plan: RunConfig,
    stage: Stage,
    visit: Option<Visit>,
    pub records: Records,
    change: Option<Change>,
    /// What the run ends with if the user ends it.
    pub status: RunStatus,
    pub window: (u16, u16),
}

impl Link {
    pub fn new(plan: RunConfig) -> Self {
        let (records, status) = (Records::default(), RunStatus::Success);
        Self { plan, stage: Stage::Down, visit: None, records, change: None, status, window: (0, 0) }
    }

    pub fn plan(&self) -> &RunConfig {
        &self.plan
    }

    pub fn connection(&self) -> Option<&Connection> {
        if let Stage::Up(connection) = &self.stage { Some(connection) } else { None }
    }

    pub fn connection_mut(&mut self) -> Option<&mut Connection> {
        if let Stage::Up(connection) = &mut self.stage { Some(connection) } else { None }
    }

    pub fn session(&mut self) -> Option<&mut Session> {
        self.connection_mut().map(|connection| &mut connection.session)
    }

    pub fn label_and_session(&mut self) -> (&str, Option<&mut Session>) {
        let session =
            if let Stage::Up(connection) = &mut self.stage { Some(&mut connection.session) } else { None };
        (self.visit.as_ref().map_or("", |visit| &visit.label), session)
    }

    pub fn mute(&mut self, desk: &mut ClientContext, muted: bool) {
        self.session().into_iter().for_each(|session| desk.output.mute(session, muted));
    }

    /// While `.telnetrc` is being read.
    pub fn opening(&mut self) -> Option<&mut Opening> {
        if let Stage::Opening(opening) = &mut self.stage {
            Some(opening).filter(|opening| opening.is_reading()).map(Box::as_mut)
        } else {
            None
        }
    }

    pub fn is_reading(&self) -> bool {
        matches!(&self.stage, Stage::Opening(opening) if opening.is_reading())
    }

    pub fn host(&self) -> Option<&str> {
        self.visit.as_ref().map(|visit| &*visit.target.host)
    }

    pub fn is_down(&self) -> bool {
        matches!(self.stage, Stage::Down)
    }

    pub fn is_dialling(&self) -> bool {
        matches!(self.stage, Stage::Dialling) || self.detour().is_some()
    }

    pub fn detour(&self) -> Option<Redial> {
        self.connection()?.detour
    }

    /// During an outage: whether the host has been reached before.
    pub fn outage(&self) -> Option<bool> {
        self.visit.as_ref().filter(|visit| visit.attempts.retrying).map(|visit| visit.attempts.was_connected)
    }

    /// A connection that fails at first leaves what was typed ahead to the shell, and Ctrl-C is a signal.
    /// ssh may ask for a password at any attempt.
    pub fn lends_terminal(&self, desk: &ClientContext) -> bool {
        let asks =
            desk.is_interactive() && (desk.settings.jump.is_some() || desk.settings.proxy_command.is_some());
        (self.is_connecting() && (self.outage().is_none() || asks)) || self.detour() == Some(Redial::Terminal)
    }

    pub fn is_connecting(&self) -> bool {
        matches!(self.stage, Stage::Opening(_) | Stage::Filing | Stage::Dialling)
    }

    pub fn poll_change(&mut self) -> Option<Change> {
        self.change.take()
    }

    pub fn deadline(&self, now: Instant, paused: bool) -> Option<Instant> {
        match &self.stage {
            Stage::Resting(until) => Some(*until).filter(|_| !paused),
            Stage::Up(connection) => connection.deadline(now, paused),
            _ => None,
        }
    }

    pub fn open(&mut self, desk: &mut ClientContext, open: Open) {
        self.end_visit(desk);
        desk.set_mode(TerminalMode::Original);
        self.stage = Stage::Opening(Box::new(Opening::start(desk, open)));
    }

    /// Brings files and the socket in line with the settings; `records` tells how that went.
    pub fn adopt_settings(&mut self, desk: &mut ClientContext, for_exec: bool) {
        self.collect(desk);
        self.records.adopt(
            desk,
            self.visit.as_ref().filter(|_| !self.plan.check_only).map(Visit::place),
            for_exec,
        );
    }

    /// Moves a connection that is being made along; returns whether its stage changed.
    pub fn advance(&mut self, desk: &mut ClientContext) -> ExitResult<bool> {
        match std::mem::replace(&mut self.stage, Stage::Filing) {
            Stage::Opening(opening) if opening.is_ready() => {
                let visit = self.visit.insert(opening.into_visit(desk, &self.plan.pinned));
                match visit.objection.take() {
                    Some(why) => self.fail_to_open(desk, &why)?,
                    None => self.adopt_settings(desk, self.plan.is_exec()),
                }
            }
            Stage::Filing => match self.records.poll_adopted() {
                None => return Ok(false),
                Some(Err(Setback::Fatal(why))) => self.fail_to_open(desk, &format!("telnet: {why}"))?,
                Some(_) => self.dial(desk, None),
            },
            Stage::Resting(until) if until <= desk.now => self.dial(desk, None),
            stage => {
                self.stage = stage;
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Connects, or hands the connection back to the dialler.
    pub fn dial(&mut self, desk: &mut ClientContext, detour: Option<Redial>) {
        let Some(visit) = &self.visit else { return };
        let attempt = DialRequest {
            must_confirm: self.plan.check_only,
            ..visit.attempts.next(desk, &visit.target, visit.port, detour)
        };
        match &mut self.stage {
            Stage::Up(connection) => connection.detour = detour,
            stage => *stage = Stage::Dialling,
        }
        if self.lends_terminal(desk) {
            self.take_screen(desk);
            desk.set_mode(TerminalMode::Original);
        }
        desk.request(Effect::Dial(Box::new(attempt)));
    }

    pub fn handle(&mut self, desk: &mut ClientContext, news: NetEvent, supply: Supply) -> ExitResult {
        let tells = self.outage().is_none() && !desk.settings.quiet;
        match (news, &mut self.stage) {
            (NetEvent::Status(gauge), Stage::Up(connection)) => {
                if let Some(parting) = connection.check(desk, gauge, supply, !self.plan.scripted) {
                    return self.disconnect(desk, parting, supply);
                }
            }
            (NetEvent::Service(found), Stage::Opening(opening)) => {
                return opening.handle_service(desk, found).or_else(|why| self.fail_to_open(desk, &why));
            }
            (NetEvent::Trying(address), _) if tells => desk.print_status(&format!("Trying {address}...")),
            (NetEvent::AddressFailed(why), _) if tells => {
                desk.output.write_stderr_lines(&format!("Connection failed: {why}"));
            }
            (NetEvent::DialFailed(why, true), Stage::Dialling) if desk.settings.reconnect => {
                self.rest(desk, &why, Duration::ZERO);
            }
            (NetEvent::DialFailed(why, _), Stage::Dialling) => return self.fail_to_open(desk, &why),
            (NetEvent::DialFailed(why, _), Stage::Up(_)) => {
                return Err(Exit { status: RunStatus::Failure, message: desk.secrets.conceal(&why) });
            }
            (NetEvent::StartTlsText(text), _) if tells => desk.output.write_stdout(text),
            (NetEvent::Connected(description), Stage::Dialling) => return self.connected(desk, description),
            (NetEvent::WantsTerminal, Stage::Up(connection)) if connection.detour.is_none() => {
                self.dial(desk, Some(Redial::Terminal));
            }
            (news, Stage::Up(connection)) => connection.handle(desk, news),
            _ => {}
        }
        Ok(())
    }

    fn fail_to_open(&mut self, desk: &mut ClientContext, message: &str) -> ExitResult {
        self.end_visit(desk);
        let message = desk.secrets.conceal(message);
        if self.plan.single_host {
            return Err(Exit { status: RunStatus::Failure, message });
        }
        self.change = Some(Change::OpenFailed(message));
        Ok(())
    }

    fn rest(&mut self, desk: &mut ClientContext, why: &str, lasted: Duration) {
        if let Some(visit) = &mut self.visit {
            self.stage = Stage::Resting(visit.attempts.rest(desk, why, lasted));
        }
    }

    fn connected(&mut self, desk: &mut ClientContext, description: RouteInfo) -> ExitResult {
        let Some(visit) = &mut self.visit else { return Ok(()) };
        let greeting = visit.greeting();
        if self.plan.check_only {
            desk.print_status(&format!("{greeting}\nConnection closed."));
            return Err(Exit::silent(RunStatus::Success));
        }
        // Tools start to type as soon as they see the banner, so the terminal must be raw before it.
        desk.set_mode(desk.raw_mode());
        desk.print_status(&format!("{greeting}\n{}", desk.escape_line()));
        let session = visit.start_session(desk, self.window);
        self.status = RunStatus::Success;
        self.change = Some(Change::Connected(visit.on_connect.clone()));
        self.stage = Stage::Up(Box::new(Connection::new(session, description, desk.now)));
        Ok(())
    }

    /// Takes everything that the session has produced for the user.
    pub fn collect(&mut self, desk: &mut ClientContext) {
        if let Stage::Up(connection) = &mut self.stage {
            self.records.collect(desk, &mut connection.session);
            connection.collect(desk);
        }
    }

    /// Frees the screen; returns whether that took a new line.
    pub fn take_screen(&mut self, desk: &mut ClientContext) -> bool {
        self.collect(desk);
        self.session().is_some_and(|session| desk.output.take_screen(session))
    }

    /// Frees the screen with exactly one line end, as the classic client does at an escape.
    pub fn break_line(&mut self, desk: &mut ClientContext) {
        if !self.take_screen(desk) {
            desk.print_prompt("\n");
        }
    }
}
