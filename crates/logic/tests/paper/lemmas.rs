//! The paper's lemmas and theorems, on random queries.
//!
//! The paper states them for acyclic queries. All but Lemmas 6 and 7 are checked on cyclic ones too.

use std::collections::BTreeSet;

use eitherway_logic::{AtomId, AttackGraph, Class, Query, VarSet};

use crate::queries;

const CASES: usize = 3000;

type Tree = Vec<(AtomId, AtomId)>;

/// Every tree over `size` atoms, as each atom's parent towards the first.
fn spanning_trees(size: usize) -> impl Iterator<Item = Tree> {
    let trees = (0..size.pow(size as u32 - 1)).map(move |code| {
        let parent = |child: usize| code / size.pow(child as u32 - 1) % size;
        (1..size)
            .map(|child| (AtomId(child), AtomId(parent(child))))
            .collect::<Tree>()
    });
    trees.filter(move |tree| (1..size).all(|atom| path(tree, AtomId(0), AtomId(atom)).is_some()))
}

fn path(tree: &Tree, from: AtomId, to: AtomId) -> Option<Vec<AtomId>> {
    let mut paths = vec![vec![from]];
    while let Some(path) = paths.pop() {
        let last = path[path.len() - 1];
        if last == to {
            return Some(path);
        }
        let edges = tree.iter().flat_map(|&(a, b)| [(a, b), (b, a)]);
        let onward = edges.filter(|(a, b)| *a == last && !path.contains(b));
        paths.extend(onward.map(|(_, next)| [&path[..], &[next]].concat()));
    }
    None
}

fn pairs(query: &Query) -> impl Iterator<Item = (AtomId, AtomId)> {
    let all = query
        .atom_ids()
        .flat_map(|f| query.atom_ids().map(move |g| (f, g)));
    all.filter(|(f, g)| f != g)
}

fn is_join_tree(query: &Query, tree: &Tree) -> bool {
    pairs(query).all(|(f, g)| {
        let shared = &query.vars(f) & &query.vars(g);
        path(tree, f, g)
            .unwrap()
            .iter()
            .all(|&atom| shared.is_subset(&query.atom(atom).vars))
    })
}

/// Every elementary cycle, from its lowest atom.
fn all_cycles(query: &Query, graph: &AttackGraph) -> Vec<Vec<AtomId>> {
    let mut paths: Vec<_> = query.atom_ids().map(|atom| vec![atom]).collect();
    let mut cycles = Vec::new();
    while let Some(path) = paths.pop() {
        for next in query
            .atom_ids()
            .filter(|&next| graph.has_attack(path[path.len() - 1], next))
        {
            if next == path[0] {
                cycles.push(path.clone());
            } else if next > path[0] && !path.contains(&next) {
                paths.push([&path[..], &[next]].concat());
            }
        }
    }
    cycles
}

fn is_terminal(graph: &AttackGraph, cycle: &[AtomId]) -> bool {
    graph
        .attacks()
        .all(|attack| !cycle.contains(&attack.from) || cycle.contains(&attack.to))
}

/// The acyclic queries that have cycles, all terminal, with those cycles.
fn with_terminal_cycles() -> impl Iterator<Item = (Query, Vec<Vec<AtomId>>)> {
    queries(CASES * 3, 5).filter_map(|query| {
        let graph = query.attack_graph();
        let cycles = all_cycles(&query, &graph);
        let terminal = cycles.iter().all(|cycle| is_terminal(&graph, cycle));
        (terminal && !cycles.is_empty() && query.join_tree().is_some()).then_some((query, cycles))
    })
}

