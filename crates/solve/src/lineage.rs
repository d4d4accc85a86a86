//! The solvers' input: blocks of options, and the witnesses of each answer.

use std::ops::Range;

use rayon::prelude::*;

/// One option of a block: a row, or several rows that the query cannot tell apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FactId(pub u32);

impl FactId {
    /// Stands for a row free of conflicts, which every repair keeps.
    pub const NONE: Self = Self(u32::MAX);

    /// This fact, or [`NONE`](Self::NONE) if it is `settled` and so no longer in doubt.
    #[inline]
    pub(crate) fn unless(self, settled: bool) -> Self {
        if settled { Self::NONE } else { self }
    }
}

/// A set of options of which every repair takes exactly one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct BlockId(pub u32);

/// How much of its block an option is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Weight {
    /// The distinct rows merged into the option.
    pub rows: u32,
    /// The option's probability, above 0.
    pub probability: f64,
}

/// The blocks in conflict.
///
/// A block has two or more options, with consecutive ids. They are exhaustive: where a repair can
/// have no matching row, that is an option too.
#[derive(Clone, Debug, Default)]
pub struct Blocks {
    facts: Vec<Range<u32>>,
    rows: Vec<u64>,
    block_of: Vec<BlockId>,
    weights: Vec<Weight>,
}

impl Blocks {
    /// Adds a block, and returns the id of its first option.
    pub fn push(&mut self, options: impl IntoIterator<Item = Weight>) -> FactId {
        let (block, first) = (BlockId(self.len() as u32), self.fact_count());
        self.weights.extend(options);
        self.block_of.resize(self.weights.len(), block);
        self.facts.push(first as u32..self.weights.len() as u32);
        let rows = self.weights[first..].iter().map(|w| u64::from(w.rows));
        self.rows.push(rows.sum());
        FactId(first as u32)
    }

    /// Adds the blocks of `other`, whose ids follow those here.
    pub fn append(&mut self, other: &Blocks) {
        let (blocks, facts) = (self.len() as u32, self.fact_count() as u32);
        let ranges = other.facts.iter().map(|r| facts + r.start..facts + r.end);
        self.facts.extend(ranges);
        let owners = other.block_of.iter().map(|b| BlockId(blocks + b.0));
        self.block_of.extend(owners);
        self.rows.extend_from_slice(&other.rows);
        self.weights.extend_from_slice(&other.weights);
    }

    /// The block that has this option.
    #[inline]
    pub fn block_of(&self, fact: FactId) -> BlockId {
        self.block_of[fact.0 as usize]
    }

    /// The options of a block.
    #[inline]
    pub fn facts(&self, block: BlockId) -> impl ExactSizeIterator<Item = FactId> + use<> {
        self.facts[block.0 as usize].clone().map(FactId)
    }

    /// The weight of an option.
    #[inline]
    pub fn weight(&self, fact: FactId) -> Weight {
        self.weights[fact.0 as usize]
    }

    /// The distinct rows of a block, over all its options.
    #[inline]
    pub fn rows(&self, block: BlockId) -> u64 {
        self.rows[block.0 as usize]
    }

    /// The number of blocks.
    pub fn len(&self) -> usize {
        self.facts.len()
    }

    /// Whether there is no block.
    pub fn is_empty(&self) -> bool {
        self.facts.is_empty()
    }

    /// The number of options, over all blocks.
    pub fn fact_count(&self) -> usize {
        self.weights.len()
    }
}

/// The witnesses of many answers. A repair gives an answer if it has every fact of some witness.
///
/// Witnesses may repeat, and a fact may repeat within one, but no witness has two options of one
/// block.
#[derive(Clone, Debug)]
pub struct Lineages<'a> {
    /// The blocks that the facts belong to.
    pub blocks: &'a Blocks,
    /// The facts per witness, at least 1.
    pub width: usize,
    /// Witness `w` is `facts[w * width..][..width]`, with [`FactId::NONE`] for a row free of
    /// conflicts.
    pub facts: Vec<FactId>,
    /// Answer `a` owns the witnesses `starts[a]..starts[a + 1]`, which may be none.
    pub starts: Vec<usize>,
}

impl Lineages<'_> {
    /// The number of answers.
    pub fn answer_count(&self) -> usize {
        self.starts.len().saturating_sub(1)
    }

    /// The indices of an answer's witnesses.
    #[inline]
    pub fn witnesses(&self, answer: usize) -> Range<usize> {
        self.starts[answer]..self.starts[answer + 1]
    }

    /// The facts of one witness.
    #[inline]
    pub fn witness(&self, witness: usize) -> &[FactId] {
        &self.facts[witness * self.width..][..self.width]
    }

    /// The facts of an answer's witnesses, end to end.
    #[inline]
    pub(crate) fn facts_of(&self, answer: usize) -> &[FactId] {
        let witnesses = self.witnesses(answer);
        &self.facts[witnesses.start * self.width..witnesses.end * self.width]
    }

    /// The answers, in runs long enough to reuse scratch space and short enough to share out.
    pub(crate) fn answers(&self) -> impl IndexedParallelIterator<Item = usize> + use<> {
        let count = self.answer_count();
        (0..count).into_par_iter().with_max_len(count / 256 + 1)
    }
}

/// Whether every repair has this witness.
#[inline]
pub(crate) fn is_conflict_free(witness: &[FactId]) -> bool {
    witness.iter().all(|&fact| fact == FactId::NONE)
}

/// Whether every repair gives an answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// Every repair gives it.
    Certain,
    /// Some repair does not.
    NotCertain,
    /// The work was stopped first; [`Control::check`](crate::Control::check) says why.
    Undecided,
}
