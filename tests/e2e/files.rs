//! The files that the client writes: what is replaced, what is written through, and what is kept.

use crate::support::*;
use std::io::{self, Read, Write};
use std::net::TcpStream;
use std::os::unix::fs::{FileTypeExt, PermissionsExt};

/// The flags that write a file called `NAME`, each with text that the file then holds.
const WRITERS: [(&str, &str); 3] =
    [("--output NAME", "vlan 1\n"), ("--log NAME", "vlan 1\n"), ("-n NAME --run 'toggle netdata'", "< 0x0")];
/// Runs `show` on the test's device.
const SHOW: &str = "-q --prompt 'sw#' --exec show 127.0.0.1 PORT";

/// A device without a login, which echoes, and answers `show`.
fn play_device(mut socket: TcpStream) -> io::Result<()> {
    let (mut line, mut key) = (Vec::new(), [0]);
    socket.write_all(b"sw#")?;
    loop {
        socket.read_exact(&mut key)?;
        match key[0] {
            b'\r' if std::mem::take(&mut line) == b"show" => socket.write_all(b"\r\nvlan 1\r\nsw#")?,
            b'\r' => socket.write_all(b"\r\nsw#")?,
            8 | 127 if line.pop().is_some() => socket.write_all(b"\x08 \x08")?,
            b' '..=b'~' => socket.write_all(&key).map(|()| line.extend(key))?,
            _ => {}
        }
    }
}

/// Runs a shell script, in which `SHOW` stands for the flags above, until it has succeeded.
#[track_caller]
fn succeeds(script: &str) -> Client {
    let mut client = shell(&format!("set -e; {}", script.replace("SHOW", SHOW))).reading("");
    let listener = client.setup.listener.try_clone().unwrap();
    std::thread::spawn(move || listener.incoming().for_each(|socket| _ = socket.and_then(play_device)));
    let (status, _, err) = client.outcome();
    assert_eq!((status, &*err), (0, ""), "{script}");
    client
}

/// Runs a shell script whose client must fail with these `words` before it connects.
#[track_caller]
fn is_refused(script: &str, words: &str) -> Client {
    let mut client = shell(&format!("set -e; {}", script.replace("SHOW", SHOW))).reading("");
    let (status, _, err) = client.outcome();
    assert!(status == 1 && err.contains(words), "{script}: {status} {err}");
    client.setup.listener.set_nonblocking(true).unwrap();
    assert!(client.setup.listener.accept().is_err(), "{script}: it connected");
    client
}

fn mode(client: &Client, name: &str) -> u32 {
    client.path(name).metadata().unwrap().permissions().mode() & 0o777
}

#[test]
fn the_output_does_not_replace_the_log() {
    let client = is_refused("echo old >f; telnet --log f --output ./f SHOW", "would replace the log");
    assert_eq!(std::fs::read_to_string(client.path("f")).unwrap(), "old\n");
}

