//! An atom's blocks within each context, and purification over them (Lemma 1).
//!
//! A context is an answer together with values for the variables bound so far, and each is a
//! problem of its own. With `z` bound, the block {`S(b | a, 1)`, `S(b | a, 2)`} shows one option in
//! the context z = 1 and the other in z = 2. It is impure in both, and goes from both.

use rayon::prelude::*;

use super::groups::{Groups, NONE};

/// The choices that a repair has for one atom.
pub(super) struct Choices {
    /// The witnesses by context and key.
    pub blocks: Groups,
    /// The witnesses by context and fact, or [`NONE`] for those without a conflict.
    pub options: Groups,
    /// Per block, its number of options, whether or not they are in a witness.
    pub sizes: Vec<u32>,
}

impl Choices {
    /// `facts` has [`NONE`] where a block has one option, and `size` gives a fact's block size.
    pub fn new(
        contexts: &Groups,
        blocks: Groups,
        live: &[u32],
        facts: &[u32],
        size: impl Fn(u32) -> u32,
    ) -> Self {
        let mut conflicted = live.to_vec();
        conflicted.retain(|&witness| facts[witness as usize] != NONE);
        let options = contexts.split(&conflicted, facts);
        let mut sizes = vec![1; blocks.count];
        for &witness in &conflicted {
            let known = &mut sizes[blocks.at(witness)];
            if *known == 1 {
                *known = size(facts[witness as usize]);
            }
        }
        Self {
            blocks,
            options,
            sizes,
        }
    }

    /// The block and the option of a witness, if it has a conflict in this atom.
    #[inline]
    pub fn conflict(&self, witness: u32) -> Option<(usize, usize)> {
        let option = self.options.of[witness as usize];
        (option != NONE).then(|| (self.blocks.at(witness), option as usize))
    }

    /// How many live witnesses use each option, and the blocks with some options unused.
    fn census(&self, live: &[u32]) -> (Vec<u32>, Vec<usize>) {
        let mut uses = vec![0u32; self.options.count];
        let mut present = vec![0; self.blocks.count];
        for (block, option) in live.iter().filter_map(|&witness| self.conflict(witness)) {
            present[block] += u32::from(uses[option] == 0);
            uses[option] += 1;
        }
        let lacking = |&block: &usize| (1..self.sizes[block]).contains(&present[block]);
        (uses, (0..present.len()).filter(lacking).collect())
    }
}

/// Removes from `live` every block with an option in no live witness, until there is none.
pub(super) fn purify(atoms: &[&Choices], live: &mut Vec<u32>) {
    let (mut uses, lacking): (Vec<_>, Vec<_>) =
        atoms.par_iter().map(|atom| atom.census(live)).unzip();
    let mut impure = Vec::new();
    for (at, blocks) in lacking.into_iter().enumerate() {
        impure.extend(blocks.into_iter().map(|block| (at, block)));
    }
    if impure.is_empty() {
        return;
    }

    let mut members: Vec<Members> = atoms
        .par_iter()
        .map(|atom| Members::new(atom, live))
        .collect();
    let mut removed = vec![false; atoms[0].blocks.of.len()];
    while let Some((at, block)) = impure.pop() {
        while let Some(witness) = members[at].pop(block) {
            if std::mem::replace(&mut removed[witness as usize], true) {
                continue;
            }
            for (other, atom) in atoms.iter().enumerate().filter(|&(other, _)| other != at) {
                if let Some((block, option)) = atom.conflict(witness) {
                    uses[other][option] -= 1;
                    if uses[other][option] == 0 {
                        impure.push((other, block));
                    }
                }
            }
        }
    }
    live.retain(|&witness| !removed[witness as usize]);
}

/// The witnesses of each block in conflict, as linked lists.
struct Members {
    first: Vec<u32>,
    next: Vec<u32>,
}

impl Members {
    fn new(atom: &Choices, live: &[u32]) -> Self {
        let mut first = vec![NONE; atom.blocks.count];
        let mut next = vec![0; atom.blocks.of.len()];
        for &witness in live {
            if let Some((block, _)) = atom.conflict(witness) {
                next[witness as usize] = std::mem::replace(&mut first[block], witness);
            }
        }
        Self { first, next }
    }

    fn pop(&mut self, block: usize) -> Option<u32> {
        let witness = self.first[block];
        self.first[block] = *self.next.get(witness as usize)?;
        Some(witness)
    }
}
