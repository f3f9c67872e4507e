//! The manual page and the tables of the command reference, made from the same tables as the help.

use super::{command, flags};
use crate::shell::commands::{self, ArgumentKind, CommandSpec};
use crate::shell::help::{setting_synopsis, synopsis};
use crate::shell::keywords::KeywordRows;
use crate::shell::lookup::NameRank;
use crate::shell::setting_table::SETTINGS;

use clap_mangen::Man;
use clap_mangen::roff::{Roff, bold, roman};

/// The prose of the page, in roff. The tables go where it has a line that starts with `@`.
const TEMPLATE: &str = include_str!("manual.roff");

/// A term and its description.
type Entries = Vec<(String, String)>;

/// The keywords that are listed with a command. Those of `download` are already listed with `upload`.
fn keywords(command: &CommandSpec) -> KeywordRows {
    match command.arguments {
        ArgumentKind::Keywords(rows) if command.name != "download" => rows(),
        _ => Vec::new(),
    }
}

/// An entry for each command, and one for each of its keywords.
fn command_entries() -> Entries {
    let entries = commands::listed().flat_map(|command| {
        let keywords = keywords(command)
            .into_iter()
            .map(|[name, usage, help]| (synopsis(command.name, &synopsis(name, usage)), help.into()));
        std::iter::once((synopsis(command.name, command.usage), command.help.into())).chain(keywords)
    });
    entries.collect()
}

/// Each description ends with the setting's flags. The settings that this client added mostly have one flag of the
/// same name, which goes without saying.
fn setting_entries() -> Entries {
    let entries = SETTINGS.iter().map(|setting| {
        let is_for_setting = |flag: &&flags::Flag| {
            flag.setting.or(flag.implied.first().map(|(name, _)| *name)) == Some(setting.name)
        };
        let flags: Vec<_> = flags::all().filter(is_for_setting).map(|flag| flag.long).collect();
        let is_obvious = flags.is_empty() || (setting.rank >= NameRank::Release1 && flags == [setting.name]);
        let flags = if is_obvious { String::new() } else { format!(" (--{})", flags.join(", --")) };
        (setting_synopsis(setting), format!("{}{flags}", setting.help))
    });
    entries.collect()
}

fn roff_list(entries: Entries) -> String {
    let mut roff = Roff::new();
    for (term, description) in entries {
        roff.control("TP", []).text([bold(term)]).text([roman(description)]);
    }
    roff.to_roff()
}

pub fn page() -> String {
    let man = Man::new(command()).title("TELNET").date("2026-12-20").manual("User Commands");
    let section = |render: fn(&Man, &mut dyn std::io::Write) -> std::io::Result<()>| {
        let mut roff = Vec::new();
        // Writing to a Vec cannot fail.
        _ = render(&man, &mut roff);
        String::from_utf8_lossy(&roff).into_owned()
    };
    let pieces = TEMPLATE.lines().map(|line| match line {
        "@title" => section(Man::render_title) + &section(Man::render_name_section),
        // Each group of flags is a part of OPTIONS, not a section of its own.
        "@options" => section(Man::render_options_section).replace(".SH ", ".SS ").replacen(
            ".SS OPTIONS",
            ".SH OPTIONS",
            1,
        ),
        "@commands" => roff_list(command_entries()),
        "@settings" => roff_list(setting_entries()),
        _ => format!("{line}\n"),
    });
    pieces.collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Compares a committed file with what the tables give. `UPDATE_DOCS=1 cargo test` rewrites it first.
    fn assert_current(path: &str, generate: impl Fn(&str) -> String) {
        let path = format!("{}/{path}", env!("CARGO_MANIFEST_DIR"));
        let read = || std::fs::read_to_string(&path).unwrap();
        if std::env::var_os("UPDATE_DOCS").is_some() {
            std::fs::write(&path, generate(&read())).unwrap();
        }
        assert!(read() == generate(&read()), "{path} is stale: run UPDATE_DOCS=1 cargo test");
    }

    /// Replaces the table that has this header.
    fn with_table(page: &str, header: &str, entries: Entries) -> String {
        let (before, rest) = page.split_once(header).unwrap();
        let after = rest.find("\n\n").map_or("\n", |end| &rest[end..]);
        let rows: String = entries
            .iter()
            .map(|(term, text)| {
                format!("\n| `{}` | {} |", term.replace('|', "\\|"), text.replace('|', "\\|"))
            })
            .collect();
        format!("{before}{header}\n|---|---|{rows}{after}")
    }

    /// An entry for each command, which only names its keywords.
    fn brief_command_entries() -> Entries {
        let entries = commands::listed().map(|command| {
            let keywords: Vec<_> =
                keywords(command).iter().map(|[name, usage, _]| synopsis(name, usage)).collect();
            let keywords =
                if keywords.is_empty() { String::new() } else { format!(": `{}`", keywords.join("`, `")) };
            (synopsis(command.name, command.usage), format!("{}{keywords}", command.help))
        });
        entries.collect()
    }

    /// The settings, with one entry for all the terminal's special characters.
    fn brief_setting_entries() -> Entries {
        let is_special =
            |term: &str| term.ends_with(" KEY") && !["echo KEY", "escape KEY", "rlogin KEY"].contains(&term);
        let (special, mut entries): (Entries, Entries) =
            setting_entries().into_iter().partition(|(term, _)| is_special(term));
        let names: Vec<_> = special.iter().map(|(term, _)| term.trim_end_matches(" KEY")).collect();
        entries.insert(
            0,
            (names.join("`, `"), "The KEY for each special character; `set ?` explains them".into()),
        );
        entries
    }

    #[test]
    fn the_committed_manual_page_is_current() {
        assert_current("man/telnet.1", |_| page());
    }

    #[test]
    fn the_command_reference_is_current() {
        assert_current("docs/commands.md", |page| {
            let page = with_table(page, "| Command | Effect |", brief_command_entries());
            with_table(&page, "| Setting | Effect (flags) |", brief_setting_entries())
        });
    }

    #[test]
    fn every_flag_names_real_settings() {
        command().debug_assert();
        for (name, value) in flags::all().flat_map(|flag| flag.implied) {
            let setting = crate::shell::setting_table::named(name);
            assert_eq!((setting.field.read)(&mut Default::default(), value.as_bytes()), Ok(()));
        }
    }
}
