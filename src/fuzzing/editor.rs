//! The line editor.

use super::steps;
use crate::editor::{Edit, Editor, Ending, Look};

/// Whatever is typed, printed and resized, nothing panics and hidden text is never written.
pub fn editor(input: &[u8]) {
    const HIDDEN: u8 = b'%';
    const EDITS: [Edit; 6] =
        [Edit::Erase, Edit::EraseWord, Edit::KillLine, Edit::KillToStart, Edit::Reprint, Edit::Search];
    let (mut editor, mut out) = (Editor::default(), Vec::new());
    for (kind, bytes) in steps(input) {
        let bytes = bytes.iter().copied().filter(|&byte| byte != HIDDEN);
        let variant = usize::from(kind / 8);
        match kind % 8 {
            0 | 1 => bytes.for_each(|byte| editor.key(byte, &mut out)),
            2 => editor.edit(EDITS[variant % EDITS.len()], &mut out),
            3 => {
                out.extend(bytes);
                editor.printed(&mut out, 0);
            }
            4 => {
                editor.take([Ending::Entered, Ending::Kept, Ending::Erased][variant % 3], &mut out);
                assert!(editor.is_empty());
                editor.new_line(&mut out);
            }
            5 => {
                let [ansi, soft_tabs, literal, reflows] = [1, 2, 4, 8].map(|bit| variant & bit == 0);
                editor.set_look(
                    Look {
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
            _ => editor.notice(b"note\r\n", variant % 2 == 0, &mut out),
        }
        editor.refresh(&mut out);
        assert!(!out.contains(&HIDDEN));
        out.clear();
    }
}
