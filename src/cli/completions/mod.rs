//! What `--completions` prints. Each shell has a template beside this file, which the table of flags fills in.

use super::flags::{self, Flag};
use crate::runtime::files;
use crate::shell::rc;
use std::ffi::OsStr;

/// The script for a shell, or for `hosts` the names in `.telnetrc`, which the scripts ask for at each Tab.
pub fn generate(what: &OsStr) -> Option<String> {
    match what.to_str()? {
        "bash" => Some(bash()),
        "zsh" => Some(include_str!("telnet.zsh").replace("@FLAGS@", &lines(flags::all().map(zsh_spec)))),
        "fish" => Some(include_str!("telnet.fish").replace("@FLAGS@", &lines(flags::all().map(fish_line)))),
        "hosts" => {
            let file = files::read("~/.telnetrc".as_ref()).unwrap_or_default();
            Some(rc::host_names(&file).into_iter().map(|name| name + "\n").collect())
        }
        _ => None,
    }
}

/// What to offer for the value of a flag.
enum ValueCompletion {
    Files,
    Folders,
    /// These words, which are separated by spaces. There may be none.
    Words(String),
}

/// `None` for a flag that takes no value.
fn value_completion(flag: &Flag) -> Option<ValueCompletion> {
    Some(match flag.value_name()? {
        "FILE" => ValueCompletion::Files,
        "FOLDER" => ValueCompletion::Folders,
        _ => ValueCompletion::Words(flag.choices().join(" ")),
    })
}

fn lines(lines: impl Iterator<Item = String>) -> String {
    lines.collect::<Vec<_>>().join("\n")
}

/// The long form of a flag, and its short one if it has any.
fn spellings(flag: &Flag) -> Vec<String> {
    [format!("--{}", flag.long)].into_iter().chain(flag.short.map(|short| format!("-{short}"))).collect()
}

fn bash() -> String {
    let cases = flags::all().filter_map(|flag| {
        let action = match value_completion(flag)? {
            ValueCompletion::Files => "_telnet_paths -f \"$2\"".into(),
            ValueCompletion::Folders => "_telnet_paths -d \"$2\"".into(),
            ValueCompletion::Words(words) if words.is_empty() => return None,
            ValueCompletion::Words(words) => format!("_telnet_offer < <(printf '%s\\n' {words})"),
        };
        Some(format!("        {}) {action} ;;", spellings(flag).join(" | ")))
    });
    let with_values = flags::all().filter(|flag| flag.value_name().is_some() && !flag.has_optional_value());
    include_str!("telnet.bash")
        .replace("@FLAGS_WITH_VALUES@", &with_values.flat_map(spellings).collect::<Vec<_>>().join(" | "))
        .replace("@VALUE_CASES@", &lines(cases))
        .replace("@FLAGS@", &flags::all().flat_map(spellings).collect::<Vec<_>>().join(" "))
}

/// The arguments that describe a flag to zsh's `_arguments`.
fn zsh_spec(flag: &Flag) -> String {
    let help = flag.help().replace('[', "\\[").replace(']', "\\]").replace('\'', "'\\''");
    let value = match value_completion(flag) {
        None => String::new(),
        Some(ValueCompletion::Files) => ":file:_files".into(),
        Some(ValueCompletion::Folders) => ":folder:_files -/".into(),
        Some(ValueCompletion::Words(words)) if words.is_empty() => ":value: ".into(),
        Some(ValueCompletion::Words(words)) => format!(":value:({words})"),
    };
    lines(spellings(flag).into_iter().map(|name| {
        // The suffix says where the value may stand: only behind `=`, behind it or apart, or joined or apart.
        let suffix = match (value.is_empty(), name.starts_with("--")) {
            (true, _) => "",
            _ if flag.has_optional_value() => "=-",
            (false, true) => "=",
            (false, false) => "+",
        };
        let optional = if flag.has_optional_value() { ":" } else { "" };
        format!("        '*{name}{suffix}[{help}]{optional}{value}' \\")
    }))
}

fn fish_line(flag: &Flag) -> String {
    let short = flag.short.map(|short| format!(" -s {short}")).unwrap_or_default();
    let value = match value_completion(flag) {
        None => String::new(),
        Some(ValueCompletion::Files) => " -r -F".into(),
        Some(ValueCompletion::Folders) => " -x -a '(__fish_complete_directories)'".into(),
        Some(ValueCompletion::Words(words)) if flag.has_optional_value() => format!(" -f -a '{words}'"),
        Some(ValueCompletion::Words(words)) => format!(" -x -a '{words}'"),
    };
    format!("complete -c telnet{short} -l {}{value} -d '{}'", flag.long, flag.help().replace('\'', "\\'"))
}
