//! Splits the server's bytes into Telnet messages, which the caller handles, and data. Data goes to the
//! display or to a passthrough, or is discarded during a flush.

mod display;
mod pipeline;
mod screen_modes;

pub use display::SessionDisplay;
pub use pipeline::SessionOutput;

use super::context::{PassthroughKind, SessionContext, TerminalInfo};
use super::options::TelnetOptions;
use super::trace::TraceDirection;
use crate::clock::TimeBase;
use crate::protocol::nvt::{NvtDecodeOptions, NvtDecoder, ReceivedLineEnds};
use crate::protocol::{
    DecodedEvent, IAC, Opt, OptionSide, SUBNEGOTIATION_LIMIT, TelnetCommand, TelnetDecoder, TelnetMessage,
};
use std::time::{Duration, Instant};

/// A subnegotiation that stays open through this much silence is taken for line noise. A real one arrives in
/// a packet or two, and until it ends all output is swallowed.
const SUBNEGOTIATION_TIMEOUT: Duration = Duration::from_secs(2);

/// The state of receiving for a transfer or an attached program.
struct Passthrough {
    kind: PassthroughKind,
    /// Removes the NUL of CR NUL where the connection is not binary.
    nvt_decoder: NvtDecoder,
    /// The peer began a transfer without any Telnet command, so byte 255 is plain data.
    transparent: bool,
}

/// The receiving half of a session.
pub struct Inbound {
    decoder: TelnetDecoder,
    pub display: SessionDisplay,
    passthrough: Option<Passthrough>,
    /// How many bytes the last flush has discarded.
    discarded: usize,
    /// Data is being discarded until the server's TIMING-MARK or DM.
    flushing: bool,
    warned_oversized: bool,
    last_received: Instant,
    /// When the last read was handled, in `TimeBase::Reading`.
    last_read: Instant,
}

impl Inbound {
    pub fn new(terminal: TerminalInfo, now: Instant) -> Self {
        Self {
            decoder: TelnetDecoder::default(),
            display: SessionDisplay::new(terminal),
            passthrough: None,
            discarded: 0,
            flushing: false,
            warned_oversized: false,
            last_received: now,
            last_read: now,
        }
    }

    /// Consumes `input` up to the end of the next Telnet message and returns that message. Data on the way is
    /// delivered.
    pub fn next_message(
        &mut self,
        input: &mut &[u8],
        options: &TelnetOptions,
        cx: &mut SessionContext,
    ) -> Option<TelnetMessage> {
        if cx.settings.raw || self.is_transparent(input, options) {
            self.flush_decoder(options, cx);
            self.handle_data(std::mem::take(input), options, cx);
        }
        while let Some(event) = self.decoder.next(input) {
            match event {
                DecodedEvent::Data(data) => self.handle_data(data, options, cx),
                // From a service that is not Telnet, this is data that happens to hold a 255.
                DecodedEvent::Undefined(byte) if !options.speaks_telnet() => {
                    self.handle_data(&[IAC, byte], options, cx)
                }
                DecodedEvent::Undefined(_) => {}
                DecodedEvent::Oversized(option) => self.skip_oversized(option, cx),
                DecodedEvent::Message(message) => {
                    cx.trace.message(TraceDirection::In, &message);
                    if matches!(message, TelnetMessage::Command(TelnetCommand::Ga | TelnetCommand::Eor)) {
                        self.display.mark_prompt();
                    }
                    return Some(message);
                }
            }
        }
        None
    }

    /// Whether a transfer's bytes bypass the Telnet decoder. A script may start a transfer before the server
    /// has negotiated. No transfer protocol starts with IAC, so the first byte shows whether the peer speaks
    /// Telnet.
    fn is_transparent(&mut self, input: &[u8], options: &TelnetOptions) -> bool {
        let Some(passthrough) =
            self.passthrough.as_mut().filter(|passthrough| passthrough.kind == PassthroughKind::Transfer)
        else {
            return false;
        };
        let may_be_telnet =
            input.first().is_none_or(|&byte| byte == IAC) || !self.decoder.is_between_events();
        if !passthrough.transparent && !options.speaks_telnet() && !may_be_telnet {
            log::debug!("the transfer is not decoded as Telnet, since the peer began it without any command");
            passthrough.transparent = true;
        }
        passthrough.transparent
    }

    /// Finishes one read of `bytes` from the server.
    pub fn end_read(&mut self, bytes: &[u8], cx: &mut SessionContext) {
        self.last_read = cx.clock.now(TimeBase::Reading);
        cx.trace.netdata(TraceDirection::In, bytes, false);
        cx.trace.termdata(TraceDirection::Out, self.display.uncommitted(), false);
        self.display.end_text(cx.clock.now(TimeBase::Real));
    }

