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
fn waiting_for_a_service() {
    let mut client =
        recipe("Waiting for a service that is starting", "mail.example 25", "unused").reading("");
    drop(client.accept());
    let mut server = client.accept();
    server.send("220 ready\r\n");
    assert_eq!((client.status(), client.out.text()), (0, "220 ready\n".into()));
}

#[test]
fn stopping_a_boot_loader() {
    for (answer, status) in [("=> ", 0), ("Starting kernel", 1)] {
        let mut client = recipe("Stopping a boot loader", "console.example 2001", "stop.telnet").reading("");
        let mut server = client.accept();
        server.hears("32 32").send(answer);
        assert_eq!(client.status(), status);
    }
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
