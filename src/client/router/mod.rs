//! Routes standard input to the prompt or the session, or sets it aside while a script or a task has the
//! connection.

mod input;
mod prompt;
mod stray_escape;

use super::connection::{ConnectionManager, Outage};
use super::context::ClientContext;
use super::ending::{CloseReason, InputFeeder, InputState, LOOKAHEAD_LIMIT, QuitLookahead};
use super::event::{ReadlineResult, SIGINT};
use super::executor::{self, Executor, PromptAction, SEND_BACKLOG_LIMIT, StatementCaller, StreamOwner};
use super::job::JobState;
use crate::exit::{Exit, ExitResult, RunStatus};
use crate::protocol::linemode::slc::SlcFunction;
use crate::session::{InputRequest, Session};
use crate::shell::{self, CommandSource};
use crate::text::{CR, LF, key_name};
use input::InputBuffer;
use prompt::{CommandPrompt, PromptKind, PromptResult};
use std::time::Instant;
use stray_escape::StrayEscapeDetector;

/// A terminal is read until this much is unsent, so that the escape key works behind a large paste.
const TERMINAL_BACKLOG: usize = 16 << 20;
/// How many of the prompt's lines the arrow keys can recall, and how long each may be.
const HISTORY_LINES: usize = 100;
const LONGEST_HISTORY_LINE: usize = 4096;

/// The parts of the client that input can act on, borrowed together.
pub struct ClientParts<'a> {
    pub cx: &'a mut ClientContext,
    pub manager: &'a mut ConnectionManager,
    pub executor: &'a mut Executor,
    pub job: &'a mut JobState,
}

#[derive(Default)]
enum PromptState {
    #[default]
    Closed,
    Reading(CommandPrompt),
    /// The line that was entered is being run.
    Running,
}

/// A key that acts at once, even while other keys are set aside.
#[derive(PartialEq)]
enum SpecialKey {
    /// Ctrl-C, whose meaning the caller decides.
    Interrupt,
    /// The escape or the suspend key.
    Handled,
}

/// Owns standard input and the prompt, and decides where each key goes.
#[derive(Default)]
pub struct InputRouter {
    input: InputBuffer,
    prompt: PromptState,
    /// The lines that were entered at the prompt.
    history: Vec<String>,
    stray_escape: Option<StrayEscapeDetector>,
    lookahead: Option<QuitLookahead>,
    /// The last data that was sent did not end in a line end.
    mid_line: bool,
    /// The session has been told that input has ended.
    end_passed_on: bool,
}

impl InputRouter {
    pub fn is_at_prompt(&self) -> bool {
        !matches!(self.prompt, PromptState::Closed)
    }

    pub fn is_reading_command(&self) -> bool {
        matches!(self.prompt, PromptState::Reading(_))
    }

    /// Whether the runtime's line editor has the prompt's line.
    pub fn is_editing(&self) -> bool {
        matches!(&self.prompt, PromptState::Reading(prompt) if prompt.is_editing())
    }

    pub fn input_state(&self, executor: &Executor) -> InputState {
        let exhausted = self.input.is_exhausted();
        let feeder = match executor.stream_owner() {
            StreamOwner::Transfer | StreamOwner::Program => InputFeeder::Task,
            StreamOwner::Keyboard if exhausted && self.end_passed_on && !self.is_at_prompt() => {
                InputFeeder::Nothing
            }
            _ if !executor.script.is_idle() && executor.tasks.current().is_none() => InputFeeder::Script,
            _ => InputFeeder::Stdin,
        };
        InputState { feeder, exhausted, more_expected_until: self.input.more_expected_until() }
    }

    pub fn deadline(&self) -> Option<Instant> {
        match &self.prompt {
            PromptState::Reading(prompt) => prompt.deadline(&self.input),
            _ => self.lookahead.as_ref()?.deadline(),
        }
    }

