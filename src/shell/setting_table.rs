//! The table of settings. `set`, `unset`, `toggle`, `display`, the flags and the manual all read it.

use super::field::{self, SettingField, choices, field};
use super::lookup::{self, NameError, NameRank};
use super::value_syntax::ValueSyntax;
use super::values::SettingValue;
use crate::protocol::linemode::slc::SlcFunction;
use crate::settings::{Settings, revert_rules, unknown_placeholder_warning};

/// One row of the table: a setting with its help, and the way to its field.
pub struct SettingSpec {
    pub name: &'static str,
    pub help: &'static str,
    pub kind: SettingKind,
    pub rank: NameRank,
    pub field: SettingField,
    pub syntax: ValueSyntax,
}

/// What kind of value a setting has, which decides how it is confirmed and displayed.
#[derive(Clone, Copy, PartialEq)]
pub enum SettingKind {
    Key,
    /// On or off. The text follows "Will" or "Won't" in messages.
    Switch(&'static str),
    /// Any other value. The text names it in usage lines.
    Value(&'static str),
}

impl PartialEq for SettingSpec {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl SettingSpec {
    /// Whether `toggle`, and `set` without a value, work on this setting.
    pub fn is_switch(&self) -> bool {
        matches!(self.kind, SettingKind::Switch(_)) || self.syntax == ValueSyntax::Optional
    }

    /// Whether each value is added to the earlier ones, so that a flag adds to `.telnetrc` and does not override it.
    pub fn is_list(&self) -> bool {
        matches!(self.name, "require" | "omit")
    }

    /// A warning about a value that is valid, but probably not what the user meant.
    pub fn warning(&self, value: &[u8]) -> Option<String> {
        if self.syntax == ValueSyntax::Template { unknown_placeholder_warning(value) } else { None }
    }

    pub fn is_on(&self, settings: &Settings) -> bool {
        match (self.field.show)(settings).as_str() {
            // `auto` counts as the classic client's default, which is off only for `autosynch`.
            "auto" => self.name != "autosynch",
            shown => self.is_switch() && shown != "off",
        }
    }
}

/// The setting with exactly this name. It panics if there is none, so the name must come from the source code.
pub fn named(name: &str) -> &'static SettingSpec {
    SETTINGS.iter().find(|setting| setting.name == name).expect("a setting named in the source")
}

/// The setting that `word` names or abbreviates.
pub fn find(word: &[u8]) -> Result<&'static SettingSpec, NameError> {
    lookup::find(word, SETTINGS.iter().map(|setting| (setting.name, setting.rank, setting)))
}

/// Takes back what one host's section of `.telnetrc` did, which was to turn `before` into `applied`. Whatever the
/// user has changed since then stays.
pub fn revert_host_settings(settings: &mut Settings, applied: &Settings, before: &Settings) {
    for field in SETTINGS.iter().map(|setting| &setting.field) {
        if (field.same)(settings, applied) {
            (field.copy)(settings, before);
        }
    }
    settings.environment.revert(&applied.environment, &before.environment);
    revert_rules(&mut settings.highlights, &applied.highlights, &before.highlights);
    revert_rules(&mut settings.key_bindings, &applied.key_bindings, &before.key_bindings);
}

/// The classic client's switches for Kerberos, which are recognised only to be explained.
pub const UNSUPPORTED: [&str; 5] = ["authdebug", "autoencrypt", "autodecrypt", "verbose_encrypt", "encdebug"];

/// A special character of the classic client.
const fn key(name: &'static str, field: SettingField, help: &'static str) -> SettingSpec {
    SettingSpec { kind: SettingKind::Key, rank: NameRank::Classic, ..value(name, field, "", help) }
}

/// A switch of the classic client.
const fn toggle(
    name: &'static str,
    field: SettingField,
    will: &'static str,
    help: &'static str,
) -> SettingSpec {
    SettingSpec { rank: NameRank::Secondary, ..switch(name, field, will, help) }
}

/// A switch that the classic client does not have.
const fn switch(
    name: &'static str,
    field: SettingField,
    will: &'static str,
    help: &'static str,
) -> SettingSpec {
    SettingSpec { kind: SettingKind::Switch(will), ..value(name, field, "", help) }
}

const fn value(
    name: &'static str,
    field: SettingField,
    form: &'static str,
    help: &'static str,
) -> SettingSpec {
    let (kind, syntax) = (SettingKind::Value(form), ValueSyntax::Plain);
    SettingSpec { name, help, kind, rank: NameRank::Release1, field, syntax }
}

impl SettingSpec {
    const fn release2(self) -> Self {
        Self { rank: NameRank::Release2, ..self }
    }

    const fn release3(self) -> Self {
        Self { rank: NameRank::Release3, ..self }
    }

