//! The queries that the paper works through.

use eitherway_logic::examples::{Q0, Q1, THREE_PAIRS, ac, c, query, vars};
use eitherway_logic::{AtomId, Class, Query, Region, SafePlan, SafeRule, Theorem, Var};

/// The attacks as text: `F>G` is weak and `F!G` strong.
fn attacks(query: &Query) -> String {
    let name = |atom| &query.atom(atom).name;
    let graph = query.attack_graph();
    let text = graph.attacks().map(|attack| {
        let arrow = if attack.strong { '!' } else { '>' };
        format!("{}{arrow}{}", name(attack.from), name(attack.to))
    });
    text.collect::<Vec<_>>().join(" ")
}

#[test]
fn example_2_dependencies_and_closures() {
    let q1 = query(Q1);
    let dependencies: Vec<_> = q1
        .dependencies()
        .into_iter()
        .map(|d| (d.from, d.to))
        .collect();
    let expected = [("u", "ux"), ("y", "xyz"), ("x", "xy"), ("x", "xz")];
    assert_eq!(
        dependencies,
        expected.map(|(from, to)| (vars(from), vars(to)))
    );
    let closures: Vec<_> = q1.atom_ids().map(|atom| q1.plus(atom)).collect();
    assert_eq!(closures, ["u", "y", "xz", "xyz"].map(vars));
}

#[test]
fn example_3_join_tree_and_attacks() {
    let q1 = query(Q1);
    let edges = q1.join_tree().unwrap().edges.into_iter();
    let edges: Vec<_> = edges
        .map(|edge| (edge.parent.0, edge.child.0, edge.label))
        .collect();
    assert_eq!(
        edges,
        [(0, 1, vars("x")), (1, 2, vars("xy")), (1, 3, vars("xz"))]
    );
    assert_eq!(attacks(&q1), "F>G F>H F>I G!F G>H G>I H>G");
}

#[test]
fn example_4_strong_and_weak_cycles() {
    let q1 = query(Q1);
    let closures: Vec<_> = q1.atom_ids().map(|atom| q1.boxplus(atom)).collect();
    assert_eq!(closures, ["uxyz", "xyz", "xyz", "xyz"].map(vars));
    let cycles = q1.attack_graph().cycles().into_iter();
    let cycles: Vec<_> = cycles
        .map(|cycle| (cycle.atoms.map(|a| a.0), cycle.strong))
        .collect();
    assert_eq!(cycles, [([1, 0], true), ([1, 2], false)]);
    assert_eq!(
        (q1.class(), q1.theorem()),
        (Class::ConpComplete, Some(Theorem::StrongCycle))
    );
}

#[test]
fn example_5_has_three_terminal_cycles() {
    let query = query(THREE_PAIRS);
    assert_eq!(attacks(&query), "R1>R2 R2>R1 R3>R4 R4>R3 R5>R6 R6>R5");
    assert!(
        query
            .attack_graph()
            .cycles()
            .iter()
            .all(|cycle| cycle.terminal)
    );
    assert_eq!(
        (query.class(), query.theorem()),
        (Class::Polynomial, Some(Theorem::TerminalCycles))
    );
}

#[test]
fn example_6_ac_has_weak_nonterminal_cycles() {
    for k in 2..7 {
        let (query, graph) = (ac(k), ac(k).attack_graph());
        assert!(query.join_tree().is_some());
        assert_eq!(graph.attacks().count(), k * k);
        assert!(
            graph
                .attacks()
                .all(|attack| !attack.strong && attack.from != AtomId(k))
        );
        assert_eq!(
            graph
                .cycles()
                .iter()
                .filter(|cycle| !cycle.terminal)
                .count(),
            k * (k - 1) / 2
        );
        assert_eq!(
            (query.class(), query.theorem()),
            (Class::Polynomial, Some(Theorem::Ac(k)))
        );
    }
}

