//! Makes a connection without blocking. It opens a socket or starts a tunnel's process, and then runs the
//! steps that the settings ask for, in this order: a proxy's handshake, STARTTLS, TLS.

use super::connector::{ConnectedSocket, DialProgress};
use super::error::DialError;
use super::route::{FirstHop, Route};
use super::step::{DialContext, DialStep};
use super::stream::RawStream;
use super::tls::{self, TlsLayer};
use super::transport::Transport;
use super::tunnel::TunnelProcess;
use crate::client::CONFIRM_TIMEOUT;
use crate::handshake::Handshake;
use crate::runtime::blocking::BlockingTask;
use crate::settings::Settings;
use crate::shell::Target;
use mio::{Registry, Waker};
use std::collections::VecDeque;
use std::io::{self, ErrorKind};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// How long the handshakes may take together without `--connect-timeout`. A peer that speaks another protocol
/// may never answer, and some mail servers delay their greeting by several seconds.
const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(20);

/// One attempt to connect. Call `advance` after each event and at `deadline`, until it gives a result.
#[derive(Default)]
pub struct Dialer {
    /// Reads certificates from a pipe. The attempt starts only when that is done.
    tls_loading: Option<BlockingTask<Result<Box<TlsLayer>, String>>>,
    /// The TLS layer, until its step hands it to the transport.
    tls: Option<Box<TlsLayer>>,
    /// What is still to be opened; `transport` replaces it.
    first_hop: Option<FirstHop>,
    /// What messages call the proxy or tunnel, if there is one.
    hop_name: Option<String>,
    transport: Option<Transport>,
    steps: VecDeque<DialStep>,
    /// When the tunnel's process must be looked at again, even without an event.
    child_poll_at: Option<Instant>,
    /// When the attempt fails for lack of time.
    pub give_up_at: Option<Instant>,
    /// The progress to report to the user, which the caller takes.
    pub progress: Vec<DialProgress>,
    /// The lines exchanged before TLS, safe to print, which the caller takes.
    pub starttls_transcript: Vec<u8>,
    /// For `--check`: a tunnel that stays silent does not count as having reached the host.
    pub must_confirm: bool,
}

impl Dialer {
    pub fn start(
        target: &Target,
        port: u16,
        settings: &Settings,
        waker: &Arc<Waker>,
    ) -> Result<Self, DialError> {
        let mut dialer = Self::default();
        if let Some(protocol) = settings.starttls {
            dialer.steps.push_back(DialStep::Starttls(Handshake::starttls(protocol)));
        }
        if settings.tls || settings.starttls.is_some() {
            dialer.plan_tls(target, Some(port), settings, waker)?;
        }
        let Route { first_hop, hop_name, proxy_handshake } = Route::choose(target, port, settings, waker)?;
        match (&first_hop, proxy_handshake) {
            (_, Some(handshake)) => dialer.steps.push_front(DialStep::Proxy(handshake)),
            // A proxy command does not say when it has reached the host. If STARTTLS or TLS follows, the
            // server's answer shows that, so nothing else is waited for.
            (FirstHop::Child(command), _) if command.is_jump || dialer.steps.is_empty() => {
                dialer.steps.push_front(DialStep::AwaitTunnel)
            }
            _ => {}
        }
        if let Some(hop) = &hop_name {
            dialer.progress.push(DialProgress::Trying(format!("{} through {hop}", target.host)));
        }
        (dialer.first_hop, dialer.hop_name) = (Some(first_hop), hop_name);
        Ok(dialer)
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
        let mut dialer = Self::with_transport(transport);
        dialer.plan_tls(target, None, settings, waker)?;
        Ok(dialer)
    }

    /// Pauses an open connection while its tunnel's process asks a question on the terminal. `advance`
    /// returns the connection when the question has been answered.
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

