//! An emulated terminal screen.

pub fn emulator(columns: u16, rows: u16) -> vt100::Parser {
    vt100::Parser::new(rows.try_into().unwrap(), columns.try_into().unwrap(), 0)
}

/// The rows of the screen, down to the last that has text.
pub fn rows(terminal: &vt100::Parser) -> Vec<String> {
    let screen = terminal.screen();
    let mut rows: Vec<String> =
        screen.rows(0, screen.size().1.into()).map(|row| row.trim_end().into()).collect();
    while rows.pop_if(|row| row.is_empty()).is_some() {}
    rows
}
