//! Standard input, and who has it at the moment: the prompt, the session, or nobody yet.

mod input;
mod lookahead;
mod prompt;
mod stray_escape;

use super::connection::{CloseReason, ConnectionManager, InputState};
use super::context::ClientContext;
use super::event::{ReadlineResult, SIGINT};
use super::executor::{self, Executor, PromptAction, SEND_BACKLOG_LIMIT, StreamOwner};
use super::job::JobState;
use crate::exit::{Exit, ExitResult, RunStatus};
use crate::protocol::linemode::slc::SlcFunction;
use crate::session::{InputRequest, Session};
use crate::shell::{self, CommandSource};
use crate::text::{CR, LF, key_name};
use input::InputBuffer;
use lookahead::{LOOKAHEAD_LIMIT, QuitLookahead};
use prompt::{CommandPrompt, PromptKind, PromptResult};
use std::time::Instant;
use stray_escape::StrayEscapeDetector;

/// A terminal is read for much longer, so that the escape key works behind a large paste.
const TERMINAL_BACKLOG: usize = 16 << 20;
const HISTORY_LINES: usize = 100;

/// The parts that input acts on.
pub struct ClientParts<'a> {
    pub cx: &'a mut ClientContext,
    pub link: &'a mut ConnectionManager,
    pub executor: &'a mut Executor,
    pub job: &'a mut JobState,
}

#[derive(Default)]
enum PromptState {
    #[default]
    Closed,
    Reading(CommandPrompt),
    /// The prompt's line is being run.
    Running,
}

#[derive(Default)]
pub struct InputRouter {
    input: InputBuffer,
    prompt: PromptState,
    history: Vec<String>,
    stray_escape: Option<StrayEscapeDetector>,
    lookahead: Option<QuitLookahead>,
    /// The last data sent did not end a line.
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

    pub fn is_editing(&self) -> bool {
        matches!(&self.prompt, PromptState::Reading(prompt) if prompt.is_editing())
    }

    pub fn input_state(&self, work: &Executor) -> InputState {
        let exhausted = self.input.is_exhausted();
        let finished = exhausted
            && self.end_passed_on
            && work.stream_owner() == StreamOwner::Keyboard
            && !self.is_at_prompt();
        let lent = matches!(work.stream_owner(), StreamOwner::Transfer | StreamOwner::Program);
        InputState {
            exhausted,
            finished,
            lent,
            scripted: !work.script.is_idle() && work.tasks.current().is_none(),
            more_expected_until: self.input.more_expected_until(),
        }
    }

    pub fn deadline(&self) -> Option<Instant> {
        match &self.prompt {
            PromptState::Reading(prompt) => prompt.deadline(&self.input),
            _ => self.lookahead.as_ref()?.deadline(),
        }
    }

    pub fn handle_read(&mut self, desk: &ClientContext, session: Option<&Session>, bytes: &mut Vec<u8>) {
        self.input.handle_read(desk, session, bytes);
    }

    pub fn handle_end(&mut self, desk: &mut ClientContext) {
        self.input.handle_end(desk);
    }

    pub fn handle_readline(&mut self, edited: ReadlineResult) {
        if let PromptState::Reading(prompt) = &mut self.prompt {
            prompt.handle_readline(edited);
        }
    }

    /// Keys that waited for a script were meant for this connection, and for no later one.
    pub fn handle_disconnect(&mut self, desk: &mut ClientContext) {
        if let count @ 1.. = self.input.drop_held() {
            desk.warn(&format!("{count} bytes that were typed ahead were not sent"));
        }
    }

    pub fn redraw(&self, desk: &mut ClientContext) {
        if let PromptState::Reading(prompt) = &self.prompt {
            prompt.redraw(desk);
        }
    }

    pub fn wants_input(&self, desk: &ClientContext, link: &ConnectionManager, work: &Executor) -> bool {
        let backlog = link.connection().map_or(0, |connection| connection.session.backlog());
        match () {
            () if self.input.ended || !self.may_route(desk, link, work) => false,
            () if desk.is_interactive() => {
                !desk.system.background && backlog + self.input.len() < TERMINAL_BACKLOG
            }
            () if self.lookahead.is_some() => self.input.len() < LOOKAHEAD_LIMIT,
            () => self.input.len() == 0,
        }
    }

