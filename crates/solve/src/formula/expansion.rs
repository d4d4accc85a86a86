//! Case analysis on one block.

use super::{Formula, Id, Witness};
use crate::FactId;

/// The cases of a formula's busiest block. It outlives the formula, which the cases load anew.
///
/// `{a, b}, {a', c}, {d}` becomes `{b}, {d}` under `a`, and `{c}, {d}` under `a'`.
pub(crate) struct Expansion {
    pub cases: Vec<Case>,
    /// The witnesses that do not use the block, and so are in every case.
    pub bystanders: Vec<Witness>,
}

/// One way to settle the block.
pub(crate) struct Case {
    /// `None` stands for all the options in no witness.
    pub fact: Option<FactId>,
    pub witnesses: Vec<Witness>,
}

impl Expansion {
    /// Expands on the block in the most witnesses; `None` if the formula has no block.
    pub fn of(formula: &Formula) -> Option<Self> {
        let blocks = formula.blocks();
        let block = blocks.max_by_key(|&block| formula.through(block).count())?;
        let cases = formula.outcomes(block).map(|outcome| Case {
            fact: outcome.map(|choice| formula.fact[choice]),
            witnesses: outcome.map_or(Vec::new(), |choice| formula.uses[choice].to_vec()),
        });
        let stands_by = |&witness: &Witness| formula.blocks_of(witness).all(|b| b != block);
        Some(Self {
            cases: cases.collect(),
            bystanders: formula.witnesses().filter(stands_by).collect(),
        })
    }

    /// The witnesses left in a case, ascending, and their facts less the one taken.
    pub fn restrict(
        &self,
        case: &Case,
        width: usize,
        facts: &[FactId],
    ) -> (Vec<Witness>, Vec<FactId>) {
        let mut witnesses = [&self.bystanders[..], &case.witnesses].concat();
        witnesses.sort();
        let rows = witnesses
            .iter()
            .map(|w| &facts[w.index() * width..][..width]);
        let left = rows
            .flatten()
            .map(|&fact| fact.unless(Some(fact) == case.fact));
        let left = left.collect();
        (witnesses, left)
    }
}
