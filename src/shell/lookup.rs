//! Finds a name by a unique prefix, and suggests one after a typo.

/// When a name was introduced. Older names are tried first, so a new name never takes over an abbreviation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum NameRank {
    Classic,
    /// In the classic client's second table, which it searched when the first had no match.
    Secondary,
    /// Added by this client's first release.
    Release1,
    Release2,
    /// After each release, new names need a new rank here.
    Release3,
}

/// Why a word names nothing.
#[derive(Debug, PartialEq)]
pub enum NameError {
    Ambiguous,
    /// No name starts with the word. A similar name is given if there is one.
    Unknown(Option<&'static str>),
}

impl NameError {
    /// The line "Did you mean ...?" with a line end before it, or nothing if no name is similar.
    pub fn suggestion(&self) -> String {
        match self {
            Self::Unknown(Some(name)) => format!("\nDid you mean '{}'?", spelling(name)),
            _ => String::new(),
        }
    }
}

/// A name as the user types it: in lower case, with hyphens for spaces.
pub fn spelling(name: &str) -> String {
    name.to_ascii_lowercase().replace(' ', "-")
}

/// The letters by which names are compared: in lower case, and without separators after the first character.
fn normalize(name: &[u8]) -> impl Iterator<Item = u8> {
    let kept = name.iter().enumerate().filter(|&(at, byte)| at == 0 || !matches!(byte, b' ' | b'-' | b'_'));
    kept.map(|(_, byte)| byte.to_ascii_lowercase())
}

/// The item whose name is `word`, or else the only one of the oldest rank whose name starts with it. Several names
/// may stand for the same item.
pub fn find<T: PartialEq>(
    word: &[u8],
    names: impl Iterator<Item = (&'static str, NameRank, T)> + Clone,
) -> Result<T, NameError> {
    let initial = word.first().map(u8::to_ascii_lowercase);
    let alike =
        names.clone().filter(|(name, ..)| name.bytes().next().map(|b| b.to_ascii_lowercase()) == initial);
    // The item is `None` if several items of the best rank match.
    let mut best: Option<(NameRank, Option<T>)> = None;
    for (name, rank, item) in alike {
        let mut letters = normalize(name.as_bytes());
        if !normalize(word).all(|typed| letters.next() == Some(typed)) {
            continue;
        }
        best = match best {
            _ if letters.next().is_none() => return Ok(item),
            Some((known, first)) if known < rank => Some((known, first)),
            Some((known, first)) if known == rank => Some((known, first.filter(|first| *first == item))),
            _ => Some((rank, Some(item))),
        };
    }
    match best {
        Some((_, item)) => item.ok_or(NameError::Ambiguous),
        None => {
            Err(NameError::Unknown(nearest(&Vec::from_iter(normalize(word)), names.map(|other| other.0))))
        }
    }
}

/// The name that `typed` is most likely a misspelling of.
fn nearest(typed: &[u8], names: impl Iterator<Item = &'static str>) -> Option<&'static str> {
    let allowed = match typed.len() {
        3..=5 => 1,
        6..=32 => 2,
        _ => return None,
    };
    let near = names
        .map(|name| (edit_distance(typed, &Vec::from_iter(normalize(name.as_bytes()))), name))
        .filter(|near| near.0 <= allowed);
    near.min_by_key(|near| near.0).map(|near| near.1)
}

/// The number of edits between two words, where swapping neighbours counts as one.
fn edit_distance(a: &[u8], b: &[u8]) -> usize {
    let mut rows = vec![(0..=b.len()).collect::<Vec<_>>()];
    for i in 1..=a.len() {
        let mut row = vec![i];
        for j in 1..=b.len() {
            let replace = rows[i - 1][j - 1] + usize::from(a[i - 1] != b[j - 1]);
            let swapped = i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1];
            let swap = if swapped { rows[i - 2][j - 2] + 1 } else { replace };
            row.push(replace.min(swap).min(rows[i - 1][j] + 1).min(row[j - 1] + 1));
        }
        rows.push(row);
    }
    rows[a.len()][b.len()]
}
