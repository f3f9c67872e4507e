//! How each type of setting is read from text and shown as text. `off` clears any of them.

use super::words::regex_source;
use crate::protocol::comport::{PortConfig, PortSetting};
use crate::protocol::nvt::Newline;
use crate::settings::{
    AddressFamily, AutoSwitch, BackspaceCode, ForcedMode, LogFormat, Millis, Seconds, TypeOfService,
};
use crate::settings::{BoundKey, Expression, JumpHosts, Proxy, StarttlsProtocol, Timestamps};
use crate::text::codec::Encoding;
use crate::text::{DEL, ctrl, key_name, printable};
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::time::Duration;

/// The longest time that can be set: about thirty years, so that adding it to a clock cannot overflow.
const MAX_SECONDS: f64 = 1e9;

/// A type that can be the value of a setting or the argument of a command.
pub trait SettingValue: Sized {
    /// Words to offer for completion.
    const CHOICES: &[&str] = &[];

    /// The error says what was expected.
    fn parse(text: &[u8]) -> Result<Self, &'static str>;
    fn show(&self) -> String;
}

pub fn is_off(text: &[u8]) -> bool {
    text.eq_ignore_ascii_case(b"off")
}

fn as_str(text: &[u8]) -> &str {
    str::from_utf8(text).unwrap_or_default()
}

impl<T: SettingValue> SettingValue for Option<T> {
    const CHOICES: &[&str] = T::CHOICES;

    fn parse(text: &[u8]) -> Result<Self, &'static str> {
        if is_off(text) { Ok(None) } else { T::parse(text).map(Some) }
    }

    fn show(&self) -> String {
        self.as_ref().map_or("off".into(), T::show)
    }
}

impl SettingValue for bool {
    const CHOICES: &[&str] = &["on", "off"];

    fn parse(text: &[u8]) -> Result<Self, &'static str> {
        match &text.to_ascii_lowercase()[..] {
            b"on" | b"o" | b"yes" | b"true" => Ok(true),
            b"off" | b"of" | b"no" | b"false" => Ok(false),
            _ => Err("on or off"),
        }
    }

    fn show(&self) -> String {
        if *self { "on" } else { "off" }.into()
    }
}

impl SettingValue for AutoSwitch {
    const CHOICES: &[&str] = &["on", "off", "auto"];

    fn parse(text: &[u8]) -> Result<Self, &'static str> {
        if text == b"auto" {
            Ok(Self(None))
        } else {
            Ok(Self(Some(bool::parse(text).or(Err("on, off or auto"))?)))
        }
    }

    fn show(&self) -> String {
        self.0.map_or("auto".into(), |on| on.show())
    }
}

/// A key, written as one character or as `^X`.
impl SettingValue for u8 {
    fn parse(text: &[u8]) -> Result<Self, &'static str> {
        match *text {
            [key] => Ok(key),
            [b'^', b'?'] => Ok(DEL),
            [b'^', letter] if letter.is_ascii() => Ok(ctrl(letter)),
            _ => Err("one character, ^X for a control character, or off"),
        }
    }

    fn show(&self) -> String {
        key_name(Some(*self))
    }
}

impl SettingValue for BoundKey {
    const CHOICES: &[&str] = &["F1", "F2", "F3", "F4", "F5", "F6", "F7", "F8", "F9", "F10", "F11", "F12"];

    fn parse(text: &[u8]) -> Result<Self, &'static str> {
        match (1..).zip(Self::CHOICES).find(|(_, name)| text.eq_ignore_ascii_case(name.as_bytes())) {
            Some((number, _)) => Ok(Self::Function(number)),
            None => u8::parse(text)
                .map(Self::Byte)
                .or(Err("one ASCII character, ^X for a control character, or F1 to F12")),
        }
    }

    fn show(&self) -> String {
        self.to_string()
    }
}

impl SettingValue for OsString {
    fn parse(text: &[u8]) -> Result<Self, &'static str> {
        if text.is_empty() || text.contains(&0) { Err("a name") } else { Ok(OsStr::from_bytes(text).into()) }
    }

    fn show(&self) -> String {
        printable(self.as_bytes())
    }
}

/// Parses a time that is given in units of which `per_second` make a second.
fn duration(text: &[u8], per_second: f64) -> Option<Duration> {
    let seconds = as_str(text).parse::<f64>().ok()? / per_second;
    (0.0..=MAX_SECONDS).contains(&seconds).then(|| Duration::from_secs_f64(seconds.abs()))
}

impl SettingValue for Seconds {
    fn parse(text: &[u8]) -> Result<Self, &'static str> {
        duration(text, 1.0).map(Self).ok_or("a number of seconds, such as 2 or 0.5")
    }

    fn show(&self) -> String {
        self.0.as_secs_f64().to_string()
    }
}

