//! The table of flags. Most are another way to write a `set`, and take their help from that setting.

use crate::settings::Settings;
use crate::shell::lookup::NameRank;
use crate::shell::setting_table::{self, SettingKind, SettingSpec};
use crate::shell::value_syntax::ValueSyntax;
use clap::builder::OsStringValueParser;
use clap::{Arg, ArgAction};

/// One row of the table: a flag, and the settings that it changes.
pub struct Flag {
    pub long: &'static str,
    pub short: Option<char>,
    /// The setting that takes the flag's value, or that the flag turns on.
    pub setting: Option<&'static str>,
    /// Other settings that the flag changes, with their values.
    pub implied: &'static [(&'static str, &'static str)],
    value: Option<&'static str>,
    help: &'static str,
    rank: NameRank,
}

/// A flag with the name, value and help of its setting.
const fn setting(long: &'static str) -> Flag {
    Flag { setting: Some(long), ..own(long, "") }
}

/// A flag with help of its own. If `help` is empty, that of its setting is used.
const fn own(long: &'static str, help: &'static str) -> Flag {
    Flag { long, short: None, setting: None, implied: &[], value: None, help, rank: NameRank::Release1 }
}

impl Flag {
    const fn short(self, short: char) -> Self {
        Self { short: Some(short), ..self }
    }

    const fn sets(self, setting: &'static str) -> Self {
        Self { setting: Some(setting), ..self }
    }

    const fn implies(self, implied: &'static [(&'static str, &'static str)]) -> Self {
        Self { implied, ..self }
    }

    /// Marks a long name that the classic client has.
    const fn classic(self) -> Self {
        Self { rank: NameRank::Classic, ..self }
    }

    const fn release2(self) -> Self {
        Self { rank: NameRank::Release2, ..self }
    }

    const fn release3(self) -> Self {
        Self { rank: NameRank::Release3, ..self }
    }

    const fn takes(self, value: &'static str) -> Self {
        Self { value: Some(value), ..self }
    }
}

/// The flags that `-h` lists.
#[rustfmt::skip]
pub static EVERYDAY: &[Flag] = &[
    setting("user").short('l').implies(&[("autologin", "on")]).classic(),
    own("escape", "Open the prompt with KEY, such as ^X, not Ctrl-]").short('e').sets("escape").classic(),
    setting("quiet").short('q'),
    own("check", "Connect, report and close; exit 0 if the port is open"),
    setting("timeout"),
    setting("tls"),
    setting("starttls").release2(),
    setting("jump").short('J').release2(),
    setting("log"),
    setting("encoding"),
    own("exec", "Log in, run COMMAND and print its output; may be repeated").takes("COMMAND").release2(),
    own("script", "Run the commands in FILE once connected; - is standard input").takes("FILE"),
];

/// Every flag, grouped by task, with what most people need first.
#[rustfmt::skip]
pub static GROUPS: &[(&str, &[Flag])] = &[
    ("Everyday", EVERYDAY),
    ("Connecting", &[
        own("ipv4", "Use only IPv4").short('4').implies(&[("family", "ipv4")]).classic(),
        own("ipv6", "Use only IPv6").short('6').implies(&[("family", "ipv6")]).classic(),
        setting("bind").short('b').classic(),
        setting("tos").short('S'),
        own("unix", "HOST is the path of a Unix socket").short('u'),
        setting("connect-timeout"),
        setting("keepalive"),
        setting("reconnect"),
        setting("proxy").release2(),
        setting("proxy-command").release2(),
    ]),
    ("TLS", &[
        setting("tls-ca").implies(&[("tls", "on")]),
        setting("tls-insecure").implies(&[("tls", "on")]),
        setting("tls-cert").implies(&[("tls", "on")]).release2(),
        setting("tls-key").implies(&[("tls", "on")]).release2(),
        setting("tls-name").implies(&[("tls", "on")]).release2(),
    ]),
    ("Commands on a device (--exec)", &[
        setting("output").release2(),
        setting("password-command").release2(),
        setting("prompt").release2(),
        setting("reject").release2(),
        setting("require").release3(),
        setting("omit").release3(),
        setting("username-prompt").release3(),
        setting("password-prompt").release3(),
        setting("pager-prompt").release3(),
        setting("enable-command").release3(),
    ]),
    ("Scripting", &[
        own("run", "Run COMMAND once connected; may be repeated").takes("COMMAND"),
        setting("expect-timeout"),
        setting("linger"),
        setting("rerun").implies(&[("reconnect", "on")]).release2(),
    ]),
    ("Consoles and legacy hosts", &[
        setting("backspace"),
        setting("newline"),
        setting("mode"),
        setting("local-echo"),
        setting("raw"),
        setting("line-delay"),
        setting("char-delay"),
        setting("serial"),
        setting("timestamps").release2(),
        setting("hex").release2(),
        setting("history").release2(),
        setting("download-folder").release2(),
    ]),
    ("Logs and traces", &[
        setting("log-format"),
        own("trace", "Write traces, such as 'toggle options', to FILE").short('n').sets("tracefile").classic(),
        setting("debug").short('d').classic(),
    ]),
    ("Classic flags", &[
        setting("binary").short('8').classic(),
        own("binary-output", "").short('L').sets("outbinary").classic(),
        own("login", "").short('a').sets("autologin").classic(),
        own("no-login", "Do not offer a login name")
            .short('K').implies(&[("autologin", "off"), ("user", "off")]).classic(),
        own("no-rc", "").short('c').sets("skiprc").classic(),
        own("no-escape", "Have no escape key").short('E').implies(&[("escape", "off"), ("rlogin", "off")]).classic(),
        own("rlogin", "Use rlogin's escapes: ~. closes, ~^Z suspends, ~^] opens the prompt")
            .short('r').implies(&[("rlogin", "~")]).classic(),
        own("source", "The same as --bind").short('s').sets("bind"),
        own("numeric", "Look up no name for an address (this client never does)").short('N'),
        own("encrypt", "Not supported (Kerberos); refuses to connect").short('x').classic(),
        own("realm", "Not supported (Kerberos); ignored with a warning").short('k').takes("REALM").classic(),
        own("disable-auth", "Not supported (Kerberos); ignored with a warning").short('X').takes("TYPE").classic(),
    ]),
    ("Help", &[
        own("help", "Print every option").classic(),
        own("usage", "Print a short usage message").classic(),
        own("version", "Print the version").short('V').classic(),
        own("man", "Print the manual page"),
        own("completions", "Print completions for a shell").takes("bash|zsh|fish"),
    ]),
];

