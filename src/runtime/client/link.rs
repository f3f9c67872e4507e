//! The life of a visit to one host: its settings, dialling, the banner, disconnecting and reconnecting.

use super::connection::Connection;
use super::script::Source;
use super::{Client, Flow};
use crate::runtime::logfile::LogFile;
use crate::runtime::net::{Dial, DialError, Progress, Transport, resolve};
use crate::runtime::terminal::{Terminal, USUAL_SPEED};
use crate::runtime::{Exit, Status, environment};
use crate::session::{Session, Surroundings};
use crate::settings::Seconds;
use crate::settings::Settings;
use crate::shell::{Open, Service, Statement, Target};
use crate::text::key_name;
use std::time::{Duration, Instant};

const TELNET_PORT: u16 = 23;
const TELNETS_PORT: u16 = 992;
const FIRST_BACK_OFF: Duration = Duration::from_millis(250);
pub const LONGEST_BACK_OFF: Duration = Duration::from_secs(5);
/// How long one attempt to reconnect may take, if the user has set no limit.
const RETRY_PATIENCE: Duration = Duration::from_secs(10);

pub enum Link {
    Down,
    Dialling(Box<Dial>),
    /// Until the next attempt.
    Resting(Instant),
    Up(Box<Connection>),
}

impl Link {
    pub fn connection(&mut self) -> Option<&mut Connection> {
        if let Self::Up(connection) = self { Some(connection) } else { None }
    }

    pub fn session(&mut self) -> Option<&mut Session> {
        self.connection().map(|connection| &mut connection.session)
    }
}

/// What lasts from `open` to `close`, through any reconnection.
pub struct Visit {
    pub target: Target,
    pub port: u16,
    pub log: Option<LogFile>,
    /// The commands of `.telnetrc` that run on each connection, and what its other commands said.
    pub on_connect: Vec<Statement>,
    pub confirmations: Vec<String>,
    /// The settings without this host's, and with them.
    pub before: Settings,
    pub applied: Settings,
    /// The wait before the last attempt, while reconnecting.
    pub back_off: Option<Duration>,
    /// The user has been told of the current outage.
    pub retrying: bool,
    pub was_connected: bool,
    pub logging_out: bool,
}

impl Client {
    pub(super) fn open(&mut self, open: &Open) -> Flow {
        self.end_visit();
        let target = open.target.clone();
        let usual = |settings: &Settings| if target.tls || settings.tls { TELNETS_PORT } else { TELNET_PORT };
        let named_port = match &target.service {
            Service::Usual => None,
            Service::Number(port) => Some(*port),
            Service::Name(name) => match resolve::service_port(name) {
                Ok(port) => Some(port),
                Err(why) => {
                    return self
                        .fail_to_open(format!("Server lookup failure:  {}:{name}, {why}", target.host));
                }
            },
        };
        let before = self.settings.clone();
        let (on_connect, confirmations) =
            self.apply_rc(&target, named_port.unwrap_or(usual(&before)), &before);
        self.apply_overrides(open);
        self.visit = Some(Visit {
            port: named_port.unwrap_or(usual(&self.settings)),
            target,
            log: None,
            on_connect,
            confirmations,
            before,
            applied: self.settings.clone(),
            back_off: None,
            retrying: false,
            was_connected: false,
            logging_out: false,
        });
        if let Err(why) = self.adopt_settings() {
            return self.fail_to_open(format!("telnet: {why}"));
        }
        if self.settings.tls && self.settings.tls_insecure {
            self.warn("warning: the server's certificate is not verified (--tls-insecure), so anyone could be answering");
        }
        self.dial()?;
        // Ctrl-C must be a signal again by the time that "Trying" shows.
        self.settle_terminal()
    }

    fn dial(&mut self) -> Flow {
        let Some(visit) = &self.visit else { return Ok(()) };
        match Dial::start(&visit.target, visit.port, &self.settings, &self.waker) {
            Ok(mut dial) => {
                let limit = self.settings.connect_timeout.and_then(Seconds::nonzero);
                dial.give_up_at =
                    limit.or(self.settings.reconnect.then_some(RETRY_PATIENCE)).map(|limit| self.now + limit);
                self.link = Link::Dialling(Box::new(dial));
                Ok(())
            }
            Err(error) => self.dial_failed(&error),
        }
    }

