//! The clear dialogue up to a server's go-ahead for TLS: SMTP and LMTP (RFC 3207), IMAP and POP3 (RFC 2595),
//! FTP (RFC 4217), NNTP (RFC 4642) and ManageSieve (RFC 5804).

use super::dialogue::{Dialogue, Output, Refusal, Step, first_line, status_code};
use crate::settings::Starttls;
use crate::text::{excerpt, printable};

#[derive(Clone, Copy, PartialEq)]
enum Awaited {
    Greeting,
    Capabilities,
    GoAhead,
}

/// What a line means for the answer that it is part of.
enum Verdict {
    Unfinished,
    Yes,
    No,
    /// The server is busy or going down.
    NotNow,
    /// The line is not in this protocol.
    Foreign,
}

pub struct Upgrade {
    protocol: Starttls,
    awaited: Awaited,
    offered: bool,
    /// The code of a reply of several lines, until its last.
    open_reply: Option<u16>,
}

impl Upgrade {
    pub fn new(protocol: Starttls) -> Self {
        Self { protocol, awaited: Awaited::Greeting, offered: false, open_reply: None }
    }

    /// Judges a line, in capitals, and notes whether it offers TLS.
    fn judge(&mut self, line: &str) -> Verdict {
        let mut words = line.split([' ', '[', ']']).filter(|word| !word.is_empty());
        let (first, second) = (words.next().unwrap_or_default(), words.next().unwrap_or_default());
        match (self.protocol, first) {
            (Starttls::Pop3, "+OK") | (Starttls::Sieve, "OK") => Verdict::Yes,
            (Starttls::Pop3, "-ERR") | (Starttls::Sieve, "NO") => Verdict::No,
            (Starttls::Sieve, "BYE") => Verdict::NotNow,
            (Starttls::Sieve, _) if first.starts_with('"') => {
                self.offered |= first == "\"STARTTLS\"";
                Verdict::Unfinished
            }
            (Starttls::Pop3 | Starttls::Sieve, _) => Verdict::Foreign,
            (Starttls::Imap, _) => {
                let lists = second == "CAPABILITY" || words.next() == Some("CAPABILITY");
                self.offered |= lists && words.any(|word| word == "STARTTLS");
                self.judge_imap(first, second)
            }
            _ => self.judge_numbered(line),
        }
    }

    fn judge_imap(&self, tag: &str, status: &str) -> Verdict {
        match (self.awaited, tag, status) {
            (_, "*", "BYE") => Verdict::NotNow,
            (Awaited::Greeting, "*", "OK") | (Awaited::Capabilities, "A1", "OK") => Verdict::Yes,
            (Awaited::GoAhead, "A2", "OK") => Verdict::Yes,
            (Awaited::Greeting, ..) => Verdict::Foreign,
            (_, "*", _) => Verdict::Unfinished,
            _ => Verdict::No,
        }
    }

    fn judge_numbered(&mut self, line: &str) -> Verdict {
        use Starttls::{Ftp, Lmtp, Nntp, Smtp};
        let (code, continued) = (status_code(line.as_bytes()), line.as_bytes().get(3) == Some(&b'-'));
        self.offered |=
            self.awaited == Awaited::Capabilities && line.get(4..).map(str::trim) == Some("STARTTLS");
        // Inside a reply, FTP allows any text (RFC 959 4.2).
        if self.protocol == Ftp && self.open_reply.is_some_and(|open| code != Some(open)) {
            return Verdict::Unfinished;
        }
        let Some(code) = code else { return Verdict::Foreign };
        self.open_reply = continued.then_some(code);
        match (self.protocol, self.awaited, code) {
            _ if continued => Verdict::Unfinished,
            (Ftp, _, 100..200) => Verdict::Unfinished,
            (Smtp | Lmtp | Ftp, Awaited::Greeting, 220)
            | (Nntp, Awaited::Greeting, 200 | 201)
            | (Smtp | Lmtp, Awaited::Capabilities, 250)
            | (Smtp | Lmtp, Awaited::GoAhead, 220)
            | (Ftp, Awaited::GoAhead, 234)
            | (Nntp, Awaited::GoAhead, 382) => Verdict::Yes,
            (.., 400..500) => Verdict::NotNow,
            (_, Awaited::Greeting, ..400) => Verdict::Foreign,
            _ => Verdict::No,
        }
    }

