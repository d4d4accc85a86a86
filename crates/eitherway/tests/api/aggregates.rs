//! Ranges of aggregates.

use std::collections::BTreeMap;

use eitherway::{Mode, Options};
use fastrand::Rng;

use crate::oracle::{Case, Column, Row, Value, by_answer, cells, files, name, options, value};

/// `COUNT(*)`, `COUNT(x)`, `SUM(x - 1)`, `MIN(x)` and `MAX(x)` of each group, on these rows.
fn results(
    case: &Case,
    x: Column,
    exists: bool,
    rows: &[Vec<Row>],
) -> BTreeMap<Vec<Value>, [Value; 5]> {
    let mut groups = BTreeMap::<Vec<Value>, Vec<Value>>::new();
    if case.head.is_empty() {
        groups.insert(Vec::new(), Vec::new());
    }
    for matched in case.body.matches(rows) {
        let partner = |row: &Row| row.0[2].is_some() && row.0[2] == value(&matched, (0, 1));
        if !exists || rows[0].iter().any(partner) {
            let group = case.head.iter().map(|&c| value(&matched, c)).collect();
            groups.entry(group).or_default().push(value(&matched, x));
        }
    }
    let aggregates = |values: &[Value]| {
        let known = || values.iter().flatten().copied();
        let (all, counted) = (values.len() as i64, known().count() as i64);
        [
            Some(all),
            Some(counted),
            Some(known().sum::<i64>() - counted),
            known().min(),
            known().max(),
        ]
    };
    groups
        .into_iter()
        .map(|(group, values)| (group, aggregates(&values)))
        .collect()
}

#[test]
fn ranges_match_brute_force() {
    for seed in 0..700 {
        let rng = &mut Rng::with_seed(seed);
        let draw = if seed < 400 {
            Case::random
        } else {
            Case::crowded
        };
        let mut case = draw(rng, seed % 4 == 0);
        case.head.truncate(1);
        let (x, exists) = (
            (rng.usize(..case.body.tables.len()), rng.usize(..3)),
            rng.u8(..4) == 0,
        );
        // Without COUNT and SUM, witnesses are a set and take another path.
        let first = [0, 0, 3][rng.usize(..3)];
        let calls = [
            "count(*) a",
            "count(#) b",
            "sum(# - 1) c",
            "min(#) d",
            "max(#) e",
        ];
        let group = case.head.first().map(|&column| name(column));
        let sql = format!(
            "SELECT {}{} {}{}{}",
            group.as_ref().map_or(String::new(), |g| format!("{g}, ")),
            calls[first..].join(", ").replace('#', &name(x)),
            case.body.sql(),
            if exists {
                " AND EXISTS (SELECT 1 FROM t0 e WHERE e.c2 = a0.c1)"
            } else {
                ""
            },
            group.map_or(String::new(), |g| format!(" GROUP BY {g}")),
        );

        let worlds: Vec<_> = case
            .worlds()
            .iter()
            .map(|w| results(&case, x, exists, &w.0))
            .collect();
        let expected = worlds.iter().flat_map(BTreeMap::keys).map(|group| {
            let absent = [Some(0), Some(0), Some(0), None, None];
            let values = |i: usize| {
                worlds
                    .iter()
                    .filter_map(move |w| w.get(group).unwrap_or(&absent)[i])
            };
            let bounds = (first..5).flat_map(|i| [values(i).min(), values(i).max()]);
            let bounds = bounds.map(|bound| bound.map_or(String::new(), |b| b.to_string()));
            let certain = worlds.iter().all(|world| world.contains_key(group));
            (
                group.clone(),
                bounds
                    .chain([true, certain].map(|b| b.to_string()))
                    .collect(),
            )
        });
        let answers = case
            .database()
            .query(&sql, &options(Mode::Possible))
            .unwrap();
        assert_eq!(
            by_answer(answers.batch(), case.head.len()),
            expected.collect(),
            "seed {seed}: {sql}"
        );
    }
}

fn run(text: &str, sql: &str) -> Result<Vec<Vec<String>>, String> {
    let (database, _folder) = files(&[("t", &["k"], text)]);
    let answers = database.query(sql, &Options::default());
    answers.map(|a| cells(a.batch())).map_err(|e| e.to_string())
}

#[test]
fn decimals_stay_exact_and_text_has_extremes() {
    let text = "k,v,s\n1,0.10,pear\n2,0.20,fig\n2,-7.05,plum\n";
    let rows = run(text, "SELECT sum(v) v, min(s) s FROM t").unwrap();
    assert_eq!(rows, [["-6.95", "0.30", "fig", "pear", "true"]]);
}

#[test]
fn overflow_is_an_error() {
    let text = "k,v\n1,9223372036854775807\n2,0\n2,1\n";
    assert!(
        run(text, "SELECT sum(v) v FROM t")
            .unwrap_err()
            .contains("overflows")
    );
    let wide = run(text, "SELECT sum(CAST(v AS DECIMAL(38, 0))) v FROM t").unwrap();
    assert_eq!(
        wide,
        [["9223372036854775807", "9223372036854775808", "true"]]
    );
}

#[test]
fn a_part_of_a_sum_may_be_larger_than_the_whole() {
    let big = "9000000000000000000";
    let text = format!("k,v\n1,{big}\n2,{big}\n3,0\n4,0\n5,0\n6,0\n7,-{big}\n7,-{big}\n");
    let rows = run(&text, "SELECT sum(v) v FROM t").unwrap();
    assert_eq!(rows, [[big, big, "true"]]);
}

#[test]
fn a_fan_out_is_counted_and_not_listed() {
    let rows: String = (0..100_000)
        .map(|k| format!("{k},{},0.5\n", k % 2))
        .collect();
    let text = format!("k,z,v\n{rows}0,1,0.5\n");
    let sql = "SELECT count(*) n, sum(a.v) v FROM t a JOIN t b USING (z)";
    let ends = [
        "5000000000",
        "5000000002",
        "2500000000.0",
        "2500000001.0",
        "true",
    ];
    assert_eq!(run(&text, sql).unwrap(), [ends]);
}

#[test]
fn only_certain_groups_are_listed_by_default() {
    let text = "k,g\n1,a\n2,a\n2,b\n3,c\n";
    let rows = run(
        text,
        "SELECT g, count(*) n FROM t GROUP BY g ORDER BY n DESC",
    )
    .unwrap();
    assert_eq!(rows, [["a", "1", "2", "true"], ["c", "1", "1", "true"]]);
}
