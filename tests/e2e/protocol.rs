//! Interrupts, urgent data and serial ports against real Twisted, BusyBox and ser2net.

use crate::support::peers::Daemon;
use crate::support::pty::Pty;
use crate::support::*;
use rustix::termios::tcgetattr;

/// Twisted's own line reader, which turns TRAPSIG on, ignores SLC and keeps no urgent data inline.
const TWISTED: &str = r#"
import sys
from twisted.conch import recvline, telnet
from twisted.conch.insults import insults
from twisted.internet import protocol, reactor
class Shell(recvline.RecvLine):
    def lineReceived(self, line: bytes) -> None:
        self.terminal.write(b"got [" + line + b"]\n")
reactor.listenTCP(int(sys.argv[1]), protocol.Factory.forProtocol(lambda: telnet.TelnetTransport(
    telnet.TelnetBootstrapProtocol, insults.ServerProtocol, Shell)), interface="127.0.0.1")
reactor.run()
"#;

#[test]
#[ignore = "needs .ci/peers"]
fn an_interrupt_costs_twisted_neither_the_next_command_nor_its_output() {
    let (_daemon, port) = Daemon::listening("python", &["-c", TWISTED, "PORT"]);
    let mut client = program(TELNET, &["--run", "toggle options", "127.0.0.1", &port]).on_terminal();
    client.out.expect("SENT IAC SB LINEMODE MODE TRAPSIG|ACK");
    client.types("\x03").out.expect("SENT IAC IP").expect("RCVD WONT TIMING MARK");
    client.types("look\r").out.expect("got [look]");
    assert!(!client.out.text().contains("DMARK") && !client.out.text().contains("discarded"));
}

/// BusyBox's telnetd, with `cat` as its login program.
fn at_busybox(setup: impl FnOnce(&str) -> Setup) -> (Client, Daemon) {
    let arguments = ["telnetd", "-F", "-f", "/dev/null", "-b", "127.0.0.1:PORT", "-l", "/bin/cat"];
    let (daemon, port) = Daemon::listening("busybox-static", &arguments);
    (setup(&port).on_terminal(), daemon)
}

#[test]
#[ignore = "needs .ci/peers"]
fn busybox_loses_no_key_after_a_synch() {
    let (mut client, _daemon) =
        at_busybox(|port| program(TELNET, &["--run", "toggle options", "127.0.0.1", port]));
    client.out.expect("SENT DO SUPPRESS GO AHEAD");
    client.command("send synch").out.expect("SENT IAC DMARK");
    // Once from the server's terminal, and once from `cat`.
    client.types("abcd\r").out.expect("abcd\r\n").expect("abcd\r\n");
}

#[test]
#[ignore = "needs .ci/peers"]
fn mode_line_in_telnetrc_shows_typing_although_busybox_echoes() {
    let (mut client, _daemon) = at_busybox(|port| {
        program(TELNET, &["--", "127.0.0.1", &format!("-{port}")])
            .file(".telnetrc", "DEFAULT\n toggle options\n mode line\n")
    });
    client.out.expect("RCVD WILL SUPPRESS GO AHEAD");
    client.types("look").shows(|rows| rows.last().is_some_and(|row| row == "look"));
}

/// ser2net, in front of a pseudo-terminal at 9600 bits a second.
fn ser2net() -> (Pty, Daemon, String) {
    let device = Pty::open();
    let name = rustix::termios::ttyname(&device.slave, Vec::new()).unwrap().into_string().unwrap();
    // Room for two, since the connection that found the port open may not be gone yet.
    let config = format!(
        "connection: &c#  accepter: telnet(rfc2217),tcp,127.0.0.1,PORT#  \
         connector: serialdev,{name},9600n81,local#  options:#    max-connections: 2"
    );
    let (daemon, port) = Daemon::listening("ser2net", &["-n", "-u", "-Y", &config]);
    (device, daemon, port)
}

#[test]
#[ignore = "needs .ci/peers"]
fn a_binary_file_passes_ser2net_unchanged() {
    let (device, _daemon, port) = ser2net();
    let data: Vec<u8> = (0..=255).filter(|&byte| byte != 0x1d).chain(*b"\n\r\n\r\0\xff\xff\rend").collect();
    let flags = ["--reconnect", "-8", "--serial", "115200,8N1", "--linger", "60", "127.0.0.1", &port];
    let _client = program(TELNET, &flags).reading(&data);
    Stream::new(device.master.try_clone().unwrap()).next_is(&data);
    assert_eq!(tcgetattr(&device.slave).unwrap().output_speed(), 115_200);
}

#[test]
#[ignore = "needs .ci/peers"]
fn serial_at_the_prompt_reaches_ser2net_after_its_own_offer() {
    let (device, _daemon, port) = ser2net();
    let flags = ["--reconnect", "--run", "toggle options", "127.0.0.1", &port];
    let mut client = program(TELNET, &flags).on_terminal();
    client.out.expect("RCVD DO COM-PORT");
    client.command("serial speed 19200").out.expect("RCVD IAC SB COM-PORT 101 0 0 75 0");
    assert_eq!(tcgetattr(&device.slave).unwrap().output_speed(), 19_200);
}
