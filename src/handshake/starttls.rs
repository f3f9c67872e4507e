//! Asks a server in clear text to start TLS, and reads up to its go-ahead: SMTP and LMTP (RFC 3207), IMAP and
//! POP3 (RFC 2595), FTP (RFC 4217), NNTP (RFC 4642) and ManageSieve (RFC 5804).

use super::common::{
    HandshakeError, HandshakeOutput, HandshakeProgress, HandshakeProtocol, first_line, status_code,
};
use crate::settings::StarttlsProtocol;
use crate::text::{excerpt, printable};

/// Which reply of the server comes next.
#[derive(Clone, Copy, PartialEq)]
enum StarttlsStage {
    Greeting,
    Capabilities,
    /// The reply to the request for TLS.
    GoAhead,
}

/// What one line says about the reply that it is part of.
enum ReplyStatus {
    /// More lines of this reply follow.
    Unfinished,
    Positive,
    Negative,
    /// The server is busy or going down.
    TemporaryFailure,
    /// The line is not in this protocol.
    WrongProtocol,
}

/// The client's side of the exchange, from the greeting to the go-ahead.
pub struct StarttlsRequest {
    protocol: StarttlsProtocol,
    stage: StarttlsStage,
    /// The server has listed STARTTLS among its capabilities.
    tls_offered: bool,
    /// The code of a reply of several lines, until its last line has come.
    multiline_code: Option<u16>,
}

impl StarttlsRequest {
    pub fn new(protocol: StarttlsProtocol) -> Self {
        Self { protocol, stage: StarttlsStage::Greeting, tls_offered: false, multiline_code: None }
    }

    /// Classifies a line, which must be in upper case, and notes whether it offers TLS.
    fn classify(&mut self, line: &str) -> ReplyStatus {
        let mut words = line.split([' ', '[', ']']).filter(|word| !word.is_empty());
        let (first, second) = (words.next().unwrap_or_default(), words.next().unwrap_or_default());
        match (self.protocol, first) {
            (StarttlsProtocol::Pop3, "+OK") | (StarttlsProtocol::Sieve, "OK") => ReplyStatus::Positive,
            (StarttlsProtocol::Pop3, "-ERR") | (StarttlsProtocol::Sieve, "NO") => ReplyStatus::Negative,
            (StarttlsProtocol::Sieve, "BYE") => ReplyStatus::TemporaryFailure,
            (StarttlsProtocol::Sieve, _) if first.starts_with('"') => {
                self.tls_offered |= first == "\"STARTTLS\"";
                ReplyStatus::Unfinished
            }
            (StarttlsProtocol::Pop3 | StarttlsProtocol::Sieve, _) => ReplyStatus::WrongProtocol,
            (StarttlsProtocol::Imap, _) => {
                let lists = second == "CAPABILITY" || words.next() == Some("CAPABILITY");
                self.tls_offered |= lists && words.any(|word| word == "STARTTLS");
                self.classify_imap(first, second)
            }
            _ => self.classify_numbered(line),
        }
    }

    fn classify_imap(&self, tag: &str, status: &str) -> ReplyStatus {
        match (self.stage, tag, status) {
            (_, "*", "BYE") => ReplyStatus::TemporaryFailure,
            (StarttlsStage::Greeting, "*", "OK") | (StarttlsStage::Capabilities, "A1", "OK") => {
                ReplyStatus::Positive
            }
            (StarttlsStage::GoAhead, "A2", "OK") => ReplyStatus::Positive,
            (StarttlsStage::Greeting, ..) => ReplyStatus::WrongProtocol,
            (_, "*", _) => ReplyStatus::Unfinished,
            _ => ReplyStatus::Negative,
        }
    }

    /// For the protocols whose replies start with three digits.
    fn classify_numbered(&mut self, line: &str) -> ReplyStatus {
        use StarttlsProtocol::{Ftp, Lmtp, Nntp, Smtp};
        let (code, continued) = (status_code(line.as_bytes()), line.as_bytes().get(3) == Some(&b'-'));
        self.tls_offered |=
            self.stage == StarttlsStage::Capabilities && line.get(4..).map(str::trim) == Some("STARTTLS");
        // Inside a reply, FTP allows any text (RFC 959 4.2).
        if self.protocol == Ftp && self.multiline_code.is_some_and(|open| code != Some(open)) {
            return ReplyStatus::Unfinished;
        }
        let Some(code) = code else { return ReplyStatus::WrongProtocol };
        self.multiline_code = continued.then_some(code);
        match (self.protocol, self.stage, code) {
            _ if continued => ReplyStatus::Unfinished,
            (Ftp, _, 100..200) => ReplyStatus::Unfinished,
            (Smtp | Lmtp | Ftp, StarttlsStage::Greeting, 220)
            | (Nntp, StarttlsStage::Greeting, 200 | 201)
            | (Smtp | Lmtp, StarttlsStage::Capabilities, 250)
            | (Smtp | Lmtp, StarttlsStage::GoAhead, 220)
            | (Ftp, StarttlsStage::GoAhead, 234)
            | (Nntp, StarttlsStage::GoAhead, 382) => ReplyStatus::Positive,
            (.., 400..500) => ReplyStatus::TemporaryFailure,
            (_, StarttlsStage::Greeting, ..400) => ReplyStatus::WrongProtocol,
            _ => ReplyStatus::Negative,
        }
    }