#[test]
fn every_join_tree_gives_our_attack_graph() {
    let trees: Vec<Vec<Tree>> = (1..=5).map(|size| spanning_trees(size).collect()).collect();
    let (mut cyclic, mut with_several) = (0, 0);
    for query in queries(700, 5) {
        let graph = query.attack_graph();
        let trees = trees[query.atoms.len() - 1].iter();
        let join_trees: Vec<_> = trees.filter(|tree| is_join_tree(&query, tree)).collect();
        for (f, g) in pairs(&query) {
            let plus = query.plus(f);
            let open =
                |edge: &[AtomId]| !(&query.vars(edge[0]) & &query.vars(edge[1])).is_subset(&plus);
            for tree in &join_trees {
                let attacks = path(tree, f, g).unwrap().windows(2).all(open);
                assert_eq!(attacks, graph.has_attack(f, g), "{query:?}");
            }
        }
        match query.join_tree() {
            Some(ours) => {
                let ours = ours
                    .edges
                    .iter()
                    .map(|edge| (edge.child, edge.parent))
                    .collect();
                assert!(is_join_tree(&query, &ours), "{query:?}");
            }
            None => assert!(join_trees.is_empty(), "{query:?}"),
        }
        cyclic += usize::from(join_trees.is_empty());
        with_several += usize::from(join_trees.len() > 1);
    }
    assert!(cyclic > 20 && with_several > 100);
}

#[test]
fn closures_are_the_fixpoints_of_their_dependencies() {
    for query in queries(CASES / 3, 6) {
        let closure = |atom, without: Option<AtomId>| {
            let mut known = query.key(atom);
            let usable = query.atom_ids().filter(|&other| Some(other) != without);
            for other in usable.cycle().take(query.atoms.len().pow(2)) {
                if query.key(other).is_subset(&known) {
                    known.extend(query.vars(other));
                }
            }
            known
        };
        for atom in query.atom_ids() {
            let without = (!query.atom(atom).consistent).then_some(atom);
            assert_eq!(query.plus(atom), closure(atom, without));
            assert_eq!(query.boxplus(atom), closure(atom, None));
        }
    }
}

#[test]
fn lemma_2_an_attack_leaves_variables_open_at_both_ends() {
    for query in queries(CASES, 6) {
        for attack in query.attack_graph().attacks() {
            let plus = query.plus(attack.from);
            assert!(!query.key(attack.to).is_subset(&plus), "{query:?}");
            assert!(!query.vars(attack.from).is_subset(&plus), "{query:?}");
        }
    }
}

#[test]
fn lemma_3_attacks_are_transitive_or_returned() {
    for query in queries(CASES, 6) {
        let graph = query.attack_graph();
        for (f, g) in pairs(&query).filter(|&(f, g)| graph.has_attack(f, g)) {
            for h in query
                .atom_ids()
                .filter(|&h| h != f && graph.has_attack(g, h))
            {
                assert!(
                    graph.has_attack(f, h) || graph.has_attack(g, f),
                    "{query:?}"
                );
            }
        }
    }
}

#[test]
fn lemma_4_cycles_of_two_atoms_give_the_class() {
    let mut long_strong_cycles = 0;
    for query in queries(CASES, 6) {
        let graph = query.attack_graph();
        let mut class = Class::FirstOrder;
        let mut on_cycles = BTreeSet::new();
        for cycle in all_cycles(&query, &graph) {
            let mut edges = cycle.iter().zip(cycle.iter().cycle().skip(1));
            on_cycles.extend(edges.clone().map(|(&f, &g)| (f, g)));
            let strong = edges.any(|(&f, &g)| graph.attack(f, g).unwrap().strong);
            class = class.max(if strong {
                Class::ConpComplete
            } else {
                Class::Polynomial
            });
            long_strong_cycles += usize::from(strong && cycle.len() > 2);
        }
        assert_eq!(query.class(), class, "{query:?}");
        assert!(
            graph
                .attacks_on_cycles()
                .iter()
                .map(|a| (a.from, a.to))
                .eq(on_cycles)
        );
        assert_eq!(graph.strong_cycle().is_some(), class == Class::ConpComplete);
    }
    assert!(long_strong_cycles > 50);
}

