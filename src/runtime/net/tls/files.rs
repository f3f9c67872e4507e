//! Reads the files of certificates and keys.

use crate::handshake::x509;
use crate::runtime::files;
use crate::settings::Settings;
use crate::text::excerpt;
use rustls::pki_types::CertificateDer;
use std::ffi::{OsStr, OsString};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::sync::{Arc, Mutex, PoisonError};

type PipeContent = Arc<Mutex<Vec<u8>>>;

/// A pipe can be read only once, so what it held is kept for the next connection.
static PIPE_CACHE: Mutex<Vec<(OsString, PipeContent)>> = Mutex::new(Vec::new());

fn is_pipe(name: &OsStr) -> bool {
    files::expand_home(name).metadata().is_ok_and(|status| !status.is_file() && !status.is_dir())
}

/// Whether a file that `settings` names is a pipe, so that reading it may wait without limit.
pub fn may_block(settings: &Settings) -> bool {
    [&settings.tls_ca, &settings.tls_cert, &settings.tls_key].into_iter().flatten().any(|name| is_pipe(name))
}

fn read_pipe(name: &OsStr) -> io::Result<Vec<u8>> {
    let mut pipes = PIPE_CACHE.lock().unwrap_or_else(PoisonError::into_inner);
    let known = pipes.iter().find(|(known, _)| known == name).map(|(_, kept)| Arc::clone(kept));
    let kept = known.unwrap_or_else(|| Arc::clone(&pipes.push_mut((name.into(), Arc::default())).1));
    drop(pipes);
    // The thread of an abandoned attempt may still be reading the pipe. This lock waits for its result.
    let mut kept = kept.lock().unwrap_or_else(PoisonError::into_inner);
    if kept.is_empty() {
        *kept = files::read(name)?;
    }
    Ok(kept.clone())
}

/// An error that starts with the file's name and goes on with `rest`.
pub fn file_error(name: &OsStr, rest: &str) -> String {
    format!("{} {rest}", excerpt(name.as_bytes()))
}

/// Reads a file and gives its bytes to `parser`. An error names the file.
pub fn parse<T>(name: &OsStr, parser: fn(&[u8]) -> Result<T, String>) -> Result<T, String> {
    let bytes = if is_pipe(name) { read_pipe(name) } else { files::read(name) };
    parser(&bytes.map_err(|error| files::file_error("cannot read", name, &error))?)
        .map_err(|rest| file_error(name, &rest))
}

pub fn certificates(name: &OsStr) -> Result<Vec<CertificateDer<'static>>, String> {
    Ok(parse(name, x509::certificates)?.into_iter().map(CertificateDer::from).collect())
}
