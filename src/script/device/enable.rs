//! Decides whether to raise the privilege after a login, and whether that has worked.

use super::channel::DeviceChannel;
use super::dialect::LineKind;
use super::lines::are_alike;
use super::probe::PromptProber;
use super::questions::LoginQuestions;
use super::rejection::{RejectionCheck, Verdict};

/// The command that raises the privilege at the current prompt, if the user wants it raised.
pub fn enable_command(channel: &DeviceChannel, prober: &PromptProber) -> Option<Vec<u8>> {
    let prompt = &prober.prompt.text;
    let may_apply = || {
        [LineKind::Unprivileged, LineKind::LooseUnprivileged].iter().any(|kind| kind.find(prompt).is_some())
            && !prober.is_boot_loader(prompt)
    };
    let options = &channel.options;
    options
        .enable_command
        .clone()
        .or_else(|| (options.enable_password.is_some() && may_apply()).then(|| b"enable".into()))
}

/// Whether the device has refused `command`, which was typed at the prompt `before`.
pub fn is_refused(
    command: &[u8],
    before: &[u8],
    questions: &LoginQuestions,
    channel: &DeviceChannel,
    prober: &PromptProber,
) -> bool {
    let is_unchanged = are_alike(before, &prober.prompt.text);
    if channel.options.enable_command.is_some() {
        // The user's command may leave the prompt as it is, as Huawei's `super` does.
        let answer = channel.screen.between(questions.from, channel.screen.line_start());
        let verdict = RejectionCheck::new(command, &prober.prompt, None).verdict(answer, true);
        return is_unchanged && (questions.is_refused(channel) || matches!(verdict, Verdict::Rejected(_)));
    }
    // At an unusual prompt `enable` was a guess, and a device that does not know it needs none.
    let is_usual = LineKind::Unprivileged.find(&prober.prompt.text).is_some();
    match is_unchanged {
        true => is_usual || questions.password_sent || questions.is_refused(channel),
        // A privileged prompt may end in `>` too.
        false => is_usual && questions.is_refused(channel),
    }
}
