//! COM-PORT-OPTION (RFC 2217): the settings of a serial port at the server.

use super::{Opt, TelnetMessage};
use std::fmt;

const SIGNATURE: u8 = 0;
const BAUDRATE: u8 = 1;
const DATASIZE: u8 = 2;
const PARITY: u8 = 3;
const STOPSIZE: u8 = 4;
const CONTROL: u8 = 5;
const SUSPEND: u8 = 8;
const RESUME: u8 = 9;
/// The server's codes are the client's plus this.
const FROM_SERVER: u8 = 100;

// The values of each setting, in the order of their codes from 1.
const PARITIES: [&str; 5] = ["N", "O", "E", "M", "S"];
const STOP_BITS: [&str; 3] = ["1", "2", "1.5"];
pub const FLOW_NAMES: [&str; 3] = ["none", "xonxoff", "rtscts"];

/// A signal of the port that is on or off. Its value is the SET-CONTROL code for on; off is the next code.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SerialSignal {
    Break = 5,
    Dtr = 8,
    Rts = 11,
}

/// One setting of the port, as we ask for it or as the server confirms it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum PortSetting {
    Speed(u32),
    DataBits(u8),
    Parity(u8),
    StopBits(u8),
    Flow(u8),
    SerialSignal(SerialSignal, bool),
}

fn code_of(names: &[&str], name: &str) -> Option<u8> {
    (1..).zip(names).find_map(|(code, known)| known.eq_ignore_ascii_case(name).then_some(code))
}

fn name_of(names: &[&'static str], code: u8) -> &'static str {
    names.get(usize::from(code).wrapping_sub(1)).copied().unwrap_or("?")
}

impl PortSetting {
    /// Reads a speed in bit/s.
    pub fn speed(text: &str) -> Option<Self> {
        text.parse().ok().filter(|&speed| speed > 0).map(Self::Speed)
    }

    /// Reads data bits, parity and stop bits from the usual shorthand, such as `8N1`.
    pub fn framing(text: &str) -> Option<[Self; 3]> {
        Some([
            Self::DataBits(text.get(..1)?.parse().ok().filter(|bits| (5..=8).contains(bits))?),
            Self::Parity(code_of(&PARITIES, text.get(1..2)?)?),
            Self::StopBits(code_of(&STOP_BITS, text.get(2..)?)?),
        ])
    }

    /// Reads one of [`FLOW_NAMES`].
    pub fn flow(text: &str) -> Option<Self> {
        code_of(&FLOW_NAMES, text).map(Self::Flow)
    }

    /// The subnegotiation that asks the server for this setting.
    pub fn message(self) -> TelnetMessage {
        let body = match self {
            Self::Speed(speed) => [&[BAUDRATE][..], &speed.to_be_bytes()].concat(),
            Self::DataBits(bits) => vec![DATASIZE, bits],
            Self::Parity(code) => vec![PARITY, code],
            Self::StopBits(code) => vec![STOPSIZE, code],
            Self::Flow(code) => vec![CONTROL, code],
            Self::SerialSignal(line, on) => vec![CONTROL, line as u8 + u8::from(!on)],
        };
        TelnetMessage::Sub(Opt::COM_PORT, body)
    }

    /// The setting in a subnegotiation from either end.
    pub fn decode(body: &[u8]) -> Option<Self> {
        let (code, value) = body.split_first()?;
        Some(match (code % FROM_SERVER, value) {
            (BAUDRATE, _) => Self::Speed(u32::from_be_bytes(value.try_into().ok()?)),
            (DATASIZE, &[bits]) => Self::DataBits(bits),
            (PARITY, &[code]) => Self::Parity(code),
            (STOPSIZE, &[code]) => Self::StopBits(code),
            (CONTROL, &[code @ 1..=3]) => Self::Flow(code),
            (CONTROL, &[code]) => {
                let mut lines = [SerialSignal::Break, SerialSignal::Dtr, SerialSignal::Rts].into_iter();
                let line = lines.find(|&line| code.wrapping_sub(line as u8) < 2)?;
                Self::SerialSignal(line, code == line as u8)
            }
            _ => return None,
        })
    }

    /// The setting's place in a [`PortConfig`]. Settings with the same place replace each other.
    fn slot(self) -> usize {
        match self {
            Self::Speed(_) => 0,
            Self::DataBits(_) => 1,
            Self::Parity(_) => 2,
            Self::StopBits(_) => 3,
            Self::Flow(_) => 4,
            Self::SerialSignal(SerialSignal::Dtr, _) => 5,
            Self::SerialSignal(SerialSignal::Rts, _) => 6,
            Self::SerialSignal(SerialSignal::Break, _) => 7,
        }
    }
}

impl fmt::Display for PortSetting {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Self::Speed(speed) => write!(f, "{speed}"),
            Self::DataBits(bits) => write!(f, "{bits}"),
            Self::Parity(code) => f.write_str(name_of(&PARITIES, code)),
            Self::StopBits(code) => f.write_str(name_of(&STOP_BITS, code)),
            Self::Flow(code) => f.write_str(name_of(&FLOW_NAMES, code)),
            Self::SerialSignal(line, on) => {
                write!(f, "{} {}", format!("{line:?}").to_uppercase(), if on { "on" } else { "off" })
            }
        }
    }
}

/// At most one value for each setting of a port.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct PortConfig([Option<PortSetting>; 8]);

impl PortConfig {
    /// Replaces the earlier value of the same setting.
    pub fn set(&mut self, setting: PortSetting) {
        self.0[setting.slot()] = Some(setting);
    }

    pub fn settings(self) -> impl Iterator<Item = PortSetting> {
        self.0.into_iter().flatten()
    }
}

impl fmt::Display for PortConfig {
    /// In the form that `--serial` takes: `115200,8N1,rtscts`.
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        for (place, setting) in self.settings().enumerate() {
            let joined = place == 0 || matches!(setting, PortSetting::Parity(_) | PortSetting::StopBits(_));
            write!(f, "{}{setting}", if joined { "" } else { "," })?;
        }
        Ok(())
    }
}

/// Our SIGNATURE, if `body` asks for it, which a SIGNATURE without text does.
pub fn answer_signature(body: &[u8], ours: &str) -> Option<TelnetMessage> {
    let asks = matches!(body, [code] if code % FROM_SERVER == SIGNATURE);
    asks.then(|| TelnetMessage::Sub(Opt::COM_PORT, [&[SIGNATURE], ours.as_bytes()].concat()))
}

/// Whether `body` asks us to stop sending (true) or to go on (false), if it is about that at all.
pub fn asks_to_suspend(body: &[u8]) -> Option<bool> {
    match body.first()? % FROM_SERVER {
        SUSPEND => Some(true),
        RESUME => Some(false),
        _ => None,
    }
}