    pub fn handle_read(&mut self, cx: &ClientContext, session: Option<&Session>, bytes: &mut Vec<u8>) {
        self.input.handle_read(cx, session, bytes);
    }

    pub fn handle_end(&mut self, cx: &mut ClientContext) {
        self.input.handle_end(cx);
    }

    pub fn handle_readline(&mut self, result: ReadlineResult) {
        if let PromptState::Reading(prompt) = &mut self.prompt {
            prompt.handle_readline(result);
        }
    }

    /// Drops the keys that were set aside, with a warning. They were meant for this connection, not for a
    /// later one.
    pub fn handle_disconnect(&mut self, cx: &mut ClientContext) {
        if let count @ 1.. = self.input.drop_held() {
            cx.warn(&format!("{count} bytes that were typed ahead were not sent"));
        }
    }

    /// Draws the prompt again, after another program has had the terminal.
    pub fn redraw(&self, cx: &mut ClientContext) {
        if let PromptState::Reading(prompt) = &self.prompt {
            prompt.redraw(cx);
        }
    }

    pub fn wants_input(&self, cx: &ClientContext, manager: &ConnectionManager, executor: &Executor) -> bool {
        let backlog = manager.connection().map_or(0, |connection| connection.session.backlog());
        match () {
            () if self.input.ended || !self.may_route(cx, manager, executor) => false,
            () if cx.is_interactive() => {
                !cx.system.background && backlog + self.input.len() < TERMINAL_BACKLOG
            }
            () if self.lookahead.is_some() => self.input.len() < LOOKAHEAD_LIMIT,
            () => self.input.len() == 0,
        }
    }

    /// Whether input may be passed on now.
    fn may_route(&self, cx: &ClientContext, manager: &ConnectionManager, executor: &Executor) -> bool {
        let connection = manager.connection();
        if manager.releases_terminal(cx)
            || executor.releases_terminal()
            || connection.is_some_and(|it| it.ending.is_closing())
        {
            return false;
        }
        // Redirected input waits for a script to end, and a command in it waits for what was sent before it.
        let behind = connection.is_some_and(|connection| {
            connection.session.backlog() >= SEND_BACKLOG_LIMIT
                || (self.is_at_prompt() && connection.blocks_commands(cx.now()))
        });
        let congested = behind || (self.is_at_prompt() && cx.output.is_full());
        // Under --rerun, input that finds the connection lost waits until the script has run on the next one.
        let is_late = cx.settings.rerun
            && cx.settings.reconnect
            && !self.is_at_prompt()
            && self.input.len() > 0
            && connection.is_some_and(|it| it.has_ended());
        cx.is_interactive() || (executor.stream_owner() == StreamOwner::Keyboard && !congested && !is_late)
    }

    /// Handles a line or a run of keys; returns whether anything happened.
    pub fn advance(&mut self, parts: &mut ClientParts) -> ExitResult<bool> {
        if matches!(self.prompt, PromptState::Running) {
            let Some(action) = parts.executor.poll_prompt_action() else { return Ok(false) };
            self.finish_command(parts, action);
            return Ok(true);
        }
        let ClientParts { cx, manager, executor, .. } = parts;
        if manager.outage().is_none() {
            self.lookahead = None;
        }
        if manager.is_disconnected()
            && !self.is_at_prompt()
            && executor.stream_owner() == StreamOwner::Keyboard
        {
            cx.set_mode(cx.raw_mode());
            self.prompt = PromptState::Reading(CommandPrompt::show(cx, PromptKind::Command));
        }
        if !self.may_route(cx, manager, executor) {
            return Ok(false);
        }
        match (manager.outage(), executor.stream_owner()) {
            _ if self.is_at_prompt() => self.route_to_prompt(parts),
            (Some(outage), _) => self.route_during_outage(parts, outage),
            (None, StreamOwner::Keyboard) => self.route_to_session(parts),
            (None, owner) => self.hold_keys(parts, owner),
        }
    }

