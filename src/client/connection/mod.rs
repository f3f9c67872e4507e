//! The life of a connection to one host: preparing it, dialling, and the banner. `disconnect.rs` has what
//! follows its end.

mod dial_preparation;
mod disconnect;
mod established;
mod history;
mod host;
mod recorder;
mod retries;

pub use dial_preparation::{FILE_LIMIT, too_large};
pub use established::Connection;
pub use recorder::{Recorder, RecorderError};
pub use retries::{Outage, ReconnectBan};

use super::context::ClientContext;
use super::ending::InputState;
use super::event::{DialRequest, Effect, NetEvent, Redial, RouteInfo, TerminalMode};
use super::run_config::RunConfig;
use crate::exit::{Exit, ExitResult, RunStatus};
use crate::session::Session;
use crate::shell::{OpenRequest, Program};
use dial_preparation::DialPreparation;
use host::HostContext;
use std::time::{Duration, Instant};

/// The stages from `open` to an open connection, in their order.
enum ConnectionState {
    Disconnected,
    /// The service's port is being looked up, or `.telnetrc` is being read.
    Preparing(Box<DialPreparation>),
    /// The log, the trace and the output file are being created.
    CreatingFiles,
    Dialling,
    /// `--reconnect` waits until this time before its next attempt.
    BackingOff(Instant),
    Connected(Box<Connection>),
}

/// A change of the connection that the executor has to act on.
pub enum ConnectionEvent {
    /// A connection is open, and these commands of `.telnetrc` are to run on it.
    Connected(Program),
    /// The connection is over; `reconnecting` says that another will be tried.
    Disconnected { reconnecting: bool },
    /// An `open` has failed with this message, and the run may go on.
    OpenFailed(String),
}

/// Opens, reopens and closes the connection, and keeps the host's settings and files while it does.
pub struct ConnectionManager {
    config: RunConfig,
    state: ConnectionState,
    host: Option<HostContext>,
    pub recorder: Recorder,
    event: Option<ConnectionEvent>,
    /// The status with which `quit` ends the run.
    pub exit_status: RunStatus,
    /// The terminal's columns and rows; zero if unknown.
    pub window: (u16, u16),
}

impl ConnectionManager {
    pub fn new(config: RunConfig) -> Self {
        Self {
            config,
            state: ConnectionState::Disconnected,
            host: None,
            recorder: Recorder::default(),
            event: None,
            exit_status: RunStatus::Success,
            window: (0, 0),
        }
    }

    pub fn config(&self) -> &RunConfig {
        &self.config
    }

    pub fn connection(&self) -> Option<&Connection> {
        if let ConnectionState::Connected(connection) = &self.state { Some(connection) } else { None }
    }

    pub fn connection_mut(&mut self) -> Option<&mut Connection> {
        if let ConnectionState::Connected(connection) = &mut self.state { Some(connection) } else { None }
    }

    pub fn session(&mut self) -> Option<&mut Session> {
        self.connection_mut().map(|connection| &mut connection.session)
    }

    /// The host as errors name it, and the session, in one borrow.
    pub fn label_and_session(&mut self) -> (&str, Option<&mut Session>) {
        let session = if let ConnectionState::Connected(connection) = &mut self.state {
            Some(&mut connection.session)
        } else {
            None
        };
        (self.host.as_ref().map_or("", |host| &host.label), session)
    }

    /// Starts or stops dropping the session's output.
    pub fn mute(&mut self, cx: &mut ClientContext, muted: bool) {
        if let Some(session) = self.session() {
            cx.output.mute(session, muted);
        }
    }

    /// Undoes the terminal modes that the server has set, or sets them again.
    pub fn suspend_screen_modes(&mut self, cx: &mut ClientContext, suspended: bool) {
        let Some(session) = self.session() else { return };
        if suspended {
            session.undo_screen_modes();
        } else {
            session.restore_screen_modes();
        }
        cx.output.collect(session);
    }

    /// The preparation that is reading `.telnetrc`, if one is.
    pub fn rc_reader(&mut self) -> Option<&mut DialPreparation> {
        match &mut self.state {
            ConnectionState::Preparing(preparation) if preparation.is_reading_rc() => Some(preparation),
            _ => None,
        }
    }

