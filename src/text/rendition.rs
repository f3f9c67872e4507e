//! The colours and attributes that a server has selected with SGR (`ESC [ ... m`), so that they can be selected again.

use super::ansi::{has_only_numbers, numbers};
use std::io::Write;

/// The SGR codes that set the colours of the text, the background and the underline, each followed by `5;N`
/// or `2;R;G;B`.
const EXTENDED_COLOURS: [u16; 3] = [38, 48, 58];

/// Each code that switches attributes off, with the codes that switch them on.
const ATTRIBUTES: [(u16, &[u16]); 8] = [
    (22, &[1, 2]),
    (23, &[3]),
    (24, &[4, 21]),
    (25, &[5, 6]),
    (27, &[7]),
    (28, &[8]),
    (29, &[9]),
    (55, &[53]),
];

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum SgrColour {
    #[default]
    Default,
    /// One of the sixteen that have a code of their own, by that code.
    Basic(u16),
    Indexed(u16),
    Direct([u16; 3]),
}

/// The effect of all SGR sequences so far. The default is plain text.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Rendition {
    /// Bit N is set if the attribute with code N is on.
    attributes: u64,
    /// In the order of [`EXTENDED_COLOURS`].
    colours: [SgrColour; 3],
}

impl Rendition {
    /// Takes the parameters of one sequence that ends in `m`. A private one, such as `>4;2`, is no SGR and is ignored.
    pub fn apply(&mut self, parameters: &[u8]) {
        if !has_only_numbers(parameters) {
            return;
        }
        let number = |digits| numbers(digits).next().unwrap_or(0);
        let mut fields = parameters.split(|&byte| byte == b';');
        while let Some(field) = fields.next() {
            let parts: Vec<u16> = match field.contains(&b':') {
                true => field.split(|&byte| byte == b':').skip(1).map(number).collect(),
                false => Vec::new(),
            };
            let code = number(field);
            match (EXTENDED_COLOURS.iter().position(|&known| known == code), &parts[..]) {
                (Some(slot), []) => self.set_extended(slot, fields.by_ref().map(number)),
                // The standard's form has the number of a colour space before the three values.
                (Some(slot), &[2, _, red, green, blue, ..]) => {
                    self.colours[slot] = SgrColour::Direct([red, green, blue])
                }
                (Some(slot), _) => self.set_extended(slot, parts.into_iter()),
                (None, [0]) if code == 4 => self.select(24),
                (None, _) => self.select(code),
            }
        }
    }

    fn set_extended(&mut self, slot: usize, mut values: impl Iterator<Item = u16>) {
        self.colours[slot] = match values.next() {
            Some(5) => SgrColour::Indexed(values.next().unwrap_or(0)),
            Some(2) => SgrColour::Direct([(); 3].map(|()| values.next().unwrap_or(0))),
            _ => return,
        };
    }

    fn select(&mut self, code: u16) {
        match code {
            0 => *self = Self::default(),
            30..=37 | 90..=97 => self.colours[0] = SgrColour::Basic(code),
            40..=47 | 100..=107 => self.colours[1] = SgrColour::Basic(code),
            39 | 49 | 59 => self.colours[usize::from(code / 10 - 3)] = SgrColour::Default,
            _ => {
                for (off, on) in ATTRIBUTES {
                    if on.contains(&code) {
                        self.attributes |= 1 << code;
                    } else if code == off {
                        for code in on {
                            self.attributes &= !(1 << code);
                        }
                    }
                }
            }
        }
    }

    /// Appends one SGR sequence that selects this rendition, whatever was in force before.
    pub fn write(&self, out: &mut Vec<u8>) {
        out.extend_from_slice(b"\x1b[0");
        for code in
            (0..u64::BITS - self.attributes.leading_zeros()).filter(|code| self.attributes & (1 << code) != 0)
        {
            _ = write!(out, ";{code}");
        }
        for (colour, code) in self.colours.iter().zip(EXTENDED_COLOURS) {
            _ = match colour {
                SgrColour::Default => continue,
                SgrColour::Basic(basic) => write!(out, ";{basic}"),
                SgrColour::Indexed(index) => write!(out, ";{code};5;{index}"),
                SgrColour::Direct([red, green, blue]) => write!(out, ";{code};2;{red};{green};{blue}"),
            };
        }
        out.push(b'm');
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_series_of_sequences_is_written_as_one() {
        let cases = [
            ("1;31 44 4", "0;1;4;31;44"),
            ("1;2;7;91 22 39", "0;7"),
            ("38;5;1;48;2;4;5;6;9", "0;9;38;5;1;48;2;4;5;6"),
            ("38:2::1:2:3 48:2:4:5:6 58:5:7", "0;38;2;1;2;3;48;2;4;5;6;58;5;7"),
            ("4:3 53 4:0", "0;53"),
            ("1;31 ;32 >4;2 999", "0;32"),
            ("1 ", "0"),
        ];
        for (series, expected) in cases {
            let (mut rendition, mut written) = (Rendition::default(), Vec::new());
            series.split(' ').for_each(|parameters| rendition.apply(parameters.as_bytes()));
            rendition.write(&mut written);
            assert_eq!(written, format!("\x1b[{expected}m").as_bytes(), "{series}");
        }
    }
}
