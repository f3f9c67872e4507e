//! A sequence of statements, which is either a plain list or a part of a script that is parsed as it runs.

use super::Statement;
use std::rc::Rc;

/// The statements that have not run yet. A clone is cheap, and continues from the same position.
#[derive(Clone, Default)]
pub struct Program {
    statements: Option<Rc<dyn StatementList>>,
    cursor: ScriptPosition,
}

/// The start of a line in a script. In a plain list of statements, `offset` is the index.
#[derive(Clone, Copy, Default, PartialEq, PartialOrd)]
pub(super) struct ScriptPosition {
    pub offset: usize,
    pub line: usize,
}

/// Where a [`Program`] gets its statements from.
pub(super) trait StatementList {
    /// The statement at `cursor`, which moves on to the next one.
    fn next(&self, cursor: &mut ScriptPosition) -> Option<Statement>;
    fn is_over(&self, cursor: ScriptPosition) -> bool;
    fn secrets(&self) -> Vec<Vec<u8>>;
}

impl Program {
    pub(super) fn new(statements: Rc<dyn StatementList>, cursor: ScriptPosition) -> Self {
        Self { statements: Some(statements), cursor }
    }

    pub fn is_empty(&self) -> bool {
        self.statements.as_ref().is_none_or(|statements| statements.is_over(self.cursor))
    }

    /// The values of every `${NAME}` in the whole script that this program belongs to.
    pub fn secrets(&self) -> Vec<Vec<u8>> {
        self.statements.as_ref().map(|statements| statements.secrets()).unwrap_or_default()
    }
}

impl Iterator for Program {
    type Item = Statement;

    fn next(&mut self) -> Option<Statement> {
        self.statements.as_ref()?.next(&mut self.cursor)
    }
}

impl FromIterator<Statement> for Program {
    fn from_iter<I: IntoIterator<Item = Statement>>(statements: I) -> Self {
        Self::new(Rc::new(Vec::from_iter(statements)), ScriptPosition::default())
    }
}

impl StatementList for Vec<Statement> {
    fn next(&self, cursor: &mut ScriptPosition) -> Option<Statement> {
        self.get(cursor.offset).inspect(|_| cursor.offset += 1).cloned()
    }

    fn is_over(&self, cursor: ScriptPosition) -> bool {
        cursor.offset >= self.len()
    }

    fn secrets(&self) -> Vec<Vec<u8>> {
        self.iter().flat_map(|statement| statement.secrets.clone()).collect()
    }
}
