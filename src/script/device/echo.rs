//! Finds the end of a command's echo, which may be wrapped, scrolled, completed, interrupted or missing.

use super::dialect::{LineKind, before_log};
use super::lines::{is_blank, without_log};
use super::probe::Quirks;
use super::prompt::{KnownPrompt, PromptShape, prompt_shape};
use super::screen::DeviceScreen;
use crate::text::line::USUAL_WIDTH;
use crate::text::{LF, is_utf8_continuation};

/// The characters with which a line editor shows that it has scrolled or folded the line.
const MARKS: &[u8] = b"$<>.\\";
/// No terminal wraps lines that are shorter.
const NARROWEST: usize = 10;

/// Compares what the device prints with the command that we typed.
pub struct EchoMatcher {
    command: Vec<u8>,
    /// What stood on the line when we typed.
    shown: Vec<u8>,
    /// The device has echoed text before.
    device_echoes: bool,
    /// The device does not echo Enter.
    omits_line_end: bool,
    /// The device has left an empty line unanswered.
    ignores_empty_line: bool,
    /// A line editor reads the command, and will mark the end of its echo.
    in_editor: bool,
}

/// How much of the text so far is the echo.
#[derive(Default)]
pub struct EchoExtent {
    /// Where the output starts, as far as can be told yet.
    pub len: usize,
    /// No later text can change `len`.
    pub settled: bool,
    /// The whole command was echoed.
    pub found: bool,
    /// The reply to an empty line that seemed to be ignored has come after all.
    pub late_reply: bool,
    /// If the echo came after a later prompt: the length of the text before that prompt, counted from the start of the
    /// line on which we typed. Otherwise 0.
    pub earlier_text: usize,
    /// The device got another command, and this is its echo.
    pub altered: Option<Vec<u8>>,
}

enum EchoMatch {
    Whole,
    /// Probably the echo, though another command may have been typed first.
    Loose,
    /// The text echoes the first this many letters of the command.
    Start(usize),
    None,
}

/// `text` in lower case and without blanks or control characters, which an echo may add or change.
fn letters(text: &[u8]) -> Vec<u8> {
    text.iter().filter(|&&byte| byte > b' ').map(u8::to_ascii_lowercase).collect()
}

fn without_marks(text: &[u8]) -> &[u8] {
    let marks = |bytes: &mut dyn Iterator<Item = &u8>| bytes.take_while(|byte| MARKS.contains(byte)).count();
    let text = &text[marks(&mut text.iter())..];
    &text[..text.len() - marks(&mut text.iter().rev())]
}

fn words(text: &[u8]) -> Vec<Vec<u8>> {
    text.split(|&byte| byte == b' ').map(letters).filter(|word| !word.is_empty()).collect()
}

impl EchoMatcher {
    /// Prepares for `command`, which is about to be typed on the screen's last line.
    pub fn new(command: &[u8], screen: &mut DeviceScreen, quirks: &Quirks) -> Self {
        let &Quirks { echoes, omits_line_end, ignores_empty_line, .. } = quirks;
        let (shown, in_editor) = (screen.line().to_vec(), screen.note_typing());
        Self {
            command: command.to_vec(),
            shown,
            device_echoes: echoes || in_editor,
            omits_line_end,
            ignores_empty_line,
            in_editor,
        }
    }

