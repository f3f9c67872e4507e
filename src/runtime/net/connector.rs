//! Gets a connected socket without blocking. It looks the host up and tries its addresses in overlapping
//! attempts, of which the first to connect is kept ("Happy Eyeballs", RFC 8305).

use super::error::DialError;
use super::{resolve, socket_options};
use crate::runtime::blocking::BlockingTask;
use crate::runtime::{SOCKET, error_text};
use crate::settings::Settings;
use mio::unix::SourceFd;
use mio::{Interest, Registry, Waker};
use socket2::{SockAddr, Socket, Type};
use std::collections::VecDeque;
use std::io::{self, ErrorKind};
use std::net::{IpAddr, SocketAddr};
use std::os::fd::AsRawFd;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// How long an attempt runs alone before the next address is tried too. RFC 8305 5 recommends this value.
const ATTEMPT_DELAY: Duration = Duration::from_millis(250);

/// What the user is told while a connection is being made.
pub enum DialProgress {
    /// An attempt has started, to this address or through this hop.
    Trying(String),
    /// An attempt failed for this reason, and other addresses are left.
    AddressFailed(String),
}

/// The two ends of one attempt.
struct AddressPair {
    remote: SockAddr,
    /// The address of `-b`, if that is given.
    local: Option<SocketAddr>,
}

impl AddressPair {
    fn unbound(remote: impl Into<SockAddr>) -> Self {
        Self { remote: remote.into(), local: None }
    }
}

/// A socket that has connected.
pub struct ConnectedSocket {
    pub socket: Socket,
    /// A reset that came before we saw the connection. The system will not report it again.
    pub error: Option<io::Error>,
}

/// The lookup and the attempts for one host. Call `advance` after each event and at `deadline`.
#[derive(Default)]
pub struct SocketConnector {
    lookup: Option<BlockingTask<Result<VecDeque<AddressPair>, DialError>>>,
    untried: VecDeque<AddressPair>,
    connecting: Vec<Socket>,
    next_attempt_at: Option<Instant>,
    /// The error to report if no address connects.
    failure: Option<io::Error>,
    pub progress: Vec<DialProgress>,
}

/// Looks up the host, and the source address if there is one. This may block.
fn resolve_pairs(host: &str, port: u16, settings: &Settings) -> Result<VecDeque<AddressPair>, DialError> {
    let found = resolve::addresses(host, port, settings.family);
    let found = found.map_err(|failure| DialError::Lookup { host: host.into(), port, failure })?;
    let Some(bind) = settings.bind.as_ref().map(|bind| bind.to_string_lossy()) else {
        return Ok(found.into_iter().map(AddressPair::unbound).collect());
    };
    let unusable = |why: &str| DialError::Permanent(format!("cannot connect from {bind}: {why}"));
    let sources = resolve::addresses(bind.trim_matches(['[', ']']), 0, settings.family)
        .map_err(|failure| unusable(&failure.message))?;
    let attempt = |address: SocketAddr| {
        let source = sources.iter().find(|source| source.is_ipv4() == address.is_ipv4())?;
        Some(AddressPair { remote: address.into(), local: Some(*source) })
    };
    let attempts: VecDeque<_> = found.into_iter().filter_map(attempt).collect();
    if attempts.is_empty() {
        Err(unusable("the host has no address of the same family"))
    } else {
        Ok(attempts)
    }
}

fn display_address(address: &SockAddr) -> String {
    match address.as_socket() {
        Some(SocketAddr::V6(address)) if address.scope_id() != 0 => {
            format!("{}%{}", address.ip(), resolve::interface_name(address.scope_id()))
        }
        Some(address) => address.ip().to_string(),
        None => address.as_pathname().map(|path| path.display().to_string()).unwrap_or_default(),
    }
}

impl SocketConnector {
    pub fn to_host(
        host: &str,
        port: u16,
        settings: &Settings,
        waker: &Arc<Waker>,
    ) -> Result<Self, DialError> {
        if host.parse::<IpAddr>().is_ok() && settings.bind.is_none() {
            return Ok(Self { untried: resolve_pairs(host, port, settings)?, ..Self::default() });
        }
        let (host, settings) = (host.to_string(), settings.clone());
        let lookup = BlockingTask::start(waker, move || resolve_pairs(&host, port, &settings))?;
        Ok(Self { lookup: Some(lookup), ..Self::default() })
    }

    /// Connects to a Unix socket.
    pub fn to_path(path: &str) -> io::Result<Self> {
        Ok(Self { untried: [AddressPair::unbound(SockAddr::unix(path)?)].into(), ..Self::default() })
    }

    pub fn is_looking_up(&self) -> bool {
        self.lookup.is_some()
    }

    /// When the next address is to be tried.
    pub fn deadline(&self) -> Option<Instant> {
        if self.untried.is_empty() { None } else { self.next_attempt_at }
    }

