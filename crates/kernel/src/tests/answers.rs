//! The fold, the joins and the safe plan, against the definition.

use std::collections::BTreeSet;

use eitherway_logic::Class;
use eitherway_solve::{Control, Fraction, Verdict, decide_by_sat, probabilities};
use fastrand::Rng;
use num_bigint::BigUint;

use super::case::Case;
use crate::{Error, Groups, Instance, Relation, Trace, lineages};

/// The answers in `relation`, none of which may be there twice.
fn answers(case: &Case, instance: &Instance, relation: &Relation) -> BTreeSet<Vec<i64>> {
    let set = BTreeSet::from_iter(case.decode(instance, relation));
    assert_eq!(set.len(), relation.len());
    set
}

#[test]
fn answers_probabilities_and_counts_match_brute_force() {
    let control = &Control::default();
    let (mut classes, mut planned) = ([0; 3], [0; 3]);
    for seed in 0..3000 {
        let rng = &mut Rng::with_seed(seed);
        let matches = rng.usize(..8);
        let case = Case::random(rng, matches, 3);
        let Some(truth) = case.truth() else { continue };
        let instance = case.instance();
        let possible = instance.possible(control).unwrap();
        assert!(
            answers(&case, &instance, &possible).iter().eq(truth.keys()),
            "seed {seed}"
        );

        let certain = instance.certain(control).unwrap().certain;
        let expected = truth.iter().filter(|(_, p)| **p == 1.0).map(|(a, _)| a);
        assert!(
            answers(&case, &instance, &certain).iter().eq(expected),
            "seed {seed}"
        );
        classes[case.query().class() as usize] += usize::from(!certain.is_empty());

        let agree = |relation: &Relation, found: Vec<f64>| {
            for (answer, p) in case.decode(&instance, relation).iter().zip(found) {
                assert!((p - truth[answer]).abs() < 1e-12, "seed {seed}");
            }
        };
        let choices = instance.choices::<Error>(None).unwrap();
        let (doubtful, lineages) = instance.doubtful(&certain, &choices, control).unwrap();
        assert_eq!(doubtful.len() + certain.len(), truth.len(), "seed {seed}");
        let estimates = probabilities(&lineages, None, control).unwrap();
        agree(&doubtful, estimates.iter().map(|e| e.probability).collect());
        let query = case.query();
        let counted = query.for_counting(|atom| case.filters(atom));
        let Some((relation, found)) = instance
            .doubtful_by_plan(&certain, &choices, control)
            .unwrap()
        else {
            assert!(counted.safe_plan().is_none(), "seed {seed}");
            continue;
        };
        assert_eq!(
            answers(&case, &instance, &relation),
            answers(&case, &instance, &doubtful),
            "seed {seed}"
        );
        agree(&relation, found);
        let shares = instance.doubtful_by_plan::<Fraction>(&certain, &choices, control);
        let (relation, shares) = shares.unwrap().unwrap();
        let total = case.repairs().unwrap();
        for (answer, share) in case.decode(&instance, &relation).iter().zip(shares) {
            let expected = (truth[answer] * total as f64).round() as usize;
            assert_eq!(
                share.of(&total.into()),
                BigUint::from(expected),
                "seed {seed}"
            );
        }
        if !doubtful.is_empty() {
            let plans = [&query, &counted].map(|query| query.safe_plan().is_some());
            planned[plans.iter().filter(|&&found| !found).count()] += 1;
        }
    }
    // The safe queries, those that only counting finds easy, and those that only the data makes so.
    assert!(
        classes.iter().all(|&n| n > 20) && planned[0] > 60 && planned.iter().all(|&n| n > 10),
        "{classes:?} {planned:?}"
    );
}

/// Too large for brute force, but large enough for several morsels.
#[test]
fn the_fold_agrees_with_sat_on_larger_tables() {
    let control = &Control::default();
    let mut folded = 0;
    for seed in 0..100 {
        let rng = &mut Rng::with_seed(seed);
        let case = Case::random(rng, 150, 900);
        let query = case.query();
        if !case.is_chain() {
            continue;
        }
        let instance = case.instance();
        let possible = instance.possible(control).unwrap();
        assert_eq!(
            answers(&case, &instance, &possible),
            case.plain_answers(),
            "seed {seed}"
        );

        let choices = instance.choices::<Error>(None).unwrap();
        let atoms: Vec<_> = query.atom_ids().map(|atom| (atom, Trace::None)).collect();
        let witnesses = instance.witnesses(&atoms, &choices, control).unwrap();
        let (heads, ids) = instance.heads(&witnesses).unwrap();
        let facts: Vec<_> = query
            .atom_ids()
            .map(|a| instance.facts(&witnesses, a))
            .collect();
        let lineages = lineages(choices.blocks(), &Groups::by_id(&ids), &facts);
        let verdicts = decide_by_sat(&lineages, true, control);
        let decided = case.decode(&instance, &heads).into_iter().zip(verdicts);
        let expected = decided
            .filter(|(_, v)| *v == Verdict::Certain)
            .map(|(a, _)| a);

        let certain = instance.certain(control).unwrap().certain;
        assert_eq!(
            answers(&case, &instance, &certain),
            expected.collect(),
            "seed {seed}"
        );
        folded += usize::from(query.class() == Class::FirstOrder && certain.len() > 10);
    }
    assert!(folded > 5, "{folded}");
}
