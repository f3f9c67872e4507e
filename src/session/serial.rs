//! Drives the server's serial port (RFC 2217): what we asked for, and what it confirmed.

use super::Session;
use crate::protocol::comport::{self, Line, Port, Setting};
use crate::protocol::{Opt, Side};
use std::time::{Duration, Instant};

/// How long input waits for the server to take up the option, so that none goes out at the wrong speed.
const PATIENCE: Duration = Duration::from_secs(2);

#[derive(Default)]
pub struct Serial {
    wanted: Option<Port>,
    confirmed: Port,
    answer_due: Option<Instant>,
    break_ends: Option<Instant>,
}

impl Serial {
    pub fn is_wanted(&self) -> bool {
        self.wanted.is_some()
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.answer_due.into_iter().chain(self.break_ends).min()
    }
}

impl Session {
    /// Asks for these settings, offering the option first if need be.
    pub fn change_port(&mut self, settings: impl IntoIterator<Item = Setting>) {
        let agreed = self.is_on(Side::Local, Opt::COM_PORT);
        for setting in settings {
            self.serial.wanted.get_or_insert_default().set(setting);
            self.send_some(agreed.then(|| setting.message()));
        }
        if !agreed && !self.options.is_pending(Side::Local, Opt::COM_PORT) {
            self.serial.answer_due = Some(self.now + PATIENCE);
            self.sender.pacer.held = true;
            self.request(Side::Local, Opt::COM_PORT, true);
        }
    }

    pub fn send_break(&mut self, length: Duration) {
        self.change_port([Setting::Line(Line::Break, true)]);
        self.serial.break_ends = Some(self.now + length);
    }

    /// A break has begun and must still be ended.
    pub fn is_breaking(&self) -> bool {
        self.serial.break_ends.is_some()
    }

    pub(super) fn send_port_settings(&mut self) {
        for setting in self.serial.wanted.unwrap_or_default().settings() {
            self.send(setting.message());
        }
        self.release_port();
    }

    pub(super) fn release_port(&mut self) {
        self.serial.answer_due = None;
        self.sender.pacer.held = false;
        self.sender.release(self.now);
    }

    pub(super) fn port_unavailable(&mut self, what_it_did: &str) {
        if self.serial.answer_due.is_some() {
            self.warn(format!(
                "the server {what_it_did} serial port control (RFC 2217); the port is as it was"
            ));
            self.release_port();
        }
    }

    pub(super) fn receive_port_report(&mut self, body: &[u8]) {
        if let Some(setting) = Setting::decode(body) {
            self.serial.confirmed.set(setting);
        }
        match comport::suspension(body) {
            Some(true) => self.sender.pacer.held = true,
            Some(false) => self.release_port(),
            None => {}
        }
    }

    pub(super) fn serial_timeout(&mut self) {
        if self.serial.answer_due.is_some_and(|due| due <= self.now) {
            self.port_unavailable("did not answer our offer of");
        }
        if self.serial.break_ends.take_if(|end| *end <= self.now).is_some() {
            let off = Setting::Line(Line::Break, false);
            self.serial.wanted.get_or_insert_default().set(off);
            self.send_some(self.is_on(Side::Local, Opt::COM_PORT).then(|| off.message()));
        }
    }

    pub(super) fn describe_port(&self) -> Option<String> {
        self.serial.wanted.map(|_| match self.serial.confirmed {
            port if port == Port::default() => "Serial port: the server has confirmed nothing".into(),
            port => format!("Serial port: {port}"),
        })
    }
}
