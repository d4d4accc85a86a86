//! A set of witnesses under dense ids of its own.

use super::tables::{Lists, Numbering, Table, id, ids};
use crate::{BlockId, Blocks, Control, FactId, Stopped};

id! {
    /// A block that a [`Formula`] uses.
    Block
}
id! {
    /// An option that a [`Formula`] uses.
    Choice
}
id! {
    /// A witness of a [`Formula`], in the order given.
    Witness
}

/// Witnesses, indexed in every direction. The formula holds in a repair that has one of them.
///
/// Options in no witness get no id, so the size follows the witnesses and not the blocks.
#[derive(Default)]
pub(crate) struct Formula {
    /// The distinct options of each witness; none if it is free of conflicts.
    pub members: Lists<Witness, Choice>,
    /// The witnesses that have each option, ascending.
    pub uses: Lists<Choice, Witness>,
    /// The options of each block that are in some witness, ascending.
    pub choices: Lists<Block, Choice>,
    /// Whether the block also has an option in no witness.
    pub open: Table<Block, bool>,
    pub block_of: Table<Choice, Block>,
    pub fact: Table<Choice, FactId>,
    pub block_id: Table<Block, BlockId>,
    fact_numbers: Numbering,
    block_numbers: Numbering,
}

impl Formula {
    /// Reserves memory for the formula of `facts` and linear work on it.
    pub fn reserve(facts: &[FactId], control: &Control) -> Result<(), Stopped> {
        // Small formulas fit in scratch space that is there already.
        if facts.len() < 4096 {
            control.check()
        } else {
            control.reserve(64 * facts.len() as u64)
        }
    }

    /// Replaces the formula with the witnesses in `facts`, each `width` long.
    pub fn load(&mut self, blocks: &Blocks, width: usize, facts: &[FactId]) {
        self.fact_numbers.reset(facts.len(), blocks.fact_count());
        self.members.clear();
        self.fact.clear();
        for witness in facts.chunks_exact(width) {
            for (position, &fact) in witness.iter().enumerate() {
                if fact != FactId::NONE && !witness[..position].contains(&fact) {
                    let (choice, new) = self.fact_numbers.id(fact.0);
                    if new {
                        self.fact.push(fact);
                    }
                    self.members.push(choice);
                }
            }
            self.members.close();
        }

        self.block_numbers.reset(self.fact.len(), blocks.len());
        self.block_id.clear();
        self.block_of.clear();
        for choice in self.all_choices() {
            let block_id = blocks.block_of(self.fact[choice]);
            let (block, new) = self.block_numbers.id(block_id.0);
            if new {
                self.block_id.push(block_id);
            }
            self.block_of.push(block);
        }

        let by_block = self.all_choices().map(|c| (self.block_of[c], c));
        self.choices.group(self.block_id.len(), by_block);
        let (witnesses, members) = (self.witnesses(), &self.members);
        let by_choice = witnesses.flat_map(|w| members[w].iter().map(move |&c| (c, w)));
        self.uses.group(self.fact.len(), by_choice);
        let all = self.blocks();
        let is_open = |b| self.choices[b].len() < blocks.facts(self.block_id[b]).len();
        self.open.refill(all.map(is_open));
    }

    pub fn witnesses(&self) -> impl ExactSizeIterator<Item = Witness> + Clone + use<> {
        ids(self.members.len())
    }

    pub fn blocks(&self) -> impl ExactSizeIterator<Item = Block> + Clone + use<> {
        ids(self.block_id.len())
    }

    pub fn all_choices(&self) -> impl ExactSizeIterator<Item = Choice> + Clone + use<> {
        ids(self.fact.len())
    }

    /// The witnesses that have some option of `block`.
    pub fn through(&self, block: Block) -> impl Iterator<Item = Witness> {
        let choices = self.choices[block].iter();
        choices.flat_map(|&choice| &self.uses[choice]).copied()
    }

    /// The blocks of a witness.
    pub fn blocks_of(&self, witness: Witness) -> impl Iterator<Item = Block> + Clone {
        self.members[witness].iter().map(|&c| self.block_of[c])
    }

    /// The ways to settle a block: each option in use, then `None` for all the others, if any.
    pub fn outcomes(&self, block: Block) -> impl Iterator<Item = Option<Choice>> + Clone {
        let used = self.choices[block].iter().copied().map(Some);
        used.chain(self.open[block].then_some(None))
    }

    /// The number of [`outcomes`](Self::outcomes).
    pub fn outcome_count(&self, block: Block) -> usize {
        self.choices[block].len() + usize::from(self.open[block])
    }
}
