//! `theory purify` and `theory reduce`, against brute force over all repairs.

use std::collections::BTreeSet;

use eitherway::{Database, ErrorKind, Mode, Options, Tables};
use fastrand::Rng;

use crate::oracle::{Case, by_answer, cells, files, in_memory, options};

fn sizes(tables: &Tables) -> Vec<(&str, usize)> {
    tables
        .iter()
        .map(|(name, rows)| (name, rows.num_rows()))
        .collect()
}

fn is_certain(database: &Database, rule: &str) -> bool {
    let answers = database.query(rule, &Options::default()).unwrap();
    cells(answers.batch()) == [["true"]]
}

#[test]
fn example_1_purifies_to_nothing() {
    let rule = "q() :- R(x | y), S(y | x)";
    let purify = |s: &str| {
        let (database, _folder) = files(&[("R", &[], "x,y\na,b\n"), ("S", &[], s)]);
        database.purify(rule, &Options::default()).unwrap()
    };
    assert_eq!(sizes(&purify("y,x\nb,a\nb,c\n")), [("R", 0), ("S", 0)]);
    assert_eq!(sizes(&purify("y,x\nb,a\nd,c\n")), [("R", 1), ("S", 1)]);
}

#[test]
fn purifying_keeps_the_certain_answers() {
    let mut shrunk = 0;
    for seed in 0..150 {
        let case = Case::random(&mut Rng::with_seed(seed), false);
        let tables = case
            .database()
            .purify(&case.sql(), &Options::default())
            .unwrap();
        let mut pure = case.database();
        for (name, rows) in tables.iter() {
            pure.add(in_memory(name, rows.clone()));
        }
        let answers = pure.query(&case.sql(), &options(Mode::Certain)).unwrap();
        let found = by_answer(answers.batch(), case.head.len().max(1));

        let worlds = case.worlds().len();
        let mut truth = case.truth();
        truth.retain(|_, (count, _)| *count == worlds);
        assert!(found.keys().eq(truth.keys()), "seed {seed}");
        let before: usize = case.tables.iter().map(|table| table.rows.len()).sum();
        let after: usize = sizes(&tables).iter().map(|(_, rows)| rows).sum();
        shrunk += usize::from(after < before && !found.is_empty());
    }
    assert!(shrunk > 10, "{shrunk}");
}

/// Rows of `r0(x | y)` and `s0(y, z | x)`, and whether every repair has a match of both.
fn q0_instance(rng: &mut Rng) -> (String, String, bool) {
    let triples = (0..12).map(|i| [i % 2, i / 2 % 2, i / 4]);
    let s: BTreeSet<[u8; 3]> = triples.filter(|_| rng.u8(..4) > 0).collect();
    let r: BTreeSet<[u8; 2]> = s.iter().map(|&[x, y, _]| [x, y]).collect();
    // A repair of r0 picks a y for each x. One of s0 escapes if each block has a row that misses it.
    let escapes = |picks: [u8; 2]| {
        let is_repair = r
            .iter()
            .all(|&[x, _]| r.contains(&[x, picks[usize::from(x)]]));
        let misses = |y, z| {
            s.iter()
                .any(|row| row[1..] == [y, z] && picks[usize::from(row[0])] != y)
        };
        is_repair && s.iter().all(|&[_, y, z]| misses(y, z))
    };
    let certain = ![[0, 0], [0, 1], [1, 0], [1, 1]].into_iter().any(escapes);
    let r: String = r.iter().map(|[x, y]| format!("{x},{y}\n")).collect();
    let s: String = s.iter().map(|[x, y, z]| format!("{y},{z},{x}\n")).collect();
    (format!("x,y\n{r}"), format!("y,z,x\n{s}"), certain)
}

#[test]
fn the_reduction_preserves_certainty() {
    let rules = [
        "q() :- R(x | z), S(y | z)",
        "q() :- R(u, 'a' | x), S(y | x, z), T(x | y), P(x | z)",
        "q() :- R(x, x | z, _), S(y | z, 7, y)",
    ];
    let mut outcomes = [0; 2];
    for seed in 0..90 {
        let (r0, s0, certain) = q0_instance(&mut Rng::with_seed(seed));
        let (database, _folder) = files(&[("r0", &[], &r0), ("s0", &[], &s0)]);
        let rule = rules[seed as usize % rules.len()];
        let mut reduced = Database::new();
        for (name, rows) in database.reduce(rule, &Options::default()).unwrap().iter() {
            reduced.add(in_memory(name, rows.clone()));
        }
        assert_eq!(is_certain(&reduced, rule), certain, "seed {seed}");
        outcomes[usize::from(certain)] += 1;
    }
    assert!(outcomes.iter().all(|&n| n >= 10), "{outcomes:?}");
}

#[test]
fn only_a_rule_with_a_strong_cycle_is_a_target() {
    for (query, reason) in [
        ("q() :- R(x | y), S(y | x)", "no strong cycle"),
        ("SELECT 1 FROM r", "must be a rule"),
    ] {
        let error = Database::new()
            .reduce(query, &Options::default())
            .unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Query);
        assert!(error.to_string().contains(reason), "{error}");
    }
}
