use fastrand::Rng;
use num_bigint::BigUint;

use super::instance::{Instance, NO_SHORTCUTS, NOTHING, figure_1};
use crate::budget::{Allowance, Budgets};
use crate::probability::{counts_within, probabilities_within};
use crate::*;

const PER_FACT: Allowance = Allowance::new(0, Budgets::STANDARD.before_sampling.per_fact);

/// No more than a fixed number of steps per fact.
const LINEAR: Budgets = Budgets {
    without_sampling: PER_FACT,
    count: PER_FACT,
    ..Budgets::STANDARD
};

const ONLY_SAMPLING: Budgets = Budgets {
    before_sampling: NOTHING,
    without_sampling: NOTHING,
    count: NOTHING,
    ..NO_SHORTCUTS
};

fn assert_close(found: Estimate, expected: f64) {
    let off = (found.probability - expected).abs();
    assert!(
        found.error == 0.0 && off <= 1e-11 * expected,
        "{found:?}, not {expected}"
    );
}

fn probability(instance: &Instance, budgets: &Budgets) -> Estimate {
    probabilities_within(&instance.lineages(), None, budgets, &Control::default()).unwrap()[0]
}

fn count(instance: &Instance, budgets: &Budgets) -> BigUint {
    let (lineages, total) = (instance.lineages(), instance.total());
    let counts = counts_within(&lineages, &total, budgets, &Control::default());
    counts.unwrap().remove(0)
}

fn power(base: u32, exponent: usize) -> BigUint {
    BigUint::from(base).pow(exponent as u32)
}

/// The chance that one of `count` independent events of chance `p` holds.
fn any_of(count: usize, p: f64) -> f64 {
    -(count as f64 * (-p).ln_1p()).exp_m1()
}

#[test]
fn figure_1_holds_in_three_repairs_of_four() {
    let instance = figure_1();
    assert_eq!(instance.total(), BigUint::from(4u8));
    assert_eq!(count(&instance, &Budgets::STANDARD), BigUint::from(3u8));
    assert_close(probability(&instance, &Budgets::STANDARD), 0.75);
}

#[test]
fn exact_results_agree_with_brute_force() {
    let late_elimination = Budgets {
        cheap_elimination: NOTHING,
        ..Budgets::STANDARD
    };
    let control = &Control::default();
    for seed in 0..1000 {
        let instance = Instance::random(seed);
        let (lineages, repairs) = (instance.lineages(), instance.repairs());
        let truth = |answer| {
            let giving = repairs.iter().filter(|r| r.gives(&lineages, answer));
            giving.fold((0.0, 0), |(p, n), r| (p + r.probability, n + r.rows))
        };
        let truths: Vec<_> = (0..lineages.answer_count()).map(truth).collect();
        // The database has blocks that the lineage does not.
        let total = instance.total() * 7u8;
        for budgets in [&Budgets::STANDARD, &late_elimination, &NO_SHORTCUTS] {
            let estimates = probabilities_within(&lineages, None, budgets, control).unwrap();
            let counts = counts_within(&lineages, &total, budgets, control).unwrap();
            for (answer, &(probability, rows)) in truths.iter().enumerate() {
                assert_eq!(counts[answer], BigUint::from(7 * rows), "seed {seed}");
                assert_close(estimates[answer], probability);
            }
        }
    }
}

#[test]
fn a_product_under_a_block_takes_linear_work() {
    // The lineage of the safe query R(c | x), S(x, y | 'a'), T(x, z | 'a').
    const SIDE: usize = 60;
    let build = |weights: &[f64]| {
        let mut instance = Instance::new(3);
        for r in instance.block(3) {
            let mut side =
                || -> Vec<_> { (0..SIDE).map(|_| instance.weighted(weights)[0]).collect() };
            let (s, t) = (side(), side());
            for (&s, &t) in s.iter().flat_map(|s| t.iter().map(move |t| (s, t))) {
                instance.witness(&[r, s, t]);
            }
        }
        instance
    };
    let rare = build(&[1e-30, 1.0]);
    assert_close(probability(&rare, &LINEAR), any_of(SIDE, 1e-30).powi(2));
    let expected = (power(2, SIDE) - 1u8).pow(2) * power(2, 4 * SIDE) * 3u8;
    assert_eq!(count(&rare, &LINEAR), expected);
}

#[test]
fn merging_takes_an_unsafe_path_apart() {
    // R(x | y), S(y | z): each x has two rows that join at random, and one that joins nothing.
    const KEYS: usize = 3000;
    let (mut instance, mut rng) = (Instance::new(2), Rng::with_seed(1));
    let s = instance.many_blocks(300, 2);
    for _ in 0..KEYS {
        for &r in &instance.weighted(&[1.0, 1.0, 19_998.0])[..2] {
            s[rng.usize(..s.len())]
                .iter()
                .for_each(|&s| instance.witness(&[r, s]));
        }
    }
    assert_close(probability(&instance, &LINEAR), any_of(KEYS, 1e-4));
    assert_eq!(
        count(&instance, &LINEAR),
        (power(3, KEYS) - 1u8) * power(2, 300)
    );
}