    fn may_route(&self, desk: &ClientContext, link: &ConnectionManager, work: &Executor) -> bool {
        let connection = link.connection();
        if link.releases_terminal(desk)
            || work.releases_terminal()
            || connection.is_some_and(|it| it.ending.is_closing())
        {
            return false;
        }
        // Redirected input has its turn after a script, and a command in it after what was sent before.
        let behind = connection.is_some_and(|connection| {
            connection.session.backlog() >= SEND_BACKLOG_LIMIT
                || (self.is_at_prompt() && connection.blocks_commands(desk.now))
        });
        let congested = behind || (self.is_at_prompt() && desk.output.is_full());
        // It belongs behind the script, which will run again.
        let is_late = desk.settings.rerun
            && desk.settings.reconnect
            && !self.is_at_prompt()
            && self.input.len() > 0
            && connection.is_some_and(|it| it.has_ended());
        desk.is_interactive() || (work.stream_owner() == StreamOwner::Keyboard && !congested && !is_late)
    }

    /// Handles a line or a run of keys; returns whether anything happened.
    pub fn advance(&mut self, reach: &mut ClientParts) -> ExitResult<bool> {
        if matches!(self.prompt, PromptState::Running) {
            return Ok(reach
                .executor
                .poll_prompt_action()
                .map(|answer| self.finish_command(reach, answer))
                .is_some());
        }
        let ClientParts { cx: desk, link, executor: work, .. } = reach;
        self.lookahead.take_if(|_| link.outage().is_none());
        if link.is_disconnected() && !self.is_at_prompt() && work.stream_owner() == StreamOwner::Keyboard {
            desk.set_mode(desk.raw_mode());
            self.prompt = PromptState::Reading(CommandPrompt::show(desk, PromptKind::Command));
        }
        if !self.may_route(desk, link, work) {
            return Ok(false);
        }
        match (link.outage(), work.stream_owner()) {
            _ if self.is_at_prompt() => self.route_to_prompt(reach),
            (Some(was_connected), _) => self.route_during_outage(reach, was_connected),
            (None, StreamOwner::Keyboard) => self.route_to_session(reach),
            (None, owner) => self.hold_keys(reach, owner),
        }
    }

    fn open_escape_prompt(&mut self, ClientParts { cx: desk, link, .. }: &mut ClientParts) {
        link.break_line(desk);
        // Tools send a line end with the escape key, which the classic client drops.
        self.input.take_line_end(desk);
        self.stray_escape = (!desk.is_interactive()).then(|| StrayEscapeDetector::new(self.mid_line));
        (self.lookahead, self.prompt) =
            (None, PromptState::Reading(CommandPrompt::show(desk, PromptKind::Escaped)));
    }

    fn route_to_prompt(&mut self, reach: &mut ClientParts) -> ExitResult<bool> {
        let PromptState::Reading(prompt) = &mut self.prompt else { return Ok(false) };
        let (waiting, was_editing) = (self.input.len(), prompt.is_editing());
        match prompt.read(reach.cx, &mut self.input, &self.history) {
            PromptResult::Pending => {
                return Ok(self.input.len() != waiting || prompt.is_editing() != was_editing);
            }
            PromptResult::Line(line) => self.submit(reach, &line)?,
            PromptResult::Suspended => reach.job.suspend(reach.cx),
            PromptResult::Interrupted if reach.link.is_disconnected() => {
                self.prompt = PromptState::Closed;
                return Err(Exit::silent(RunStatus::Signal(SIGINT)));
            }
            PromptResult::Interrupted => self.close_prompt(reach.cx),
            PromptResult::Ended => {
                self.close_prompt(reach.cx);
                executor::close(reach.cx, reach.link, CloseReason::Quit)?;
            }
        }
        Ok(true)
    }

    fn submit(&mut self, reach: &mut ClientParts, line: &[u8]) -> ExitResult {
        let ClientParts { cx: desk, link, executor: work, job } = reach;
        if desk.is_interactive() && (1..4096).contains(&line.len()) {
            self.history.drain(..(self.history.len() + 1).saturating_sub(HISTORY_LINES));
            self.history.push(String::from_utf8_lossy(line).into());
        }
        let parsed = shell::parse_line(line, CommandSource::Prompt, &desk.system.env_var);
        if self.stray_escape.as_mut().is_some_and(|stray| !stray.admit(line, parsed.is_ok())) {
            // Any later line might happen to be a command.
            self.close_prompt(desk);
            return executor::close(desk, link, CloseReason::Quit);
        }
        self.prompt = PromptState::Running;
        match parsed {
            Ok(Some(statement)) => work.run_typed(desk, link, job, statement)?,
            Ok(None) => self.finish_command(reach, PromptAction::Close),
            Err(mistake) => {
                desk.print_command_error(&mistake);
                self.finish_command(reach, PromptAction::Stay);
            }
        }
        Ok(())
    }

