//! The table of flags. Most are another way to write a `set`, and take their help from that variable.

use crate::shell::variables::{self, Kind, Variable};
use clap::builder::{OsStringValueParser, PossibleValue, TypedValueParser};
use clap::{Arg, ArgAction, ValueHint};
use std::ffi::{OsStr, OsString};

pub struct Flag {
    pub long: &'static str,
    short: Option<char>,
    /// The variable that takes the flag's value, or that the flag turns on.
    pub variable: Option<&'static str>,
    /// Other variables that it sets.
    pub also: &'static [(&'static str, &'static str)],
    value: Option<&'static str>,
    help: &'static str,
}

/// A flag with the name, value and help of its variable.
const fn setting(long: &'static str) -> Flag {
    Flag { variable: Some(long), ..own(long, "") }
}

const fn own(long: &'static str, help: &'static str) -> Flag {
    Flag { long, short: None, variable: None, also: &[], value: None, help }
}

impl Flag {
    const fn short(self, short: char) -> Self {
        Self { short: Some(short), ..self }
    }

    const fn sets(self, variable: &'static str) -> Self {
        Self { variable: Some(variable), ..self }
    }

    const fn also(self, also: &'static [(&'static str, &'static str)]) -> Self {
        Self { also, ..self }
    }

    const fn takes(self, value: &'static str) -> Self {
        Self { value: Some(value), ..self }
    }
}

/// Grouped by task, with what most people need first.
#[rustfmt::skip]
pub static GROUPS: &[(&str, &[Flag])] = &[
    ("Everyday", &[
        own("escape", "Open the prompt with KEY, such as ^X, instead of Ctrl-]").short('e').sets("escape"),
        setting("user").short('l').also(&[("autologin", "on")]),
        setting("tls"),
        own("check", "Connect, report and close; exit 0 if the port is open"),
        setting("quiet").short('q'),
        setting("log"),
    ]),
    ("Connecting", &[
        own("ipv4", "Use only IPv4").short('4').also(&[("family", "ipv4")]),
        own("ipv6", "Use only IPv6").short('6').also(&[("family", "ipv6")]),
        setting("bind").short('b'),
        setting("tos").short('S'),
        own("unix", "HOST is the path of a Unix socket").short('u'),
        setting("connect-timeout"),
        setting("keepalive"),
        setting("reconnect"),
        setting("tls-ca").also(&[("tls", "on")]),
        setting("tls-insecure").also(&[("tls", "on")]),
    ]),
    ("Scripting", &[
        own("script", "Run the commands in FILE once connected").takes("FILE"),
        own("run", "Run COMMAND once connected; may be repeated").takes("COMMAND"),
        setting("timeout"),
        setting("expect-timeout"),
        setting("linger"),
    ]),
    ("Consoles and legacy hosts", &[
        setting("backspace"),
        setting("newline"),
        setting("mode"),
        setting("local-echo"),
        setting("raw"),
        setting("line-delay"),
        setting("char-delay"),
        setting("encoding"),
        setting("serial"),
    ]),
    ("Logs and traces", &[
        setting("log-format"),
        own("trace", "Write traces, such as 'toggle options', to FILE").short('n').sets("tracefile"),
        setting("debug").short('d'),
    ]),
    ("Classic flags", &[
        setting("binary").short('8'),
        own("binary-output", "").short('L').sets("outbinary"),
        own("login", "").short('a').sets("autologin"),
        own("no-login", "Do not offer a login name").short('K').also(&[("autologin", "off"), ("user", "off")]),
        own("no-rc", "").short('c').sets("skiprc"),
        own("no-escape", "Have no escape key").short('E').also(&[("escape", "off"), ("rlogin", "off")]),
        own("rlogin", "Use rlogin's escapes: ~. closes, ~^Z suspends, ~^] opens the prompt").short('r').also(&[("rlogin", "~")]),
        own("source", "The same as --bind").short('s').sets("bind"),
        own("numeric", "Look up no name for an address (this client never does)").short('N'),
        own("encrypt", "Not supported (Kerberos); refuses to connect").short('x'),
        own("realm", "Not supported (Kerberos); ignored with a warning").short('k').takes("REALM"),
        own("disable-auth", "Not supported (Kerberos); ignored with a warning").short('X').takes("TYPE"),
    ]),
    ("Help", &[
        own("help", "Print this help").short('h'),
        own("usage", "Print a short usage message"),
        own("version", "Print the version").short('V'),
        own("man", "Print the manual page"),
        own("completions", "Print completions for a shell").takes("bash|zsh|fish"),
    ]),
];

pub fn all() -> impl Iterator<Item = &'static Flag> {
    GROUPS.iter().flat_map(|group| group.1)
}

impl Flag {
    pub fn variable(&self) -> Option<&'static Variable> {
        self.variable.map(variables::named)
    }

    pub fn value_name(&self) -> Option<&'static str> {
        self.value.or_else(|| match self.variable()?.kind {
            Kind::Key => Some("KEY"),
            Kind::Value(form) => Some(form),
            Kind::Switch(_) => None,
        })
    }

    pub fn arg(&self) -> Arg {
        let help =
            self.variable().filter(|_| self.help.is_empty()).map_or(self.help, |variable| variable.help);
        let arg = Arg::new(self.long).long(self.long).short(self.short).help(help);
        // Abbreviations that the classic client accepts, and that our longer list would make ambiguous.
        let arg = match self.long {
            "help" => arg.short_alias('?'),
            "trace" => arg.alias("t"),
            "login" => arg.aliases(["l", "lo"]),
            "encrypt" => arg.aliases(["en", "enc"]),
            "realm" => arg.alias("re"),
            _ => arg,
        };
        match self.value_name() {
            None => arg.action(ArgAction::SetTrue),
            Some(name) => (arg.action(ArgAction::Append).value_name(name).value_parser(Offering(name)))
                .allow_hyphen_values(name == "KEY")
                .allow_negative_numbers(true)
                .hide_possible_values(true)
                .value_hint(if name == "FILE" { ValueHint::FilePath } else { ValueHint::Other }),
        }
    }
}

/// Takes any value, since its variable checks it, but offers the choices in `a|b|c` for completion.
#[derive(Clone)]
struct Offering(&'static str);

impl TypedValueParser for Offering {
    type Value = OsString;

    fn parse_ref(
        &self,
        command: &clap::Command,
        arg: Option<&Arg>,
        value: &OsStr,
    ) -> Result<OsString, clap::Error> {
        OsStringValueParser::new().parse_ref(command, arg, value)
    }

    fn possible_values(&self) -> Option<Box<dyn Iterator<Item = PossibleValue> + '_>> {
        self.0.contains('|').then(|| Box::new(self.0.split('|').map(PossibleValue::new)) as _)
    }
}
