//! Test lineages, and their repairs one by one.

use fastrand::Rng;
use num_bigint::BigUint;

use crate::budget::{Allowance, Budgets};
use crate::{BlockId, Blocks, FactId, Lineages, Weight};

pub const NONE: FactId = FactId::NONE;
pub const NOTHING: Allowance = Allowance::new(0, 0);

/// Budgets that leave everything to expansion and to CaDiCaL.
pub const NO_SHORTCUTS: Budgets = Budgets {
    search: NOTHING,
    cheap_elimination: NOTHING,
    elimination: NOTHING,
    candidates: 0,
    ..Budgets::STANDARD
};

pub struct Instance {
    pub blocks: Blocks,
    pub width: usize,
    pub facts: Vec<FactId>,
    pub starts: Vec<usize>,
}

/// One option of each block.
pub struct Repair {
    pub facts: Vec<FactId>,
    pub probability: f64,
    pub rows: u64,
}

impl Repair {
    pub fn has(&self, witness: &[FactId]) -> bool {
        witness.iter().all(|f| *f == NONE || self.facts.contains(f))
    }

    pub fn gives(&self, lineages: &Lineages, answer: usize) -> bool {
        let mut witnesses = lineages.witnesses(answer);
        witnesses.any(|witness| self.has(lineages.witness(witness)))
    }
}

impl Instance {
    /// One answer with no witness yet.
    pub fn new(width: usize) -> Self {
        Self {
            blocks: Blocks::default(),
            width,
            facts: Vec::new(),
            starts: vec![0, 0],
        }
    }

    /// Adds a block whose options have one row each, and are likely in these proportions.
    pub fn weighted(&mut self, weights: &[f64]) -> Vec<FactId> {
        let total: f64 = weights.iter().sum();
        let weight = |weight| Weight {
            rows: 1,
            probability: weight / total,
        };
        let first = self.blocks.push(weights.iter().map(weight));
        self.blocks.facts(self.blocks.block_of(first)).collect()
    }

    pub fn block(&mut self, size: usize) -> Vec<FactId> {
        self.weighted(&vec![1.0; size])
    }

    pub fn many_blocks(&mut self, count: usize, size: usize) -> Vec<Vec<FactId>> {
        (0..count).map(|_| self.block(size)).collect()
    }

    /// Adds a witness to the last answer.
    pub fn witness(&mut self, facts: &[FactId]) {
        self.facts.extend(facts);
        self.facts.extend(vec![NONE; self.width - facts.len()]);
        *self.starts.last_mut().unwrap() += 1;
    }

    pub fn next_answer(&mut self) {
        self.starts.push(self.facts.len() / self.width);
    }

    /// Adds witnesses that hold where two of `holes + 1` pigeons share a hole: certain, and hard.
    pub fn pigeons(&mut self, holes: usize) {
        let pigeons = self.many_blocks(holes + 1, holes);
        for (at, one) in pigeons.iter().enumerate() {
            for other in &pigeons[..at] {
                (0..holes).for_each(|hole| self.witness(&[one[hole], other[hole]]));
            }
        }
    }

    /// Adds `{a', b}, {b', c}, ...` over `length` blocks, and returns the two options left over.
    pub fn chain(&mut self, length: usize) -> [FactId; 2] {
        let links = self.many_blocks(length, 2);
        for pair in links.windows(2) {
            self.witness(&[pair[0][1], pair[1][0]]);
        }
        [links[0][0], links[length - 1][1]]
    }

