//! File transfers: our client in place of one end, beside lrzsz against itself on the same link.

use crate::clients::{ComparedClient, RunningClient, STEP_TIMEOUT, is_readable, listen, peer};
use crate::data::{self, END, MIB};
use crate::slow_link;
use crate::table::{Selection, Table, medians};
use std::fs::{self, File};
use std::io::{Read, Write};
use std::net::TcpStream;
use std::os::fd::OwnedFd;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::Instant;
use tempfile::TempDir;

const ROUNDS: usize = 3;

struct TransferCase {
    title: &'static str,
    protocol: &'static str,
    sender: &'static [&'static str],
    receiver: &'static [&'static str],
    mebibytes: usize,
    /// Puts the link in front of a socket, and returns its far end.
    link: fn(TcpStream) -> TcpStream,
}

const ZMODEM: TransferCase = TransferCase {
    title: "ZMODEM",
    protocol: "zmodem",
    sender: &["sz"],
    receiver: &["rz"],
    mebibytes: 64,
    link: std::convert::identity,
};
/// lrzsz's receivers pause for a second or two at the end of an XMODEM or YMODEM file, which is counted.
const CASES: [TransferCase; 3] = [
    ZMODEM,
    TransferCase { title: "ZMODEM, `sz --try-8k`", sender: &["sz", "--try-8k"], ..ZMODEM },
    TransferCase {
        title: "YMODEM",
        protocol: "ymodem",
        sender: &["sb", "-k"],
        receiver: &["rb"],
        mebibytes: 16,
        ..ZMODEM
    },
];

const DISTANT_ZMODEM: TransferCase = TransferCase { mebibytes: 16, link: slow_link::delayed, ..ZMODEM };

/// A file to send, and an empty folder to receive it.
struct TransferFolder {
    source: PathBuf,
    target: PathBuf,
    _folder: TempDir,
}

impl TransferFolder {
    fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let (source, target) = (folder.path().join("data"), folder.path().join("target"));
        fs::create_dir(&target).unwrap();
        Self { source, target, _folder: folder }
    }

    /// Checks the copy and removes it.
    fn verify(&self, thorough: bool) {
        let copy = self.target.join("data");
        let length = |path: &Path| fs::metadata(path).unwrap().len();
        assert_eq!(length(&copy), length(&self.source), "the copy has another length");
        assert!(!thorough || fs::read(&copy).unwrap() == fs::read(&self.source).unwrap(), "the copy differs");
        fs::remove_file(copy).unwrap();
    }
}

fn lrzsz(words: &[&str], file: Option<&Path>, files: &TransferFolder, socket: &TcpStream) -> Child {
    socket.set_nodelay(true).unwrap();
    let stream = || OwnedFd::from(socket.try_clone().unwrap());
    let mut command = Command::new(peer(words[0]));
    command.arg("-q").args(&words[1..]).args(file).current_dir(&files.target);
    command.stdin(stream()).stdout(stream()).stderr(Stdio::null()).spawn().unwrap()
}

fn lrzsz_alone(case: &TransferCase, files: &TransferFolder) {
    let listener = listen();
    let near = TcpStream::connect(listener.local_addr().unwrap()).unwrap();
    let far = (case.link)(listener.accept().unwrap().0);
    for mut end in
        [lrzsz(case.sender, Some(&files.source), files, &near), lrzsz(case.receiver, None, files, &far)]
    {
        assert!(end.wait().unwrap().success(), "lrzsz failed against itself");
    }
}

/// What our client does in a transfer.
#[derive(Clone, Copy)]
enum Role {
    Upload,
    Download,
}

/// Returns the client and the link's far end, once lrzsz has exited there.
fn with_ours(case: &TransferCase, files: &TransferFolder, role: Role) -> (RunningClient, TcpStream) {
    let (verb, place, words, file) = match role {
        Role::Upload => ("upload", &files.source, case.receiver, None),
        Role::Download => ("download", &files.target, case.sender, Some(&*files.source)),
    };
    let [ours, _] =
        ComparedClient::ours(&["-q", "--run", &format!("{verb} {} '{}'", case.protocol, place.display())]);
    let running = RunningClient::connect(&ours, None);
    let far = (case.link)(running.socket.try_clone().unwrap());
    assert!(lrzsz(words, file, files, &far).wait().unwrap().success(), "{} failed", words[0]);
    (running, far)
}

/// Waits until text that follows the transfer has come out of the client, and so the transfer is over.
fn await_text(running: &mut RunningClient, mut far: TcpStream) {
    far.write_all(END).unwrap();
    let mut shown = Vec::new();
    while !shown.trim_ascii_end().ends_with(END.trim_ascii_end()) {
        let mut byte = [0];
        assert!(is_readable(&running.output, STEP_TIMEOUT), "the text after the transfer was lost");
        running.output.read_exact(&mut byte).unwrap();
        shown.extend(byte);
    }
}

/// The seconds until the receiver has finished: when we upload, when we download, and for lrzsz alone.
fn durations(case: &TransferCase) -> [f64; 3] {
    let files = TransferFolder::new();
    fs::write(&files.source, data::random().repeat(case.mebibytes)).unwrap();
    medians(ROUNDS, |thorough| {
        [Some(Role::Upload), Some(Role::Download), None].map(|role| {
            let started = Instant::now();
            let took = if let Some(role) = role {
                let (mut running, far) = with_ours(case, &files, role);
                let lrzsz_took = started.elapsed();
                await_text(&mut running, far);
                if matches!(role, Role::Upload) { lrzsz_took } else { started.elapsed() }
            } else {
                lrzsz_alone(case, &files);
                started.elapsed()
            };
            files.verify(thorough);
            took.as_secs_f64()
        })
    })
}

/// Our two figures, each with its ratio to lrzsz's, and then lrzsz's.
fn cells([upload, download, theirs]: [f64; 3], decimals: usize) -> Vec<String> {
    let cell = |ours: f64| format!("{ours:.decimals$} ({:.2}×)", ours / theirs);
    vec![cell(upload), cell(download), format!("{theirs:.decimals$}")]
}

fn peak_memory(mebibytes: usize) -> Vec<String> {
    let files = TransferFolder::new();
    File::create(&files.source).unwrap().set_len((mebibytes * MIB) as u64).unwrap();
    let peak = |role| {
        let (mut running, far) = with_ours(&ZMODEM, &files, role);
        await_text(&mut running, far);
        let peak = running.figure("VmHWM");
        files.verify(false);
        format!("{peak:.0}")
    };
    vec![peak(Role::Upload), peak(Role::Download), String::new()]
}

pub fn run(selection: &Selection) {
    let columns = ["We upload", "We download", "lrzsz at both ends"];
    let mut table = Table::new(selection, "Transfers", &columns);
    for case in &CASES {
        table.row(&format!("{}, {} MiB, MiB/s", case.title, case.mebibytes), || {
            cells(durations(case).map(|seconds| case.mebibytes as f64 / seconds), 1)
        });
    }
    for mebibytes in [16, 1024] {
        table.row(&format!("ZMODEM, {mebibytes} MiB, peak KiB"), || peak_memory(mebibytes));
    }
    let mut table = Table::new(selection, "Slow link: transfers", &columns);
    table.row("ZMODEM, 16 MiB, s", || cells(durations(&DISTANT_ZMODEM), 2));
}
