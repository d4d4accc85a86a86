//! Tiny components, where listing every repair is quicker than making tables.

use super::Algebra;
use crate::SolveError;
use crate::formula::{Block, Choice, Formula, Witness};

/// The most blocks that are enumerated, which bounds the recursion.
const BLOCKS: usize = 5;
/// The most repairs times terms that are enumerated.
const STEPS: u64 = 128;

/// The steps that enumerating a component takes, if it is small enough.
pub(super) fn price(formula: &Formula, blocks: &[Block], witnesses: usize) -> Option<u64> {
    if blocks.len() > BLOCKS {
        return None;
    }
    let sizes = blocks
        .iter()
        .map(|&block| formula.outcome_count(block) as u64);
    let steps = sizes.fold(witnesses as u64, u64::saturating_mul);
    (steps <= STEPS).then_some(steps)
}

/// Evaluates a component that has a [`price`].
pub(super) fn enumerate<'a, A: Algebra>(
    formula: &Formula,
    blocks: &[Block],
    terms: impl Iterator<Item = &'a [Witness]> + Clone,
    algebra: &A,
) -> Result<A::Value, SolveError> {
    let value_of = |picks: &[Option<Choice>]| {
        let holds = |&w: &Witness| formula.members[w].iter().all(|&c| picks.contains(&Some(c)));
        let mut holding = terms.clone().filter(|term| term.iter().any(holds));
        holding.try_fold(algebra.absent(), |value, term| {
            algebra.join(&value, &algebra.present(term[0]))
        })
    };
    let (picks, stack) = (&mut [None; BLOCKS], &mut Vec::with_capacity(4 * BLOCKS));
    settle_all(formula, blocks, algebra, &value_of, picks, stack)
}

fn settle_all<A: Algebra>(
    formula: &Formula,
    blocks: &[Block],
    algebra: &A,
    value_of: &impl Fn(&[Option<Choice>]) -> Result<A::Value, SolveError>,
    picks: &mut [Option<Choice>; BLOCKS],
    stack: &mut Vec<A::Value>,
) -> Result<A::Value, SolveError> {
    let Some((&block, others)) = blocks.split_last() else {
        return value_of(picks);
    };
    let start = stack.len();
    for outcome in formula.outcomes(block) {
        picks[others.len()] = outcome;
        let value = settle_all(formula, others, algebra, value_of, picks, stack)?;
        stack.push(value);
    }
    let value = algebra.settle(block, &stack[start..]);
    stack.truncate(start);
    Ok(value)
}