    /// Finds the echo in `text`, which starts with the line on which we typed. `editor_len` is how much of
    /// the text came before a line editor said that it had read a line.
    pub fn skip(&self, text: &[u8], editor_len: Option<usize>, prompt: &KnownPrompt) -> EchoExtent {
        let typed = letters(&self.command);
        let mut end = 0;
        let mut lines = text.split_inclusive(|&byte| byte == LF).filter_map(|line| {
            end += line.len();
            Some((line.strip_suffix(&[LF])?, end))
        });
        let after_prompt = if text.starts_with(&self.shown) { self.shown.len() } else { 0 };
        let Some((first, after_first)) = lines.next() else {
            return EchoExtent { len: after_prompt, ..EchoExtent::default() };
        };
        // A line that no longer starts with the prompt was drawn over, which only an echo does.
        let rest = first.strip_prefix(self.shown.trim_ascii_end()).map(without_log);
        let mut extent = EchoExtent { len: after_first, ..EchoExtent::default() };
        // While something else stands in place of the echo, the echo may be yet to come.
        let (mut owed, mut foreign) = (&typed[..], false);
        match rest.map_or(EchoMatch::Whole, |rest| self.compare(rest, &typed)) {
            _ if self.omits_line_end && rest.is_some_and(|rest| is_blank(rest) || letters(rest) != typed) => {
                return EchoExtent { len: after_prompt, settled: true, ..EchoExtent::default() };
            }
            _ if rest.is_some_and(|rest| self.is_altered(rest, &typed)) => {
                (extent.altered, foreign) = (rest.map(<[u8]>::to_vec), true);
            }
            EchoMatch::Whole => owed = &[],
            EchoMatch::Loose => foreign = true,
            EchoMatch::Start(len) => (owed, foreign) = (&typed[len..], len == 0 && self.device_echoes),
            EchoMatch::None if self.device_echoes => (extent.len, foreign) = (after_prompt, true),
            EchoMatch::None => {
                return EchoExtent { len: after_prompt, settled: true, ..EchoExtent::default() };
            }
        }
        if let Some(len) = editor_len.filter(|&len| len > after_first && !foreign) {
            // An editor that paints a long line again leaves rows that cannot be compared with the command.
            if owed.is_empty()
                || text.get(after_first..len).is_some_and(|rows| letters(rows).len() >= owed.len())
            {
                return EchoExtent { len, settled: true, found: true, ..EchoExtent::default() };
            }
        }
        let awaits_editor = self.in_editor && editor_len.is_none();
        let mut other_text = rest.is_some_and(|rest| foreign && !is_blank(rest));
        let mut logged = before_log(first).is_some();
        let mut rows = vec![first];
        for (line, end) in lines {
            if editor_len.is_some_and(|len| end > len) && owed.is_empty() {
                extent.settled = true;
                break;
            }
            let start = end - line.len() - 1;
            let head = before_log(line);
            logged |= head.is_some();
            let line = head.unwrap_or(line);
            let started = owed.len() < typed.len() || logged;
            if let Some(len) = self.after_prompt(line, &typed, prompt, owed.is_empty()) {
                if other_text {
                    extent.earlier_text = start + memchr::memmem::rfind(line, &prompt.text).unwrap_or(0);
                }
                (extent.len, owed, foreign, extent.altered) = (end, &typed[len..], false, None);
            } else if started
                && extent.altered.is_none()
                && let Some(len) = continuation(&letters(line), owed)
            {
                (extent.len, owed, foreign) = (end, &owed[len..], false);
                rows.push(line);
            } else if self.ignores_empty_line && !owed.is_empty() && prompt.is(line) {
                (extent.len, extent.late_reply) = (end, true);
            } else if owed.is_empty() && line.is_empty() && self.ends_at_margin(&rows) {
                (extent.len, extent.settled) = (end, true);
                break;
            } else if owed.is_empty()
                || !(foreign || is_blank(line) || prompt.is(line) || prompt.is_above(line))
            {
                extent.settled = !awaits_editor;
                break;
            } else {
                other_text |= !(is_blank(line) || prompt.is(line) || prompt.is_above(line));
            }
        }
        if !owed.is_empty() && rest.is_some_and(|rest| self.is_cut(rest, &rows, typed.len() - owed.len())) {
            extent.altered = Some([rest.unwrap_or_default(), &rows[1..].concat()].concat());
        }
        EchoExtent { found: owed.is_empty() && !typed.is_empty(), ..extent }
    }

    /// Whether the echo can be compared with the command. It cannot if the command has a control character or `?`,
    /// which a line editor acts on instead of echoing.
    fn is_comparable(&self) -> bool {
        !self.command.iter().any(|&byte| byte < b' ' || byte == b'?' || byte == 0x7f)
    }

    /// Whether `rest`, which follows the prompt, is the command with characters lost or changed.
    fn is_altered(&self, rest: &[u8], typed: &[u8]) -> bool {
        let all = letters(rest);
        let fits_a_row = self.shown.len() + self.command.len() < USUAL_WIDTH - 1;
        let seen = if fits_a_row { &all[..] } else { without_marks(&all) };
        let mut remaining = typed.iter();
        let is_part = seen.iter().all(|letter| remaining.any(|typed| typed == letter));
        let has_gap = match memchr::memmem::find(typed, seen) {
            Some(0) if seen.len() == typed.len() => {
                fits_a_row && words(rest).len() < words(&self.command).len()
            }
            // The rest may follow on another row.
            Some(0) => false,
            // A line that scrolls shows its end, unless the editor has dropped that.
            Some(_) => {
                fits_a_row || (all.starts_with(b"$") && !all.ends_with(b"$") && !typed.ends_with(seen))
            }
            None => is_part,
        };
        let changed = typed.iter().zip(seen).filter(|(typed, seen)| typed != seen && **seen != b'*').count();
        let is_garbled = (seen.len() == typed.len() && changed == 1 && typed.len() > 3)
            || (fits_a_row && has_stray_character(&words(rest), &words(&self.command)));
        // Where there may be no echo, the line may be output that is like the command by chance.
        let is_close = match self.device_echoes {
            true => 2 * seen.len() >= typed.len().min(USUAL_WIDTH),
            false => seen.len() + 2 >= typed.len() && seen.len() > 3,
        };
        self.is_comparable() && is_close && (has_gap || is_garbled)
    }