    /// Moves a connection that is being made along; returns whether its state changed.
    pub(super) fn advance_link(&mut self) -> Flow<bool> {
        let dial = match &mut self.link {
            Link::Resting(until) if *until <= self.now => return self.dial().map(|()| true),
            Link::Dialling(dial) => dial,
            _ => return Ok(false),
        };
        let outcome = dial.advance(self.now, &self.settings, self.poll.registry());
        let retrying = self.visit.as_ref().is_some_and(|visit| visit.retrying);
        for progress in std::mem::take(&mut dial.progress).into_iter().filter(|_| !retrying) {
            match progress {
                Progress::Trying(address) => self.announce(&format!("Trying {address}...")),
                Progress::Failed(why) if !self.settings.quiet => {
                    self.complain(&format!("Connection failed: {why}"))
                }
                Progress::Failed(_) => {}
            }
        }
        match outcome {
            Ok(None) => return Ok(false),
            Ok(Some(transport)) => self.connected(transport)?,
            Err(error) => self.dial_failed(&error)?,
        }
        Ok(true)
    }

    fn dial_failed(&mut self, error: &DialError) -> Flow {
        let hopeful = error.may_pass(self.visit.as_ref().is_some_and(|visit| visit.was_connected));
        if hopeful && self.settings.reconnect {
            self.rest(&error.to_string());
            return Ok(());
        }
        self.fail_to_open(error.to_string())
    }

    pub(super) fn fail_to_open(&mut self, message: String) -> Flow {
        self.end_visit();
        let message = self.script.conceal(&message);
        if self.single_visit || !self.script.is_idle() {
            return Err(Exit { status: Status::Failure, message });
        }
        self.complain(&message);
        // Someone at a terminal has seen the error; a script needs the status.
        self.last_open_failed = self.terminal.is_none();
        Ok(())
    }

    /// Waits before the next attempt, saying why once for each outage.
    pub(super) fn rest(&mut self, why: &str) {
        let Some(visit) = &mut self.visit else { return };
        let wait = visit.back_off.map_or(FIRST_BACK_OFF, |last| (last * 2).min(LONGEST_BACK_OFF));
        visit.back_off = Some(wait);
        self.link = Link::Resting(self.now + wait);
        if !std::mem::replace(&mut visit.retrying, true) {
            let keys = if self.terminal.is_some() { " (Ctrl-C quits; typing is not sent)" } else { "" };
            self.complain(&format!("{}; reconnecting{keys}", why.trim_end_matches('.')));
        }
    }

    fn connected(&mut self, transport: Transport) -> Flow {
        let Some(visit) = &mut self.visit else { return Ok(()) };
        log::debug!("connected to {} port {}", visit.target.host, visit.port);
        (visit.retrying, visit.was_connected, self.last_open_failed) = (false, true, false);
        let negotiate = visit.target.negotiate || (visit.port == TELNET_PORT && !visit.target.unix);
        let mut banner = std::mem::take(&mut visit.confirmations);
        banner.push(format!("Connected to {}.", visit.target.host));
        if self.check_only {
            self.announce(&banner.join("\n"));
            self.announce("Connection closed.");
            return Err(Exit::silent(Status::Success));
        }
        self.script.push_front(&visit.on_connect, Source::Rc);
        let logging = visit.log.is_some();
        let surroundings = Surroundings {
            keyboard: self.terminal.is_some(),
            screen: self.console.is_terminal,
            ansi: environment::terminal_is_ansi(),
            reflows: environment::terminal_reflows(),
            size: self.window_size(),
            speed: self.terminal.as_ref().map_or((USUAL_SPEED, USUAL_SPEED), Terminal::speed),
        };
        let mut session = Session::new(&self.settings, surroundings, negotiate, self.now);
        session.hide(&self.script.secrets);
        session.output().heard = (!self.script.is_idle()).then(Vec::new);
        session.output().transcript = logging.then(Vec::new);
        self.link = Link::Up(Box::new(Connection::new(session, transport, self.now)));
        // Tools start to type as soon as they see the banner, so the terminal must be raw before it.
        self.settle_terminal()?;
        banner.push(self.escape_line());
        self.announce(&banner.join("\n"));
        Ok(())
    }

    pub(super) fn escape_line(&self) -> String {
        format!("Escape character is '{}'.", key_name(self.settings.escape))
    }
}
