//! Standard input, and who has it at the moment: the prompt, the session, or nobody yet.

mod input;
mod outage;
mod prompt;
mod stray;

use super::desk::ClientContext;
use super::event::{ReadlineResult, SIGINT};
use super::job::JobState;
use super::link::{CloseReason, ConnectionManager, InputState};
use super::work::{self, Answer, BACKLOG, Owner, Work};
use crate::exit::{Exit, ExitResult, RunStatus};
use crate::protocol::linemode::slc::Function;
use crate::session::{Request, Session};
use crate::shell::{self, Place};
use crate::text::{CR, LF, key_name};
use input::Input;
use outage::{LOOK_AHEAD, Outage};
use prompt::{Kind, Outcome, Prompt};
use std::time::Instant;
use stray::Stray;

/// A terminal is read for much longer, so that the escape key works behind a large paste.
const TERMINAL_BACKLOG: usize = 16 << 20;
const HISTORY_LINES: usize = 100;

/// The parts that input acts on.
pub struct Reach<'a> {
    pub desk: &'a mut ClientContext,
    pub link: &'a mut ConnectionManager,
    pub work: &'a mut Work,
    pub job: &'a mut JobState,
}

#[derive(Default)]
enum Dialogue {
    #[default]
    Closed,
    Asking(Prompt),
    /// The prompt's line is being run.
    Running,
}

#[derive(Default)]
pub struct Operator {
    input: Input,
    dialogue: Dialogue,
    history: Vec<String>,
    stray: Option<Stray>,
    outage: Option<Outage>,
    /// The last data sent did not end a line.
    mid_line: bool,
    /// The session has been told that input has ended.
    end_passed_on: bool,
}

impl Operator {
    pub fn is_at_prompt(&self) -> bool {
        !matches!(self.dialogue, Dialogue::Closed)
    }

    pub fn is_asking(&self) -> bool {
        matches!(self.dialogue, Dialogue::Asking(_))
    }

    pub fn is_editing(&self) -> bool {
        matches!(&self.dialogue, Dialogue::Asking(prompt) if prompt.is_editing())
    }

    pub fn supply(&self, work: &Work) -> InputState {
        let exhausted = self.input.is_exhausted();
        let finished =
            exhausted && self.end_passed_on && work.owner() == Owner::Keyboard && !self.is_at_prompt();
        let lent = matches!(work.owner(), Owner::Transfer | Owner::Program);
        InputState {
            exhausted,
            finished,
            lent,
            scripted: !work.script.is_idle() && work.errands.current().is_none(),
            flowing_until: self.input.flowing_until(),
        }
    }

    pub fn deadline(&self) -> Option<Instant> {
        match &self.dialogue {
            Dialogue::Asking(prompt) => prompt.deadline(&self.input),
            _ => self.outage.as_ref()?.deadline(),
        }
    }

    pub fn handle_read(&mut self, desk: &ClientContext, session: Option<&Session>, bytes: &mut Vec<u8>) {
        self.input.handle_read(desk, session, bytes);
    }

    pub fn handle_end(&mut self, desk: &mut ClientContext) {
        self.input.handle_end(desk);
    }

    pub fn handle_edited(&mut self, edited: ReadlineResult) {
        if let Dialogue::Asking(prompt) = &mut self.dialogue {
            prompt.handle_edited(edited);
        }
    }

    /// Keys that waited for a script were meant for this connection, and for no later one.
    pub fn handle_disconnect(&mut self, desk: &mut ClientContext) {
        if let count @ 1.. = self.input.drop_held() {
            desk.warn(&format!("{count} bytes that were typed ahead were not sent"));
        }
    }

    pub fn redraw(&self, desk: &mut ClientContext) {
        if let Dialogue::Asking(prompt) = &self.dialogue {
            prompt.redraw(desk);
        }
    }

    pub fn wants_input(&self, desk: &ClientContext, link: &ConnectionManager, work: &Work) -> bool {
        let backlog = link.connection().map_or(0, |connection| connection.session.backlog());
        match () {
            () if self.input.ended || !self.may_act(desk, link, work) => false,
            () if desk.is_interactive() => {
                !desk.system.background && backlog + self.input.len() < TERMINAL_BACKLOG
            }
            () if self.outage.is_some() => self.input.len() < LOOK_AHEAD,
            () => self.input.len() == 0,
        }
    }

