//! Why an answer is certain, or why it is not.

use super::decide::{Decider, Triage};
use super::forcing::minimal_forcing_set;
use super::sat::{Job, Outcome, race};
use crate::budget::Budgets;
use crate::formula::{Block, Formula, Id, Table, Witness};
use crate::lineage::is_conflict_free;
use crate::{BlockId, Blocks, Control, FactId, Lineages, Stopped};

/// The explanation of a verdict.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Reason {
    /// The answer is certain.
    Forced {
        /// However these blocks are settled, one of `witnesses` holds, and no block can be left
        /// out. Ascending; empty if a witness is free of conflicts.
        blocks: Vec<BlockId>,
        /// The witnesses that use no other block, or the one that is free of conflicts.
        witnesses: Vec<usize>,
    },
    /// The answer is not certain.
    Lost {
        /// Every repair with these options lacks the answer, and none can be left out. Ascending.
        choices: Vec<FactId>,
    },
}

/// Decides one answer and explains the verdict.
///
/// `{a}, {a'}, {b}` is forced by the block `a | a'` alone. `{a, b}, {a', b}` is lost by the single
/// choice `b'`.
pub fn reason(lineages: &Lineages, answer: usize, control: &Control) -> Result<Reason, Stopped> {
    explain(lineages, answer, &Budgets::STANDARD, control)
}

pub(crate) fn explain(
    lineages: &Lineages,
    answer: usize,
    budgets: &Budgets,
    control: &Control,
) -> Result<Reason, Stopped> {
    let (shape, facts) = ((lineages.blocks, lineages.width), lineages.facts_of(answer));
    let mut decider = Decider::default();
    let hard = match decider.triage(shape, facts, budgets, control)? {
        Triage::Hard(hard) => hard,
        Triage::Certain(Some(component)) => {
            let certain = decider.components.extract(component, lineages.width, facts);
            return forced(lineages, answer, &certain, control);
        }
        Triage::Certain(None) => {
            let all = lineages.witnesses(answer);
            let free = all.filter(|&witness| is_conflict_free(lineages.witness(witness)));
            let (blocks, witnesses) = (Vec::new(), free.take(1).collect());
            return Ok(Reason::Forced { blocks, witnesses });
        }
    };
    let mut jobs: Vec<_> = hard.into_iter().map(|facts| Job::new(0, facts)).collect();
    race(shape, &mut jobs, u64::MAX, control);
    let mut solved = Vec::new();
    for job in jobs {
        match job.outcome {
            Some(Outcome::Certain) => return forced(lineages, answer, &job.facts, control),
            Some(Outcome::Falsified(repair)) => solved.extend(repair),
            None => control.check()?,
        }
    }
    let repair = falsifying_repair(lineages.blocks, &decider, solved);
    let choices = minimal_choices(&decider.purifier.formula, &repair);
    Ok(Reason::Lost { choices })
}

/// Explains an answer by one of its components, whose witnesses `certain` no repair avoids.
fn forced(
    lineages: &Lineages,
    answer: usize,
    certain: &[FactId],
    control: &Control,
) -> Result<Reason, Stopped> {
    let blocks = minimal_forcing_set((lineages.blocks, lineages.width), certain, control)?;
    let inside = |&fact: &FactId| {
        fact == FactId::NONE
            || blocks
                .binary_search(&lineages.blocks.block_of(fact))
                .is_ok()
    };
    let all = lineages.witnesses(answer);
    let witnesses = all.filter(|&w| lineages.witness(w).iter().all(inside));
    let witnesses = witnesses.collect();
    Ok(Reason::Forced { blocks, witnesses })
}

/// Joins the ways out that purification found, the search's picks, and CaDiCaL's, in `solved`.
fn falsifying_repair(
    blocks: &Blocks,
    decider: &Decider,
    mut solved: Vec<FactId>,
) -> Table<Block, FactId> {
    let formula = &decider.purifier.formula;
    let mut repair = Table::default();
    repair.reset(formula.block_id.len(), FactId::NONE);
    for &(block, escape) in &decider.purifier.escapes {
        repair[block] = escape.map_or_else(|| unused(blocks, formula, block), |c| formula.fact[c]);
    }
    solved.sort_unstable();
    for block in formula.blocks() {
        if repair[block] == FactId::NONE {
            let mut options = formula.choices[block].iter().map(|&c| formula.fact[c]);
            let searched = || decider.search.picks[block].map(|c| formula.fact[c]);
            let pick = options.find(|fact| solved.binary_search(fact).is_ok());
            repair[block] = pick.or_else(searched).unwrap_or(FactId::NONE);
        }
    }
    repair
}

/// The first option of an open block that is in no witness.
fn unused(blocks: &Blocks, formula: &Formula, block: Block) -> FactId {
    let choices = formula.choices[block].iter();
    let mut used: Vec<_> = choices.map(|&choice| formula.fact[choice]).collect();
    used.sort_unstable();
    let mut options = blocks.facts(formula.block_id[block]);
    let free = options.find(|fact| used.binary_search(fact).is_err());
    free.unwrap_or(FactId::NONE)
}

/// Drops choices from a falsifying repair for as long as each witness contradicts one that stays.
fn minimal_choices(formula: &Formula, repair: &Table<Block, FactId>) -> Vec<FactId> {
    let refuted = |block: Block| {
        let choices = formula.choices[block].iter();
        let others = choices.filter(move |&&choice| formula.fact[choice] != repair[block]);
        others.flat_map(|&choice| &formula.uses[choice]).copied()
    };
    let mut refuters = Table::<Witness, u32>::default();
    refuters.reset(formula.members.len(), 0);
    let all = formula.blocks().flat_map(refuted);
    all.for_each(|witness| refuters[witness] += 1);

    // Dropping the least useful first keeps the choices that explain the most.
    let mut order: Vec<_> = formula.blocks().collect();
    order.sort_by_cached_key(|&block| (refuted(block).count(), usize::MAX - block.index()));
    let mut choices = Vec::new();
    for block in order {
        if refuted(block).all(|witness| refuters[witness] > 1) {
            refuted(block).for_each(|witness| refuters[witness] -= 1);
        } else {
            choices.push(repair[block]);
        }
    }
    choices.sort_unstable();
    choices
}
