//! `--exec` against real programs: FRR, U-Boot, and shells, debuggers and consoles behind a telnetd.

use crate::support::peers::{self, Daemon};
use crate::support::*;
use std::os::unix::fs::PermissionsExt;

fn flags<'a>(commands: &[&'a str]) -> Vec<&'a str> {
    commands.iter().flat_map(|&command| ["--exec", command]).collect()
}

fn exec_at(port: &str, commands: &[&str]) -> Setup {
    program(TELNET, &[&["-l", "me"], &flags(commands)[..], &["127.0.0.1", port]].concat())
}

#[test]
#[ignore = "needs .ci/peers"]
fn frr() {
    let folder = tempfile::tempdir().unwrap();
    let lists: String =
        (1..200).map(|n| format!("ip prefix-list p seq {n} permit 10.{n}.0.0/16\n")).collect();
    let path = |name| folder.path().join(name).display().to_string();
    std::fs::write(path("conf"), format!("hostname r1\npassword zebra\nenable password up\n{lists}"))
        .unwrap();
    let files = ["-f", &path("conf"), "-i", &path("pid"), "--vty_socket", &path("")];
    let arguments = [&["-S", "-Z", "-n", "-p", "0", "-A", "127.0.0.1", "-P", "PORT"], &files[..]].concat();
    let (_daemon, port) = Daemon::listening("bgpd", &arguments);
    let run = |password, enable, commands: &[&str]| {
        exec_at(&port, commands)
            .env("TELNET_PASSWORD", password)
            .env("TELNET_ENABLE_PASSWORD", enable)
            .reading("")
            .outcome()
    };

    let (status, config, _) = run("zebra", "up", &["show running-config"]);
    assert!(
        status == 0 && config.starts_with("\nCurrent configuration:\n") && config.ends_with("!\nend\n"),
        "{config}"
    );
    assert!(config.contains(&lists) && config.contains("\npassword zebra\n"));
    let renamed =
        run("zebra", "up", &["configure terminal", "hostname other", "end", "show running-config", "exit"]);
    assert_eq!(renamed, (0, config.replace("hostname r1", "hostname other"), String::new()));
    assert_eq!(
        [run("no", "up", &["list"]).0, run("zebra", "no", &["list"]).0, run("zebra", "up", &["bogus"]).0],
        [3, 3, 4]
    );
}

/// Asks as `login` does, and then runs a shell.
fn login_script(shell: &str) -> String {
    format!(
        "#!/bin/sh\nprintf 'box login: '; read user\nstty -echo; printf 'Password: '; read password; stty echo tab0; echo\n\
         [ \"$user $password\" = 'me hunter2' ] || {{ echo Login incorrect; sleep 1; exit; }}\n\
         export PS1='me@box:$PWD$ '; cd /; exec {shell}\n"
    )
}

fn shells() -> [String; 3] {
    [
        "/bin/sh -i".into(),
        "/bin/bash --norc -i".into(),
        format!("{} sh -i", peers::path("busybox-static").display()),
    ]
}

/// Commands that are hard to delimit, and what they print.
fn shell_commands() -> (Vec<String>, String) {
    let long = "0123456789".repeat(25);
    let numbers: String = (1..=60).map(|n| format!("{n}\n")).collect();
    let steps = [
        ("cd /usr".into(), String::new()),
        (format!("echo {long}"), format!("{long}\n")),
        (r"printf 'a\tb  \n\nno end'".into(), "a\tb  \n\nno end".into()),
        ("printf 'me@box:/usr$ '; sleep 0.5; echo more".into(), "me@box:/usr$ more\n".into()),
        (format!("seq 60 | {} more", peers::path("busybox-static").display()), numbers),
        ("cat <<END\nhere\nEND".into(), "here\n".into()),
        ("PS1='other> '".into(), String::new()),
        ("echo last".into(), "last\n".into()),
    ];
    steps.into_iter().unzip()
}

