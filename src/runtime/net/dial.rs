//! Making a connection without blocking. A route is a chain: a socket or a child's pipes, then a proxy's
//! handshake, then STARTTLS, then TLS.

use super::blocking::BlockingTask;
use super::connector::DialProgress;
use super::error::DialError;
use super::route::{FirstHop, Route};
use super::step::{DialContext, DialStep};
use super::stream::RawStream;
use super::tls::{self, TlsLayer};
use super::transport::Transport;
use super::tunnel::{CONFIRM_TIMEOUT, TunnelProcess};
use crate::handshake::Handshake;
use crate::settings::Settings;
use crate::shell::Target;
use mio::{Registry, Waker};
use std::collections::VecDeque;
use std::io::{self, ErrorKind};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// How long the handshakes may take together, if the user has set no limit.
const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(20);

#[derive(Default)]
pub struct Dialer {
    /// Certificates that come from a pipe. Nothing starts before they are there.
    tls_loading: Option<BlockingTask<Result<Box<TlsLayer>, String>>>,
    tls: Option<Box<TlsLayer>>,
    first_hop: Option<FirstHop>,
    hop_name: Option<String>,
    transport: Option<Transport>,
    steps: VecDeque<DialStep>,
    /// When the child next needs a look.
    child_poll_at: Option<Instant>,
    pub give_up_at: Option<Instant>,
    pub progress: Vec<DialProgress>,
    /// The clear dialogue before STARTTLS, safe to print.
    pub starttls_transcript: Vec<u8>,
    /// Succeed only once the host is known to be reached.
    pub must_prove: bool,
}

impl Dialer {
    pub fn start(
        target: &Target,
        port: u16,
        settings: &Settings,
        waker: &Arc<Waker>,
    ) -> Result<Self, DialError> {
        let mut dial = Self::default();
        if settings.tls || settings.starttls.is_some() {
            dial.steps
                .extend(settings.starttls.map(|protocol| DialStep::Starttls(Handshake::starttls(protocol))));
            dial.plan_tls(target, settings, waker)?;
        }
        let Route { first_hop: origin, hop_name: hop, proxy_handshake: handshake } =
            Route::choose(target, port, settings, waker)?;
        match (&origin, handshake) {
            (_, Some(handshake)) => dial.steps.push_front(DialStep::Proxy(handshake)),
            // A handshake shows that a proxy command got through, which little else does.
            (FirstHop::Child(launch), _) if launch.is_jump || dial.steps.is_empty() => {
                dial.steps.push_front(DialStep::AwaitTunnel)
            }
            _ => {}
        }
        dial.progress
            .extend(hop.iter().map(|hop| DialProgress::Trying(format!("{} through {hop}", target.host))));
        (dial.first_hop, dial.hop_name) = (Some(origin), hop);
        Ok(dial)
    }

    /// Starts TLS on a connection whose server has just agreed to it.
    pub fn upgrade(
        transport: Transport,
        target: &Target,
        settings: &Settings,
        waker: &Arc<Waker>,
    ) -> Result<Self, DialError> {
        if transport.is_encrypted() {
            return Err(DialError::Permanent("the connection is encrypted already".into()));
        }
        let mut dial = Self::with_transport(transport);
        dial.plan_tls(target, settings, waker)?;
        Ok(dial)
    }

    /// Lets a child have the terminal that it wants, and gives the connection back when it is done.
    pub fn resume(transport: Transport) -> Self {
        Self { steps: [DialStep::AwaitTunnel].into(), ..Self::with_transport(transport) }
    }

    fn with_transport(transport: Transport) -> Self {
        Self {
            hop_name: transport.hop_name().map(String::from),
            transport: Some(transport),
            ..Self::default()
        }
    }

    fn plan_tls(
        &mut self,
        target: &Target,
        settings: &Settings,
        waker: &Arc<Waker>,
    ) -> Result<(), DialError> {
        self.steps.extend([DialStep::BeginTls, DialStep::TlsHandshake, DialStep::AwaitClientAuth(None)]);
        if tls::may_block(settings) {
            let (target, settings) = (target.clone(), settings.clone());
            self.tls_loading = Some(BlockingTask::start(waker, move || TlsLayer::new(&target, &settings))?);
        } else {
            self.tls = Some(TlsLayer::new(target, settings).map_err(DialError::Permanent)?);
        }
        Ok(())
    }

    pub fn deadline(&self) -> Option<Instant> {
        let race = if let Some(FirstHop::Socket(race)) = &self.first_hop { race.deadline() } else { None };
        let verdict =
            if let Some(DialStep::AwaitClientAuth(until)) = self.steps.front() { *until } else { None };
        [race, verdict, self.child_poll_at, self.give_up_at].into_iter().flatten().min()
    }