    /// Starts the attempts that are due; returns the first socket that has connected.
    pub fn advance(
        &mut self,
        now: Instant,
        settings: &Settings,
        registry: &Registry,
    ) -> Result<Option<ConnectedSocket>, DialError> {
        if let Some(lookup) = &mut self.lookup {
            let Some(found) = lookup.result() else { return Ok(None) };
            (self.lookup, self.untried) = (None, found?);
            log::debug!("the lookup gave {} addresses", self.untried.len());
        }
        loop {
            for socket in std::mem::take(&mut self.connecting) {
                if socket.peer_addr().is_ok() {
                    return Ok(Some(ConnectedSocket { socket, error: None }));
                }
                match socket.take_error()? {
                    // The server accepted and has reset already; what it sent first can still be read.
                    Some(error)
                        if matches!(error.kind(), ErrorKind::ConnectionReset | ErrorKind::BrokenPipe) =>
                    {
                        return Ok(Some(ConnectedSocket { socket, error: Some(error) }));
                    }
                    Some(error) => self.record_failure(error),
                    None => self.connecting.push(socket),
                }
            }
            let due = self.next_attempt_at.is_none_or(|at| at <= now);
            let Some(AddressPair { remote, local }) = self.untried.pop_front_if(|_| due) else { break };
            if !self.connecting.is_empty() {
                log::debug!("trying another address as well, since none has answered in {ATTEMPT_DELAY:?}");
            }
            self.progress.push(DialProgress::Trying(display_address(&remote)));
            self.next_attempt_at = Some(now + ATTEMPT_DELAY);
            match connect(&remote, local, settings, registry) {
                Ok(socket) => self.connecting.push(socket),
                Err(error) => self.record_failure(error),
            }
        }
        if self.connecting.is_empty() && self.untried.is_empty() {
            return Err(self.failure.take().unwrap_or(ErrorKind::AddrNotAvailable.into()).into());
        }
        Ok(None)
    }

    fn record_failure(&mut self, error: io::Error) {
        log::debug!("an address failed: {error}");
        if !self.untried.is_empty() {
            self.progress.push(DialProgress::AddressFailed(error_text(&error)));
        }
        self.next_attempt_at = None;
        // A refusal shows that the host is there, which says more than another address being unreachable.
        if self.failure.as_ref().is_none_or(|earlier| earlier.kind() != ErrorKind::ConnectionRefused) {
            self.failure = Some(error);
        }
    }
}

/// Starts a connection, whose result comes as an event.
fn connect(
    address: &SockAddr,
    source: Option<SocketAddr>,
    settings: &Settings,
    registry: &Registry,
) -> io::Result<Socket> {
    let socket = Socket::new(address.domain(), Type::STREAM, None)?;
    socket.set_nonblocking(true)?;
    socket_options::configure_new(&socket, !address.is_unix(), settings)?;
    if let Some(source) = source {
        let explain = |error: io::Error| {
            io::Error::new(error.kind(), format!("cannot bind to {}: {}", source.ip(), error_text(&error)))
        };
        socket.bind(&source.into()).map_err(explain)?;
    }
    match socket.connect(address) {
        Err(error) if error.raw_os_error() != Some(libc::EINPROGRESS) => return Err(error),
        _ => {}
    }
    registry.register(&mut SourceFd(&socket.as_raw_fd()), SOCKET, Interest::READABLE | Interest::WRITABLE)?;
    Ok(socket)
}

// Only on Linux does `listen(0)` make a queue of one.
#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    fn bound() -> (Socket, SockAddr) {
        let socket = Socket::new(socket2::Domain::IPV4, Type::STREAM, None).unwrap();
        socket.bind(&SocketAddr::from(([127, 0, 0, 1], 0)).into()).unwrap();
        let address = socket.local_addr().unwrap();
        (socket, address)
    }

    #[test]
    fn the_next_address_waits_for_a_silent_one_but_not_for_a_refusing_one() {
        let [(silent, silent_address), (_refusing, refusing_address), (live, live_address)] =
            [(); 3].map(|()| bound());
        // With its queue full, a listener answers nobody.
        silent.listen(0).unwrap();
        let _filler = std::net::TcpStream::connect(silent_address.as_socket().unwrap()).unwrap();
        live.listen(1).unwrap();
        let untried = [silent_address, refusing_address, live_address].map(AddressPair::unbound).into();
        let mut connector = SocketConnector { untried, ..SocketConnector::default() };
        let (mut poll, settings, start) = (mio::Poll::new().unwrap(), Settings::new(), Instant::now());

        assert!(connector.advance(start, &settings, poll.registry()).unwrap().is_none());
        assert_eq!((connector.progress.len(), connector.deadline()), (1, Some(start + ATTEMPT_DELAY)));
        while connector.advance(start + ATTEMPT_DELAY, &settings, poll.registry()).unwrap().is_none() {
            let mut events = mio::Events::with_capacity(4);
            poll.poll(&mut events, Some(Duration::from_secs(20))).unwrap();
            assert!(!events.is_empty());
        }
        assert!(matches!(
            connector.progress[..],
            [_, DialProgress::Trying(_), DialProgress::AddressFailed(_), DialProgress::Trying(_)]
        ));
    }
}