#[test]
#[ignore = "needs .ci/peers"]
fn shells_behind_gnu_telnetd() {
    let (commands, output) = shell_commands();
    let commands: Vec<&str> = commands.iter().map(String::as_str).collect();
    for shell in shells() {
        let run = |password, commands: &[&str]| {
            let setup = exec_at("PORT", commands).env("TELNET_PASSWORD", password);
            let mut client = setup.file("login", login_script(&shell)).reading("");
            let _daemon = Daemon::telnetd(&client.setup.listener, &[], &client.path("login"));
            client.outcome()
        };
        assert_eq!(run("hunter2", &commands), (0, output.clone(), String::new()), "{shell}");
        assert_eq!([run("wrong", &["true"]).0, run("hunter2", &["bogus"]).0], [3, 4], "{shell}");
    }
}

#[test]
#[ignore = "needs .ci/peers"]
fn shells_behind_busybox_telnetd() {
    let (commands, output) = shell_commands();
    let commands: Vec<&str> = commands.iter().map(String::as_str).collect();
    for shell in shells() {
        let folder = tempfile::tempdir().unwrap();
        let login = folder.path().join("login");
        std::fs::write(&login, login_script(&shell)).unwrap();
        std::fs::set_permissions(&login, PermissionsExt::from_mode(0o700)).unwrap();
        let arguments = ["telnetd", "-F", "-b", "127.0.0.1:PORT", "-l", login.to_str().unwrap()];
        let (_daemon, port) = Daemon::listening("busybox-static", &arguments);
        let outcome = exec_at(&port, &commands).env("TELNET_PASSWORD", "hunter2").reading("").outcome();
        assert_eq!(outcome, (0, output.clone(), String::new()), "{shell}");
    }
}

#[test]
#[ignore = "needs .ci/peers"]
fn u_boot() {
    let (port, bios) = (port_of(&listen()), peers::path("u-boot.bin"));
    let mut qemu = std::process::Command::new(peers::path("qemu-system-aarch64"));
    qemu.args(["-M", "virt", "-cpu", "cortex-a57", "-nic", "none", "-display", "none", "-bios"]).arg(bios);
    // It starts the machine when the first client connects.
    let _daemon = Daemon::start(qemu.args(["-serial", &format!("telnet:127.0.0.1:{port},server=on")]));
    let run = |commands: &[&str]| exec_at(&port, commands).reading("").outcome();

    // Both of these would run again for an empty line.
    let commands =
        ["setenv n 0", "setexpr n $n + 1", "echo -n '=> '; sleep 1; setexpr n $n + 1; echo $n", "echo $n"];
    let mut outcome = (1, String::new(), String::new());
    eventually("QEMU listens", || {
        outcome = run(&commands);
        !outcome.2.contains("refused")
    });
    assert_eq!(outcome, (0, "=> 2\n2\n".into(), String::new()));
    // The console is silent now.
    let (status, output, _) = run(&["echo $n", "bogus"]);
    assert_eq!((status, &output[..]), (4, "2\n"));
}

/// Runs the commands in `program` behind GNU's telnetd, whose terminal is of type `term`.
fn run_in(program: &str, term: &str, files: &[(&str, &str)], commands: &[&str]) -> (i32, String, String) {
    let (name, arguments) = program.split_once(' ').unwrap_or((program, ""));
    let line =
        format!("env TERM={term} LANG=C.UTF-8 HOME=\"$PWD\" {} {arguments}", peers::path(name).display());
    let login = login_script(&line).replace("cd /;", "cd \"$(dirname \"$0\")\";");
    let setup = exec_at("PORT", commands).env("TELNET_PASSWORD", "hunter2").file("login", login);
    let mut client = files.iter().fold(setup, |setup, (name, text)| setup.file(name, *text)).reading("");
    let _daemon = Daemon::telnetd(&client.setup.listener, &[], &client.path("login"));
    client.outcome()
}

#[test]
#[ignore = "needs .ci/peers"]
fn zsh_fish_and_less() {
    let (long, rows) = ("y".repeat(150), (0..60).map(|row| format!("row {row}\n")).collect::<String>());
    let less = format!("{} notes", peers::path("less").display());
    let commands = ["printf 'a\\nno end'", &format!("echo {long} | cat"), &less, "cd /usr", "echo last"];
    let files = [("notes", &rows[..]), (".zshrc", "PROMPT=$'%~\\n%m%# '\nRPROMPT='[%?] %T'\n")];
    for shell in ["zsh", "fish", "bash --norc"] {
        let output = format!("a\nno end{long}\n{rows}last\n");
        assert_eq!(run_in(shell, "xterm", &files, &commands), (0, output, String::new()), "{shell}");
    }
}

