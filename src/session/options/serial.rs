//! The server's serial port (RFC 2217): what we asked for, and what it confirmed.

use crate::protocol::TelnetMessage;
use crate::protocol::comport::{self, PortConfig, PortSetting};

/// The settings of the server's serial port, as requested and as confirmed.
#[derive(Default)]
pub struct SerialPortState {
    /// The settings to send whenever COM-PORT comes into force.
    wanted: Option<PortConfig>,
    confirmed: PortConfig,
    /// The server has sent SUSPEND, and nothing may be sent until RESUME.
    pub suspended: bool,
}

impl SerialPortState {
    pub fn want(&mut self, setting: PortSetting) {
        self.wanted.get_or_insert_default().set(setting);
    }

    pub fn wanted_settings(&self) -> impl Iterator<Item = TelnetMessage> + use<> {
        self.wanted.unwrap_or_default().settings().map(PortSetting::message)
    }

    /// Takes the server's subnegotiation; returns the reply.
    pub fn receive(&mut self, body: &[u8]) -> Option<TelnetMessage> {
        if let Some(setting) = PortSetting::decode(body) {
            self.confirmed.set(setting);
        }
        if let Some(suspended) = comport::asks_to_suspend(body) {
            log::debug!("the server asks us to {} sending", if suspended { "suspend" } else { "resume" });
            self.suspended = suspended;
        }
        comport::answer_signature(body, concat!("telnet-cli ", env!("CARGO_PKG_VERSION")))
    }

    pub fn describe(&self) -> Option<String> {
        self.wanted.map(|_| match self.confirmed {
            port if port == PortConfig::default() => "Serial port: the server has confirmed nothing".into(),
            port => format!("Serial port: {port}"),
        })
    }
}
