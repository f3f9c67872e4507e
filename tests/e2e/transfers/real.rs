//! lrzsz behind real servers and over a bad link, and U-Boot in QEMU.

use super::relay::{self, ServerKind};
use super::{assert_holds, awkward_bytes, quiet_client};
use crate::support::peers::{self, Daemon};
use crate::support::pty::Pty;
use crate::support::*;
use std::io::{Read, Write};
use std::net::TcpStream;
use std::os::fd::OwnedFd;
use std::path::Path;
use std::process::Command;
use tempfile::TempDir;

/// What runs on the other side, what we do, and the copy that this makes of `near` or `far`.
const UPLOADS: [(&str, &str, &str); 5] = [
    ("rz", "upload zmodem near", "near"),
    ("(cd e; rz -e)", "upload zmodem near", "e/near"),
    ("(cd y; rb)", "upload ymodem near", "y/near"),
    ("rx sums", "upload xmodem near", "sums"),
    ("rx -c crcs", "upload xmodem-1k near", "crcs"),
];
const DOWNLOADS: [(&str, &str, &str); 6] = [
    ("sz far", "download zmodem", "far"),
    ("sz --start-8k far", "download zmodem", "far.1"),
    ("sz -e -o far", "download zmodem", "far.2"),
    ("sb -k far", "download ymodem", "far.3"),
    ("sx far", "download xmodem short", "short"),
    ("sx -k far", "download xmodem long", "long"),
];

/// The other side: a folder with `far`, and a login that is a shell with lrzsz there.
struct RemoteShell {
    folder: TempDir,
    data: Vec<u8>,
}

impl RemoteShell {
    fn new(kibibytes: usize) -> Self {
        let (folder, data) = (tempfile::tempdir().unwrap(), awkward_bytes(kibibytes));
        let (here, bin) = (folder.path().display(), peers::path("sz").with_file_name(""));
        let login =
            format!("cd {here}; mkdir -p e y; PATH={}:$PATH PS1='remote$ ' exec sh -i", bin.display());
        std::fs::write(folder.path().join("login"), login).unwrap();
        std::fs::write(folder.path().join("far"), &data).unwrap();
        Self { folder, data }
    }

    fn login(&self) -> std::path::PathBuf {
        self.folder.path().join("login")
    }

    /// A client that makes every transfer in one session, and waits for the prompt after each.
    fn client(&self, port: &str) -> Client {
        let step = |(remote, ours, _): &(&str, &str, &str)| {
            format!("sendline {remote}; echo status $?\n{ours}\nexpect 'status 0'\nexpect 'remote$ '\n")
        };
        let steps: String = UPLOADS.iter().chain(&DOWNLOADS).map(step).collect();
        let script = format!("sendline echo $((6 * 7))\nexpect 42\nexpect 'remote$ '\n{steps}quit\n");
        program(TELNET, &["--script", "script", "127.0.0.1", port])
            .file("script", script)
            .file("near", &self.data)
            .reading("")
    }

    #[track_caller]
    fn check(&self, mut client: Client) {
        UPLOADS.iter().for_each(|_| _ = client.err.expect("Sent near"));
        DOWNLOADS.iter().for_each(|_| _ = client.err.expect("Received "));
        assert_eq!(client.status(), 0, "{}", client.err.text());
        for (.., copy) in UPLOADS {
            assert!(std::fs::read(self.folder.path().join(copy)).unwrap() == self.data, "{copy} differs");
        }
        DOWNLOADS.iter().for_each(|(.., copy)| assert_holds(&client, copy, &self.data));
    }
}

#[test]
#[ignore = "needs .ci/peers"]
fn lrzsz_behind_gnu_telnetd() {
    let remote = RemoteShell::new(16);
    let client = remote.client("PORT");
    let _daemon = Daemon::telnetd(&client.setup.listener, &[], &remote.login());
    remote.check(client);
}

