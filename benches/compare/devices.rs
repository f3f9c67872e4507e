//! Fetching FRR's configuration, beside netmiko and RANCID's clogin.

use crate::clients::{PATIENCE, TELNET, listen, peer, port_of};
use crate::table::{Selection, Table, median};
use std::fs::{File, Permissions};
use std::net::TcpStream;
use std::os::unix::fs::PermissionsExt;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};
use tempfile::TempDir;

const PASSWORD: &str = "zebra";
const SHOW: &str = "show running-config";
const LISTS: usize = 100;
/// Prints the configuration, and then the seconds that it took once Python had loaded netmiko.
const NETMIKO: &str = "import sys, time, netmiko
began = time.monotonic()
with netmiko.ConnectHandler(device_type='cisco_ios_telnet', host='127.0.0.1', port=int(sys.argv[1]),
                            password=sys.argv[2], secret=sys.argv[2]) as device:
    device.enable()
    print(device.send_command(sys.argv[3]))
print(time.monotonic() - began)";

struct Router {
    child: Child,
    port: String,
    folder: TempDir,
}

impl Router {
    fn start() -> Self {
        let (folder, port) = (tempfile::tempdir().unwrap(), port_of(&listen()));
        let lists: String =
            (1..=LISTS).map(|n| format!("ip prefix-list p seq {n} permit 10.{n}.0.0/16\n")).collect();
        let path = |name| folder.path().join(name);
        std::fs::write(
            path("conf"),
            format!("hostname r1\npassword {PASSWORD}\nenable password {PASSWORD}\n{lists}"),
        )
        .unwrap();
        let mut bgpd = Command::new(peer("bgpd"));
        bgpd.args(["-S", "-Z", "-n", "-p", "0", "-A", "127.0.0.1", "-P", &port]);
        bgpd.arg("-f").arg(path("conf")).arg("-i").arg(path("pid")).arg("--vty_socket").arg(folder.path());
        let child = bgpd.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
        let (router, began) = (Self { child, port, folder }, Instant::now());
        while TcpStream::connect(router.address()).is_err() {
            assert!(began.elapsed() < PATIENCE, "bgpd does not listen");
            std::thread::sleep(Duration::from_millis(10));
        }
        router
    }

    fn address(&self) -> String {
        format!("127.0.0.1:{}", self.port)
    }
}

impl Drop for Router {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

/// Runs a command that must print this many whole configurations; returns its milliseconds and its output.
fn fetch(command: &mut Command, count: usize) -> (f64, String) {
    let began = Instant::now();
    let done =
        command.env("TELNET_PASSWORD", PASSWORD).env("TELNET_ENABLE_PASSWORD", PASSWORD).output().unwrap();
    let (elapsed, output) = (began.elapsed(), String::from_utf8_lossy(&done.stdout).into_owned());
    // One character of each list, since the output of several clients can mix within a line.
    assert!(done.status.success() && output.matches('/').count() / LISTS == count, "{done:?}");
    (elapsed.as_secs_f64() * 1e3, output)
}

fn ours(router: &Router) -> f64 {
    fetch(Command::new(TELNET).args(["--exec", SHOW, &router.address()]), 1).0
}

fn netmiko(router: &Router) -> f64 {
    let (_, output) =
        fetch(Command::new(peer("python")).args(["-c", NETMIKO, &router.port, PASSWORD, SHOW]), 1);
    output.lines().last().unwrap().parse::<f64>().unwrap() * 1e3
}

/// It drives whichever `telnet` is on the path, which is GNU's here.
fn clogin(router: &Router) -> f64 {
    let folder = router.folder.path();
    let settings = folder.join("cloginrc");
    if !settings.exists() {
        let text = format!("add method * telnet:{}\nadd password * {PASSWORD} {PASSWORD}\n", router.port);
        std::fs::write(&settings, text).unwrap();
        std::fs::set_permissions(&settings, Permissions::from_mode(0o600)).unwrap();
        std::os::unix::fs::symlink(peer("inetutils-telnet"), folder.join("telnet")).unwrap();
    }
    let mut clogin = Command::new(peer("clogin"));
    clogin.env("PATH", format!("{}:/usr/bin:/bin", folder.display())).env("USER", "admin");
    fetch(clogin.arg("-f").arg(settings).args(["-c", SHOW, "127.0.0.1"]), 1).0
}

/// Twenty routers stand in for 200, each visited ten times.
fn many() -> f64 {
    let routers: Vec<_> = (0..20).map(|_| Router::start()).collect();
    let hosts = routers[0].folder.path().join("hosts");
    std::fs::write(
        &hosts,
        routers.iter().map(|router| router.address() + "\n").collect::<String>().repeat(10),
    )
    .unwrap();
    let run = || {
        let mut xargs = Command::new("xargs");
        xargs.args(["-P", "20", "-n", "1", TELNET, "--exec", SHOW]).stdin(File::open(&hosts).unwrap());
        fetch(&mut xargs, 200).0
    };
    median((0..3).map(|_| run()).collect())
}

pub fn run(selection: &Selection) {
    let mut table = Table::new(selection, "Devices", &["Ours", "netmiko", "clogin"]);
    table.row("Log in to FRR, enable and fetch its configuration, ms", || {
        let router = Router::start();
        let measure =
            |rounds, client: fn(&Router) -> f64| median((0..rounds).map(|_| client(&router)).collect());
        let ours = measure(21, ours);
        let others = [netmiko, clogin].map(|client| measure(3, client));
        let others = others.map(|millis| format!("{millis:.0} ({:.3}×)", ours / millis));
        [format!("{ours:.1}")].into_iter().chain(others).collect()
    });
    table.row("The same for 200 devices through `xargs -P 20`, ms", || {
        vec![format!("{:.0}", many()), "–".into(), "–".into()]
    });
}
