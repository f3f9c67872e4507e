//! Builds the command lines of tunnels. A host's name may come from a list or a link, so it is never allowed
//! to be an option or shell text.

use super::common::authority;
use crate::settings::JumpHosts;
use crate::text::excerpt;

/// SOCKS has one byte for the length of a name.
const MAX_HOST_LENGTH: usize = 255;
/// The escaping of a backslash doubles with each hop, so it needs a limit.
const MAX_HOPS_WITH_BACKSLASH: usize = 8;

/// Accepts only names that mean nothing to a shell. Quoting could not make others safe, since `%h` may stand
/// inside the user's own quotes.
pub fn check_host(host: &str) -> Result<(), String> {
    let is_plain = |c: char| c.is_alphanumeric() || "._-:%".contains(c);
    if host.len() > MAX_HOST_LENGTH {
        Err(format!("a host's name of more than {MAX_HOST_LENGTH} bytes cannot go through a proxy"))
    } else if host.is_empty() || host.starts_with('-') || !host.chars().all(is_plain) {
        let host = excerpt(host.as_bytes());
        Err(format!("'{host}' cannot go through a proxy: a host's name has only letters, digits and ._-:%"))
    } else {
        Ok(())
    }
}

/// A proxy command with `%h`, `%p` and `%%` filled in. Any other `%` is left for the shell.
pub fn expand_proxy_command(mut template: &[u8], host: &str, port: u16) -> Result<Vec<u8>, String> {
    check_host(host)?;
    let (mut line, port) = (Vec::new(), port.to_string());
    loop {
        let (piece, rest) = match template {
            [] => return Ok(line),
            [b'%', b'h', rest @ ..] => (host.as_bytes(), rest),
            [b'%', b'p', rest @ ..] => (port.as_bytes(), rest),
            [b'%', b'%', rest @ ..] | [_, rest @ ..] => (&template[..1], rest),
        };
        line.extend(piece);
        template = rest;
    }
}

/// The arguments for an `ssh` whose standard streams lead to `host`.
pub fn ssh_arguments(jump: &JumpHosts, host: &str, port: u16) -> Result<Vec<String>, String> {
    check_host(host)?;
    let mut arguments =
        vec!["-o".into(), super::ssh_log::LOG_LEVEL_OPTION.into(), "-W".into(), authority(host, port)];
    let (earlier, last) = jump.0.rsplit_once(',').unwrap_or(("", &jump.0));
    if !earlier.is_empty() {
        arguments.extend(["-J".into(), escape_backslashes(earlier)?]);
    }
    // Unlike -J, a destination takes neither a port nor brackets.
    let with_port = if last.ends_with(']') { None } else { last.rsplit_once(':') };
    if let Some((_, port)) = with_port {
        arguments.extend(["-p".into(), port.into()]);
    }
    arguments.push(with_port.map_or(last, |(destination, _)| destination).replace(['[', ']'], ""));
    Ok(arguments)
}

/// Protects the backslash of `DOMAIN\user` in the hops of ssh's `-J`. ssh puts them into a shell command
/// without quotes, and the ssh which that starts does the same with all but the last. Each shell halves the
/// backslashes.
fn escape_backslashes(hops: &str) -> Result<String, String> {
    let mut escaped = Vec::new();
    for (shells, hop) in (1..).zip(hops.rsplit(',')) {
        if !hop.contains('\\') {
            escaped.push(hop.into());
        } else if shells < MAX_HOPS_WITH_BACKSLASH {
            escaped.push(hop.replace('\\', &"\\".repeat(1 << shells)));
        } else {
            return Err(format!(
                "only the last {MAX_HOPS_WITH_BACKSLASH} jump hosts can have a user with a backslash; \
                 set User for the others in ~/.ssh/config"
            ));
        }
    }
    escaped.reverse();
    Ok(escaped.join(","))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_host_and_port_are_filled_in_once() {
        let line = expand_proxy_command(b"nc %h %p %%h %s 100%", "fe80::1%p", 23).unwrap();
        assert_eq!(line, b"nc fe80::1%p 23 %h %s 100%");
    }

    #[test]
    fn a_host_is_never_shell_text_or_an_option() {
        for host in ["a;b", "$(x)", "`x`", "a b", "a'b", "-v", "*", "a,fork", "a\r\nb", &"x".repeat(256)] {
            assert!(expand_proxy_command(b"nc %h", host, 23).is_err(), "{host}");
            assert!(ssh_arguments(&JumpHosts("gw".into()), host, 23).is_err(), "{host}");
        }
    }

    #[test]
    fn the_last_hop_is_the_destination() {
        let line =
            |jump: &str, host| ssh_arguments(&JumpHosts(jump.into()), host, 23).unwrap()[2..].join(" ");
        assert_eq!(line("me@gw", "sw1"), "-W sw1:23 me@gw");
        assert_eq!(line("a:1,b,me@[::1]:2222", "::2"), "-W [::2]:23 -J a:1,b -p 2222 me@::1");
        assert_eq!(line("[::1]", "sw1"), "-W sw1:23 ::1");
        assert_eq!(line(r"A\a@x,B\b@y,C\c@z", "sw1"), r"-W sw1:23 -J A\\\\a@x,B\\b@y C\c@z");
    }
}