#[test]
fn a_link_to_a_descriptor_is_written_through_at_its_position() {
    for (flags, text) in WRITERS {
        let client = succeeds(&format!(
            "umask 022; ln -s /dev/fd/3 hop; ln -s hop NAME; echo earlier >all; telnet {flags} SHOW 3>>all
             {{ echo before >&3; telnet {flags} SHOW; echo after >&3; }} 3>between"
        ));
        let (all, between) = (client.read("all"), client.read("between"));
        assert!(all.starts_with("earlier\n") && all.contains(text), "{flags}: {all}");
        assert!(between.starts_with("before\n") && between.contains(text) && between.ends_with("after\n"));
        assert!(client.path("NAME").is_symlink() && mode(&client, "all") == 0o644, "{flags}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn another_processs_descriptor_is_appended_to() {
    for (flags, text) in WRITERS {
        let client = succeeds(&format!(
            "echo earlier >all; exec 3>>all; ln -s /proc/$$/fd/3 NAME; (exec 3>&-; telnet {flags} SHOW); echo later >&3"
        ));
        let all = client.read("all");
        assert!(
            all.starts_with("earlier\n") && all.contains(text) && all.ends_with("later\n"),
            "{flags}: {all}"
        );
    }
}

#[test]
fn a_descriptor_that_was_not_given_for_writing_is_refused() {
    // The client opens descriptors with these numbers for itself.
    for number in 3..8 {
        is_refused(
            &format!("ln -s /dev/fd/{number} out; telnet --output out SHOW {number}>&-"),
            "not open for writing",
        );
    }
    let client = is_refused(
        "echo old >in; ln -s /dev/fd/3 out; telnet --output out SHOW 3<in",
        "not open for writing",
    );
    assert_eq!(client.read("in"), "old\n");
}

#[test]
fn a_fifo_is_written_through() {
    for (flags, text) in WRITERS {
        let client =
            succeeds(&format!("mkfifo fifo; ln -s fifo NAME; cat fifo >copy & telnet {flags} SHOW; wait"));
        assert!(client.read("copy").contains(text), "{flags}");
        assert!(
            client.path("NAME").is_symlink() && client.path("fifo").metadata().unwrap().file_type().is_fifo()
        );
    }
}

#[test]
fn links_to_a_new_file_are_followed_and_kept() {
    for (flags, text) in WRITERS {
        let client = succeeds(&format!(
            "mkdir a store; ln -s a/hop NAME; ln -s ../store/new a/hop; telnet {flags} SHOW"
        ));
        assert!(client.read("store/new").contains(text) && mode(&client, "store/new") == 0o600, "{flags}");
        assert!(client.path("NAME").is_symlink() && client.path("a/hop").is_symlink());
        assert_eq!(client.path("store").read_dir().unwrap().count(), 1);
    }
}

#[test]
fn an_output_that_cannot_be_written_is_reported_before_connecting() {
    for (making, words) in [
        // glibc says "Too many levels of symbolic links", and musl "Symbolic link loop".
        ("ln -s out out", "ymbolic link"),
        ("ln -s missing/new out", "No such file"),
        ("ln -s new/ out", "Is a directory"),
        ("mkdir out", "Is a directory"),
    ] {
        is_refused(&format!("{making}; telnet --output out SHOW"), words);
    }
}

#[test]
#[cfg(target_os = "linux")]
#[ignore = "needs unshare, and the right to use it"]
fn a_mounted_output_is_overwritten_only_by_a_complete_one() {
    let mounted = |options: &str, command: &str| {
        format!(
            "echo 'the old backup, which is longer' >real; mkdir box; : >box/out
             unshare --map-root-user --mount sh -ec \"{options}; {command}\""
        )
    };
    let (bind, save) = ("mount --bind real box/out", "telnet --output box/out SHOW");
    for options in [bind, &format!("mount --bind -o ro box box; {bind}")] {
        let client = succeeds(&mounted(options, save));
        assert_eq!(
            (client.read("real"), client.path("box").read_dir().unwrap().count()),
            ("vlan 1\n".into(), 1)
        );
    }
    let failed = succeeds(&mounted(bind, &format!("! {save} --run 'quit 1' 2>errors")));
    let read_only = is_refused(&mounted("mount --bind -o ro real box/out", save), "Read-only file system");
    for client in [failed, read_only] {
        assert!(client.read("real").starts_with("the old backup"));
    }
}

/// Enters one line in a session whose history is `NAME`, after the shell commands `making`.
fn enter_line(making: &str) -> Client {
    let script = format!("umask 022; {making}; exec telnet --history NAME 127.0.0.1 PORT");
    let (mut client, mut server) = shell(&script).on_terminal().connected();
    client.types("new\r");
    server.hears("'new' CR LF");
    assert_eq!(client.command("quit").status(), 0, "{}", client.out.text());
    client
}

#[test]
fn a_history_is_made_private_unless_it_is_written_through() {
    let client = enter_line("printf old >NAME");
    assert_eq!((client.read("NAME"), mode(&client, "NAME")), ("old\nnew\n".into(), 0o600));

    let client = enter_line("ln -s target NAME");
    assert_eq!((client.read("target"), mode(&client, "target")), ("new\n".into(), 0o600));

    let client = enter_line("printf 'same\\nsame\\nopen ' >all; exec 3>>all; ln -s /dev/fd/3 NAME");
    assert_eq!((client.read("all"), mode(&client, "all")), ("same\nsame\nopen new\n".into(), 0o644));
}

#[test]
fn a_run_without_a_terminal_makes_a_history_private_and_creates_none() {
    let client = succeeds("umask 022; echo old >kept; telnet --history kept SHOW; telnet --history new SHOW");
    assert_eq!((client.read("kept"), mode(&client, "kept")), ("old\n".into(), 0o600));
    assert!(!client.path("new").exists());
}

#[test]
fn programs_run_where_the_login_shell_refuses_commands() {
    for refusing in ["/usr/sbin/nologin", "/bin/false", ""] {
        let mut client = telnet(&["-q", "--run", "attach echo hello"]).env("SHELL", refusing).reading("");
        client.accept().net.expect("hello");
        assert_eq!(client.status(), 0);
    }
}