    fn open_escape_prompt(&mut self, ClientParts { cx, manager, .. }: &mut ClientParts) {
        manager.break_line(cx);
        // Tools send a line end with the escape key, which the classic client drops.
        self.input.take_line_end(cx);
        self.stray_escape = (!cx.is_interactive()).then(|| StrayEscapeDetector::new(self.mid_line));
        (self.lookahead, self.prompt) =
            (None, PromptState::Reading(CommandPrompt::show(cx, PromptKind::Escaped)));
    }

    fn route_to_prompt(&mut self, parts: &mut ClientParts) -> ExitResult<bool> {
        let PromptState::Reading(prompt) = &mut self.prompt else { return Ok(false) };
        let (waiting, was_editing) = (self.input.len(), prompt.is_editing());
        match prompt.read(parts.cx, &mut self.input, &self.history) {
            PromptResult::Pending => {
                return Ok(self.input.len() != waiting || prompt.is_editing() != was_editing);
            }
            PromptResult::Line(line) => self.submit(parts, &line)?,
            PromptResult::Suspended => parts.job.suspend(parts.cx),
            PromptResult::Interrupted if parts.manager.is_disconnected() => {
                self.prompt = PromptState::Closed;
                return Err(Exit::silent(RunStatus::Signal(SIGINT)));
            }
            PromptResult::Interrupted => self.close_prompt(parts.cx),
            PromptResult::Ended => {
                self.close_prompt(parts.cx);
                executor::close(parts.cx, parts.manager, CloseReason::Quit)?;
            }
        }
        Ok(true)
    }

    fn submit(&mut self, parts: &mut ClientParts, line: &[u8]) -> ExitResult {
        let ClientParts { cx, manager, executor, job } = parts;
        if cx.is_interactive() && (1..LONGEST_HISTORY_LINE).contains(&line.len()) {
            self.history.drain(..(self.history.len() + 1).saturating_sub(HISTORY_LINES));
            self.history.push(String::from_utf8_lossy(line).into());
        }
        let parsed = shell::parse_line(line, CommandSource::Prompt, &cx.system.env_var);
        if self.stray_escape.as_mut().is_some_and(|stray| !stray.admit(line, parsed.is_ok())) {
            // The input is binary data, any later line of which might happen to be a command, so the run stops here.
            self.close_prompt(cx);
            return executor::close(cx, manager, CloseReason::Quit);
        }
        self.prompt = PromptState::Running;
        match parsed {
            Ok(Some(statement)) => {
                executor.run_typed(cx, manager, job, statement, StatementCaller::Prompt)?
            }
            Ok(None) => self.finish_command(parts, PromptAction::Close),
            Err(error) => {
                cx.print_command_error(&error);
                self.finish_command(parts, PromptAction::Stay);
            }
        }
        Ok(())
    }

    /// Closes the prompt or shows it again. As in the classic client, it stays after help and after an error.
    fn finish_command(&mut self, parts: &mut ClientParts, action: PromptAction) {
        let kind = match action {
            PromptAction::Close => return self.close_prompt(parts.cx),
            PromptAction::Stay => PromptKind::Command,
            PromptAction::AskHost => PromptKind::Host,
        };
        parts.cx.set_mode(parts.cx.raw_mode());
        self.prompt = PromptState::Reading(CommandPrompt::show(parts.cx, kind));
    }

    /// Closes the prompt. If there is no connection, `advance` opens it again once no script is running.
    pub fn close_prompt(&mut self, cx: &mut ClientContext) {
        self.prompt = PromptState::Closed;
        if self.stray_escape.take().is_some_and(|stray| stray.has_lost_data()) {
            let key = key_name(cx.settings.escape);
            cx.warn_and_fail_at_exit(&format!(
                "the input has the escape character {key}, so what followed it was taken for commands and not sent; \
                 -E sends it as data"
            ));
        }
    }