/// It never answers BINARY, and takes the NUL or LF from behind a CR.
#[test]
#[ignore = "needs .ci/peers"]
fn lrzsz_behind_busybox_telnetd() {
    let remote = RemoteShell::new(4);
    let login = remote.folder.path().join("shell");
    std::fs::write(&login, format!("#!/bin/sh\n. {}", remote.login().display())).unwrap();
    std::fs::set_permissions(&login, std::os::unix::fs::PermissionsExt::from_mode(0o755)).unwrap();
    let arguments = ["telnetd", "-F", "-b", "127.0.0.1:PORT", "-l", login.to_str().unwrap()];
    let (_daemon, port) = Daemon::listening("busybox-static", &arguments);
    remote.check(remote.client(&port));
}

#[test]
#[ignore = "needs .ci/peers"]
fn lrzsz_behind_ser2net() {
    // ser2net wants a terminal device and so does the shell, so two are joined as by a null-modem cable.
    let (remote, port, console) = (RemoteShell::new(16), Pty::open(), Pty::open());
    let mut modes = rustix::termios::tcgetattr(&port.slave).unwrap();
    modes.make_raw();
    rustix::termios::tcsetattr(&port.slave, rustix::termios::OptionalActions::Now, &modes).unwrap();
    for (from, to) in [(&port, &console), (&console, &port)] {
        let [mut from, mut to] = [from, to].map(|pty| pty.master.try_clone().unwrap());
        std::thread::spawn(move || std::io::copy(&mut from, &mut to));
    }
    let mut shell = Command::new("sh");
    console.attach(shell.args(["-c", "exec sh \"$0\" 2>&1"]).arg(remote.login()));
    let _shell = Daemon::start(&mut shell);
    let name = rustix::termios::ttyname(&port.slave, Vec::new()).unwrap().into_string().unwrap();
    let config = format!(
        "connection: &c#  accepter: telnet(rfc2217),tcp,127.0.0.1,PORT#  connector: serialdev,{name},115200n81,local#  options:#    kickolduser: true"
    );
    let (_daemon, port) = Daemon::listening("ser2net", &["-n", "-u", "-Y", &config]);
    remote.check(remote.client(&port));
}

#[test]
#[ignore = "needs .ci/peers"]
fn lrzsz_over_a_link_that_damages_bytes() {
    let run = |(command, ours, copy): (&str, &str, &str)| {
        let remote = RemoteShell::new(if ours.contains("zmodem") { 400 } else { 60 });
        let setup = quiet_client(&[], &["expect hello", ours, "expect 'status 0'", "quit"]);
        let (mut client, listener) = (setup.file("near", &remote.data).reading(""), listen());
        let socket = TcpStream::connect(listener.local_addr().unwrap()).unwrap();
        relay::start(
            client.accept().socket,
            Server::new(listener.accept().unwrap().0).socket,
            ServerKind::AgreesToBinary,
            Some(19_997),
        );
        let mut shell = Command::new("/bin/sh");
        shell.arg("-c").arg(format!("/bin/mkdir e y; {command}; echo status $?"));
        shell.current_dir(&remote.folder).env("PATH", peers::path("sz").with_file_name(""));
        let _shell = Daemon::start(
            shell.stdin(OwnedFd::from(socket.try_clone().unwrap())).stdout(OwnedFd::from(socket)),
        );
        assert_eq!(client.status(), 0, "{command}: {}", client.err.text());
        let copy: &Path = &match copy {
            _ if ours.starts_with("upload") => remote.folder.path().join(copy),
            _ => client.path(copy.split('.').next().unwrap()),
        };
        assert!(std::fs::read(copy).unwrap() == remote.data, "{command}: the copy differs");
    };
    std::thread::scope(|scope| {
        UPLOADS.into_iter().chain(DOWNLOADS).for_each(|case| _ = scope.spawn(move || run(case)))
    });
}

