//! What the user can send besides text: the option that each request needs, and what it does when its turn
//! comes.

use super::state::TelnetOptions;
use crate::clock::TimeBase;
use crate::protocol::comport::{PortSetting, SerialSignal};
use crate::protocol::linemode::{self, slc};
use crate::protocol::{NegotiationVerb, Opt, OptionSide, SEND, TelnetCommand, TelnetMessage};
use crate::session::context::SessionContext;
use crate::settings::Settings;
use std::time::Duration;

/// How long the server has to answer a negotiation or a STATUS request: several round trips of a slow link,
/// yet short enough to wait for at the prompt.
pub const ANSWER_TIMEOUT: Duration = Duration::from_secs(2);
/// How long a transfer waits for the answer about BINARY. Some servers never answer, and the other end's own
/// timeout is already running.
const BINARY_ANSWER_TIMEOUT: Duration = Duration::from_millis(500);

/// An item of the send queue that is not text: a Telnet command, a negotiation or a serial action.
#[derive(Clone, PartialEq)]
pub enum ControlRequest {
    /// A Telnet command. DM stands for a whole Synch.
    Command(TelnetCommand),
    /// DO TIMING-MARK, with output discarded until its answer.
    Flush,
    Negotiate(NegotiationVerb, Opt),
    Subnegotiation(Opt, Vec<u8>),
    /// Asks for a STATUS report, and with `negotiate` for the option first.
    Status {
        negotiate: bool,
    },
    /// Sends the value of an environment variable: its name, and the name to show in an error.
    EnvironVariable(Box<(Vec<u8>, String)>),
    /// Negotiates character mode, or line mode if false.
    CharacterMode(bool),
    /// Asks for these LINEMODE bits to be set or cleared.
    ModeBits(linemode::LinemodeMask, bool),
    /// Exports or imports the special characters, if LINEMODE is on.
    ExchangeSlc(slc::SlcSource),
    /// Tells the server of special characters that have changed.
    UpdateSlc(Vec<u8>),
    SerialSettings(Vec<PortSetting>),
    /// Holds the serial line in break for this long (RFC 2217).
    Break(Duration),
    /// Holds input until the port of `--serial` is set, so that none goes out at the wrong speed.
    AwaitSerialSetup,
    /// Requests BINARY for a file transfer.
    BeginTransfer,
    /// Holds the transfer's data until the server has answered about BINARY.
    AwaitBinary,
    /// Withdraws what `BeginTransfer` requested.
    EndTransfer,
}

/// Whether the option that a request needs is on, still being negotiated, or refused.
#[derive(Clone, Copy, PartialEq)]
pub enum OptionReadiness {
    Ready,
    Pending,
    Refused,
}

/// An option that must be on before a request can be carried out.
struct RequiredOption {
    option: Opt,
    /// Any one of these sides will do.
    sides: &'static [OptionSide],
}

/// What the server must be told when the settings have changed from `before`.
pub fn requests_for_new_settings(
    before: &Settings,
    options: &mut TelnetOptions,
    cx: &SessionContext,
) -> Vec<ControlRequest> {
    let (settings, mut requests) = (&cx.settings, Vec::new());
    let linemode = options.negotiated.linemode.as_mut();
    if let Some(TelnetMessage::Sub(_, body)) =
        linemode.and_then(|linemode| linemode.slc.set_local(settings.keys))
    {
        requests.push(ControlRequest::UpdateSlc(body));
    }
    if settings.mode.is_some() && before.mode.is_none() {
        requests.push(ControlRequest::Negotiate(NegotiationVerb::Wont, Opt::LINEMODE));
    }
    if let Some(port) = settings.serial
        && before.serial != settings.serial
        && !settings.raw
    {
        requests.push(ControlRequest::SerialSettings(port.settings().collect()));
    }
    // A raw connection could not hear RESUME.
    options.negotiated.serial.suspended &= !settings.raw;
    if before.local_echo != settings.local_echo {
        options.clear_echo_override(cx);
    }
    options.update_mode(cx);
    requests
}