    /// The command that follows a positive reply, and the reply that it will get. POP3, FTP and NNTP servers
    /// need not list their capabilities, so they are asked for TLS at once.
    fn next_command(&self) -> Result<(&'static str, StarttlsStage), HandshakeError> {
        let greeted = self.stage == StarttlsStage::Greeting;
        Ok(match self.protocol {
            // A fixed address is sent, so that the server does not learn this machine's name.
            StarttlsProtocol::Smtp if greeted => ("EHLO [127.0.0.1]", StarttlsStage::Capabilities),
            StarttlsProtocol::Lmtp if greeted => ("LHLO [127.0.0.1]", StarttlsStage::Capabilities),
            StarttlsProtocol::Imap if self.tls_offered => ("a2 STARTTLS", StarttlsStage::GoAhead),
            StarttlsProtocol::Imap if greeted => ("a1 CAPABILITY", StarttlsStage::Capabilities),
            StarttlsProtocol::Pop3 => ("STLS", StarttlsStage::GoAhead),
            StarttlsProtocol::Ftp => ("AUTH TLS", StarttlsStage::GoAhead),
            _ if self.tls_offered || self.protocol == StarttlsProtocol::Nntp => {
                ("STARTTLS", StarttlsStage::GoAhead)
            }
            _ => {
                return Err(HandshakeError::permanent(format!("does not offer STARTTLS; {TLS_PORT_ADVICE}")));
            }
        })
    }

    fn describe_refusal(&self, line: &[u8]) -> String {
        let line = excerpt(line);
        match self.stage {
            StarttlsStage::Greeting => format!("turned the connection away: {line}"),
            StarttlsStage::Capabilities => {
                format!("does not offer STARTTLS: it said \"{line}\"; {TLS_PORT_ADVICE}")
            }
            StarttlsStage::GoAhead => format!("refused to start TLS: it said \"{line}\"; {TLS_PORT_ADVICE}"),
        }
    }
}

const TLS_PORT_ADVICE: &str = "if it has a port for TLS, use that with --tls";

/// Like `first_line`, but a line of ManageSieve continues through each literal, which is `{LENGTH}`, a line
/// end, and that many bytes.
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

impl HandshakeProtocol for StarttlsRequest {
    fn step(
        &mut self,
        unread: &[u8],
        output: &mut HandshakeOutput,
    ) -> Result<HandshakeProgress, HandshakeError> {
        let line =
            if self.protocol == StarttlsProtocol::Sieve { sieve_line(unread) } else { first_line(unread) };
        let Some((line, length)) = line else { return Ok(HandshakeProgress::Incomplete) };
        output.transcript.extend((printable(line) + "\n").bytes());
        let upper_case = String::from_utf8_lossy(line).to_ascii_uppercase();
        if self.protocol == StarttlsProtocol::Imap && upper_case.starts_with("* PREAUTH") {
            let reason = format!("logged us in with PREAUTH, which rules STARTTLS out; {TLS_PORT_ADVICE}");
            return Err(HandshakeError::permanent(reason));
        }
        match self.classify(&upper_case) {
            ReplyStatus::Unfinished => {}
            ReplyStatus::Positive if self.stage == StarttlsStage::GoAhead => {
                return Ok(HandshakeProgress::Done(length));
            }
            ReplyStatus::Positive => {
                let command;
                (command, self.stage) = self.next_command()?;
                output.transmit.extend([command, "\r\n"].concat().bytes());
                output.transcript.extend([command, "\n"].concat().bytes());
            }
            ReplyStatus::Negative => return Err(HandshakeError::permanent(self.describe_refusal(line))),
            ReplyStatus::TemporaryFailure => {
                return Err(HandshakeError::temporary(self.describe_refusal(line)));
            }
            ReplyStatus::WrongProtocol => {
                let (line, name) = (excerpt(line), format!("{:?}", self.protocol).to_uppercase());
                let reason = format!("said \"{line}\", which is not {name}; check the port and --starttls");
                return Err(HandshakeError::permanent(reason));
            }
        }
        Ok(HandshakeProgress::Consumed(length))
    }
}
