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

/// What the lines so far have shown of an echo.
#[derive(Default)]
struct EchoScan<'a> {
    /// The letters of the command.
    typed: &'a [u8],
    /// The end of `typed` that has not been echoed yet.
    missing: &'a [u8],
    /// The line on which we typed, and the rows onto which the echo has wrapped.
    rows: Vec<&'a [u8]>,
    /// Something else stands where the echo should be, so the echo may be yet to come.
    is_displaced: bool,
    /// Text that is neither blank nor a prompt has come before the echo.
    has_other_text: bool,
    /// A log message has come, after which the echo may go on at the start of a line.
    saw_log: bool,
    extent: EchoExtent,
}

/// What a line below the one on which we typed turns out to be.
enum LaterLine {
    /// It is part of the echo or comes before it, and more of the echo may follow.
    BeforeOutput,
    LastOfEcho,
    Output,
}

/// How the text behind a prompt compares with the command.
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
    pub fn find(&self, text: &[u8], editor_len: Option<usize>, prompt: &KnownPrompt) -> EchoExtent {
        let typed = letters(&self.command);
        let mut end = 0;
        let mut lines = text.split_inclusive(|&byte| byte == LF).filter_map(|line| {
            end += line.len();
            Some((line.strip_suffix(&[LF])?, end))
        });
        let prompt_len = if text.starts_with(&self.shown) { self.shown.len() } else { 0 };
        let Some((first, first_end)) = lines.next() else {
            return EchoExtent { len: prompt_len, ..EchoExtent::default() };
        };
        let Some(mut scan) = self.scan_first_line(first, &typed, prompt_len) else {
            return EchoExtent { len: prompt_len, settled: true, ..EchoExtent::default() };
        };
        // An editor that paints a long line again leaves rows that cannot be compared with the command.
        if let Some(len) = editor_len.filter(|&len| len > first_end && !scan.is_displaced)
            && (scan.missing.is_empty()
                || text.get(first_end..len).is_some_and(|rows| letters(rows).len() >= scan.missing.len()))
        {
            return EchoExtent { len, settled: true, found: true, ..EchoExtent::default() };
        }
        for (line, end) in lines {
            if editor_len.is_some_and(|len| end > len) && scan.missing.is_empty() {
                scan.extent.settled = true;
                break;
            }
            match self.scan_later_line(&mut scan, line, end, prompt) {
                LaterLine::BeforeOutput => continue,
                LaterLine::LastOfEcho => scan.extent.settled = true,
                // A line editor may still go back and paint over the line, until it has said that it is done.
                LaterLine::Output => scan.extent.settled = !self.in_editor || editor_len.is_some(),
            }
            break;
        }
        let EchoScan { missing, rows, mut extent, .. } = scan;
        if let Some(rest) = self.behind_prompt(first)
            && !missing.is_empty()
            && self.is_cut(rest, &rows, typed.len() - missing.len())
        {
            extent.altered = Some([rest, &rows[1..].concat()].concat());
        }
        EchoExtent { found: missing.is_empty() && !typed.is_empty(), ..extent }
    }

    /// What follows the prompt on the line on which we typed. `None` means that the prompt was drawn over.
    fn behind_prompt<'a>(&self, line: &'a [u8]) -> Option<&'a [u8]> {
        line.strip_prefix(self.shown.trim_ascii_end()).map(without_log)
    }

    /// Reads the line on which we typed. Returns `None` if there is no echo and none is to be expected.
    fn scan_first_line<'a>(
        &self,
        line: &'a [u8],
        typed: &'a [u8],
        prompt_len: usize,
    ) -> Option<EchoScan<'a>> {
        let mut scan = EchoScan {
            typed,
            missing: typed,
            rows: vec![line],
            saw_log: before_log(line).is_some(),
            extent: EchoExtent { len: line.len() + 1, ..EchoExtent::default() },
            ..EchoScan::default()
        };
        let Some(rest) = self.behind_prompt(line) else {
            // Only an echo draws over the prompt.
            return Some(EchoScan { missing: &[], ..scan });
        };
        if self.omits_line_end && (is_blank(rest) || letters(rest) != typed) {
            return None;
        }
        match self.compare(rest, typed) {
            _ if self.is_altered(rest, typed) => {
                (scan.extent.altered, scan.is_displaced) = (Some(rest.to_vec()), true)
            }
            EchoMatch::Whole => scan.missing = &[],
            EchoMatch::Loose => scan.is_displaced = true,
            EchoMatch::Start(len) => {
                (scan.missing, scan.is_displaced) = (&typed[len..], len == 0 && self.device_echoes)
            }
            EchoMatch::None if self.device_echoes => {
                (scan.extent.len, scan.is_displaced) = (prompt_len, true)
            }
            EchoMatch::None => return None,
        }
        scan.has_other_text = scan.is_displaced && !is_blank(rest);
        Some(scan)
    }

    /// Reads a line below the first. `end` is its end in the text, behind its line feed.
    fn scan_later_line<'a>(
        &self,
        scan: &mut EchoScan<'a>,
        line: &'a [u8],
        end: usize,
        prompt: &KnownPrompt,
    ) -> LaterLine {
        let start = end - line.len() - 1;
        let before_log = before_log(line);
        scan.saw_log |= before_log.is_some();
        let line = before_log.unwrap_or(line);
        let has_started = scan.missing.len() < scan.typed.len() || scan.saw_log;
        let is_complete = scan.missing.is_empty();
        if let Some(len) = self.echo_behind_new_prompt(line, scan.typed, prompt, is_complete) {
            if scan.has_other_text {
                scan.extent.earlier_text = start + memchr::memmem::rfind(line, &prompt.text).unwrap_or(0);
            }
            scan.extent.altered = None;
            (scan.extent.len, scan.missing, scan.is_displaced) = (end, &scan.typed[len..], false);
        } else if has_started
            && scan.extent.altered.is_none()
            && let Some(len) = continuation(&letters(line), scan.missing)
        {
            (scan.extent.len, scan.missing, scan.is_displaced) = (end, &scan.missing[len..], false);
            scan.rows.push(line);
        } else if self.ignores_empty_line && !is_complete && prompt.is(line) {
            (scan.extent.len, scan.extent.late_reply) = (end, true);
        } else if is_complete && line.is_empty() && self.ends_at_margin(&scan.rows) {
            scan.extent.len = end;
            return LaterLine::LastOfEcho;
        } else {
            let is_text = !(is_blank(line) || prompt.is(line) || prompt.is_above(line));
            if is_complete || (is_text && !scan.is_displaced) {
                return LaterLine::Output;
            }
            scan.has_other_text |= is_text;
        }
        LaterLine::BeforeOutput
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
    fn echo_behind_new_prompt(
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

/// How many of the `missing` letters a wrapped line echoes.
fn continuation(line: &[u8], missing: &[u8]) -> Option<usize> {
    let fits = |piece: &&[u8]| {
        !piece.is_empty()
            && missing.starts_with(piece)
            && (piece.len() == missing.len() || piece.len() >= NARROWEST / 2)
    };
    // Some editors print the character at the margin on both rows.
    [line, without_marks(line), line.get(1..)?].into_iter().find(fits).map(<[u8]>::len)
}
