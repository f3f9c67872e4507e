//! The command line as clap knows it, and the texts of `-h` and `--help`.

use super::flags::{EVERYDAY, GROUPS};
use clap::builder::OsStringValueParser;
use clap::{Arg, ArgAction};

/// The id of `-h`. That flag has no long name, so it is not in the table of flags.
pub const SHORT_HELP: &str = "short-help";

const USAGE: &str = "telnet [OPTIONS] [HOST [PORT]]";
const ABOUT: &str = "Talk to a Telnet server, a console or any TCP service";

const EXAMPLES: &str = "\
Examples:
  telnet router.example                       Log in
  telnet --check db.example 5432              Test a port
  telnet --starttls smtp mail.example         Talk to a mail server over TLS
  echo PING | telnet -q localhost 6379        Print only the answer
  telnet -l admin --exec 'show version' sw1   Run a command on a device

Ctrl-] opens the telnet> prompt, where 'quit' exits and '?' lists the commands.";

const FULL_HELP_NOTES: &str = "\
If that key is hard to type, choose another with -e, or with 'set escape ^X' in ~/.telnetrc.

Environment:
  TELNET_PASSWORD          The password for --exec and 'login'
  TELNET_ENABLE_PASSWORD   The password for a device's 'enable'

The names given to --log, --output and --history may contain {host}, {port}, {date} and {time}.
'telnet --man' prints the manual page, which also covers the commands and ~/.telnetrc.";

/// The program without any arguments.
fn bare_command() -> clap::Command {
    clap::Command::new("telnet")
        .about(ABOUT)
        .override_usage(USAGE)
        .disable_help_flag(true)
        .disable_version_flag(true)
}

/// The parser for the whole command line.
pub fn command() -> clap::Command {
    let operand = |name, help| Arg::new(name).help(help).value_parser(OsStringValueParser::new());
    let flags =
        GROUPS.iter().flat_map(|(title, flags)| flags.iter().map(|flag| flag.arg().help_heading(*title)));
    let short_help = Arg::new(SHORT_HELP).short('h').action(ArgAction::SetTrue);
    bare_command()
        .version(env!("CARGO_PKG_VERSION"))
        .arg(operand(
            "HOST",
            "A name, an address, [USER@]HOST:PORT or a telnet:// URL; without it, the prompt opens",
        ))
        .arg(operand(
            "PORT",
            "A number or a service name (23 by default); -PORT also starts Telnet negotiation",
        ))
        .args(flags)
        .arg(short_help.help("Print only the everyday options").help_heading("Help"))
        .no_binary_name(true)
        .infer_long_args(true)
        .args_override_self(true)
}

/// The text of `--help`.
pub fn full() -> String {
    command()
        .after_help(format!("{EXAMPLES}\n{FULL_HELP_NOTES}"))
        .max_term_width(110)
        .render_help()
        .to_string()
}

/// The text of `-h`, which fits 40 lines of 80 columns.
pub fn short() -> String {
    let notes = format!(
        "{EXAMPLES}\n--exec takes the password from TELNET_PASSWORD, or asks for it.\n'telnet --help' lists every option."
    );
    let flags = EVERYDAY.iter().map(|flag| flag.arg());
    bare_command().args(flags).after_help(notes).term_width(80).render_help().to_string()
}
