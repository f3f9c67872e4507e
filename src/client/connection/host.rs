//! What lasts from `open` to `close`, through any reconnection: the host, its settings from `.telnetrc`, and
//! the retries.

use super::retries::Retries;
use crate::client::context::ClientContext;
use crate::client::event::SystemInfo;
use crate::client::run_config::{TELNET_PORT, host_label};
use crate::session::{Session, TerminalInfo};
use crate::settings::Settings;
use crate::shell::setting_table::{SettingSpec, revert_host_settings};
use crate::shell::{self, OpenRequest, Program, Target, rc};
use std::os::unix::ffi::OsStringExt;

pub const RC_FILE: &str = "~/.telnetrc";
const TELNETS_PORT: u16 = 992;

/// The host that `open` named, with what is known about it.
pub struct HostContext {
    pub target: Target,
    pub port: u16,
    /// The host as errors name it.
    pub label: String,
    /// The commands of `.telnetrc` that run on each connection.
    pub on_connect: Program,
    /// What the settings in `.telnetrc` printed, which the classic client shows just before the banner.
    confirmations: Vec<String>,
    /// Why we must not connect: `.telnetrc` asks for TLS or a route in a line that cannot be obeyed.
    pub refusal: Option<String>,
    pub retries: Retries,
    /// The settings before this host's were applied.
    before: Settings,
    /// The settings just after this host's were applied.
    applied: Settings,
}

fn default_port(target: &Target, settings: &Settings) -> u16 {
    match settings.starttls {
        Some(protocol) => protocol.default_port(),
        None if target.tls || settings.tls => TELNETS_PORT,
        None => TELNET_PORT,
    }
}

impl HostContext {
    /// Applies what `rc_file` and `open` say for this host, except to the settings that are `pinned` by flags.
    pub fn begin(
        cx: &mut ClientContext,
        open: OpenRequest,
        port: Option<u16>,
        rc_file: &[u8],
        pinned: &[&SettingSpec],
    ) -> Self {
        let before = cx.settings.clone();
        let rc_port = port.unwrap_or(default_port(&open.target, &before));
        let parsed = rc::parse(RC_FILE, rc_file, &open.target, rc_port, &cx.system.env_var.clone());
        let is_not_pinned = |name: &&str| pinned.iter().all(|setting| setting.name != *name);
        let refusal = parsed.unmet_requests.into_iter().find(is_not_pinned).map(|name| {
            format!("telnet: not connecting without '{name}'; mend its line in {RC_FILE}, or skip the file with -c")
        });
        let (on_connect, confirmations) = apply_rc(cx, parsed.results, pinned);
        pinned.iter().for_each(|setting| (setting.field.copy)(&mut cx.settings, &before));
        apply_overrides(cx, &open);
        Self {
            port: port.unwrap_or(default_port(&open.target, &cx.settings)),
            label: host_label(&open.target),
            target: open.target,
            on_connect,
            confirmations,
            refusal,
            retries: Retries::default(),
            before,
            applied: cx.settings.clone(),
        }
    }

    /// Takes back this host's settings, except those that the user has changed since.
    pub fn end(self, settings: &mut Settings) {
        revert_host_settings(settings, &self.applied, &self.before);
    }

    /// Notes the connection, and returns the lines of the banner up to "Connected to HOST.".
    pub fn greeting(&mut self) -> String {
        log::debug!("connected to {} port {}", self.target.host, self.port);
        self.retries.note_connected();
        self.confirmations
            .drain(..)
            .chain([format!("Connected to {}.", self.target.host)])
            .collect::<Vec<_>>()
            .join("\n")
    }

    pub fn start_session(&self, cx: &ClientContext, size: (u16, u16)) -> Session {
        let SystemInfo { stdin_is_tty, stdout_is_tty, ansi, reflows, speed, .. } = cx.system;
        let terminal = TerminalInfo { stdin_is_tty, stdout_is_tty, ansi, reflows, size, speed };
        let negotiate = self.target.negotiate || (self.port == TELNET_PORT && !self.target.unix);
        let mut session = Session::new(&cx.settings, terminal, negotiate, cx.now());
        session.set_secrets(cx.secrets.all());
        session
    }
}

/// Applies the settings of `.telnetrc`. Returns its other commands, which wait for the connection, and the
/// settings' confirmations.
fn apply_rc(
    cx: &mut ClientContext,
    results: rc::RcStatements,
    pinned: &[&SettingSpec],
) -> (Program, Vec<String>) {
    let (mut later, mut confirmations) = (Vec::new(), Vec::new());
    for result in results {
        let Ok(mut statement) = result.inspect_err(|error| cx.warn(error)) else { continue };
        statement.warnings.drain(..).for_each(|warning| cx.warn(&warning));
        cx.secrets.add_expansions(&statement.secrets);
        let is_pinned = pinned.iter().any(|setting| statement.action.sets(setting.name));
        // The time limit of `expect` keeps its place among the commands that it governs.
        if !statement.action.is_setting() || statement.action.sets("expect-timeout") {
            if !is_pinned {
                later.push(statement);
            }
        } else {
            match shell::execute(&statement, &mut cx.settings, None) {
                Ok(lines) if !is_pinned => confirmations.extend(lines),
                Ok(_) => {}
                Err(error) => cx.warn(&error.located(statement.origin.as_deref().unwrap_or(RC_FILE))),
            }
        }
    }
    (later.into_iter().collect(), confirmations)
}

/// Applies the options of `open` and of the URL, and exports the user's name if it is to be sent.
fn apply_overrides(cx: &mut ClientContext, open: &OpenRequest) {
    let settings = &mut cx.settings;
    for (setting, value) in &open.overrides {
        _ = (setting.field.read)(settings, value);
    }
    settings.tls |= open.target.tls;
    if let Some(user) = &open.target.user {
        settings.user = Some(user.into());
    }
    if settings.autologin || settings.user.is_some() {
        let given = settings.user.clone().map(OsStringExt::into_vec);
        let defined = || settings.environment.get(b"USER").map(<[u8]>::to_vec);
        if let Some(name) = given.or_else(defined).or_else(cx.system.login_name) {
            settings.environment.define(b"USER", &name, true);
        }
    }
}
