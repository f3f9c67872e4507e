//! What lasts from `open` to `close`, through any reconnection: the place, its settings and the retries.

use crate::client::desk::Desk;
use crate::settings::Settings;
use crate::shell::variables::{VARIABLES, Variable};
use crate::shell::{self, Open, Program, Service, Target, rc};
use std::os::unix::ffi::OsStringExt;
use std::time::Duration;

pub const RC_FILE: &str = "~/.telnetrc";
pub const TELNET_PORT: u16 = 23;
const TELNETS_PORT: u16 = 992;
const FIRST_BACK_OFF: Duration = Duration::from_millis(250);
const LONGEST_BACK_OFF: Duration = Duration::from_secs(5);

pub struct Visit {
    pub target: Target,
    pub port: u16,
    pub label: String,
    /// The commands of `.telnetrc` that run on each connection, and what its other commands said.
    pub on_connect: Program,
    pub confirmations: Vec<String>,
    pub was_connected: bool,
    /// A new connection would not be what the user wants: after `logout`, or in clear text after `starttls`.
    pub is_final: bool,
    /// The settings without this host's, and with them.
    before: Settings,
    applied: Settings,
    /// The wait before the last attempt, while reconnecting.
    back_off: Option<Duration>,
}

fn usual_port(target: &Target, settings: &Settings) -> u16 {
    match settings.starttls {
        Some(protocol) => protocol.usual_port(),
        None if target.tls || settings.tls => TELNETS_PORT,
        None => TELNET_PORT,
    }
}

/// The host as errors name it. Many devices may share one, each on its port.
pub fn label(target: &Target) -> String {
    match target.service {
        Service::Number(port) if port != TELNET_PORT => format!("{} port {port}", target.host),
        _ => target.host.clone(),
    }
}

impl Visit {
    /// Applies what `rc_file` and `open` say for this host, except to the settings that are `pinned` by flags.
    pub fn begin(
        desk: &mut Desk,
        open: Open,
        port: Option<u16>,
        rc_file: &[u8],
        pinned: &[&Variable],
    ) -> Self {
        let before = desk.settings.clone();
        let rc_port = port.unwrap_or(usual_port(&open.target, &before));
        let (on_connect, confirmations) = apply_rc(desk, rc_file, &open.target, rc_port, pinned);
        pinned.iter().for_each(|variable| (variable.field.copy)(&mut desk.settings, &before));
        apply_overrides(desk, &open);
        Self {
            port: port.unwrap_or(usual_port(&open.target, &desk.settings)),
            label: label(&open.target),
            target: open.target,
            on_connect,
            confirmations,
            was_connected: false,
            is_final: false,
            before,
            applied: desk.settings.clone(),
            back_off: None,
        }
    }

    /// Takes back this host's settings, except those that the user has changed since.
    pub fn end(self, settings: &mut Settings) {
        for field in VARIABLES.iter().map(|variable| &variable.field) {
            if (field.same)(settings, &self.applied) {
                (field.copy)(settings, &self.before);
            }
        }
        settings.environment.revert(&self.applied.environment, &self.before.environment);
    }

    pub fn place(&self) -> (&str, u16) {
        (&self.target.host, self.port)
    }

    /// How long to wait before the next attempt, after a connection that `lasted` so long.
    pub fn back_off(&mut self, lasted: Duration) -> Duration {
        // A connection that was dropped at once does not show that the device is back.
        let last = self.back_off.filter(|_| lasted <= LONGEST_BACK_OFF);
        *self.back_off.insert(last.map_or(FIRST_BACK_OFF, |last| (last * 2).min(LONGEST_BACK_OFF)))
    }
}

/// Returns the commands that wait for the connection, and the confirmations to show then.
fn apply_rc(
    desk: &mut Desk,
    file: &[u8],
    target: &Target,
    port: u16,
    pinned: &[&Variable],
) -> (Program, Vec<String>) {
    let (mut later, mut confirmations) = (Vec::new(), Vec::new());
    for result in rc::parse(RC_FILE, file, target, port, &desk.machine.variable.clone()) {
        let Ok(mut statement) = result.inspect_err(|mistake| desk.warn(mistake)) else { continue };
        statement.warnings.drain(..).for_each(|warning| desk.warn(&warning));
        desk.secrets.add(&statement.secrets);
        let is_pinned = pinned.iter().any(|variable| statement.action.sets(variable.name));
        // The time limit of `expect` keeps its place among the commands that it governs.
        if !statement.action.is_setting() || statement.action.sets("expect-timeout") {
            later.extend((!is_pinned).then_some(statement));
        } else {
            let lines = shell::execute(&statement, &mut desk.settings, None).unwrap_or_default();
            confirmations.extend(lines.into_iter().filter(|_| !is_pinned));
        }
    }
    (later.into_iter().collect(), confirmations)
}

fn apply_overrides(desk: &mut Desk, open: &Open) {
    let settings = &mut desk.settings;
    for (variable, value) in &open.overrides {
        _ = (variable.field.read)(settings, value);
    }
    settings.tls |= open.target.tls;
    if let Some(user) = &open.target.user {
        settings.user = Some(user.into());
    }
    if settings.autologin || settings.user.is_some() {
        let given = settings.user.clone().map(OsStringExt::into_vec);
        let defined = || settings.environment.get(b"USER").map(<[u8]>::to_vec);
        if let Some(name) = given.or_else(defined).or_else(desk.machine.login_name) {
            settings.environment.define(b"USER", &name, true);
        }
    }
}
