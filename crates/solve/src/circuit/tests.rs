//! Random circuits against the truth of each node in every run.

use fastrand::Rng;
use num_bigint::{BigInt, BigUint};

use super::*;
use crate::{Sampling, Weight};

/// One setting for each tier of deciding: tables, random runs, the search, and CaDiCaL.
fn efforts() -> [Effort; 4] {
    let full = Effort::default();
    let gates = Effort { cases: 2, ..full };
    let no_runs = Effort { rounds: 0, ..gates };
    [
        full,
        gates,
        no_runs,
        Effort {
            search: 0,
            ..no_runs
        },
    ]
}

fn all_runs(blocks: &Blocks) -> Vec<Run> {
    (0..blocks.len() as u32).fold(vec![Run::new()], |runs, block| {
        let with = |run: &Run| {
            blocks
                .facts(BlockId(block))
                .map(|f| [&run[..], &[f]].concat())
                .collect::<Vec<_>>()
        };
        runs.iter().flat_map(with).collect()
    })
}

/// A circuit, all its runs, and some nodes with their truth in each.
struct Case {
    circuit: Circuit,
    runs: Vec<Run>,
    nodes: Vec<(Node, Vec<bool>)>,
}

impl Case {
    fn new(rng: &mut Rng, effort: Effort) -> Self {
        let mut blocks = Blocks::default();
        for _ in 0..rng.usize(2..7) {
            let size = rng.usize(2..4);
            blocks.push(vec![
                Weight {
                    rows: 1,
                    probability: 1.0 / size as f64
                };
                size
            ]);
        }
        let (runs, facts) = (all_runs(&blocks), 0..blocks.fact_count() as u32);
        let mut circuit = Circuit::new(blocks, effort, &Control::default());
        let fact = |fact| {
            (
                circuit.takes(fact),
                runs.iter().map(|run| run.contains(&fact)).collect(),
            )
        };
        let nodes = facts.map(FactId).map(fact).collect();
        let mut case = Self {
            circuit,
            runs,
            nodes,
        };
        for _ in 0..16 {
            let node = case.gate(rng);
            case.nodes.push(node);
        }
        case
    }

    fn input(&self, rng: &mut Rng) -> (Node, Vec<bool>) {
        let ((node, truth), negate) = (&self.nodes[rng.usize(..self.nodes.len())], rng.bool());
        (
            node.negated_if(negate),
            truth.iter().map(|&holds| holds != negate).collect(),
        )
    }

    /// A sum, and its value in each run.
    fn sum(&mut self, rng: &mut Rng) -> (SumId, Vec<i128>) {
        let (mut terms, mut values) = (Vec::new(), vec![0; self.runs.len()]);
        for _ in 0..rng.usize(1..7) {
            let ((node, truth), amount) = (self.input(rng), rng.i128(-3..6));
            terms.push(Term { node, amount });
            values
                .iter_mut()
                .zip(truth)
                .for_each(|(v, holds)| *v += amount * i128::from(holds));
        }
        let (sum, constant) = self.circuit.sum(terms).unwrap();
        (sum, values.iter().map(|value| value - constant).collect())
    }

    fn gate(&mut self, rng: &mut Rng) -> (Node, Vec<bool>) {
        let runs = 0..self.runs.len();
        if rng.u8(..3) > 0 {
            let inputs: Vec<_> = (0..rng.usize(2..4)).map(|_| self.input(rng)).collect();
            let truth = runs.map(|run| inputs.iter().all(|input| input.1[run]));
            return (
                self.circuit.all(inputs.iter().map(|input| input.0)),
                truth.collect(),
            );
        }
        let [(a, x), (b, y)] = [self.sum(rng), self.sum(rng)];
        // CaDiCaL is given no product, so only the tiers before it meet one.
        if self.circuit.effort.search > 0 && rng.u8(..4) == 0 {
            let side = |sum, constant: i128| Linear {
                constant: constant.into(),
                parts: vec![(sum, 1.into())],
            };
            let node = self
                .circuit
                .above([side(a, 1), side(b, 2), side(b, -1), side(a, 3)]);
            return (
                node,
                runs.map(|run| (x[run] + 1) * (x[run] + 3) > (y[run] - 1) * (y[run] + 2))
                    .collect(),
            );
        }
        let (factor, bound) = (rng.i128(-2..3), rng.i128(-3..8));
        let parts = [(a, BigInt::from(1)), (b, factor.into())];
        let truth = runs.map(|run| x[run] + factor * y[run] >= bound);
        (
            self.circuit.at_least(&parts, &bound.into()),
            truth.collect(),
        )
    }
}

