//! Keeps the line editor's history in the file that the settings name.

use crate::client::context::ClientContext;
use crate::client::event::Effect;
use crate::exit::file_error;
use crate::session::Session;
use crate::text::history;
use std::ffi::OsString;
use std::io;

/// The file in which the lines typed in line mode are kept between runs.
pub struct HistoryFile {
    /// The file's name as the settings have it, before placeholders are filled in.
    pub template: OsString,
    name: OsString,
    /// This connection's editor has been given the file's lines.
    pub loaded: bool,
}

impl HistoryFile {
    pub fn new(template: OsString, name: OsString) -> Self {
        Self { template, name, loaded: false }
    }

    /// Has the file loaded for a new session, and from then on has each entered line added to it.
    pub fn collect(&mut self, cx: &mut ClientContext, session: &mut Session) {
        let mut records = Vec::new();
        session.poll_history().iter().for_each(|line| history::encode(line, &mut records));
        // Lines that were typed before the file was named are not written to it.
        if !std::mem::replace(&mut self.loaded, true) {
            cx.request(Effect::LoadHistory(self.name.clone()));
        } else if !records.is_empty() {
            cx.request(Effect::AddHistory(self.name.clone(), records));
        }
    }

    /// Reports that the file cannot be used, and turns the setting off.
    pub fn fail(self, cx: &mut ClientContext, error: &io::Error) {
        cx.settings.history = None;
        cx.warn_and_fail_at_exit(&file_error("the history is not kept: cannot use", &self.name, error));
    }
}
