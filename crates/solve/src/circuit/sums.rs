//! Sums of amounts that count where a node holds, and the condition that such sums reach a bound.
//!
//! A sum is stored once, and a threshold only gives it a factor. So `x > avg(y)` costs a few words
//! for each `x`, however many rows of `y` are in doubt: `x · count − sum > 0`.

use std::rc::Rc;

use foldhash::HashMap;
use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{Signed, ToPrimitive, Zero};

use super::layout::Layout;
use super::truth::{Support, Truth};
use super::{Circuit, Gate, Node};
use crate::{Bounds, SolveError};

/// An amount that counts in the runs where a node holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Term {
    /// Where it counts.
    pub node: Node,
    /// What it adds.
    pub amount: i128,
}

/// A sum of terms that are all in doubt.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SumId(u32);

/// That the sums, each times its factor, reach the bound. No run takes them past [`HEADROOM`] bits.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Threshold {
    pub parts: Box<[(SumId, i128)]>,
    pub bound: i128,
}

const HEADROOM: u64 = 124;

/// The bits that a factor keeps. If it would keep fewer, each amount is multiplied out instead.
const PRECISION: u64 = 40;

/// A threshold with more terms than this is not looked into until it must be decided.
const TIGHTENED: usize = 4096;

struct Sum {
    terms: Rc<[Term]>,
    /// The sum of its amounts without their signs.
    magnitude: i128,
    bounds: Option<Bounds<i128>>,
}

#[derive(Default)]
pub(super) struct Sums {
    all: Vec<Sum>,
    ids: HashMap<Rc<[Term]>, SumId>,
    /// The aggregates of a group have the same nodes, and so have the steps towards one ratio.
    layouts: HashMap<Vec<Node>, Rc<Layout>>,
    /// Whether some sums share no block.
    apart: HashMap<Vec<SumId>, bool>,
    /// The nodes in `layouts`, which is emptied when it grows large.
    laid_out: usize,
}

/// The terms with one for each node, ascending. A constant comes first.
fn merged(mut terms: Vec<Term>) -> Vec<Term> {
    // They often come as a few ascending runs, which a stable sort only merges.
    terms.sort_by_key(|term| term.node);
    terms.dedup_by(|next, kept| {
        let same = next.node == kept.node;
        kept.amount += if same { next.amount } else { 0 };
        same
    });
    terms
}

impl Circuit {
    /// The sum of those terms that are in doubt, and what the others always add.
    pub fn sum(&mut self, terms: Vec<Term>) -> Result<(SumId, i128), SolveError> {
        let add = |all: i128, term: &Term| all.checked_add(term.amount.checked_abs()?);
        match terms.iter().try_fold(0, add) {
            Some(magnitude) if magnitude >> HEADROOM == 0 => Ok(self.small_sum(terms)),
            _ => Err(SolveError::Overflow),
        }
    }

    fn small_sum(&mut self, terms: Vec<Term>) -> (SumId, i128) {
        self.marks.steps += terms.len() as u64;
        let mut terms = merged(terms);
        let sure = terms.first().filter(|term| term.node == Node::ALWAYS);
        let constant = sure.map_or(0, |term| term.amount);
        terms.retain(|term| term.amount != 0 && !term.node.is_constant());
        let Sums { all, ids, .. } = &mut self.sums;
        let id = ids.entry(terms.into()).or_insert_with_key(|terms| {
            let magnitude = terms.iter().map(|term| term.amount.abs()).sum();
            all.push(Sum {
                terms: terms.clone(),
                magnitude,
                bounds: None,
            });
            SumId(all.len() as u32 - 1)
        });
        (*id, constant)
    }

    /// The terms of a sum.
    pub fn terms(&self, sum: SumId) -> &[Term] {
        &self.sums.all[sum.0 as usize].terms
    }

    /// A sum with other nodes in place of its own, and what has become constant.
    pub(super) fn substituted(&mut self, sum: SumId, new: impl Fn(Node) -> Node) -> (SumId, i128) {
        let terms = self.terms(sum).iter();
        self.small_sum(
            terms
                .map(|&term| Term {
                    node: new(term.node),
                    ..term
                })
                .collect(),
        )
    }

