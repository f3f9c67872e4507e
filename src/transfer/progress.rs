//! Lays out the progress bar, and decides when it is drawn again.

use super::files::{FileProgress, format_size};
use std::collections::VecDeque;
use std::time::{Duration, Instant};
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

/// Often enough to look alive, and slowly enough for the figures to be read.
const REDRAW_INTERVAL: Duration = Duration::from_millis(200);
/// One sample is taken for each drawing, so the rate shown is that of about the last five seconds.
const RATE_SAMPLES: usize = 25;
const MIN_BAR_WIDTH: usize = 8;
const MAX_BAR_WIDTH: usize = 40;
const MIN_NAME_WIDTH: usize = 12;

/// The line that shows how far a transfer has come.
#[derive(Default)]
pub struct ProgressBar {
    samples: VecDeque<(Instant, u64)>,
    /// When the line was last laid out, and its text.
    drawn: Option<(Instant, String)>,
    /// When to draw an update that came too soon after the last one.
    pub due: Option<Instant>,
}

/// What the progress bar's line shows.
pub enum ProgressContent<'a> {
    File(FileProgress<'a>),
    Message(String),
}

impl ProgressBar {
    /// Returns the line to show, if it has changed and `REDRAW_INTERVAL` has passed.
    pub fn draw(&mut self, content: ProgressContent, columns: usize, now: Instant) -> Option<String> {
        self.due = self.drawn.as_ref().map(|(at, _)| *at + REDRAW_INTERVAL).filter(|&due| due > now);
        if self.due.is_some() {
            return None;
        }
        // The last column stays empty, since terminals differ in whether writing to it wraps.
        let width = columns.saturating_sub(1);
        let text = match content {
            ProgressContent::File(progress) => lay_out(&progress, self.rate(progress.total_done, now), width),
            ProgressContent::Message(words) => words,
        };
        let line = truncate_to_width(&text, width).to_string();
        let before = self.drawn.replace((now, line.clone()));
        before.is_none_or(|(_, before)| before != line).then_some(line)
    }

    /// Takes a sample, and returns the recent rate in bytes a second.
    fn rate(&mut self, total_done: u64, now: Instant) -> Option<u64> {
        if self.samples.len() == RATE_SAMPLES {
            self.samples.pop_front();
        }
        self.samples.push_back((now, total_done));
        let (then, before) = self.samples[0];
        (now > then).then(|| (total_done.saturating_sub(before) as f64 / (now - then).as_secs_f64()) as u64)
    }
}

/// A narrow terminal loses the bar first, then the end of the name.
fn lay_out(progress: &FileProgress, rate: Option<u64>, width: usize) -> String {
    let FileProgress { name, done, size, .. } = *progress;
    let size = size.filter(|&size| size >= done.max(1));
    let share =
        |whole: usize| size.map(|size| (u128::from(done) * whole as u128 / u128::from(size)) as usize);
    let left = size.zip(rate).and_then(|(size, rate)| (size - done).checked_div(rate));
    let figures = format!(
        "{} {:>9} {:>9}/s{}",
        share(100).map_or(String::new(), |percent| format!(" {percent:3}%")),
        format_size(done),
        rate.map_or("--".into(), format_size),
        size.map_or(String::new(), |_| format!(" {:>7} left", left.map_or("-:--".into(), format_duration))),
    );
    let room = width.saturating_sub(figures.len());
    let name = truncate_to_width(name, room.saturating_sub(MIN_BAR_WIDTH + 3).max(MIN_NAME_WIDTH).min(room));
    let cells = room.saturating_sub(name.width() + 3).min(MAX_BAR_WIDTH);
    match share(cells) {
        Some(full) if cells >= MIN_BAR_WIDTH => format!("{name} [{:-<cells$}]{figures}", "#".repeat(full)),
        _ => format!("{name}{figures}"),
    }
}

fn format_duration(seconds: u64) -> String {
    match (seconds / 3600, seconds / 60 % 60, seconds % 60) {
        (0, minutes, seconds) => format!("{minutes}:{seconds:02}"),
        (hours, minutes, seconds) => format!("{hours}:{minutes:02}:{seconds:02}"),
    }
}

fn truncate_to_width(text: &str, width: usize) -> &str {
    let mut used = 0;
    let is_beyond = |c: char| {
        used += c.width().unwrap_or(0);
        used > width
    };
    &text[..text.find(is_beyond).unwrap_or(text.len())]
}

#[cfg(test)]
mod tests {
    use super::*;

    fn file(name: &str, done: u64, size: Option<u64>) -> ProgressContent<'_> {
        ProgressContent::File(FileProgress { name, done, size, total_done: done })
    }

    #[test]
    fn the_bar_has_the_rate_and_the_time_left() {
        let (mut bar, start) = (ProgressBar::default(), Instant::now());
        let mut at = |millis, done: u64| {
            bar.draw(file("image.bin", done << 10, Some(1 << 20)), 72, start + Duration::from_millis(millis))
        };
        assert_eq!(
            at(0, 0).unwrap(),
            "image.bin [-------------------]   0%       0 B        --/s    -:-- left"
        );
        assert_eq!(at(100, 1), None);
        assert_eq!(
            at(32_000, 256).unwrap(),
            "image.bin [####---------------]  25% 256.0 KiB   8.0 KiB/s    1:36 left"
        );
    }

    #[test]
    fn the_line_never_reaches_the_last_column() {
        let name = "日本語".repeat(30);
        for (columns, size) in
            (0..200).flat_map(|columns| [None, Some(0), Some(u64::MAX)].map(|size| (columns, size)))
        {
            let line = ProgressBar::default().draw(file(&name, 5, size), columns, Instant::now()).unwrap();
            assert!(line.width() < columns.max(1), "{columns}: {line}");
        }
    }
}
