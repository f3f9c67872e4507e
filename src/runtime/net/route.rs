//! The way to the host that the settings choose.

use super::child::TunnelCommand;
use super::error::DialError;
use super::race::Race;
use crate::handshake::{Handshake, command};
use crate::settings::Settings;
use crate::shell::Target;
use crate::text::excerpt;
use mio::Waker;
use std::ffi::OsString;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::process::Command;
use std::sync::Arc;

/// Where the bytes leave this process.
pub enum Origin {
    Socket(Race),
    Child(TunnelCommand),
}

pub struct Route {
    pub origin: Origin,
    /// The hop, as in "the proxy socks5://gw:1080". A direct connection has none.
    pub hop: Option<String>,
    pub handshake: Option<Handshake>,
}

/// The program that a shell line starts with. Its arguments and variables may hold a password.
fn program_of(line: &[u8]) -> String {
    let first = line.trim_ascii().split(u8::is_ascii_whitespace).next().unwrap_or_default();
    if first.contains(&b'=') { String::new() } else { format!(" ({})", excerpt(first)) }
}

impl Route {
    pub fn choose(
        target: &Target,
        port: u16,
        settings: &Settings,
        waker: &Arc<Waker>,
    ) -> Result<Self, DialError> {
        let host = &target.host;
        if target.unix
            && (settings.jump.is_some() || settings.proxy_command.is_some() || settings.proxy.is_some())
        {
            let why =
                "a Unix socket cannot be reached through a jump host or a proxy; unset that for this socket";
            return Err(DialError::Final(why.into()));
        }
        if let Some(jump) = &settings.jump {
            let mut ssh = Command::new("ssh");
            ssh.args(command::ssh_arguments(jump, host, port).map_err(DialError::Final)?);
            let (hop, name) =
                (format!("the jump host {}", jump.0), format!("ssh to the jump host {}", jump.0));
            let origin = Origin::Child(TunnelCommand { command: ssh, name, is_jump: true, runs_ssh: true });
            return Ok(Self { origin, hop: Some(hop), handshake: None });
        }
        if let Some(template) = &settings.proxy_command {
            let line =
                command::expand_proxy_command(template.as_bytes(), host, port).map_err(DialError::Final)?;
            let mut words = template.as_bytes().split(|byte| !byte.is_ascii_alphanumeric() && *byte != b'.');
            let (runs_ssh, mut shell) = (words.any(|word| word == b"ssh"), Command::new("/bin/sh"));
            shell.arg("-c").arg(OsString::from_vec(line));
            let name = format!("the proxy command{}", program_of(template.as_bytes()));
            let origin =
                Origin::Child(TunnelCommand { command: shell, name: name.clone(), is_jump: false, runs_ssh });
            return Ok(Self { origin, hop: Some(name), handshake: None });
        }
        if let Some(proxy) = &settings.proxy {
            let handshake = Handshake::proxy(proxy, host, port).map_err(DialError::Final)?;
            let hop = format!("the proxy {proxy}");
            let race = Race::to_host(&proxy.host, proxy.port, settings, waker);
            let origin = Origin::Socket(race.map_err(|error| error.on_the_way_to(&hop))?);
            return Ok(Self { origin, hop: Some(hop), handshake: Some(handshake) });
        }
        let race =
            if target.unix { Race::to_path(host)? } else { Race::to_host(host, port, settings, waker)? };
        Ok(Self { origin: Origin::Socket(race), hop: None, handshake: None })
    }
}
