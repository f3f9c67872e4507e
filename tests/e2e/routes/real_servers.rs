//! STARTTLS with aiosmtpd, pyftpdlib and Dovecot.

use super::*;
use crate::support::peers::{self, Daemon};
use crate::tls::identity::{Signer, identity};
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

/// A folder with a server's certificate and key, and their authority.
struct CertificateFolder(tempfile::TempDir);

impl CertificateFolder {
    fn new() -> Self {
        let (site, identity) = (Self(tempfile::tempdir().unwrap()), identity("127.0.0.1", Signer::Authority));
        for (name, text) in [
            ("ca", identity.trusted_pem),
            ("cert", identity.certificate.pem()),
            ("key", identity.key.serialize_pem()),
        ] {
            std::fs::write(site.path(name), text).unwrap();
        }
        site
    }

    fn path(&self, name: &str) -> String {
        self.0.path().join(name).display().to_string()
    }

    fn assert_answers(&self, protocol: &str, port: &str, request: &str, answer: &str) {
        let flags = ["--starttls", protocol, "--tls-ca", &self.path("ca"), "127.0.0.1", port];
        let mut client = program(TELNET, &flags).on_pipes();
        client.types(request).out.expect("Connected to").expect(answer);
    }
}

#[test]
#[ignore = "needs .ci/peers"]
fn aiosmtpd() {
    let (site, plain) = (CertificateFolder::new(), ["-m", "aiosmtpd", "-n", "-l", "127.0.0.1:PORT"]);
    let secure = ["--tlscert", &site.path("cert"), "--tlskey", &site.path("key")];
    let (_server, port) = Daemon::listening("python", &[&plain[..], &secure].concat());
    site.assert_answers("smtp", &port, "EHLO me\nMAIL FROM:<a@b>\nRCPT TO:<c@d>\nDATA\n", "354 ");
    let (_server, port) = Daemon::listening("python", &plain);
    let mut client =
        program(TELNET, &["--starttls", "smtp", "--tls-insecure", "127.0.0.1", &port]).on_pipes();
    assert_fails(&mut client, "does not offer STARTTLS");
}

#[test]
#[ignore = "needs .ci/peers"]
fn pyftpdlib() {
    let site = CertificateFolder::new();
    let (folder, cert, key) = (site.path(""), site.path("cert"), site.path("key"));
    let arguments = [
        "-m",
        "pyftpdlib",
        "-i",
        "127.0.0.1",
        "-p",
        "PORT",
        "-d",
        &folder,
        "--tls",
        "--certfile",
        &cert,
        "--keyfile",
        &key,
    ];
    let (_server, port) = Daemon::listening("python", &arguments);
    site.assert_answers("ftp", &port, "USER anonymous\n", "331 ");
}

#[test]
#[ignore = "needs .ci/peers"]
fn dovecot() {
    let (site, [imap, pop3]) =
        (CertificateFolder::new(), [listen(), listen()].map(|listener| port_of(&listener)));
    // Its login processes run as other users.
    std::fs::set_permissions(site.path(""), PermissionsExt::from_mode(0o755)).unwrap();
    let service = |name: &str, port: &str| {
        format!(
            "service {name}-login {{\ninet_listener {name} {{\nport = {port}\n}}\ninet_listener {name}s {{\nport = 0\n}}\n}}\n"
        )
    };
    let config = format!(
        "base_dir = {0}run\nstate_dir = {0}state\nlog_path = {0}log\nssl_cert = <{0}cert\nssl_key = <{0}key\n\
         listen = 127.0.0.1\nprotocols = imap pop3\npassdb {{\ndriver = static\nargs = password=secret\n}}\n{1}{2}",
        site.path(""),
        service("imap", &imap),
        service("pop3", &pop3)
    );
    std::fs::write(site.path("config"), config).unwrap();
    let _server =
        Daemon::start(Command::new(peers::path("dovecot")).args(["-F", "-c", &site.path("config")]));
    [&imap, &pop3].into_iter().for_each(|port| await_port(port));
    site.assert_answers("imap", &imap, "a NOOP\n", "a OK");
    site.assert_answers("pop3", &pop3, "USER me\n", "+OK");
}
