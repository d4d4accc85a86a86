//! The fold plan, the plan for weak cycles, and remedies.

use eitherway_logic::examples::{THREE_PAIRS, ac, c, numbered, query, vars};
use eitherway_logic::{AtomId, Change, Class, CycleStep, Fold, Query, VarSet};

use crate::queries;

fn unattacked(query: &Query, atoms: &[AtomId], bound: &VarSet) -> Vec<AtomId> {
    let graph = query.core(atoms, bound).attack_graph();
    let free = |&at: &usize| graph.attacks().all(|attack| attack.to.0 != at);
    (0..atoms.len()).filter(free).map(|at| atoms[at]).collect()
}

fn groups(query: &Query, atoms: &[AtomId], bound: &VarSet) -> Vec<Vec<AtomId>> {
    let mut groups: Vec<Vec<AtomId>> = Vec::new();
    for &atom in atoms {
        let free = &query.atom(atom).vars - bound;
        let touches = |group: &mut Vec<_>| {
            group
                .iter()
                .any(|&a| !query.atom(a).vars.is_disjoint(&free))
        };
        let merged = groups
            .extract_if(.., touches)
            .flatten()
            .chain([atom])
            .collect();
        groups.push(merged);
    }
    groups
}

/// Checks the plan of these atoms against its definition. Returns whether it has a core.
fn check(query: &Query, folds: &[Fold], atoms: &[AtomId], bound: &VarSet) -> bool {
    let sorted = |mut groups: Vec<Vec<AtomId>>| {
        groups.iter_mut().for_each(|group| group.sort());
        groups.sort();
        groups
    };
    assert_eq!(
        sorted(folds.iter().map(Fold::atoms).collect()),
        sorted(groups(query, atoms, bound))
    );
    let mut has_core = false;
    for fold in folds {
        let atoms = fold.atoms();
        assert_eq!(
            fold.output(),
            &(&query.core(&atoms, bound).variables() & bound)
        );
        let free = unattacked(query, &atoms, bound);
        if let Fold::Atom { atom, rest, .. } = fold {
            assert!(free.contains(atom), "{query:?}");
            has_core |= check(query, rest, &atoms[1..], &(bound | &query.atom(*atom).vars));
        } else {
            assert_eq!(free, [], "{query:?}");
            has_core = true;
        }
    }
    has_core
}

fn follows_a_tree(query: &Query, fold: &Fold) -> bool {
    let Fold::Atom { atom, rest, .. } = fold else {
        return true;
    };
    let allowed = &query.atom(*atom).vars | &query.head;
    rest.iter()
        .all(|child| child.output().is_subset(&allowed) && follows_a_tree(query, child))
}

/// Whether any order of elimination follows a join tree, by trying them all.
fn could_follow_a_tree(query: &Query, atoms: &[AtomId], bound: &VarSet, allowed: &VarSet) -> bool {
    groups(query, atoms, bound).iter().all(|group| {
        let free = unattacked(query, group, bound);
        let works = |&atom: &AtomId| {
            let rest: Vec<_> = group
                .iter()
                .copied()
                .filter(|&other| other != atom)
                .collect();
            let vars = &query.atom(atom).vars;
            could_follow_a_tree(query, &rest, &(bound | vars), &(vars | &query.head))
        };
        (&query.core(group, bound).variables() & bound).is_subset(allowed)
            && (free.is_empty() || free.iter().any(works))
    })
}

#[test]
fn the_fold_is_valid_and_follows_a_join_tree_when_any_does() {
    let mut counts = [0, 0];
    for query in queries(2000, 6) {
        let (plan, atoms): (_, Vec<_>) = (query.fold_plan(), query.atom_ids().collect());
        let has_core = check(&query, &plan, &atoms, &query.head);
        assert_eq!(has_core, query.class() != Class::FirstOrder, "{query:?}");
        let follows = plan.iter().all(|fold| follows_a_tree(&query, fold));
        assert_eq!(
            follows,
            could_follow_a_tree(&query, &atoms, &query.head, &query.head)
        );
        counts[usize::from(follows)] += 1;
    }
    assert!(counts.iter().all(|&count| count > 20), "{counts:?}");
}

#[test]
fn the_fold_starts_where_the_head_is_and_looks_atoms_up_by_key() {
    let top = |query: &Query| query.fold_plan()[0].atoms()[0].0;
    let mut path = query("T(z | w) S(y | z) R(x | y)");
    path.atoms
        .iter_mut()
        .for_each(|atom| atom.consistent = true);
    assert_eq!(top(&path), 2);
    assert_eq!(
        top(&Query {
            head: vars("w"),
            ..path
        }),
        0
    );
}

#[test]
fn sixty_four_atoms_are_planned() {
    let shapes: [fn(usize) -> _; 6] = [
        |i| (vec![64 - i], vec![63 - i]),
        |i| (vec![i, i + 1], vec![]),
        |i| (vec![i, (i + 1) % 64], vec![]),
        |i| (vec![i, i + 1, i + 8], vec![]),
        |i| (vec![0], vec![i + 1]),
        |i| (vec![i / 2 + i % 2], vec![i / 2 + 1 - i % 2]),
    ];
    for query in shapes
        .map(|shape| numbered((0..64).map(shape)))
        .into_iter()
        .chain([c(64)])
    {
        assert_eq!(query.fold_plan().iter().flat_map(Fold::atoms).count(), 64);
        assert!(query.cycle_plan().is_some());
    }
}

#[test]
fn every_query_without_a_strong_cycle_has_a_cycle_plan() {
    for query in queries(6000, 8) {
        assert_eq!(
            query.cycle_plan().is_some(),
            query.class() != Class::ConpComplete,
            "{query:?}"
        );
    }
}

#[test]
fn cycle_plans_dissolve_each_cycle_and_saturate_only_when_they_must() {
    let steps = |query: Query| {
        let text = query
            .cycle_plan()
            .unwrap()
            .steps
            .into_iter()
            .filter_map(|step| match step {
                CycleStep::Eliminate { .. } => None,
                CycleStep::Saturate { from, to } => Some(format!("{}>{}", from.first()?.0, to.0)),
                CycleStep::Dissolve { cycle, .. } => Some(cycle.len().to_string()),
            });
        text.collect::<Vec<_>>().join(" ")
    };
    assert_eq!(steps(c(2)), "2");
    assert_eq!(steps(ac(4)), "4");
    assert_eq!(steps(query(THREE_PAIRS)), "2 2 2");
    assert_eq!(steps(query("R(a | b) S(b | c) T(b | c) U(c | a)")), "1>2 2");
}

#[test]
fn every_remedy_lowers_the_class_and_needs_all_its_variables() {
    let mut sets = 0;
    for query in queries(1500, 6) {
        let (class, remedies) = (query.class(), query.remedies());
        assert_eq!(remedies.is_empty(), class == Class::FirstOrder, "{query:?}");
        for remedy in remedies {
            let mut changed = query.clone();
            match &remedy.change {
                Change::Output(vars) => changed.head.extend(vars),
                Change::Consistent(atom) => changed.atoms[atom.0].consistent = true,
            }
            assert!(
                changed.class() == remedy.class && remedy.class < class,
                "{query:?}"
            );
            for var in &changed.head - &query.head {
                let head = &changed.head - &[var].into();
                assert_eq!(
                    Query {
                        head,
                        ..query.clone()
                    }
                    .class(),
                    class,
                    "{query:?}"
                );
            }
            sets += usize::from(changed.head.len() > query.head.len() + 1);
        }
    }
    assert!(sets > 0);
}
