//! A fuzz target for the line editor.

use super::steps;
use crate::editor::{DrawOptions, EditAction, LineDisposition, LineEditor};
use crate::text::Timestamper;
use std::time::Duration;

/// Whatever is typed, printed and resized, nothing panics and hidden text is never written.
pub fn editor(input: &[u8]) {
    const HIDDEN: u8 = b'%';
    const EDITS: [EditAction; 6] = [
        EditAction::Erase,
        EditAction::EraseWord,
        EditAction::KillLine,
        EditAction::KillToStart,
        EditAction::Reprint,
        EditAction::Search,
    ];
    let (mut editor, mut out) = (LineEditor::default(), Vec::new());
    let mut stamper = Timestamper::new(true);
    for (kind, bytes) in steps(input) {
        let bytes = bytes.iter().copied().filter(|&byte| byte != HIDDEN);
        let variant = usize::from(kind / 8);
        match kind % 8 {
            1 if variant % 4 == 0 => {
                editor.take(LineDisposition::Kept, &mut out);
                bytes.for_each(|byte| editor.echo(byte, &mut out));
            }
            0 | 1 => bytes.for_each(|byte| editor.key(byte, &mut out)),
            2 => editor.edit(EDITS[variant % EDITS.len()], &mut out),
            3 => {
                let (text, now): (Vec<_>, _) = (bytes.collect(), Duration::from_secs(variant as u64));
                match variant % 4 {
                    0 => stamper.feed(&text, now, &mut out),
                    _ => out.extend(text),
                }
                editor.handle_server_text(&mut out, 0);
            }
            4 => {
                editor.take(
                    [LineDisposition::Entered, LineDisposition::Kept, LineDisposition::Erased][variant % 3],
                    &mut out,
                );
                assert!(editor.is_empty());
                editor.new_line(&mut out);
            }
            5 => {
                let [ansi, soft_tabs, literal, reflows] = [1, 2, 4, 8].map(|bit| variant & bit == 0);
                editor.set_draw_options(
                    DrawOptions {
                        size: (bytes.count() as u16, variant as u16 / 4),
                        ansi,
                        reflows,
                        soft_tabs,
                        literal,
                    },
                    &mut out,
                );
            }
            6 => {
                editor.set_echo(false, &mut out);
                std::iter::once(HIDDEN).chain(bytes).for_each(|byte| editor.key(byte, &mut out));
                editor.refresh(&mut out);
                editor.set_echo(true, &mut out);
            }
            _ if variant % 8 == 7 => editor.suspend(&mut out),
            _ if variant % 8 == 6 => _ = editor.erase_for_piped_output(&mut out),
            _ => editor.show_message(b"note\r\n", variant % 2 == 0, &mut out),
        }
        editor.refresh(&mut out);
        assert!(!out.contains(&HIDDEN));
        out.clear();
    }
}