impl SettingValue for Millis {
    fn parse(text: &[u8]) -> Result<Self, &'static str> {
        duration(if is_off(text) { b"0" } else { text }, 1000.0).map(Self).ok_or("a number of milliseconds")
    }

    fn show(&self) -> String {
        (self.0.as_micros() as f64 / 1000.0).to_string()
    }
}

/// A number in decimal, or in hexadecimal after `0x`.
pub fn number(text: &[u8]) -> Option<u16> {
    let text = as_str(text);
    text.strip_prefix("0x").map_or_else(|| text.parse(), |digits| u16::from_str_radix(digits, 16)).ok()
}

impl SettingValue for TypeOfService {
    const CHOICES: &[&str] = &["lowdelay", "throughput", "reliability"];

    fn parse(text: &[u8]) -> Result<Self, &'static str> {
        let named = Self::CHOICES.iter().position(|name| name.as_bytes() == text).map(|index| 0x10 >> index);
        let value = named.or_else(|| number(text)?.try_into().ok());
        value.map(Self).ok_or("a number up to 255, lowdelay, throughput or reliability")
    }

    fn show(&self) -> String {
        format!("{:#04x}", self.0)
    }
}

impl SettingValue for Encoding {
    const CHOICES: &[&str] =
        &["cp437", "latin1", "gbk", "big5", "shift_jis", "euc-jp", "euc-kr", "koi8-r", "utf-8"];

    fn parse(text: &[u8]) -> Result<Self, &'static str> {
        Self::find(text)
    }

    fn show(&self) -> String {
        self.name().into()
    }
}

impl SettingValue for PortConfig {
    const CHOICES: &[&str] = &["9600,8N1", "115200,8N1"];

    fn parse(text: &[u8]) -> Result<Self, &'static str> {
        const FORM: &str =
            "a speed, with framing and flow control if need be, such as 115200,8N1 or 9600,7E1,rtscts";
        let mut port = Self::default();
        let mut parts = as_str(text).split(',');
        port.set(parts.next().and_then(PortSetting::speed).ok_or(FORM)?);
        for part in parts {
            match PortSetting::framing(part) {
                Some(framing) => {
                    for setting in framing {
                        port.set(setting);
                    }
                }
                None => port.set(PortSetting::flow(part).ok_or(FORM)?),
            }
        }
        Ok(port)
    }

    fn show(&self) -> String {
        self.to_string()
    }
}

impl SettingValue for JumpHosts {
    fn parse(text: &[u8]) -> Result<Self, &'static str> {
        Self::parse(text)
    }

    fn show(&self) -> String {
        self.0.clone()
    }
}

impl SettingValue for Proxy {
    fn parse(text: &[u8]) -> Result<Self, &'static str> {
        Self::parse(text)
    }

    fn show(&self) -> String {
        self.to_string()
    }
}

impl SettingValue for Expression {
    fn parse(text: &[u8]) -> Result<Self, &'static str> {
        Self::new(&regex_source(text)).or(Err("a regular expression that does not match empty text"))
    }

    fn show(&self) -> String {
        self.to_string()
    }
}

macro_rules! choices {
    ($type:ty, $expected:literal: $($name:literal $(| $other:literal)* => $variant:ident),*) => {
        impl SettingValue for $type {
            const CHOICES: &[&str] = &[$($name),*];

            fn parse(text: &[u8]) -> Result<Self, &'static str> {
                match as_str(text).to_ascii_lowercase().as_str() {
                    $($name $(| $other)* => Ok(Self::$variant),)*
                    _ => Err($expected),
                }
            }

            fn show(&self) -> String {
                match self { $(Self::$variant => $name),* }.into()
            }
        }
    };
}

choices!(BackspaceCode, "bs or del": "bs" => Bs, "del" => Del);
choices!(Newline, "crlf, crnul, cr or lf": "crlf" => CrLf, "crnul" => CrNul, "cr" => Cr, "lf" => Lf);
choices!(ForcedMode, "character or line": "character" | "char" => Character, "line" => Line);
choices!(AddressFamily, "ipv4 or ipv6": "ipv4" => Ipv4, "ipv6" => Ipv6);
choices!(Timestamps, "clock, delta or off": "clock" | "on" => Clock, "delta" => Delta);
choices!(StarttlsProtocol, "smtp, lmtp, imap, pop3, ftp, nntp or sieve":
    "smtp" => Smtp, "lmtp" => Lmtp, "imap" => Imap, "pop3" => Pop3, "ftp" => Ftp, "nntp" => Nntp, "sieve" => Sieve);
choices!(LogFormat, "text, timestamps or raw": "text" | "off" => Text, "timestamps" => Timestamped, "raw" => Raw);
