//! Everything that a flag or a command can set. `shell::setting_table` gives the fields their names and help.

mod expression;
mod file_names;
mod highlight;
mod key_binding;
mod route;
mod rules;
mod transfer;

pub use expression::{Expression, check_regex_size};
pub use file_names::{LITERAL_MARK, expand_file_name, unknown_placeholder_warning};
pub use highlight::{HighlightRule, HighlightStyle};
pub use key_binding::{BoundKey, KeyBinding};
pub use route::{JumpHosts, Proxy, ProxyKind, StarttlsProtocol};
pub use rules::{ListedRule, add_rule, revert_rules};
pub use transfer::TransferProtocol;

use crate::protocol::comport::PortConfig;
use crate::protocol::environ::TelnetEnvironment;
use crate::protocol::linemode::slc;
use crate::protocol::nvt::Newline;
use crate::text::codec::Encoding;
use crate::text::ctrl;
use std::ffi::OsString;
use std::time::Duration;

pub const DEFAULT_ECHO_KEY: u8 = ctrl(b'E');
/// The same as in Tcl's expect.
const DEFAULT_EXPECT_TIMEOUT: Duration = Duration::from_secs(10);

/// A switch that is `None` until the user sets it. Until then the state of the connection decides.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct AutoSwitch(pub Option<bool>);

/// The byte that the Backspace key sends: ^H or ^?.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum BackspaceCode {
    Bs,
    Del,
}

/// The input mode to use whatever the server negotiates.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ForcedMode {
    Character,
    Line,
}

/// The only kind of address to connect to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum AddressFamily {
    Ipv4,
    Ipv6,
}

/// How the session log is written.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum LogFormat {
    #[default]
    Text,
    Timestamped,
    Raw,
}

/// The time that is shown at the start of each received line.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Timestamps {
    Clock,
    /// The time since the line before.
    Delta,
}

/// A time that the user gives in seconds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Seconds(pub Duration);

impl Seconds {
    /// The time as a limit or an interval, where 0 means that there is none.
    pub fn nonzero(self) -> Option<Duration> {
        Some(self.0).filter(|length| !length.is_zero())
    }
}

/// A time that the user gives in milliseconds.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Millis(pub Duration);

/// The IP type-of-service byte.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TypeOfService(pub u8);

/// Which traces are on. The names are those of the classic client's switches.
#[derive(Clone, Copy, Debug, Default)]
pub struct TraceSettings {
    pub options: bool,
    pub netdata: bool,
    pub termdata: bool,
    pub pretty: bool,
}

/// The current value of every setting.
#[derive(Clone, Debug, Default)]
pub struct Settings {
    pub escape: Option<u8>,
    pub rlogin: Option<u8>,
    pub echo_key: Option<u8>,
    /// The special characters, such as erase and interrupt.
    pub keys: slc::SlcKeys,
    pub slc_source: slc::SlcSource,
    pub autoflush: AutoSwitch,
    pub autosynch: AutoSwitch,
    pub localchars: AutoSwitch,
    pub binary_in: bool,
    pub binary_out: bool,
    pub crlf: bool,
    pub crmod: bool,
    pub autologin: bool,
    pub user: Option<OsString>,
    pub environment: TelnetEnvironment,

    pub backspace: Option<BackspaceCode>,
    pub newline: Option<Newline>,
    pub mode: Option<ForcedMode>,
    pub local_echo: bool,
    pub raw: bool,
    pub line_delay: Millis,
    pub char_delay: Millis,
    pub encoding: Option<Encoding>,
    pub serial: Option<PortConfig>,

    pub family: Option<AddressFamily>,
    pub bind: Option<OsString>,
    pub tos: Option<TypeOfService>,
    pub connect_timeout: Option<Seconds>,
    pub keepalive: Option<Seconds>,
    pub reconnect: bool,
    /// With `reconnect`, the script starts again on each new connection.
    pub rerun: bool,
    /// At most one of `jump`, `proxy_command` and `proxy` is set.
    pub jump: Option<JumpHosts>,
    pub proxy_command: Option<OsString>,
    pub proxy: Option<Proxy>,
    /// TLS from the first byte, unless `starttls` is set.
    pub tls: bool,
    pub starttls: Option<StarttlsProtocol>,
    pub tls_cert: Option<OsString>,
    pub tls_key: Option<OsString>,
    pub tls_name: Option<OsString>,
    pub tls_ca: Option<OsString>,
    pub tls_insecure: bool,

    pub quiet: bool,
    pub linger: Option<Seconds>,
    pub timeout: Option<Seconds>,
    pub expect_timeout: Option<Seconds>,
    pub skip_rc: bool,

    pub prompt: Option<Expression>,
    pub reject: Option<Expression>,
    pub username_prompt: Option<Expression>,
    pub password_prompt: Option<Expression>,
    pub pager_prompt: Option<Expression>,
    pub enable_command: Option<OsString>,
    /// The output of `exec` must have a line that matches each of these.
    pub require: Vec<Expression>,
    /// A line that matches any of these is left out of the output of `exec`.
    pub omit: Vec<Expression>,
    pub password_command: Option<OsString>,
    pub download_folder: Option<OsString>,
    pub timestamps: Option<Timestamps>,
    pub hex: bool,
    /// The oldest rule comes first.
    pub highlights: Vec<HighlightRule>,
    pub key_bindings: Vec<KeyBinding>,

    /// `output`, `history` and `log` are templates for [`expand_file_name`].
    pub output: Option<OsString>,
    pub history: Option<OsString>,
    pub log: Option<OsString>,
    pub log_format: LogFormat,
    pub debug: bool,
    pub tracing: TraceSettings,
    pub trace_file: Option<OsString>,
}

impl Settings {
    /// Whether connections go through a jump host, a proxy or a proxy command.
    pub fn has_route(&self) -> bool {
        self.jump.is_some() || self.proxy.is_some() || self.proxy_command.is_some()
    }

    /// The defaults, before the terminal's own characters are known.
    pub fn new() -> Self {
        Self {
            escape: Some(ctrl(b']')),
            echo_key: Some(DEFAULT_ECHO_KEY),
            expect_timeout: Some(Seconds(DEFAULT_EXPECT_TIMEOUT)),
            ..Self::default()
        }
    }
}
