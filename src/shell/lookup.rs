//! Finds a name by a unique prefix, and suggests one after a typo.

/// Names of an earlier rank are tried first, so that a new name never takes over a classic abbreviation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rank {
    Classic,
    /// In the classic client's second table, which it searched when the first had no match.
    Secondary,
    /// In our first release.
    Added,
    /// Since that release. After the next one, new names need a rank behind this.
    Later,
}

#[derive(Debug, PartialEq)]
pub enum Miss {
    Ambiguous,
    /// With the nearest name, if one is near.
    Unknown(Option<&'static str>),
}

impl Miss {
    /// A line to append to the message.
    pub fn suggestion(&self) -> String {
        match self {
            Self::Unknown(Some(name)) => format!("\nDid you mean '{}'?", spelling(name)),
            _ => String::new(),
        }
    }
}

/// How a name is typed.
pub fn spelling(name: &str) -> String {
    name.to_ascii_lowercase().replace(' ', "-")
}

/// Letter case is ignored, and so are separators after the first character.
fn fold(name: &[u8]) -> Vec<u8> {
    let kept = name.iter().enumerate().filter(|&(at, byte)| at == 0 || !b" -_".contains(byte));
    kept.map(|(_, byte)| byte.to_ascii_lowercase()).collect()
}

/// Several names may stand for the same item.
pub fn find<T: PartialEq>(
    word: &[u8],
    names: impl IntoIterator<Item = (&'static str, Rank, T)>,
) -> Result<T, Miss> {
    let typed = fold(word);
    let (mut matches, others): (Vec<_>, Vec<_>) = names
        .into_iter()
        .partition(|(name, ..)| !typed.is_empty() && fold(name.as_bytes()).starts_with(&typed));
    if let Some(exact) = matches.iter().position(|(name, ..)| fold(name.as_bytes()) == typed) {
        return Ok(matches.swap_remove(exact).2);
    }
    let best = matches.iter().map(|found| found.1).min();
    let mut items = matches.into_iter().filter(|found| Some(found.1) == best).map(|found| found.2);
    match items.next() {
        Some(first) if items.all(|item| item == first) => Ok(first),
        Some(_) => Err(Miss::Ambiguous),
        None => Err(Miss::Unknown(nearest(&typed, others.iter().map(|other| other.0)))),
    }
}

fn nearest(typed: &[u8], names: impl Iterator<Item = &'static str>) -> Option<&'static str> {
    let allowed = match typed.len() {
        3..=5 => 1,
        6..=32 => 2,
        _ => return None,
    };
    let near =
        names.map(|name| (distance(typed, &fold(name.as_bytes())), name)).filter(|near| near.0 <= allowed);
    near.min_by_key(|near| near.0).map(|near| near.1)
}

/// Edits between two words, where swapping neighbours is one edit.
fn distance(a: &[u8], b: &[u8]) -> usize {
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