#[test]
fn c_is_polynomial_and_cyclic_from_three_atoms_on() {
    assert_eq!(c(2).theorem(), Some(Theorem::TerminalCycles));
    for k in 3..7 {
        assert!(c(k).join_tree().is_none());
        assert_eq!(
            (c(k).class(), c(k).theorem()),
            (Class::Polynomial, Some(Theorem::C(k)))
        );
    }
}

#[test]
fn the_paper_leaves_other_queries_open() {
    for (text, class) in [
        ("R(x | y) S(y | x) T(y | z)", Class::Polynomial),
        (
            "R(x | y) S(y | z) T(z | x) U(a | b) V(b | c) W(c | a)",
            Class::Polynomial,
        ),
        ("R(x y |) S(y z |) T(z x |)", Class::FirstOrder),
        ("R(x | y) S(z | y) T(x z |)", Class::ConpComplete),
    ] {
        assert_eq!(
            (query(text).class(), query(text).theorem()),
            (class, None),
            "{text}"
        );
    }
}

#[test]
fn head_variables_and_consistent_atoms_break_cycles() {
    let hard = query("R(x | z) S(y | z)");
    assert_eq!(attacks(&hard), "R!S S!R");
    assert_eq!(
        attacks(&Query {
            head: vars("z"),
            ..hard.clone()
        }),
        ""
    );
    let mut clean = hard;
    clean.atoms[0].consistent = true;
    assert_eq!(attacks(&clean), "S!R");
}

#[test]
fn q0_reduces_to_itself() {
    let reduction = query(Q0).reduction().unwrap();
    assert_eq!((reduction.f, reduction.g), (AtomId(0), AtomId(1)));
    let regions: Vec<_> = reduction.regions.into_values().collect();
    assert_eq!(regions, [Region::X, Region::Y, Region::YZ]);
    assert_eq!(c(2).reduction(), None);
}

#[test]
fn the_query_of_figure_1_is_safe() {
    let union = |var, plan| SafePlan::Union {
        var: Var(var),
        plan: Box::new(plan),
    };
    let parts = vec![
        union(1, SafePlan::Fact(AtomId(0))),
        SafePlan::Fact(AtomId(1)),
    ];
    assert_eq!(
        query("C(a b |) R(a |)").safe_plan(),
        Some(union(0, SafePlan::Product(parts)))
    );
}

#[test]
fn is_safe_names_its_rules_and_where_it_stops() {
    let rules = |text| {
        query(text)
            .safe_steps()
            .iter()
            .map(|step| step.rule)
            .collect::<Vec<_>>()
    };
    let safe = [
        SafeRule::Union(Var(0)),
        SafeRule::Sum(Var(1)),
        SafeRule::Fact,
    ];
    assert_eq!(rules("R(a | b)"), safe.map(Some));
    assert_eq!(
        rules("R(a b | c) S(a c | d)"),
        [Some(SafeRule::Union(Var(0))), None]
    );
}

#[test]
fn theorem_7_counting_is_easy_for_more_queries_than_probability() {
    let is_easy = |text, filtered: &[usize]| {
        let query = query(text).for_counting(|atom| filtered.contains(&atom.0));
        query.safe_plan().is_some()
    };
    let path = "R(x | y) S(y | z)";
    assert!(query(path).safe_plan().is_none());
    assert!(is_easy(path, &[]) && is_easy(path, &[0]) && !is_easy(path, &[1]));
    assert!(is_easy("R(x |) S(x y |) T(y |)", &[]));
    assert!(is_easy("R(x | y) S(y z |) T(z | w)", &[]));
    for hard in [
        "R(x | y) S(y | z) T(z |)",
        "R(x | y) S(y | x)",
        "R(x | z) S(y | z)",
    ] {
        assert!(!is_easy(hard, &[]), "{hard}");
    }
    let mut selected = query(path);
    selected.head = vars("z");
    assert!(selected.for_counting(|_| false).safe_plan().is_none());
}
