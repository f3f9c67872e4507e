//! `--exec`, `login` and `exec` against mock devices, and the recipes of docs/devices.md.

#[allow(dead_code, reason = "the unit tests use the rest")]
mod dialects;
#[allow(dead_code, reason = "the unit tests use the rest")]
mod mock;
mod real;

use crate::support::*;
use dialects::{ALL, Dialect, IOS};
use mock::{ENABLE_PASSWORD, MockDevice, PASSWORD, pause};
use std::io::{Read, Write};
use std::net::{Shutdown, TcpStream};
use std::os::unix::fs::PermissionsExt;
use std::thread::JoinHandle;

/// Plays a mock on the client's next connection, and returns it when that ends.
fn serve(client: &mut Client, dialect: Dialect) -> JoinHandle<MockDevice> {
    let socket = client.accept().socket;
    std::thread::spawn(move || {
        let mut mock = MockDevice::new(dialect);
        // The client may close at any moment.
        _ = play(&mut mock, socket);
        mock
    })
}

fn play(mock: &mut MockDevice, mut socket: TcpStream) -> std::io::Result<()> {
    socket.write_all(&wire("IAC WILL ECHO IAC WILL SGA"))?;
    loop {
        for run in std::mem::take(&mut mock.printed).split_inclusive(|&byte| pause(byte).is_some()) {
            let rest = run.last().copied().and_then(pause);
            socket.write_all(&run[..run.len() - usize::from(rest.is_some())])?;
            std::thread::sleep(rest.unwrap_or_default());
        }
        if mock.is_closed() {
            // To close with a key unread would be a reset.
            socket.shutdown(Shutdown::Write)?;
            return socket.read_to_end(&mut Vec::new()).map(drop);
        }
        let mut key = [0];
        socket.read_exact(&mut key)?;
        // The client's only commands are its answers to ours.
        if key == *wire("IAC") { socket.read_exact(&mut [0; 2])? } else { mock.key(key[0]) }
    }
}

/// Runs the commands as `admin`, who has the right password.
fn exec(flags: &[&str], commands: &[&str]) -> Setup {
    let commands = commands.iter().flat_map(|&command| ["--exec", command]);
    let arguments: Vec<_> =
        ["-l", "admin"].into_iter().chain(flags.iter().copied()).chain(commands).collect();
    telnet(&arguments).env("TELNET_PASSWORD", PASSWORD)
}

fn visit(setup: Setup, dialect: Dialect) -> (Client, MockDevice) {
    let mut client = setup.reading("never read\n");
    let device = serve(&mut client, dialect);
    client.status();
    (client, device.join().unwrap())
}

#[track_caller]
fn fails(client: &mut Client, status: i32, words: &[&str]) {
    let (actual, _, error) = client.outcome();
    assert_eq!((actual, error.lines().count()), (status, 1), "{error}");
    assert!(words.iter().chain(&["127.0.0.1"]).all(|word| error.contains(word)), "{error}");
}

#[test]
fn every_dialect_gives_only_the_output() {
    for (name, dialect) in ALL {
        let commands = ["show run", "configure", "echo say \"hi\" ${x} \\n"];
        let (mut client, device) = visit(exec(&[], &commands), dialect.clone());
        let output = dialect.saved() + "say \"hi\" ${x} \\n\n";
        assert_eq!(client.outcome(), (0, output, String::new()), "{name}");
        assert_eq!(device.commands, commands, "{name}");
    }
}

#[test]
fn a_wrong_password_is_status_3_and_tried_once() {
    let (mut client, device) = visit(exec(&[], &["show"]).env("TELNET_PASSWORD", "wrong-word"), IOS);
    fails(&mut client, 3, &["login was refused", "% Login invalid"]);
    assert_eq!((device.passwords, client.out.text()), (vec!["wrong-word".into()], String::new()));
}

#[test]
fn enable_has_its_own_password() {
    let enabling = |word| {
        visit(
            exec(&[], &["show"]).env("TELNET_ENABLE_PASSWORD", word),
            Dialect { user_prompt: "sw1>", ..IOS },
        )
        .0
    };
    assert_eq!(enabling(ENABLE_PASSWORD).outcome(), (0, IOS.saved(), String::new()));
    fails(&mut enabling("other"), 3, &["enable", "% Access denied"]);
}

#[test]
fn a_rejection_is_status_4_and_the_last_command() {
    let (mut client, device) = visit(exec(&[], &["echo one", "bogus", "echo never"]), IOS);
    fails(&mut client, 4, &["bogus", "% Invalid input"]);
    assert_eq!((device.commands.len(), client.out.text()), (2, "one\n".into()));
    fails(&mut visit(exec(&["--reject", "^no"], &["echo nope"]), IOS).0, 4, &["nope"]);
}

