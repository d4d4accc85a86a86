//! The procedure against SAT and brute force, on random queries and data.

use std::collections::HashSet;

use eitherway_logic::{Class, Query, examples};
use fastrand::Rng;

use super::database::Database;
use super::watched;
use crate::cycles::Event;
use crate::{Control, Verdict, decide_by_sat};

/// `EITHERWAY_EFFORT=100` makes the random tests a hundred times as long.
fn cases(usual: u64) -> u64 {
    usual * std::env::var("EITHERWAY_EFFORT").map_or(1, |effort| effort.parse().unwrap())
}

#[derive(Default)]
struct Coverage {
    events: HashSet<Event>,
    /// Answers that are not certain, and that are, among those that took a cycle to decide.
    verdicts: [usize; 2],
    brute_forced: usize,
}

impl Coverage {
    fn compare(&mut self, query: &Query, seed: u64, rng: &mut Rng) {
        let input = Database::random(query, rng).input();
        let mut events = HashSet::new();
        let verdicts = watched(query, &input, [1, 8, 1000][rng.usize(..3)], &mut events);
        let by_sat = decide_by_sat(&input.lineages(), rng.u8(..8) > 0, &Control::default());
        assert_eq!(verdicts, by_sat, "seed {seed}: {query:?}");
        if let Some(expected) = input.brute_force(200) {
            assert_eq!(verdicts, expected, "seed {seed}: {query:?}");
            self.brute_forced += 1;
        }
        if !events.is_empty() {
            verdicts
                .iter()
                .for_each(|&v| self.verdicts[usize::from(v == Verdict::Certain)] += 1);
        }
        self.events.extend(events);
    }

    fn assert_reached(&self, events: &[Event]) {
        for event in events {
            assert!(self.events.contains(event), "{event:?} was never reached");
        }
        assert!(
            self.verdicts.iter().all(|&count| count > 200),
            "{:?}",
            self.verdicts
        );
        assert!(self.brute_forced > 500);
    }
}

#[test]
fn agrees_with_sat_and_brute_force_on_random_queries() {
    let mut coverage = Coverage::default();
    for seed in 0..cases(600) {
        let mut rng = Rng::with_seed(seed);
        let wanted = if seed % 8 == 0 {
            Class::FirstOrder
        } else {
            Class::Polynomial
        };
        let mut queries = std::iter::repeat_with(|| examples::random(6, |n| rng.usize(..n)));
        let query = queries.find(|query| query.class() == wanted).unwrap();
        (0..6).for_each(|_| coverage.compare(&query, seed, &mut rng));
    }
    coverage.assert_reached(&[
        Event::Saturated,
        Event::CycleOfNoWitness,
        Event::LongCycle,
        Event::TooFewWitnesses,
        Event::Dissolved(2),
        Event::Dissolved(3),
        Event::Dissolved(4),
    ]);
}

/// Theorem 3, Theorem 4, Corollary 1, and nonterminal cycles that the paper leaves open.
#[test]
fn agrees_on_the_queries_of_the_paper_and_on_nested_cycles() {
    let named = [
        examples::THREE_PAIRS,
        "P(u | v) R(v x | y) S(v y | x)",
        "R(x | y) S(y | x) T(y | z) U(z | y)",
        "R(x | y) S(y | x) T(x a | b) U(x b | a)",
        "R(x | y) S(y | z) T(y | z) U(z | x)",
        "R(x | y) S(y | z) T(z | x) U(y | w) V(w | y)",
    ];
    let cycles = (2..=5).flat_map(|k| [examples::c(k), examples::ac(k)]);
    let mut coverage = Coverage::default();
    for query in named.map(examples::query).into_iter().chain(cycles) {
        assert_eq!(query.class(), Class::Polynomial);
        (0..cases(150)).for_each(|seed| coverage.compare(&query, seed, &mut Rng::with_seed(seed)));
    }
    coverage.assert_reached(&[Event::Saturated, Event::LongCycle, Event::Dissolved(5)]);
}
