//! The TLS stage of the transport. Nothing here runs, and no root is loaded, unless TLS is asked for.
//!
//! Records are read many at a time and decrypted where they lie. rustls's own buffering would make a system
//! call for each 4 KiB.

mod config;
mod explain;
mod files;
mod verify;

pub use files::may_block;

use super::error::{DialError, as_hop_error};
use super::wire::RawStream;
use crate::queue::ByteQueue;
use crate::settings::Settings;
use crate::shell::Target;
use config::Setup;
use rustls::client::UnbufferedClientConnection;
use rustls::unbuffered::{ConnectionState, EncodeError, EncodeTlsData, UnbufferedStatus};
use std::io::{self, ErrorKind, Read, Write};

/// Room for the largest handshake message, 64 KiB, and for a large read.
const INCOMING_SIZE: usize = 128 * 1024;
/// How much text is encrypted at once, and more than the records' headers and any alert add to it.
const BATCH: usize = 64 * 1024;
const OVERHEAD: usize = 1024;

/// How the server's stream has ended.
enum End {
    Closed,
    /// It stopped inside a record.
    CutShort,
    Broken(rustls::Error),
}

/// What is to be encrypted, once the records that have come are dealt with.
#[derive(Clone, Copy)]
enum Send<'a> {
    Text(&'a [u8]),
    Goodbye,
}

pub struct Tls {
    connection: UnbufferedClientConnection,
    setup: Setup,
    incoming: Box<[u8]>,
    filled: usize,
    /// Decrypted text that did not fit the reader's buffer.
    text: ByteQueue,
    end: Option<End>,
    outgoing: ByteQueue,
    /// The length of the text behind `outgoing`.
    buffered: usize,
    closed: bool,
}

impl Tls {
    pub fn new(target: &Target, settings: &Settings) -> Result<Box<Self>, String> {
        let (setup, connection) = Setup::connect(target, settings)?;
        Ok(Box::new(Self {
            connection,
            setup,
            incoming: vec![0; INCOMING_SIZE].into(),
            filled: 0,
            text: ByteQueue::default(),
            end: None,
            outgoing: ByteQueue::default(),
            buffered: 0,
            closed: false,
        }))
    }

    /// Deals with every whole record that has come, then with `send`. Text goes to `buffer` while that has
    /// room; returns how much did.
    fn process(&mut self, buffer: &mut [u8], send: Send) -> usize {
        let (size, mut room, mut start) = (buffer.len(), buffer, 0);
        // After an error, only the alert that tells the server of it is left.
        while !matches!(self.end, Some(End::Broken(_))) || self.connection.wants_write() {
            let UnbufferedStatus { discard, state } =
                self.connection.process_tls_records(&mut self.incoming[start..self.filled]);
            start += discard;
            let mut more = true;
            match state {
                Ok(ConnectionState::ReadTraffic(mut traffic)) => {
                    while let Some(Ok(record)) = traffic.next_record() {
                        let count = room.write(record.payload).unwrap_or(0);
                        self.text.back().extend_from_slice(&record.payload[count..]);
                    }
                }
                Ok(ConnectionState::EncodeTlsData(message)) => encode(message, self.outgoing.back()),
                Ok(ConnectionState::TransmitTlsData(queued)) => queued.done(),
                Ok(ConnectionState::PeerClosed) => self.end = Some(End::Closed),
                Ok(ConnectionState::WriteTraffic(mut traffic)) => {
                    let outgoing = self.outgoing.back();
                    let encrypted = match send {
                        Send::Text([]) => Ok(()),
                        Send::Text(text) => {
                            append(outgoing, text.len() + OVERHEAD, |room| traffic.encrypt(text, room))
                        }
                        Send::Goodbye => append(outgoing, OVERHEAD, |room| traffic.queue_close_notify(room)),
                    };
                    self.end =
                        encrypted.err().map(|_| End::Broken(rustls::Error::EncryptError)).or(self.end.take());
                    more = false;
                }
                Ok(_) => more = false,
                Err(error) if self.end.is_none() => self.end = Some(End::Broken(error)),
                Err(_) => more = false,
            }
            if !more {
                break;
            }
        }
        self.incoming.copy_within(start..self.filled, 0);
        self.filled -= start;
        size - room.len()
    }

    fn receive(&mut self, wire: &mut RawStream, at_most: usize) -> io::Result<()> {
        let end = (self.filled + at_most).min(INCOMING_SIZE);
        match wire.read(&mut self.incoming[self.filled..end])? {
            // Many servers close without TLS's own goodbye, but none in the middle of a record.
            0 => self.end = Some(if self.filled == 0 { End::Closed } else { End::CutShort }),
            count => self.filled += count,
        }
        Ok(())
    }