    pub fn is_reading_rc(&self) -> bool {
        matches!(&self.state, ConnectionState::Preparing(preparation) if preparation.is_reading_rc())
    }

    pub fn host_name(&self) -> Option<&str> {
        self.host.as_ref().map(|host| &*host.target.host)
    }

    pub fn is_disconnected(&self) -> bool {
        matches!(self.state, ConnectionState::Disconnected)
    }

    pub fn is_dialling(&self) -> bool {
        matches!(self.state, ConnectionState::Dialling) || self.redial().is_some()
    }

    pub fn redial(&self) -> Option<Redial> {
        self.connection()?.redial
    }

    /// During an outage: whether the host has been reached before.
    pub fn outage(&self) -> Option<Outage> {
        self.host.as_ref()?.retries.outage
    }

    /// Whether the terminal stays in its original mode. It does during a first attempt, so that a failure
    /// leaves what was typed ahead to the shell, and during any attempt at which ssh may ask for a password.
    pub fn releases_terminal(&self, cx: &ClientContext) -> bool {
        let may_ask =
            cx.is_interactive() && (cx.settings.jump.is_some() || cx.settings.proxy_command.is_some());
        (self.is_connecting() && (self.outage().is_none() || may_ask))
            || self.redial() == Some(Redial::Terminal)
    }

    pub fn is_connecting(&self) -> bool {
        matches!(
            self.state,
            ConnectionState::Preparing(_) | ConnectionState::CreatingFiles | ConnectionState::Dialling
        )
    }

    pub fn poll_event(&mut self) -> Option<ConnectionEvent> {
        self.event.take()
    }

    pub fn deadline(&self, now: Instant, paused: bool) -> Option<Instant> {
        match &self.state {
            ConnectionState::BackingOff(until) if !paused => Some(*until),
            ConnectionState::Connected(connection) => connection.deadline(now, paused),
            _ => None,
        }
    }

    pub fn open(&mut self, cx: &mut ClientContext, open: OpenRequest) {
        self.leave_host(cx);
        cx.set_mode(TerminalMode::Original);
        self.state = ConnectionState::Preparing(Box::new(DialPreparation::start(cx, open)));
    }

    /// Brings the files and the socket in line with the settings. `Recorder::poll_applied` gives the result.
    pub fn apply_settings(&mut self, cx: &mut ClientContext, for_exec: bool) {
        self.collect(cx);
        let host = if self.config.check_only { None } else { self.host.as_ref() };
        self.recorder.apply_settings(cx, host, for_exec);
    }

