//! A minimal set of blocks that forces an answer.

use super::sat::Sat;
use crate::formula::{Block, Choice, Formula, Id, Table, Witness};
use crate::{BlockId, Blocks, Control, FactId, Stopped};

#[derive(Clone, Copy, PartialEq)]
enum Status {
    Untested,
    Needed,
    Dropped,
}

/// Shrinks a purified, certain component to blocks that still force it, none of them spare.
///
/// Each block in turn is left out. If the rest is still certain, the solver's core says which
/// other blocks can go too. If not, the block is needed, and the model proves others needed at no
/// cost: in the chain `{a}, {a', b}, {b', c}, {c'}` one model does for all three blocks.
pub(super) fn minimal_forcing_set(
    (blocks, width): (&Blocks, usize),
    facts: &[FactId],
    control: &Control,
) -> Result<Vec<BlockId>, Stopped> {
    control.reserve(Sat::bytes(facts))?;
    let mut formula = Formula::default();
    formula.load(blocks, width, facts);
    let formula = &formula;
    let included = |block: Block| (formula.fact.len() + block.index() + 1) as i32;
    let mut sat = Sat::new(control, None);
    for block in formula.blocks() {
        sat.require(formula, block, Some(-included(block)));
    }
    formula
        .witnesses()
        .for_each(|w| sat.forbid(formula, w, None));

    let mut status = Table::default();
    status.reset(formula.block_id.len(), Status::Untested);
    let mut untested: Vec<_> = formula.blocks().collect();
    let mut picks = Table::default();
    while let Some(&tested) = untested.last() {
        control.check()?;
        let others = &untested[..untested.len() - 1];
        match sat.solve(others.iter().map(|&block| included(block)), None) {
            Some(true) => {
                let present = |block| block != tested && status[block] != Status::Dropped;
                let pick = |block| sat.pick(formula, block).filter(|_| present(block));
                picks.refill(formula.blocks().map(pick));
                rotate(formula, &mut picks, tested, &mut status);
            }
            Some(false) => {
                let spare = others.iter().filter(|&&b| !sat.solver.failed(included(b)));
                spare.for_each(|&block| status[block] = Status::Dropped);
                status[tested] = Status::Dropped;
            }
            None => continue,
        }
        untested.retain(|&block| {
            match status[block] {
                Status::Untested => return true,
                Status::Needed => sat.solver.add_clause([included(block)]),
                Status::Dropped => sat.solver.add_clause([-included(block)]),
            }
            false
        });
    }
    let needed = formula.blocks().filter(|&b| status[b] == Status::Needed);
    let mut needed: Vec<_> = needed.map(|block| formula.block_id[block]).collect();
    needed.sort_unstable();
    Ok(needed)
}

enum Step {
    /// Settle the one unsettled block with the first option, and unsettle the second's block.
    Move(Choice, Choice),
    /// Take that move back.
    Return(Choice, Choice),
}

/// Model rotation. `picks` avoids every witness and settles every block still present but `start`,
/// which proves `start` needed. Settling it completes some witnesses; if they all share another
/// block, unsettling that one gives a proof for it, and so on.
fn rotate(
    formula: &Formula,
    picks: &mut Table<Block, Option<Choice>>,
    start: Block,
    status: &mut Table<Block, Status>,
) {
    // Passing through blocks already known to be needed reaches the untested ones behind them.
    let mut visited = Table::<Block, bool>::default();
    visited.reset(picks.len(), false);
    let mut steps = Vec::new();
    let mut reached = Some(start);
    loop {
        if let Some(block) = reached.take() {
            (status[block], visited[block]) = (Status::Needed, true);
            for &choice in &formula.choices[block] {
                let has = |&c: &Choice| c == choice || picks[formula.block_of[c]] == Some(c);
                let complete = |&&w: &&Witness| formula.members[w].iter().all(has);
                let completed = formula.uses[choice].iter().filter(complete);
                let Some(&first) = completed.clone().next() else {
                    continue;
                };
                for &shared in &formula.members[first] {
                    let in_all = completed
                        .clone()
                        .all(|&w| formula.members[w].contains(&shared));
                    if in_all && !visited[formula.block_of[shared]] {
                        steps.push(Step::Move(choice, shared));
                    }
                }
            }
        }
        match steps.pop() {
            Some(Step::Move(_, left)) if visited[formula.block_of[left]] => {}
            Some(Step::Move(taken, left)) => {
                picks[formula.block_of[taken]] = Some(taken);
                picks[formula.block_of[left]] = None;
                steps.push(Step::Return(taken, left));
                reached = Some(formula.block_of[left]);
            }
            Some(Step::Return(taken, left)) => {
                picks[formula.block_of[taken]] = None;
                picks[formula.block_of[left]] = Some(left);
            }
            None => return,
        }
    }
}
