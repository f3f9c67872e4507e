//! FRR's bgpd as a router with a Telnet console, and the tools that run commands on it.

use crate::clients::{STEP_TIMEOUT, TELNET, listen, peer, port_of};
use std::fs::Permissions;
use std::net::TcpStream;
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};
use tempfile::TempDir;

pub const PASSWORD: &str = "zebra";
/// The router's configuration has this many entries of the prefix list `p`, each with one `/`.
pub const PREFIXES: usize = 100;

/// Does a [`DeviceJob`], and prints the seconds that it took once Python had loaded netmiko.
const NETMIKO: &str = "import sys, time, netmiko
port, password, enable, configuration, commands = sys.argv[1:]
began = time.monotonic()
with netmiko.ConnectHandler(device_type='cisco_ios_telnet', host='127.0.0.1', port=int(port),
                            password=password, secret=password) as device:
    if enable == 'true':
        device.enable()
    if configuration:
        device.send_config_set(configuration.splitlines())
    for command in commands.splitlines():
        print(device.send_command(command))
print(time.monotonic() - began)";

/// A running bgpd, which is killed when this is dropped.
pub struct Router {
    child: Child,
    pub port: String,
    folder: TempDir,
}

impl Router {
    pub fn start() -> Self {
        let (folder, port) = (tempfile::tempdir().unwrap(), port_of(&listen()));
        let prefixes: String =
            (1..=PREFIXES).map(|n| format!("ip prefix-list p seq {n} permit 10.{n}.0.0/16\n")).collect();
        let path = |name| folder.path().join(name);
        let configuration =
            format!("hostname r1\npassword {PASSWORD}\nenable password {PASSWORD}\n{prefixes}");
        std::fs::write(path("conf"), configuration).unwrap();
        std::os::unix::fs::symlink(peer("inetutils-telnet"), path("telnet")).unwrap();
        let mut bgpd = Command::new(peer("bgpd"));
        bgpd.args(["-S", "-Z", "-n", "-p", "0", "-A", "127.0.0.1", "-P", &port]);
        bgpd.arg("-f").arg(path("conf")).arg("-i").arg(path("pid")).arg("--vty_socket").arg(folder.path());
        let child = bgpd.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
        let (router, began) = (Self { child, port, folder }, Instant::now());
        while TcpStream::connect(router.address()).is_err() {
            assert!(began.elapsed() < STEP_TIMEOUT, "bgpd does not listen");
            std::thread::sleep(Duration::from_millis(10));
        }
        router
    }

    pub fn address(&self) -> String {
        format!("127.0.0.1:{}", self.port)
    }

    /// A place for a file that lasts as long as the router.
    pub fn file(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }
}

impl Drop for Router {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

/// What a tool does between logging in and leaving, in this order.
#[derive(Default)]
pub struct DeviceJob {
    pub enable: bool,
    /// Lines to enter in configuration mode.
    pub configuration: Vec<String>,
    /// Commands whose output is printed.
    pub commands: Vec<String>,
}

impl DeviceJob {
    /// All that has to be typed, for the tools that know no configuration mode.
    fn lines(&self) -> Vec<&str> {
        let mut lines: Vec<&str> = self.configuration.iter().map(String::as_str).collect();
        if !lines.is_empty() {
            lines.insert(0, "configure terminal");
            lines.push("end");
        }
        lines.extend(self.commands.iter().map(String::as_str));
        lines
    }
}

/// A program that runs commands on network devices.
#[derive(Clone, Copy, PartialEq)]
pub enum DeviceTool {
    Ours,
    Netmiko,
    /// RANCID's. It drives whichever `telnet` is on the path, which is GNU's here.
    Clogin,
}

/// A run that has succeeded.
pub struct ToolRun {
    pub milliseconds: f64,
    pub output: String,
}

impl ToolRun {
    pub fn of(command: &mut Command) -> Self {
        let began = Instant::now();
        let done = command.output().unwrap();
        assert!(done.status.success(), "{done:?}");
        Self {
            milliseconds: began.elapsed().as_secs_f64() * 1e3,
            output: String::from_utf8_lossy(&done.stdout).into(),
        }
    }
}

/// Gives our client, or a command that starts it, the router's passwords.
pub fn with_passwords(command: &mut Command, enable: bool) -> &mut Command {
    command.env("TELNET_PASSWORD", PASSWORD).envs(enable.then_some(("TELNET_ENABLE_PASSWORD", PASSWORD)))
}

impl DeviceTool {
    pub const ALL: [Self; 3] = [Self::Ours, Self::Netmiko, Self::Clogin];
    pub const NAMES: [&str; 3] = ["Ours", "netmiko", "clogin"];

    /// Does `job` on `router`, which it reaches through `port`.
    pub fn run(self, job: &DeviceJob, router: &Router, port: &str) -> ToolRun {
        match self {
            Self::Ours => {
                let mut ours = Command::new(TELNET);
                ours.args(job.lines().into_iter().flat_map(|line| ["--exec", line]))
                    .args(["127.0.0.1", port]);
                ToolRun::of(with_passwords(&mut ours, job.enable))
            }
            Self::Netmiko => {
                let job = [job.enable.to_string(), job.configuration.join("\n"), job.commands.join("\n")];
                let run =
                    ToolRun::of(Command::new(peer("python")).args(["-c", NETMIKO, port, PASSWORD]).args(job));
                let seconds: f64 = run.output.lines().last().unwrap().parse().unwrap();
                ToolRun { milliseconds: seconds * 1e3, ..run }
            }
            Self::Clogin => {
                let settings = router.file("cloginrc");
                std::fs::write(
                    &settings,
                    format!("add method * telnet:{port}\nadd password * {PASSWORD} {PASSWORD}\n"),
                )
                .unwrap();
                std::fs::set_permissions(&settings, Permissions::from_mode(0o600)).unwrap();
                let mut clogin = Command::new(peer("clogin"));
                clogin
                    .env("PATH", format!("{}:/usr/bin:/bin", router.folder.path().display()))
                    .env("USER", "admin");
                clogin.args((!job.enable).then_some("-noenable")).arg("-f").arg(settings);
                ToolRun::of(clogin.args(["-c", &job.lines().join(";"), "127.0.0.1"]))
            }
        }
    }
}
