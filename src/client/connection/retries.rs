//! The attempts to connect to one host: the time limit of each, and the growing waits between them.

use crate::client::context::ClientContext;
use crate::client::event::{DialRequest, Redial};
use crate::settings::Seconds;
use crate::shell::Target;
use std::time::{Duration, Instant};

/// The wait before the first retry. It is short, since a restarted service is often back at once.
const FIRST_BACK_OFF: Duration = Duration::from_millis(250);
/// The wait doubles up to this, so that a rebooted device's console is not missed for long.
const LONGEST_BACK_OFF: Duration = Duration::from_secs(5);
/// The limit of one attempt under `--reconnect`, if the user has set none. TCP's own takes minutes.
const RECONNECT_TIMEOUT: Duration = Duration::from_secs(10);

/// Why `--reconnect` must not make another connection.
#[derive(Clone, Copy, PartialEq)]
pub enum ReconnectBan {
    /// The user has sent `logout`.
    LoggedOut,
    /// The connection was upgraded by a `starttls` that would not run again.
    ClearText,
}

/// A time without a connection, in which `--reconnect` keeps trying.
#[derive(Clone, Copy, PartialEq)]
pub enum Outage {
    NeverReached,
    HostLost,
}

/// The history of the attempts on one host.
#[derive(Default)]
pub struct Retries {
    was_connected: bool,
    /// The present outage, of which the user has been told.
    pub outage: Option<Outage>,
    pub ban: Option<ReconnectBan>,
    /// The wait before the last attempt.
    back_off: Option<Duration>,
}

impl Retries {
    /// The parameters of the next attempt. It also warns if the certificate will not be verified.
    pub fn dial_request(
        &self,
        cx: &mut ClientContext,
        target: &Target,
        port: u16,
        redial: Option<Redial>,
    ) -> DialRequest {
        let settings = &cx.settings;
        let retries = settings.reconnect && redial.is_none();
        let limit =
            settings.connect_timeout.and_then(Seconds::nonzero).or(retries.then_some(RECONNECT_TIMEOUT));
        let encrypts =
            redial.map_or(settings.tls || settings.starttls.is_some(), |it| it == Redial::StartTls);
        if encrypts && settings.tls_insecure && self.outage.is_none() {
            cx.warn("warning: the server's certificate is not verified (--tls-insecure), so anyone could be answering");
        }
        let give_up_at = limit.map(|limit| cx.now() + limit);
        DialRequest {
            target: target.clone(),
            port,
            redial,
            give_up_at,
            was_connected: self.was_connected,
            must_confirm: false,
        }
    }

    pub fn note_connected(&mut self) {
        (self.outage, self.was_connected) = (None, true);
    }

    /// Returns when to try again, after a connection that `lasted` so long. It prints `why` once for each
    /// outage.
    pub fn back_off_until(&mut self, cx: &mut ClientContext, why: &str, lasted: Duration) -> Instant {
        if self
            .outage
            .replace(if self.was_connected { Outage::HostLost } else { Outage::NeverReached })
            .is_none()
        {
            cx.set_mode(cx.raw_mode());
            let keys = if cx.is_interactive() { " (Ctrl-C quits; typing is not sent)" } else { "" };
            let why = why.trim_end_matches('.');
            cx.print_error(&format!("{why}; reconnecting{keys}"));
        }
        // A connection that was dropped at once does not show that the device is back.
        let wait = match self.back_off {
            Some(last) if lasted <= LONGEST_BACK_OFF => (last * 2).min(LONGEST_BACK_OFF),
            _ => FIRST_BACK_OFF,
        };
        log::debug!("trying again in {wait:?}, since --reconnect is on: {why}");
        self.back_off = Some(wait);
        cx.now() + wait
    }
}
