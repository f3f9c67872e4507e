//! Keeps a checked script as text, and parses its statements as they are needed.

use super::line::{BlockKeyword, CachingParser, ParsedLine, ScriptLine, block_keyword};
use super::text::ScriptText;
use crate::shell::program::{ScriptPosition, StatementList};
use crate::shell::{Action, Program, Statement, WaitArm, WaitStatement};
use std::cell::RefCell;
use std::collections::{BTreeSet, HashMap};
use std::ops::Range;
use std::rc::Rc;

/// The text of a checked script, with all that is needed to parse it again.
pub struct StoredScript {
    pub text: ScriptText,
    /// The environment as it was at the check, so that every line parses as it did then.
    pub variables: HashMap<String, Vec<u8>>,
    pub secrets: BTreeSet<Vec<u8>>,
    pub parser: RefCell<CachingParser>,
}

/// The whole script, or the body of one arm.
struct ScriptSection {
    script: Rc<StoredScript>,
    end: ScriptPosition,
}

impl StoredScript {
    /// The statements in this range of lines.
    pub fn program(self: &Rc<Self>, lines: Range<ScriptPosition>) -> Program {
        let mut probe = lines.start;
        match self.text.next_line(&mut probe) {
            Some((first, _)) if first < lines.end => {
                Program::new(Rc::new(ScriptSection { script: self.clone(), end: lines.end }), first)
            }
            _ => Program::default(),
        }
    }

    fn parse(&self, line: &[u8]) -> Option<ParsedLine> {
        self.parser.borrow_mut().parse(line, &|name| self.variables.get(name).cloned()).ok()?
    }

    /// Reads the arms of the block whose `wait` has just been read, and moves `cursor` past its `end`. Also returns
    /// the secrets in the arms' patterns.
    fn block(self: &Rc<Self>, cursor: &mut ScriptPosition) -> Option<(WaitStatement, Vec<Vec<u8>>)> {
        let (mut arms, mut secrets, mut open, mut depth) = (Vec::new(), Vec::new(), None, 0usize);
        loop {
            let (at, line) = self.text.next_line(cursor)?;
            match (block_keyword(line), depth) {
                (Some(BlockKeyword::Wait), _) => depth += 1,
                (Some(BlockKeyword::End), 1..) => depth -= 1,
                (Some(BlockKeyword::When | BlockKeyword::End), 0) => {
                    arms.extend(
                        open.take().map(|(when, start)| WaitArm { when, body: self.program(start..at) }),
                    );
                    let parsed = self.parse(line)?;
                    let ScriptLine::When(when) = parsed.line else {
                        return Some((WaitStatement { arms }, secrets));
                    };
                    secrets.extend(parsed.secrets);
                    open = Some((when, *cursor));
                }
                _ => {}
            }
        }
    }
}

impl StatementList for ScriptSection {
    fn next(&self, cursor: &mut ScriptPosition) -> Option<Statement> {
        let script = &self.script;
        let (at, line) = script.text.next_line(cursor).filter(|(at, _)| *at < self.end)?;
        let (action, secrets) = match script.parse(line)? {
            ParsedLine { line: ScriptLine::Do(action), secrets, .. } => (action, secrets),
            _ => script.block(cursor).map(|(block, secrets)| (Action::Wait(block.into()), secrets))?,
        };
        // The warnings were reported when the script was checked.
        Some(Statement { action, origin: Some(script.text.origin(at)), secrets, warnings: Vec::new() })
    }

    fn is_over(&self, mut cursor: ScriptPosition) -> bool {
        self.script.text.next_line(&mut cursor).is_none_or(|(at, _)| at >= self.end)
    }

    fn secrets(&self) -> Vec<Vec<u8>> {
        self.script.secrets.iter().cloned().collect()
    }
}
