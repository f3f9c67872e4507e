//! Making a connection without blocking: the lookup, a race between addresses, and the TLS handshake.

use super::tls::Tls;
use super::transport::Transport;
use super::{DialError, resolve};
use crate::runtime::{SOCKET, cause};
use crate::settings::Settings;
use crate::shell::Target;
use mio::unix::SourceFd;
use mio::{Interest, Registry, Waker};
use socket2::{SockAddr, Socket, Type};
use std::collections::VecDeque;
use std::io::{self, ErrorKind};
use std::net::{IpAddr, SocketAddr};
use std::os::fd::AsRawFd;
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

/// How long an address has to itself before the next one joins the race (RFC 8305).
const HEAD_START: Duration = Duration::from_millis(250);
/// How long a TLS handshake may take, if the user has set no limit.
const HANDSHAKE_PATIENCE: Duration = Duration::from_secs(20);

/// What the user is told on the way.
pub enum Progress {
    Trying(String),
    /// An address failed, and there are others.
    Failed(String),
}

/// A server's address, and the local one to connect from.
type Route = (SockAddr, Option<SocketAddr>);

#[derive(Default)]
pub struct Dial {
    lookup: Option<mpsc::Receiver<Result<VecDeque<Route>, DialError>>>,
    untried: VecDeque<Route>,
    racing: Vec<Socket>,
    next_start: Option<Instant>,
    failure: Option<io::Error>,
    tls: Option<Tls>,
    connected: Option<Transport>,
    pub give_up_at: Option<Instant>,
    pub progress: Vec<Progress>,
}

fn routes(host: &str, port: u16, settings: &Settings) -> Result<VecDeque<Route>, DialError> {
    let found = resolve::addresses(host, port, settings.family);
    let found = found.map_err(|why| DialError::Lookup { host: host.into(), port, why })?;
    let Some(bind) = settings.bind.as_ref().map(|bind| bind.to_string_lossy()) else {
        return Ok(found.into_iter().map(|address| (address.into(), None)).collect());
    };
    let unusable = |why: &str| DialError::Final(format!("cannot connect from {bind}: {why}"));
    let sources = resolve::addresses(bind.trim_matches(['[', ']']), 0, settings.family)
        .map_err(|why| unusable(&why))?;
    let route = |address: SocketAddr| {
        let source = sources.iter().find(|source| source.is_ipv4() == address.is_ipv4())?;
        Some((address.into(), Some(*source)))
    };
    let routes: VecDeque<_> = found.into_iter().filter_map(route).collect();
    if routes.is_empty() { Err(unusable("the host has no address of the same family")) } else { Ok(routes) }
}

fn name_of(address: &SockAddr) -> String {
    match address.as_socket() {
        Some(SocketAddr::V6(address)) if address.scope_id() != 0 => {
            format!("{}%{}", address.ip(), resolve::interface_name(address.scope_id()))
        }
        Some(address) => address.ip().to_string(),
        None => address.as_pathname().map(|path| path.display().to_string()).unwrap_or_default(),
    }
}

impl Dial {
    pub fn start(
        target: &Target,
        port: u16,
        settings: &Settings,
        waker: &Arc<Waker>,
    ) -> Result<Self, DialError> {
        let tls = settings.tls.then(|| Tls::new(target, settings)).transpose().map_err(DialError::Final)?;
        let mut dial = Self { tls, ..Self::default() };
        if target.unix {
            dial.untried.push_back((SockAddr::unix(&target.host)?, None));
        } else if target.host.parse::<IpAddr>().is_ok() && settings.bind.is_none() {
            dial.untried = routes(&target.host, port, settings)?;
        } else {
            // The resolver blocks and cannot be cancelled, so it gets a thread that can be left behind.
            let (sender, receiver) = mpsc::channel();
            let (host, settings, waker) = (target.host.clone(), settings.clone(), Arc::clone(waker));
            std::thread::Builder::new().spawn(move || {
                _ = sender.send(routes(&host, port, &settings));
                _ = waker.wake();
            })?;
            dial.lookup = Some(receiver);
        }
        Ok(dial)
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.next_start.filter(|_| !self.untried.is_empty()).into_iter().chain(self.give_up_at).min()
    }

