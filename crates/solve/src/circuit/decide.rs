//! Which nodes hold in some run. A node holds in every run if its negation holds in none.

use super::runs::Runs;
use super::{Circuit, Node, Run};
use crate::{SolveError, Stopped};

/// CaDiCaL's conflicts where an answer is welcome but not needed, or after one has been given up.
const FEW_CONFLICTS: u64 = 2000;

/// The most bits of amounts that are worth adding up in a SAT problem.
const MOST_BITS: usize = 1 << 18;

/// Where it gets few conflicts, it also gets only this many inputs and bits.
const FEW_GATES: u64 = 2000;

impl Circuit {
    /// A run in which the node holds, if there is any.
    pub fn find(&mut self, node: Node) -> Result<Option<Run>, SolveError> {
        self.find_within(node, self.effort.conflicts)
    }

    /// As [`Self::find`], but gives up early.
    pub fn try_to_find(&mut self, node: Node) -> Result<Option<Run>, SolveError> {
        self.find_within(node, self.effort.conflicts.min(FEW_CONFLICTS))
    }

    /// A measure of all the work so far, which does not depend on the machine.
    pub fn steps(&self) -> u64 {
        self.marks.steps
    }

    /// The number of blocks, ties included, by which budgets grow.
    pub fn block_count(&self) -> usize {
        self.blocks.len()
    }

    fn find_within(&mut self, node: Node, conflicts: u64) -> Result<Option<Run>, SolveError> {
        let before = self.steps();
        self.cone(&[node]);
        let size = self.steps() - before;
        let (in_passing, search) = (conflicts < self.effort.conflicts, self.effort.search);
        let limit = self.limit((search.min(8) * size + search) * if in_passing { 1 } else { 8 });
        let run = match self.search(node, limit) {
            Err(SolveError::Budget) if !in_passing => self.by_sat(node, conflicts, MOST_BITS)?,
            Err(SolveError::Budget) if size <= FEW_GATES => {
                self.by_sat(node, conflicts, FEW_GATES as usize)?
            }
            outcome => outcome?,
        };
        self.known[node.0 as usize] = Some(run.is_some());
        Ok(run)
    }

    /// Whether some run makes the node hold.
    pub fn is_possible(&mut self, node: Node) -> Result<bool, SolveError> {
        self.known(node)
            .map_or_else(|| Ok(self.find(node)?.is_some()), Ok)
    }

    /// As [`Self::is_possible`], but gives up early, with `None`.
    pub fn may_hold(&mut self, node: Node) -> Result<Option<bool>, SolveError> {
        match self
            .known(node)
            .map_or_else(|| self.try_to_find(node).map(|run| run.is_some()), Ok)
        {
            Err(SolveError::Budget) => Ok(None),
            known => known.map(Some),
        }
    }

    /// For each node, whether some run makes it hold. `None` where the budget or the time ran out.
    pub fn possible(&mut self, nodes: &[Node]) -> Vec<Option<bool>> {
        let mut open = nodes.to_vec();
        open.retain(|&node| self.known(node).is_none());
        open.sort_unstable();
        open.dedup();
        // What was found before a stop is still known.
        let _ = self.settle(open);
        nodes.iter().map(|&node| self.known(node)).collect()
    }

    fn settle(&mut self, mut open: Vec<Node>) -> Result<(), Stopped> {
        if open.is_empty() {
            return Ok(());
        }
        let before = self.steps();
        let mut runs = Runs::new(self, &open, 0);
        let mut sweep = self.steps() - before;
        for _ in 0..self.effort.rounds {
            self.control.check()?;
            runs.draw(self);
            let hits: Vec<Node> = open.extract_if(.., |node| runs.of(*node) != 0).collect();
            hits.iter().for_each(|&node| self.note_possible(node));
            if hits.is_empty() || open.is_empty() {
                break;
            }
        }
        let (mut conflicts, mut swept) = (self.effort.conflicts, self.steps());
        while let Some(node) = open.pop() {
            if self.known(node).is_some() {
                continue;
            }
            match self.find_within(node, conflicts) {
                // The run that takes a sum to its extreme passes all the thresholds on it. Trying
                // it on the other nodes now and then at most doubles the work.
                Ok(Some(run)) if self.steps() - swept > sweep => {
                    let before = self.steps();
                    let holding = open.iter().zip(self.hold_in(&open, &run));
                    holding
                        .filter(|(_, holds)| *holds)
                        .for_each(|(&n, _)| self.note_possible(n));
                    open.retain(|&node| self.known(node).is_none());
                    (sweep, swept) = (self.steps() - before, self.steps());
                }
                Ok(_) => {}
                Err(SolveError::Stopped(stopped)) => return Err(stopped),
                Err(_) => conflicts = conflicts.min(FEW_CONFLICTS),
            }
        }
        Ok(())
    }

    /// The options of a run that are needed to make the node hold. Each is tried in turn, while
    /// that stays cheap.
    pub fn needed(&mut self, node: Node, mut run: Run) -> Run {
        let end = self.steps() + 256 * self.effort.search;
        for at in (0..run.len()).rev() {
            if self.steps() > end {
                break;
            }
            let fact = run.remove(at);
            let rest = self.given(&[node], &run)[0];
            if self.try_to_find(!rest) != Ok(None) {
                run.insert(at, fact);
            }
        }
        run
    }
}
