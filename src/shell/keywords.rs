//! The tables of words that follow `send`, `mode`, `slc`, `environ`, `serial`, `upload` and `download`.

use super::lookup::{self, NameError, NameRank};
use crate::protocol::comport::SerialSignal;
use crate::protocol::linemode::{LinemodeMask, slc};
use crate::protocol::{NegotiationVerb, Opt, TelnetCommand};
use crate::settings::TransferProtocol;

/// A word that may follow a command, with its help and its meaning.
pub struct Keyword<T> {
    pub name: &'static str,
    /// The arguments that follow the keyword.
    pub usage: &'static str,
    /// Empty for an alternative spelling, which is not listed.
    pub help: &'static str,
    pub rank: NameRank,
    pub meaning: T,
}

const fn classic<T>(name: &'static str, meaning: T, usage: &'static str, help: &'static str) -> Keyword<T> {
    Keyword { name, usage, help, rank: NameRank::Classic, meaning }
}

const fn release1<T>(name: &'static str, meaning: T, usage: &'static str, help: &'static str) -> Keyword<T> {
    Keyword { name, usage, help, rank: NameRank::Release1, meaning }
}

const fn release2<T>(name: &'static str, meaning: T, usage: &'static str, help: &'static str) -> Keyword<T> {
    Keyword { name, usage, help, rank: NameRank::Release2, meaning }
}

pub fn find<T: Copy + PartialEq>(table: &'static [Keyword<T>], word: &[u8]) -> Result<T, NameError> {
    lookup::find(word, table.iter().map(|keyword| (keyword.name, keyword.rank, keyword.meaning)))
}

/// Name, usage and help of each listed keyword.
pub type KeywordRows = Vec<[&'static str; 3]>;

pub fn rows<T>(table: &[Keyword<T>]) -> KeywordRows {
    table
        .iter()
        .filter(|keyword| !keyword.help.is_empty())
        .map(|row| [row.name, row.usage, row.help])
        .collect()
}

/// Every name of a Telnet option, with its rank for abbreviations.
pub fn option_names() -> impl Iterator<Item = (&'static str, NameRank, Opt)> + Clone {
    Opt::NAMES.iter().flat_map(|&(option, names)| {
        names.iter().enumerate().map(move |(index, &name)| {
            (
                name,
                if index == 0 && option <= Opt::LAST_CLASSIC {
                    NameRank::Classic
                } else {
                    NameRank::Release1
                },
                option,
            )
        })
    })
}

/// The answer to `send do ?`.
pub fn option_help() -> String {
    let rows = Opt::NAMES.iter().map(|(option, names)| {
        let names: Vec<_> = names.iter().map(|name| lookup::spelling(name)).collect();
        format!("\n{:5}  {}", option.index(), names.join(", "))
    });
    format!("An option is a number from 0 to 511, or one of these names:\n{}", rows.collect::<String>())
}

/// What a word after `send` asks for.
#[derive(Clone, Copy, PartialEq)]
pub enum SendKeyword {
    Command(TelnetCommand),
    Synch,
    Escape,
    StatusRequest,
    Verb(NegotiationVerb),
    Sub,
}

#[rustfmt::skip]
pub static SEND: &[Keyword<SendKeyword>] = &[
    classic("ao", SendKeyword::Command(TelnetCommand::Ao), "", "Abort Output"),
    classic("ayt", SendKeyword::Command(TelnetCommand::Ayt), "", "Are You There"),
    classic("brk", SendKeyword::Command(TelnetCommand::Brk), "", "Break"),
    classic("break", SendKeyword::Command(TelnetCommand::Brk), "", ""),
    classic("ec", SendKeyword::Command(TelnetCommand::Ec), "", "Erase Character"),
    classic("el", SendKeyword::Command(TelnetCommand::El), "", "Erase Line"),
    classic("escape", SendKeyword::Escape, "", "The escape character, as data"),
    classic("ga", SendKeyword::Command(TelnetCommand::Ga), "", "Go Ahead"),
    classic("ip", SendKeyword::Command(TelnetCommand::Ip), "", "Interrupt Process"),
    classic("intp", SendKeyword::Command(TelnetCommand::Ip), "", ""),
    classic("intr", SendKeyword::Command(TelnetCommand::Ip), "", ""),
    classic("interrupt", SendKeyword::Command(TelnetCommand::Ip), "", ""),
    classic("nop", SendKeyword::Command(TelnetCommand::Nop), "", "No Operation"),
    classic("eor", SendKeyword::Command(TelnetCommand::Eor), "", "End of Record"),
    classic("abort", SendKeyword::Command(TelnetCommand::Abort), "", "Abort the process"),
    classic("susp", SendKeyword::Command(TelnetCommand::Susp), "", "Suspend the process"),
    classic("eof", SendKeyword::Command(TelnetCommand::Eof), "", "End of File"),
    classic("synch", SendKeyword::Synch, "", "Make the server drop its unread input"),
    classic("getstatus", SendKeyword::StatusRequest, "", "Compare the server's view of the options with ours"),
    classic("do", SendKeyword::Verb(NegotiationVerb::Do), "OPTION",
        "Ask the server to perform an option, by name or number (0-511)"),
    classic("dont", SendKeyword::Verb(NegotiationVerb::Dont), "OPTION", "Tell the server to stop an option"),
    classic("will", SendKeyword::Verb(NegotiationVerb::Will), "OPTION", "Offer to perform an option"),
    classic("wont", SendKeyword::Verb(NegotiationVerb::Wont), "OPTION", "Stop performing an option"),
    release1("sb", SendKeyword::Sub, "OPTION BYTES...", "A subnegotiation; each byte is a number, or text in quotes"),
];

/// What `mode` asks for. The boolean is true to turn it on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ModeRequest {
    Character(bool),
    Bits(LinemodeMask, bool),
    Echo(bool),
    Flow(bool),
}

