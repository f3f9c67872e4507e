//! The times in a certificate, as seconds since 1970.

use super::der::{self, DerElement};

const DAY: i64 = 24 * 60 * 60;

/// Reads `YYMMDDHHMMSSZ` (UTCTime), or the same with the century (GeneralizedTime).
pub fn parse_time(element: &DerElement) -> Option<i64> {
    let mut pairs = element.content.chunks(2).map(|pair| match *pair {
        [tens @ b'0'..=b'9', ones @ b'0'..=b'9'] => {
            Some(i64::from(tens - b'0') * 10 + i64::from(ones - b'0'))
        }
        _ => None,
    });
    let mut next = || pairs.next().flatten();
    let year = match next()? {
        century if element.tag != der::UTC_TIME => century * 100 + next()?,
        year @ 50.. => 1900 + year,
        year => 2000 + year,
    };
    let month = next().filter(|month| (1..=12).contains(month))?;
    Some((days_before_month(year, month) + next()? - 1) * DAY + next()? * 3600 + next()? * 60 + next()?)
}

/// The number of days from the start of 1970 to the start of a month.
fn days_before_month(year: i64, month: i64) -> i64 {
    // In a year that starts with March, the leap day is the last, and five months have 153 days.
    let (year, month) = if month < 3 { (year - 1, month + 9) } else { (year, month - 3) };
    year * 365 + year / 4 - year / 100 + year / 400 + (month * 153 + 2) / 5 - 719_468
}

/// Writes a time as `2030-01-31 23:59:59 UTC`.
pub fn format_time(time: i64) -> String {
    let (day, second) = (time.div_euclid(DAY), time.rem_euclid(DAY));
    let year = (1..=9999).take_while(|&year| days_before_month(year, 1) <= day).last().unwrap_or(1);
    let month = (1..=12).rfind(|&month| days_before_month(year, month) <= day).unwrap_or(1);
    let (day, hour, minute) = (day - days_before_month(year, month) + 1, second / 3600, second / 60 % 60);
    format!("{year:04}-{month:02}-{day:02} {hour:02}:{minute:02}:{:02} UTC", second % 60)
}
