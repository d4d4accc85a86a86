//! How the nodes of a sum hang together, so that its extremes take one pass for any amounts.
//!
//! ```text
//! a   a'   s ∧ b   s ∧ c      `a | a'` is a part of its own, whose two cases are listed. The rest is
//!                             split at `s`: under `s`, `b` and `c` are parts, and under `s'` none.
//! ```
//!
//! Parts share no block, so their extremes add up. A part that will not split within its budget is
//! cut into stars around its busiest blocks. Those do share blocks, so the bounds are then only safe.

use std::collections::BTreeMap;

use super::truth::Support;
use super::{Circuit, Gate, Node};
use crate::{BlockId, Bounds};

/// A node, and the position of its amount.
type Entry = (u32, Node);

#[derive(Default)]
pub(super) struct Layout {
    /// The amounts that always count.
    sure: Vec<u32>,
    parts: Vec<Part>,
    /// Whether the parts depend on each other, or one is loose.
    relaxed: bool,
}

enum Part {
    /// Amounts, each with the cases in which it counts.
    Listed(Support, Vec<(u32, u64)>),
    /// What is left under each option of a block.
    Split(BlockId, Vec<Layout>),
    /// Amounts of which nothing is known.
    Loose(Vec<u32>),
}

/// How deep splits may nest.
const DEPTH: usize = 48;

impl Circuit {
    pub(super) fn layout(&mut self, nodes: &[Node]) -> Layout {
        let entries: Vec<Entry> = (0..).zip(nodes.iter().copied()).collect();
        let mut layout = Layout::default();
        for component in self.connected(&entries) {
            if let Some(part) = self.within_budget(&component) {
                layout.parts.push(part);
                continue;
            }
            layout.relaxed = true;
            for star in self.stars(&component) {
                let part = (star.len() < component.len()).then(|| self.within_budget(&star));
                let loose = || Part::Loose(star.iter().map(|entry| entry.0).collect());
                layout.parts.push(part.flatten().unwrap_or_else(loose));
            }
        }
        layout
    }

    fn connected(&mut self, entries: &[Entry]) -> Vec<Vec<Entry>> {
        let nodes: Vec<Node> = entries.iter().map(|entry| entry.1).collect();
        let entries = |members: Vec<u32>| members.iter().map(|&at| entries[at as usize]).collect();
        self.components(&nodes).into_iter().map(entries).collect()
    }

    /// The entries, grouped by the busiest block of each. Large nodes make one group.
    fn stars(&mut self, entries: &[Entry]) -> Vec<Vec<Entry>> {
        let nodes: Vec<Node> = entries.iter().map(|entry| entry.1).collect();
        let readers: BTreeMap<_, _> = self.readers(&nodes).into_iter().collect();
        let mut stars = BTreeMap::<_, Vec<Entry>>::new();
        for &entry in entries {
            let mut centre = None;
            self.read_by(entry.1.gate(), |block| {
                centre = centre.max(Some((readers[&block], block)))
            });
            stars.entry(centre).or_default().push(entry);
        }
        stars.into_values().collect()
    }

    fn within_budget(&mut self, entries: &[Entry]) -> Option<Part> {
        let limit = self.marks.steps + 2 * self.effort.search + 64 * entries.len() as u64;
        self.part(entries, limit, DEPTH)
    }

