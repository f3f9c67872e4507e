//! Host and service names, through the system's resolver.

use crate::session::settings::Family;
use socket2::{SockAddr, SockAddrStorage};
use std::ffi::{CStr, CString};
use std::net::SocketAddr;
use std::ptr;

/// The port of a service in /etc/services.
pub fn service_port(name: &str) -> Result<u16, String> {
    match (getaddrinfo(None, Some(name), None), name) {
        (Ok(found), _) if !found.is_empty() => Ok(found[0].port()),
        // Small containers have no services file.
        (_, "telnet") => Ok(23),
        (_, "telnets") => Ok(992),
        _ => Err("unknown service; give a port number".into()),
    }
}

/// The addresses of `host`, with the two families taking turns (RFC 8305). This may block.
pub fn addresses(host: &str, port: u16, family: Option<Family>) -> Result<Vec<SocketAddr>, String> {
    let mut found = match host.parse() {
        Ok(address) if family.is_none() => vec![SocketAddr::new(address, 0)],
        _ => getaddrinfo(Some(host), None, family)?,
    };
    found.iter_mut().for_each(|address| address.set_port(port));
    Ok(interleave(found))
}

fn interleave(found: Vec<SocketAddr>) -> Vec<SocketAddr> {
    let mut ordered: Vec<(usize, SocketAddr)> = Vec::new();
    for address in found {
        if ordered.iter().all(|earlier| earlier.1 != address) {
            let turn = ordered.iter().filter(|earlier| earlier.1.is_ipv4() == address.is_ipv4()).count();
            ordered.push((turn, address));
        }
    }
    ordered.sort_by_key(|entry| entry.0);
    ordered.into_iter().map(|entry| entry.1).collect()
}

fn getaddrinfo(
    host: Option<&str>,
    service: Option<&str>,
    family: Option<Family>,
) -> Result<Vec<SocketAddr>, String> {
    let c_string = |text: Option<&str>| text.map(CString::new).transpose().map_err(|error| error.to_string());
    let (host, service) = (c_string(host)?, c_string(service)?);
    let pointer = |text: &Option<CString>| text.as_deref().map_or(ptr::null(), CStr::as_ptr);
    // SAFETY: all zeros is a valid `addrinfo`, and the strings outlive the call. Each entry of the list
    // is read before the list is freed, once, and no more bytes are copied than the entry and the storage
    // have. `gai_strerror` returns a static string.
    unsafe {
        let mut hints: libc::addrinfo = std::mem::zeroed();
        hints.ai_socktype = libc::SOCK_STREAM;
        hints.ai_family = match family {
            Some(Family::Ipv4) => libc::AF_INET,
            Some(Family::Ipv6) => libc::AF_INET6,
            None => libc::AF_UNSPEC,
        };
        let mut list = ptr::null_mut();
        let code = libc::getaddrinfo(pointer(&host), pointer(&service), &hints, &mut list);
        if code != 0 {
            return Err(CStr::from_ptr(libc::gai_strerror(code)).to_string_lossy().into());
        }
        let entries = std::iter::successors(list.as_ref(), |entry| entry.ai_next.as_ref());
        let found = entries.filter_map(|entry| {
            let mut storage = SockAddrStorage::zeroed();
            let length = entry.ai_addrlen.min(storage.size_of());
            ptr::copy_nonoverlapping(entry.ai_addr.cast::<u8>(), (&raw mut storage).cast(), length as usize);
            SockAddr::new(storage, length).as_socket()
        });
        let found = found.collect();
        libc::freeaddrinfo(list);
        Ok(found)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn families_take_turns_and_duplicates_go() {
        let parse = |list: &str| list.split(' ').map(|address| address.parse().unwrap()).collect::<Vec<_>>();
        let ordered = interleave(parse("[::1]:1 [::2]:1 [::1]:1 127.0.0.1:1 127.0.0.2:1"));
        assert_eq!(ordered, parse("[::1]:1 127.0.0.1:1 [::2]:1 127.0.0.2:1"));
    }

    #[test]
    fn a_zone_is_kept() {
        assert_eq!(addresses("fe80::1%1", 23, None).unwrap(), ["[fe80::1%1]:23".parse().unwrap()]);
    }
}
