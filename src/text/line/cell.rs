//! One column of a line, and how received bytes are divided into characters that fill columns.

use unicode_width::UnicodeWidthChar;

/// Room for a character and a few combining marks. Marks beyond that get a cell of their own, so none is lost.
const GLYPH_BYTES: usize = 14;

/// What stands in a column.
#[derive(Clone, Copy, PartialEq)]
pub enum CellContent {
    /// Nothing was written here, or it was erased. Before later text it reads as a blank.
    Empty,
    /// A character, a tab or a byte that is not UTF-8, followed by any characters that take no room.
    Glyph { bytes: [u8; GLYPH_BYTES], length: u8 },
    /// A further column of the wide character or tab to the left.
    Covered,
}

/// One column of a line.
#[derive(Clone, Copy)]
pub struct LineCell {
    pub content: CellContent,
    /// How many bytes had been received once the content was there.
    pub offset: u64,
}

impl CellContent {
    /// `character` is at most four bytes long.
    #[inline]
    pub fn glyph(character: &[u8]) -> Self {
        let mut bytes = [0; GLYPH_BYTES];
        bytes[..character.len()].copy_from_slice(character);
        Self::Glyph { bytes, length: character.len() as u8 }
    }
}

impl LineCell {
    /// What the cell adds to the text of its line.
    #[inline]
    pub fn text(&self) -> &[u8] {
        match &self.content {
            CellContent::Empty => b" ",
            CellContent::Glyph { bytes, length } => &bytes[..usize::from(*length)],
            CellContent::Covered => b"",
        }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        matches!(self.content, CellContent::Empty)
    }

    /// Whether the cell shows nothing of its own.
    pub fn is_blank(&self) -> bool {
        matches!(self.text(), b"" | b" " | b"\t")
    }

    /// Adds a character that takes no room, such as a combining mark. Returns false if it does not fit.
    pub fn attach(&mut self, mark: &[u8]) -> bool {
        if self.is_empty() {
            self.content = CellContent::glyph(b" ");
        }
        let CellContent::Glyph { bytes, length } = &mut self.content else { return false };
        let Some(room) = bytes[usize::from(*length)..].get_mut(..mark.len()) else { return false };
        room.copy_from_slice(mark);
        *length += mark.len() as u8;
        true
    }
}

/// A character at the start of some text.
pub struct LeadingCharacter {
    /// In bytes.
    pub length: usize,
    /// 0 for combining marks and controls, 2 for wide characters.
    pub columns: usize,
}

impl LeadingCharacter {
    /// `None` if `text` is empty or ends inside its first character. A byte that is not UTF-8 counts as a character of
    /// one column, which also gives the right widths for Latin-1 and for double-byte encodings.
    #[inline]
    pub fn of(text: &[u8]) -> Option<Self> {
        let &first = text.first()?;
        if first.is_ascii() {
            return Some(Self { length: 1, columns: usize::from(!first.is_ascii_control()) });
        }
        let length = (first.leading_ones() as usize).min(text.len());
        match str::from_utf8(&text[..length]) {
            Ok(character) => {
                Some(Self { length, columns: character.chars().next()?.width().unwrap_or(0).min(2) })
            }
            Err(error) => error.error_len().map(|_| Self { length: 1, columns: 1 }),
        }
    }
}

/// The column to which a tab moves. Stops are eight columns apart, and a tab never wraps.
pub fn next_tab_stop(column: usize, width: usize) -> usize {
    (column + 1).next_multiple_of(8).min(width - 1)
}
