//! Fills in the placeholders in the names of the log, the output file and the history.

use crate::text::excerpt;
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::{OsStrExt, OsStringExt};

/// In a template, this byte surrounds text that came from `${NAME}` and must not be expanded again. No file name
/// can contain it.
pub const LITERAL_MARK: u8 = 0;

const PLACEHOLDERS: [&str; 4] = ["{host}", "{port}", "{date}", "{time}"];

/// A warning if the user wrote a word in braces that is no placeholder. Every host would then share one file.
pub fn unknown_placeholder_warning(template: &[u8]) -> Option<String> {
    let written = template.split(|&byte| byte == LITERAL_MARK).step_by(2);
    let mut in_braces = written.flat_map(|part| {
        // An unexpanded `${NAME}` gets a warning of its own.
        let starts = memchr::memchr_iter(b'{', part).filter(|&at| !part[..at].ends_with(b"$"));
        starts.filter_map(|start| {
            let length = part[start + 1..].iter().position(|byte| b"{}/".contains(byte))?;
            Some(&part[start..start + length + 2]).filter(|word| length > 0 && word.ends_with(b"}"))
        })
    });
    let unknown = in_braces.find(|word| PLACEHOLDERS.iter().all(|known| known.as_bytes() != *word))?;
    Some(format!(
        "{} stays in the file's name as it is; the placeholders are {}",
        excerpt(unknown),
        PLACEHOLDERS.join(" ")
    ))
}

/// Fills in `{host}`, `{port}`, `{date}` and `{time}`, the last without its colons. The result starts with `~` only
/// if the user wrote one there.
pub fn expand_file_name(template: &OsStr, host: &str, port: u16, date: &str, time: &str) -> OsString {
    let (host, port, time) = (safe_name(host), port.to_string(), time.replace(':', ""));
    let values: Vec<_> = PLACEHOLDERS.into_iter().zip([&*host, &port, date, &time]).collect();
    let mut name = Vec::new();
    for (index, part) in template.as_bytes().split(|&byte| byte == LITERAL_MARK).enumerate() {
        match index % 2 {
            0 => fill(part, &values, &mut name),
            _ if name.is_empty() && part.starts_with(b"~") => name = [b"./", part].concat(),
            _ => name.extend_from_slice(part),
        }
    }
    OsString::from_vec(name)
}

fn fill(mut template: &[u8], values: &[(&str, &str)], name: &mut Vec<u8>) {
    while !template.is_empty() {
        let known = values.iter().find(|(key, _)| template.starts_with(key.as_bytes()));
        let (length, text) = known.map_or((1, &template[..1]), |(key, value)| (key.len(), value.as_bytes()));
        name.extend_from_slice(text);
        template = &template[length..];
    }
}

/// Makes a host name safe to use as one component of a path.
fn safe_name(host: &str) -> String {
    let name = host.replace(|c: char| !c.is_alphanumeric() && !"-.:".contains(c), "_").replace("..", "__");
    name.strip_prefix('.').map_or(name.clone(), |rest| format!("_{rest}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_host_name_cannot_leave_the_folder() {
        let names = ["../../etc/x", "..", ".", "/run/a.sock", "~", "sw1.example"].map(safe_name);
        assert_eq!(names, ["______etc_x", "__", "_", "_run_a.sock", "_", "sw1.example"]);
    }

    #[test]
    fn only_an_unknown_placeholder_that_the_user_wrote_gets_a_warning() {
        let warning = |template: &str| unknown_placeholder_warning(template.as_bytes());
        assert!(warning("{date}/{{hostname}.cfg").unwrap().starts_with("{hostname} stays"));
        assert_eq!(warning("{host}-{port}{}\0{x}\0${HOME}{a/b}{"), None);
    }

    #[test]
    fn only_what_the_user_wrote_is_filled_in() {
        let fill = |template: &str| expand_file_name(template.as_ref(), "sw1", 23, "2026-01-02", "03:04:05");
        assert_eq!(fill("~/{host}-{port}-{date}-{time}{x}"), "~/sw1-23-2026-01-02-030405{x}");
        assert_eq!(fill("\0~/{host}\0.{host}.{\0port\0}"), "./~/{host}.sw1.{port}");
    }
}
