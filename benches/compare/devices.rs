//! Commands on a router, beside netmiko and RANCID's clogin: on loopback, and over a link with a long round trip.

use crate::clients::{TELNET, listen, port_of};
use crate::features::{COMMAND, act_as_device};
use crate::router::{DeviceJob, DeviceTool, PREFIXES, Router, ToolRun, with_passwords};
use crate::slow_link::{ROUND_TRIP, delayed_port};
use crate::table::{Selection, Table, median};
use std::fs::File;
use std::io::{Read, Write};
use std::net::TcpStream;
use std::process::Command;

const SHOW: &str = "show running-config";
/// The cost of one more command or page is measured over this many.
const REPEATS: usize = 30;
/// The other tools take seconds for a round. One round is too few, since their logins vary by a second or more.
const PEER_ROUNDS: usize = 3;

/// A cell for each tool: the median of its rounds and, for the others, ours divided by it.
fn compare_tools(our_rounds: usize, decimals: usize, measure: impl Fn(DeviceTool) -> f64) -> Vec<String> {
    let rounds = |tool| if tool == DeviceTool::Ours { our_rounds } else { PEER_ROUNDS };
    let [ours, others @ ..] =
        DeviceTool::ALL.map(|tool| median((0..rounds(tool)).map(|_| measure(tool)).collect()));
    let others = others.map(|theirs| format!("{theirs:.decimals$} ({:.3}×)", ours / theirs));
    [format!("{ours:.decimals$}")].into_iter().chain(others).collect()
}

fn ours_alone(figure: String) -> Vec<String> {
    vec![figure, "–".into(), "–".into()]
}

/// The time of a run, whose output must hold `count` whole configurations.
fn time_to_fetch(run: ToolRun, count: usize) -> f64 {
    // One character of each prefix is counted, since the output of several clients can mix within a line.
    assert_eq!(run.output.matches('/').count() / PREFIXES, count, "{}", run.output);
    run.milliseconds
}

/// Twenty routers stand in for 200, each visited ten times.
fn fetch_from_many() -> f64 {
    let routers: Vec<_> = (0..20).map(|_| Router::start()).collect();
    let hosts = routers[0].file("hosts");
    std::fs::write(
        &hosts,
        routers.iter().map(|router| router.address() + "\n").collect::<String>().repeat(10),
    )
    .unwrap();
    let run = || {
        let mut xargs = Command::new("xargs");
        xargs.args(["-P", "20", "-n", "1", TELNET, "--exec", SHOW]).stdin(File::open(&hosts).unwrap());
        time_to_fetch(ToolRun::of(with_passwords(&mut xargs, true)), 200)
    };
    median((0..3).map(|_| run()).collect())
}

pub fn on_loopback(selection: &Selection) {
    let mut table = Table::new(selection, "Devices", &DeviceTool::NAMES);
    table.row("Log in to FRR, enable and fetch its configuration, ms", || {
        let (router, job) = (
            Router::start(),
            DeviceJob { enable: true, commands: vec![SHOW.into()], ..DeviceJob::default() },
        );
        compare_tools(21, 1, |tool| time_to_fetch(tool.run(&job, &router, &router.port), 1))
    });
    table.row("The same for 200 devices through `xargs -P 20`, ms", || {
        ours_alone(format!("{:.0}", fetch_from_many()))
    });
}

pub fn on_slow_link(selection: &Selection) {
    let mut table = Table::new(selection, "Slow link: round trips of 100 ms", &DeviceTool::NAMES);
    let entry = |number: usize| format!("show ip prefix-list p seq {number}");
    table.row("Log in and run one command", || {
        let job = DeviceJob { commands: vec![entry(1)], ..DeviceJob::default() };
        compare_tools(3, 2, |tool| round_trips(tool, &job, "permit 10.", 1))
    });
    table.row("Each command that prints nothing", || {
        let job = |count| DeviceJob {
            enable: true,
            configuration: (1..=count)
                .map(|number| format!("bgp as-path access-list a seq {number} permit _{number}_"))
                .collect(),
            commands: vec!["show bgp as-path-access-list a".into()],
        };
        compare_tools(3, 2, |tool| cost_of_each(|count| round_trips(tool, &job(count), "  permit _", count)))
    });
    table.row("Each command that prints", || {
        let job = |count| DeviceJob { commands: (1..=count).map(entry).collect(), ..DeviceJob::default() };
        compare_tools(3, 2, |tool| cost_of_each(|count| round_trips(tool, &job(count), "permit 10.", count)))
    });
    table.row("Each page of a pager", || {
        ours_alone(format!("{:.2}", median((0..3).map(|_| cost_of_each(page_through)).collect())))
    });
}

/// What one more repetition adds to `cost`. The difference of two runs leaves out logging in and leaving.
fn cost_of_each(cost: impl Fn(usize) -> f64) -> f64 {
    (cost(2 + REPEATS) - cost(2)) / REPEATS as f64
}

/// The time of `job` on a fresh router behind the link. Its output must hold `proof` exactly `count` times.
fn round_trips(tool: DeviceTool, job: &DeviceJob, proof: &str, count: usize) -> f64 {
    let router = Router::start();
    in_round_trips(tool.run(job, &router, &delayed_port(&router.port)), proof, count)
}

fn in_round_trips(run: ToolRun, proof: &str, count: usize) -> f64 {
    assert_eq!(run.output.matches(proof).count(), count, "{}", run.output);
    run.milliseconds / ROUND_TRIP.as_millis() as f64
}

/// FRR has no pager, so the benchmark plays a device that has Cisco's. The other tools can only turn a pager off.
fn page_through(pages: usize) -> f64 {
    const LINES: usize = 23;
    let answer = |mut socket: &TcpStream| {
        let erasure = ["\x08", " ", "\x08"].map(|key| key.repeat(10)).concat();
        for _ in 0..pages {
            socket.write_all((" no shutdown\r\n".repeat(LINES) + " --More-- ").as_bytes()).unwrap();
            socket.read_exact(&mut [0]).unwrap();
            socket.write_all(erasure.as_bytes()).unwrap();
        }
    };
    let listener = listen();
    let port = delayed_port(&port_of(&listener));
    std::thread::scope(|scope| {
        scope.spawn(|| {
            let socket = listener.accept().unwrap().0;
            socket.set_nodelay(true).unwrap();
            act_as_device(&socket, answer);
        });
        let run = ToolRun::of(Command::new(TELNET).args(["--exec", COMMAND, "127.0.0.1", &port]));
        in_round_trips(run, " no shutdown\n", pages * LINES)
    })
}
