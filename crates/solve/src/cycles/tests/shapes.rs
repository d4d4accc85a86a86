//! Instances whose verdict is known: the paper's, and components too large for a recursion.

use std::collections::HashSet;
use std::sync::Arc;

use eitherway_logic::{Query, examples};
use fastrand::Rng;

use super::database::{Database, Valuation};
use super::watched;
use crate::cycles::Event;
use crate::{Control, Verdict, decide_by_sat, decide_weak_cycles};

const LONG: u32 = 6_000;

/// Whether the query is certain where these are all its witnesses, and what deciding it met.
fn decide(query: &Query, witnesses: Vec<Valuation>) -> (bool, HashSet<Event>) {
    let input = Database::planted(query, witnesses.clone()).input_for(witnesses);
    let mut events = HashSet::new();
    let verdicts = watched(query, &input, 1000, &mut events);
    assert_ne!(verdicts, [Verdict::Undecided]);
    (verdicts == [Verdict::Certain], events)
}

/// Cycles of k vertices. Each renews the layers that its predecessor left alone longest, and keeps
/// `shared` vertices of it. A closed chain ends where it began.
fn chain(k: u32, shared: u32, rounds: u32, closed: bool) -> Vec<Valuation> {
    let modulus = if closed {
        rounds * (k - shared)
    } else {
        u32::MAX
    };
    let cycle = |i: u32| {
        (0..k)
            .map(|layer| (i * (k - shared) + layer) / k % modulus)
            .collect()
    };
    (0..rounds * k).map(cycle).collect()
}

#[test]
fn example_1_is_not_certain() {
    let query = examples::c(2);
    let (a, b, c) = (0, 1, 2);
    let mut database = Database::planted(&query, [vec![a, b]]);
    for expected in [Verdict::Certain, Verdict::NotCertain] {
        assert_eq!(
            watched(&query, &database.input(), 1, &mut HashSet::new()),
            [expected]
        );
        database.insert(1, &[c, b]);
    }
}

#[test]
fn a_cycle_of_k_options_escapes_only_if_it_is_no_witness() {
    let all = vec![vec![0, 0, 0], vec![0, 0, 1], vec![0, 1, 0], vec![0, 1, 1]];
    assert!(decide(&examples::ac(3), all).0);
    let three_of_four = vec![vec![0, 0, 0, 0], vec![0, 1, 0, 0], vec![0, 0, 0, 1]];
    let (certain, events) = decide(&examples::ac(4), three_of_four);
    assert!(!certain && events.contains(&Event::CycleOfNoWitness));
}

#[test]
fn long_chains_are_certain_until_they_close() {
    for (query, k) in [
        (examples::c(2), 2),
        (examples::c(3), 3),
        (examples::ac(3), 3),
    ] {
        for (shared, closed) in (1..k).flat_map(|shared| [(shared, false), (shared, true)]) {
            let (certain, _) = decide(&query, chain(k, shared, LONG / k, closed));
            assert_eq!(certain, !closed, "k = {k}, {shared} shared");
        }
    }
}

#[test]
fn a_long_ring_escapes_when_it_has_witnesses_to_spare() {
    let mut witnesses = chain(4, 1, LONG / 4, true);
    witnesses.extend((0..27).map(|i| vec![0, LONG + i % 3, LONG + i / 3 % 3, LONG + i / 9]));
    let (certain, events) = decide(&examples::c(4), witnesses);
    assert!(!certain && events.contains(&Event::LongCycle));
}

#[test]
fn a_hub_on_every_cycle_is_certain() {
    let fan = (0..LONG).map(|i| vec![0, i / 2, i.div_ceil(2)]);
    assert!(decide(&examples::c(3), fan.collect()).0);
}

/// The witnesses of C(4) in a grid on a cylinder. Each cycle goes round exactly once, and yet
/// merging gets stuck.
fn cylinder(height: u32) -> Vec<Valuation> {
    let rounds = [
        [0, 0, 0, 0],
        [0, 1, 0, 0],
        [0, 0, 0, 1],
        [0, 1, 0, 1],
        [0, 1, 1, 1],
        [1, 1, 0, 1],
    ];
    let level = |base: u32| rounds.map(|round| round.map(|step| base + step).to_vec());
    (0..height)
        .flat_map(level)
        .chain([vec![height; 4]])
        .collect()
}

#[test]
fn a_long_cylinder_is_certain() {
    assert!(decide(&examples::c(4), cylinder(LONG / 4)).0);
}

#[test]
fn the_exact_search_agrees_with_sat_on_cylinders() {
    let ac = examples::ac(4);
    let mut events = HashSet::new();
    for seed in 0..150 {
        let mut rng = Rng::with_seed(seed);
        let height = rng.u32(3..7);
        let mut witnesses = cylinder(height);
        match seed % 3 {
            0 => assert!(decide(&ac, witnesses.clone()).0),
            1 => _ = witnesses.swap_remove(rng.usize(..witnesses.len())),
            _ => witnesses.push((0..4).map(|_| rng.u32(..height + 2)).collect()),
        }
        let input = Database::planted(&ac, witnesses).input();
        let expected = decide_by_sat(&input.lineages(), true, &Control::default());
        assert_eq!(
            watched(&ac, &input, 1000, &mut events),
            expected,
            "seed {seed}"
        );
    }
    assert!(events.contains(&Event::CycleOfNoWitness) && events.contains(&Event::LongCycle));
}

#[test]
fn an_answer_without_witnesses_is_not_certain() {
    let query = examples::c(2);
    let mut input = Database::planted(&query, [vec![0, 0]]).input();
    input.starts = vec![0, 0, 1, 1];
    for batch in [0, 10] {
        let expected = [Verdict::NotCertain, Verdict::Certain, Verdict::NotCertain];
        assert_eq!(
            watched(&query, &input, batch, &mut HashSet::new()),
            expected
        );
    }
}

#[test]
fn a_stop_or_a_strong_cycle_leaves_answers_undecided() {
    let cancelled = Control::new(Arc::new(true.into()), None, None);
    let cases = [
        (examples::c(2), cancelled),
        (examples::query(examples::Q0), Control::default()),
    ];
    for (query, control) in cases {
        let input = Database::planted(&query, [vec![0; query.variable_count()]]).input();
        let verdicts = decide_weak_cycles(&query, &input.lineages(), &input.values, &control);
        assert_eq!(verdicts, [Verdict::Undecided]);
    }
}
