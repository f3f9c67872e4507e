//! The session log of `--log`.

use super::files;
use crate::settings::LogFormat;
use crate::text::Transcript;
use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io::Write;
use std::os::unix::ffi::{OsStrExt, OsStringExt};

pub struct LogFile {
    /// The name as the user gave it.
    pub template: OsString,
    pub name: OsString,
    file: File,
    transcript: Transcript,
}

impl LogFile {
    pub fn open(template: &OsStr, host: &str, port: u16) -> Result<Self, String> {
        let (date, time) = local_time();
        let (host, port, time) = (safe_name(host), port.to_string(), time.replace(':', ""));
        let name = fill(
            template.as_bytes(),
            &[("{host}", &host), ("{port}", &port), ("{date}", &date), ("{time}", &time)],
        );
        let file = files::create_private(&files::locate(&name), true);
        let file = file.map_err(|error| files::describe("cannot open the log", &name, &error))?;
        Ok(Self { template: template.into(), name, file, transcript: Transcript::default() })
    }

    /// Adds `text`; `last` also writes a line that has not ended.
    pub fn write(&mut self, text: &[u8], format: LogFormat, last: bool) -> Result<(), String> {
        let stamp = (format == LogFormat::Timestamped)
            .then(local_time)
            .map(|(date, time)| format!("[{date} {time}] "));
        let mut bytes = Vec::new();
        let mut add = |line: &[u8]| {
            bytes.extend_from_slice(stamp.as_deref().unwrap_or_default().as_bytes());
            bytes.extend_from_slice(line);
        };
        if format != LogFormat::Raw {
            self.transcript.feed(text, &mut add);
        }
        if last || format == LogFormat::Raw {
            self.transcript.finish(&mut add);
        }
        if format == LogFormat::Raw {
            add(text);
        }
        self.file
            .write_all(&bytes)
            .map_err(|error| files::describe("stopped logging: cannot write", &self.name, &error))
    }
}

/// A host's name as one harmless component of a path.
fn safe_name(host: &str) -> String {
    let name = host.replace(|c: char| !c.is_alphanumeric() && !"-.:".contains(c), "_").replace("..", "__");
    name.strip_prefix('.').map_or(name.clone(), |rest| format!("_{rest}"))
}

fn fill(mut template: &[u8], values: &[(&str, &str)]) -> OsString {
    let mut name = Vec::new();
    while !template.is_empty() {
        let known = values.iter().find(|(key, _)| template.starts_with(key.as_bytes()));
        let (length, text) = known.map_or((1, &template[..1]), |(key, value)| (key.len(), value.as_bytes()));
        name.extend_from_slice(text);
        template = &template[length..];
    }
    OsString::from_vec(name)
}

/// `YYYY-MM-DD` and `HH:MM:SS`.
fn local_time() -> (String, String) {
    // SAFETY: all zeros is a valid `tm`, and both pointers are to live values of the right type.
    let now = unsafe {
        let mut now: libc::tm = std::mem::zeroed();
        libc::localtime_r(&libc::time(std::ptr::null_mut()), &mut now);
        now
    };
    (
        format!("{}-{:02}-{:02}", now.tm_year + 1900, now.tm_mon + 1, now.tm_mday),
        format!("{:02}:{:02}:{:02}", now.tm_hour, now.tm_min, now.tm_sec),
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_host_name_cannot_leave_the_folder() {
        let names = ["../../etc/x", "..", ".", "/run/a.sock", "~", "sw1.example"].map(safe_name);
        assert_eq!(names, ["______etc_x", "__", "_", "_run_a.sock", "_", "sw1.example"]);
    }
}
