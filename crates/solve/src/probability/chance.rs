//! The two kinds of number that the exact algorithm runs on.

use std::iter::Sum;

use num_bigint::BigUint;
use num_traits::{One, Zero};

use crate::{BlockId, Blocks, FactId, Weight};

/// Some of a block's options, taken together.
#[derive(Clone, Copy, Default)]
pub struct Share {
    pub options: usize,
    pub rows: u64,
    pub probability: f64,
}

impl Share {
    /// The other options of the block.
    pub fn rest(self, blocks: &Blocks, block: BlockId) -> Self {
        let options = blocks.facts(block).len() - self.options;
        let probability = (1.0 - self.probability).max(0.0);
        Self {
            options,
            rows: blocks.rows(block) - self.rows,
            probability: if options == 0 { 0.0 } else { probability },
        }
    }
}

impl From<Weight> for Share {
    fn from(weight: Weight) -> Self {
        Self {
            options: 1,
            rows: weight.rows.into(),
            probability: weight.probability,
        }
    }
}

impl Sum for Share {
    fn sum<I: Iterator<Item = Self>>(shares: I) -> Self {
        shares.fold(Self::default(), |a, b| Self {
            options: a.options + b.options,
            rows: a.rows + b.rows,
            probability: a.probability + b.probability,
        })
    }
}

/// The chance of an event: a probability, or a [`Fraction`] of the repairs.
pub trait Chance: Clone + Send {
    /// Of what no repair has.
    fn never() -> Self;
    /// Of what every repair has.
    fn always() -> Self;
    /// That a repair takes this option.
    fn of_fact(blocks: &Blocks, fact: FactId) -> Self;
    /// Whether it is 1.
    fn is_always(&self) -> bool;
    /// Of either of two events that stem from different blocks.
    fn or(&self, other: &Self) -> Self;
    /// Of both of them.
    fn and(&self, other: &Self) -> Self;
    /// Of either of two events that exclude each other.
    fn plus(&self, other: &Self) -> Self;
    /// The average over the cases of a block, whose shares cover it.
    fn mix<'a>(cases: impl Iterator<Item = (Share, &'a Self)> + Clone) -> Self
    where
        Self: 'a;
}

/// Every step adds non-negative terms, so a tiny probability keeps its relative accuracy.
impl Chance for f64 {
    fn never() -> Self {
        0.0
    }

    fn always() -> Self {
        1.0
    }

    fn of_fact(blocks: &Blocks, fact: FactId) -> Self {
        blocks.weight(fact).probability
    }

    fn is_always(&self) -> bool {
        *self == 1.0
    }

    fn plus(&self, other: &Self) -> Self {
        (self + other).min(1.0)
    }

    fn or(&self, other: &Self) -> Self {
        self + other * (1.0 - self)
    }

    fn and(&self, other: &Self) -> Self {
        self * other
    }

    fn mix<'a>(cases: impl Iterator<Item = (Share, &'a Self)> + Clone) -> Self {
        // Dividing by the weights as they were summed keeps a sure event at exactly 1.
        let (sum, weight) = cases.fold((0.0, 0.0), |(sum, weight), (share, chance)| {
            (sum + share.probability * chance, weight + share.probability)
        });
        sum / weight
    }
}

/// The exact share of repairs in which an event fails.
///
/// The denominator is a product of block sizes and is kept in factors, so common denominators need
/// no division. Each factor stands for a block of the event, so it divides the number of repairs.
#[derive(Clone)]
pub struct Fraction {
    misses: BigUint,
    /// Block sizes with their exponents.
    sizes: Vec<(u64, u32)>,
}

impl Fraction {
    /// The repairs, out of `total`, in which the event holds.
    pub fn of(&self, total: &BigUint) -> BigUint {
        let denominator = self.denominator();
        let hits = &denominator - &self.misses;
        total / denominator * hits
    }

    fn denominator(&self) -> BigUint {
        let powers = self.sizes.iter();
        powers
            .map(|&(size, n)| BigUint::from(size).pow(n))
            .product()
    }

    fn complement(&self) -> Self {
        Self {
            misses: self.denominator() - &self.misses,
            sizes: self.sizes.clone(),
        }
    }

    /// The misses over a denominator that this one divides.
    fn scaled(&self, sizes: &[(u64, u32)], rows: u64) -> BigUint {
        let mut misses = &self.misses * rows;
        for &(size, wanted) in sizes {
            let own = self.sizes.iter().find(|factor| factor.0 == size);
            let lacking = wanted - own.map_or(0, |factor| factor.1);
            if lacking > 0 {
                misses *= BigUint::from(size).pow(lacking);
            }
        }
        misses
    }
}

/// Folds `factors` into `sizes`, combining the exponents of a size that both have.
fn absorb(sizes: &mut Vec<(u64, u32)>, factors: &[(u64, u32)], combine: fn(u32, u32) -> u32) {
    for &(size, exponent) in factors {
        match sizes.binary_search_by_key(&size, |factor| factor.0) {
            Ok(at) => sizes[at].1 = combine(sizes[at].1, exponent),
            Err(at) => sizes.insert(at, (size, exponent)),
        }
    }
}

impl Chance for Fraction {
    fn never() -> Self {
        let (misses, sizes) = (BigUint::one(), Vec::new());
        Self { misses, sizes }
    }

    fn always() -> Self {
        let (misses, sizes) = (BigUint::zero(), Vec::new());
        Self { misses, sizes }
    }

    fn of_fact(blocks: &Blocks, fact: FactId) -> Self {
        let size = blocks.rows(blocks.block_of(fact));
        let misses = BigUint::from(size - u64::from(blocks.weight(fact).rows));
        let sizes = vec![(size, 1)];
        Self { misses, sizes }
    }

    fn is_always(&self) -> bool {
        self.misses.is_zero()
    }

    fn plus(&self, other: &Self) -> Self {
        let mut sizes = self.sizes.clone();
        absorb(&mut sizes, &other.sizes, u32::max);
        let misses = self.scaled(&sizes, 1) - other.complement().scaled(&sizes, 1);
        Self { misses, sizes }
    }

    fn or(&self, other: &Self) -> Self {
        if self.is_always() || other.is_always() {
            return Self::always();
        }
        let mut sizes = self.sizes.clone();
        absorb(&mut sizes, &other.sizes, |a, b| a + b);
        let misses = &self.misses * &other.misses;
        Self { misses, sizes }
    }

    fn and(&self, other: &Self) -> Self {
        match (self.is_always(), other.is_always()) {
            (true, _) => other.clone(),
            (_, true) => self.clone(),
            _ => self.complement().or(&other.complement()).complement(),
        }
    }

    fn mix<'a>(cases: impl Iterator<Item = (Share, &'a Self)> + Clone) -> Self {
        let (mut sizes, mut rows) = (Vec::new(), 0);
        for (share, case) in cases.clone() {
            absorb(&mut sizes, &case.sizes, u32::max);
            rows += share.rows;
        }
        let missing = cases.filter(|(_, case)| !case.is_always());
        let misses = missing.map(|(share, case)| case.scaled(&sizes, share.rows));
        let misses = misses.sum();
        absorb(&mut sizes, &[(rows.max(1), 1)], |a, b| a + b);
        Self { misses, sizes }
    }
}