#[test]
fn a_lost_connection_is_status_1_unless_the_command_leaves() {
    fails(&mut visit(exec(&[], &["crash"]), IOS).0, 1, &["crash", "Bye"]);
    fails(&mut visit(exec(&[], &["exit", "show"]), IOS).0, 1, &[]);
    assert_eq!(visit(exec(&[], &["echo a", "exit"]), IOS).0.outcome(), (0, "a\nBye\n".into(), String::new()));
}

#[test]
fn a_question_runs_into_either_time_limit() {
    for limit in ["--expect-timeout", "--timeout"] {
        let (mut client, device) = visit(exec(&[limit, "2"], &["reload"]), IOS);
        fails(&mut client, 124, &["reload", "[confirm]"]);
        assert!(!device.confirmed);
    }
}

#[test]
fn a_prompt_can_be_given() {
    let (mut client, _) =
        visit(exec(&["--prompt", "^Command: $"], &["echo a"]), Dialect { prompt: "Command: ", ..IOS });
    assert_eq!(client.outcome(), (0, "a\n".into(), String::new()));
}

#[test]
fn the_output_file_is_private_and_replaced_only_on_success() {
    let saving =
        |commands| visit(exec(&["--output", "{host}.cfg"], commands).file("127.0.0.1.cfg", "old"), IOS).0;
    let mut client = saving(&["show"]);
    assert_eq!(
        (client.outcome(), client.read("127.0.0.1.cfg")),
        ((0, String::new(), String::new()), IOS.saved())
    );
    assert_eq!(client.path("127.0.0.1.cfg").metadata().unwrap().permissions().mode() & 0o777, 0o600);

    let mut client = saving(&["show", "bogus"]);
    assert_eq!((client.status(), client.read("127.0.0.1.cfg")), (4, "old".into()));
    // That file and standard input's.
    assert_eq!(client.path("").read_dir().unwrap().count(), 2);
}

#[test]
fn output_is_printed_before_the_command_ends() {
    let mut client = exec(&[], &["reload"]).reading("");
    serve(&mut client, Dialect { question: "first line\r\nSure? ", ..IOS });
    client.out.expect("first line\n");
    assert!(client.is_running());
}

#[test]
fn the_password_may_be_typed_and_is_not_shown() {
    let mut client = telnet(&["-l", "admin", "--exec", "echo in"]).on_terminal();
    serve(&mut client, IOS);
    client.out.expect("assword");
    client.types(format!("{PASSWORD}\r")).out.expect("in\r\n");
    assert!(client.status() == 0 && client.is_restored() && !client.out.text().contains(PASSWORD));
}

#[test]
fn a_failed_password_command_sends_nothing() {
    let (mut client, device) =
        visit(telnet(&["-l", "admin", "--password-command", "exit 1", "--exec", "show"]), IOS);
    assert!(client.status() != 0 && client.err.text().contains("password"));
    assert!(device.passwords.is_empty());
}

#[test]
fn a_script_mixes_exec_with_its_own_dialogue() {
    let script = "expect Username:\nsendline admin\nexpect Password:\nsendline s3cret\nexpect 'sw1#'\n\
        set output out\nexec echo one\nsendline configure\nexpect '(config)#'\nexec echo two\nquit\n";
    let (mut client, device) = visit(telnet(&["-q", "--script", "script"]).file("script", script), IOS);
    assert_eq!((client.status(), client.read("out")), (0, "one\ntwo\n".into()));
    assert_eq!(device.commands, ["echo one", "configure", "echo two"]);
}

#[test]
fn a_scripts_reply_answers_a_question() {
    let flags =
        ["-q", "-l", "admin", "--run", "reply '[confirm]' n", "--run", "exec reload", "--run", "quit"];
    let (mut client, _) = visit(telnet(&flags).env("TELNET_PASSWORD", PASSWORD), IOS);
    assert_eq!(client.outcome(), (0, "Proceed with reload? [confirm]\n".into(), String::new()));
}

/// The first code block after a heading of the manual.
fn recipe(heading: &str) -> String {
    let (_, section) = include_str!("../../docs/devices.md").split_once(&format!("# {heading}\n")).unwrap();
    let block = section.split("```").nth(1).unwrap().strip_prefix("sh\n").unwrap();
    block.replace("sw1.example", "127.0.0.1 PORT").replace("...", PASSWORD)
}

#[test]
fn the_recipe_for_one_backup() {
    let (mut client, _) = visit(shell(&recipe("Commands on a device")), IOS);
    assert_eq!((client.status(), client.read("127.0.0.1.cfg")), (0, IOS.saved()));
}

