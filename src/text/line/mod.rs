//! The one model of a line as the screen shows it, for the log, for patterns and for `--exec`.
//!
//! It follows what line editors and progress displays do: moves, erasures, insertion and deletion, tabs, wide and
//! combining characters, and wrapping at the width that we announced. A wrapped line is still one line, bytes that are
//! not UTF-8 are kept, and a line that has ended is never changed again.
//!
//! [`ScreenLine`] is the model of one line. [`LineReader`] drives it from a stream of text and escape sequences.

mod cell;
mod grid;
mod prompt_guard;
mod reader;
mod rows;
mod screen_line;
mod sink;

#[cfg(test)]
mod tests;

pub use cell::{LeadingCharacter, next_tab_stop};
pub use grid::USUAL_WIDTH;
pub use reader::{LineReader, before_control};
pub use screen_line::ScreenLine;
pub use sink::{LineEnding, LineSink};
