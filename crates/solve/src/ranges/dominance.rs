//! Settling the blocks that have an obvious best option.

use crate::formula::{Block, Choice, Formula, Table, Witness};

/// What is left once the obvious blocks are settled.
pub(super) struct Settled {
    pub alive: Table<Witness, bool>,
    pub blocks: Table<Block, bool>,
}

/// Settles each block that has an option with no harming witness, and no other option with a
/// helping one; and so on, in linear time.
///
/// Moving to that option never makes a repair worse, so the extreme is unchanged. For the least
/// `COUNT` every witness harms, and this is purification (Lemma 1). For the greatest, `{a, b}`
/// alone takes `a` and `b`.
pub(super) fn settle_dominant(formula: &Formula, helps: impl Fn(Witness) -> bool) -> Settled {
    let helpers = |choice: Choice| formula.uses[choice].iter().filter(|&&w| helps(w)).count();
    let mut harming = Table::<Choice, usize>::default();
    harming.refill(
        formula
            .all_choices()
            .map(|c| formula.uses[c].len() - helpers(c)),
    );
    // Helping witnesses are never lost, so which options may be best is known from the start.
    let mut eligible = Table::<Choice, bool>::default();
    eligible.reset(formula.fact.len(), false);
    let mut pending = Vec::new();
    for block in formula.blocks() {
        let choices = formula.choices[block].iter();
        let mut helping = choices.clone().filter(|&&choice| helpers(choice) > 0);
        match (helping.next(), helping.next()) {
            (None, _) if formula.open[block] => pending.push((block, None)),
            (None, _) => choices.for_each(|&choice| eligible[choice] = true),
            (Some(&only), None) => eligible[only] = true,
            _ => {}
        }
    }
    let ready = formula
        .all_choices()
        .filter(|&c| eligible[c] && harming[c] == 0);
    pending.extend(ready.map(|choice| (formula.block_of[choice], Some(choice))));

    let (mut alive, mut blocks) = (Table::default(), Table::default());
    alive.reset(formula.members.len(), true);
    blocks.reset(formula.block_id.len(), false);
    while let Some((block, best)) = pending.pop() {
        if std::mem::replace(&mut blocks[block], true) {
            continue;
        }
        let others = formula.choices[block].iter().filter(|&&c| Some(c) != best);
        for &witness in others.flat_map(|&choice| &formula.uses[choice]) {
            if !std::mem::replace(&mut alive[witness], false) {
                continue;
            }
            for &choice in &formula.members[witness] {
                harming[choice] -= 1;
                if harming[choice] == 0 && eligible[choice] {
                    pending.push((formula.block_of[choice], Some(choice)));
                }
            }
        }
    }
    Settled { alive, blocks }
}
