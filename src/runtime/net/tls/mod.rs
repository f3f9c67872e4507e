//! The TLS stage of the transport. Nothing here runs, and no root is loaded, unless TLS is asked for.
//!
//! Records are read many at a time and decrypted where they lie. rustls's own buffering would make a system
//! call for each 4 KiB.

mod config;
mod explain;
mod explain_certificate;
mod files;
mod openssl_advice;
mod trust;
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
/// How much plaintext is encrypted at once.
const MAX_WRITE: usize = 64 * 1024;
/// An upper bound on what the records' headers and tags, and an alert, add to `MAX_WRITE` bytes of plaintext.
const RECORD_OVERHEAD: usize = 1024;

/// The least that is read from the stream at once: the plaintext of the largest record.
const MIN_READ: usize = 16 * 1024;
/// How many reads in a row may give no plaintext. A flood of empty records must not hold up the keyboard.
const MAX_EMPTY_READS: usize = 16;

/// How the server's stream has ended.
enum TlsEnd {
    Closed,
    /// It stopped inside a record.
    Truncated,
    Failed(rustls::Error),
}

/// What `process` is to encrypt after it has dealt with the received records.
#[derive(Clone, Copy)]
enum ToEncrypt<'a> {
    Plaintext(&'a [u8]),
    CloseNotify,
}

/// A TLS client on top of a `RawStream`, which the caller passes to each call.
pub struct TlsLayer {
    connection: UnbufferedClientConnection,
    config: TlsConfig,
    /// Received bytes, up to `filled`, that do not make a whole record yet.
    incoming: Box<[u8]>,
    filled: usize,
    /// Decrypted text that did not fit the reader's buffer.
    plaintext: ByteQueue,
    end: Option<TlsEnd>,
    /// Encrypted records that the stream has not taken yet.
    outgoing: ByteQueue,
    /// The length of the plaintext in `outgoing`.
    buffered: usize,
    close_notify_sent: bool,
}

impl TlsLayer {
    /// Loads the certificates and keys that `settings` names. That can block if [`may_block`] says so. `port`
    /// is `None` if TLS starts on an open connection.
    pub fn new(target: &Target, port: Option<u16>, settings: &Settings) -> Result<Box<Self>, String> {
        let (config, connection) = TlsConfig::connect(target, port, settings)?;
        Ok(Box::new(Self {
            connection,
            config,
            incoming: vec![0; INCOMING_SIZE].into(),
            filled: 0,
            plaintext: ByteQueue::default(),
            end: None,
            outgoing: ByteQueue::default(),
            buffered: 0,
            close_notify_sent: false,
        }))
    }

    /// Decrypts every whole record that has come, and then encrypts `send`. Plaintext goes to `buffer` while
    /// that has room, and the rest is queued; returns how much went to `buffer`.
    fn process(&mut self, buffer: &mut [u8], send: ToEncrypt) -> usize {
        let (size, mut room, mut start) = (buffer.len(), buffer, 0);
        // After an error, the loop goes on only to queue the alert that tells the server.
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

    fn receive(&mut self, stream: &mut RawStream, at_most: usize) -> io::Result<()> {
        let end = (self.filled + at_most).min(INCOMING_SIZE);
        match stream.read(&mut self.incoming[self.filled..end])? {
            // Many servers close without close_notify, so only an end inside a record is an error.
            0 => self.end = Some(if self.filled == 0 { TlsEnd::Closed } else { TlsEnd::Truncated }),
            count => self.filled += count,
        }
        Ok(())
    }

    fn transmit(&mut self, stream: &mut RawStream) -> io::Result<()> {
        while !self.outgoing.is_empty() {
            let count = stream.write(&self.outgoing)?;
            self.outgoing.consume(count);
        }
        self.buffered = 0;
        Ok(())
    }

    /// Returns whether the handshake is complete.
    pub fn advance_handshake(&mut self, stream: &mut RawStream) -> Result<bool, DialError> {
        loop {
            self.process(&mut [], ToEncrypt::Plaintext(&[]));
            // A failed write is ignored, since what the server sent before it hung up explains more.
            _ = self.transmit(stream);
            match &self.end {
                _ if !self.connection.is_handshaking() => return Ok(true),
                Some(TlsEnd::Failed(error)) => {
                    let why = explain::handshake(error, &self.config);
                    return Err(DialError::Permanent(format!("TLS handshake failed: {why}")));
                }
                Some(_) => return Err(io::Error::other(explain::hang_up(&self.config)).into()),
                None => {}
            }
            match self.receive(stream, INCOMING_SIZE) {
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

    /// Reads plaintext, as `Read::read` does. A bad record is reported only after all plaintext before it.
    pub fn read(&mut self, stream: &mut RawStream, buffer: &mut [u8]) -> io::Result<usize> {
        if !self.plaintext.is_empty() {
            return (&*self.plaintext).read(buffer).inspect(|&count| self.plaintext.consume(count));
        }
        for _ in 0..MAX_EMPTY_READS {
            let why = match &self.end {
                None => {
                    self.receive(stream, buffer.len().max(MIN_READ))?;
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

    /// How much plaintext is decrypted and not read yet.
    pub fn unread(&self) -> usize {
        self.plaintext.len()
    }

    pub fn has_output(&self) -> bool {
        !self.outgoing.is_empty()
    }

    /// How much plaintext `write` has taken and the stream has not.
    pub fn buffered(&self) -> usize {
        self.buffered
    }

    /// Sends the records of the previous call, and then encrypts some of `bytes` for the next call to send.
    /// Returns how many it took.
    pub fn write(&mut self, stream: &mut RawStream, bytes: &[u8]) -> io::Result<usize> {
        self.transmit(stream)?;
        let text = &bytes[..bytes.len().min(MAX_WRITE)];
        self.process(&mut [], ToEncrypt::Plaintext(text));
        if !text.is_empty() && matches!(self.end, Some(TlsEnd::Failed(_))) {
            // The next read reports the cause.
            return Err(ErrorKind::BrokenPipe.into());
        }
        self.buffered = text.len();
        Ok(text.len())
    }

    /// Sends close_notify, once.
    pub fn close(&mut self, stream: &mut RawStream) {
        if !std::mem::replace(&mut self.close_notify_sent, true) {
            self.process(&mut [], ToEncrypt::CloseNotify);
            _ = self.transmit(stream);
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

/// Appends a handshake message to `outgoing`. The first call of `encode` only finds its size.
fn encode<Data>(mut message: EncodeTlsData<Data>, outgoing: &mut Vec<u8>) {
    if let Err(EncodeError::InsufficientSize(size)) = message.encode(&mut []) {
        _ = append(outgoing, size.required_size, |room| message.encode(room));
    }
}
