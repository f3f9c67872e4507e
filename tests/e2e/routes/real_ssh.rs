//! OpenSSH's client and server.

use super::*;
use crate::support::peers::{self, Daemon};
use std::process::Command;
use tempfile::TempDir;

/// An sshd on loopback, with its keys.
struct Bastion {
    folder: TempDir,
    address: String,
    _server: Daemon,
}

impl Bastion {
    fn start() -> Self {
        Self::with_banner("")
    }

    /// The server accepts the keys `open` and `locked`, of which the second has a passphrase.
    fn with_banner(banner: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let path = |name: &str| folder.path().join(name).display().to_string();
        for (name, phrase) in [("host", ""), ("open", ""), ("locked", "s3cret")] {
            let arguments = ["-q", "-t", "ed25519", "-a", "1", "-N", phrase, "-f", &path(name)];
            assert!(Command::new(peers::path("ssh-keygen")).args(arguments).status().unwrap().success());
        }
        let keys = format!("-oAuthorizedKeysFile={} {}", path("open.pub"), path("locked.pub"));
        let fixed = "-D -e -f /dev/null -oListenAddress=127.0.0.1:PORT -oStrictModes=no -oPidFile=none \
                     -oAuthenticationMethods=publickey";
        std::fs::write(path("banner"), banner).unwrap();
        let (host_key, banner) = (path("host"), format!("-oBanner={}", path("banner")));
        let arguments: Vec<_> = fixed.split_whitespace().chain(["-h", &host_key, &keys, &banner]).collect();
        let (server, port) = Daemon::listening("sshd", &arguments);
        Self { folder, address: format!("127.0.0.1:{port}"), _server: server }
    }

    /// Puts an `ssh` in PATH that logs in with `key`, and reads only these lines of configuration.
    fn configure(&self, setup: Setup, key: &str, lines: &str) -> Setup {
        let key = self.folder.path().join(key);
        let config =
            format!("{lines}\nIdentityFile {}\nUserKnownHostsFile known\nUpdateHostKeys no\n", key.display());
        with_ssh(
            setup.file("config", config),
            &format!("exec {} -F config \"$@\"", peers::path("ssh").display()),
        )
    }

    /// Like `configure`, with the host's key known already, so that ssh has nothing to say.
    fn trusted(&self, setup: Setup, key: &str, lines: &str) -> Setup {
        let public = std::fs::read_to_string(self.folder.path().join("host.pub")).unwrap();
        self.configure(setup.file("known", format!("* {public}")), key, lines)
    }

    /// The server twice, under two names, because ssh refuses to pass twice through one.
    fn two_hops(&self) -> String {
        format!("{},{}", self.address, self.address.replace("127.0.0.1", "localhost"))
    }

    fn jump(&self, flags: &[&str]) -> Setup {
        telnet(&[flags, &["-J", &self.address]].concat())
    }
}

#[test]
#[ignore = "needs .ci/peers"]
fn everything_works_through_one_hop_two_or_a_shared_connection() {
    let bastion = Bastion::start();
    let two_hops = bastion.two_hops();
    real_proxies::assert_route_works(|flags| bastion.trusted(bastion.jump(flags), "open", ""));
    real_proxies::assert_route_works(|flags| {
        bastion.trusted(telnet(&[flags, &["-J", &two_hops]].concat()), "open", "")
    });
    let shared = format!(
        "ControlMaster auto\nControlPersist 1\nControlPath {}/master",
        bastion.folder.path().display()
    );
    real_proxies::assert_route_works(|flags| bastion.trusted(bastion.jump(flags), "open", &shared));
}

#[test]
#[ignore = "needs .ci/peers"]
fn a_failure_has_sshs_own_words() {
    let (bastion, (_socket, closed)) = (Bastion::start(), closed_port());
    for hops in [bastion.address.clone(), bastion.two_hops()] {
        let setup = program(TELNET, &["-J", &hops, "--check", "127.0.0.1", &closed]);
        let mut client = bastion.trusted(setup, "open", "").on_pipes();
        assert_fails(&mut client, "status 255: channel 0: open failed: connect failed: Connection refused");
        assert!(!client.err.text().contains("debug"));
    }
    let mut client = bastion.trusted(bastion.jump(&["--reconnect"]), "host", "").on_pipes();
    assert_fails(&mut client, "Permission denied (publickey)");
}

/// The client's own error, which is the last line of standard error.
#[track_caller]
fn failure_line(client: &mut Client) -> String {
    let (status, _, err) = client.outcome();
    assert!(status == 1 && !err.contains("debug1"), "{status} {err}");
    err.lines().last().unwrap().into()
}

#[test]
#[ignore = "needs .ci/peers"]
fn a_banner_is_shown_and_never_taken_for_sshs_own_text() {
    let (_socket, closed) = closed_port();
    for end in ["\n", "\r\n", ""] {
        let bastion =
            Bastion::with_banner(&format!("Permission denied (to outsiders). Use is prohibited{end}"));
        let (two_hops, command) = (bastion.two_hops(), format!("ssh -W %h:%p ssh://{}", bastion.address));
        for [option, route] in [["-J", &bastion.address], ["-J", &two_hops], ["--proxy-command", &command]] {
            let to_closed_port = |flag| {
                bastion.trusted(program(TELNET, &[option, route, flag, "127.0.0.1", &closed]), "open", "")
            };
            assert!(failure_line(&mut to_closed_port("--check").on_pipes()).ends_with("Connection refused"));
            let mut client = to_closed_port("--reconnect").on_terminal();
            client.out.expect("Use is prohibited").expect("Connection refused").expect("Use is prohibited");
            assert!(!client.out.text().contains("debug1"), "{}", client.out.text());
        }
    }
}

#[test]
#[ignore = "needs .ci/peers"]
fn a_refused_login_at_an_earlier_hop_is_named_with_its_user() {
    let bastion = Bastion::start();
    let first = format!(r"CORP\kim@{}", bastion.two_hops());
    let three_hops = format!("{first},{}", bastion.address.replace("127.0.0.1", "127.1"));
    for hops in [format!(r"CORP\kim@{}", bastion.address), first, three_hops] {
        let mut client = bastion.trusted(telnet(&["--reconnect", "-J", &hops]), "open", "").on_pipes();
        // ssh doubles a backslash in its messages.
        let refusal = failure_line(&mut client);
        assert!(refusal.ends_with(r": CORP\\kim@127.0.0.1: Permission denied (publickey)."), "{refusal}");
    }
}

#[test]
#[ignore = "needs .ci/peers"]
fn ssh_asks_on_the_terminal_before_a_silent_device() {
    let bastion = Bastion::start();
    let command = format!("ssh -W %h:%p ssh://{}", bastion.address);
    let late = format!("sleep 1.5; {command}");
    for setup in
        [bastion.jump(&[]), telnet(&["--proxy-command", &command]), telnet(&["--proxy-command", &late])]
    {
        let mut client = bastion.configure(setup, "locked", "").on_terminal();
        client.out.expect("(yes/no");
        client.types("yes\r").out.expect("Permanently added").expect("Enter passphrase");
        client.types("wrong\r").out.expect("Enter passphrase");
        let mut server = client.types("s3cret\r").accept();
        server.say("IAC WILL SGA IAC WILL ECHO").hears("IAC DO SGA IAC DO ECHO");
        client.types("\x03x");
        server.hears("3 'x'");
        assert!(client.command("quit").status() == 0 && client.is_restored() && server.net.rest().is_empty());
        assert!(!client.out.text().contains("s3cret"));
    }
}
