//! Making a connection without blocking. A route is a chain: a socket or a child's pipes, then a proxy's
//! handshake, then STARTTLS, then TLS.

use super::child::{CONFIRM_TIMEOUT, TunnelProcess};
use super::errand::Errand;
use super::error::DialError;
use super::race::Progress;
use super::route::{Origin, Route};
use super::step::{Context, Step};
use super::tls::{self, Tls};
use super::transport::Transport;
use super::wire::Wire;
use crate::handshake::Handshake;
use crate::settings::Settings;
use crate::shell::Target;
use mio::{Registry, Waker};
use std::collections::VecDeque;
use std::io::{self, ErrorKind};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// How long the handshakes may take together, if the user has set no limit.
const HANDSHAKE_PATIENCE: Duration = Duration::from_secs(20);

#[derive(Default)]
pub struct Dial {
    /// Certificates that come from a pipe. Nothing starts before they are there.
    loading: Option<Errand<Result<Box<Tls>, String>>>,
    tls: Option<Box<Tls>>,
    origin: Option<Origin>,
    hop: Option<String>,
    transport: Option<Transport>,
    steps: VecDeque<Step>,
    /// When the child next needs a look.
    wake_at: Option<Instant>,
    pub give_up_at: Option<Instant>,
    pub progress: Vec<Progress>,
    /// The clear dialogue before STARTTLS, safe to print.
    pub dialogue: Vec<u8>,
    /// Succeed only once the host is known to be reached.
    pub must_prove: bool,
}

impl Dial {
    pub fn start(
        target: &Target,
        port: u16,
        settings: &Settings,
        waker: &Arc<Waker>,
    ) -> Result<Self, DialError> {
        let mut dial = Self::default();
        if settings.tls || settings.starttls.is_some() {
            dial.steps
                .extend(settings.starttls.map(|protocol| Step::Starttls(Handshake::starttls(protocol))));
            dial.plan_tls(target, settings, waker)?;
        }
        let Route { origin, hop, handshake } = Route::choose(target, port, settings, waker)?;
        match (&origin, handshake) {
            (_, Some(handshake)) => dial.steps.push_front(Step::Proxy(handshake)),
            // A handshake shows that a proxy command got through, which little else does.
            (Origin::Child(launch), _) if launch.is_jump || dial.steps.is_empty() => {
                dial.steps.push_front(Step::Tunnel)
            }
            _ => {}
        }
        dial.progress
            .extend(hop.iter().map(|hop| Progress::Trying(format!("{} through {hop}", target.host))));
        (dial.origin, dial.hop) = (Some(origin), hop);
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
            return Err(DialError::Final("the connection is encrypted already".into()));
        }
        let mut dial = Self::around(transport);
        dial.plan_tls(target, settings, waker)?;
        Ok(dial)
    }

    /// Lets a child have the terminal that it wants, and gives the connection back when it is done.
    pub fn resume(transport: Transport) -> Self {
        Self { steps: [Step::Tunnel].into(), ..Self::around(transport) }
    }

    fn around(transport: Transport) -> Self {
        Self { hop: transport.hop().map(String::from), transport: Some(transport), ..Self::default() }
    }

    fn plan_tls(
        &mut self,
        target: &Target,
        settings: &Settings,
        waker: &Arc<Waker>,
    ) -> Result<(), DialError> {
        self.steps.extend([Step::Hello, Step::Handshake, Step::Verdict(None)]);
        if tls::may_block(settings) {
            let (target, settings) = (target.clone(), settings.clone());
            self.loading = Some(Errand::start(waker, move || Tls::new(&target, &settings))?);
        } else {
            self.tls = Some(Tls::new(target, settings).map_err(DialError::Final)?);
        }
        Ok(())
    }

    pub fn deadline(&self) -> Option<Instant> {
        let race = if let Some(Origin::Socket(race)) = &self.origin { race.deadline() } else { None };
        let verdict = if let Some(Step::Verdict(until)) = self.steps.front() { *until } else { None };
        [race, verdict, self.wake_at, self.give_up_at].into_iter().flatten().min()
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
            transport.forget_events();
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
        if let Some(tls) = self.loading.as_mut().and_then(Errand::result) {
            (self.loading, self.tls) = (None, Some(tls.map_err(DialError::Final)?));
        }
        if self.loading.is_none() {
            self.connect(now, settings, registry)?;
            if self.take_steps(now)? {
                return Ok(true);
            }
        }
        match self.give_up_at {
            Some(at) if at <= now && matches!(self.steps.front(), Some(Step::Verdict(_))) => Ok(true),
            Some(at) if at <= now => Err(self.timed_out()),
            _ => Ok(false),
        }
    }

    fn connect(&mut self, now: Instant, settings: &Settings, registry: &Registry) -> Result<(), DialError> {
        let (wire, error) = match &mut self.origin {
            None => return Ok(()),
            Some(Origin::Child(launch)) => {
                (Wire::Child(Box::new(TunnelProcess::start(launch, now, registry)?)), None)
            }
            Some(Origin::Socket(race)) => {
                let mut outcome = race.advance(now, settings, registry);
                match &self.hop {
                    Some(proxy) => outcome = outcome.map_err(|error| error.on_the_way_to(proxy)),
                    None => self.progress.append(&mut race.progress),
                }
                let Some((socket, error)) = outcome? else { return Ok(()) };
                (Wire::from_socket(socket), error)
            }
        };
        (self.origin, self.transport) = (None, Some(Transport::new(wire, self.hop.clone(), error)));
        Ok(())
    }

    /// Returns whether the last step is done.
    fn take_steps(&mut self, now: Instant) -> Result<bool, DialError> {
        let Some(transport) = &mut self.transport else { return Ok(false) };
        transport.forget_events();
        if let Some(child) = transport.child() {
            let answering = child.serve_prompts(now);
            self.wake_at = child.deadline(now);
            let Some(answering) = answering else { return Ok(false) };
            // The time that a user takes to answer is not the host's.
            self.give_up_at = self.give_up_at.map(|at| at + answering);
        }
        while let Some(step) = self.steps.front_mut() {
            if !matches!(step, Step::Tunnel) {
                self.give_up_at.get_or_insert(now + HANDSHAKE_PATIENCE);
            }
            let (tls, dialogue, must_prove) = (&mut self.tls, &mut self.dialogue, self.must_prove);
            if !step.advance(Context { transport, tls, dialogue, must_prove, now })? {
                if must_prove && transport.child().is_some_and(|child| child.will_not_confirm(now)) {
                    self.give_up_at.get_or_insert(now + CONFIRM_TIMEOUT);
                }
                return Ok(false);
            }
            self.steps.pop_front();
        }
        Ok(true)
    }

    fn timed_out(&self) -> DialError {
        let hop = self.hop.as_deref().unwrap_or_default();
        let during = match (&self.origin, self.steps.front()) {
            _ if self.loading.is_some() => " while waiting for a pipe with a certificate or key".into(),
            (Some(_), _) if self.hop.is_some() => format!(" on the way to {hop}"),
            (Some(Origin::Socket(race)), _) if race.is_looking_up() => " while looking up its name".into(),
            (None, Some(Step::Tunnel)) if self.must_prove => {
                format!(": nothing came through {hop}, so the port is not known to be open")
            }
            (None, Some(step)) => step.delay(hop),
            _ => String::new(),
        };
        io::Error::new(ErrorKind::TimedOut, format!("Connection timed out{during}")).into()
    }
}
