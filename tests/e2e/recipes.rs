//! Runs the recipes of docs/scripting.md as they are written there, with only the hosts replaced.

use crate::support::*;

const PAGE: &str = include_str!("../../docs/scripting.md");

/// The code blocks under a heading.
fn blocks(heading: &str) -> Vec<&'static str> {
    let section = PAGE.split_once(&format!("### {heading}\n")).unwrap().1.split("\n##").next().unwrap();
    section.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap().1).collect()
}

/// The last block is the command; one before it is the script `file`.
fn recipe(heading: &str, host: &str, file: &str) -> Setup {
    let blocks = blocks(heading);
    let command = blocks.last().unwrap();
    assert!(command.contains(host));
    shell(&command.replace(host, "127.0.0.1 PORT")).file(file, blocks[0])
}

#[test]
fn a_port_check() {
    assert_eq!(
        recipe("Is the port open?", "db.example 5432", "unused").reading("").outcome(),
        (0, "open\n".into(), String::new())
    );
}

#[test]
fn an_http_request() {
    let mut client = recipe("An HTTP request", "www.example 80", "unused").reading("");
    let mut server = client.accept();
    server.net.next_is("GET / HTTP/1.1\r\nHost: www.example\r\nConnection: close\r\n\r\n");
    server.send("HTTP/1.1 200 OK\r\n\r\nhello");
    drop(server);
    assert_eq!(client.outcome(), (0, "HTTP/1.1 200 OK\n\nhello".into(), String::new()));
}

#[test]
fn an_smtp_dialogue() {
    for (answer, status) in [("250 ok\r\n", 0), ("550 no such user\r\n", 1)] {
        let mut client = recipe("An SMTP dialogue", "mail.example 25", "probe.telnet").reading("");
        let mut server = client.accept();
        server.send("220 ready\r\n").net.next_is("EHLO client.example\r\n");
        server.send("250-mail\r\n250 SIZE\r\n").net.next_is("MAIL FROM:<>\r\n");
        server.send("250 ok\r\n").net.next_is("RCPT TO:<postmaster@mail.example>\r\n");
        server.send(answer);
        if status == 0 {
            server.net.next_is("QUIT\r\n");
            server.send("221 bye\r\n");
            drop(server);
        }
        assert_eq!(client.status(), status);
    }
}

#[test]
fn saving_a_paged_configuration() {
    let mut client = recipe("Saving a switch's paged configuration", "sw1.example 23", "backup.telnet")
        .env("SWITCH_PASSWORD", "pw")
        .reading("");
    let mut server = client.accept();
    server.send("Username: ").hears("'admin' CR LF").send("Password: ").hears("'pw' CR LF");
    server.send("\r\nsw1#").hears("'show_running-config' CR LF").send("\r\n");
    for page in ["hostname sw1", "vlan 10"] {
        server
            .send(format!("{page}\r\n --More-- "))
            .hears("32")
            .send(["\x08", " ", "\x08"].map(|key| key.repeat(10)).concat());
    }
    server.send("end\r\nsw1#").hears("'exit' CR LF");
    drop(server);
    assert_eq!(client.status(), 0);
    assert_eq!(client.read("127.0.0.1.cfg"), "\nhostname sw1\nvlan 10\nend\nsw1#\n");
}

#[test]
fn many_hosts() {
    let (open, (_socket, closed)) = (listen(), closed_port());
    let hosts = [port_of(&open), closed].map(|port| format!("127.0.0.1:{port}"));
    let (_, out, _) =
        shell(blocks("Many hosts")[0]).file("hosts.txt", hosts.join("\n")).reading("").outcome();
    assert!(
        out.contains(&format!("{} up\n", hosts[0])) && out.contains(&format!("{} down\n", hosts[1])),
        "{out}"
    );
}