#[test]
fn the_recipe_for_many_backups() {
    let setup = shell(&recipe("Back up many devices")).file("password", format!("{PASSWORD}\n"));
    let (port, (_socket, closed)) = (port_of(&setup.listener), closed_port());
    let (mut client, _) =
        visit(setup.file("hosts.txt", format!("127.0.0.1:{closed}\n127.0.0.1:{port}\n")), IOS);
    assert!(client.status() != 0 && client.err.text().contains("127.0.0.1"));
    assert_eq!(client.read(&format!("127.0.0.1-{port}.cfg")), IOS.saved());
    assert!(!client.path(&format!("127.0.0.1-{closed}.cfg")).exists());
}

#[test]
fn the_recipes_that_change_a_device() {
    let run = |heading| visit(shell(&recipe(heading)).env("TELNET_PASSWORD", PASSWORD), IOS);
    let (mut client, device) = run("Change the configuration");
    assert_eq!(
        (client.status(), device.commands),
        (0, ["configure", "hostname sw1", "end"].map(String::from).into())
    );
    let (mut client, device) = run("Answer a question");
    assert_eq!((client.status(), device.confirmed), (0, true));
}

#[test]
fn the_recipe_that_logs_in_and_hands_over() {
    let mut client = shell(&recipe("Log in, and take over")).env("TELNET_PASSWORD", PASSWORD).on_terminal();
    let device = serve(&mut client, IOS);
    client.out.expect("User Access Verification").expect("sw1#");
    client.types("echo typed\rexit\r").out.expect("\ntyped\r\n");
    assert_eq!((client.status(), client.is_restored()), (0, true), "{}", client.out.text());
    assert_eq!(device.join().unwrap().commands, ["echo typed", "exit"]);
}

#[test]
fn rerun_tries_again_although_no_input_is_read() {
    let mut client = telnet(&["--rerun", "--exec", "show"]).on_pipes();
    drop(client.accept());
    client.accept().send("sw1#").net.expect("\r");
}

#[test]
fn commands_that_a_closed_output_leaves_unrun_fail_the_run() {
    let command =
        "{ telnet --exec show --exec write 127.0.0.1 PORT; echo $? >&2; } | { exec <&-; echo gone; }";
    let mut client = shell(command).on_pipes();
    let mut server = client.accept();
    client.out.expect("gone");
    server.send("sw1#").net.expect("\r");
    server.send("\r\nsw1#").net.expect("show");
    server.send("show\r\none\r\ntwo\r\n");
    client.err.expect("commands were not run").expect("1\n");
}

#[test]
fn the_recipe_that_checks_a_backup() {
    let run = |config| {
        let setup = shell(&recipe("Check and trim a backup")).env("TELNET_PASSWORD", PASSWORD);
        let mut client = visit(setup.file("127.0.0.1.cfg", "old"), Dialect { config, ..IOS }).0;
        (client.status(), client.read("127.0.0.1.cfg"))
    };
    assert_eq!(
        run("! Last change 9:41\nhostname a\nenable secret x\nend\n"),
        (0, "hostname a\nend\n".into())
    );
    assert_eq!(run("hostname a\n"), (1, "old".into()));
}

#[test]
fn the_recipe_for_a_hop() {
    let setup = shell(&recipe("Go through a gateway")).env("TELNET_PASSWORD", PASSWORD);
    let (mut client, device) = visit(setup.env("BRANCH_PASSWORD", PASSWORD), IOS);
    assert_eq!((client.status(), client.read("branch.cfg")), (0, IOS.saved()));
    assert_eq!(device.passwords, [PASSWORD; 2]);
}

#[test]
fn a_device_can_be_taught_in_telnetrc() {
    let rc = "127.0.0.1\n set username-prompt '^Wer:'\n set password-prompt '^Wort:'\n set pager-prompt '<weiter>'\n";
    let dialect = Dialect { ask_user: "Wer: ", ask_password: "Wort: ", more: "<weiter>", ..IOS };
    let (mut client, _) = visit(exec(&[], &["show"]).file(".telnetrc", rc), dialect);
    assert_eq!(client.outcome(), (0, IOS.saved(), String::new()));
}

#[test]
fn a_command_that_the_encoding_cannot_hold_is_not_sent() {
    let (mut client, device) = visit(exec(&["--encoding", "cp437"], &["echo 5 €"]), IOS);
    fails(&mut client, 1, &["--encoding"]);
    assert!(device.commands.is_empty());
}

#[test]
fn a_password_file_may_be_saved_as_windows_saves_it() {
    let text = format!("\u{feff}{PASSWORD}\r\n");
    for file in [text.clone().into_bytes(), text.encode_utf16().flat_map(u16::to_le_bytes).collect()] {
        let setup = telnet(&["-l", "admin", "--password-command", "cat password", "--exec", "echo in"]);
        assert_eq!(visit(setup.file("password", file), IOS).0.outcome(), (0, "in\n".into(), String::new()));
    }
}