    /// Goes as far as it can; returns the connection once it is ready.
    pub fn advance(
        &mut self,
        now: Instant,
        settings: &Settings,
        registry: &Registry,
    ) -> Result<Option<Transport>, DialError> {
        let ready = self.try_advance(now, settings, registry);
        if !matches!(ready, Ok(false))
            && let Some(transport) = &mut self.transport
        {
            transport.assume_ready();
            transport.child().into_iter().for_each(|child| child.end_dial(self.give_up_at));
        }
        Ok(if ready? { self.transport.take() } else { None })
    }

    fn try_advance(
        &mut self,
        now: Instant,
        settings: &Settings,
        registry: &Registry,
    ) -> Result<bool, DialError> {
        if let Some(tls) = self.tls_loading.as_mut().and_then(BlockingTask::result) {
            (self.tls_loading, self.tls) = (None, Some(tls.map_err(DialError::Permanent)?));
        }
        if self.tls_loading.is_none() {
            self.connect(now, settings, registry)?;
            if self.run_steps(now)? {
                return Ok(true);
            }
        }
        match self.give_up_at {
            Some(at) if at <= now && matches!(self.steps.front(), Some(DialStep::AwaitClientAuth(_))) => {
                Ok(true)
            }
            Some(at) if at <= now => Err(self.timeout_error()),
            _ => Ok(false),
        }
    }

    fn connect(&mut self, now: Instant, settings: &Settings, registry: &Registry) -> Result<(), DialError> {
        let (wire, error) = match &mut self.first_hop {
            None => return Ok(()),
            Some(FirstHop::Child(launch)) => {
                (RawStream::Child(Box::new(TunnelProcess::start(launch, now, registry)?)), None)
            }
            Some(FirstHop::Socket(race)) => {
                let mut outcome = race.advance(now, settings, registry);
                match &self.hop_name {
                    Some(proxy) => outcome = outcome.map_err(|error| error.while_reaching_proxy(proxy)),
                    None => self.progress.append(&mut race.progress),
                }
                let Some((socket, error)) = outcome? else { return Ok(()) };
                (RawStream::from_socket(socket), error)
            }
        };
        (self.first_hop, self.transport) = (None, Some(Transport::new(wire, self.hop_name.clone(), error)));
        Ok(())
    }

    /// Returns whether the last step is done.
    fn run_steps(&mut self, now: Instant) -> Result<bool, DialError> {
        let Some(transport) = &mut self.transport else { return Ok(false) };
        transport.assume_ready();
        if let Some(child) = transport.child() {
            let answering = child.serve_prompts(now);
            self.child_poll_at = child.deadline(now);
            let Some(answering) = answering else { return Ok(false) };
            // The time that a user takes to answer is not the host's.
            self.give_up_at = self.give_up_at.map(|at| at + answering);
        }
        while let Some(step) = self.steps.front_mut() {
            if !matches!(step, DialStep::AwaitTunnel) {
                self.give_up_at.get_or_insert(now + HANDSHAKE_TIMEOUT);
            }
            let (tls, dialogue, must_prove) = (&mut self.tls, &mut self.starttls_transcript, self.must_prove);
            if !step.advance(DialContext {
                transport,
                tls,
                starttls_transcript: dialogue,
                must_prove,
                now,
            })? {
                if must_prove && transport.child().is_some_and(|child| child.will_not_confirm(now)) {
                    self.give_up_at.get_or_insert(now + CONFIRM_TIMEOUT);
                }
                return Ok(false);
            }
            self.steps.pop_front();
        }
        Ok(true)
    }

    fn timeout_error(&self) -> DialError {
        let hop = self.hop_name.as_deref().unwrap_or_default();
        let during = match (&self.first_hop, self.steps.front()) {
            _ if self.tls_loading.is_some() => " while waiting for a pipe with a certificate or key".into(),
            (Some(_), _) if self.hop_name.is_some() => format!(" on the way to {hop}"),
            (Some(FirstHop::Socket(race)), _) if race.is_looking_up() => " while looking up its name".into(),
            (None, Some(DialStep::AwaitTunnel)) if self.must_prove => {
                format!(": nothing came through {hop}, so the port is not known to be open")
            }
            (None, Some(step)) => step.timeout_detail(hop),
            _ => String::new(),
        };
        io::Error::new(ErrorKind::TimedOut, format!("Connection timed out{during}")).into()
    }
}