    /// Adds the steps of TLS and loads its certificates, so that a bad file is found before connecting.
    fn plan_tls(
        &mut self,
        target: &Target,
        port: Option<u16>,
        settings: &Settings,
        waker: &Arc<Waker>,
    ) -> Result<(), DialError> {
        self.steps.extend([DialStep::BeginTls, DialStep::TlsHandshake, DialStep::AwaitClientAuth(None)]);
        if tls::may_block(settings) {
            log::debug!("reading a certificate or key on a thread, since it comes from a pipe");
            let (target, settings) = (target.clone(), settings.clone());
            self.tls_loading =
                Some(BlockingTask::start(waker, move || TlsLayer::new(&target, port, &settings))?);
        } else {
            self.tls = Some(TlsLayer::new(target, port, settings).map_err(DialError::Permanent)?);
        }
        Ok(())
    }

    /// When `advance` must be called even if no event has come.
    pub fn deadline(&self) -> Option<Instant> {
        let connector =
            if let Some(FirstHop::Socket(connector)) = &self.first_hop { connector.deadline() } else { None };
        let client_auth =
            if let Some(DialStep::AwaitClientAuth(until)) = self.steps.front() { *until } else { None };
        [connector, client_auth, self.child_poll_at, self.give_up_at].into_iter().flatten().min()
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
            if let Some(child) = transport.child() {
                child.end_dial(self.give_up_at);
            }
        }
        Ok(if ready? { self.transport.take() } else { None })
    }

    /// Returns whether the connection is ready.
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
            // The handshake is complete, and the server has not refused our certificate in time.
            Some(at) if at <= now && matches!(self.steps.front(), Some(DialStep::AwaitClientAuth(_))) => {
                Ok(true)
            }
            Some(at) if at <= now => Err(self.timeout_error()),
            _ => Ok(false),
        }
    }

    /// Turns `first_hop` into `transport`, once its socket has connected or its process has started.
    fn connect(&mut self, now: Instant, settings: &Settings, registry: &Registry) -> Result<(), DialError> {
        let (stream, error) = match &mut self.first_hop {
            None => return Ok(()),
            Some(FirstHop::Child(command)) => {
                (RawStream::Child(Box::new(TunnelProcess::start(command, now, registry)?)), None)
            }
            Some(FirstHop::Socket(connector)) => {
                let mut outcome = connector.advance(now, settings, registry);
                match &self.hop_name {
                    Some(proxy) => outcome = outcome.map_err(|error| error.while_reaching_proxy(proxy)),
                    None => self.progress.append(&mut connector.progress),
                }
                let Some(ConnectedSocket { socket, error }) = outcome? else { return Ok(()) };
                (RawStream::from_socket(socket), error)
            }
        };
        (self.first_hop, self.transport) = (None, Some(Transport::new(stream, self.hop_name.clone(), error)));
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
            // The time that the user takes to answer ssh's questions does not count against the limit.
            self.give_up_at = self.give_up_at.map(|at| at + answering);
        }
        while let Some(step) = self.steps.front_mut() {
            if !matches!(step, DialStep::AwaitTunnel) {
                self.give_up_at.get_or_insert(now + HANDSHAKE_TIMEOUT);
            }
            let (tls, starttls_transcript) = (&mut self.tls, &mut self.starttls_transcript);
            let must_confirm = self.must_confirm;
            if !step.advance(DialContext { transport, tls, starttls_transcript, must_confirm, now })? {
                if must_confirm && transport.child().is_some_and(|child| child.will_not_confirm(now)) {
                    self.give_up_at.get_or_insert(now + CONFIRM_TIMEOUT);
                }
                return Ok(false);
            }
            log::debug!("connecting: {}", step.describe_success());
            self.steps.pop_front();
        }
        Ok(true)
    }

    fn timeout_error(&self) -> DialError {
        let hop = self.hop_name.as_deref().unwrap_or_default();
        let during = match (&self.first_hop, self.steps.front()) {
            _ if self.tls_loading.is_some() => " while waiting for a pipe with a certificate or key".into(),
            (Some(_), _) if self.hop_name.is_some() => format!(" on the way to {hop}"),
            (Some(FirstHop::Socket(connector)), _) if connector.is_looking_up() => {
                " while looking up its name".into()
            }
            (None, Some(DialStep::AwaitTunnel)) if self.must_confirm => {
                format!(": nothing came through {hop}, so the port is not known to be open")
            }
            (None, Some(step)) => step.timeout_detail(hop),
            _ => String::new(),
        };
        io::Error::new(ErrorKind::TimedOut, format!("Connection timed out{during}")).into()
    }
}
