//! The way in: the server's bytes are parted into messages, which are handed out, and data, which goes to
//! the display, to a borrower, or nowhere during a flush.

mod display;
mod screen_modes;
mod stages;

pub use display::Display;
pub use stages::SessionOutput;

use super::clock::TimeBase;
use super::context::{PassthroughKind, SessionContext, TerminalInfo};
use super::options::Options;
use super::trace::TraceDirection;
use crate::protocol::nvt::{NvtDecoder, NvtDecoding, ReceivedLineEnds};
use crate::protocol::{
    DecodedEvent, IAC, Opt, OptionSide, SUBNEGOTIATION_LIMIT, TelnetCommand, TelnetDecoder, TelnetMessage,
};
use std::time::{Duration, Instant};

/// A subnegotiation that stays open through this much silence was line noise.
const SUBNEGOTIATION_PATIENCE: Duration = Duration::from_secs(2);

struct Loan {
    borrower: PassthroughKind,
    /// Only takes the NUL from CR NUL.
    presenter: NvtDecoder,
    /// The peer has begun a transfer without a word of Telnet, so IAC is a byte like any other.
    transparent: bool,
}

pub struct Inbound {
    decoder: TelnetDecoder,
    pub display: Display,
    loan: Option<Loan>,
    /// How many bytes the last flush has discarded, and whether it still does.
    discarded: usize,
    flushing: bool,
    warned_oversized: bool,
    last_heard: Instant,
    /// In `Time::Listening`.
    last_read: Instant,
}

impl Inbound {
    pub fn new(surroundings: TerminalInfo, now: Instant) -> Self {
        Self {
            decoder: TelnetDecoder::default(),
            display: Display::new(surroundings),
            loan: None,
            discarded: 0,
            flushing: false,
            warned_oversized: false,
            last_heard: now,
            last_read: now,
        }
    }

    /// Takes bytes from the front of `input`, up to and with the next message.
    pub fn next_message(
        &mut self,
        input: &mut &[u8],
        options: &Options,
        cx: &mut SessionContext,
    ) -> Option<TelnetMessage> {
        if cx.settings.raw || self.is_transparent(input, options) {
            self.flush_decoder(options, cx);
            self.data(std::mem::take(input), options, cx);
        }
        while let Some(event) = self.decoder.next(input) {
            match event {
                DecodedEvent::Data(data) => self.data(data, options, cx),
                // From a service that is not Telnet, this is data that happens to hold a 255.
                DecodedEvent::Undefined(byte) if !options.speaks_telnet() => {
                    self.data(&[IAC, byte], options, cx)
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

    /// A script may begin a transfer before a Telnet server's opening has come. No transfer protocol starts
    /// with IAC, so the first byte tells which it is.
    fn is_transparent(&mut self, input: &[u8], options: &Options) -> bool {
        let Some(loan) = self.loan.as_mut().filter(|loan| loan.borrower == PassthroughKind::Transfer) else {
            return false;
        };
        let may_be_telnet =
            input.first().is_none_or(|&byte| byte == IAC) || !self.decoder.is_between_events();
        loan.transparent |= !options.speaks_telnet() && !may_be_telnet;
        loan.transparent
    }

    pub fn end_read(&mut self, bytes: &[u8], cx: &mut SessionContext) {
        self.last_read = cx.clock.now(TimeBase::Reading);
        cx.trace.netdata(TraceDirection::In, bytes, false);
        cx.trace.termdata(TraceDirection::Out, self.display.uncommitted(), false);
        self.display.end_text(cx.clock.now(TimeBase::Real));
    }

    #[inline]
    fn data(&mut self, data: &[u8], options: &Options, cx: &SessionContext) {
        self.last_heard = cx.clock.now(TimeBase::Real);
        if let Some(loan) = &mut self.loan {
            let binary = !options.is_lent_as_nvt(loan.borrower, OptionSide::Remote, &cx.settings);
            loan.presenter.decode(
                data,
                NvtDecoding { binary, lines: ReceivedLineEnds::Unchanged },
                self.display.lent(),
            );
        } else if self.flushing {
            self.discarded = self.discarded.saturating_add(data.len());
        } else {
            self.display.data(data);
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

    /// Lent data is never discarded: a server sends a Synch whenever a program flushes its terminal, as
    /// `sz` and `rz` do.
    pub fn is_discarding(&self, options: &Options) -> bool {
        options.flush.is_discarding() && self.loan.is_none()
    }

    /// To be called whenever a flush may have begun or ended.
    pub fn follow_flush(&mut self, options: &Options) {
        let flushing = options.flush.is_discarding();
        if flushing && !self.flushing {
            self.discarded = 0;
            self.display.cut();
        }
        self.flushing = flushing;
    }

    pub fn deadline(&self, options: &Options, cx: &SessionContext) -> Option<Instant> {
        let limits = [self.noise_due(), options.flush.deadline()]
            .map(|due| cx.clock.real_deadline(TimeBase::Reading, due));
        limits.into_iter().flatten().chain(self.display.deadline()).min()
    }

    fn noise_due(&self) -> Option<Instant> {
        self.decoder.is_in_subnegotiation().then(|| self.last_read + SUBNEGOTIATION_PATIENCE)
    }

    pub fn handle_timeout(&mut self, options: &mut Options, cx: &mut SessionContext) {
        let overdue = cx.clock.has_reached(TimeBase::Reading, options.flush.deadline());
        if overdue && options.flush.expire(cx.clock.now(TimeBase::Reading)) && self.discarded > 0 {
            let count = std::mem::take(&mut self.discarded);
            cx.push_warning(format!(
                "the server never marked the end of a flush; {count} bytes were discarded"
            ));
        }
        self.follow_flush(options);
        if cx.clock.has_reached(TimeBase::Reading, self.noise_due()) {
            self.flush_decoder(options, cx);
            self.display.end_text(cx.clock.now(TimeBase::Real));
        }
        self.display.handle_timeout(cx.clock.now(TimeBase::Real));
    }

    /// Gives up on an unfinished message: what it had swallowed was data after all.
    fn flush_decoder(&mut self, options: &Options, cx: &SessionContext) {
        let swallowed = self.decoder.abandon();
        if !swallowed.is_empty() {
            self.data(&swallowed, options, cx);
        }
    }

    pub fn last_heard(&self) -> Instant {
        self.last_heard
    }

    pub fn lend(&mut self, borrower: PassthroughKind) {
        self.loan = Some(Loan { borrower, presenter: NvtDecoder::default(), transparent: false });
    }

    pub fn borrower(&self) -> Option<PassthroughKind> {
        self.loan.as_ref().map(|loan| loan.borrower)
    }

    pub fn take_back(&mut self, unread: &[u8]) {
        self.loan = None;
        let uncollected = std::mem::take(self.display.lent());
        [unread, &uncollected]
            .into_iter()
            .filter(|data| !data.is_empty())
            .for_each(|data| self.display.data(data));
    }

    pub fn finish(&mut self, options: &Options, cx: &SessionContext) {
        if !options.speaks_telnet() {
            self.flush_decoder(options, cx);
        }
        self.display.finish();
    }
}