impl ControlRequest {
    /// Roughly how many bytes the request counts for in reports of unsent input. It is 0 for internal
    /// requests, whose loss the user need not hear of.
    pub fn size(&self) -> usize {
        const SUBNEGOTIATION: usize = 5;
        match self {
            Self::Command(_) => 2,
            Self::Flush | Self::Negotiate(..) | Self::CharacterMode(_) | Self::ExchangeSlc(_) => 3,
            Self::Subnegotiation(_, body) => SUBNEGOTIATION + body.len(),
            Self::EnvironVariable(variable) => SUBNEGOTIATION + variable.0.len(),
            Self::Status { .. } | Self::ModeBits(..) | Self::Break(_) => SUBNEGOTIATION + 2,
            Self::SerialSettings(settings) => settings.len() * (SUBNEGOTIATION + 2),
            Self::UpdateSlc(_)
            | Self::AwaitSerialSetup
            | Self::BeginTransfer
            | Self::AwaitBinary
            | Self::EndTransfer => 0,
        }
    }

    /// Whether the request reaches the device behind the server. Like text, such a request is paced, and
    /// counts as lost input if it is not delivered.
    pub fn acts_on_device(&self) -> bool {
        !matches!(self, Self::Command(TelnetCommand::Dm))
            && matches!(self, Self::Command(_) | Self::SerialSettings(_) | Self::Break(_))
    }

    /// Whether `cancel` keeps the request, because dropping it would leave the two ends disagreeing.
    pub fn survives_cancel(&self) -> bool {
        matches!(self, Self::UpdateSlc(_) | Self::BeginTransfer | Self::EndTransfer)
    }

    pub fn answer_timeout(&self) -> Duration {
        if *self == Self::AwaitBinary { BINARY_ANSWER_TIMEOUT } else { ANSWER_TIMEOUT }
    }

    /// Fails if the request is already certain to be impossible. If other items are `queued` before it, they
    /// might yet turn its option on.
    pub fn check(&self, options: &TelnetOptions, queued: bool) -> Result<(), String> {
        match self {
            Self::Negotiate(NegotiationVerb::Will, Opt::ECHO) => {
                Err("?A client never echoes for the server.".into())
            }
            Self::Negotiate(NegotiationVerb::Do, Opt::LINEMODE) => {
                Err("?Only the client performs LINEMODE; try 'mode line'.".into())
            }
            _ if queued || self.option_to_request().is_some() => Ok(()),
            _ if self.readiness(options) == OptionReadiness::Refused => {
                Err(self.failure_message(OptionReadiness::Refused))
            }
            _ => Ok(()),
        }
    }

    fn required_option(&self) -> Option<RequiredOption> {
        let (sides, option): (&[OptionSide], _) = match self {
            Self::Negotiate(_, option) if option.is_extended() => (&OptionSide::BOTH, Opt::EXOPL),
            Self::Subnegotiation(option, _) => (&OptionSide::BOTH, *option),
            Self::Status { .. } => (&[OptionSide::Remote], Opt::STATUS),
            Self::EnvironVariable(_) => (&[OptionSide::Local], Opt::NEW_ENVIRON),
            Self::ModeBits(..) => (&[OptionSide::Local], Opt::LINEMODE),
            Self::SerialSettings(_) | Self::Break(_) | Self::AwaitSerialSetup => {
                (&[OptionSide::Local], Opt::COM_PORT)
            }
            _ => return None,
        };
        Some(RequiredOption { option, sides })
    }

    /// The required option, for those requests that negotiate it themselves.
    fn option_to_request(&self) -> Option<RequiredOption> {
        use ControlRequest::*;
        match self {
            Negotiate(..) | Status { negotiate: true } | SerialSettings(_) | Break(_) => {
                self.required_option()
            }
            _ => None,
        }
    }

    /// Starts negotiating `option_to_request`, unless it is on.
    pub fn request_option(&self, options: &mut TelnetOptions, cx: &SessionContext) {
        if let Some(RequiredOption { option, sides }) = self.option_to_request()
            && self.readiness(options) != OptionReadiness::Ready
        {
            for &side in sides {
                options.negotiated.request(side, option, true, cx);
            }
        }
    }

    pub fn readiness(&self, options: &TelnetOptions) -> OptionReadiness {
        let negotiated = &options.negotiated;
        let Some(RequiredOption { option, sides }) = self.required_option() else {
            let asked = |side| negotiated.is_pending(side, Opt::BINARY);
            let waits = *self == Self::AwaitBinary && OptionSide::BOTH.into_iter().any(asked);
            return if waits { OptionReadiness::Pending } else { OptionReadiness::Ready };
        };
        let ready = match self {
            Self::Negotiate(..) => negotiated.may_use_exopl(),
            Self::Subnegotiation(option, _) if option.is_extended() && !negotiated.may_use_exopl() => false,
            _ => sides.iter().any(|&side| negotiated.is_on(side, option)),
        };
        let coming =
            |&side: &OptionSide| negotiated.is_pending(side, option) && negotiated.is_wanted(side, option);
        match (ready, sides.iter().any(coming)) {
            (true, _) => OptionReadiness::Ready,
            (false, true) => OptionReadiness::Pending,
            (false, false) => OptionReadiness::Refused,
        }
    }

