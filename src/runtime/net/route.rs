//! Chooses the way to the host from the settings: directly, or through a jump host, a proxy command or a
//! proxy.

use super::connector::SocketConnector;
use super::error::DialError;
use super::tunnel::TunnelCommand;
use crate::handshake::{Handshake, command};
use crate::settings::Settings;
use crate::shell::Target;
use crate::text::excerpt;
use mio::Waker;
use std::ffi::OsString;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::process::Command;
use std::sync::Arc;

/// What this process itself opens: a socket to the host or a proxy, or a tunnel's process.
pub enum FirstHop {
    Socket(SocketConnector),
    Child(TunnelCommand),
}

/// The way to one host, ready to be started.
pub struct Route {
    pub first_hop: FirstHop,
    /// What messages call the proxy or tunnel, as in "the proxy socks5://gw:1080". A direct connection has
    /// none.
    pub hop_name: Option<String>,
    pub proxy_handshake: Option<Handshake>,
}

/// The first word of a shell line, in parentheses, for messages. The rest of the line may hold a password. So may a
/// first word that sets a variable, and for that the result is empty.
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
        if target.unix && settings.has_route() {
            let why =
                "a Unix socket cannot be reached through a jump host or a proxy; unset that for this socket";
            return Err(DialError::Permanent(why.into()));
        }
        if let Some(jump) = &settings.jump {
            log::debug!("route: ssh -W through {}, since `jump` is set", jump.0);
            let mut ssh = Command::new("ssh");
            ssh.args(command::ssh_arguments(jump, host, port).map_err(DialError::Permanent)?);
            let (hop, name) =
                (format!("the jump host {}", jump.0), format!("ssh to the jump host {}", jump.0));
            let first_hop =
                FirstHop::Child(TunnelCommand { command: ssh, name, is_jump: true, runs_ssh: true });
            return Ok(Self { first_hop, hop_name: Some(hop), proxy_handshake: None });
        }
        if let Some(template) = &settings.proxy_command {
            let line = command::expand_proxy_command(template.as_bytes(), host, port)
                .map_err(DialError::Permanent)?;
            let mut words = template.as_bytes().split(|byte| !byte.is_ascii_alphanumeric() && *byte != b'.');
            let (runs_ssh, mut shell) = (words.any(|word| word == b"ssh"), Command::new("/bin/sh"));
            shell.arg("-c").arg(OsString::from_vec(line));
            let name = format!("the proxy command{}", program_of(template.as_bytes()));
            log::debug!("route: {name}, since `proxy-command` is set");
            let first_hop = FirstHop::Child(TunnelCommand {
                command: shell,
                name: name.clone(),
                is_jump: false,
                runs_ssh,
            });
            return Ok(Self { first_hop, hop_name: Some(name), proxy_handshake: None });
        }
        if let Some(proxy) = &settings.proxy {
            let handshake = Handshake::proxy(proxy, host, port).map_err(DialError::Permanent)?;
            let hop = format!("the proxy {proxy}");
            log::debug!("route: {hop}, since `proxy` is set; the proxy looks the host up");
            let connector = SocketConnector::to_host(&proxy.host, proxy.port, settings, waker);
            let first_hop = FirstHop::Socket(connector.map_err(|error| error.while_reaching_proxy(&hop))?);
            return Ok(Self { first_hop, hop_name: Some(hop), proxy_handshake: Some(handshake) });
        }
        log::debug!("route: direct, since no jump host or proxy is set");
        let connector = if target.unix {
            SocketConnector::to_path(host)?
        } else {
            SocketConnector::to_host(host, port, settings, waker)?
        };
        Ok(Self { first_hop: FirstHop::Socket(connector), hop_name: None, proxy_handshake: None })
    }
}
