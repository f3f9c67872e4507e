//! Checks the structure of `wait` blocks, and limits the patterns that are in use at the same time.

use super::line::{BlockKeyword, ScriptLine};
use crate::shell::program::ScriptPosition;
use crate::shell::{Action, Pattern, WaitCondition};
use std::collections::HashMap;

const MAX_DEPTH: usize = 16;
/// This limit and the next apply to the arms of all open blocks, and separately to the `reply` and `fail` rules.
const MAX_PATTERNS: usize = 10_000;
const MAX_PATTERN_MEMORY: usize = 32 << 20;

/// Follows a script line by line, and refuses each line that is out of place or exceeds a limit.
#[derive(Default)]
pub struct BlockChecker {
    open: Vec<OpenBlock>,
    /// How many open blocks are nested deeper than the limit. Their lines are not checked.
    too_deep: usize,
    /// The memory that each `reply` and `fail` rule takes.
    rules: HashMap<(Pattern, RuleKind), usize>,
    rules_memory_size: usize,
}

#[derive(PartialEq, Eq, Hash)]
enum RuleKind {
    Reply,
    Fail,
}

/// A `wait` whose `end` has not been read yet.
#[derive(Default)]
struct OpenBlock {
    at: ScriptPosition,
    /// The number and memory of the patterns in this block and in the blocks around it.
    patterns: usize,
    memory_size: usize,
    has_timeout: bool,
    has_closed: bool,
    arm: Option<OpenArm>,
}

#[derive(Default)]
struct OpenArm {
    is_closed: bool,
    has_again: bool,
}

impl BlockChecker {
    /// Checks the next line. Its parsed form is `None` if it could not be parsed.
    pub fn add(
        &mut self,
        at: ScriptPosition,
        keyword: Option<BlockKeyword>,
        line: Option<&ScriptLine>,
    ) -> Result<(), String> {
        match keyword {
            Some(BlockKeyword::Wait) if self.open.len() == MAX_DEPTH => {
                self.too_deep += 1;
                refuse_if(self.too_deep == 1, &format!("Blocks nest at most {MAX_DEPTH} deep"))
            }
            _ if self.too_deep > 0 => {
                self.too_deep -= usize::from(keyword == Some(BlockKeyword::End));
                Ok(())
            }
            Some(BlockKeyword::Wait) => {
                let outer = self.open.last_mut();
                let (patterns, memory_size) =
                    outer.as_ref().map_or((0, 0), |outer| (outer.patterns, outer.memory_size));
                let placed = outer.map_or(Ok(()), |outer| outer.add_command(false));
                self.open.push(OpenBlock { at, patterns, memory_size, ..OpenBlock::default() });
                placed
            }
            Some(BlockKeyword::When) => {
                self.open.last_mut().ok_or("?A 'when' needs a 'wait' above it")?.add_arm(line)
            }
            Some(BlockKeyword::Again) => {
                self.open.last_mut().ok_or("?'again' belongs in a wait block")?.add_command(true)
            }
            Some(BlockKeyword::End) => {
                let block =
                    self.open.pop().ok_or("?No wait is open; to send the word, write 'sendline end'")?;
                refuse_if(block.arm.is_none(), "A wait needs at least one 'when'")
            }
            None => {
                self.open.last_mut().map_or(Ok(()), |block| block.add_command(false))?;
                line.map_or(Ok(()), |line| self.count_rule(line))
            }
        }
    }

    /// The innermost `wait` that has no `end` yet.
    pub fn unfinished(&self) -> Option<ScriptPosition> {
        self.open.last().map(|block| block.at)
    }

    /// Keeps count of the `reply` and `fail` rules that would be in force after this line.
    fn count_rule(&mut self, line: &ScriptLine) -> Result<(), String> {
        let key = match line {
            ScriptLine::Do(Action::Reply(pattern, _)) => (pattern.clone(), RuleKind::Reply),
            ScriptLine::Do(Action::Fail(pattern)) => (pattern.clone(), RuleKind::Fail),
            ScriptLine::Do(Action::Forget | Action::Open(_)) => {
                (self.rules, self.rules_memory_size) = Default::default();
                return Ok(());
            }
            _ => return Ok(()),
        };
        self.rules_memory_size += line.memory_size();
        self.rules_memory_size -= self.rules.insert(key, line.memory_size()).unwrap_or(0);
        within_limits(self.rules.len(), self.rules_memory_size, "'forget' drops the earlier ones")
    }
}

impl OpenBlock {
    fn add_arm(&mut self, line: Option<&ScriptLine>) -> Result<(), String> {
        let is_closed = matches!(line, Some(ScriptLine::When(WaitCondition::Closed)));
        let is_timeout = matches!(line, Some(ScriptLine::When(WaitCondition::Timeout(_))));
        self.arm = Some(OpenArm { is_closed, has_again: false });
        refuse_if(
            is_closed && std::mem::replace(&mut self.has_closed, true),
            "This wait has a when-closed already",
        )?;
        refuse_if(
            is_timeout && std::mem::replace(&mut self.has_timeout, true),
            "This wait has a when-timeout already",
        )?;
        self.patterns += 1;
        self.memory_size += line.map_or(0, ScriptLine::memory_size);
        within_limits(self.patterns, self.memory_size, "join some into one regular expression")
    }

    fn add_command(&mut self, is_again: bool) -> Result<(), String> {
        let arm = self.arm.as_mut().ok_or("?A command in a wait block needs a 'when' above it")?;
        refuse_if(std::mem::replace(&mut arm.has_again, is_again), "Nothing after 'again' would run")?;
        refuse_if(is_again && arm.is_closed, "A closed connection cannot be waited for again; see --rerun")
    }
}

fn refuse_if(wrong: bool, why: &str) -> Result<(), String> {
    if wrong { Err(format!("?{why}")) } else { Ok(()) }
}

fn within_limits(count: usize, memory_size: usize, remedy: &str) -> Result<(), String> {
    if count <= MAX_PATTERNS && memory_size <= MAX_PATTERN_MEMORY {
        return Ok(());
    }
    let memory = MAX_PATTERN_MEMORY >> 20;
    Err(format!(
        "?Too many patterns at once (the limits are {MAX_PATTERNS}, and {memory} MiB compiled); {remedy}"
    ))
}