#[test]
#[ignore = "needs .ci/peers"]
fn a_tab_in_a_command_reaches_bash_and_zsh() {
    for shell in ["bash --norc", "zsh -f"] {
        assert_eq!(
            run_in(shell, "xterm", &[], &["echo 'a\tb'"]),
            (0, "a\tb\n".into(), String::new()),
            "{shell}"
        );
    }
}

#[test]
#[ignore = "needs .ci/peers"]
fn less_with_a_long_prompt_or_a_pipe() {
    let rows: String = (0..60).map(|row| format!("row {row}\n")).collect();
    let [less, busybox] = ["less", "busybox-static"].map(|name| peers::path(name).display().to_string());
    for command in [format!("{less} -M a"), format!("cat a | {busybox} less")] {
        let outcome = run_in("bash --norc", "xterm", &[("a", &rows)], &[&command]);
        assert_eq!(outcome, (0, rows.clone(), String::new()), "{command}");
    }
}

#[test]
#[ignore = "needs .ci/peers"]
fn gdb_and_pdb_run_each_command_once() {
    for term in ["xterm", "dumb"] {
        let outcome = run_in("gdb -q", term, &[], &["set $n = 0", "set $n++", "p ++$n", "p $n"]);
        assert_eq!(outcome, (0, "$1 = 2\n$2 = 2\n".into(), String::new()), "{term}");
        let job = [("job.py", "n = 1\nn = 2\nn = 3\nn = 4\nn = 5\n")];
        let (status, output, _) = run_in("python -m pdb job.py", term, &job, &["next", "next", "p n"]);
        assert!(status == 0 && output.ends_with("-> n = 3\n2\n"), "{term}: {output}");
    }
}

#[test]
#[ignore = "needs .ci/peers"]
fn enter_counts_once_behind_a_plain_tcp_port() {
    let debugger = ["!import sys; sys.n = 0", "!sys.n += 1", "!sys.n += 1", "p sys.n"];
    let pdb = "python -m pdb -m this";
    for (program, line, commands, output) in [
        ("bash --norc", ",pty,setsid,ctty,sane", &["echo a", "cd /", "echo b"][..], "a\nb\n"),
        ("gdb -q -nx", ",pty,setsid,ctty,sane", &["set $n = 0", "p ++$n", "p ++$n"], "$1 = 1\n$2 = 2\n"),
        (pdb, ",pty,setsid,ctty,sane", &debugger, "2\n"),
        // With no terminal, pdb waits for the LF.
        (pdb, "", &debugger, "2\n"),
    ] {
        let child = format!("EXEC:env TERM=xterm {}{program},stderr{line}", peers::path("").display());
        let (_daemon, port) =
            Daemon::listening("socat", &["TCP-LISTEN:PORT,bind=127.0.0.1,reuseaddr,fork", &child]);
        assert_eq!(
            exec_at(&port, commands).reading("").outcome(),
            (0, output.into(), String::new()),
            "{child}"
        );
    }
}

#[test]
#[ignore = "needs .ci/peers"]
fn a_console_made_with_pythons_cmd() {
    let console = "import cmd, sys, time
class Console(cmd.Cmd):
    prompt, on = sys.argv[1] + ' ', False
    def do_toggle(self, _): self.on = not self.on
    def do_state(self, _): print(self.on)
    def do_slow(self, _): print('a\\n' + self.prompt, end='', flush=True); time.sleep(0.5); print('b')
Console().cmdloop()
";
    let run = |prompt, commands: &[&str]| {
        run_in(&format!("python console.py '{prompt}'"), "xterm", &[("console.py", console)], commands)
    };
    for prompt in ["(Cmd)", "pdu>"] {
        let output = format!("True\nFalse\na\n{prompt} b\n");
        assert_eq!(run(prompt, &["toggle", "state", "toggle", "state", "slow"]), (0, output, String::new()));
    }
    let (status, _, error) = run("pdu#", &["state", "toggle"]);
    assert!(status == 1 && error.contains("--prompt"), "{error}");
}
