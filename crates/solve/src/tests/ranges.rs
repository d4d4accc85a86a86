use fastrand::Rng;

use super::instance::{Instance, NO_SHORTCUTS, NONE, NOTHING, Repair};
use crate::budget::{Allowance, Budgets};
use crate::ranges::{max_ranges_within, sum_ranges_within};
use crate::*;

fn tight<T>(low: T, high: T) -> Bounds<T> {
    let exact = true;
    Bounds { low, high, exact }
}

fn range_of<T: Ord + Copy>(values: impl Iterator<Item = T>) -> Option<Bounds<T>> {
    let values: Vec<_> = values.collect();
    Some(tight(*values.iter().min()?, *values.iter().max()?))
}

/// Checks bounds against the truth, and says whether they are marked inexact.
fn is_loose<T: Ord + Copy + std::fmt::Debug>(
    found: Bounds<T>,
    truth: Bounds<T>,
    seed: u64,
) -> bool {
    let safe = !found.exact && found.low <= truth.low && found.high >= truth.high;
    assert!(
        safe || found == truth,
        "seed {seed}: {found:?}, not {truth:?}"
    );
    safe
}

fn sum<T: Amount>(instance: &Instance, items: Option<&[u32]>, values: Vec<T>) -> Bounds<T> {
    sum_ranges(&instance.lineages(), items, &[values], &Control::default()).unwrap()[0][0]
}

#[test]
fn sums_agree_with_brute_force_or_are_safe() {
    let short = |range| Budgets {
        range,
        ..NO_SHORTCUTS
    };
    let budgets = [
        Budgets::STANDARD,
        NO_SHORTCUTS,
        short(NOTHING),
        short(Allowance::new(2000, 0)),
    ];
    let (mut loose, control) = ([0; 4], &Control::default());
    for seed in 0..800 {
        let (instance, mut rng) = (Instance::random(seed), Rng::with_seed(!seed));
        let (lineages, repairs) = (instance.lineages(), instance.repairs());
        let (count, grouped) = (instance.facts.len() / instance.width, seed % 3 == 0);
        let item = |witness| {
            if grouped {
                rng.u32(..8)
            } else {
                witness as u32
            }
        };
        let items: Vec<_> = (0..count).map(item).collect();
        let worth: Vec<_> = (0..count + 8).map(|_| rng.i128(-9..=9)).collect();
        let values = [
            vec![1; count],
            items.iter().map(|&i| worth[i as usize]).collect(),
        ];
        let truth = |values: &[i128], answer| {
            let total = |repair: &Repair| {
                let held = lineages
                    .witnesses(answer)
                    .filter(|&w| repair.has(lineages.witness(w)));
                let mut terms: Vec<_> = held.map(|w| (items[w], values[w])).collect();
                terms.sort_unstable();
                terms.dedup();
                terms.iter().map(|term| term.1).sum()
            };
            range_of(repairs.iter().map(total)).unwrap()
        };
        let answers = 0..lineages.answer_count();
        let truths = values
            .iter()
            .flat_map(|v| answers.clone().map(|a| truth(v, a)));
        let truths: Vec<_> = truths.collect();

        let items = grouped.then_some(&items[..]);
        for (budgets, loose) in budgets.iter().zip(&mut loose) {
            let found = sum_ranges_within(&lineages, items, &values, budgets, control).unwrap();
            assert_eq!(found.concat().len(), truths.len());
            for (found, &truth) in found.concat().into_iter().zip(&truths) {
                *loose += usize::from(is_loose(found, truth, seed));
            }
        }
        let quarters = [values[1].iter().map(|&value| value as f64 / 4.0).collect()];
        let all_giant = Budgets {
            giant: 0,
            ..Budgets::STANDARD
        };
        let budgets = [&NO_SHORTCUTS, &all_giant][seed as usize % 2];
        let found = sum_ranges_within(&lineages, items, &quarters, budgets, control);
        for (found, truth) in found.unwrap()[0].iter().zip(&truths[answers.len()..]) {
            assert_eq!(
                *found,
                tight(truth.low as f64 / 4.0, truth.high as f64 / 4.0)
            );
        }
    }
    // What is loose with no budget was done by branch and bound under the second budgets.
    assert!(
        loose[..2] == [0, 0] && loose[2] > loose[3] && loose[3] > 100,
        "{loose:?}"
    );
}