    /// A few answers over a few blocks, with repeats, self-joins, products and alike options.
    pub fn random(seed: u64) -> Self {
        let rng = &mut Rng::with_seed(seed);
        let mut instance = Self::new(rng.usize(1..=4));
        let mut blocks = Vec::new();
        for _ in 0..rng.usize(1..=6) {
            let sizes = (0..rng.usize(2..=3)).map(|_| (rng.u32(1..=3), rng.f64() + 0.01));
            let sizes: Vec<_> = sizes.collect();
            let total: f64 = sizes.iter().map(|size| size.1).sum();
            let weights = sizes.iter().map(|&(rows, weight)| Weight {
                rows,
                probability: weight / total,
            });
            instance.blocks.push(weights);
            blocks.push(
                instance
                    .blocks
                    .facts(BlockId(blocks.len() as u32))
                    .collect(),
            );
        }
        for answer in 0..rng.usize(1..=3) {
            if answer > 0 {
                instance.next_answer();
            }
            if instance.width > 1 && blocks.len() > 1 && rng.u8(..4) == 0 {
                // The factors may overlap in a block, and then are not independent.
                let (cut, half) = (rng.usize(1..blocks.len()), instance.width / 2);
                let left = random_witnesses(rng, &blocks[..cut], half, 4);
                let overlap = usize::from(rng.u8(..4) == 0);
                let right = random_witnesses(rng, &blocks[cut - overlap..], half, 4);
                for (a, b) in left.iter().flat_map(|a| right.iter().map(move |b| (a, b))) {
                    instance.witness_if_possible(&[&a[..], b].concat());
                }
            } else {
                for witness in random_witnesses(rng, &blocks, instance.width, 24) {
                    instance.witness_if_possible(&witness);
                }
            }
        }
        // Blocks that no answer uses make the ids sparse.
        if rng.bool() {
            instance.many_blocks(400, 2);
        }
        instance
    }

    fn witness_if_possible(&mut self, facts: &[FactId]) {
        let real = || facts.iter().filter(|&&fact| fact != NONE);
        let apart = |a, b| a == b || self.blocks.block_of(a) != self.blocks.block_of(b);
        if real().all(|&a| real().all(|&b| apart(a, b))) {
            self.witness(facts);
        }
    }

    pub fn lineages(&self) -> Lineages<'_> {
        Lineages {
            blocks: &self.blocks,
            width: self.width,
            facts: self.facts.clone(),
            starts: self.starts.clone(),
        }
    }

    /// The blocks up to the last one in use.
    fn blocks_in_use(&self) -> impl Iterator<Item = BlockId> {
        let last = self.facts.iter().filter(|&&fact| fact != NONE).max();
        (0..last.map_or(0, |&fact| self.blocks.block_of(fact).0 + 1)).map(BlockId)
    }

    pub fn total(&self) -> BigUint {
        let sizes = self.blocks_in_use().map(|block| self.blocks.rows(block));
        sizes.map(BigUint::from).product()
    }

    pub fn repairs(&self) -> Vec<Repair> {
        let mut repairs = vec![Repair {
            facts: Vec::new(),
            probability: 1.0,
            rows: 1,
        }];
        for block in self.blocks_in_use() {
            let extend = |repair: &Repair, fact| Repair {
                facts: [&repair.facts[..], &[fact]].concat(),
                probability: repair.probability * self.blocks.weight(fact).probability,
                rows: repair.rows * u64::from(self.blocks.weight(fact).rows),
            };
            let longer = |repair| self.blocks.facts(block).map(move |f| extend(repair, f));
            repairs = repairs.iter().flat_map(longer).collect();
        }
        repairs
    }
}

fn random_witnesses(
    rng: &mut Rng,
    blocks: &[Vec<FactId>],
    width: usize,
    most: usize,
) -> Vec<Vec<FactId>> {
    let (count, gaps) = (rng.usize(..=most), [0.0, 0.0, 0.05, 0.3][rng.usize(..4)]);
    let mut fact = || {
        let block = &blocks[rng.usize(..blocks.len())];
        block[rng.usize(..block.len())].unless(rng.f64() < gaps)
    };
    let mut witness = |_| (0..width).map(|_| fact()).collect();
    (0..count).map(&mut witness).collect()
}

/// The paper's Figure 1, with the query "will Rome host an A conference?".
pub fn figure_1() -> Instance {
    let mut instance = Instance::new(2);
    let (pods_city, kdd_rank) = (instance.block(2), instance.block(2));
    instance.witness(&[pods_city[0], NONE]);
    instance.witness(&[NONE, kdd_rank[0]]);
    instance
}