    #[inline]
    fn handle_data(&mut self, data: &[u8], options: &TelnetOptions, cx: &SessionContext) {
        self.last_received = cx.clock.now(TimeBase::Real);
        if let Some(passthrough) = &mut self.passthrough {
            let binary = !options.passthrough_uses_nvt(passthrough.kind, OptionSide::Remote, &cx.settings);
            passthrough.nvt_decoder.decode(
                data,
                NvtDecodeOptions { binary, lines: ReceivedLineEnds::Unchanged },
                self.display.passthrough_buffer(),
            );
        } else if self.flushing {
            self.discarded = self.discarded.saturating_add(data.len());
        } else {
            self.display.write_data(data);
        }
    }

    fn skip_oversized(&mut self, option: Opt, cx: &mut SessionContext) {
        if !std::mem::replace(&mut self.warned_oversized, true) {
            let limit = SUBNEGOTIATION_LIMIT / 1024;
            cx.push_warning(format!(
                "dropped a subnegotiation of option {option} that is longer than {limit} KiB"
            ));
        }
    }

    /// Whether a flush is discarding data. Passthrough data is never discarded, because a server sends a
    /// Synch whenever a program flushes its terminal, as `sz` and `rz` do.
    pub fn is_discarding(&self, options: &TelnetOptions) -> bool {
        options.flush.is_discarding() && self.passthrough.is_none()
    }

    /// Starts or stops discarding. Call it whenever a flush may have begun or ended.
    pub fn apply_flush_state(&mut self, options: &TelnetOptions) {
        let flushing = options.flush.is_discarding();
        if flushing && !self.flushing {
            log::debug!("discarding output until the server's mark, after an interrupt or a Synch");
            self.discarded = 0;
            self.display.drop_partial_sequence();
        } else if self.flushing && !flushing {
            log::debug!("showing output again");
        }
        self.flushing = flushing;
    }

    pub fn deadline(&self, options: &TelnetOptions, cx: &SessionContext) -> Option<Instant> {
        let limits = [self.subnegotiation_deadline(), options.flush.deadline()]
            .map(|due| cx.clock.real_deadline(TimeBase::Reading, due));
        limits.into_iter().flatten().chain(self.display.deadline()).min()
    }

    fn subnegotiation_deadline(&self) -> Option<Instant> {
        self.decoder.is_in_subnegotiation().then(|| self.last_read + SUBNEGOTIATION_TIMEOUT)
    }

    pub fn handle_timeout(&mut self, options: &mut TelnetOptions, cx: &mut SessionContext) {
        let overdue = cx.clock.has_reached(TimeBase::Reading, options.flush.deadline());
        if overdue && options.flush.expire(cx.clock.now(TimeBase::Reading)) && self.discarded > 0 {
            let count = std::mem::take(&mut self.discarded);
            cx.push_warning(format!(
                "the server never marked the end of a flush; {count} bytes were discarded"
            ));
        }
        self.apply_flush_state(options);
        if cx.clock.has_reached(TimeBase::Reading, self.subnegotiation_deadline()) {
            self.flush_decoder(options, cx);
            self.display.end_text(cx.clock.now(TimeBase::Real));
        }
        self.display.handle_timeout(cx.clock.now(TimeBase::Real));
    }

    /// Gives up on an unfinished Telnet message, and delivers its bytes as data.
    fn flush_decoder(&mut self, options: &TelnetOptions, cx: &SessionContext) {
        let swallowed = self.decoder.abandon();
        if !swallowed.is_empty() {
            log::debug!("taking {} bytes for data, since their Telnet command never ended", swallowed.len());
            self.handle_data(&swallowed, options, cx);
        }
    }

    pub fn last_received(&self) -> Instant {
        self.last_received
    }

    pub fn start_passthrough(&mut self, kind: PassthroughKind) {
        self.passthrough = Some(Passthrough { kind, nvt_decoder: NvtDecoder::default(), transparent: false });
    }

    pub fn passthrough_kind(&self) -> Option<PassthroughKind> {
        self.passthrough.as_ref().map(|passthrough| passthrough.kind)
    }

    pub fn end_passthrough(&mut self, unread: &[u8]) {
        self.passthrough = None;
        let uncollected = std::mem::take(self.display.passthrough_buffer());
        let data = [unread, &uncollected].concat();
        if !data.is_empty() {
            self.display.write_data(&data);
        }
    }

    pub fn finish(&mut self, options: &TelnetOptions, cx: &SessionContext) {
        if !options.speaks_telnet() {
            self.flush_decoder(options, cx);
        }
        self.display.finish();
    }
}