    /// Goes as far as it can; returns the connection once it is ready.
    pub fn advance(
        &mut self,
        now: Instant,
        settings: &Settings,
        registry: &Registry,
    ) -> Result<Option<Transport>, DialError> {
        if let Some(result) = self.lookup.as_ref().and_then(|lookup| lookup.try_recv().ok()) {
            (self.lookup, self.untried) = (None, result?);
        }
        if self.lookup.is_none()
            && self.connected.is_none()
            && let Some((socket, error)) = self.race(now, settings, registry)?
        {
            self.racing.clear();
            self.untried.clear();
            self.connected = Some(Transport::new(socket, self.tls.take(), error));
            self.give_up_at.get_or_insert(now + HANDSHAKE_PATIENCE);
        }
        if let Some(transport) = &mut self.connected
            && transport.shake_hands()?
        {
            return Ok(self.connected.take());
        }
        if self.give_up_at.is_none_or(|at| now < at) {
            return Ok(None);
        }
        let during = match (&self.lookup, &self.connected) {
            (Some(_), _) => " while looking up its name",
            (_, Some(_)) => " in the TLS handshake; does this port speak TLS?",
            _ => "",
        };
        Err(io::Error::new(ErrorKind::TimedOut, format!("Connection timed out{during}")).into())
    }

    fn race(
        &mut self,
        now: Instant,
        settings: &Settings,
        registry: &Registry,
    ) -> Result<Option<(Socket, Option<io::Error>)>, DialError> {
        loop {
            for socket in std::mem::take(&mut self.racing) {
                if socket.peer_addr().is_ok() {
                    return Ok(Some((socket, None)));
                }
                match socket.take_error()? {
                    // The server accepted and has reset already; what it sent first can still be read.
                    Some(error)
                        if matches!(error.kind(), ErrorKind::ConnectionReset | ErrorKind::BrokenPipe) =>
                    {
                        return Ok(Some((socket, Some(error))));
                    }
                    Some(error) => self.lose(error),
                    None => self.racing.push(socket),
                }
            }
            let due = self.next_start.is_none_or(|at| at <= now);
            let Some((address, source)) = self.untried.pop_front_if(|_| due) else { break };
            self.progress.push(Progress::Trying(name_of(&address)));
            self.next_start = Some(now + HEAD_START);
            match connect(&address, source, settings, registry) {
                Ok(socket) => self.racing.push(socket),
                Err(error) => self.lose(error),
            }
        }
        if self.racing.is_empty() && self.untried.is_empty() {
            return Err(self.failure.take().unwrap_or(ErrorKind::AddrNotAvailable.into()).into());
        }
        Ok(None)
    }

    fn lose(&mut self, error: io::Error) {
        log::debug!("an address failed: {error}");
        if !self.untried.is_empty() {
            self.progress.push(Progress::Failed(cause(&error)));
        }
        self.next_start = None;
        // A refusal shows that the host is there, which says more than another address being unreachable.
        if self.failure.as_ref().is_none_or(|earlier| earlier.kind() != ErrorKind::ConnectionRefused) {
            self.failure = Some(error);
        }
    }
}

fn connect(
    address: &SockAddr,
    source: Option<SocketAddr>,
    settings: &Settings,
    registry: &Registry,
) -> io::Result<Socket> {
    let socket = Socket::new(address.domain(), Type::STREAM, None)?;
    socket.set_nonblocking(true)?;
    if !address.is_unix() {
        super::transport::prepare(&socket, settings)?;
    }
    if let Some(source) = source {
        let explain = |error: io::Error| {
            io::Error::new(error.kind(), format!("cannot bind to {}: {}", source.ip(), cause(&error)))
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

#[cfg(test)]
mod tests {
    use super::*;

    fn bound() -> (Socket, SockAddr) {
        let socket = Socket::new(socket2::Domain::IPV4, Type::STREAM, None).unwrap();
        socket.bind(&SocketAddr::from(([127, 0, 0, 1], 0)).into()).unwrap();
        let address = socket.local_addr().unwrap();
        (socket, address)
    }

    #[test]
    fn a_silent_address_gets_a_head_start_and_a_refusing_one_none() {
        let [(silent, silent_address), (_refusing, refusing_address), (live, live_address)] =
            [(); 3].map(|()| bound());
        // With its queue full, a listener answers nobody.
        silent.listen(0).unwrap();
        let _filler = std::net::TcpStream::connect(silent_address.as_socket().unwrap()).unwrap();
        live.listen(1).unwrap();
        let untried = [silent_address, refusing_address, live_address].map(|address| (address, None)).into();
        let mut dial = Dial { untried, ..Dial::default() };
        let (mut poll, settings, start) = (mio::Poll::new().unwrap(), Settings::new(), Instant::now());

        assert!(dial.advance(start, &settings, poll.registry()).unwrap().is_none());
        assert_eq!((dial.progress.len(), dial.deadline()), (1, Some(start + HEAD_START)));
        while dial.advance(start + HEAD_START, &settings, poll.registry()).unwrap().is_none() {
            let mut events = mio::Events::with_capacity(4);
            poll.poll(&mut events, Some(Duration::from_secs(20))).unwrap();
            assert!(!events.is_empty());
        }
        assert!(matches!(
            dial.progress[..],
            [_, Progress::Trying(_), Progress::Failed(_), Progress::Trying(_)]
        ));
    }
}
