//! Says why a wait for the device has timed out, and which setting would make us recognise its last line.

use super::channel::DeviceChannel;
use super::dialect::LineKind;
use super::lines::is_blank;
use super::prompt::{PromptShape, ends_as_prompt, prompt_shape};
use super::quote::Quoter;

/// What the driver expected when the device fell silent.
#[derive(Clone, Copy, PartialEq)]
pub enum Expected {
    UserQuestion,
    PasswordQuestion,
    Prompt,
    /// A prompt, but the device shows a menu.
    PromptAtMenu,
    /// The end of a command's output.
    OutputEnd,
}

/// What has happened and, after a semicolon, what to try.
pub fn explain_timeout(channel: &DeviceChannel, expected: Expected) -> String {
    let seconds = channel.timer.silence_limit.unwrap_or_default().as_secs_f64();
    let line = channel.screen.line();
    if is_blank(line) {
        return format!("timed out after {seconds} s of silence; see expect-timeout");
    }
    let is_question = LineKind::Question.is(line);
    let pattern = Quoter::new(&channel.options).pattern_for(line);
    let teach = |what: &str, setting: &str| {
        format!("if that is {what}, add this for the host in .telnetrc: set {setting} '{pattern}$'")
    };
    let asks_for_login = || LineKind::User.is(line) || LineKind::Password.is(line);
    let advice = match expected {
        Expected::PromptAtMenu => {
            format!("this looks like a menu, so nothing was typed, but {}", teach("the prompt", "prompt"))
        }
        Expected::OutputEnd if LineKind::Continuation.is(line) => {
            "the device waits for the rest of the command, so check its quotes and its end".into()
        }
        _ if expected != Expected::OutputEnd && LineKind::YesNo.is(line) => {
            let answer = if LineKind::SpelledNo.is(line) { "yes" } else { "y" };
            format!("to agree, add this for the host in .telnetrc: reply -r '{pattern}' \"{answer}\\n\"")
        }
        Expected::UserQuestion if is_question && channel.options.user.is_some() => {
            format!(
                "if that is the prompt, give --prompt; {}",
                teach("the question for the name", "username-prompt")
            )
        }
        Expected::UserQuestion if is_question => {
            format!(
                "if that is the prompt, give --prompt; {}",
                teach("the question for the password", "password-prompt")
            )
        }
        Expected::PasswordQuestion if is_question => {
            teach("the question for the password", "password-prompt")
        }
        Expected::OutputEnd if asks_for_login() => {
            "to log in there, follow the command with `login` in a script".into()
        }
        Expected::OutputEnd if is_question => {
            format!("put the answer on the command's next line or, {}", teach("a pager", "pager-prompt"))
        }
        Expected::OutputEnd if LineKind::PagingWord.is(line) || !ends_as_prompt(line) => {
            format!("see expect-timeout or, {}", teach("a pager", "pager-prompt"))
        }
        Expected::OutputEnd
            if matches!(prompt_shape(line), PromptShape::Unrecognised | PromptShape::Bracketed) =>
        {
            format!("if that is the prompt, give --prompt; {}", teach("a pager", "pager-prompt"))
        }
        _ => format!("see expect-timeout or, {}", teach("the prompt", "prompt")),
    };
    match is_question {
        true => format!("a question went unanswered for {seconds} s; {advice}"),
        false => format!("timed out after {seconds} s without a prompt; {advice}"),
    }
}
