//! The end of a connection through a proxy or a jump host. What the next hop has taken is not yet at the
//! device, so the tunnel is given time to pass it on. A direct connection is finished at once.

use crate::client::context::ClientContext;
use crate::client::event::{Effect, TransportStatus};
use std::time::Instant;

use super::ending::ATTENDED_LIMIT;

#[derive(Default)]
pub struct TunnelClose {
    finishing_since: Option<Instant>,
}

impl TunnelClose {
    /// Returns whether the connection may be dropped.
    pub fn finish(&mut self, cx: &mut ClientContext, transport: TransportStatus) -> bool {
        let Some(since) = self.finishing_since else {
            self.finishing_since = Some(cx.now());
            cx.request(Effect::ShutDownWrite);
            return false;
        };
        transport.finished
            || (cx.is_interactive() && (transport.unconfirmed || cx.now() >= since + ATTENDED_LIMIT))
    }
}
