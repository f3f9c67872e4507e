//! Reads statements out of a script that has been checked.

use super::line::{BlockKeyword, CachingParser, ParsedLine, ScriptLine, block_keyword};
use super::text::ScriptText;
use crate::shell::action::{ScriptPosition, StatementList};
use crate::shell::{Action, Program, Statement, WaitArm, WaitStatement};
use std::cell::RefCell;
use std::collections::{BTreeSet, HashMap};
use std::ops::Range;
use std::rc::Rc;

pub struct StoredScript {
    pub listing: ScriptText,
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
    pub fn program(self: &Rc<Self>, lines: Range<ScriptPosition>) -> Program {
        let mut probe = lines.start;
        match self.listing.next_line(&mut probe) {
            Some((first, _)) if first < lines.end => {
                Program::new(Rc::new(ScriptSection { script: self.clone(), end: lines.end }), first)
            }
            _ => Program::default(),
        }
    }

    fn parse(&self, line: &[u8]) -> Option<ParsedLine> {
        self.parser.borrow_mut().parse(line, &|name| self.variables.get(name).cloned()).ok()?
    }

    /// The block whose `wait` has been read, with the secrets in its patterns. `cursor` moves past its `end`.
    fn block(self: &Rc<Self>, cursor: &mut ScriptPosition) -> Option<(WaitStatement, Vec<Vec<u8>>)> {
        let (mut arms, mut secrets, mut open, mut depth) = (Vec::new(), Vec::new(), None, 0usize);
        loop {
            let (at, line) = self.listing.next_line(cursor)?;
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
        let (at, line) = script.listing.next_line(cursor).filter(|(at, _)| *at < self.end)?;
        let (action, secrets) = match script.parse(line)? {
            ParsedLine { line: ScriptLine::Do(action), secrets, .. } => (action, secrets),
            _ => script.block(cursor).map(|(block, secrets)| (Action::Wait(block.into()), secrets))?,
        };
        // The check has given the warnings.
        Some(Statement { action, origin: Some(script.listing.origin(at)), secrets, warnings: Vec::new() })
    }

    fn is_over(&self, mut cursor: ScriptPosition) -> bool {
        self.script.listing.next_line(&mut cursor).is_none_or(|(at, _)| at >= self.end)
    }

    fn secrets(&self) -> Vec<Vec<u8>> {
        self.script.secrets.iter().cloned().collect()
    }
}