    /// The least and the greatest value of a sum.
    pub fn bounds(&mut self, sum: SumId) -> Bounds<i128> {
        if let Some(bounds) = self.sums.all[sum.0 as usize].bounds {
            return bounds;
        }
        let (layout, amounts) = self.laid_out(&[(sum, 1)]);
        *self.sums.all[sum.0 as usize]
            .bounds
            .insert(layout.bounds(&amounts))
    }

    pub(super) fn are_apart(&mut self, sums: Vec<SumId>) -> bool {
        if let Some(&known) = self
            .sums
            .apart
            .get(&sums)
            .or((sums.len() < 2).then_some(&true))
        {
            return known;
        }
        let (mut seen, mut apart) = (foldhash::HashSet::default(), true);
        for &sum in &sums {
            let nodes: Vec<Node> = self.terms(sum).iter().map(|term| term.node).collect();
            apart = apart
                && self
                    .blocks_of(&nodes)
                    .into_iter()
                    .all(|block| seen.insert(block));
        }
        *self.sums.apart.entry(sums).or_insert(apart)
    }

    /// The most that some sums, each times its factor, can be away from 0.
    fn magnitude(&self, parts: &[(SumId, BigInt)]) -> BigInt {
        parts
            .iter()
            .map(|(sum, factor)| factor.abs() * self.sums.all[sum.0 as usize].magnitude)
            .sum()
    }

    /// By how many bits that is too large.
    pub(super) fn excess_bits(&self, parts: &[(SumId, BigInt)]) -> u64 {
        self.magnitude(parts).bits().saturating_sub(HEADROOM)
    }

    /// Every value that a sum takes, ascending, if they are known and at most `most`.
    pub fn values(&mut self, sum: SumId, most: usize) -> Option<Vec<i128>> {
        let (layout, amounts) = self.laid_out(&[(sum, 1)]);
        layout.values(&amounts, most)
    }

    /// The terms of several sums, each times its factor.
    pub(super) fn flattened(&self, parts: &[(SumId, i128)]) -> Vec<Term> {
        let scaled = parts.iter().flat_map(|&(sum, factor)| {
            let terms = self.terms(sum).iter();
            terms.map(move |&term| Term {
                amount: term.amount * factor,
                ..term
            })
        });
        merged(scaled.collect())
    }

    pub(super) fn laid_out(&mut self, parts: &[(SumId, i128)]) -> (Rc<Layout>, Vec<i128>) {
        let terms = self.flattened(parts).into_iter();
        let (nodes, amounts): (Vec<_>, _) = terms.map(|term| (term.node, term.amount)).unzip();
        self.marks.steps += nodes.len() as u64;
        if let Some(layout) = self.sums.layouts.get(&nodes) {
            return (layout.clone(), amounts);
        }
        let layout = Rc::new(self.layout(&nodes));
        self.sums.laid_out += nodes.len();
        if self.sums.laid_out > (1 << 20) + 8 * self.blocks.len() {
            (self.sums.layouts, self.sums.laid_out) = (HashMap::default(), nodes.len());
        }
        self.sums.layouts.insert(nodes, layout.clone());
        (layout, amounts)
    }

    /// Each value that these terms add up to, with its condition, if one table holds them all.
    pub fn few_values(&mut self, terms: &[Term]) -> Option<Vec<(i128, Node)>> {
        let support = self.joint_support(terms.iter().map(|term| term.node))?;
        let mut totals: Vec<_> = self.totals(terms, &support).into_iter().zip(0..).collect();
        totals.sort_unstable();
        let value = |same: &[(i128, u32)]| {
            let bits = same.iter().fold(0, |bits, (_, case)| bits | 1 << case);
            (same[0].0, self.table(Truth::new(support, bits)))
        };
        Some(totals.chunk_by(|a, b| a.0 == b.0).map(value).collect())
    }

    /// The sum in each case of a support that holds all its nodes.
    fn totals(&self, terms: &[Term], support: &Support) -> Vec<i128> {
        let mut totals = vec![0; support.cases()];
        for term in terms {
            let (bits, cases) = (self.bits(term.node, support), totals.iter_mut().enumerate());
            cases.for_each(|(case, total)| *total += term.amount * i128::from(bits >> case & 1));
        }
        totals
    }

