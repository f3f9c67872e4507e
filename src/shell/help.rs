//! The text of `?`, made from the tables.

use super::commands::{self, ArgumentKind, CommandSpec};
use super::lookup::NameRank;
use super::setting_table::{SETTINGS, SettingKind, SettingSpec};

pub const ESCAPE_ADVICE: &str = "If Ctrl-] is hard to type, choose another escape key: 'set escape ^X' at the prompt or in \
                                 ~/.telnetrc, or 'telnet -e ^X'.";

const QUOTING: &str = "In double quotes, \\r \\n \\t \\e and \\xNN stand for bytes, and ${NAME} for a variable\n\
                       of the environment. Single quotes keep text as it is.";

const BLOCK: &str = "wait
    when Username:
        sendline admin
        again
    when -r '^\\S+#'
    when-closed
        quit 1
end";

const HIGHLIGHT: &str = "STYLE is black, red, green, yellow, blue, magenta, cyan, white, bold, underline
or reverse, or several joined by commas. With -r, TEXT is a regular expression.

highlight -r '\\bdown\\b' bold,red
highlight -r '\\bdown\\b' off         removes that rule
highlight off                       removes every rule";

const KEY: &str = "KEY is one character, ^X for a control character, or F1 to F12.
Type Ctrl-V before a bound key to send the key itself.

key ^B send brk
key F5 sendline show ip interface brief
key F5 off                          frees that key
key off                             frees every key";

/// The explanation for a Kerberos flag, command or setting.
pub fn unsupported(what: &str) -> String {
    format!(
        "{what} is not supported: this client has no Kerberos authentication or encryption. Use --tls for privacy"
    )
}

/// A name with what follows it.
pub fn synopsis(name: &str, usage: &str) -> String {
    format!("{name} {usage}").trim_end().into()
}

pub fn setting_synopsis(setting: &SettingSpec) -> String {
    synopsis(
        setting.name,
        match setting.kind {
            SettingKind::Key => "KEY",
            SettingKind::Switch(_) => "",
            SettingKind::Value(form) => form,
        },
    )
}

fn table(rows: impl Iterator<Item = (String, &'static str)>) -> String {
    let row = |(name, help): (String, _)| match name.len() {
        ..16 => format!("{name:15} {help}"),
        _ => format!("{name}\n{:15} {help}", ""),
    };
    rows.map(row).collect::<Vec<_>>().join("\n")
}

pub fn overview() -> String {
    let (newer, usual): (Vec<_>, Vec<_>) =
        commands::listed().partition(|command| command.rank == NameRank::Release2);
    let list = table(usual.iter().map(|command| (command.name.into(), command.help)));
    let newer: Vec<_> = newer.iter().map(|command| command.name).collect();
    let newer = newer.chunks(8).map(|names| names.join(" ")).collect::<Vec<_>>().join("\n  ");
    let advice = ESCAPE_ADVICE.replacen(": ", ":\n", 1);
    format!(
        "Commands may be abbreviated.  Commands are:\n\n{list}\n\nFor scripts, devices and transfers:\n  {newer}\n\n'? COMMAND' tells more. An empty line returns to the connection.\n{advice}"
    )
}

pub fn command(command: &CommandSpec) -> String {
    if command.help.is_empty() {
        return format!(
            "'{}' is known only for the classic client's sake; '?' lists the commands.",
            command.name
        );
    }
    let specs = |all| {
        let chosen = SETTINGS.iter().filter(|setting| all || setting.is_switch());
        table(chosen.map(|setting| (setting_synopsis(setting), setting.help)))
    };
    let list = match command.arguments {
        _ if ["wait", "when-timeout", "when-closed", "again", "end"].contains(&command.name) => BLOCK.into(),
        _ if command.name == "highlight" => HIGHLIGHT.into(),
        _ if command.name == "key" => KEY.into(),
        ArgumentKind::Settings => specs(true),
        ArgumentKind::Switches => specs(false),
        ArgumentKind::Keywords(rows) => {
            table(rows().into_iter().map(|[name, usage, help]| (synopsis(name, usage), help)))
        }
        ArgumentKind::Text if command.usage.contains("TEXT") => QUOTING.into(),
        ArgumentKind::Other | ArgumentKind::Text | ArgumentKind::Commands => String::new(),
    };
    format!("{}\nusage: {}\n\n{list}", command.help, synopsis(command.name, command.usage)).trim_end().into()
}
