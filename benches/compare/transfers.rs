//! File transfers: our client in place of one end, beside lrzsz against itself on the same loopback link.

use crate::clients::{Client, PATIENCE, Running, is_readable, listen, peer};
use crate::data::{self, END, MIB};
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
}

const ZMODEM: TransferCase =
    TransferCase { title: "ZMODEM", protocol: "zmodem", sender: &["sz"], receiver: &["rz"], mebibytes: 64 };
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
    },
];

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
    let far = listener.accept().unwrap().0;
    for mut end in
        [lrzsz(case.sender, Some(&files.source), files, &near), lrzsz(case.receiver, None, files, &far)]
    {
        assert!(end.wait().unwrap().success(), "lrzsz failed against itself");
    }
}

/// Returns the client once the text that follows the transfer has come out of it.
fn with_ours(case: &TransferCase, files: &TransferFolder, uploads: bool) -> Running {
    let (verb, place) = if uploads { ("upload", &files.source) } else { ("download", &files.target) };
    let [ours, _] =
        Client::ours(&["-q", "--run", &format!("{verb} {} '{}'", case.protocol, place.display())]);
    let mut running = Running::connect(&ours, None);
    let (words, file) = if uploads { (case.receiver, None) } else { (case.sender, Some(&*files.source)) };
    assert!(lrzsz(words, file, files, &running.socket).wait().unwrap().success(), "{} failed", words[0]);
    running.socket.write_all(END).unwrap();
    let mut shown = Vec::new();
    while !shown.trim_ascii_end().ends_with(END.trim_ascii_end()) {
        let mut byte = [0];
        assert!(is_readable(&running.output, PATIENCE), "the text after the transfer was lost");
        running.output.read_exact(&mut byte).unwrap();
        shown.extend(byte);
    }
    running
}

fn speeds(case: &TransferCase) -> Vec<String> {
    let files = TransferFolder::new();
    fs::write(&files.source, data::random().repeat(case.mebibytes)).unwrap();
    let [upload, download, theirs] = medians(ROUNDS, |thorough| {
        [Some(true), Some(false), None].map(|uploads| {
            let started = Instant::now();
            match uploads {
                Some(uploads) => drop(with_ours(case, &files, uploads)),
                None => lrzsz_alone(case, &files),
            }
            let seconds = started.elapsed().as_secs_f64();
            files.verify(thorough);
            case.mebibytes as f64 / seconds
        })
    });
    let cell = |ours: f64| format!("{ours:.1} ({:.2}×)", ours / theirs);
    vec![cell(upload), cell(download), format!("{theirs:.1}")]
}

fn peak_memory(mebibytes: usize) -> Vec<String> {
    let files = TransferFolder::new();
    File::create(&files.source).unwrap().set_len((mebibytes * MIB) as u64).unwrap();
    let peak = |uploads| {
        let peak = with_ours(&ZMODEM, &files, uploads).figure("VmHWM");
        files.verify(false);
        format!("{peak:.0}")
    };
    vec![peak(true), peak(false), String::new()]
}

pub fn run(selection: &Selection) {
    let mut table = Table::new(selection, "Transfers", &["We upload", "We download", "lrzsz at both ends"]);
    for case in &CASES {
        table.row(&format!("{}, {} MiB, MiB/s", case.title, case.mebibytes), || speeds(case));
    }
    for mebibytes in [16, 1024] {
        table.row(&format!("ZMODEM, {mebibytes} MiB, peak KiB"), || peak_memory(mebibytes));
    }
}