#[test]
fn overflow_is_an_error() {
    let mut instance = Instance::new(1);
    let block = instance.block(2);
    instance.witness(&[NONE]);
    instance.witness(&[block[0]]);
    let (lineages, control) = (instance.lineages(), &Control::default());
    let integers = sum_ranges(&lineages, None, &[vec![i128::MAX, 1]], control);
    assert_eq!(integers, Err(SolveError::Overflow));
    let floats = sum_ranges(&lineages, None, &[vec![f64::MAX, f64::MAX]], control);
    assert_eq!(floats, Err(SolveError::Overflow));
    assert_eq!(
        sum(&instance, None, vec![i128::MAX, -1]),
        tight(i128::MAX - 1, i128::MAX)
    );
}

#[test]
fn a_long_chain_has_an_exact_count() {
    let mut instance = Instance::new(2);
    instance.chain(30_000);
    assert_eq!(sum(&instance, None, vec![1; 29_999]), tight(0, 15_000));
}

#[test]
fn an_item_with_many_witnesses_counts_once() {
    let mut instance = Instance::new(2);
    let customer = instance.block(2);
    for order in instance.many_blocks(1000, 2) {
        instance.witness(&[customer[0], order[0]]);
    }
    assert_eq!(sum(&instance, Some(&[7; 1000]), vec![5; 1000]), tight(0, 5));
}

#[test]
fn maxima_agree_with_brute_force_or_are_safe() {
    let few_candidates = Budgets {
        candidates: 1,
        ..Budgets::STANDARD
    };
    let no_solver = Budgets {
        conflicts: 0,
        ..NO_SHORTCUTS
    };
    let budgets = [Budgets::STANDARD, few_candidates, NO_SHORTCUTS, no_solver];
    let (mut loose, mut least_never_wins) = ([0; 4], 0);
    for seed in 0..800 {
        let (instance, mut rng) = (Instance::random(seed), Rng::with_seed(!seed));
        let (lineages, repairs) = (instance.lineages(), instance.repairs());
        let rank = |_| (rng.u8(..8) > 0).then(|| rng.u32(..12));
        let ranks: Vec<_> = (0..instance.facts.len() / instance.width)
            .map(rank)
            .collect();
        let mut truths = Vec::new();
        for answer in 0..lineages.answer_count() {
            let greatest = |repair: &Repair| {
                let held = lineages
                    .witnesses(answer)
                    .filter(|&w| repair.has(lineages.witness(w)));
                held.filter_map(|witness| ranks[witness]).max()
            };
            let truth = range_of(repairs.iter().filter_map(greatest));
            let least = lineages.witnesses(answer).filter_map(|w| ranks[w]).min();
            let sometimes_null = repairs.iter().any(|repair| greatest(repair).is_none());
            least_never_wins += usize::from(sometimes_null && truth.map(|t| t.low) > least);
            truths.push(truth);
        }
        for (budgets, loose) in budgets.iter().zip(&mut loose) {
            let found = max_ranges_within(&lineages, &ranks, budgets, &Control::default());
            for (found, &truth) in found.unwrap().into_iter().zip(&truths) {
                assert_eq!(found.is_some(), truth.is_some(), "seed {seed}");
                let pair = found.zip(truth);
                *loose += usize::from(pair.is_some_and(|(f, t)| is_loose(f, t, seed)));
            }
        }
    }
    assert!(loose[..3] == [0; 3] && loose[3] > 100, "{loose:?}");
    assert!(least_never_wins > 100, "{least_never_wins}");
}

#[test]
fn a_great_rank_can_hide_thousands_of_small_ones() {
    // Every small witness implies the one of rank 5000, and only the one of rank 6000 does not.
    let mut instance = Instance::new(2);
    let order = instance.block(3);
    for line in instance.many_blocks(5000, 2) {
        instance.witness(&[order[0], line[0]]);
    }
    instance.witness(&[order[0]]);
    instance.witness(&[order[1]]);
    let ranks: Vec<_> = (0..=5000).chain([6000]).map(Some).collect();
    let found = max_ranges(&instance.lineages(), &ranks, &Control::default());
    assert_eq!(found, Ok(vec![Some(tight(5000, 6000))]));
}