    /// As in the classic client, the prompt stays after help and after a mistake.
    fn finish_command(&mut self, reach: &mut ClientParts, answer: PromptAction) {
        let kind = match answer {
            PromptAction::Close => return self.close_prompt(reach.cx),
            PromptAction::Stay => PromptKind::Command,
            PromptAction::AskHost => PromptKind::Host,
        };
        reach.cx.set_mode(reach.cx.raw_mode());
        self.prompt = PromptState::Reading(CommandPrompt::show(reach.cx, kind));
    }

    /// Without a connection, a new one opens when there is nothing else to do.
    pub fn close_prompt(&mut self, desk: &mut ClientContext) {
        self.prompt = PromptState::Closed;
        if self.stray_escape.take().is_some_and(|stray| stray.has_lost_data()) {
            let key = key_name(desk.settings.escape);
            desk.warn_and_fail_at_exit(&format!(
                "the input has the escape character {key}, so what followed it was taken for commands and not sent; \
                 -E sends it as data"
            ));
        }
    }

    fn route_to_session(&mut self, reach: &mut ClientParts) -> ExitResult<bool> {
        self.input.release_held();
        let interrupts =
            matches!(self.input.pending[..], [key] if reach.cx.system.keys[SlcFunction::Ip] == Some(key));
        if interrupts && reach.executor.tasks.decline_offer(reach.link) {
            self.input.pending.clear();
            return Ok(true);
        }
        let Some(connection) = reach.link.connection_mut() else { return Ok(false) };
        if self.input.pending.is_empty() {
            let ends = self.input.ended && !std::mem::replace(&mut self.end_passed_on, true);
            if ends {
                connection.session.handle_input_end();
            }
            return Ok(ends);
        }
        let (taken, request) = connection.session.handle_input(&self.input.pending);
        let escape_length = request.map_or(0, |_| 1 + usize::from(reach.cx.settings.rlogin.is_some()));
        let data = &self.input.pending[..taken.saturating_sub(escape_length)];
        connection.ending.note_input(reach.cx.now);
        connection.ending.probe.note_text(data);
        self.mid_line = data.last().map_or(self.mid_line, |&last| last != CR && last != LF);
        self.input.pending.consume(taken);
        match request {
            Some(InputRequest::Prompt) => self.open_escape_prompt(reach),
            Some(InputRequest::Suspend) => reach.job.suspend(reach.cx),
            Some(InputRequest::Close) => {
                reach.link.break_line(reach.cx);
                executor::close(reach.cx, reach.link, CloseReason::Close)?;
            }
            Some(InputRequest::Quit) => executor::close(reach.cx, reach.link, CloseReason::Quit)?,
            None => {}
        }
        Ok(true)
    }

    /// Holds keys up to the first special one; returns whether that was the interrupt key, if there was one.
    fn take_special_key(&mut self, reach: &mut ClientParts, with_escape: bool) -> Option<bool> {
        let keys = reach.cx.system.keys;
        let [escape, suspend] =
            [reach.cx.settings.escape, keys[SlcFunction::Susp]].map(|key| key.filter(|_| with_escape));
        let key = Some(self.input.hold_until(&[keys[SlcFunction::Ip], suspend, escape])?);
        if key == escape {
            self.open_escape_prompt(reach);
        } else if key == suspend {
            reach.job.suspend(reach.cx);
        }
        Some(key != escape && key != suspend)
    }

    /// Keys typed while something else has the connection wait for its end.
    fn hold_keys(&mut self, reach: &mut ClientParts, owner: StreamOwner) -> ExitResult<bool> {
        let special = self.take_special_key(reach, owner == StreamOwner::Script);
        if special == Some(true) {
            reach.executor.interrupt(reach.cx, reach.link)?;
        }
        Ok(special.is_some())
    }

    /// While reconnecting, keys are dropped, since the device will not be where they were meant for.
    /// Redirected input waits instead.
    fn route_during_outage(&mut self, reach: &mut ClientParts, was_connected: bool) -> ExitResult<bool> {
        if !reach.cx.is_interactive() {
            if self.input.is_exhausted() && was_connected {
                return executor::close(reach.cx, reach.link, CloseReason::Quit).map(|()| true);
            }
            if self.input.pending.first().is_none_or(|&first| Some(first) != reach.cx.settings.escape) {
                return self
                    .lookahead
                    .get_or_insert_default()
                    .check(reach.cx, &self.input, was_connected)
                    .map(|()| false);
            }
        }
        let special = self.take_special_key(reach, true);
        self.input.drop_held();
        if special == Some(true) {
            executor::close(reach.cx, reach.link, CloseReason::Quit)?;
        }
        Ok(special.is_some())
    }
}
