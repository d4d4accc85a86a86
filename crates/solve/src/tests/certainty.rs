use std::sync::Arc;
use std::time::Duration;

use super::instance::{Instance, NO_SHORTCUTS, NONE, Repair, figure_1};
use crate::Verdict::{Certain, NotCertain, Undecided};
use crate::budget::Budgets;
use crate::certainty::{decide, explain};
use crate::*;

fn verdicts(instance: &Instance) -> Vec<Verdict> {
    decide_by_sat(&instance.lineages(), true, &Control::default())
}

#[test]
fn figure_1_is_lost_in_paris_with_rank_b() {
    let instance = figure_1();
    assert_eq!(verdicts(&instance), [NotCertain]);
    let choices = vec![FactId(1), FactId(3)];
    let found = reason(&instance.lineages(), 0, &Control::default());
    assert_eq!(found, Ok(Reason::Lost { choices }));
}

#[test]
fn example_1_is_not_purified() {
    // R(a, b) is free of conflicts; S(b, a) joins it and S(b, c) does not.
    let mut instance = Instance::new(2);
    let s = instance.block(2);
    instance.witness(&[NONE, s[0]]);
    assert!(purify(&instance.lineages(), 0).is_empty());
    assert_eq!(verdicts(&instance), [NotCertain]);
}

#[test]
fn purification_leaves_the_largest_purified_set() {
    for seed in 0..500 {
        let instance = Instance::random(seed);
        let lineages = instance.lineages();
        for answer in 0..lineages.answer_count() {
            let mut expected: Vec<_> = lineages.witnesses(answer).collect();
            for _ in lineages.witnesses(answer) {
                let used: Vec<_> = expected.iter().flat_map(|&w| lineages.witness(w)).collect();
                let options = |fact| instance.blocks.facts(instance.blocks.block_of(fact));
                let full = |&f: &FactId| f == NONE || options(f).all(|o| used.contains(&&o));
                expected.retain(|&witness| lineages.witness(witness).iter().all(full));
            }
            assert_eq!(purify(&lineages, answer), expected, "seed {seed}");
        }
    }
}

#[test]
fn every_method_agrees_with_brute_force() {
    let mut left_by_purification = [0, 0];
    for seed in 0..1500 {
        let instance = Instance::random(seed);
        let (lineages, repairs) = (instance.lineages(), instance.repairs());
        let mut expected = Vec::new();
        for answer in 0..lineages.answer_count() {
            let certain = repairs.iter().all(|repair| repair.gives(&lineages, answer));
            expected.push(if certain { Certain } else { NotCertain });
            let survives = !purify(&lineages, answer).is_empty();
            left_by_purification[usize::from(certain)] += usize::from(survives);
        }
        for budgets in [Some(&Budgets::STANDARD), Some(&NO_SHORTCUTS), None] {
            let found = decide(&lineages, budgets, &Control::default());
            assert_eq!(found, expected, "seed {seed}");
        }
    }
    // Those went to the search under the first budgets, and to CaDiCaL under the second.
    assert!(left_by_purification.iter().all(|&count| count > 100));
}

#[test]
fn reasons_are_sufficient_and_minimal() {
    let (mut forced, mut lost) = (0, 0);
    for seed in 0..800 {
        let instance = Instance::random(seed);
        let (lineages, repairs) = (instance.lineages(), instance.repairs());
        let budgets = [&Budgets::STANDARD, &NO_SHORTCUTS][seed as usize % 2];
        for answer in 0..lineages.answer_count() {
            let inside = |witness: usize, blocks: &[BlockId]| {
                let mut facts = lineages.witness(witness).iter();
                facts.all(|&f| f == NONE || blocks.contains(&instance.blocks.block_of(f)))
            };
            let hold = |witnesses: &[usize]| {
                let has =
                    |repair: &Repair| witnesses.iter().any(|&w| repair.has(lineages.witness(w)));
                repairs.iter().all(has)
            };
            let force = |blocks: &[BlockId]| {
                let witnesses = lineages.witnesses(answer).filter(|&w| inside(w, blocks));
                hold(&witnesses.collect::<Vec<_>>())
            };
            let lose = |choices: &[FactId]| {
                let mut matching = repairs.iter().filter(|r| r.has(choices)).peekable();
                matching.peek().is_some() && matching.all(|r| !r.gives(&lineages, answer))
            };
            match explain(&lineages, answer, budgets, &Control::default()).unwrap() {
                Reason::Forced { blocks, witnesses } => {
                    assert!(witnesses.iter().all(|&w| inside(w, &blocks)), "seed {seed}");
                    assert!(
                        hold(&witnesses) && is_minimal(&blocks, force),
                        "seed {seed}"
                    );
                    forced += usize::from(blocks.len() > 1);
                }
                Reason::Lost { choices } => {
                    assert!(is_minimal(&choices, lose), "seed {seed}");
                    lost += usize::from(choices.len() > 1);
                }
            }
        }
    }
    assert!(forced > 50 && lost > 50, "{forced} {lost}");
}

fn is_minimal<T: Copy>(set: &[T], suffices: impl Fn(&[T]) -> bool) -> bool {
    let without = |at: usize| [&set[..at], &set[at + 1..]].concat();
    suffices(set) && (0..set.len()).all(|at| !suffices(&without(at)))
}

#[test]
fn a_long_chain_is_forced_by_all_its_blocks_and_a_ring_is_lost() {
    const LENGTH: usize = 30_000;
    let mut instance = Instance::new(2);
    let [first, last] = instance.chain(LENGTH);
    instance.witness(&[first]);
    instance.witness(&[last]);
    instance.next_answer();
    let ends = instance.chain(LENGTH);
    instance.witness(&ends);
    assert_eq!(verdicts(&instance), [Certain, NotCertain]);

    let why = |answer| reason(&instance.lineages(), answer, &Control::default()).unwrap();
    assert!(matches!(why(0), Reason::Forced { blocks, .. } if blocks.len() == LENGTH));
    assert!(matches!(why(1), Reason::Lost { choices } if choices.len() == LENGTH));
}

#[test]
fn an_easy_component_settles_an_answer_beside_a_hopeless_one() {
    let mut instance = Instance::new(2);
    instance.pigeons(20);
    instance.pigeons(7);
    let found = decide(
        &instance.lineages(),
        Some(&NO_SHORTCUTS),
        &Control::default(),
    );
    assert_eq!(found, [Certain]);
}

#[test]
fn a_timeout_reaches_into_the_solver_and_keeps_other_verdicts() {
    let mut instance = Instance::new(2);
    instance.pigeons(20);
    instance.next_answer();
    instance.pigeons(4);
    instance.next_answer();
    instance.chain(3);
    let control = Control::new(Arc::default(), Some(Duration::from_secs(2)), None);
    let found = decide(&instance.lineages(), Some(&NO_SHORTCUTS), &control);
    assert_eq!(found, [Undecided, Certain, NotCertain]);
    assert_eq!(control.check(), Err(Stopped::Timeout));
}