    fn transmit(&mut self, wire: &mut RawStream) -> io::Result<()> {
        while !self.outgoing.is_empty() {
            let count = wire.write(&self.outgoing)?;
            self.outgoing.consume(count);
        }
        self.buffered = 0;
        Ok(())
    }

    /// Returns whether the handshake is complete.
    pub fn shake_hands(&mut self, wire: &mut RawStream) -> Result<bool, DialError> {
        loop {
            self.process(&mut [], Send::Text(&[]));
            // If this fails, what the server said before it hung up is the better explanation.
            _ = self.transmit(wire);
            match &self.end {
                _ if !self.connection.is_handshaking() => return Ok(true),
                Some(End::Broken(error)) => {
                    let why = explain::handshake(error, &self.setup);
                    return Err(DialError::Permanent(format!("TLS handshake failed: {why}")));
                }
                Some(_) => return Err(io::Error::other(explain::hang_up(&self.setup)).into()),
                None => {}
            }
            match self.receive(wire, INCOMING_SIZE) {
                Err(error) if error.kind() == ErrorKind::WouldBlock => return Ok(false),
                Err(error) if as_hop_error(&error).is_some() => return Err(error.into()),
                Err(error) if error.kind() != ErrorKind::Interrupted => self.end = Some(End::CutShort),
                _ => {}
            }
        }
    }

    pub fn was_asked_for_identity(&self) -> bool {
        self.setup.identity.was_asked_for()
    }

    /// The text of good records comes first; an error comes at the call after it.
    pub fn read(&mut self, wire: &mut RawStream, buffer: &mut [u8]) -> io::Result<usize> {
        if !self.text.is_empty() {
            return (&*self.text).read(buffer).inspect(|&count| self.text.consume(count));
        }
        // A flood of records without text must not keep the loop from the keys.
        for _ in 0..16 {
            let why = match &self.end {
                None => {
                    self.receive(wire, buffer.len().max(OVERHEAD * 16))?;
                    match self.process(buffer, Send::Text(&[])) {
                        0 => continue,
                        count => return Ok(count),
                    }
                }
                Some(End::Closed) => return Ok(0),
                Some(End::CutShort) => explain::CUT_SHORT.into(),
                Some(End::Broken(error)) => explain::in_session(error, &self.setup),
            };
            return Err(io::Error::other(format!("TLS error: {why}")));
        }
        Err(ErrorKind::WouldBlock.into())
    }

    pub fn unread(&self) -> usize {
        self.text.len()
    }

    pub fn has_output(&self) -> bool {
        !self.outgoing.is_empty()
    }

    pub fn buffered(&self) -> usize {
        self.buffered
    }

    /// Takes new text only once the earlier records are out; they leave at the next call.
    pub fn write(&mut self, wire: &mut RawStream, bytes: &[u8]) -> io::Result<usize> {
        self.transmit(wire)?;
        let text = &bytes[..bytes.len().min(BATCH)];
        self.process(&mut [], Send::Text(text));
        if !text.is_empty() && matches!(self.end, Some(End::Broken(_))) {
            // Reading tells why.
            return Err(ErrorKind::BrokenPipe.into());
        }
        self.buffered = text.len();
        Ok(text.len())
    }

    pub fn close(&mut self, wire: &mut RawStream) {
        if !std::mem::replace(&mut self.closed, true) {
            self.process(&mut [], Send::Goodbye);
            _ = self.transmit(wire);
        }
    }

    pub fn describe(&self) -> Vec<String> {
        self.setup.describe(&self.connection)
    }
}

/// Lets `fill` add up to `most` bytes to `bytes`.
fn append<E>(
    bytes: &mut Vec<u8>,
    most: usize,
    fill: impl FnOnce(&mut [u8]) -> Result<usize, E>,
) -> Result<(), E> {
    let start = bytes.len();
    bytes.resize(start + most, 0);
    let count = fill(&mut bytes[start..]);
    bytes.truncate(start + count.as_ref().map_or(0, |&count| count));
    count.map(drop)
}

fn encode<Data>(mut message: EncodeTlsData<Data>, outgoing: &mut Vec<u8>) {
    if let Err(EncodeError::InsufficientSize(size)) = message.encode(&mut []) {
        _ = append(outgoing, size.required_size, |room| message.encode(room));
    }
}
