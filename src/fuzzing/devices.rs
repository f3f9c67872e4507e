//! The dialogue with a device.

use super::steps;
use crate::script::device::{DeviceDriver, DeviceOptions, DeviceRequest, NextStatement, SinceLastStep};
use std::time::{Duration, Instant};

/// Random bytes would seldom get past the login.
const WORDS: [&str; 31] = [
    "\x1b[?2004h",
    "\x1b[?2004l",
    "\x1b[A",
    "(Pdb) ",
    "Press Enter for more, q to quit, r to refresh",
    "   ^",
    "1. Menu\r\n",
    "\r\n",
    "\r\n",
    "\r\nsw1#",
    "\r\nsw1#",
    "sw1#",
    "sw1>",
    "=> ",
    "Username: ",
    "Password: ",
    " --More-- ",
    "\r",
    "\x08",
    "  ",
    "\x1b[K",
    "\x1b[24;9H",
    "\x1b[2K",
    "\x1b[6n",
    "\x1b[99C",
    "\x1b[3P",
    "é",
    "show run",
    "% Invalid input",
    "%SYS-5-CONFIG_I: x",
    "[edit]",
];

/// Whatever a device prints and whenever, nothing panics, time moves on, and a password that has not worked
/// is neither sent again nor quoted.
pub fn devices(input: &[u8]) {
    const PASSWORD: &[u8] = b"~zq~";
    let (mut device, mut now, mut attempts) = (DeviceDriver::default(), Instant::now(), 0);
    let silence = Some(Duration::from_secs(10));
    let options = DeviceOptions {
        user: Some(b"admin".into()),
        width: Some(20),
        silence_limit: silence,
        ..DeviceOptions::default()
    };
    device.configure(options.clone());
    device.exec(b"show run", SinceLastStep::default(), now);
    for (kind, bytes) in steps(input) {
        let words = || bytes.iter().take(4).flat_map(|&byte| WORDS[usize::from(byte) % WORDS.len()].bytes());
        match kind % 16 {
            0 => {
                let next = [NextStatement::Login, NextStatement::Other, NextStatement::End]
                    [usize::from(kind / 16) % 3];
                let prompt = (kind > 200).then(|| "sw1#".parse().ok()).flatten();
                device.configure(DeviceOptions { next, prompt, ..options.clone() });
                device.exec(
                    b"show run\nexit",
                    SinceLastStep { text: bytes, unanswered: kind & 32 != 0 },
                    now,
                );
            }
            1 => device.handle_text(bytes, now),
            2 if kind > 240 => device.handle_closed(),
            2..7 => {
                now = device.poll_deadline().unwrap_or(now).max(now);
                device.handle_timeout(now);
                assert!(device.poll_deadline().is_none_or(|deadline| deadline > now));
            }
            _ => device.handle_text(&words().collect::<Vec<_>>(), now),
        }
        while let Some(step) = device.poll() {
            match step {
                DeviceRequest::NeedPassword => device.handle_password(Some(PASSWORD.into()), now),
                DeviceRequest::Send { text, secret, .. } => {
                    assert_eq!(secret, text == PASSWORD);
                    attempts = if text == b"show run" { 0 } else { attempts + usize::from(secret) };
                    assert!(attempts <= 1);
                }
                DeviceRequest::Failed(failure) => assert!(attempts == 0 || !failure.message.contains("~zq~")),
                DeviceRequest::SendHalfEnter(_) | DeviceRequest::Done => {}
            }
        }
        device.take_output();
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::testing::seeded())]

        #[test]
        fn a_dialogue_survives_anything(steps in prop::collection::vec((any::<u8>(), any::<[u8; 3]>(), 1..4usize), 0..200)) {
            let step = |&(kind, bytes, len): &(u8, [u8; 3], usize)| [&[kind, len as u8], &bytes[..len]].concat();
            super::devices(&steps.iter().flat_map(step).collect::<Vec<_>>());
        }
    }
}
