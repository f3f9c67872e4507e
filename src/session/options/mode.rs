//! The one place where options and settings decide how keys and output are treated.

use super::binary::BinaryMode;
use super::negotiated::NegotiatedOptions;
use crate::editor::DrawOptions;
use crate::protocol::linemode::slc::{self, SlcFunction};
use crate::protocol::linemode::{Linemode, LinemodeMask as Bits};
use crate::protocol::nvt::{NvtDecodeOptions, ReceivedLineEnds};
use crate::protocol::{Opt, OptionSide};
use crate::session::context::SessionContext;
use crate::settings::{ForcedMode, Settings};

/// The mode that the user has chosen with the `mode` command.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum RequestedMode {
    /// No choice: the server's offers decide.
    #[default]
    Any,
    Character,
    /// `mode line` came before the first line was sent, as from `.telnetrc`, so the server may yet offer
    /// character mode.
    EarlyLine,
    /// After `EarlyLine` the server did offer character mode, which we decline.
    LineAgainstOffer,
}

/// The user's choices with `mode` and the echo key, which last for this connection only.
#[derive(Default)]
pub struct ModeOverrides {
    pub requested: RequestedMode,
    pub echo: Option<bool>,
    pub flow: Option<bool>,
    pub phase: LoginPhase,
}

/// How far the conversation has come, which tells whether the server's ECHO is meant to hide a password.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum LoginPhase {
    /// No line has been sent, so ECHO is part of the server's opening negotiation.
    #[default]
    Opening,
    LineSent,
    /// The server took ECHO after a line was sent, so typing is presumed to be a password.
    Password,
}

/// How keys and output are treated at present. It is derived from the options and the settings.
#[derive(Clone, Copy, Default)]
pub struct SessionMode {
    /// Keys go through the line editor.
    pub edit: bool,
    /// Keys wait, unedited, for one in the forward mask.
    pub buffered: bool,
    /// Signal keys become Telnet commands.
    pub trap: bool,
    /// Typing is shown by the client.
    pub echo: bool,
    pub server_echoes: bool,
    /// XON and XOFF stop and restart output in the client, and are not sent.
    pub flow: bool,
    /// Any key acts as XON.
    pub restart_any: bool,
    /// The special characters in force.
    pub keys: slc::SlcKeys,
    pub presentation: NvtDecodeOptions,
    pub draw_options: DrawOptions,
}

impl SessionMode {
    pub fn derive(
        negotiated: &NegotiatedOptions,
        overrides: &ModeOverrides,
        binary: &BinaryMode,
        cx: &SessionContext,
    ) -> Self {
        let (settings, linemode) = (&cx.settings, negotiated.linemode.as_ref());
        let bits = linemode.map(Linemode::mode);
        let server_echoes = negotiated.is_wanted(OptionSide::Remote, Opt::ECHO);
        let no_go_ahead = negotiated.is_wanted(OptionSide::Remote, Opt::SGA);
        let character = no_go_ahead && (server_echoes || overrides.requested == RequestedMode::Character);
        let edit = match settings.mode {
            Some(forced) => forced == ForcedMode::Line,
            None => bits.map_or(!character, |bits| bits.contains(Bits::EDIT)),
        };
        let echo = echoes(settings, server_echoes, overrides.phase == LoginPhase::Password && !no_go_ahead);
        let keys = linemode.map_or(settings.keys, |linemode| linemode.slc.keys());
        let remote_flow = negotiated.is_on(OptionSide::Local, Opt::FLOW_CONTROL).then_some(negotiated.flow);
        let restart_any = remote_flow.is_some_and(|flow| flow.restart_any);
        let flow = overrides.flow.unwrap_or(remote_flow.map_or(edit, |flow| flow.enabled));
        let [binary_in, binary_out] =
            OptionSide::BOTH.map(|side| binary.is_in_use(side, negotiated, settings));
        let lines = match cx.terminal.stdin_is_tty && cx.terminal.stdout_is_tty {
            _ if settings.crmod => ReceivedLineEnds::CrToCrLf,
            // Under LINEMODE the server does all output processing (RFC 1116 5.3).
            true if edit && linemode.is_none() => ReceivedLineEnds::LfToCrLf,
            false if !binary_in && !server_echoes => ReceivedLineEnds::CrLfToLf,
            _ => ReceivedLineEnds::Unchanged,
        };
        Self {
            edit,
            // Keys that only the server echoes must not wait, and we may forward early (RFC 1116 5.6).
            buffered: !edit && echo && linemode.is_some_and(|linemode| linemode.has_mask(binary_out)),
            trap: bits.map_or(settings.localchars.0.unwrap_or(edit), |bits| bits.contains(Bits::TRAPSIG)),
            echo: overrides.echo.unwrap_or(echo),
            server_echoes,
            // Output must not be stopped when no key could start it again.
            flow: flow && (restart_any || keys[SlcFunction::Xon].is_some()),
            restart_any,
            keys,
            presentation: NvtDecodeOptions { binary: binary_in, lines },
            draw_options: draw_options(bits.unwrap_or_default(), cx),
        }
    }
}

/// Whether typing is shown locally, unless the user overrides it.
fn echoes(settings: &Settings, server_echoes: bool, password: bool) -> bool {
    match settings.mode {
        Some(ForcedMode::Character) => settings.local_echo && !server_echoes,
        // The server cannot echo a line before it has been sent.
        Some(ForcedMode::Line) if settings.local_echo => !(server_echoes && password),
        _ => !server_echoes,
    }
}

fn draw_options(bits: Bits, cx: &SessionContext) -> DrawOptions {
    DrawOptions {
        size: cx.terminal.size,
        // When output is redirected we cannot know what else reaches the terminal.
        ansi: cx.terminal.ansi && cx.terminal.stdout_is_tty,
        reflows: cx.terminal.reflows,
        soft_tabs: bits.contains(Bits::SOFT_TAB),
        literal: bits.contains(Bits::LIT_ECHO),
    }
}