#[test]
fn lemma_5_a_constant_adds_no_attack_and_no_strength() {
    for query in queries(CASES, 6) {
        let (graph, acyclic) = (query.attack_graph(), query.join_tree().is_some());
        for var in query.variables() {
            let bound = Query {
                head: &query.head | &[var].into(),
                ..query.clone()
            };
            assert!(!acyclic || bound.join_tree().is_some());
            for attack in bound.attack_graph().attacks() {
                let before = graph.attack(attack.from, attack.to);
                assert!(
                    before.is_some_and(|before| before.strong || !attack.strong),
                    "{query:?}"
                );
            }
        }
    }
}

#[test]
fn lemma_6_terminal_cycles_have_two_atoms() {
    let mut seen = 0;
    for (query, cycles) in with_terminal_cycles() {
        assert!(cycles.iter().all(|cycle| cycle.len() == 2), "{query:?}");
        assert!(
            query
                .attack_graph()
                .cycles()
                .iter()
                .all(|cycle| cycle.terminal)
        );
        seen += 1;
    }
    assert!(seen > 100);
}

/// Chance seldom puts every atom on a terminal cycle, so pairs are drawn to share few variables.
#[test]
fn lemma_7_terminal_cycles_share_only_key_variables() {
    let mut rng = fastrand::Rng::with_seed(7);
    let mut sharing = 0;
    for _ in 0..CASES {
        let mut atoms = Vec::new();
        for pair in 0..rng.usize(2..4) {
            let (x, y, shared) = (3 + 2 * pair, 4 + 2 * pair, rng.usize(..3));
            for (mut key, mut others) in [(vec![x], vec![y]), (vec![y], vec![x])] {
                if rng.u8(..6) == 0 {
                    &mut others
                } else {
                    &mut key
                }
                .push(shared);
                if rng.u8(..6) == 0 {
                    if rng.bool() { &mut others } else { &mut key }.push(rng.usize(..9));
                }
                atoms.push((key, others));
            }
        }
        let query = eitherway_logic::examples::numbered(atoms);
        let graph = query.attack_graph();
        let cycles = graph.cycles();
        let covered = 2 * cycles.len() == query.atoms.len() && cycles.iter().all(|c| c.terminal);
        if !covered || query.join_tree().is_none() {
            continue;
        }
        let vars = |[f, g]: [AtomId; 2]| -> VarSet { &query.vars(f) | &query.vars(g) };
        for (one, other) in cycles
            .iter()
            .flat_map(|a| cycles.iter().map(move |b| (a, b)))
        {
            let shared = &vars(one.atoms) & &vars(other.atoms);
            if one != other && !shared.is_empty() {
                assert!(
                    one.atoms.iter().all(|&f| shared.is_subset(&query.key(f))),
                    "{query:?}"
                );
                sharing += 1;
            }
        }
        for attack in graph.attacks().filter(|attack| !attack.strong) {
            assert!(
                query.key(attack.to).is_subset(&query.vars(attack.from)),
                "{query:?}"
            );
        }
    }
    assert!(sharing > 100);
}

#[test]
fn theorem_6_a_safe_query_is_first_order() {
    let (mut safe, mut only_first_order) = (0, 0);
    for query in queries(CASES, 6) {
        let (is_safe, first_order) = (
            query.safe_plan().is_some(),
            query.class() == Class::FirstOrder,
        );
        assert!(first_order || !is_safe, "{query:?}");
        let counted = query.for_counting(|_| false);
        assert!(counted.safe_plan().is_some() || !is_safe, "{query:?}");
        assert_eq!(
            query.safe_steps().iter().all(|step| step.rule.is_some()),
            is_safe
        );
        safe += usize::from(is_safe && query.atoms.len() > 2);
        only_first_order += usize::from(first_order && !is_safe);
    }
    assert!(safe > 100 && only_first_order > 100);
}
