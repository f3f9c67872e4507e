//! The text of `?`, made from the tables.

use super::commands::{self, ArgumentKind, CommandSpec};
use super::lookup::NameRank;
use super::setting_table::{SETTINGS, SettingKind, SettingSpec};

/// Help is wrapped for a terminal of this many columns.
const WIDTH: usize = 80;
/// The column in which the descriptions of a table start.
const DESCRIPTION_COLUMN: usize = 16;

/// The commands that the overview lists under "More". Its other short list is for scripts.
const INTERACTIVE_COMMANDS: [&str; 6] = ["serial", "upload", "download", "attach", "highlight", "key"];

const QUOTING: &str = "In double quotes, \\r \\n \\t \\e and \\xNN stand for bytes, and ${NAME} for an\n\
                       environment variable. Single quotes keep text as it is.";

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

/// A name followed by its arguments.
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

/// Appends words to `line`, whose width is the indentation of the further lines that they may need.
fn wrap<'a>(line: &str, words: impl Iterator<Item = &'a str>) -> String {
    let mut lines = vec![line.to_string()];
    for word in words {
        match lines.last_mut() {
            Some(last) if last.len() + 1 + word.len() <= WIDTH => *last += &format!(" {word}"),
            _ => lines.push(format!("{:indent$} {word}", "", indent = line.len())),
        }
    }
    lines.join("\n")
}

fn table(rows: impl Iterator<Item = (String, &'static str)>) -> String {
    let width = DESCRIPTION_COLUMN - 1;
    let row = |(name, help): (String, &str)| {
        let describe = |name: &str| wrap(&format!("{name:width$}"), help.split(' '));
        if name.len() <= width { describe(&name) } else { format!("{name}\n{}", describe("")) }
    };
    rows.map(row).collect::<Vec<_>>().join("\n")
}

/// The answer to `?`, which fits 24 rows between two prompts. Only the classic commands get a line each.
pub fn overview() -> String {
    let (classic, added): (Vec<_>, Vec<_>) =
        commands::listed().partition(|command| command.rank == NameRank::Classic);
    let scripting =
        added.iter().map(|command| command.name).filter(|name| !INTERACTIVE_COMMANDS.contains(name));
    [
        "Commands may be abbreviated.  Commands are:\n",
        &table(classic.iter().map(|command| (command.name.into(), command.help))),
        &wrap("More:   ", INTERACTIVE_COMMANDS.into_iter()),
        &wrap("Scripts:", scripting),
        "'? COMMAND' tells more. Enter returns. 'set escape ^X' replaces Ctrl-].",
    ]
    .join("\n")
}

/// The answer to `? COMMAND`.
pub fn command(command: &CommandSpec) -> String {
    if command.help.is_empty() {
        return format!(
            "'{}' exists only for compatibility with the classic client; '?' lists the commands.",
            command.name
        );
    }
    let settings = |all| {
        let chosen = SETTINGS.iter().filter(|setting| all || setting.is_switch());
        table(chosen.map(|setting| (setting_synopsis(setting), setting.help)))
    };
    let list = match command.arguments {
        _ if ["wait", "when-timeout", "when-closed", "again", "end"].contains(&command.name) => BLOCK.into(),
        _ if command.name == "highlight" => HIGHLIGHT.into(),
        _ if command.name == "key" => KEY.into(),
        ArgumentKind::Settings => settings(true),
        ArgumentKind::Switches => settings(false),
        ArgumentKind::Keywords(rows) => {
            table(rows().into_iter().map(|[name, usage, help]| (synopsis(name, usage), help)))
        }
        ArgumentKind::Text if command.usage.contains("TEXT") => QUOTING.into(),
        ArgumentKind::Other | ArgumentKind::Text | ArgumentKind::Commands => String::new(),
    };
    format!("{}\nusage: {}\n\n{list}", command.help, synopsis(command.name, command.usage)).trim_end().into()
}
