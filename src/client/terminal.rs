//! Decides who has the screen and which mode the terminal is in, and handles signals and the terminal's
//! events.

use super::event::{Effect, SIGINT, SIGQUIT, StopScope, TerminalEvent, TerminalMode};
use super::executor::StreamOwner;
use super::router::{ClientParts, InputRouter};
use crate::exit::{Exit, ExitResult, RunStatus, error_text};

/// Gives the screen to the session or takes it away, and sets the terminal's mode, to suit the client's
/// state.
pub fn update_terminal(ClientParts { cx, manager, executor, job }: &mut ClientParts, router: &InputRouter) {
    let released = executor.releases_terminal() || manager.releases_terminal(cx) || !job.is_running();
    let screen_taken = released || router.is_at_prompt() || executor.stream_owner() == StreamOwner::Transfer;
    manager.mute(cx, executor.mutes_server(cx, manager));
    if screen_taken {
        manager.take_screen(cx);
    }
    // The shell must not inherit the server's hidden cursor or mouse reports. Our own prompt can live with them.
    manager.suspend_screen_modes(cx, released || cx.system.background);
    cx.set_mode(match () {
        () if released => TerminalMode::Original,
        // The prompt's line editor writes to the terminal itself, and an attached program may do so too.
        () if router.is_editing() || executor.stream_owner() == StreamOwner::Program => {
            TerminalMode::RawInput
        }
        () => cx.raw_mode(),
    });
    if !screen_taken
        && !cx.system.background
        && let Some(session) = manager.session()
    {
        cx.output.give_screen(session);
    }
}

/// Most signals end the run, but Ctrl-C may be meant for a subshell, or for an `open` that was typed.
pub fn handle_signal(ClientParts { cx, manager, executor, .. }: &mut ClientParts, signal: i32) -> ExitResult {
    let typed_open = cx.is_interactive()
        && !manager.config().single_host
        && executor.stream_owner() == StreamOwner::Keyboard;
    match signal {
        SIGINT | SIGQUIT if executor.is_in_subshell() => {}
        SIGINT if typed_open && manager.is_connecting() => {
            manager.leave_host(cx);
            cx.print_prompt("\n");
        }
        _ => return Err(Exit::silent(RunStatus::Signal(signal))),
    }
    Ok(())
}

pub fn handle_terminal(
    parts: &mut ClientParts,
    router: &InputRouter,
    event: TerminalEvent,
    shutting_down: bool,
) -> ExitResult {
    let ClientParts { cx, manager, job, .. } = parts;
    match event {
        TerminalEvent::Size(columns, rows) => {
            manager.window = (columns, rows);
            if let Some(session) = manager.session() {
                session.handle_resize((columns, rows));
            }
        }
        TerminalEvent::Keys(keys) => {
            if cx.adopt_keys(keys)
                && let Some(session) = manager.session()
            {
                session.configure(&cx.settings);
            }
        }
        TerminalEvent::StopRequested if shutting_down => {
            cx.set_mode(TerminalMode::Original);
            cx.request(Effect::Stop(StopScope::Process));
        }
        TerminalEvent::StopRequested => job.handle_stop_request(cx),
        TerminalEvent::Continued { foreground } => {
            if job.handle_continued(cx, foreground) && !shutting_down {
                manager.take_screen(cx);
                update_terminal(parts, router);
                router.redraw(parts.cx);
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
