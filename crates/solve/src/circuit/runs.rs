//! 64 random runs at once: each bit of a word is a run, so a gate is a few operations on words.

use fastrand::Rng;
use foldhash::HashMap;
use num_traits::Signed;

use super::ratios::cross;
use super::{Circuit, Gate, Node, SumId};
use crate::BlockId;

/// The gates below some nodes, and the runs of the latest draw in which each holds.
pub(super) struct Runs {
    gates: Vec<usize>,
    blocks: Vec<BlockId>,
    by_gate: Vec<u64>,
    by_fact: Vec<u64>,
    rng: Rng,
}

/// The positions of the bits that are set.
fn set_bits(mut word: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (word != 0).then(|| word.trailing_zeros() as usize);
        word &= word.wrapping_sub(1);
        lowest
    })
}

impl Runs {
    pub fn new(circuit: &mut Circuit, nodes: &[Node], seed: u64) -> Self {
        let mut by_gate = vec![0; circuit.gates.len()];
        by_gate[0] = u64::MAX;
        Self {
            gates: circuit.cone(nodes),
            blocks: circuit.blocks_of(nodes),
            by_gate,
            by_fact: vec![0; circuit.blocks.fact_count()],
            rng: Rng::with_seed(seed),
        }
    }

    /// The runs in which a node holds.
    pub fn of(&self, node: Node) -> u64 {
        self.by_gate[node.gate()] ^ 0u64.wrapping_sub(node.is_negated().into())
    }

    /// Draws 64 new runs, each option with its probability.
    pub fn draw(&mut self, circuit: &Circuit) {
        for &block in &self.blocks {
            let (first, mut end) = (circuit.fact(block, 0).0 as usize, 0.0);
            let ends = circuit.blocks.facts(block).map(|fact| {
                end += circuit.blocks.weight(fact).probability;
                end
            });
            let ends: Vec<f64> = ends.collect();
            let words = &mut self.by_fact[first..][..ends.len()];
            words.fill(0);
            if ends == [0.5, 1.0] {
                words[0] = self.rng.u64(..);
                words[1] = !words[0];
                continue;
            }
            for run in 0..64 {
                let point = self.rng.f64() * end;
                words[ends[..ends.len() - 1].partition_point(|&end| end <= point)] |= 1 << run;
            }
        }
        let mut sums = HashMap::<SumId, [i128; 64]>::default();
        for &gate in &self.gates {
            self.by_gate[gate] = match &circuit.gates[gate] {
                Gate::Always => u64::MAX,
                Gate::Takes(fact) => self.by_fact[fact.0 as usize],
                Gate::All(parts) => parts
                    .iter()
                    .fold(u64::MAX, |all, &part| all & self.of(part)),
                Gate::Table(truth) => set_bits(truth.bits).fold(0, |any, case| {
                    let facts = truth.support.options(case).map(|(b, o)| circuit.fact(b, o));
                    any | facts.fold(u64::MAX, |all, fact| all & self.by_fact[fact.0 as usize])
                }),
                Gate::AtLeast(threshold) => {
                    let mut totals = [0; 64];
                    for &(sum, factor) in &threshold.parts {
                        let values = sums.entry(sum).or_insert_with(|| self.sum(circuit, sum));
                        (0..64).for_each(|run| totals[run] += factor * values[run]);
                    }
                    let reached = totals.iter().rev().map(|&total| total >= threshold.bound);
                    reached.fold(0, |word, reached| word << 1 | u64::from(reached))
                }
                Gate::Above(sides) => (0..64).fold(0, |word, run| {
                    let mut value =
                        |sum| sums.entry(sum).or_insert_with(|| self.sum(circuit, sum))[run];
                    let values = sides.each_ref().map(|side| side.at(&mut value));
                    word | u64::from(cross(values).is_positive()) << run
                }),
            };
        }
    }

    fn sum(&self, circuit: &Circuit, sum: SumId) -> [i128; 64] {
        let mut values = [0; 64];
        for term in circuit.terms(sum) {
            set_bits(self.of(term.node)).for_each(|run| values[run] += term.amount);
        }
        values
    }
}
