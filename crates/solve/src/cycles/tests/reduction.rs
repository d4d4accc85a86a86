//! Theorem 2's reduction, carried out on integers and checked by brute force.

use std::collections::HashSet;

use eitherway_logic::{Region, examples};
use fastrand::Rng;

use super::database::Database;
use crate::{Verdict, purify};

#[test]
fn the_reduction_preserves_certainty() {
    let q0 = examples::query(examples::Q0);
    let xyz: Vec<_> = q0.variables().into_iter().collect();
    let mut regions = HashSet::<Region>::new();
    // Cases by whether q₀ is certain, the query is cyclic, and it has a head.
    let mut kinds = HashSet::new();
    for seed in 0..1500 {
        let mut rng = Rng::with_seed(seed);
        let mut queries = std::iter::repeat_with(|| examples::random(6, |n| rng.usize(..n)));
        let (reduction, query) = queries.find_map(|q| Some((q.reduction()?, q))).unwrap();
        let source = Database::random(&q0, &mut rng);
        let (witnesses, input) = (source.join(), source.input());
        let Some(expected) = input.brute_force(1000).filter(|all| all.len() == 1) else {
            continue;
        };

        let image = |at: usize| {
            let mut valuation = vec![0; query.variable_count()];
            for (var, region) in &reduction.regions {
                let parts = region
                    .parts()
                    .iter()
                    .map(|&part| witnesses[at][xyz[part].0]);
                valuation[var.0] = parts.fold(0, |tuple, value| tuple * 100 + value);
            }
            valuation
        };
        let target = Database::planted(&query, purify(&input.lineages(), 0).into_iter().map(image));
        let verdicts = target.input().brute_force(1000).unwrap();
        assert!(verdicts.len() <= 1, "seed {seed}: the head has one value");
        let certain = expected == [Verdict::Certain];
        assert_eq!(
            verdicts == [Verdict::Certain],
            certain,
            "seed {seed}: {query:?}"
        );
        for atom in query
            .atom_ids()
            .filter(|atom| ![reduction.f, reduction.g].contains(atom))
        {
            assert!(!target.has_conflict(atom.0), "seed {seed}: Sublemma 1");
        }
        if target.has_conflict(reduction.f.0) {
            regions.extend(reduction.regions.values());
            kinds.insert((certain, query.join_tree().is_none(), !query.head.is_empty()));
        }
    }
    assert_eq!(regions.len(), 6);
    for certain in [false, true] {
        let reached = |cyclic, head| kinds.contains(&(certain, cyclic, head));
        assert!(
            reached(false, false) && reached(true, false) && reached(false, true),
            "{kinds:?}"
        );
    }
}