    /// Reports that the required option was refused, or was still pending at the timeout.
    pub fn report_failure(&self, readiness: OptionReadiness, cx: &mut SessionContext) {
        match self {
            Self::AwaitBinary => {
                log::debug!("starting the transfer, though the server has not answered about BINARY")
            }
            // The data can still pass, and may well be what the port is already set for.
            Self::AwaitSerialSetup => cx.push_warning(self.failure_message(readiness)),
            _ => cx.failures.push(self.failure_message(readiness)),
        }
    }

    fn failure_message(&self, readiness: OptionReadiness) -> String {
        let refused = readiness == OptionReadiness::Refused;
        match (self, self.required_option().map_or(Opt::BINARY, |required| required.option)) {
            (Self::SerialSettings(_) | Self::Break(_) | Self::AwaitSerialSetup, _) => {
                let did = if refused { "refused" } else { "did not answer our offer of" };
                format!("the server {did} serial port control (RFC 2217); the port is as it was")
            }
            (_, option) if !refused => format!("Remote side did not answer the request for {option} option"),
            (Self::Subnegotiation(..), option) => {
                format!("?Option {option} is not in force; 'send do' or 'send will' asks for it.")
            }
            (Self::EnvironVariable(variable), _) => {
                format!("Cannot send '{}': Telnet ENVIRON option not enabled", variable.1)
            }
            (Self::ModeBits(..), _) => {
                "?Need to have LINEMODE option enabled first.\n'mode ?' for help.".into()
            }
            (_, option) => format!("Remote side does not support {option} option"),
        }
    }

    /// Carries the request out, leaving its messages in `options.negotiated.outgoing`.
    pub fn perform(self, options: &mut TelnetOptions, cx: &SessionContext) {
        let negotiated = &mut options.negotiated;
        let linemode = negotiated.linemode.as_mut();
        match self {
            Self::Command(command) => return negotiated.outgoing.push(TelnetMessage::Command(command)),
            Self::Flush | Self::Negotiate(NegotiationVerb::Do, Opt::TIMING_MARK) => {
                negotiated.outgoing.push(TelnetMessage::Negotiation(NegotiationVerb::Do, Opt::TIMING_MARK));
                options.flush.mark_sent(self == Self::Flush, cx.clock.now(TimeBase::Reading));
            }
            Self::Negotiate(verb, option @ Opt::TIMING_MARK) => {
                negotiated.outgoing.push(TelnetMessage::Negotiation(verb, option));
            }
            Self::Negotiate(verb, option) => negotiated.request(verb.side(), option, verb.is_positive(), cx),
            Self::Subnegotiation(option, body) => negotiated.outgoing.push(TelnetMessage::Sub(option, body)),
            Self::Status { .. } => {
                negotiated.outgoing.push(TelnetMessage::Sub(Opt::STATUS, vec![SEND]));
                negotiated.status_asked = true;
            }
            Self::EnvironVariable(variable) => {
                negotiated.outgoing.push(cx.settings.environment.info(&variable.0))
            }
            Self::CharacterMode(character) => options.request_character_mode(character, cx),
            Self::ModeBits(bits, on) => {
                negotiated.outgoing.extend(linemode.and_then(|it| it.request_mode(bits, on)))
            }
            Self::ExchangeSlc(source) => {
                negotiated.outgoing.extend(linemode.and_then(|it| it.slc.exchange(source)))
            }
            Self::UpdateSlc(body) => {
                negotiated.outgoing.extend(linemode.map(|_| TelnetMessage::Sub(Opt::LINEMODE, body)))
            }
            Self::SerialSettings(settings) => {
                for setting in settings {
                    negotiated.serial.want(setting);
                    negotiated.outgoing.push(setting.message());
                }
            }
            Self::Break(_) => {
                negotiated.outgoing.push(PortSetting::SerialSignal(SerialSignal::Break, true).message())
            }
            Self::AwaitSerialSetup | Self::AwaitBinary => {}
            Self::BeginTransfer => options.begin_transfer(cx),
            Self::EndTransfer => options.binary.end_transfer(negotiated, cx),
        }
        options.update_mode(cx);
    }
}
