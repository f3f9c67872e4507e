//! Looks up hosts, services and network interfaces through the system's resolver.

use crate::settings::AddressFamily;
use socket2::{SockAddr, SockAddrStorage};
use std::ffi::{CStr, CString};
use std::net::SocketAddr;
use std::ptr;

/// Why a name could not be looked up.
#[derive(Debug)]
pub struct LookupError {
    /// The resolver's own words.
    pub message: String,
    /// The name service did not answer, so the host may exist.
    pub is_temporary: bool,
}

impl LookupError {
    fn unknown(message: impl ToString) -> Self {
        Self { message: message.to_string(), is_temporary: false }
    }

    fn from_code(code: libc::c_int) -> Self {
        let message = match code {
            libc::EAI_SYSTEM => crate::runtime::error_text(&std::io::Error::last_os_error()),
            // SAFETY: `gai_strerror` returns a static string.
            _ => unsafe { CStr::from_ptr(libc::gai_strerror(code)) }.to_string_lossy().into(),
        };
        let outages = [libc::EAI_AGAIN, libc::EAI_FAIL, libc::EAI_MEMORY, libc::EAI_SYSTEM];
        Self { message, is_temporary: outages.contains(&code) }
    }
}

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
pub fn addresses(
    host: &str,
    port: u16,
    family: Option<AddressFamily>,
) -> Result<Vec<SocketAddr>, LookupError> {
    // The zone is handled here, since the resolver accepts one only after a link-local address.
    let (host, zone) = host.split_once('%').map_or((host, None), |(host, zone)| (host, Some(zone)));
    let zone = zone.map(interface_index).transpose().map_err(LookupError::unknown)?;
    let mut found = match host.parse() {
        Ok(address) if family.is_none() => vec![SocketAddr::new(address, 0)],
        _ => getaddrinfo(Some(host), None, family)?,
    };
    for address in &mut found {
        address.set_port(port);
        if let (SocketAddr::V6(address), Some(zone)) = (address, zone) {
            address.set_scope_id(zone);
        }
    }
    Ok(interleave(found))
}

/// The number of the interface that the zone of an IPv6 address names, as in `fe80::1%eth0`.
fn interface_index(zone: &str) -> Result<u32, String> {
    // SAFETY: the string outlives the call.
    let by_name = || CString::new(zone).ok().map(|name| unsafe { libc::if_nametoindex(name.as_ptr()) });
    zone.parse().ok().or_else(by_name).filter(|&index| index > 0).ok_or("no such network interface".into())
}

/// The name of a network interface, or its number if it has none.
pub fn interface_name(index: u32) -> String {
    let mut name = [0u8; libc::IF_NAMESIZE];
    // SAFETY: the buffer has the size that the function requires.
    unsafe { libc::if_indextoname(index, name.as_mut_ptr().cast()) };
    let name = CStr::from_bytes_until_nul(&name).ok().filter(|name| !name.is_empty());
    name.map_or(index.to_string(), |name| name.to_string_lossy().into())
}

/// Removes duplicates and makes IPv6 and IPv4 alternate, keeping the resolver's order within each.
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
    family: Option<AddressFamily>,
) -> Result<Vec<SocketAddr>, LookupError> {
    let c_string = |text: Option<&str>| text.map(CString::new).transpose().map_err(LookupError::unknown);
    let (host, service) = (c_string(host)?, c_string(service)?);
    let pointer = |text: &Option<CString>| text.as_deref().map_or(ptr::null(), CStr::as_ptr);
    // SAFETY: all zeros is a valid `addrinfo`, and the strings outlive the call. Each entry of the list
    // is read before the list is freed, once, and no more bytes are copied than the entry and the storage
    // have.
    unsafe {
        let mut hints: libc::addrinfo = std::mem::zeroed();
        hints.ai_socktype = libc::SOCK_STREAM;
        hints.ai_family = match family {
            Some(AddressFamily::Ipv4) => libc::AF_INET,
            Some(AddressFamily::Ipv6) => libc::AF_INET6,
            None => libc::AF_UNSPEC,
        };
        let mut list = ptr::null_mut();
        let code = libc::getaddrinfo(pointer(&host), pointer(&service), &hints, &mut list);
        if code != 0 {
            return Err(LookupError::from_code(code));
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
    fn no_answer_is_not_an_unknown_host() {
        let codes = [libc::EAI_AGAIN, libc::EAI_FAIL, libc::EAI_NONAME];
        assert_eq!(codes.map(|code| LookupError::from_code(code).is_temporary), [true, true, false]);
    }

    #[test]
    fn a_zone_is_kept() {
        for zone in ["1".into(), interface_name(1)] {
            assert_eq!(addresses(&format!("::1%{zone}"), 23, None).unwrap(), ["[::1%1]:23".parse().unwrap()]);
        }
        assert!(addresses("fe80::1%nonesuch", 23, None).is_err());
    }
}
