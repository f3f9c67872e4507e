//! Dialogues with mock devices, in virtual time.

mod commands;
#[path = "../../../../tests/e2e/devices/dialects.rs"]
mod dialects;
mod logins;
#[path = "../../../../tests/e2e/devices/mock.rs"]
mod mock;
mod pagers;
mod probes;
mod rejections;

use super::{
    DeviceDriver, DeviceFailure, DeviceFailureKind, DeviceOptions, DeviceRequest, NextStatement,
    SinceLastStep,
};
use crate::testing::seeded;
use dialects::*;
use mock::*;
use proptest::prelude::*;
use std::collections::VecDeque;
use std::time::{Duration, Instant};

/// A device, a mock, and the network between them.
struct DeviceRig {
    device: DeviceDriver,
    mock: MockDevice,
    options: DeviceOptions,
    password: Option<&'static str>,
    began: Instant,
    now: Instant,
    /// One way.
    latency: Duration,
    /// The size of each piece and the microseconds before it, over and over.
    pieces: Vec<(usize, u64)>,
    sent: usize,
    /// When the mock will have printed all that it has to.
    busy_until: Instant,
    in_flight: VecDeque<(Instant, Vec<u8>)>,
    output: Vec<u8>,
    /// Someone else has sent a line, whose reply has not been read.
    unanswered: bool,
    /// How `keys_for` has failed, if it has.
    last_failure: Option<DeviceFailureKind>,
}

fn rig(dialect: Dialect) -> DeviceRig {
    let now = Instant::now();
    DeviceRig {
        device: DeviceDriver::default(),
        mock: MockDevice::new(dialect),
        options: DeviceOptions {
            user: Some(b"admin".into()),
            silence_limit: Some(Duration::from_secs(10)),
            ..DeviceOptions::default()
        },
        password: Some(PASSWORD),
        began: now,
        now,
        latency: Duration::from_micros(100),
        pieces: vec![(4096, 0)],
        sent: 0,
        busy_until: now,
        in_flight: VecDeque::new(),
        output: Vec::new(),
        unanswered: false,
        last_failure: None,
    }
}

impl DeviceRig {
    fn in_pieces(self, pieces: &[(usize, u64)]) -> Self {
        Self { pieces: pieces.to_vec(), ..self }
    }

    fn with(mut self, change: impl FnOnce(&mut DeviceOptions)) -> Self {
        change(&mut self.options);
        self
    }

    fn elapsed(&self) -> Duration {
        self.now - self.began
    }

    fn transmit(&mut self) {
        let printed = std::mem::take(&mut self.mock.printed);
        for run in printed.split_inclusive(|&byte| pause(byte).is_some()) {
            let rest = run.last().copied().and_then(pause);
            let mut text = &run[..run.len() - usize::from(rest.is_some())];
            while !text.is_empty() {
                let (size, delay) = self.pieces[self.sent % self.pieces.len()];
                self.sent += 1;
                self.busy_until += Duration::from_micros(delay);
                let piece = text.split_off(..size.min(text.len())).unwrap();
                self.in_flight.push_back((self.busy_until + self.latency, piece.to_vec()));
            }
            self.busy_until += rest.unwrap_or_default();
        }
    }

    fn type_keys(&mut self, keys: &[u8]) {
        self.busy_until = self.busy_until.max(self.now + self.latency);
        keys.iter().for_each(|&key| self.mock.key(key));
        self.transmit();
    }

    /// Lets the step run to its end.
    fn finish(&mut self) -> Result<String, DeviceFailure> {
        self.transmit();
        loop {
            self.output.extend(self.device.take_output());
            match self.device.poll() {
                Some(DeviceRequest::Send { text, enter, .. }) => {
                    self.type_keys(&[&text[..], &b"\r"[..enter.into()]].concat())
                }
                Some(DeviceRequest::SendHalfEnter(half)) => self.type_keys(&[half]),
                Some(DeviceRequest::NeedPassword) => {
                    self.device.handle_password(self.password.map(Vec::from), self.now)
                }
                Some(DeviceRequest::Done) => {
                    return Ok(String::from_utf8(std::mem::take(&mut self.output)).unwrap());
                }
                Some(DeviceRequest::Failed(failure)) => return Err(failure),
                None => self.pass_time(),
            }
        }
    }

    fn pass_time(&mut self) {
        let deadline = self.device.poll_deadline().unwrap();
        if let Some((at, text)) = self.in_flight.pop_front_if(|(at, _)| *at <= deadline) {
            self.now = self.now.max(at);
            self.device.handle_text(&text, self.now);
        } else if self.in_flight.is_empty() && self.mock.is_closed() {
            self.device.handle_closed();
        } else {
            assert!(deadline > self.now);
            self.now = deadline;
            self.device.handle_timeout(deadline);
        }
    }

    fn login(&mut self) -> Result<String, DeviceFailure> {
        self.device.configure(self.options.clone());
        self.device
            .login(SinceLastStep { text: b"", unanswered: std::mem::take(&mut self.unanswered) }, self.now);
        self.finish()
    }

    fn exec_after(&mut self, recent: &[u8], command: &str) -> Result<String, DeviceFailure> {
        self.device.configure(self.options.clone());
        self.device.exec(
            command.as_bytes(),
            SinceLastStep { text: recent, unanswered: std::mem::take(&mut self.unanswered) },
            self.now,
        );
        self.finish()
    }