fn cases(count: u64) -> impl Iterator<Item = (Case, Rng)> {
    (0..count).flat_map(|seed| {
        efforts().map(|effort| {
            let mut rng = Rng::with_seed(seed);
            (Case::new(&mut rng, effort), rng)
        })
    })
}

#[test]
fn every_tier_agrees_with_all_runs() {
    for (
        Case {
            mut circuit,
            runs,
            nodes,
        },
        _,
    ) in cases(120)
    {
        let both = nodes
            .iter()
            .flat_map(|(node, truth)| [(*node, truth, true), (!*node, truth, false)]);
        let (asked, expected): (Vec<_>, Vec<_>) = both
            .clone()
            .map(|(node, truth, way)| (node, Some(truth.contains(&way))))
            .unzip();
        assert_eq!(circuit.possible(&asked), expected);
        for (node, truth, way) in both {
            let Some(found) = circuit.find(node).unwrap() else {
                assert!(!truth.contains(&way));
                continue;
            };
            let found = circuit.needed(node, found);
            let fits = |run: &Run| found.iter().all(|fact| run.contains(fact));
            let mut fitting = runs
                .iter()
                .zip(truth)
                .filter(|(run, _)| fits(run))
                .peekable();
            assert!(fitting.peek().is_some() && fitting.all(|(_, &holds)| holds == way));
        }
    }
}

#[test]
fn chances_are_those_of_all_runs() {
    for (
        Case {
            mut circuit,
            runs,
            nodes,
        },
        _,
    ) in cases(60)
    {
        let (asked, total) = (
            Vec::from_iter(nodes.iter().map(|n| n.0)),
            BigUint::from(runs.len()),
        );
        let counts = circuit.counts(&asked, &total).unwrap();
        let exact = circuit.probabilities(&asked, None).unwrap();
        circuit.effort.chance = 0;
        let sampling = Sampling {
            epsilon: 0.1,
            delta: 1e-6,
            seed: 1,
        };
        let sampled = circuit.probabilities(&asked, Some(&sampling)).unwrap();
        for (at, (_, truth)) in nodes.iter().enumerate() {
            let hits = truth.iter().filter(|&&holds| holds).count();
            let share = hits as f64 / runs.len() as f64;
            assert_eq!(counts[at], hits.into());
            assert!((exact[at].probability - share).abs() < 1e-12);
            assert!((sampled[at].probability - share).abs() <= sampled[at].error + 1e-12);
        }
    }
}

#[test]
fn the_bounds_of_a_sum_are_safe_and_say_when_they_are_tight() {
    let mut loose = 0;
    for (mut case, mut rng) in cases(150) {
        let (sum, mut values) = case.sum(&mut rng);
        values.sort_unstable();
        values.dedup();
        let (bounds, ends) = (
            case.circuit.bounds(sum),
            (values[0], values[values.len() - 1]),
        );
        assert!(bounds.low <= ends.0 && ends.1 <= bounds.high);
        if bounds.exact {
            assert_eq!((bounds.low, bounds.high), ends);
            assert_eq!(case.circuit.values(sum, 100), Some(values));
        }
        loose += usize::from(!bounds.exact);
    }
    assert!(loose > 0, "no case reached the relaxed layout");
}

#[test]
fn every_order_of_tied_rows_is_equally_likely() {
    let tie = || Circuit::new(Blocks::default(), Effort::default(), &Control::default());
    let choose = |n: usize, k: usize| (0..k).map(|i| (n - i) as f64).product::<f64>();
    for (rows, places) in (2..6).flat_map(|rows| (1..=rows).map(move |places| (rows, places))) {
        let (mut ordered, mut unordered) = (tie(), tie());
        let at = ordered.shuffle(rows, places).unwrap().concat();
        let among = unordered.sample(rows, places).unwrap();
        let orders = choose(rows, places);
        let sets = orders / choose(places, places);
        for (mut circuit, nodes, ways) in [(ordered, at, orders), (unordered, among, sets)] {
            let mut chances = std::collections::BTreeMap::<Vec<bool>, f64>::new();
            for run in all_runs(&circuit.blocks) {
                let chance: f64 = run
                    .iter()
                    .map(|&f| circuit.blocks.weight(f).probability)
                    .product();
                *chances.entry(circuit.hold_in(&nodes, &run)).or_default() += chance;
            }
            for (outcome, chance) in chances {
                assert_eq!(outcome.iter().filter(|&&holds| holds).count(), places);
                assert!((chance - 1.0 / ways).abs() < 1e-12);
            }
        }
    }
}
