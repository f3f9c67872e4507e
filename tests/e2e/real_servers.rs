//! GNU telnetd, telnetlib3, Redis and ser2net.

use crate::support::peers::Daemon;
use crate::support::pty::Pty;
use crate::support::*;
use std::io::Write;

const LOGIN: &str = r#"
printf 'login: '; read user
stty -echo; printf 'Password: '; read password; stty echo
echo; echo "welcome $user, ${#password} characters"
PS1='remote$ ' exec /bin/sh -i
"#;

fn at_telnetd(setup: Setup, start: fn(Setup) -> Client, flags: &[&str]) -> (Client, Daemon) {
    let client = start(setup.file("login", LOGIN));
    let daemon = Daemon::telnetd(&client.setup.listener, flags, &client.path("login"));
    (client, daemon)
}

fn log_in(client: &mut Client) {
    client.out.expect("login: ");
    client.types("me\r").out.expect("Password: ");
    client.types("hunter2\r").out.expect("welcome me, 7 characters").expect("remote$ ");
}

fn interrupt_a_command(client: &mut Client) {
    client.types("sh -c 'echo $((6 * 7)); exec sleep 100'\r").out.expect("42\r\n");
    // The shell's next prompt may be flushed with the command's output, so it is not waited for.
    client.types("\x03").out.expect("^C");
    client.types("echo status $?\r").out.expect("status 130");
}

#[test]
#[ignore = "needs .ci/peers"]
fn telnetd_in_character_mode() {
    let (mut client, _daemon) = at_telnetd(program(TELNET, &["127.0.0.1", "-PORT"]), Setup::on_terminal, &[]);
    log_in(&mut client);
    client.pty().resize(100, 40);
    client
        .types("until [ \"$(stty size)\" = '40 100' ]; do :; done; echo $TERM resized\r")
        .out
        .expect("xterm resized");
    interrupt_a_command(&mut client);
    client.types("printf '\\033[?1049h\\033[2J\\033[3;5Hfull screen'; sleep 100\r");
    client.shows(|rows| rows == ["", "", "    full screen"]);
    assert!(client.command("quit").status() == 0 && client.is_restored());
    client.shows(|rows| rows.iter().any(|row| row.contains("welcome me")));
    assert!(!client.out.text().contains("hunter2"));
}

#[test]
#[ignore = "needs .ci/peers"]
fn telnetd_in_linemode() {
    let (mut client, _daemon) = at_telnetd(telnet(&[]), Setup::on_terminal, &["-l"]);
    log_in(&mut client);
    client
        .command("status")
        .out
        .expect("Operating with LINEMODE option\r\nLocal line editing\r\nLocal catching");
    client.types("echo $((1 + 1)\x02\x02\x7f\x7f* \x1b[3~21\x1b[F)\r").out.expect("\n21\r\nremote$ ");
    client.types("head -n 2 | wc -c\ra\rb\r").out.expect("4\r\nremote$ ");
    interrupt_a_command(&mut client);
    client.command("send getstatus").out.expect("DO LINEMODE").expect("Both sides agree on every option.");
    assert!(client.types("exit\r").status() == 0 && client.is_restored());
}

#[test]
#[ignore = "needs .ci/peers"]
fn a_scripted_login_to_telnetd() {
    let script = "expect login:\nsendline me\nexpect Password:\nsendline \"${PW}\"\nexpect 'remote$ '\nsendline echo $((6 * 7))\n";
    for flags in [&[][..], &["-l"]] {
        let setup = telnet(&["-q", "--script", "s"]).file("s", script).env("PW", "a b\"c");
        let (mut client, _daemon) = at_telnetd(setup, |setup| setup.reading(""), flags);
        let (status, out, err) = client.outcome();
        assert!(
            status == 0 && out.contains("welcome me, 5 characters") && out.contains("\n42"),
            "{out} {err}"
        );
    }
}

#[test]
#[ignore = "needs .ci/peers"]
fn telnetlib3_in_both_modes() {
    for (flags, mode) in [(&[][..], "single character mode"), (&["--line-mode"], "Local character echo")] {
        let (_daemon, port) =
            Daemon::listening("telnetlib3-server", &[flags, &["127.0.0.1", "PORT"]].concat());
        let mut client = program(TELNET, &["127.0.0.1", &port]).on_terminal();
        client.out.expect("tel:sh> ");
        client.command("status").out.expect(mode);
        client.types("helx\x7fp\r").out.expect("quit, writer").expect("tel:sh> ");
        client.types("quit\r").out.expect("Goodbye.");
        assert!(client.status() == 0 && client.is_restored());
    }
}

#[test]
#[ignore = "needs .ci/peers"]
fn an_interrupt_does_not_freeze_linemode_with_telnetlib3() {
    // That server loses the urgent DM, and reads the mark after it as data, which UTF-8 would reject.
    let (_daemon, port) = Daemon::listening("telnetlib3-server", &["--line-mode", "127.0.0.1", "PORT"]);
    let mut client = program(TELNET, &["--encoding", "latin1", "127.0.0.1", &port]).on_terminal();
    client.out.expect("tel:sh> ");
    client
        .command("toggle options")
        .command("mode line")
        .out
        .expect("RCVD IAC SB LINEMODE MODE")
        .expect("RCVD IAC SB LINEMODE SLC SYNCH DEFAULT 0; IP VARIABLE|FLUSHIN");
    client.command("mode edit").command("mode isig").types("\x03").out.expect("SENT IAC DMARK");
    eventually("output comes again", || {
        client.types("\rhelp\r").out.pull(std::time::Duration::from_millis(200));
        client.out.text().contains("quit, writer")
    });
}

#[test]
#[ignore = "needs .ci/peers"]
fn a_request_to_redis() {
    let (_daemon, port) =
        Daemon::listening("redis-server", &["--bind", "127.0.0.1", "--port", "PORT", "--save", ""]);
    let flags = ["-q", "--run", "sendline SET k v", "--run", "expect +OK", "127.0.0.1", &port];
    assert_eq!(
        program(TELNET, &flags).reading("GET k\nQUIT\n").outcome(),
        (0, "+OK\n$1\nv\n+OK\n".into(), String::new())
    );
}

#[test]
#[ignore = "needs .ci/peers"]
fn ser2net_sets_the_port_and_carries_data() {
    let mut device = Pty::open();
    let name = rustix::termios::ttyname(&device.slave, Vec::new()).unwrap().into_string().unwrap();
    let config = format!(
        "connection: &c#  accepter: telnet(rfc2217),tcp,127.0.0.1,PORT#  connector: serialdev,{name},9600n81,local#  options:#    kickolduser: true"
    );
    let (_daemon, port) = Daemon::listening("ser2net", &["-n", "-u", "-Y", &config]);
    let mut client =
        program(TELNET, &["--reconnect", "--serial", "115200,8N2", "127.0.0.1", &port]).on_terminal();
    let modes = || rustix::termios::tcgetattr(&device.slave).unwrap();
    eventually("the port is set", || {
        modes().output_speed() == 115_200
            && modes().control_modes.contains(rustix::termios::ControlModes::CSTOPB)
    });
    client.command("serial speed 19200");
    eventually("the speed changes", || modes().output_speed() == 19_200);
    device.master.write_all(b"from the device").unwrap();
    client.out.expect("from the device");
    client.command("status").out.expect("Serial port: 19200,8N2");
    client.types("to it");
    Stream::new(device.master).expect("to it");
}
