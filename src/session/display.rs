//! The way in: the server's data is decoded, copied to the taps, and written around the line being typed.

use super::Surroundings;
use super::screen_modes::ScreenModes;
use crate::editor::{Editor, Ending, Line, Look};
use crate::protocol::nvt::{Presentation, Presenter};
use crate::text::codec::{self, Encoding};

/// Bytes for the caller to take away.
#[derive(Default)]
pub struct Output {
    /// For standard output.
    pub screen: Vec<u8>,
    /// For the terminal, when standard output goes elsewhere.
    pub echo: Vec<u8>,
    /// The server's decoded data, for `expect`; collected only while this is `Some`.
    pub heard: Option<Vec<u8>>,
    /// The same with the lines that we echoed, for the log; collected only while this is `Some`.
    pub transcript: Option<Vec<u8>>,
}

#[derive(Default)]
pub struct Display {
    surroundings: Surroundings,
    output: Output,
    /// Where the server's text starts in `output.screen`, if the editor has not seen it yet.
    uncommitted: Option<usize>,
    /// GA or EOR came after the last text. The editor learns of it once per read, however many there are.
    prompt_marked: bool,
    decoder: Option<codec::Decoder>,
    decoded: String,
    presenter: Presenter,
    presentation: Presentation,
    look: Look,
    editor: Editor,
    modes: ScreenModes,
    /// Redirected output does not end in a line end.
    mid_line: bool,
}

impl Display {
    pub fn new(surroundings: Surroundings) -> Self {
        Self { surroundings, ..Self::default() }
    }

    pub fn set_encoding(&mut self, encoding: Option<Encoding>) {
        self.decode(&[], true);
        self.decoder = encoding.map(codec::Decoder::new);
    }

    pub fn configure(&mut self, presentation: Presentation, look: Look) {
        self.presentation = presentation;
        // Only a new size draws anything, so a server that keeps changing the mode cannot cause redraws.
        if std::mem::replace(&mut self.look, look).size == look.size {
            self.editor.set_look(look, &mut Vec::new());
        } else {
            self.edit(|editor, out| editor.set_look(look, out));
        }
    }

    #[inline]
    pub fn data(&mut self, data: &[u8]) {
        if self.decoder.is_some() { self.decode(data, false) } else { self.text(data) }
    }

    fn decode(&mut self, data: &[u8], last: bool) {
        let Some(decoder) = &mut self.decoder else { return };
        let mut text = std::mem::take(&mut self.decoded);
        decoder.decode(data, last, &mut text);
        self.text(text.as_bytes());
        text.clear();
        self.decoded = text;
    }

    #[inline]
    fn text(&mut self, text: &[u8]) {
        let Output { screen, heard, transcript, .. } = &mut self.output;
        for tap in [heard, transcript].into_iter().flatten() {
            tap.extend_from_slice(text);
        }
        self.uncommitted.get_or_insert(screen.len());
        self.prompt_marked = false;
        self.presenter.present(text, self.presentation, screen);
    }

    /// The server's text that has been added to the screen since the editor last looked.
    pub fn uncommitted(&self) -> &[u8] {
        self.uncommitted.map_or(&[], |start| &self.output.screen[start..])
    }

    pub fn mark_prompt(&mut self) {
        self.prompt_marked = true;
    }

    fn commit(&mut self) {
        let screen = &mut self.output.screen;
        match self.uncommitted.take().filter(|&start| start < screen.len()) {
            Some(start) if self.surroundings.screen => {
                self.modes.watch(&screen[start..]);
                self.editor.printed(screen, start);
            }
            Some(_) => self.mid_line = !screen.ends_with(b"\n"),
            None => {}
        }
        if std::mem::take(&mut self.prompt_marked) {
            self.editor.mark_prompt();
        }
    }

    pub fn output(&mut self) -> &mut Output {
        self.commit();
        &mut self.output
    }

    pub fn editor(&self) -> &Editor {
        &self.editor
    }

    /// Lends the editor, with the buffer that reaches the terminal.
    pub fn edit<T>(&mut self, action: impl FnOnce(&mut Editor, &mut Vec<u8>) -> T) -> T {
        self.commit();
        let out = if self.surroundings.screen { &mut self.output.screen } else { &mut self.output.echo };
        action(&mut self.editor, out)
    }

    pub fn take_line(&mut self, ending: Ending) -> Line {
        let line = self.edit(|editor, out| editor.take(ending, out));
        if !line.secret && ending != Ending::Erased {
            self.transcribe(&line.text);
        }
        line
    }

    pub fn echo(&mut self, key: u8) {
        self.edit(|editor, out| editor.echo(key, out));
        self.transcribe(if key == b'\r' { b"\r\n" } else { std::slice::from_ref(&key) });
    }

    pub fn new_line(&mut self) {
        self.edit(|editor, out| editor.new_line(out));
        self.transcribe(b"\r\n");
    }

    fn transcribe(&mut self, text: &[u8]) {
        if let Some(transcript) = &mut self.output.transcript {
            transcript.extend_from_slice(text);
        }
    }

    /// Shows our own lines: on the terminal if there is one, or else on standard output.
    pub fn notice(&mut self, text: &str, editing: bool) {
        let Surroundings { keyboard, screen, .. } = self.surroundings;
        if keyboard || screen {
            let text = text.replace('\n', if keyboard && screen { "\r\n" } else { "\n" });
            self.edit(|editor, out| editor.notice(text.as_bytes(), editing && keyboard, out));
        } else {
            self.commit();
            if std::mem::take(&mut self.mid_line) {
                self.output.screen.push(b'\n');
            }
            self.output.screen.extend_from_slice(text.as_bytes());
        }
    }

    pub fn leave(&mut self) {
        self.edit(|editor, out| editor.suspend(out));
        self.mid_line = false;
    }

    pub fn finish(&mut self) {
        self.set_encoding(None);
        self.text(&[]);
        self.presenter.finish(&mut self.output.screen);
        self.commit();
        std::mem::take(&mut self.modes).undo(&mut self.output.screen);
        self.leave();
    }
}
