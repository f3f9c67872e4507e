//! The mock's dialects, written from public descriptions of each device and from captures of the real peers.

use super::mock::pause;

/// The mock's terminal is this wide.
pub const WIDTH: usize = 80;

/// How the mock's line editor echoes a command that is wider than the terminal.
#[derive(Clone, Copy)]
pub enum EchoStyle {
    None,
    /// This is printed at the margin.
    Wrap(&'static str),
    Scroll,
    Redraw,
    /// Each key is put in its place, after a prompt of this width.
    Address(usize),
}

/// The words and behaviour of one kind of device. A step whose text is empty is left out.
#[derive(Clone)]
pub struct Dialect {
    /// Silent until Enter.
    pub asleep: bool,
    pub banner: &'static str,
    pub any_key: &'static str,
    pub ask_user: &'static str,
    pub ask_password: &'static str,
    pub refusal: &'static str,
    /// Printed after the login; nothing follows until the cursor's position has been reported.
    pub query: &'static str,
    pub motd: &'static str,
    pub offer: &'static str,
    pub user_prompt: &'static str,
    pub prompt: &'static str,
    /// After `configure`.
    pub other_prompt: &'static str,
    pub echo: EchoStyle,
    pub line_end: &'static str,
    pub page: usize,
    pub more: &'static str,
    pub unmore: &'static str,
    pub mistake: &'static str,
    /// What `reload` asks.
    pub question: &'static str,
    /// The keys that the command line drops, and the length behind which it drops all.
    pub loses: &'static str,
    pub longest_line: usize,
    /// An empty line runs the last command again.
    pub repeats: bool,
    /// What `show` prints, in pages.
    pub config: &'static str,
    /// What `raw` prints, as it is.
    pub raw: &'static str,
}

impl Dialect {
    /// What a backup of the mock's configuration must hold.
    pub fn saved(&self) -> String {
        self.config.chars().filter(|&c| u8::try_from(c).ok().and_then(pause).is_none()).collect()
    }
}

/// With pages of four lines: blank, indented and padded lines on both sides of a page break.
const CONFIG: &str = "!\nhostname sw1\nbanner motd \x03\n######\u{1}\n\n\ttabbed, größer  \nPassword:\u{1}\n   \n \
    description uplink>\n% Invalid input is only text here\n<rpc>\nend\n";

pub const IOS: Dialect = Dialect {
    asleep: false,
    banner: "\r\n####\r\n# Lab > no password sharing #\r\n####\r\n\r\nUser Access Verification\r\n\r\n",
    any_key: "",
    ask_user: "Username: ",
    ask_password: "Password: ",
    refusal: "% Login invalid\r\n\r\n",
    query: "",
    motd: "\r\n",
    offer: "",
    user_prompt: "",
    prompt: "sw1#",
    other_prompt: "sw1(config)#",
    echo: EchoStyle::Scroll,
    line_end: "\r\n",
    page: 4,
    more: " --More-- ",
    unmore: "\x08\x08\x08\x08\x08\x08\x08\x08\x08        \x08\x08\x08\x08\x08\x08\x08\x08\x08",
    mistake: "      ^\r\n% Invalid input detected at '^' marker.\r\n\r\n",
    question: "Proceed with reload? [confirm]",
    loses: "",
    longest_line: usize::MAX,
    repeats: false,
    config: CONFIG,
    raw: "",
};

const NXOS: Dialect = Dialect {
    ask_user: "login: ",
    refusal: "Login incorrect\r\n\r\n",
    motd: "Cisco Nexus Operating System (NX-OS) Software\r\n",
    prompt: "\rn9k# ",
    other_prompt: "\rn9k(config)# ",
    echo: EchoStyle::Wrap(" \r"),
    line_end: "\r\r\n",
    more: "\x1b[7m--More--\x1b[m",
    unmore: "\r\x1b[K",
    mistake: "      ^\r\n% Invalid command at '^' marker.\r\n",
    ..IOS
};

const ARISTA: Dialect = Dialect {
    banner: "\r\n",
    motd: "Last login: Mon Mar  2 10:00:01 from 192.0.2.1\r\n",
    prompt: "leaf1#",
    other_prompt: "leaf1(config-s-sess1)#",
    more: "\x1b[7m --More-- \x1b[27m\x1b[K",
    mistake: "% Invalid input (at token 0: 'bogus')\r\n",
    ..NXOS
};

pub const JUNOS: Dialect = Dialect {
    banner: "\r\nmx1 (ttyp0)\r\n\r\n",
    ask_password: "Password:",
    motd: "\r\n--- JUNOS 21.4R3 Kernel 64-bit\r\n",
    prompt: "\r\n{master:0}\r\nadmin@mx1> ",
    other_prompt: "\r\n{master:0}[edit]\r\nadmin@mx1# ",
    line_end: " \r\n",
    more: "---(more 42%)---",
    unmore: "\r                                        \r",
    mistake: "      ^\r\nunknown command.\r\n",
    ..NXOS
};

const HUAWEI: Dialect = Dialect {
    banner: "\r\nWarning: Telnet is not a secure protocol.\r\n\r\nLogin authentication\r\n\r\n\r\n",
    ask_user: "Username:",
    ask_password: "Password:",
    refusal: "Error: Local authentication is rejected.\r\n\r\n",
    offer: "The password needs to be changed. Change now? [Y/N]:",
    prompt: "<core-1>",
    other_prompt: "[~core-1]",
    echo: EchoStyle::Wrap(" \x1b[1D"),
    more: "  ---- More ----",
    unmore: "\x1b[42D                                          \x1b[42D",
    mistake: "      ^\r\nError: Unrecognized command found at '^' position.\r\n",
    ..IOS
};

const H3C: Dialect = Dialect {
    banner: "\r\n******\r\n* Copyright (c) New H3C *\r\n******\r\n\r\n",
    ask_user: "Login: ",
    offer: "",
    prompt: "\0<H3C>",
    other_prompt: "\0[H3C-vlan10]",
    echo: EchoStyle::Wrap("\r\n"),
    more: "---- More ----",
    unmore: "\r\r               \r",
    mistake: "      ^\r\n % Unrecognized command found at '^' position.\r\n",
    ..HUAWEI
};

const PROCURVE: Dialect = Dialect {
    banner: "\x1b[2J\x1b[?7l\x1b[1;24r\x1b[1;1HHP J9773A 2530-24G Switch\r\n\r\n",
    any_key: "\x1b[24;1HPress any key to continue\x1b[15;1H\x1b[?25h\x1b[24;27H",
    ask_user: "\x1b[2J\x1b[1;1HUsername: \x1b[?25h\x1b[1;11H",
    refusal: "Invalid password\r\n",
    query: "\x1b[1920;1920H\x1b[6n\x1b[1;1H",
    prompt: "\x1b[1;24r\x1b[24;1H\x1b[2K\x1b[24;1HHP Switch 2530# \x1b[24;1H\x1b[?25h\x1b[24;17H",
    other_prompt: "\x1b[1;24r\x1b[24;1H\x1b[2K\x1b[24;1HHP Switch(vlan)# \x1b[24;1H\x1b[?25h\x1b[24;18H",
    echo: EchoStyle::Address(16),
    line_end: "\x1b[1;0H\x1b[1M\x1b[24;1H\x1b[1L\x1b[24;17H\x1b[24;1H\x1b[2K\x1b[24;1H\x1b[?25h\x1b[24;1H",
    more: "-- MORE --, next page: Space, next line: Enter, quit: Control-C",
    unmore: "\x1b[24;1H\x1b[2K\x1b[24;1H\x1b[1;24r\x1b[24;1H",
    mistake: "Invalid input: bogus\r\n",
    ..IOS
};

const MIKROTIK: Dialect = Dialect {
    banner: "MikroTik v6.49 (stable)\r\n",
    ask_user: "Login: ",
    refusal: "Login failed, incorrect username or password\r\n\r\n",
    query: "\r\x1b[9999B\r\x1b[9999B\x1bZ  \x1b[6n",
    motd: "\r\n  MMM      MMM\r\n[?]    Gives the list of available commands\r\n/command  Use command\r\n",
    offer: "Do you want to see the software license? [Y/n]: ",
    prompt: "\r\r\r\x1b[9999B[\x1b[36madmin\x1b[m@\x1b[32mMikroTik\x1b[m] > ",
    other_prompt: "\r\r\r\x1b[9999B[\x1b[36madmin\x1b[m@\x1b[32mMikroTik\x1b[m] /ip address> ",
    echo: EchoStyle::Redraw,
    line_end: "\r\n\r",
    more: "-- [Q quit|D dump|down]\r",
    unmore: "\x1b[K",
    mistake: "bad command name bogus (line 1 column 1)\r\n",
    ..IOS
};

pub const FRR: Dialect = Dialect {
    banner: "\r\nHello, this is FRRouting (version 8.4.4).\r\n\r\n\r\nUser Access Verification\r\n\r\n",
    ask_user: "",
    refusal: "",
    motd: "",
    prompt: "r1# ",
    other_prompt: "r1(config)# ",
    echo: EchoStyle::Wrap(""),
    unmore: "\x08\x08\x08\x08\x08\x08\x08\x08\x08\x08          \x08\x08\x08\x08\x08\x08\x08\x08\x08\x08",
    mistake: "% [BGP] Unknown command: bogus\r\n",
    ..IOS
};

pub const BUSYBOX: Dialect = Dialect {
    banner: "\r\r\n",
    ask_user: "gw login: ",
    motd: "\r\n\r\nBusyBox v1.35.0 built-in shell (ash)\r\n\r\n",
    prompt: "~ # \x1b[6n",
    other_prompt: "/tmp/a b # \x1b[6n",
    echo: EchoStyle::Wrap("\r\r\n"),
    more: "--More-- (12% of 3456 bytes)",
    unmore: "\r                            \r",
    mistake: "-sh: bogus: not found\r\n",
    ..NXOS
};

pub const BASH: Dialect = Dialect {
    motd: "Last failed login: Mon Mar  2 10:00:01 UTC 2026\r\nLast login: Sun Mar  1 09:00:00 2026\r\n",
    prompt: "\x1b[?2004h\x1b]0;admin@box: ~\x07\x1b[01;32madmin@box\x1b[00m:~$ ",
    other_prompt: "\x1b[?2004h(venv) admin@box:/srv$ ",
    echo: EchoStyle::Wrap(" \r"),
    line_end: "\r\n\x1b[?2004l\r",
    more: ":\x1b[K",
    unmore: "\r\x1b[K",
    mistake: "-bash: bogus: command not found\r\n",
    ..BUSYBOX
};

pub const UBOOT: Dialect = Dialect {
    banner: "\r\n\r\nU-Boot 2023.01\r\n\r\nDRAM:  128 MiB\r\nNet:   No ethernet found.\r\n",
    any_key: "Hit any key to stop autoboot:  2 ",
    ask_user: "",
    ask_password: "",
    motd: "",
    prompt: "=> ",
    other_prompt: "=> ",
    echo: EchoStyle::Wrap(""),
    more: "",
    mistake: "Unknown command 'bogus' - try 'help'\r\n",
    repeats: true,
    ..IOS
};

pub const ALL: [(&str, Dialect); 17] = [
    ("IOS", IOS),
    ("NX-OS", NXOS),
    ("Arista", ARISTA),
    ("Junos", JUNOS),
    ("Huawei", HUAWEI),
    ("H3C", H3C),
    ("ProCurve", PROCURVE),
    ("MikroTik", MIKROTIK),
    ("FRR", FRR),
    ("BusyBox", BUSYBOX),
    ("bash", BASH),
    ("U-Boot", UBOOT),
    (
        "U-Boot, renamed",
        Dialect { asleep: true, banner: "", any_key: "", prompt: "ath> ", other_prompt: "ath> ", ..UBOOT },
    ),
    ("a console", Dialect { asleep: true, any_key: "Press RETURN to get started.\r\n\r\n", ..IOS }),
    ("no echo of text", Dialect { echo: EchoStyle::None, ..IOS }),
    ("no echo at all", Dialect { echo: EchoStyle::None, line_end: "", ..FRR }),
    ("a pager that stays", Dialect { more: "--More--", unmore: "\r\n", ..IOS }),
];
