//! Reads DER (X.690), the encoding of certificates and keys, one level of nesting at a time.

const BOOLEAN: u8 = 0x01;
pub const INTEGER: u8 = 0x02;
pub const BIT_STRING: u8 = 0x03;
pub const OCTET_STRING: u8 = 0x04;
pub const OID: u8 = 0x06;
pub const UTC_TIME: u8 = 0x17;
pub const BMP_STRING: u8 = 0x1e;
pub const SEQUENCE: u8 = 0x30;
pub const SET: u8 = 0x31;

/// The tag of the constructed field `[number]`.
pub const fn context_tag(number: u8) -> u8 {
    0xa0 | number
}

/// Writes the content of an OID as numbers with dots, such as `2.5.29.19`.
pub fn format_oid(content: &[u8]) -> String {
    const MAX_ARCS: usize = 32;
    // Each number has seven bits in a byte, and the eighth bit says that more follow.
    let numbers = content.split_inclusive(|byte| byte & 0x80 == 0).take(MAX_ARCS);
    let mut numbers =
        numbers.map(|bytes| bytes.iter().fold(0, |sum, byte| sum << 7 | u128::from(byte & 0x7f)));
    // The first number holds two arcs (X.690 8.19.4).
    let first_two = numbers.next().unwrap_or(0);
    let first = (first_two / 40).min(2);
    numbers.fold(format!("{first}.{}", first_two - first * 40), |text, arc| format!("{text}.{arc}"))
}

/// One value in DER.
pub struct DerElement<'a> {
    pub tag: u8,
    pub content: &'a [u8],
    /// The content with its tag and length before it.
    pub encoded: &'a [u8],
}

/// An iterator over the elements in some bytes. It ends early at an element that is malformed.
#[derive(Clone, Copy, Default)]
pub struct DerReader<'a>(pub &'a [u8]);

impl<'a> DerReader<'a> {
    /// Takes the next element if it has this tag, and returns a reader of its content.
    pub fn enter(&mut self, tag: u8) -> Option<Self> {
        (self.0.first() == Some(&tag)).then(|| self.next())?.map(|element| Self(element.content))
    }

    /// Takes a BOOLEAN that is left out when it is false.
    pub fn take_boolean(&mut self) -> bool {
        self.enter(BOOLEAN).is_some_and(|value| matches!(value.0, [1..=0xff]))
    }
}

impl<'a> Iterator for DerReader<'a> {
    type Item = DerElement<'a>;

    fn next(&mut self) -> Option<DerElement<'a>> {
        let (&[tag, first], rest) = self.0.split_first_chunk()?;
        let (length, rest) = match first {
            ..=0x7f => (first.into(), rest),
            0x81..=0x84 => {
                let (digits, rest) = rest.split_at_checked(usize::from(first - 0x80))?;
                (digits.iter().fold(0, |sum, &digit| sum << 8 | usize::from(digit)), rest)
            }
            _ => return None,
        };
        let (content, rest) = rest.split_at_checked(length)?;
        let whole = &self.0[..self.0.len() - rest.len()];
        self.0 = rest;
        Some(DerElement { tag, content, encoded: whole })
    }
}
