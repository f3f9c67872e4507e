//! The one place where options and settings decide how keys and output are treated.

use super::Session;
use crate::editor::{Ending, Look};
use crate::protocol::linemode::{Linemode, Mode, slc};
use crate::protocol::nvt::{LineEnds, Lines, Newline, Presentation};
use crate::protocol::{Opt, Side};
use crate::settings::ForcedMode;

/// What the user has asked for with `mode`, on this connection only.
#[derive(Default)]
pub struct Wishes {
    pub character: bool,
    pub echo: Option<bool>,
    pub flow: Option<bool>,
}

#[derive(Clone, Copy, Default)]
pub struct InputMode {
    /// Keys go through the line editor.
    pub edit: bool,
    /// Keys wait, unedited, for one in the forward mask.
    pub buffered: bool,
    /// Signal keys become Telnet commands.
    pub trap: bool,
    pub echo: bool,
    /// XON and XOFF act here.
    pub flow: bool,
    pub keys: slc::Keys,
}

impl Session {
    pub(super) fn server_echoes(&self) -> bool {
        self.options.is_wanted(Side::Remote, Opt::ECHO)
    }

    pub(super) fn is_binary(&self, side: Side) -> bool {
        let asked = match side {
            Side::Local => self.settings.binary_out,
            Side::Remote => self.settings.binary_in,
        };
        // `-8 -E` promises a clear channel from the first byte, before anything can be negotiated.
        let promised = asked && self.settings.escape.is_none() && !self.binary_requested;
        self.settings.raw || promised || self.options.is_wanted(side, Opt::BINARY)
    }

    fn derive_mode(&self) -> InputMode {
        let linemode = self.linemode.as_ref();
        let bits = linemode.map(Linemode::mode);
        let character =
            self.options.is_wanted(Side::Remote, Opt::SGA) && (self.server_echoes() || self.wishes.character);
        let edit = match self.settings.mode {
            Some(forced) => forced == ForcedMode::Line,
            None => bits.map_or(!character, |bits| bits.contains(Mode::EDIT)),
        };
        let forced_character = self.settings.mode == Some(ForcedMode::Character);
        let echo = !self.server_echoes() && (!forced_character || self.settings.local_echo);
        let flow = if self.is_on(Side::Local, Opt::FLOW_CONTROL) { self.flow.enabled } else { edit };
        InputMode {
            edit,
            // Keys that only the server echoes must not wait, and we may forward early (RFC 1116 5.6).
            buffered: !edit && echo && linemode.is_some_and(Linemode::has_forwarding_characters),
            trap: bits
                .map_or(self.settings.localchars.0.unwrap_or(edit), |bits| bits.contains(Mode::TRAPSIG)),
            echo: self.wishes.echo.unwrap_or(echo),
            flow: self.wishes.flow.unwrap_or(flow),
            keys: linemode.map_or(self.settings.keys, |linemode| linemode.slc.keys()),
        }
    }

    /// To be called after anything that may change the mode.
    pub(super) fn update_mode(&mut self) {
        let mode = self.derive_mode();
        if self.mode.edit && !mode.edit {
            self.forward_line(if self.server_echoes() { Ending::Erased } else { Ending::Kept });
        }
        if !mode.buffered {
            self.forward_keys();
        }
        self.keyboard.stopped &= mode.flow;
        self.mode = mode;

        let bits = self.linemode.as_ref().map(Linemode::mode).unwrap_or_default();
        let look = Look {
            size: self.surroundings.size,
            // When output is redirected we cannot know what else reaches the terminal.
            ansi: self.surroundings.ansi && self.surroundings.screen,
            reflows: self.surroundings.reflows,
            soft_tabs: bits.contains(Mode::SOFT_TAB),
            literal: bits.contains(Mode::LIT_ECHO),
        };
        self.display.configure(self.presentation(), look);
    }

    fn presentation(&self) -> Presentation {
        let binary = self.is_binary(Side::Remote);
        let raw_terminal = self.surroundings.keyboard && self.surroundings.screen;
        let lines = match raw_terminal {
            _ if self.settings.crmod => Lines::CrToCrLf,
            // Under LINEMODE the server does all output processing (RFC 1116 5.3).
            true if self.mode.edit && self.linemode.is_none() => Lines::LfToCrLf,
            false if !binary && !self.server_echoes() => Lines::CrLfToLf,
            _ => Lines::Unchanged,
        };
        Presentation { binary, lines }
    }

    /// What ends an edited or scripted line.
    pub(super) fn line_end(&self) -> Newline {
        // Under BINARY a server gives CR LF to its terminal as it is, which makes two lines. So it gets
        // what a terminal would produce, as from the classic client.
        let binary = self.is_on(Side::Local, Opt::BINARY) || (self.settings.raw && !self.mode.edit);
        self.settings.newline.unwrap_or(match (binary, self.mode.edit) {
            (false, _) => Newline::CrLf,
            (true, true) => Newline::Lf,
            (true, false) => Newline::Cr,
        })
    }

    /// The line ends of keys that are not edited (RFC 1116 5.2).
    pub(super) fn key_ends(&self) -> LineEnds {
        match self.settings.newline {
            Some(newline) => LineEnds::Enter(newline),
            None if self.is_binary(Side::Local) => LineEnds::Unchanged,
            None => LineEnds::Enter(if self.settings.crlf { Newline::CrLf } else { Newline::CrNul }),
        }
    }

    /// The line ends of redirected input, files and scripted text.
    pub(super) fn text_ends(&self) -> LineEnds {
        match self.settings.newline {
            Some(newline) => LineEnds::All(newline),
            None if self.is_binary(Side::Local) => LineEnds::Unchanged,
            None if self.settings.crlf => LineEnds::All(Newline::CrLf),
            None => LineEnds::Text,
        }
    }
}
