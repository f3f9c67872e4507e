//! A link with a long round trip: a relay on loopback that delays each byte, however many are on their way.

use crate::clients::{listen, port_of};
use std::io::{Read, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

/// About that of a link between continents.
pub const ROUND_TRIP: Duration = Duration::from_millis(100);

/// Puts the link in front of `near`, and returns its far end. The relay stops when both ends have closed.
pub fn delayed(near: TcpStream) -> TcpStream {
    let listener = listen();
    let far = TcpStream::connect(listener.local_addr().unwrap()).unwrap();
    far.set_nodelay(true).unwrap();
    join(near, listener.accept().unwrap().0);
    far
}

/// Returns a port on loopback whose next connection reaches `port` over the link.
pub fn delayed_port(port: &str) -> String {
    let (listener, server) = (listen(), format!("127.0.0.1:{port}"));
    let near_port = port_of(&listener);
    thread::spawn(move || join(listener.accept().unwrap().0, TcpStream::connect(server).unwrap()));
    near_port
}

fn join(one: TcpStream, other: TcpStream) {
    forward(one.try_clone().unwrap(), other.try_clone().unwrap());
    forward(other, one);
}

/// Passes on what `from` sends, and its end, half a round trip later.
fn forward(mut from: TcpStream, mut to: TcpStream) {
    to.set_nodelay(true).unwrap();
    let (sender, in_flight) = mpsc::channel();
    thread::spawn(move || {
        let mut buffer = vec![0; 256 * 1024];
        loop {
            let count = from.read(&mut buffer).unwrap_or(0);
            if sender.send((Instant::now() + ROUND_TRIP / 2, buffer[..count].to_vec())).is_err() || count == 0
            {
                return;
            }
        }
    });
    thread::spawn(move || {
        for (due, bytes) in in_flight {
            thread::sleep(due.saturating_duration_since(Instant::now()));
            if to.write_all(&bytes).is_err() {
                break;
            }
        }
        _ = to.shutdown(Shutdown::Write);
    });
}
