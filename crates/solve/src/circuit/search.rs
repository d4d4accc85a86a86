//! Looks for a run in which one node holds.
//!
//! A table names its own case, and a threshold takes the extreme of its sum. A conjunction falls into
//! components. In each, the simplest part chooses first and the others make do with what is left.
//! Only if they cannot are the options of a block tried in turn.

use super::sums::Threshold;
use super::{Circuit, Gate, Node, SumId};
use crate::{BlockId, FactId, SolveError};

/// Options of different blocks, which make a node hold whatever the other blocks take.
pub type Run = Vec<FactId>;

/// How deep the search may nest, which bounds the stack.
const DEPTH: usize = 250;

/// Where the search stops: at this many steps of all walks, or this many levels further down.
#[derive(Clone, Copy)]
pub(super) struct Limit {
    steps: u64,
    depth: usize,
}

impl Circuit {
    /// A limit of so many steps from now.
    pub(super) fn limit(&self, steps: u64) -> Limit {
        Limit {
            steps: self.marks.steps + steps,
            depth: DEPTH,
        }
    }

    /// The limit one level down, unless it is reached.
    pub(super) fn descend(&mut self, limit: Limit) -> Result<Limit, SolveError> {
        self.marks.steps += 4;
        self.control.reserve(256)?;
        if limit.depth == 0 || self.marks.steps > limit.steps {
            return Err(SolveError::Budget);
        }
        Ok(Limit {
            depth: limit.depth - 1,
            ..limit
        })
    }

    pub(super) fn search(&mut self, node: Node, limit: Limit) -> Result<Option<Run>, SolveError> {
        if self.known(node) == Some(false) {
            return Ok(None);
        }
        let limit = self.descend(limit)?;
        let run = match &self.gates[node.gate()] {
            Gate::Always => Some(Run::new()),
            Gate::Table(truth) => {
                let case = truth.negated_if(node.is_negated()).bits.trailing_zeros();
                let options = truth.support.options(case as usize);
                Some(
                    options
                        .map(|(block, option)| self.fact(block, option))
                        .collect(),
                )
            }
            Gate::Takes(fact) if node.is_negated() => {
                let (block, option) = self.option(*fact);
                Some(vec![self.fact(block, usize::from(option == 0))])
            }
            Gate::Takes(fact) => Some(vec![*fact]),
            Gate::All(_) if node.is_negated() => {
                let parts = self.by_difficulty(!node).into_iter();
                let mut runs = parts.map(|part| self.search(!part, limit).transpose());
                runs.find_map(|run| run).transpose()?
            }
            Gate::All(_) => self.search_all(node, limit)?,
            Gate::Above(sides) => self.search_slope(node, &sides.clone(), limit)?,
            Gate::AtLeast(threshold) => self.search_extreme(node, &threshold.clone(), limit)?,
        };
        self.known[node.0 as usize] = Some(run.is_some());
        Ok(run)
    }

    fn by_difficulty(&mut self, conjunction: Node) -> Vec<Node> {
        let mut parts = self.conjuncts(conjunction);
        parts.sort_by_key(|part| match self.gates[part.gate()] {
            Gate::AtLeast(_) | Gate::Above(_) => 2,
            Gate::All(_) => 1,
            _ => 0,
        });
        parts
    }

    fn search_all(&mut self, node: Node, limit: Limit) -> Result<Option<Run>, SolveError> {
        let (parts, mut run) = (self.by_difficulty(node), Run::new());
        for members in self.components(&parts) {
            let Some(first) = self.search(parts[members[0] as usize], limit)? else {
                return Ok(None);
            };
            if members.len() == 1 {
                run.extend(first);
                continue;
            }
            let component = self.all(members.iter().map(|&member| parts[member as usize]));
            // A part that holds in every run has chosen nothing.
            let (greedy, block) = match first.first() {
                Some(&fact) => (self.extend(component, &first, limit)?, self.option(fact).0),
                None if component.is_constant() => (self.search(component, limit)?, BlockId(0)),
                None => (None, self.busiest(&[component])),
            };
            match greedy {
                Some(found) => run.extend(found),
                None if component.is_constant() => return Ok(None),
                None => match self.branch(component, block, limit)? {
                    Some(found) => run.extend(found),
                    None => return Ok(None),
                },
            }
        }
        Ok(Some(run))
    }

    fn search_extreme(
        &mut self,
        node: Node,
        threshold: &Threshold,
        limit: Limit,
    ) -> Result<Option<Run>, SolveError> {
        let (sign, bound) = match node.is_negated() {
            true => (-1, 1 - threshold.bound),
            false => (1, threshold.bound),
        };
        let (most, run, exact) = self.extreme(&threshold.parts, sign);
        if most < bound || exact {
            return Ok((most >= bound).then_some(run));
        }
        let run = self.with_best_terms(node, threshold, sign, run, limit)?;
        if !run.is_empty()
            && let Some(run) = self.extend(node, &run, limit)?
        {
            return Ok(Some(run));
        }
        let block = self.busiest(&[node]);
        self.branch(node, block, limit)
    }

    /// The most that some sums times `sign` can be, a run for it, and whether that run reaches it.
    pub(super) fn extreme(&mut self, parts: &[(SumId, i128)], sign: i128) -> (i128, Run, bool) {
        let ((layout, amounts), mut options) = (self.laid_out(parts), Some(Vec::new()));
        let most = layout.most(&amounts, sign, &mut options);
        let mut options = options.unwrap_or_default();
        options.sort_unstable();
        options.dedup_by_key(|(block, _)| *block);
        let run = options
            .iter()
            .map(|&(block, option)| self.fact(block, option));
        (most, run.collect(), layout.is_exact())
    }

    /// Adds to a run what makes the largest terms that are still open count, one after the other. So
    /// "five rows are ahead of this one" sends each of them ahead in turn.
    fn with_best_terms(
        &mut self,
        node: Node,
        threshold: &Threshold,
        sign: i128,
        mut run: Run,
        limit: Limit,
    ) -> Result<Run, SolveError> {
        let mut terms = self.flattened(&threshold.parts);
        terms.sort_by_key(|term| std::cmp::Reverse(term.amount.abs()));
        let wishes = terms
            .iter()
            .map(|term| term.node.negated_if(term.amount * sign < 0));
        let mut open = self.given(&Vec::from_iter([node].into_iter().chain(wishes)), &run);
        for at in 1..open.len() {
            if !open[0].is_constant()
                && !open[at].is_constant()
                && let Some(more) = self.search(open[at], limit)?
            {
                open = self.given(&open, &more);
                run.extend(more);
            }
        }
        Ok(run)
    }

    /// A run that takes these options.
    pub(super) fn extend(
        &mut self,
        node: Node,
        taken: &[FactId],
        limit: Limit,
    ) -> Result<Option<Run>, SolveError> {
        let rest = self.given(&[node], taken)[0];
        Ok(self.search(rest, limit)?.map(|run| [taken, &run].concat()))
    }

    pub(super) fn branch(
        &mut self,
        node: Node,
        block: BlockId,
        limit: Limit,
    ) -> Result<Option<Run>, SolveError> {
        let mut facts = self.blocks.facts(block);
        facts
            .find_map(|fact| self.extend(node, &[fact], limit).transpose())
            .transpose()
    }
}
