//! Sharing the terminal: who gets the screen and which mode in each state, and what its news mean.

use super::event::{Effect, SIGINT, SIGQUIT, StopScope, TerminalEvent, TerminalMode};
use super::executor::StreamOwner;
use super::router::{ClientParts, InputRouter};
use crate::exit::{Exit, ExitResult, RunStatus, error_text};

/// Gives the screen and the terminal's mode to whoever needs them now.
pub fn update_terminal(
    ClientParts { cx: desk, link, executor: work, job }: &mut ClientParts,
    operator: &InputRouter,
) {
    let lent = work.releases_terminal() || link.releases_terminal(desk) || !job.is_running();
    let ours = lent || operator.is_at_prompt() || work.stream_owner() == StreamOwner::Transfer;
    link.mute(desk, work.mutes_server(desk, link));
    if ours {
        link.take_screen(desk);
    }
    desk.set_mode(match () {
        () if lent => TerminalMode::Original,
        // The editor writes to the terminal itself, and so may an attached program.
        () if operator.is_editing() || work.stream_owner() == StreamOwner::Program => TerminalMode::RawInput,
        () => desk.raw_mode(),
    });
    if let Some(session) = link.session().filter(|_| !ours && !desk.system.background) {
        desk.output.give_screen(session);
    }
}

/// Most signals end the run, but Ctrl-C may be meant for a subshell, or for an `open` that was typed.
pub fn handle_signal(
    ClientParts { cx: desk, link, executor: work, .. }: &mut ClientParts,
    signal: i32,
) -> ExitResult {
    let typed_open =
        desk.is_interactive() && !link.config().single_host && work.stream_owner() == StreamOwner::Keyboard;
    match signal {
        SIGINT | SIGQUIT if work.is_in_subshell() => {}
        SIGINT if typed_open && link.is_connecting() => {
            link.leave_host(desk);
            desk.print_prompt("\n");
        }
        _ => return Err(Exit::silent(RunStatus::Signal(signal))),
    }
    Ok(())
}

pub fn handle_terminal(
    reach: &mut ClientParts,
    operator: &InputRouter,
    news: TerminalEvent,
    leaving: bool,
) -> ExitResult {
    let ClientParts { cx: desk, link, job, .. } = reach;
    match news {
        TerminalEvent::Size(columns, rows) => {
            link.window = (columns, rows);
            link.session().into_iter().for_each(|session| session.handle_resize((columns, rows)));
        }
        TerminalEvent::Keys(keys) => {
            if desk.adopt_keys(keys) {
                link.session().into_iter().for_each(|session| session.configure(&desk.settings));
            }
        }
        TerminalEvent::StopRequested if leaving => {
            desk.set_mode(TerminalMode::Original);
            desk.request(Effect::Stop(StopScope::Process));
        }
        TerminalEvent::StopRequested => job.handle_stop_request(desk),
        TerminalEvent::Continued { foreground } => {
            if job.handle_continued(desk, foreground) && !leaving {
                link.take_screen(desk);
                update_terminal(reach, operator);
                operator.redraw(reach.cx);
            }
        }
        TerminalEvent::Failed(error) => {
            return Err(Exit::new(
                RunStatus::Failure,
                format!("cannot set up the terminal: {}", error_text(&error)),
            ));
        }
    }
    Ok(())
}