impl ModeRequest {
    pub fn opposite(self) -> Self {
        match self {
            Self::Character(on) => Self::Character(!on),
            Self::Bits(bits, on) => Self::Bits(bits, !on),
            Self::Echo(on) => Self::Echo(!on),
            Self::Flow(on) => Self::Flow(!on),
        }
    }
}

#[rustfmt::skip]
pub static MODE: &[Keyword<ModeRequest>] = &[
    classic("character", ModeRequest::Character(true), "", "Ask to send each key at once"),
    classic("line", ModeRequest::Character(false), "", "Ask to edit lines here, with LINEMODE if the server has it"),
    classic("isig", ModeRequest::Bits(LinemodeMask::TRAPSIG, true), "",
        "LINEMODE: turn signal keys into Telnet commands"),
    classic("-isig", ModeRequest::Bits(LinemodeMask::TRAPSIG, false), "", "LINEMODE: send signal keys as they are"),
    classic("edit", ModeRequest::Bits(LinemodeMask::EDIT, true), "", "LINEMODE: edit lines here"),
    classic("-edit", ModeRequest::Bits(LinemodeMask::EDIT, false), "", "LINEMODE: leave editing to the server"),
    classic("softtabs", ModeRequest::Bits(LinemodeMask::SOFT_TAB, true), "", "LINEMODE: echo tabs as spaces"),
    classic("-softtabs", ModeRequest::Bits(LinemodeMask::SOFT_TAB, false), "", "LINEMODE: echo tabs as tabs"),
    classic("litecho", ModeRequest::Bits(LinemodeMask::LIT_ECHO, true), "",
        "LINEMODE: echo control characters as they are"),
    classic("-litecho", ModeRequest::Bits(LinemodeMask::LIT_ECHO, false), "",
        "LINEMODE: echo control characters as ^X"),
    classic("kludgeline", ModeRequest::Character(false), "", ""),
    release1("echo", ModeRequest::Echo(true), "", "Echo here, and ask the server not to"),
    release1("-echo", ModeRequest::Echo(false), "", "Do not echo here, and ask the server to"),
    release1("flow", ModeRequest::Flow(true), "", "Let the start and stop keys act here"),
    release1("-flow", ModeRequest::Flow(false), "", "Send the start and stop keys to the server"),
];

pub static SLC: &[Keyword<slc::SlcSource>] = &[
    classic("export", slc::SlcSource::Local, "", "Use this terminal's special characters"),
    classic("import", slc::SlcSource::RemoteDefault, "", "Use the server's default characters"),
    classic("check", slc::SlcSource::RemoteCurrent, "", "Fetch the server's current characters"),
];

/// The word after `environ`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum EnvironVerb {
    Define,
    Undefine,
    Export,
    Unexport,
    Send,
    List,
}

pub static ENVIRON: &[Keyword<EnvironVerb>] = &[
    classic("define", EnvironVerb::Define, "NAME VALUE", "Set a variable, and export it"),
    classic("undefine", EnvironVerb::Undefine, "NAME", "Remove a variable"),
    classic("export", EnvironVerb::Export, "NAME", "Let the server have a variable"),
    classic("unexport", EnvironVerb::Unexport, "NAME", "Keep a variable from the server"),
    classic("send", EnvironVerb::Send, "NAME", "Send an exported variable now"),
    classic("list", EnvironVerb::List, "", "List the variables; * marks the exported ones"),
];

/// What a word after `serial` changes.
#[derive(Clone, Copy, PartialEq)]
pub enum SerialKeyword {
    Speed,
    Framing,
    Flow,
    Line(SerialSignal),
}

pub static SERIAL: &[Keyword<SerialKeyword>] = &[
    release1("speed", SerialKeyword::Speed, "BAUD", "Set the speed"),
    release1(
        "framing",
        SerialKeyword::Framing,
        "8N1",
        "Set data bits (5-8), parity (N O E M S) and stop bits (1 1.5 2)",
    ),
    release1("flow", SerialKeyword::Flow, "none|xonxoff|rtscts", "Set flow control"),
    release1("dtr", SerialKeyword::Line(SerialSignal::Dtr), "on|off", "Raise or drop DTR"),
    release1("rts", SerialKeyword::Line(SerialSignal::Rts), "on|off", "Raise or drop RTS"),
    release1(
        "break",
        SerialKeyword::Line(SerialSignal::Break),
        "[MS]",
        "Hold a break for MS milliseconds (250 by default)",
    ),
];

pub static PROTOCOLS: &[Keyword<TransferProtocol>] = &[
    // `xmodem` has an earlier rank than `xmodem-1k`, so that `x` is not ambiguous.
    release1("xmodem", TransferProtocol::Xmodem, "", "One file without its name, in blocks of 128 bytes"),
    release2("xmodem-1k", TransferProtocol::Xmodem1k, "", "XMODEM in blocks of 1024 bytes"),
    release2("ymodem", TransferProtocol::Ymodem, "", "Files with names and sizes, as for U-Boot's loady"),
    release2("zmodem", TransferProtocol::Zmodem, "", "Streamed files with names, as for sz and rz"),
];