/// Copies bytes at about 9600 bit/s, until either side has closed.
fn copy_slowly(mut from: impl Read + Send + 'static, mut to: impl Write + Send + 'static) {
    std::thread::spawn(move || {
        let mut buffer = [0; 10];
        while let Ok(count @ 1..) = from.read(&mut buffer) {
            std::thread::sleep(std::time::Duration::from_millis(count as u64));
            if to.write_all(&buffer[..count]).is_err() {
                break;
            }
        }
    });
}

#[test]
#[ignore = "needs .ci/peers"]
fn ctrl_c_stops_lrzsz_on_a_slow_line_and_nothing_of_the_transfer_is_shown() {
    let run = |(command, ours): (&str, &str)| {
        let (remote, console, text) = (RemoteShell::new(0), Pty::open(), "file text\n".repeat(30_000));
        std::fs::write(remote.folder.path().join("far"), &text).unwrap();
        let (mut client, server) = telnet(&[]).file("near", &text).on_terminal().connected();
        copy_slowly(server.socket.try_clone().unwrap(), console.master.try_clone().unwrap());
        copy_slowly(console.master.try_clone().unwrap(), server.socket.try_clone().unwrap());
        let mut shell = Command::new("/bin/sh");
        shell.current_dir(&remote.folder).env("PATH", peers::path("sz").with_file_name(""));
        console.attach(shell.arg("-c").arg(format!("{command}; printf 'has exited'; exec /bin/sleep 100")));
        let _shell = Daemon::start(&mut shell);
        client.command(ours).out.expect("2.0 KiB");
        client.types("\x03");
        // Up to 16 KiB are queued ahead of the cancel, which takes longer than one `expect` waits.
        while !client.out.text().contains("failed: cancelled") {
            assert!(client.out.pull(std::time::Duration::from_secs(60)), "{command}: {}", client.out.text());
        }
        client.out.expect("has exited");
        let shown = client.out.text();
        assert!(!shown.contains("file text") && !shown.contains("B03"), "{command}: {shown}");
    };
    let cases = [
        ("rx -c copy", "upload xmodem-1k near"),
        ("rb", "upload ymodem near"),
        ("rz", "upload zmodem near"),
        ("sb -k far", "download ymodem"),
        ("sz far", "download zmodem"),
    ];
    std::thread::scope(|scope| {
        for case in cases {
            scope.spawn(move || run(case));
        }
    });
}

#[test]
#[ignore = "needs .ci/peers"]
fn u_boot_takes_an_image() {
    let image = &awkward_bytes(100)[..100_001];
    let sum = crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC).checksum(image);
    let mut script = "expect autoboot\nsendline\nexpect '=> '\n".to_string();
    for (command, protocol, address) in
        [("loadx", "xmodem", 41), ("loadx", "xmodem-1k", 42), ("loady", "ymodem", 43)]
    {
        script += &format!("sendline {command} {address}000000\nupload {protocol} image\nexpect '=> '\n");
        script += &format!(
            "sendline crc32 {address}000000 {:x}\nexpect '==> {sum:08x}'\nexpect '=> '\n",
            image.len()
        );
    }
    let port = port_of(&listen());
    let mut qemu = Command::new(peers::path("qemu-system-aarch64"));
    qemu.args("-M virt -cpu cortex-a57 -nic none -display none -bios".split(' '))
        .arg(peers::path("u-boot.bin"));
    let _qemu = Daemon::start(qemu.arg("-serial").arg(format!("telnet:127.0.0.1:{port},server=on")));
    let arguments = ["--reconnect", "--script", "script", "127.0.0.1", &port];
    let mut client =
        program(TELNET, &arguments).file("script", script + "quit\n").file("image", image).reading("");
    (0..3).for_each(|_| _ = client.out.expect("## Total Size").expect(format!("==> {sum:08x}")));
    assert_eq!(client.status(), 0, "{}", client.err.text());
}