    fn exec(&mut self, command: &str) -> Result<String, DeviceFailure> {
        self.exec_after(b"", command)
    }

    #[track_caller]
    fn prints(&mut self, command: &str, output: &str) -> &mut Self {
        assert_eq!(self.exec(command).as_deref(), Ok(output), "{command}");
        self
    }

    #[track_caller]
    fn fails(&mut self, command: &str, kind: DeviceFailureKind) -> String {
        let failure = self.exec(command).unwrap_err();
        assert_eq!(failure.kind, kind, "{}", failure.message);
        failure.message
    }

    /// Runs a command against `replies` in place of the mock: each is printed when the driver has sent keys.
    /// Returns all the keys.
    fn keys_for(&mut self, command: &str, replies: &[&str]) -> String {
        self.device.configure(self.options.clone());
        self.device.exec(command.as_bytes(), SinceLastStep::default(), self.now);
        let (mut keys, mut replies) = (String::new(), replies.iter());
        loop {
            self.output.extend(self.device.take_output());
            match self.device.poll() {
                Some(DeviceRequest::Send { text, enter, .. }) => {
                    keys += &(String::from_utf8(text).unwrap() + &"\r"[..enter.into()]);
                    self.device.handle_text(replies.next().unwrap_or(&"").as_bytes(), self.now);
                }
                Some(DeviceRequest::SendHalfEnter(half)) => keys.push(half.into()),
                Some(DeviceRequest::Failed(failure)) => {
                    self.last_failure = Some(failure.kind);
                    return keys;
                }
                Some(_) => return keys,
                None => self.pass_time(),
            }
        }
    }

    /// Someone else types, and reads what comes.
    fn others_type(&mut self, keys: &str) -> Vec<u8> {
        self.type_keys(keys.as_bytes());
        self.now = self.busy_until + self.latency;
        self.in_flight.drain(..).flat_map(|(_, text)| text).collect()
    }
}

/// Whole, and a byte at a time.
fn both_ways(dialect: Dialect) -> [DeviceRig; 2] {
    [rig(dialect.clone()), rig(dialect).in_pieces(&[(1, 1000)])]
}

fn full_visit(name: &str, dialect: &Dialect, mut rig: DeviceRig) {
    let long = "0123456789 abcdefghij sw1# ".repeat(6) + "end";
    let (echo, said) = (format!("echo {long}"), format!("{long}\n"));
    let saved = dialect.saved();
    let visit =
        [("show run", &saved[..]), ("configure", ""), (&echo, &said), ("end", ""), ("echo a>", "a>\n")];
    for (command, output) in visit {
        assert_eq!(rig.exec(command).as_deref(), Ok(output), "{name}: {command}");
    }
    assert_eq!(rig.exec("bogus").map_err(|failure| failure.kind), Err(DeviceFailureKind::Rejected), "{name}");
    assert_eq!(rig.output, b"", "{name}");
    assert_eq!(rig.mock.commands, [&visit.map(|step| step.0)[..], &["bogus"]].concat(), "{name}");
    assert_eq!(rig.mock.passwords, &[PASSWORD][..usize::from(!dialect.ask_password.is_empty())], "{name}");
}

#[test]
fn every_dialect_gives_exactly_the_output() {
    for (name, dialect) in ALL {
        both_ways(dialect.clone()).into_iter().for_each(|rig| full_visit(name, &dialect, rig));
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: seeded().cases / 2, ..seeded() })]

    #[test]
    fn any_split_or_delay_gives_the_same_result(
        index in 0..ALL.len(),
        pieces in prop::collection::vec((1..40usize, prop_oneof![0..300u64, 0..60_000u64]), 1..12),
        latency in prop_oneof![0..1000u64, 0..150_000u64],
    ) {
        let (name, dialect) = &ALL[index];
        full_visit(name, dialect, DeviceRig { latency: Duration::from_micros(latency), ..rig(dialect.clone()).in_pieces(&pieces) });
    }

    #[test]
    fn any_split_or_delay_keeps_lines_that_look_like_the_prompt(
        lines in prop::collection::vec(prop::sample::select(&["sw1#", "sw1#", "sw1#x", "a sw1#", "sw1(config)#", "!", ""]), 0..12),
        pieces in prop::collection::vec((1..12usize, prop_oneof![0..300u64, 0..60_000u64]), 1..12),
        latency in prop_oneof![0..1000u64, 0..150_000u64],
    ) {
        let config = format!("start\n{}\n", lines.join("\n")).leak();
        let rig = rig(Dialect { config, ..IOS }).in_pieces(&pieces);
        DeviceRig { latency: Duration::from_micros(latency), ..rig }.prints("show", config).prints("echo a", "a\n");
    }
}

#[test]
fn a_device_that_answers_is_not_waited_for() {
    for dialect in [IOS, JUNOS, FRR, BUSYBOX] {
        let mut rig = rig(dialect);
        rig.prints("echo a", "a\n").prints("configure", "").prints("end", "");
        assert!(rig.elapsed() < Duration::from_millis(10), "{:?}", rig.elapsed());
    }
}