    /// That the sums, each times its factor, reach `bound`.
    ///
    /// Products past 124 bits lose their lowest ones. Only floating-point numbers and ratios lead
    /// there, and those are rounded anyway.
    pub fn at_least(&mut self, parts: &[(SumId, BigInt)], bound: &BigInt) -> Node {
        let matters =
            |(sum, factor): &&(SumId, BigInt)| !self.terms(*sum).is_empty() && !factor.is_zero();
        let mut parts: Vec<_> = parts.iter().filter(matters).cloned().collect();
        let common = parts
            .iter()
            .fold(BigInt::ZERO, |common, (_, factor)| common.gcd(factor));
        if common.is_zero() {
            return Node::constant(!bound.is_positive());
        }
        parts.iter_mut().for_each(|(_, factor)| *factor /= &common);
        let bound = bound.div_ceil(&common);
        if bound.abs() > self.magnitude(&parts) {
            return Node::constant(bound.is_negative());
        }
        let shift = self.excess_bits(&parts);
        let small = |number: &BigInt| {
            let rounded = (number.abs() >> shift) * number.signum();
            rounded.to_i128().expect("it is within the headroom")
        };
        if shift == 0
            || parts
                .iter()
                .all(|(_, factor)| factor.bits() >= shift + PRECISION)
        {
            let parts = parts
                .iter()
                .map(|(sum, factor)| (*sum, small(factor)))
                .collect();
            return self.threshold(Threshold {
                parts,
                bound: small(&bound),
            });
        }
        let terms = parts.iter().flat_map(|(sum, factor)| {
            let scaled = move |&term: &Term| Term {
                amount: small(&(factor * term.amount)),
                ..term
            };
            self.terms(*sum).iter().map(scaled)
        });
        let (sum, _) = self.small_sum(terms.collect());
        self.threshold(Threshold {
            parts: [(sum, 1)].into(),
            bound: small(&bound),
        })
    }

    pub(super) fn threshold(&mut self, Threshold { parts, bound }: Threshold) -> Node {
        let mut parts = parts.into_vec();
        parts.sort_unstable();
        parts.dedup_by(|next, kept| (next.0 == kept.0).then(|| kept.1 += next.1).is_some());
        parts.retain(|&(sum, factor)| factor != 0 && !self.terms(sum).is_empty());
        // One gate serves a comparison and its opposite.
        if parts.first().is_some_and(|&(_, factor)| factor < 0) {
            let parts = parts.iter().map(|&(sum, factor)| (sum, -factor)).collect();
            return !self.threshold(Threshold {
                parts,
                bound: 1 - bound,
            });
        }
        let settled = |range: Bounds<i128>| {
            (bound <= range.low || bound > range.high).then(|| Node::constant(bound <= range.low))
        };
        let mut range = Bounds {
            low: 0,
            high: 0,
            exact: parts.len() == 1,
        };
        for &(sum, factor) in &parts {
            let own = self.bounds(sum);
            let (a, b) = (own.low * factor, own.high * factor);
            (range.low, range.high) = (range.low + a.min(b), range.high + a.max(b));
            range.exact &= own.exact;
        }
        if let Some(constant) = settled(range) {
            return constant;
        }
        let terms = || parts.iter().flat_map(|&(sum, _)| self.terms(sum));
        if let Some(support) = self.joint_support(terms().map(|term| term.node)) {
            let totals = self.totals(&self.flattened(&parts), &support);
            let reached = totals.iter().rev();
            let bits = reached.fold(0, |bits, &total| bits << 1 | u64::from(total >= bound));
            return self.table(Truth::new(support, bits));
        }
        // A count that is not 0 says that one of its rows is there.
        if let [(sum, factor)] = parts[..]
            && bound > 0
            && self
                .terms(sum)
                .iter()
                .all(|term| term.amount * factor >= bound)
        {
            let nodes: Vec<Node> = terms().map(|term| term.node).collect();
            return self.any(nodes);
        }
        if parts.len() > 1 && terms().nth(TIGHTENED).is_none() {
            let (layout, amounts) = self.laid_out(&parts);
            range = layout.bounds(&amounts);
            if let Some(constant) = settled(range) {
                return constant;
            }
        }
        let node = self.intern(Gate::AtLeast(Threshold {
            parts: parts.into(),
            bound,
        }));
        if range.exact {
            self.note_open(node);
        }
        node
    }
}