pub fn all() -> impl Iterator<Item = &'static Flag> {
    GROUPS.iter().flat_map(|group| group.1)
}

impl Flag {
    pub fn setting(&self) -> Option<&'static SettingSpec> {
        self.setting.map(setting_table::named)
    }

    /// The name of the flag's value in usage lines, or `None` if it takes no value.
    pub fn value_name(&self) -> Option<&'static str> {
        self.value.or_else(|| match self.setting()?.kind {
            SettingKind::Key => Some("KEY"),
            SettingKind::Value(form) => Some(form),
            SettingKind::Switch(_) => None,
        })
    }

    pub fn help(&self) -> &'static str {
        match self.setting() {
            Some(setting) if self.help.is_empty() => setting.help,
            _ => self.help,
        }
    }

    /// Whether the value may be left out. It must then follow `=`, so that the host is never taken for it.
    pub fn has_optional_value(&self) -> bool {
        self.setting().is_some_and(|setting| setting.syntax == ValueSyntax::Optional)
    }

    /// The values to offer for completion.
    pub fn choices(&self) -> Vec<&'static str> {
        match (self.value_name(), self.setting()) {
            (Some(name), _) if name.contains('|') => name.split('|').collect(),
            (_, Some(setting)) => (setting.field.choices)(&Settings::default()).to_vec(),
            _ => Vec::new(),
        }
    }

    /// The flag for clap. It accepts any value, which its setting checks later.
    pub fn arg(&self) -> Arg {
        let arg = Arg::new(self.long).long(self.long).short(self.short).help(self.help());
        let arg = arg.aliases(self.contested_abbreviations());
        let arg = if self.long == "help" { arg.short_alias('?') } else { arg };
        let Some(name) = self.value_name() else { return arg.action(ArgAction::SetTrue) };
        let arg = (arg.action(ArgAction::Append).value_name(name).value_parser(OsStringValueParser::new()))
            .allow_hyphen_values(name == "KEY")
            .allow_negative_numbers(true);
        if self.has_optional_value() {
            arg.num_args(0..=1).require_equals(true).default_missing_value("on")
        } else {
            arg
        }
    }

    /// The prefixes that abbreviated this flag until a newer flag came to share them. They become its aliases.
    fn contested_abbreviations(&self) -> impl Iterator<Item = &'static str> {
        let (long, mut ambiguous, mut contested) = (self.long, 0, 0);
        for other in all().filter(|other| other.long != long) {
            let shared = long.bytes().zip(other.long.bytes()).take_while(|(a, b)| a == b).count();
            let longest = if other.rank > self.rank { &mut contested } else { &mut ambiguous };
            *longest = shared.max(*longest);
        }
        let prefixes = (ambiguous + 1..=contested).map(move |length| &long[..length]);
        prefixes.filter(|prefix| all().all(|flag| flag.long != *prefix))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_abbreviation_keeps_the_meaning_that_it_had_before_later_flags_came() {
        let mut command = crate::cli::command();
        for rank in [NameRank::Classic, NameRank::Release1, NameRank::Release2, NameRank::Release3] {
            let known = || all().filter(|flag| flag.rank <= rank);
            for (flag, length) in
                known().flat_map(|flag| (1..flag.long.len()).map(move |length| (flag, length)))
            {
                let prefix = &flag.long[..length];
                let is_unique = known().filter(|other| other.long.starts_with(prefix)).count() == 1;
                if is_unique && all().all(|other| other.long != prefix) {
                    let value = if flag.value_name().is_some() { "=x" } else { "" };
                    let matches = command.try_get_matches_from_mut([format!("--{prefix}{value}")]).unwrap();
                    assert_eq!(matches.value_source(flag.long), Some(clap::parser::ValueSource::CommandLine));
                }
            }
        }
    }
}