    fn route_to_session(&mut self, parts: &mut ClientParts) -> ExitResult<bool> {
        self.input.release_held();
        let interrupts =
            matches!(self.input.pending[..], [key] if parts.cx.system.keys[SlcFunction::Ip] == Some(key));
        if interrupts && parts.executor.tasks.decline_offer(parts.manager) {
            self.input.pending.clear();
            return Ok(true);
        }
        let Some(connection) = parts.manager.connection_mut() else { return Ok(false) };
        if self.input.pending.is_empty() {
            let ends = self.input.ended && !std::mem::replace(&mut self.end_passed_on, true);
            if ends {
                connection.session.handle_input_end();
            }
            return Ok(ends);
        }
        let (taken, request) = connection.session.handle_input(&self.input.pending);
        let escape_length = request.map_or(0, |_| 1 + usize::from(parts.cx.settings.rlogin.is_some()));
        let data = &self.input.pending[..taken.saturating_sub(escape_length)];
        connection.ending.note_text(data, parts.cx.now());
        self.mid_line = data.last().map_or(self.mid_line, |&last| last != CR && last != LF);
        self.input.pending.consume(taken);
        match request {
            Some(InputRequest::Prompt) => self.open_escape_prompt(parts),
            Some(InputRequest::Suspend) => parts.job.suspend(parts.cx),
            Some(InputRequest::Close) => {
                parts.manager.break_line(parts.cx);
                executor::close(parts.cx, parts.manager, CloseReason::Close)?;
            }
            Some(InputRequest::BoundKey(key)) => {
                parts.executor.run_bound_key(parts.cx, parts.manager, parts.job, key)?
            }
            Some(InputRequest::Quit) => executor::close(parts.cx, parts.manager, CloseReason::Quit)?,
            None => {}
        }
        Ok(true)
    }

    /// Sets keys aside up to the first special one, and acts on the escape and suspend keys if `with_escape`.
    fn take_special_key(&mut self, parts: &mut ClientParts, with_escape: bool) -> Option<SpecialKey> {
        let keys = parts.cx.system.keys;
        let (escape, suspend) =
            if with_escape { (parts.cx.settings.escape, keys[SlcFunction::Susp]) } else { (None, None) };
        let key = Some(self.input.hold_until(&[keys[SlcFunction::Ip], suspend, escape])?);
        if key == escape {
            self.open_escape_prompt(parts);
        } else if key == suspend {
            parts.job.suspend(parts.cx);
        } else {
            return Some(SpecialKey::Interrupt);
        }
        Some(SpecialKey::Handled)
    }

    /// Keeps what is typed while a script or a task has the connection, to be sent when that has ended.
    fn hold_keys(&mut self, parts: &mut ClientParts, owner: StreamOwner) -> ExitResult<bool> {
        let special = self.take_special_key(parts, owner == StreamOwner::Script);
        if special == Some(SpecialKey::Interrupt) {
            parts.executor.interrupt(parts.cx, parts.manager)?;
        }
        Ok(special.is_some())
    }

    /// While reconnecting, drops typed keys, since the device will have lost the state that they were meant
    /// for. Redirected input waits instead.
    fn route_during_outage(&mut self, parts: &mut ClientParts, outage: Outage) -> ExitResult<bool> {
        if !parts.cx.is_interactive() {
            if self.input.is_exhausted() && outage == Outage::HostLost {
                return executor::close(parts.cx, parts.manager, CloseReason::Quit).map(|()| true);
            }
            if self.input.pending.first().is_none_or(|&first| Some(first) != parts.cx.settings.escape) {
                return self
                    .lookahead
                    .get_or_insert_default()
                    .check(parts.cx, &self.input.pending, self.input.ended, outage)
                    .map(|()| false);
            }
        }
        let special = self.take_special_key(parts, true);
        self.input.drop_held();
        if special == Some(SpecialKey::Interrupt) {
            executor::close(parts.cx, parts.manager, CloseReason::Quit)?;
        }
        Ok(special.is_some())
    }
}
