//! Asks a server in clear text to start TLS, and reads up to its go-ahead: SMTP and LMTP (RFC 3207), IMAP and
//! POP3 (RFC 2595), FTP (RFC 4217), NNTP (RFC 4642) and ManageSieve (RFC 5804).

use super::common::{
    HandshakeError, HandshakeOutput, HandshakeProgress, HandshakeProtocol, first_line, status_code,
};
use crate::settings::StarttlsProtocol;
use crate::text::{excerpt, printable};

const TLS_PORT_ADVICE: &str = "if it has a port for TLS, use that with --tls instead of --starttls";
const IMPLICIT_TLS_ADVICE: &str = "if this port speaks TLS from the start, use --tls instead of --starttls";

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
    /// An IMAP server has logged us in already, after which it may not start TLS.
    Preauthenticated,
    /// The line is not in this protocol.
    WrongProtocol,
}

/// The client's side of a STARTTLS exchange, from the server's greeting to its consent to start TLS.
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

    /// Classifies a line, which must be in upper case, and notes whether it offers TLS. A status
    /// is known by how the line starts, since servers leave out the space after it.
    fn classify(&mut self, line: &str) -> ReplyStatus {
        match self.protocol {
            _ if line.is_empty() => ReplyStatus::Unfinished,
            StarttlsProtocol::Pop3 => classify_pop3(line),
            StarttlsProtocol::Sieve => self.classify_sieve(line),
            StarttlsProtocol::Imap => self.classify_imap(line),
            _ => self.classify_numbered(line),
        }
    }

    fn classify_sieve(&mut self, line: &str) -> ReplyStatus {
        self.tls_offered |= line.starts_with("\"STARTTLS\"");
        match line {
            _ if line.starts_with('"') => ReplyStatus::Unfinished,
            _ if line.starts_with("OK") => ReplyStatus::Positive,
            _ if line.starts_with("NO") => ReplyStatus::Negative,
            _ if line.starts_with("BYE") => ReplyStatus::TemporaryFailure,
            _ => ReplyStatus::WrongProtocol,
        }
    }

    fn classify_imap(&mut self, line: &str) -> ReplyStatus {
        let has_status = |tag, status| after(line, tag).is_some_and(|rest| rest.starts_with(status));
        // The list is a reply of its own, or stands in brackets after a status.
        let reply = after(line, "*").and_then(|rest| after(rest, "CAPABILITY"));
        let list = reply.or_else(|| after(line.split_once('[')?.1, "CAPABILITY")?.split(']').next());
        self.tls_offered |= list.is_some_and(|list| list.split_whitespace().any(|word| word == "STARTTLS"));
        match self.stage {
            _ if has_status("*", "BYE") => ReplyStatus::TemporaryFailure,
            StarttlsStage::Greeting if has_status("*", "OK") => ReplyStatus::Positive,
            StarttlsStage::Greeting if has_status("*", "PREAUTH") => ReplyStatus::Preauthenticated,
            StarttlsStage::Greeting => ReplyStatus::WrongProtocol,
            StarttlsStage::Capabilities if has_status("A1", "OK") => ReplyStatus::Positive,
            StarttlsStage::GoAhead if has_status("A2", "OK") => ReplyStatus::Positive,
            _ if line.starts_with('*') => ReplyStatus::Unfinished,
            _ => ReplyStatus::Negative,
        }
    }

    /// For the protocols whose replies start with three digits.
    fn classify_numbered(&mut self, line: &str) -> ReplyStatus {
        use StarttlsProtocol::{Ftp, Lmtp, Nntp, Smtp};
        let (code, continued) = (status_code(line.as_bytes()), line.as_bytes().get(3) == Some(&b'-'));
        let first_word =
            line.get(3..).and_then(|text| text.trim_start_matches('-').split_whitespace().next());
        self.tls_offered |= self.stage == StarttlsStage::Capabilities && first_word == Some("STARTTLS");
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

/// The rest of `line` after `prefix` and any spaces, if it starts with `prefix`.
fn after<'a>(line: &'a str, prefix: &str) -> Option<&'a str> {
    line.strip_prefix(prefix).map(str::trim_start)
}

fn classify_pop3(line: &str) -> ReplyStatus {
    match after(line, "-ERR") {
        // RFC 3206.
        Some(reason) if reason.starts_with("[SYS/TEMP") => ReplyStatus::TemporaryFailure,
        Some(_) => ReplyStatus::Negative,
        None if line.starts_with("+OK") => ReplyStatus::Positive,
        None => ReplyStatus::WrongProtocol,
    }
}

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
        // Only FTP gives indentation a meaning: it keeps a line of text from being taken for a code.
        let is_ftp_text = self.protocol == StarttlsProtocol::Ftp && self.multiline_code.is_some();
        match self.classify(if is_ftp_text { &upper_case } else { upper_case.trim() }) {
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
            ReplyStatus::Preauthenticated => {
                let reason =
                    format!("logged us in with PREAUTH, which rules STARTTLS out; {TLS_PORT_ADVICE}");
                return Err(HandshakeError::permanent(reason));
            }
            ReplyStatus::WrongProtocol => {
                let (line, name) = (excerpt(line), self.protocol.name().to_uppercase());
                let reason = format!("said \"{line}\", which is not {name}; check the port and --starttls");
                return Err(HandshakeError::permanent(reason));
            }
        }
        Ok(HandshakeProgress::Consumed(length))
    }

    fn hang_up_error(&self) -> HandshakeError {
        HandshakeError::temporary(match self.stage {
            StarttlsStage::Greeting => format!("hung up before it had answered; {IMPLICIT_TLS_ADVICE}"),
            _ => format!("hung up before it had agreed to TLS; {TLS_PORT_ADVICE}"),
        })
    }

    fn timeout_detail(&self, peer: &str) -> String {
        let advice =
            if self.stage == StarttlsStage::Greeting { IMPLICIT_TLS_ADVICE } else { TLS_PORT_ADVICE };
        format!(" before {peer} agreed to TLS; {advice}")
    }
}