    /// The command that follows a good answer. Where a list of capabilities is optional, the request itself
    /// finds out.
    fn next_command(&self) -> Result<(&'static str, Awaited), Refusal> {
        let greeted = self.awaited == Awaited::Greeting;
        Ok(match self.protocol {
            // This machine's name is not the server's business.
            Starttls::Smtp if greeted => ("EHLO [127.0.0.1]", Awaited::Capabilities),
            Starttls::Lmtp if greeted => ("LHLO [127.0.0.1]", Awaited::Capabilities),
            Starttls::Imap if self.offered => ("a2 STARTTLS", Awaited::GoAhead),
            Starttls::Imap if greeted => ("a1 CAPABILITY", Awaited::Capabilities),
            Starttls::Pop3 => ("STLS", Awaited::GoAhead),
            Starttls::Ftp => ("AUTH TLS", Awaited::GoAhead),
            _ if self.offered || self.protocol == Starttls::Nntp => ("STARTTLS", Awaited::GoAhead),
            _ => return Err(Refusal::lasting(format!("does not offer STARTTLS; {OTHER_PORT}"))),
        })
    }

    fn refusal(&self, line: &[u8]) -> String {
        let line = excerpt(line);
        match self.awaited {
            Awaited::Greeting => format!("turned the connection away: {line}"),
            Awaited::Capabilities => format!("does not offer STARTTLS: it said \"{line}\"; {OTHER_PORT}"),
            Awaited::GoAhead => format!("refused to start TLS: it said \"{line}\"; {OTHER_PORT}"),
        }
    }
}

const OTHER_PORT: &str = "if it has a port for TLS, use that with --tls";

/// A line of ManageSieve goes on through each literal, which is `{LENGTH}`, a line end, and that many bytes.
fn sieve_line(unread: &[u8]) -> Option<(&[u8], usize)> {
    let mut start = 0;
    loop {
        let (part, length) = first_line(unread.get(start..)?)?;
        let digits = part.strip_suffix(b"}").and_then(|part| part.rsplit(|&byte| byte == b'{').next());
        match digits.and_then(|digits| str::from_utf8(digits).ok()?.parse::<u16>().ok()) {
            Some(literal) => start += length + usize::from(literal),
            None => return Some((&unread[..start + part.len()], start + length)),
        }
    }
}

impl Dialogue for Upgrade {
    fn step(&mut self, unread: &[u8], output: &mut Output) -> Result<Step, Refusal> {
        let line = if self.protocol == Starttls::Sieve { sieve_line(unread) } else { first_line(unread) };
        let Some((line, length)) = line else { return Ok(Step::Wait) };
        output.transcript.extend((printable(line) + "\n").bytes());
        let capitals = String::from_utf8_lossy(line).to_ascii_uppercase();
        if self.protocol == Starttls::Imap && capitals.starts_with("* PREAUTH") {
            let why = format!("logged us in with PREAUTH, which rules STARTTLS out; {OTHER_PORT}");
            return Err(Refusal::lasting(why));
        }
        match self.judge(&capitals) {
            Verdict::Unfinished => {}
            Verdict::Yes if self.awaited == Awaited::GoAhead => return Ok(Step::Done(length)),
            Verdict::Yes => {
                let command;
                (command, self.awaited) = self.next_command()?;
                output.transmit.extend([command, "\r\n"].concat().bytes());
                output.transcript.extend([command, "\n"].concat().bytes());
            }
            Verdict::No => return Err(Refusal::lasting(self.refusal(line))),
            Verdict::NotNow => return Err(Refusal::passing(self.refusal(line))),
            Verdict::Foreign => {
                let (line, name) = (excerpt(line), format!("{:?}", self.protocol).to_uppercase());
                let why = format!("said \"{line}\", which is not {name}; check the port and --starttls");
                return Err(Refusal::lasting(why));
            }
        }
        Ok(Step::Took(length))
    }
}
