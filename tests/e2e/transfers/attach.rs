//! A local program on the connection.

use super::{awkward_bytes, quiet_client};
use crate::support::*;
use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;

#[test]
fn the_program_has_the_data_while_telnet_goes_on() {
    let mut client = quiet_client(
        &[],
        &["expect go", "attach printf ready; head -c 3 | tr a-z A-Z", "expect after", "quit"],
    )
    .reading("");
    let mut server = client.accept();
    server.say("IAC WILL SGA").send("go").net.expect("ready");
    server.send("a").say("IAC WILL 99 IAC IAC").send("b").hears("IAC DONT 99").net.next_is(b"A\xff\xffB");
    server.send("after");
    assert_eq!(client.outcome(), (0, "goafter".into(), String::new()));
}

#[test]
fn megabytes_pass_through_it_unchanged() {
    let data = awkward_bytes(2 << 10);
    let command = format!("attach printf ready; head -c {}", data.len());
    let mut client = quiet_client(&["--raw", "--encoding", "cp437"], &[&command, "quit"]).reading("");
    let mut server = client.accept();
    server.net.expect("ready");
    let mut sender = Server::new(server.socket.try_clone().unwrap());
    std::thread::scope(|scope| {
        scope.spawn(|| _ = sender.send(&data));
        server.net.next_is(&data);
    });
    drop((server, sender));
    assert_eq!(client.outcome(), (0, String::new(), String::new()));
}

#[test]
fn text_that_it_did_not_read_is_shown_and_can_be_expected() {
    let commands = ["attach printf ready; read -r line; echo \"got $line\" >&2", "expect second", "quit"];
    let mut client = quiet_client(&[], &commands).reading("");
    let mut server = client.accept();
    server.net.expect("ready");
    server.send("first\nsecond");
    assert_eq!(client.outcome(), (0, "second".into(), "got first\n".into()));
}

#[test]
fn its_failure_fails_the_script() {
    for (command, why) in [("attach exit 3", "3"), ("attach no-such-program", "127")] {
        let mut client = quiet_client(&[], &[command, "sendline on"]).reading("");
        let mut server = client.accept();
        let (status, _, err) = client.outcome();
        assert!(status == 1 && err.contains(why), "{status} {err}");
        assert_eq!(server.net.rest(), b"");
    }
}

#[test]
fn it_reads_the_end_of_its_input_when_the_server_closes() {
    let mut client = quiet_client(&[], &["attach printf ready; cat >copy"]).reading("");
    let mut server = client.accept();
    server.net.expect("ready");
    server.send("last words");
    drop(server);
    assert_eq!((client.status(), client.read("copy")), (0, "last words".into()));
}

#[test]
fn ctrl_c_ends_it_with_its_children_and_the_session_goes_on() {
    let (mut client, mut server) = telnet(&[]).on_terminal().in_character_mode();
    client.command("attach sh -c 'echo $$ >pid; printf ready; exec sleep 100' | cat");
    server.net.expect("ready");
    server.send("unread");
    client.types("\x03").out.expect("unread");
    let pid = client.read("pid");
    eventually("the program has gone", || {
        let state =
            std::process::Command::new("ps").args(["-o", "state=", "-p", pid.trim()]).output().unwrap();
        state.stdout.trim_ascii().first().is_none_or(|&state| state == b'Z')
    });
    client.types("x");
    server.net.next_is("x");
    assert!(client.command("quit").status() == 0 && client.is_restored());
}

#[test]
fn text_behind_a_match_reaches_it_undecoded_and_its_rest_can_be_expected() {
    let script = "expect go\nattach dd bs=1 count=2 of=got 2>/dev/null\nexpect \u{e8}nd\nquit\n";
    let mut client = telnet(&["--encoding", "latin1", "--script", "s"]).file("s", script).on_pipes();
    let mut server = client.accept();
    server.send(b"go\r\nx\xe9\xe8nd");
    assert_eq!(client.status(), 0, "{}", client.err.text());
    assert_eq!(std::fs::read(client.path("got")).unwrap(), b"x\xe9");
}

/// The recipe in docs/transfers.md.
#[test]
#[ignore = "needs .ci/peers"]
fn socat_makes_a_remote_port_a_local_serial_device() {
    let attach = format!("attach {} - pty,link=ttyRemote,rawer", peers::path("socat").display());
    let mut client = quiet_client(&["-8"], &[&attach]).on_pipes();
    let mut server = client.accept();
    server.say("IAC WILL BINARY IAC DO BINARY").net.expect(b"\xff\xfb\0");
    server.say("IAC WILL 99").net.expect(b"\xff\xfe\x63");
    let (link, data) = (client.path("ttyRemote"), awkward_bytes(1));
    let on_the_wire = data.split(|&byte| byte == 0xff).collect::<Vec<_>>().join(&b"\xff\xff"[..]);
    eventually("the device exists", || link.exists());
    // One program after another can open it.
    for _ in 0..2 {
        let mut options = std::fs::File::options();
        let mut device = options.read(true).write(true).custom_flags(libc::O_NOCTTY).open(&link).unwrap();
        device.write_all(&data).unwrap();
        server.net.next_is(&on_the_wire);
        server.send(&on_the_wire);
        Stream::new(device).next_is(&data);
    }
    drop(server);
    assert_eq!(client.status(), 0, "{}", client.err.text());
    assert!(!link.is_symlink());
}