    fn part(&mut self, entries: &[Entry], limit: u64, depth: usize) -> Option<Part> {
        if let Some(support) = self.joint_support(entries.iter().map(|entry| entry.1)) {
            let listed = entries
                .iter()
                .map(|&(at, node)| (at, self.bits(node, &support)));
            return Some(Part::Listed(support, listed.collect()));
        }
        let nodes: Vec<Node> = entries.iter().map(|entry| entry.1).collect();
        let block = self.busiest(&nodes);
        let option = |node: &Node| match self.gates[node.gate()] {
            Gate::Takes(fact) if !node.is_negated() => Some(self.option(fact).1),
            _ => None,
        };
        // The options of one large block, each of which would cost a pass over all the others.
        if let Some(options) = nodes.iter().map(option).collect::<Option<Vec<_>>>() {
            let mut cases: Vec<_> = (0..self.size(block)).map(|_| Layout::default()).collect();
            let entries = entries.iter().zip(options);
            entries.for_each(|(entry, option)| cases[option].sure.push(entry.0));
            return Some(Part::Split(block, cases));
        }
        let mut cases = Vec::new();
        for fact in self.blocks.facts(block) {
            if depth == 0 || self.marks.steps > limit || self.control.check().is_err() {
                return None;
            }
            let (mut case, mut open) = (Layout::default(), Vec::new());
            for (&(at, _), node) in entries.iter().zip(self.given(&nodes, &[fact])) {
                match node {
                    Node::ALWAYS => case.sure.push(at),
                    Node::NEVER => {}
                    _ => open.push((at, node)),
                }
            }
            for component in self.connected(&open) {
                case.parts.push(self.part(&component, limit, depth - 1)?);
            }
            cases.push(case);
        }
        Some(Part::Split(block, cases))
    }
}

/// The total in each case of a listed part.
fn totals<'a>(
    support: &Support,
    listed: &'a [(u32, u64)],
    amounts: &'a [i128],
) -> impl Iterator<Item = i128> + use<'a> {
    (0..support.cases()).map(move |case| {
        let counting = listed.iter().filter(|(_, bits)| bits >> case & 1 == 1);
        counting.map(|&(at, _)| amounts[at as usize]).sum()
    })
}

impl Layout {
    pub fn is_exact(&self) -> bool {
        !self.relaxed
    }

    pub fn bounds(&self, amounts: &[i128]) -> Bounds<i128> {
        Bounds {
            low: -self.most(amounts, -1, &mut None),
            high: self.most(amounts, 1, &mut None),
            exact: self.is_exact(),
        }
    }

    /// The most that the sum times `sign` can be. `options` gets the ones that reach it; unless the
    /// layout is exact, it may get several of one block.
    pub fn most(
        &self,
        amounts: &[i128],
        sign: i128,
        options: &mut Option<Vec<(BlockId, usize)>>,
    ) -> i128 {
        fn best(totals: impl Iterator<Item = i128>) -> (usize, i128) {
            let first_best = |a: (usize, i128), b: (usize, i128)| if b.1 > a.1 { b } else { a };
            totals.enumerate().reduce(first_best).unwrap_or_default()
        }
        let amount = |at: &u32| sign * amounts[*at as usize];
        let part = |part: &Part| match part {
            Part::Listed(support, listed) => {
                let (case, total) = best(totals(support, listed, amounts).map(|t| sign * t));
                options
                    .iter_mut()
                    .for_each(|all| all.extend(support.options(case)));
                total
            }
            Part::Split(block, cases) => {
                let (option, total) = best(cases.iter().map(|c| c.most(amounts, sign, &mut None)));
                if let Some(all) = options {
                    all.push((*block, option));
                    cases[option].most(amounts, sign, options);
                }
                total
            }
            Part::Loose(loose) => loose.iter().map(|at| amount(at).max(0)).sum(),
        };
        self.parts.iter().map(part).sum::<i128>() + self.sure.iter().map(amount).sum::<i128>()
    }

    /// Every value of the sum, ascending, if the layout is exact and they are at most `most`.
    pub fn values(&self, amounts: &[i128], most: usize) -> Option<Vec<i128>> {
        let distinct = |mut values: Vec<i128>| {
            values.sort_unstable();
            values.dedup();
            Some(values).filter(|values| values.len() <= most && self.is_exact())
        };
        let mut all = distinct(vec![self.sure.iter().map(|&at| amounts[at as usize]).sum()])?;
        for part in &self.parts {
            let own = distinct(match part {
                Part::Listed(support, listed) => totals(support, listed, amounts).collect(),
                Part::Split(_, cases) => {
                    let cases = cases.iter().map(|case| case.values(amounts, most));
                    cases.collect::<Option<Vec<_>>>()?.concat()
                }
                Part::Loose(_) => return None,
            })?;
            all = distinct(
                own.iter()
                    .flat_map(|a| all.iter().map(move |b| a + b))
                    .collect(),
            )?;
        }
        Some(all)
    }
}
