//! That one ratio of sums is above another, as `ORDER BY avg(x)` asks.
//!
//! With positive bottoms, `a/b > c/d` is `a·d − c·b > 0`, which is no threshold. A run for it is sought
//! by taking the extreme of that expression's slope, again at each run found, as Frank and Wolfe do.

use num_bigint::BigInt;
use num_traits::{Signed, ToPrimitive, Zero};

use super::search::Limit;
use super::{Circuit, Gate, Node, Run, SumId};
use crate::SolveError;

/// How often the slope is taken.
const SLOPES: usize = 4;

/// A constant plus sums, each with a factor.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Linear {
    /// What it is where all sums are 0.
    pub constant: BigInt,
    /// They ascend, and no factor is 0.
    pub parts: Vec<(SumId, BigInt)>,
}

impl Linear {
    /// A constant.
    pub fn of(constant: BigInt) -> Self {
        Self {
            constant,
            parts: Vec::new(),
        }
    }

    /// The sum of both.
    pub fn plus(&self, other: &Self) -> Self {
        let mut parts = [&self.parts[..], &other.parts].concat();
        parts.sort_by_key(|(sum, _)| *sum);
        parts.dedup_by(|next, kept| (next.0 == kept.0).then(|| kept.1 += &next.1).is_some());
        parts.retain(|(_, factor)| !factor.is_zero());
        Self {
            constant: &self.constant + &other.constant,
            parts,
        }
    }

    /// It times a number.
    pub fn scaled(&self, by: &BigInt) -> Self {
        let parts = self.parts.iter().filter(|_| !by.is_zero());
        Self {
            constant: &self.constant * by,
            parts: parts.map(|(sum, factor)| (*sum, factor * by)).collect(),
        }
    }

    /// The product, unless both have sums.
    pub fn times(&self, other: &Self) -> Option<Self> {
        match (&self.parts[..], &other.parts[..]) {
            (_, []) => Some(self.scaled(&other.constant)),
            ([], _) => Some(other.scaled(&self.constant)),
            _ => None,
        }
    }

    /// Its value, given that of each sum.
    pub fn at(&self, mut value: impl FnMut(SumId) -> i128) -> BigInt {
        self.parts
            .iter()
            .map(|(sum, factor)| factor * value(*sum))
            .sum::<BigInt>()
            + &self.constant
    }
}

/// `a·d − c·b` for `[a, b, c, d]`.
pub(super) fn cross([a, b, c, d]: [BigInt; 4]) -> BigInt {
    a * d - c * b
}

impl Circuit {
    /// That it is below 0, and that it is above.
    pub fn signs(&mut self, linear: &Linear) -> [Node; 2] {
        let [zero, one] =
            [0, 1].map(|bound| self.at_least(&linear.parts, &(bound - &linear.constant)));
        [!zero, one]
    }

    /// Safe bounds, and whether they are tight.
    pub fn span(&mut self, linear: &Linear) -> ([BigInt; 2], bool) {
        let (mut ends, mut exact) = ([linear.constant.clone(), linear.constant.clone()], true);
        for (sum, factor) in &linear.parts {
            let own = self.bounds(*sum);
            let mut scaled = [factor * own.low, factor * own.high];
            scaled.sort();
            ends.iter_mut()
                .zip(scaled)
                .for_each(|(end, own)| *end += own);
            exact &= own.exact;
        }
        (
            ends,
            exact && self.are_apart(linear.parts.iter().map(|(sum, _)| *sum).collect()),
        )
    }

    /// That `a·d > c·b`, for `[a, b, c, d]`.
    pub fn above(&mut self, mut sides: [Linear; 4]) -> Node {
        sides
            .iter_mut()
            .for_each(|side| side.parts.retain(|(sum, _)| !self.terms(*sum).is_empty()));
        let [a, b, c, d] = &sides;
        match a.times(d).zip(c.times(b)) {
            Some((first, second)) => self.signs(&first.plus(&second.scaled(&(-1).into())))[1],
            None => self.intern(Gate::Above(sides.into())),
        }
    }

    pub(super) fn search_slope(
        &mut self,
        node: Node,
        sides: &[Linear; 4],
        limit: Limit,
    ) -> Result<Option<Run>, SolveError> {
        let mut point = sides.each_ref().map(|side| {
            let ([low, high], _) = self.span(side);
            (low + high) / 2
        });
        for _ in 0..SLOPES {
            let [a, b, c, d]: [BigInt; 4] = point;
            let slopes = sides
                .iter()
                .zip([d, -c, -b, a])
                .map(|(side, slope)| side.scaled(&slope));
            let slope = slopes.fold(Linear::of(BigInt::ZERO), |all, own| all.plus(&own));
            let shift = self.excess_bits(&slope.parts);
            let small = |(sum, factor): &(SumId, BigInt)| {
                Some((*sum, ((factor.abs() >> shift) * factor.signum()).to_i128()?))
            };
            let parts: Vec<_> = slope.parts.iter().filter_map(small).collect();
            let (_, run, _) = self.extreme(&parts, if node.is_negated() { -1 } else { 1 });
            if self.hold_in(&[node], &run)[0] && !run.is_empty() {
                return self.extend(node, &run, limit);
            }
            point = sides
                .each_ref()
                .map(|side| side.at(|sum| self.sum_in(sum, &run)));
        }
        let block = self.busiest(&[node]);
        self.branch(node, block, limit)
    }

    fn sum_in(&mut self, sum: SumId, run: &Run) -> i128 {
        let nodes: Vec<Node> = self.terms(sum).iter().map(|term| term.node).collect();
        let holding = self.hold_in(&nodes, run).into_iter().zip(self.terms(sum));
        holding
            .filter(|(holds, _)| *holds)
            .map(|(_, term)| term.amount)
            .sum()
    }
}
