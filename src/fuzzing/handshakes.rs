//! The fuzz target for the answers of proxies and STARTTLS servers, ssh's log, and files of certificates.

use crate::handshake::x509::{self, Certificate};
use crate::handshake::{Handshake, ssh_log};
use crate::settings::{Proxy, StarttlsProtocol};

/// One of the four kinds of proxy or the seven STARTTLS protocols, chosen by `kind`.
fn start(kind: u8) -> Option<Handshake> {
    use StarttlsProtocol::*;
    const PROXIES: [&str; 4] = ["socks5://p:1", "socks5://u:w@p:1", "http://p:1", "http://u:w@p:1"];
    match usize::from(kind % 11).checked_sub(PROXIES.len()) {
        Some(index) => Some(Handshake::starttls([Smtp, Lmtp, Imap, Pop3, Ftp, Nntp, Sieve][index])),
        None => {
            Handshake::proxy(&Proxy::parse(PROXIES[usize::from(kind % 11)].as_bytes()).ok()?, "h", 23).ok()
        }
    }
}

fn assert_printable(text: &str) {
    assert!(!text.contains(|c: char| c.is_control() && c != '\n'), "{text:?}");
}

/// Checks that a handshake ends the same way however its input is cut, that it returns exactly the bytes
/// after its end, and that no text for the user has a control character.
pub fn handshakes(input: &[u8]) {
    let Some((&[kind, size], bytes)) = input.split_first_chunk() else { return };
    let size = usize::from(size % 16) + 1;
    let play = |size| {
        let (mut handshake, mut fed) = (start(kind)?, 0);
        let end = bytes.chunks(size).find_map(|piece| {
            fed += piece.len();
            let outcome = handshake.handle_received(piece).transpose()?;
            Some(
                outcome.map(|rest| fed - rest.len()).inspect_err(|refusal| assert_printable(&refusal.reason)),
            )
        });
        assert_printable(&String::from_utf8_lossy(&handshake.output.transcript));
        assert_printable(&handshake.hang_up_error().reason);
        Some((end, handshake.output))
    };
    assert_eq!(play(size), play(usize::MAX));

    let mut log = ssh_log::SshLog::new(true);
    let shown: usize = bytes.chunks(size).map(|piece| log.handle_received(piece).len()).sum();
    // Each read may add one LF, which ends a banner's unfinished line.
    assert!(shown <= bytes.len() + bytes.chunks(size).count());
    assert_printable(&log.failure_reason());

    if let Err(why) = x509::private_key(bytes) {
        assert_printable(&why);
    }
    for found in x509::certificates(bytes).inspect_err(|why| assert_printable(why)).unwrap_or_default() {
        let certificate = Certificate::parse(&found).expect("only certificates are found");
        assert_printable(&x509::list_hosts(&certificate.hosts()));
        assert_printable(&format!("{} {}", certificate.subject, x509::format_time(certificate.not_after)));
        assert_printable(&x509::signature_name(certificate.signature_algorithm));
        assert_printable(&x509::unusable_key(certificate.public_key).unwrap_or_default());
        assert_printable(&certificate.unknown_critical_extensions().collect::<String>());
        _ = (certificate.is_authority(), certificate.max_path_length(), certificate.allows_servers());
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::seeded;
    use proptest::prelude::*;

    const ANSWERS: &str = r#"((220|250|234|382|\+OK|\* OK|a[12] OK|OK|HTTP/1\.1 [124]0[07]|debug2: channel 0:)[ -](STARTTLS|CAPABILITY|\{2\}|\x1b|\PC)?\r?\n|"STARTTLS"\n|Proxy-Authenticate: \PC?\x1b?\n|\r\n|\x05[\x00-\x05]{1,6}|-(BEGIN|END) CERTIFICATE-){0,8}"#;

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn a_handshake_survives_any_answer(size in any::<u8>(), text in ANSWERS) {
            (0..11).for_each(|kind| super::handshakes(&[&[kind, size], text.as_bytes()].concat()));
        }

        #[test]
        fn a_damaged_certificate_is_read_or_refused(damage in any::<[(prop::sample::Index, u8); 2]>()) {
            let made = rcgen::generate_simple_self_signed(["sw1".into(), "::1".into()]).unwrap();
            let mut input = [&[0, 0], &made.cert.der()[..]].concat();
            for (place, byte) in damage {
                *place.get_mut(&mut input) = byte;
            }
            super::handshakes(&input);
        }
    }
}
