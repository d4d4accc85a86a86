//! The chance that a node holds, and the number of repairs in which it does.
//!
//! Components are independent. What does not fall apart is split at its busiest block, and equal
//! remainders are the same node, so each is weighed once. Past the budget, random runs estimate it.

use foldhash::HashMap;
use num_bigint::BigUint;

use super::runs::Runs;
use super::search::Limit;
use super::{Circuit, Gate, Node};
use crate::probability::{Chance, Fraction, Share};
use crate::{Estimate, Sampling, SolveError};

impl Circuit {
    /// Each node's probability: exact if the budget allows, and else sampled if `sampling` does.
    pub fn probabilities(
        &mut self,
        nodes: &[Node],
        sampling: Option<&Sampling>,
    ) -> Result<Vec<Estimate>, SolveError> {
        let (mut memo, mut all, mut hard) = (HashMap::default(), Vec::new(), Vec::new());
        for (at, &node) in nodes.iter().enumerate() {
            // Many hard nodes together must not cost each its whole budget.
            let steps = match sampling {
                Some(_) => self.effort.chance >> hard.len().min(10),
                None => 64 * self.effort.chance,
            };
            let probability = match self.chance(node, &mut memo, self.limit(steps)) {
                Err(SolveError::Budget) if sampling.is_some() => {
                    hard.push(at);
                    0.0
                }
                exact => exact?,
            };
            all.push(Estimate {
                probability,
                error: 0.0,
            });
        }
        let Some(sampling) = sampling.filter(|_| !hard.is_empty()) else {
            return Ok(all);
        };
        // Hoeffding's inequality.
        let spread = (2.0 / sampling.delta).ln() / 2.0;
        let rounds = (spread / sampling.epsilon.powi(2) / 64.0) as u64 + 1;
        let roots: Vec<Node> = hard.iter().map(|&at| nodes[at]).collect();
        let (mut runs, mut hits) = (Runs::new(self, &roots, sampling.seed), vec![0; hard.len()]);
        for _ in 0..rounds {
            self.control.check()?;
            runs.draw(self);
            let counted = hits.iter_mut().zip(&roots);
            counted.for_each(|(hits, &node)| *hits += u64::from(runs.of(node).count_ones()));
        }
        let trials = 64.0 * rounds as f64;
        for (at, hits) in hard.into_iter().zip(hits) {
            all[at] = Estimate {
                probability: hits as f64 / trials,
                error: (spread / trials).sqrt(),
            };
        }
        Ok(all)
    }

    /// For each node, how many of `total` repairs make it hold. No node may be built on a tie.
    pub fn counts(&mut self, nodes: &[Node], total: &BigUint) -> Result<Vec<BigUint>, SolveError> {
        let mut memo = HashMap::default();
        let count = |&node: &Node| {
            let limit = self.limit(16 * self.effort.chance);
            Ok(self.chance::<Fraction>(node, &mut memo, limit)?.of(total))
        };
        nodes.iter().map(count).collect()
    }

    fn chance<C: Chance>(
        &mut self,
        node: Node,
        memo: &mut HashMap<Node, C>,
        limit: Limit,
    ) -> Result<C, SolveError> {
        match (node, memo.get(&node)) {
            (Node::ALWAYS, _) => return Ok(C::always()),
            (Node::NEVER, _) => return Ok(C::never()),
            (_, Some(known)) => return Ok(known.clone()),
            _ => {}
        }
        if let Some([holds, fails]) = self.plain_shares(node) {
            let (yes, no) = (C::always(), C::never());
            let (first, second) = if node.is_negated() {
                (&no, &yes)
            } else {
                (&yes, &no)
            };
            return Ok(C::mix([(holds, first), (fails, second)].into_iter()));
        }
        let limit = self.descend(limit)?;
        let negated = node.is_negated();
        let parts = self.conjuncts(node.negated_if(negated));
        let components = self.components(&parts);
        let mut all = if negated { C::never() } else { C::always() };
        if components.len() > 1 {
            for members in components {
                let part = self.all(members.iter().map(|&member| parts[member as usize]));
                // Independent parts take linear work, so they are not held against the budget.
                let limit = if members.len() == 1 && self.truth(part).is_some() {
                    self.limit(u32::MAX.into())
                } else {
                    limit
                };
                let own = self.chance(part.negated_if(negated), memo, limit)?;
                all = if negated { all.or(&own) } else { all.and(&own) };
            }
        } else {
            let (block, mut cases) = (self.busiest(&[node]), Vec::new());
            for fact in self.blocks.facts(block) {
                let rest = self.given(&[node], &[fact])[0];
                let share = Share::from(self.blocks.weight(fact));
                cases.push((share, self.chance(rest, memo, limit)?));
            }
            all = C::mix(cases.iter().map(|(share, chance)| (*share, chance)));
        }
        memo.insert(node, all.clone());
        Ok(all)
    }

    /// The shares in which a node's gate holds and fails, if no work is needed for them.
    fn plain_shares(&self, node: Node) -> Option<[Share; 2]> {
        if let Gate::Takes(fact) = self.gates[node.gate()] {
            let own = Share::from(self.blocks.weight(fact));
            return Some([own, own.rest(&self.blocks, self.blocks.block_of(fact))]);
        }
        let &(some, all) = self.shares.get(&node.gate())?;
        Some([some, all - some].map(|cases| Share {
            options: 1,
            rows: cases.into(),
            probability: f64::from(cases) / f64::from(all),
        }))
    }
}