    /// Moves a connection that is being made to its next state; returns whether it did.
    pub fn advance(&mut self, cx: &mut ClientContext) -> ExitResult<bool> {
        match std::mem::replace(&mut self.state, ConnectionState::CreatingFiles) {
            ConnectionState::Preparing(preparation) if preparation.is_ready() => {
                let host = self.host.insert(preparation.into_host_context(cx, &self.config.pinned));
                match host.refusal.take() {
                    Some(why) => self.fail_to_open(cx, why)?,
                    None => self.apply_settings(cx, self.config.is_exec()),
                }
            }
            ConnectionState::CreatingFiles => match self.recorder.poll_applied() {
                None => return Ok(false),
                Some(Err(RecorderError::Fatal(why))) => self.fail_to_open(cx, format!("telnet: {why}"))?,
                Some(_) => self.dial(cx, None),
            },
            ConnectionState::BackingOff(until) if until <= cx.now() => self.dial(cx, None),
            state => {
                self.state = state;
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Starts an attempt to connect, or with `redial` hands the open connection back to the dialler.
    pub fn dial(&mut self, cx: &mut ClientContext, redial: Option<Redial>) {
        let Some(host) = &self.host else { return };
        let request = DialRequest {
            must_confirm: self.config.check_only,
            ..host.retries.dial_request(cx, &host.target, host.port, redial)
        };
        match &mut self.state {
            ConnectionState::Connected(connection) => connection.redial = redial,
            state => *state = ConnectionState::Dialling,
        }
        if self.releases_terminal(cx) {
            self.take_screen(cx);
            cx.set_mode(TerminalMode::Original);
        }
        cx.request(Effect::Dial(Box::new(request)));
    }

    pub fn handle(&mut self, cx: &mut ClientContext, event: NetEvent, input: InputState) -> ExitResult {
        let shows_progress = self.outage().is_none() && !cx.settings.quiet;
        match (event, &mut self.state) {
            (NetEvent::Status(transport), ConnectionState::Connected(connection)) => {
                if let Some(report) = connection.check_end(cx, transport, input, self.config.run_kind(cx)) {
                    return self.disconnect(cx, report, input);
                }
            }
            (NetEvent::Service(found), ConnectionState::Preparing(preparation)) => {
                return preparation.handle_service(cx, found).or_else(|why| self.fail_to_open(cx, why));
            }
            (NetEvent::Trying(address), _) if shows_progress => {
                cx.print_status(&format!("Trying {address}..."))
            }
            (NetEvent::AddressFailed(why), _) if shows_progress => {
                cx.print_error(&format!("Connection failed: {why}"));
            }
            (NetEvent::DialFailed { why, retryable: true }, ConnectionState::Dialling)
                if cx.settings.reconnect =>
            {
                self.back_off(cx, &why, Duration::ZERO);
            }
            (NetEvent::DialFailed { why, .. }, ConnectionState::Dialling) => {
                return self.fail_to_open(cx, why);
            }
            (NetEvent::DialFailed { why, .. }, ConnectionState::Connected(_)) => {
                return Err(Exit { status: RunStatus::Failure, message: why });
            }
            (NetEvent::StartTlsText(text), _) if shows_progress => cx.output.write_stdout(text),
            (NetEvent::Connected(route), ConnectionState::Dialling) => {
                return self.connected(cx, route);
            }
            (NetEvent::WantsTerminal, ConnectionState::Connected(connection))
                if connection.redial.is_none() =>
            {
                self.dial(cx, Some(Redial::Terminal));
            }
            (event, ConnectionState::Connected(connection)) => connection.handle(cx, event),
            _ => {}
        }
        Ok(())
    }

    fn fail_to_open(&mut self, cx: &mut ClientContext, message: String) -> ExitResult {
        self.leave_host(cx);
        if self.config.single_host {
            return Err(Exit { status: RunStatus::Failure, message });
        }
        self.event = Some(ConnectionEvent::OpenFailed(message));
        Ok(())
    }

    fn back_off(&mut self, cx: &mut ClientContext, why: &str, lasted: Duration) {
        if let Some(host) = &mut self.host {
            self.state = ConnectionState::BackingOff(host.retries.back_off_until(cx, why, lasted));
        }
    }

    /// Prints the banner and starts the session.
    fn connected(&mut self, cx: &mut ClientContext, route: RouteInfo) -> ExitResult {
        let Some(host) = &mut self.host else { return Ok(()) };
        let greeting = host.greeting();
        if self.config.check_only {
            cx.print_status(&format!("{greeting}\nConnection closed."));
            return Err(Exit::silent(RunStatus::Success));
        }
        // Tools start to type as soon as they see the banner, so the terminal must be raw before it.
        cx.set_mode(cx.raw_mode());
        cx.print_status(&format!("{greeting}\n{}", cx.escape_line()));
        let session = host.start_session(cx, self.window);
        self.exit_status = RunStatus::Success;
        self.event = Some(ConnectionEvent::Connected(host.on_connect.clone()));
        self.state = ConnectionState::Connected(Box::new(Connection::new(session, route, cx.now())));
        Ok(())
    }

    /// Moves all that the session has produced to the output queues and the files.
    pub fn collect(&mut self, cx: &mut ClientContext) {
        if let ConnectionState::Connected(connection) = &mut self.state {
            self.recorder.collect(cx, &mut connection.session);
            connection.collect(cx);
        }
    }

    /// Takes the screen from the session; returns whether that printed a line end.
    pub fn take_screen(&mut self, cx: &mut ClientContext) -> bool {
        self.collect(cx);
        self.session().is_some_and(|session| cx.output.take_screen(session))
    }

    /// Takes the screen with exactly one line end, as the classic client does at the escape key.
    pub fn break_line(&mut self, cx: &mut ClientContext) {
        if !self.take_screen(cx) {
            cx.print_prompt("\n");
        }
    }
}
