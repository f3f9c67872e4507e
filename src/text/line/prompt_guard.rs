//! Recognises how zsh and fish keep their prompt from overwriting an unfinished line.
//!
//! Before each prompt they print a mark (`%`, `⏎`) and enough blanks to fill a row. That wraps only if the cursor was
//! not at the margin. Then come CR, blanks over the place where the mark may be, and CR again. The sequence is known by
//! its shape, since a shell behind a console server does not know the width that we announced.

use super::cell::LineCell;

/// Fewer blanks than this do not fill a row of any terminal.
const MIN_BLANKS: usize = 19;
/// The most bytes between the two CRs: fish repeats its mark there, and zsh's mark can be set to a few words.
const MAX_ERASURE: usize = 64;

/// Watches a line that ended in many blanks and a CR, to see whether zsh or fish was marking it as unfinished.
#[derive(Clone)]
pub struct PromptGuard {
    /// The line before the blanks, which the erasure may draw over.
    cells: Vec<LineCell>,
    blanks: usize,
    /// The text since the CR.
    erasure: Vec<u8>,
}

impl PromptGuard {
    /// Starts to watch at a CR, if the `cells` before the cursor end in enough blanks.
    pub fn at_first_return(cells: &[LineCell]) -> Option<Self> {
        let blanks = cells.iter().rev().take_while(|cell| !cell.is_empty() && cell.text() == b" ").count();
        (blanks >= MIN_BLANKS).then(|| Self {
            cells: cells[..cells.len() - blanks].to_vec(),
            blanks,
            erasure: Vec::new(),
        })
    }

    /// Notes text behind the first CR. Returns false if it is too long to be the erasure of a mark.
    pub fn note(&mut self, text: &[u8]) -> bool {
        self.erasure.extend(text.iter().filter(|byte| !byte.is_ascii_control()).take(MAX_ERASURE + 1));
        self.erasure.len() <= MAX_ERASURE
    }

    /// At the second CR: the unfinished line without mark and blanks, if this was the shell's sequence.
    pub fn at_second_return(mut self, width: usize) -> Option<Vec<LineCell>> {
        let repeated_mark = self.erasure.trim_ascii_end();
        let mark_columns = self.erasure.len() - repeated_mark.len();
        let mark = self.cells.split_off(self.cells.len().checked_sub(mark_columns)?);
        let mark: Vec<u8> =
            mark.iter().flat_map(LineCell::text).copied().filter(|byte| !byte.is_ascii_control()).collect();
        let is_usual_mark =
            mark_columns == 1 && mark.first().is_some_and(|byte| !byte.is_ascii_alphanumeric());
        let fills_a_row = mark_columns + self.blanks == width;
        ((is_usual_mark || fills_a_row) && (repeated_mark.is_empty() || repeated_mark == mark))
            .then_some(self.cells)
    }
}