    fn may_act(&self, desk: &ClientContext, link: &ConnectionManager, work: &Work) -> bool {
        let connection = link.connection();
        if link.releases_terminal(desk)
            || work.lends_terminal()
            || connection.is_some_and(|it| it.ending.is_closing())
        {
            return false;
        }
        // Redirected input has its turn after a script, and a command in it after what was sent before.
        let behind = connection.is_some_and(|connection| {
            connection.session.backlog() >= BACKLOG
                || (self.is_at_prompt() && connection.blocks_commands(desk.now))
        });
        let congested = behind || (self.is_at_prompt() && desk.output.is_full());
        // It belongs behind the script, which will run again.
        let is_late = desk.settings.rerun
            && desk.settings.reconnect
            && !self.is_at_prompt()
            && self.input.len() > 0
            && connection.is_some_and(|it| it.has_ended());
        desk.is_interactive() || (work.owner() == Owner::Keyboard && !congested && !is_late)
    }

    /// Handles a line or a run of keys; returns whether anything happened.
    pub fn advance(&mut self, reach: &mut Reach) -> ExitResult<bool> {
        if matches!(self.dialogue, Dialogue::Running) {
            return Ok(reach.work.poll_answer().map(|answer| self.conclude(reach, answer)).is_some());
        }
        let Reach { desk, link, work, .. } = reach;
        self.outage.take_if(|_| link.outage().is_none());
        if link.is_disconnected() && !self.is_at_prompt() && work.owner() == Owner::Keyboard {
            desk.set_mode(desk.raw_mode());
            self.dialogue = Dialogue::Asking(Prompt::show(desk, Kind::Command));
        }
        if !self.may_act(desk, link, work) {
            return Ok(false);
        }
        match (link.outage(), work.owner()) {
            _ if self.is_at_prompt() => self.serve_prompt(reach),
            (Some(was_connected), _) => self.serve_outage(reach, was_connected),
            (None, Owner::Keyboard) => self.serve_session(reach),
            (None, owner) => self.hold_keys(reach, owner),
        }
    }

    fn escape(&mut self, Reach { desk, link, .. }: &mut Reach) {
        link.break_line(desk);
        // Tools send a line end with the escape key, which the classic client drops.
        self.input.take_line_end(desk);
        self.stray = (!desk.is_interactive()).then(|| Stray::new(self.mid_line));
        (self.outage, self.dialogue) = (None, Dialogue::Asking(Prompt::show(desk, Kind::Escaped)));
    }

    fn serve_prompt(&mut self, reach: &mut Reach) -> ExitResult<bool> {
        let Dialogue::Asking(prompt) = &mut self.dialogue else { return Ok(false) };
        let (waiting, was_editing) = (self.input.len(), prompt.is_editing());
        match prompt.read(reach.desk, &mut self.input, &self.history) {
            Outcome::Pending => return Ok(self.input.len() != waiting || prompt.is_editing() != was_editing),
            Outcome::Line(line) => self.submit(reach, &line)?,
            Outcome::Suspended => reach.job.suspend(reach.desk),
            Outcome::Interrupted if reach.link.is_disconnected() => {
                self.dialogue = Dialogue::Closed;
                return Err(Exit::silent(RunStatus::Signal(SIGINT)));
            }
            Outcome::Interrupted => self.close_prompt(reach.desk),
            Outcome::Ended => {
                self.close_prompt(reach.desk);
                work::close(reach.desk, reach.link, CloseReason::Quit)?;
            }
        }
        Ok(true)
    }

    fn submit(&mut self, reach: &mut Reach, line: &[u8]) -> ExitResult {
        let Reach { desk, link, work, job } = reach;
        if desk.is_interactive() && (1..4096).contains(&line.len()) {
            self.history.drain(..(self.history.len() + 1).saturating_sub(HISTORY_LINES));
            self.history.push(String::from_utf8_lossy(line).into());
        }
        let parsed = shell::parse_line(line, Place::Prompt, &desk.system.env_var);
        if self.stray.as_mut().is_some_and(|stray| !stray.admit(line, parsed.is_ok())) {
            // Any later line might happen to be a command.
            self.close_prompt(desk);
            return work::close(desk, link, CloseReason::Quit);
        }
        self.dialogue = Dialogue::Running;
        match parsed {
            Ok(Some(statement)) => work.run_typed(desk, link, job, statement)?,
            Ok(None) => self.conclude(reach, Answer::Done),
            Err(mistake) => {
                desk.print_command_error(&mistake);
                self.conclude(reach, Answer::Stay);
            }
        }
        Ok(())
    }

