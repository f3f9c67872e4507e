//! The state of the connection in words: for `status`, and for STATUS in both directions (RFC 859).

use super::{Session, Settings};
use crate::protocol::linemode::Mode;
use crate::protocol::{IS, Message, Opt, Side, Verb, status, terminal};
use crate::settings::Override;
use std::collections::BTreeSet;

fn local_or_no(local: bool) -> &'static str {
    if local { "Local" } else { "No" }
}

impl Session {
    /// The classic client's lines about the mode.
    pub fn describe_mode(&self) -> Vec<String> {
        let mut lines = Vec::new();
        if let Some(linemode) = &self.linemode {
            lines.push("Operating with LINEMODE option".into());
            lines.push(format!("{} line editing", local_or_no(self.mode.edit)));
            lines.push(format!(
                "{} catching of signals",
                local_or_no(linemode.mode().contains(Mode::TRAPSIG))
            ));
            lines.push(self.settings.slc_source.to_string());
        } else if self.mode.edit {
            lines.push("Operating in obsolete linemode".into());
        } else {
            lines.push("Operating in single character mode".into());
            lines.extend(self.mode.trap.then(|| "Catching signals locally".into()));
        }
        lines.push(format!("{} character echo", if self.mode.echo { "Local" } else { "Remote" }));
        if self.is_on(Side::Local, Opt::FLOW_CONTROL) {
            lines.push(format!("{} flow control", local_or_no(self.mode.flow)));
        }
        lines
    }

    /// Our own lines, which follow the classic ones.
    pub fn describe_options(&self) -> Vec<String> {
        let mut lines = Vec::new();
        for (side, title) in [(Side::Local, "Local"), (Side::Remote, "Remote")] {
            let on_side = self.options.in_force().filter(|&(of, _)| of == side);
            let names: Vec<_> = on_side.map(|(_, option)| option.to_string()).collect();
            if !names.is_empty() {
                lines.push(format!("{title} options: {}", names.join(", ")));
            }
        }
        lines.extend(self.describe_port());
        lines.extend(self.settings.encoding.map(|encoding| format!("Encoding: {}", encoding.name())));
        if self.paced_backlog() > 0 {
            lines.push(format!("{} bytes wait to be sent; 'cancel' drops them", self.paced_backlog()));
        }
        lines
    }

    /// The settings, with what the connection has made of them.
    pub fn settings_in_force(&self) -> Settings {
        Settings {
            keys: self.mode.keys,
            localchars: Override(Some(self.mode.trap)),
            binary_in: self.options.is_wanted(Side::Remote, Opt::BINARY),
            binary_out: self.options.is_wanted(Side::Local, Opt::BINARY),
            ..self.settings.clone()
        }
    }

    pub(super) fn status_entries(&self) -> Vec<Message> {
        let in_force = self.options.in_force();
        let mut entries: Vec<_> =
            in_force.map(|(side, option)| Message::Negotiation(Verb::new(side, true), option)).collect();
        if self.is_on(Side::Local, Opt::NAWS) {
            entries.push(terminal::window_size(self.surroundings.size.0, self.surroundings.size.1));
        }
        if self.is_on(Side::Local, Opt::FLOW_CONTROL) {
            entries.extend(self.flow.status());
        }
        entries.extend(self.linemode.iter().flat_map(|linemode| linemode.status()));
        entries
    }

    /// Shows the server's view if the user asked for it, and then where ours differs.
    pub(super) fn receive_status(&mut self, list: &[u8]) {
        self.status_due = None;
        if !std::mem::take(&mut self.status_asked) {
            return;
        }
        let mut lines = Vec::new();
        if !self.trace.what.options || self.settings.trace_file.is_some() {
            lines.push(format!("RCVD {}", Message::Sub(Opt::STATUS, [&[IS], list].concat())));
        }
        let theirs: BTreeSet<_> = (status::decode(list).0.into_iter())
            .filter_map(|entry| match entry {
                Message::Negotiation(verb, option) if verb.is_positive() => {
                    Some((verb.side().other(), option))
                }
                _ => None,
            })
            .collect();
        let ours: BTreeSet<_> = self.options.in_force().collect();
        for entry @ (side, option) in theirs.symmetric_difference(&ours) {
            let performer = if *side == Side::Local { "our" } else { "its" };
            let (server, we) = if theirs.contains(entry) { ("on", "off") } else { ("off", "on") };
            lines.push(format!(
                "We disagree on {option}: the server has {performer} side {server}, we have it {we}."
            ));
        }
        if theirs == ours {
            lines.push("Both sides agree on every option.".into());
        }
        self.inform(lines.join("\n"));
    }
}
