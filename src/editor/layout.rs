//! Turns text into what is written to the terminal, and works out where each grapheme lands.

use super::buffer::graphemes;
use unicode_width::UnicodeWidthStr;

const TAB_STOP: usize = 8;
/// The most text that is laid out on either side of the cursor, in bytes.
pub const LAYOUT_LIMIT: usize = 32 * 1024;

/// The terminal's size and abilities, and LINEMODE's rules for echo.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct DrawOptions {
    /// Columns and rows; zero if unknown.
    pub size: (u16, u16),
    /// The terminal takes escape sequences.
    pub ansi: bool,
    /// The terminal is known to wrap its rows anew when its width changes.
    pub reflows: bool,
    /// Tabs are drawn as spaces.
    pub soft_tabs: bool,
    /// Control characters are written as they are, not as `^X`.
    pub literal: bool,
}

impl DrawOptions {
    /// The width to wrap at. Without cursor movement, the line is treated as one endless row.
    pub fn columns(self) -> usize {
        match self.size.0 {
            _ if !self.ansi => usize::MAX / 2,
            0 => 80,
            columns => usize::from(columns).max(2),
        }
    }

    pub fn rows(self) -> usize {
        if self.size.1 == 0 { 24 } else { self.size.1.into() }
    }
}

/// A cell of the screen. Row 0 is the row on which the server's last line began.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub struct ScreenPosition {
    pub row: usize,
    pub column: usize,
}

impl ScreenPosition {
    /// Moves past `width` cells, to the next row once this one is full.
    pub fn advance(&mut self, width: usize, columns: usize) {
        let column = self.column + width;
        *self = Self { row: self.row + column / columns, column: column % columns };
    }

    /// The cells left empty because a character of this width does not fit on the row.
    pub fn padding(self, width: usize, columns: usize) -> usize {
        if self.column + width > columns { columns - self.column } else { 0 }
    }

    pub fn cells_to_tab_stop(self, columns: usize) -> usize {
        (TAB_STOP - self.column % TAB_STOP).min(columns - self.column)
    }
}

/// The cells that a printable grapheme fills.
pub fn width(grapheme: &[u8]) -> usize {
    str::from_utf8(grapheme).map_or(1, UnicodeWidthStr::width)
}

/// The bytes that draw some text from a given position, and where each grapheme lands.
pub struct TextLayout {
    bytes: Vec<u8>,
    /// Where each grapheme starts, in `bytes` and on the screen. Only graphemes that the cursor could reach
    /// are listed.
    starts: Vec<(usize, ScreenPosition)>,
    pub end: ScreenPosition,
}

impl TextLayout {
    pub fn new(origin: ScreenPosition) -> Self {
        Self { bytes: Vec::new(), starts: Vec::new(), end: origin }
    }

    pub fn len(&self) -> usize {
        self.starts.len()
    }

    /// What to write from the grapheme at `index` on, and where.
    pub fn suffix(&self, index: usize) -> (&[u8], ScreenPosition) {
        self.starts.get(index).map_or((&[], self.end), |&(offset, place)| (&self.bytes[offset..], place))
    }

    fn glyph(&self, index: usize) -> &[u8] {
        let end = self.starts.get(index + 1).map_or(self.bytes.len(), |start| start.0);
        &self.bytes[self.starts[index].0..end]
    }

    /// How many graphemes at the start are drawn alike in both layouts.
    pub fn common_prefix_len(&self, other: &Self) -> usize {
        (0..self.len().min(other.len())).take_while(|&index| self.glyph(index) == other.glyph(index)).count()
    }

    /// Adds `text` as far as it starts above `row_limit`; returns whether all of it did.
    pub fn extend(&mut self, text: &[u8], options: DrawOptions, row_limit: usize) -> bool {
        graphemes(text).all(|grapheme| {
            let fits = self.end.row < row_limit;
            if fits {
                self.starts.extend((self.len() <= 2 * LAYOUT_LIMIT).then_some((self.bytes.len(), self.end)));
                self.put(grapheme, options);
            }
            fits
        })
    }

    fn put(&mut self, grapheme: &[u8], options: DrawOptions) {
        let columns = options.columns();
        match grapheme {
            b"\t" => {
                let cells = self.end.cells_to_tab_stop(columns);
                // A real tab neither wraps nor completes a pending wrap.
                let at_margin =
                    self.end.column + cells == columns || (self.end.column == 0 && self.end.row > 0);
                if options.soft_tabs || at_margin {
                    self.spaces(cells, columns)
                } else {
                    self.cells(b"\t", cells, columns)
                }
            }
            [first, ..] if first.is_ascii_control() && options.literal => self.bytes.extend(grapheme),
            [first, ..] if first.is_ascii_control() => {
                for byte in grapheme {
                    self.cells(&[b'^', byte ^ 0x40], 2, columns);
                }
            }
            // The C1 controls, alone or in UTF-8.
            [0x80..0xa0] | [0xc2, 0x80..0xa0] => self.cells(b"?", 1, columns),
            _ => {
                let width = width(grapheme);
                self.spaces(self.end.padding(width, columns), columns);
                self.cells(grapheme, width, columns);
            }
        }
    }

    fn spaces(&mut self, count: usize, columns: usize) {
        self.bytes.extend(std::iter::repeat_n(b' ', count));
        self.end.advance(count, columns);
    }

    fn cells(&mut self, bytes: &[u8], width: usize, columns: usize) {
        self.bytes.extend_from_slice(bytes);
        self.end.advance(width, columns);
    }
}