    /// As in the classic client, the prompt stays after help and after a mistake.
    fn conclude(&mut self, reach: &mut Reach, answer: Answer) {
        let kind = match answer {
            Answer::Done => return self.close_prompt(reach.desk),
            Answer::Stay => Kind::Command,
            Answer::AskHost => Kind::Host,
        };
        reach.desk.set_mode(reach.desk.raw_mode());
        self.dialogue = Dialogue::Asking(Prompt::show(reach.desk, kind));
    }

    /// Without a connection, a new one opens when there is nothing else to do.
    pub fn close_prompt(&mut self, desk: &mut ClientContext) {
        self.dialogue = Dialogue::Closed;
        if self.stray.take().is_some_and(|stray| stray.has_lost_data()) {
            let key = key_name(desk.settings.escape);
            desk.warn_and_fail_at_exit(&format!(
                "the input has the escape character {key}, so what followed it was taken for commands and not sent; \
                 -E sends it as data"
            ));
        }
    }

    fn serve_session(&mut self, reach: &mut Reach) -> ExitResult<bool> {
        self.input.release_held();
        let interrupts =
            matches!(self.input.pending[..], [key] if reach.desk.system.keys[Function::Ip] == Some(key));
        if interrupts && reach.work.errands.decline(reach.link) {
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
        let escape_length = request.map_or(0, |_| 1 + usize::from(reach.desk.settings.rlogin.is_some()));
        let data = &self.input.pending[..taken.saturating_sub(escape_length)];
        connection.ending.note_input(reach.desk.now);
        connection.ending.probe.note_text(data);
        self.mid_line = data.last().map_or(self.mid_line, |&last| last != CR && last != LF);
        self.input.pending.consume(taken);
        match request {
            Some(Request::Prompt) => self.escape(reach),
            Some(Request::Suspend) => reach.job.suspend(reach.desk),
            Some(Request::Close) => {
                reach.link.break_line(reach.desk);
                work::close(reach.desk, reach.link, CloseReason::Close)?;
            }
            Some(Request::Quit) => work::close(reach.desk, reach.link, CloseReason::Quit)?,
            None => {}
        }
        Ok(true)
    }

    /// Holds keys up to the first special one; returns whether that was the interrupt key, if there was one.
    fn serve_special(&mut self, reach: &mut Reach, with_escape: bool) -> Option<bool> {
        let keys = reach.desk.system.keys;
        let [escape, suspend] =
            [reach.desk.settings.escape, keys[Function::Susp]].map(|key| key.filter(|_| with_escape));
        let key = Some(self.input.hold_until(&[keys[Function::Ip], suspend, escape])?);
        if key == escape {
            self.escape(reach);
        } else if key == suspend {
            reach.job.suspend(reach.desk);
        }
        Some(key != escape && key != suspend)
    }

    /// Keys typed while something else has the connection wait for its end.
    fn hold_keys(&mut self, reach: &mut Reach, owner: Owner) -> ExitResult<bool> {
        let special = self.serve_special(reach, owner == Owner::Script);
        if special == Some(true) {
            reach.work.interrupt(reach.desk, reach.link)?;
        }
        Ok(special.is_some())
    }

    /// While reconnecting, keys are dropped, since the device will not be where they were meant for.
    /// Redirected input waits instead.
    fn serve_outage(&mut self, reach: &mut Reach, was_connected: bool) -> ExitResult<bool> {
        if !reach.desk.is_interactive() {
            if self.input.is_exhausted() && was_connected {
                return work::close(reach.desk, reach.link, CloseReason::Quit).map(|()| true);
            }
            if self.input.pending.first().is_none_or(|&first| Some(first) != reach.desk.settings.escape) {
                return self
                    .outage
                    .get_or_insert_default()
                    .check(reach.desk, &self.input, was_connected)
                    .map(|()| false);
            }
        }
        let special = self.serve_special(reach, true);
        self.input.drop_held();
        if special == Some(true) {
            work::close(reach.desk, reach.link, CloseReason::Quit)?;
        }
        Ok(special.is_some())
    }
}