    /// Whether an echo that stops after `count` letters, in `rows`, shows that the device has dropped the rest.
    fn is_cut(&self, rest: &[u8], rows: &[&[u8]], count: usize) -> bool {
        let last = rows.last().map_or(rest, |row| row.trim_ascii_end());
        let is_scrolled = last.last().is_some_and(|byte| MARKS.contains(byte)) && letters(rest).len() > count;
        let is_echo = count > 0 && (self.device_echoes || 2 * count > letters(&self.command).len());
        is_echo && self.is_comparable() && !is_scrolled && !LineKind::HiddenArgument.is(last)
    }

    /// Whether the last row of the echo is full, so that an empty one follows it.
    fn ends_at_margin(&self, rows: &[&[u8]]) -> bool {
        let width = |row: &[u8]| row.iter().filter(|&&byte| !is_utf8_continuation(byte)).count();
        match *rows {
            [only] => width(only) == USUAL_WIDTH && only.ends_with(&self.command),
            [.., before, last] => width(last) == width(before),
            [] => false,
        }
    }

    /// Whether the text after the prompt on an unfinished line is the echo so far.
    pub fn is_under_way(&self, rest: &[u8], prompt: &KnownPrompt) -> bool {
        let again = rest.ends_with(&prompt.text) && !letters(&self.command).starts_with(&letters(rest));
        !self.omits_line_end && !again
    }

    /// How much of the command a later line echoes behind a prompt of its own.
    fn after_prompt(
        &self,
        line: &[u8],
        typed: &[u8],
        prompt: &KnownPrompt,
        only_whole: bool,
    ) -> Option<usize> {
        let command = self.command.trim_ascii();
        let before = line.trim_ascii_end().strip_suffix(command);
        if !command.is_empty()
            && before.is_some_and(|before| {
                prompt.is(before) || (!only_whole && prompt_shape(before) == PromptShape::Usual)
            })
        {
            return Some(typed.len());
        }
        let rest = line.strip_prefix(&prompt.text[..]).filter(|rest| !only_whole && !is_blank(rest))?;
        match self.compare(rest, typed) {
            EchoMatch::Whole | EchoMatch::Loose => Some(typed.len()),
            EchoMatch::Start(len) => Some(len),
            EchoMatch::None => None,
        }
    }

    /// Compares what follows the prompt with the command.
    fn compare(&self, rest: &[u8], typed: &[u8]) -> EchoMatch {
        let seen = letters(rest);
        let unmarked = without_marks(&seen);
        if let Some(start) = [&seen[..], unmarked].into_iter().find(|start| typed.starts_with(start)) {
            return EchoMatch::Start(start.len());
        }
        let scrolled = unmarked.len() >= NARROWEST && memchr::memmem::find(typed, unmarked).is_some();
        // Junos completes each word at its space, and some devices hide a secret.
        let (ours, theirs) = (words(&self.command), words(rest));
        let same_verb =
            ours.first().zip(theirs.first()).is_some_and(|(ours, theirs)| theirs.starts_with(ours));
        let reworded = same_verb && (ours.len() > 1 || theirs.len() == 1);
        if scrolled && (self.device_echoes || unmarked.len() < seen.len()) {
            EchoMatch::Whole
        } else if reworded {
            EchoMatch::Loose
        } else {
            EchoMatch::None
        }
    }
}

/// Whether the echo is the command with one more character, and that does not complete a keyword.
fn has_stray_character(echoed: &[Vec<u8>], typed: &[Vec<u8>]) -> bool {
    let mut differing = echoed.iter().zip(typed).filter(|(echoed, typed)| echoed != typed);
    let (Some((longer, word)), None) = (differing.next(), differing.next()) else { return false };
    let same = longer.iter().zip(word).take_while(|(one, other)| one == other).count();
    let completes = same == word.len() && longer.last().is_some_and(u8::is_ascii_alphabetic);
    echoed.len() == typed.len() && longer.get(same + 1..) == Some(&word[same..]) && !completes
}

/// How many of the letters still `owed` a wrapped line echoes.
fn continuation(line: &[u8], owed: &[u8]) -> Option<usize> {
    let fits = |piece: &&[u8]| {
        !piece.is_empty()
            && owed.starts_with(piece)
            && (piece.len() == owed.len() || piece.len() >= NARROWEST / 2)
    };
    // Some editors print the character at the margin on both rows.
    [line, without_marks(line), line.get(1..)?].into_iter().find(fits).map(<[u8]>::len)
}
