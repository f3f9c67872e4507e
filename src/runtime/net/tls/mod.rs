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
use super::stream::RawStream;
use crate::queue::ByteQueue;
use crate::settings::Settings;
use crate::shell::Target;
use config::TlsConfig;
use rustls::client::UnbufferedClientConnection;
use rustls::unbuffered::{ConnectionState, EncodeError, EncodeTlsData, UnbufferedStatus};
use std::io::{self, ErrorKind, Read, Write};

/// Room for the largest handshake message, 64 KiB, and for a large read.
const INCOMING_SIZE: usize = 128 * 1024;
/// How much text is encrypted at once, and more than the records' headers and any alert add to it.
const MAX_WRITE: usize = 64 * 1024;
const RECORD_OVERHEAD: usize = 1024;

/// How the server's stream has ended.
enum TlsEnd {
    Closed,
    /// It stopped inside a record.
    Truncated,
    Failed(rustls::Error),
}

/// What is to be encrypted, once the records that have come are dealt with.
#[derive(Clone, Copy)]
enum ToEncrypt<'a> {
    Plaintext(&'a [u8]),
    CloseNotify,
}

pub struct TlsLayer {
    connection: UnbufferedClientConnection,
    config: TlsConfig,
    incoming: Box<[u8]>,
    filled: usize,
    /// Decrypted text that did not fit the reader's buffer.
    plaintext: ByteQueue,
    end: Option<TlsEnd>,
    outgoing: ByteQueue,
    /// The length of the text behind `outgoing`.
    buffered: usize,
    close_notify_sent: bool,
}

impl TlsLayer {
    pub fn new(target: &Target, settings: &Settings) -> Result<Box<Self>, String> {
        let (setup, connection) = TlsConfig::connect(target, settings)?;
        Ok(Box::new(Self {
            connection,
            config: setup,
            incoming: vec![0; INCOMING_SIZE].into(),
            filled: 0,
            plaintext: ByteQueue::default(),
            end: None,
            outgoing: ByteQueue::default(),
            buffered: 0,
            close_notify_sent: false,
        }))
    }

    /// Deals with every whole record that has come, then with `send`. Text goes to `buffer` while that has
    /// room; returns how much did.
    fn process(&mut self, buffer: &mut [u8], send: ToEncrypt) -> usize {
        let (size, mut room, mut start) = (buffer.len(), buffer, 0);
        // After an error, only the alert that tells the server of it is left.
        while !matches!(self.end, Some(TlsEnd::Failed(_))) || self.connection.wants_write() {
            let UnbufferedStatus { discard, state } =
                self.connection.process_tls_records(&mut self.incoming[start..self.filled]);
            start += discard;
            let mut more = true;
            match state {
                Ok(ConnectionState::ReadTraffic(mut traffic)) => {
                    while let Some(Ok(record)) = traffic.next_record() {
                        let count = room.write(record.payload).unwrap_or(0);
                        self.plaintext.back().extend_from_slice(&record.payload[count..]);
                    }
                }
                Ok(ConnectionState::EncodeTlsData(message)) => encode(message, self.outgoing.back()),
                Ok(ConnectionState::TransmitTlsData(queued)) => queued.done(),
                Ok(ConnectionState::PeerClosed) => self.end = Some(TlsEnd::Closed),
                Ok(ConnectionState::WriteTraffic(mut traffic)) => {
                    let outgoing = self.outgoing.back();
                    let encrypted = match send {
                        ToEncrypt::Plaintext([]) => Ok(()),
                        ToEncrypt::Plaintext(text) => {
                            append(outgoing, text.len() + RECORD_OVERHEAD, |room| traffic.encrypt(text, room))
                        }
                        ToEncrypt::CloseNotify => {
                            append(outgoing, RECORD_OVERHEAD, |room| traffic.queue_close_notify(room))
                        }
                    };
                    self.end = encrypted
                        .err()
                        .map(|_| TlsEnd::Failed(rustls::Error::EncryptError))
                        .or(self.end.take());
                    more = false;
                }
                Ok(_) => more = false,
                Err(error) if self.end.is_none() => self.end = Some(TlsEnd::Failed(error)),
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
            0 => self.end = Some(if self.filled == 0 { TlsEnd::Closed } else { TlsEnd::Truncated }),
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
    pub fn advance_handshake(&mut self, wire: &mut RawStream) -> Result<bool, DialError> {
        loop {
            self.process(&mut [], ToEncrypt::Plaintext(&[]));
            // If this fails, what the server said before it hung up is the better explanation.
            _ = self.transmit(wire);
            match &self.end {
                _ if !self.connection.is_handshaking() => return Ok(true),
                Some(TlsEnd::Failed(error)) => {
                    let why = explain::handshake(error, &self.config);
                    return Err(DialError::Permanent(format!("TLS handshake failed: {why}")));
                }
                Some(_) => return Err(io::Error::other(explain::hang_up(&self.config)).into()),
                None => {}
            }
            match self.receive(wire, INCOMING_SIZE) {
                Err(error) if error.kind() == ErrorKind::WouldBlock => return Ok(false),
                Err(error) if as_hop_error(&error).is_some() => return Err(error.into()),
                Err(error) if error.kind() != ErrorKind::Interrupted => self.end = Some(TlsEnd::Truncated),
                _ => {}
            }
        }
    }

    pub fn client_cert_requested(&self) -> bool {
        self.config.identity.was_requested()
    }

    /// The text of good records comes first; an error comes at the call after it.
    pub fn read(&mut self, wire: &mut RawStream, buffer: &mut [u8]) -> io::Result<usize> {
        if !self.plaintext.is_empty() {
            return (&*self.plaintext).read(buffer).inspect(|&count| self.plaintext.consume(count));
        }
        // A flood of records without text must not keep the loop from the keys.
        for _ in 0..16 {
            let why = match &self.end {
                None => {
                    self.receive(wire, buffer.len().max(RECORD_OVERHEAD * 16))?;
                    match self.process(buffer, ToEncrypt::Plaintext(&[])) {
                        0 => continue,
                        count => return Ok(count),
                    }
                }
                Some(TlsEnd::Closed) => return Ok(0),
                Some(TlsEnd::Truncated) => explain::TRUNCATED.into(),
                Some(TlsEnd::Failed(error)) => explain::in_session(error, &self.config),
            };
            return Err(io::Error::other(format!("TLS error: {why}")));
        }
        Err(ErrorKind::WouldBlock.into())
    }

    pub fn unread(&self) -> usize {
        self.plaintext.len()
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
        let text = &bytes[..bytes.len().min(MAX_WRITE)];
        self.process(&mut [], ToEncrypt::Plaintext(text));
        if !text.is_empty() && matches!(self.end, Some(TlsEnd::Failed(_))) {
            // Reading tells why.
            return Err(ErrorKind::BrokenPipe.into());
        }
        self.buffered = text.len();
        Ok(text.len())
    }

    pub fn close(&mut self, wire: &mut RawStream) {
        if !std::mem::replace(&mut self.close_notify_sent, true) {
            self.process(&mut [], ToEncrypt::CloseNotify);
            _ = self.transmit(wire);
        }
    }

    pub fn describe(&self) -> Vec<String> {
        self.config.describe(&self.connection)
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