    const fn written_as(self, syntax: ValueSyntax) -> Self {
        Self { syntax, ..self }
    }
}

/// The settings that each choose a route. At most one of them is set.
pub const ROUTES: [&str; 3] = ["jump", "proxy-command", "proxy"];
/// The settings that keep a connection from being direct and in clear text.
pub const SECURITY_SETTINGS: [&str; 5] = [ROUTES[0], ROUTES[1], ROUTES[2], "tls", "starttls"];

#[rustfmt::skip]
pub static SETTINGS: &[SettingSpec] = &[
    toggle("autoflush", field!(autoflush), "flush output when sending interrupt characters",
        "Discard output after a signal key until the server has caught up"),
    toggle("autosynch", field!(autosynch), "send interrupt characters in urgent mode",
        "Follow a signal key with a Synch, so that the server drops unread input"),
    toggle("autologin", field!(autologin), "send login name and/or authentication information",
        "Offer the login name to the server"),
    toggle("skiprc", field!(skip_rc), "skip reading of ~/.telnetrc file", "Do not read ~/.telnetrc"),
    toggle("binary", field::BINARY, "use binary mode in both directions", "Negotiate an 8-bit path in both directions"),
    toggle("inbinary", field!(binary_in), "receive in binary mode", "Negotiate an 8-bit path from the server"),
    toggle("outbinary", field!(binary_out), "send in binary mode", "Negotiate an 8-bit path to the server"),
    toggle("crlf", field!(crlf), "send carriage returns as telnet <CR><LF>", "Send CR as CR LF, not as CR NUL"),
    toggle("crmod", field!(crmod), "map carriage return on output", "Start a new line at each CR received"),
    toggle("localchars", field!(localchars), "recognize certain control characters",
        "Turn signal keys into Telnet commands (by default, in line mode only)"),
    toggle("debug", field!(debug), "turn on socket level debugging", "Print diagnostics, and set SO_DEBUG"),
    toggle("netdata", field!(tracing.netdata), "print hexadecimal representation of network traffic",
        "Trace the bytes on the network, in hexadecimal"),
    toggle("prettydump", field!(tracing.pretty), "print user readable output for \"netdata\"",
        "Put spaces between traced bytes"),
    toggle("options", field!(tracing.options), "show option processing", "Trace negotiation, in words"),
    toggle("termdata", field!(tracing.termdata), "print hexadecimal representation of terminal traffic",
        "Trace the bytes to and from the terminal, in hexadecimal"),

    key("echo", field!(echo_key), "Key that hides or shows typing in line mode"),
    key("escape", field!(escape), "Key that opens the prompt, such as ^X or ~"),
    key("rlogin", field!(rlogin), "Key that starts an rlogin-style escape at the start of a line"),
    SettingSpec { rank: NameRank::Classic, ..value("tracefile", field!(trace_file), "FILE", "Write traces to FILE") }
        .written_as(ValueSyntax::Path),
    key("flushoutput", field!(keys[SlcFunction::Ao]), "Key that sends Abort Output"),
    key("interrupt", field!(keys[SlcFunction::Ip]), "Key that sends Interrupt Process"),
    key("quit", field!(keys[SlcFunction::Abort]), "Key that sends Abort, or Break without LINEMODE"),
    key("eof", field!(keys[SlcFunction::Eof]), "Key that sends End of File"),
    key("erase", field!(keys[SlcFunction::Ec]), "Key that erases a character"),
    key("kill", field!(keys[SlcFunction::El]), "Key that erases the line"),
    key("lnext", field!(keys[SlcFunction::Lnext]), "Key that makes the next one literal"),
    key("susp", field!(keys[SlcFunction::Susp]), "Key that sends Suspend"),
    key("reprint", field!(keys[SlcFunction::Rp]), "Key that prints the line again"),
    key("worderase", field!(keys[SlcFunction::Ew]), "Key that erases a word"),
    key("start", field!(keys[SlcFunction::Xon]), "Key that restarts output"),
    key("stop", field!(keys[SlcFunction::Xoff]), "Key that stops output"),
    key("forw1", field!(keys[SlcFunction::Forw1]), "Key that sends the line so far"),
    key("forw2", field!(keys[SlcFunction::Forw2]), "A second key that sends the line so far"),
    key("ayt", field!(keys[SlcFunction::Ayt]), "Key that sends Are You There"),

    value("user", field!(user), "USER", "Offer USER as the login name"),
    value("family", field!(family), "ipv4|ipv6", "Use only this kind of address"),
    value("bind", field!(bind), "ADDRESS", "Connect from this local address"),
    value("tos", field!(tos), "TOS", "Set the IP type of service"),
    value("connect-timeout", field!(connect_timeout), "SECS", "Give up looking up and connecting after SECS"),
    value("keepalive", field!(keepalive), "SECS", "Probe an idle connection every SECS"),
    switch("reconnect", field!(reconnect), "reconnect when the connection is lost",
        "Keep trying when the connection fails or drops"),
    switch("tls", field!(tls), "connect with TLS", "Connect with TLS (port 992 unless one is given)"),
    value("tls-ca", field!(tls_ca), "FILE", "Trust the certificates in FILE instead of the system's")
        .written_as(ValueSyntax::Path),
    switch("tls-insecure", field!(tls_insecure), "skip the check of TLS certificates",
        "Accept any certificate, and warn"),

    switch("quiet", field!(quiet), "print only data and errors", "Print only the server's data and errors"),
    value("linger", field!(linger), "SECS", "After the end of input, wait for SECS of silence"),
    value("timeout", field!(timeout), "SECS", "End the whole run after SECS, with status 124"),
    value("expect-timeout", field!(expect_timeout), "SECS", "Wait at most SECS for expected text (default 10)"),

    value("backspace", field!(backspace), "bs|del", "Make Backspace send ^H (bs) or ^? (del)"),
    value("newline", field!(newline), "crlf|crnul|cr|lf", "Send every line end this way"),
    value("mode", field!(mode), "character|line", "Force the mode, whatever the server negotiates"),
    switch("local-echo", field!(local_echo), "echo in forced character mode", "Show typing in a forced mode"),
    switch("raw", field!(raw), "pass bytes without Telnet", "Speak no Telnet; with -E too, all bytes pass unchanged"),
    value("line-delay", field!(line_delay), "MS", "Pause MS milliseconds after each line sent"),
    value("char-delay", field!(char_delay), "MS", "Pause MS milliseconds after each character sent"),
    value("encoding", field::ENCODING, "NAME", "Convert to and from the server's encoding, such as cp437 or gbk"),
    value("serial", field!(serial), "SPEED,8N1", "Set the server's serial port (RFC 2217)"),

    value("log", field::LOG, "FILE", "Append the session to FILE, such as {host}-{date}.log")
        .written_as(ValueSyntax::Template),
    value("log-format", field!(log_format), "text|timestamps|raw", "Log readable text, text with times, or every byte"),

    value("jump", field::JUMP, "HOST", "Connect through ssh to [USER@]HOST[:PORT][,...]")
        .release2(),
    value("proxy-command", field::PROXY_COMMAND, "COMMAND",
        "Connect through a shell command; %h and %p are filled in")
        .release2().written_as(ValueSyntax::Command { percent: true }),
    value("proxy", field::PROXY, "URL", "Connect through socks5://[USER:PASSWORD@]HOST:PORT, or http://...")
        .release2().written_as(ValueSyntax::Url),
    value("starttls", field!(starttls), "PROTOCOL",
        "Upgrade to TLS in smtp, lmtp, imap, pop3, ftp, nntp or sieve").release2(),
    value("tls-cert", field!(tls_cert), "FILE", "Present the client certificate in FILE")
        .release2().written_as(ValueSyntax::Path),
    value("tls-key", field!(tls_key), "FILE", "Read the client certificate's key from FILE")
        .release2().written_as(ValueSyntax::Path),
    value("tls-name", field!(tls_name), "NAME", "Ask for and verify NAME instead of the host's name").release2(),

    value("password-command", field!(password_command), "COMMAND", "Log in with the password that a shell command prints")
        .release2().written_as(ValueSyntax::Command { percent: false }),
    value("prompt", field!(prompt), "REGEX", "Take REGEX as the device's prompt")
        .release2().written_as(ValueSyntax::Regex),
    value("reject", field!(reject), "REGEX", "Treat an answer that starts with REGEX as a rejection")
        .release2().written_as(ValueSyntax::Regex),
    value("output", field::OUTPUT, "FILE", "On success, save the output to FILE, such as {host}.cfg")
        .release2().written_as(ValueSyntax::Template),
    switch("rerun", field!(rerun), "start the script again after reconnecting",
        "Restart the script after each reconnection").release2(),

    value("timestamps", field!(timestamps), "clock|delta",
        "Stamp each line with the time, or the time elapsed")
        .release2().written_as(ValueSyntax::Optional),
    switch("hex", field!(hex), "show received data as a hex dump", "Show received data as a hex dump").release2(),
    value("history", field::HISTORY, "FILE", "Keep typed lines in FILE between runs")
        .release2().written_as(ValueSyntax::Template),
    value("download-folder", field!(download_folder), "FOLDER", "Save files from a remote sz in FOLDER")
        .release2().written_as(ValueSyntax::Path),

    value("username-prompt", field!(username_prompt), "REGEX", "Also take REGEX as the request for the user name")
        .release3().written_as(ValueSyntax::Regex),
    value("password-prompt", field!(password_prompt), "REGEX", "Also take REGEX as the request for the password")
        .release3().written_as(ValueSyntax::Regex),
    value("pager-prompt", field!(pager_prompt), "REGEX", "Also take REGEX as a pager's prompt")
        .release3().written_as(ValueSyntax::Regex),
    value("enable-command", field!(enable_command), "TEXT", "After the login, run TEXT in place of enable")
        .release3(),
    value("require", field::REQUIRE, "REGEX", "Fail unless an output line matches; may be repeated")
        .release3().written_as(ValueSyntax::Regex),
    value("omit", field::OMIT, "REGEX", "Drop output lines that match; may be repeated")
        .release3().written_as(ValueSyntax::Regex),
];