#[test]
fn a_long_chain_takes_linear_work_and_little_stack() {
    // A repair avoids the chain if it takes some first options and then only second ones.
    const LENGTH: usize = 30_000;
    let mut instance = Instance::new(2);
    instance.chain(LENGTH);
    assert_eq!(count(&instance, &LINEAR), power(2, LENGTH) - (LENGTH + 1));
    assert_eq!(probability(&instance, &LINEAR).probability, 1.0);
}

#[test]
fn a_block_of_many_options_takes_linear_work() {
    let mut instance = Instance::new(2);
    for hub in instance.block(20_000) {
        let leaf = instance.block(4);
        instance.witness(&[hub, leaf[0]]);
    }
    assert_close(probability(&instance, &LINEAR), 0.25);
}

/// Two sides of `side` blocks whose first options have chance `p`, joined at random.
fn bipartite(side: usize, p: f64) -> Instance {
    let (mut instance, mut rng) = (Instance::new(2), Rng::with_seed(5));
    let facts: Vec<_> = (0..2 * side)
        .map(|_| instance.weighted(&[p, 1.0 - p])[0])
        .collect();
    for &a in &facts[..side] {
        let joined = facts[side..].iter().filter(|_| rng.bool());
        joined.for_each(|&b| instance.witness(&[a, b]));
    }
    instance
}

#[test]
fn a_dense_component_is_exact_within_the_budget_and_refused_past_it() {
    let instance = bipartite(10, 0.1);
    let expanded = probability(&instance, &NO_SHORTCUTS).probability;
    assert_close(probability(&instance, &Budgets::STANDARD), expanded);
    let (lineages, control) = (instance.lineages(), &Control::default());
    let refused = probabilities_within(&lineages, None, &ONLY_SAMPLING, control);
    assert_eq!(refused, Err(SolveError::Budget));
    let refused = counts_within(&lineages, &instance.total(), &ONLY_SAMPLING, control);
    assert_eq!(refused, Err(SolveError::Budget));
}

#[test]
fn a_hard_lineage_that_rounds_to_one_needs_no_sampling() {
    assert_close(probability(&bipartite(40, 0.9), &ONLY_SAMPLING), 1.0);
}

fn sample(instance: &Instance, epsilon: f64, delta: f64, seed: u64) -> Vec<Estimate> {
    let sampling = Sampling {
        epsilon,
        delta,
        seed,
    };
    let control = &Control::default();
    probabilities_within(
        &instance.lineages(),
        Some(&sampling),
        &ONLY_SAMPLING,
        control,
    )
    .unwrap()
}

#[test]
fn estimates_fall_within_their_error_at_the_stated_rate() {
    let (epsilon, delta) = (0.03, 0.1);
    let (mut estimates, mut misses) = (0, 0);
    for seed in 0..500 {
        let instance = Instance::random(seed);
        let truths = probabilities(&instance.lineages(), None, &Control::default()).unwrap();
        for (found, truth) in sample(&instance, epsilon, delta, seed)
            .into_iter()
            .zip(truths)
        {
            if found.error == 0.0 {
                assert_close(found, truth.probability);
                continue;
            }
            let off = (found.probability - truth.probability).abs();
            assert!(
                found.error <= epsilon && off <= 2.5 * found.error,
                "seed {seed}"
            );
            estimates += 1;
            misses += usize::from(off > found.error);
        }
    }
    assert!(
        estimates > 200 && misses as f64 <= delta * estimates as f64,
        "{misses}/{estimates}"
    );
}

#[test]
fn both_estimators_are_unbiased_and_rare_events_keep_their_scale() {
    // The witnesses' probabilities sum to more than 1, to a little less, and to next to nothing.
    for p in [0.3, 0.2, 1e-20] {
        let instance = bipartite(6, p);
        let truth = probability(&instance, &Budgets::STANDARD).probability;
        let runs: Vec<_> = (0..100)
            .map(|seed| sample(&instance, 0.05, 0.05, seed)[0])
            .collect();
        let misses = runs
            .iter()
            .filter(|run| (run.probability - truth).abs() > run.error);
        assert!(misses.count() <= 5);
        assert!(runs[0].error > 0.0 && runs[0].error < truth / 5.0);
        let mean = runs.iter().map(|run| run.probability).sum::<f64>() / 100.0;
        assert!(
            (mean - truth).abs() < runs[0].error / 8.0,
            "{mean}, not {truth}"
        );
    }
}

#[test]
fn estimates_follow_the_seed_and_not_the_threads() {
    let instance = bipartite(6, 0.3);
    let run = |threads, seed| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
        pool.unwrap()
            .install(|| sample(&instance, 0.01, 0.05, seed))
    };
    assert_eq!(run(1, 7), run(3, 7));
    assert_ne!(run(1, 7), run(1, 8));
}
