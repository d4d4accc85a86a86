//! A tie is listed exactly if two orders of its rows give different results, with all else equal.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use eitherway::Database;
use eitherway::arrow::array::{ArrayRef, Int64Array, RecordBatch};
use fastrand::Rng;

use super::{effort, list, number, triaged};
use crate::oracle::in_memory;

/// The columns `id`, `g`, `o` and `v`. Rows tie if they agree in `g` and `o`.
type Row = [i64; 4];
type Class = (i64, i64);

/// The result rows, by what identifies each.
type Result = BTreeMap<Vec<i64>, i64>;

/// A query over `kept`, and the same on its rows.
type Above = (&'static str, fn(&[Row]) -> Result);

const ABOVE: [Above; 6] = [
    ("SELECT g, v FROM kept", |rows| {
        rows.iter().map(|r| (vec![r[1], r[3]], 0)).collect()
    }),
    ("SELECT v FROM kept", |rows| {
        rows.iter().map(|r| (vec![r[3]], 0)).collect()
    }),
    ("SELECT g FROM kept WHERE v > 0", |rows| {
        rows.iter()
            .filter(|r| r[3] > 0)
            .map(|r| (vec![r[1]], 0))
            .collect()
    }),
    ("SELECT sum(v) FROM kept", |rows| {
        [(
            vec![],
            rows.iter().map(|r| r[3]).reduce(|a, b| a + b).unwrap_or(-1),
        )]
        .into()
    }),
    ("SELECT max(v) FROM kept", |rows| {
        [(vec![], rows.iter().map(|r| r[3]).max().unwrap_or(-1))].into()
    }),
    ("SELECT v, count(*) FROM kept GROUP BY v", |rows| {
        let count = |v| rows.iter().filter(|r| r[3] == v).count() as i64;
        rows.iter().map(|r| (vec![r[3]], count(r[3]))).collect()
    }),
];

fn orders(rows: &[Row]) -> Vec<Vec<Row>> {
    let Some((last, others)) = rows.split_last() else {
        return vec![Vec::new()];
    };
    let insert = |order: Vec<Row>| {
        (0..=order.len()).map(move |at| [&order[..at], &[*last], &order[at..]].concat())
    };
    orders(others).into_iter().flat_map(insert).collect()
}

/// Each way to take one of each list.
fn product<T: Clone>(lists: impl Iterator<Item = Vec<T>>) -> Vec<Vec<T>> {
    lists.fold(vec![Vec::new()], |all, list| {
        let extend = |start: &Vec<T>| {
            list.iter()
                .map(|item| [&start[..], std::slice::from_ref(item)].concat())
                .collect::<Vec<_>>()
        };
        all.iter().flat_map(extend).collect()
    })
}

fn grouped<K: Ord>(rows: &[Row], key: impl Fn(&Row) -> K) -> BTreeMap<K, Vec<Row>> {
    let mut groups = BTreeMap::<K, Vec<Row>>::new();
    rows.iter()
        .for_each(|row| groups.entry(key(row)).or_default().push(*row));
    groups
}

fn changed(a: &Result, b: &Result) -> Vec<Vec<i64>> {
    a.keys()
        .chain(b.keys())
        .filter(|row| a.get(*row) != b.get(*row))
        .cloned()
        .collect()
}

/// The SQL that keeps the places `skip..end` of each `g`.
fn pick(rng: &mut Rng, partitioned: bool) -> (String, usize, usize) {
    let (skip, count) = (usize::from(rng.u8(..4) == 0), rng.usize(1..=2));
    let end = skip + count;
    match (partitioned, rng.u8(..3)) {
        (false, _) => (
            format!("SELECT * FROM t ORDER BY g, o LIMIT {count} OFFSET {skip}"),
            skip,
            end,
        ),
        (true, 0) => (
            "SELECT DISTINCT ON (g) * FROM t ORDER BY g, o".to_owned(),
            0,
            1,
        ),
        (true, _) => {
            let numbered = "SELECT *, row_number() OVER (PARTITION BY g ORDER BY o) AS n FROM t";
            (
                format!("SELECT * FROM ({numbered}) r WHERE n > {skip} AND n <= {end}"),
                skip,
                end,
            )
        }
    }
}

#[test]
fn in_row_number_distinct_on_and_limit() {
    let (mut mattering, mut harmless, mut only_conflicts) = (0, 0, 0);
    for seed in 0..600 {
        let rng = &mut Rng::with_seed(seed);
        let (keyed, partitioned) = (rng.bool(), rng.u8(..3) > 0);
        let mut rows: Vec<Row> = (0..rng.i64(2..=6))
            .map(|id| {
                [
                    if keyed { rng.i64(0..4) } else { id },
                    rng.i64(0..=partitioned.into()),
                    rng.i64(0..2),
                    rng.i64(0..3),
                ]
            })
            .collect();
        rows.sort();
        rows.dedup();
        let ((kept, skip, end), (above, of_kept)) =
            (pick(rng, partitioned), ABOVE[rng.usize(..ABOVE.len())]);
        let sql = format!("WITH kept AS ({kept}) {above}");
        let result = |classes: &[Vec<Row>]| {
            let partitions = grouped(&classes.concat(), |row| row[1]).into_values();
            of_kept(&Vec::from_iter(
                partitions.flat_map(|rows| rows.into_iter().take(end).skip(skip)),
            ))
        };

        let (mut ties, mut results, mut tied) = (
            BTreeMap::<Class, BTreeSet<_>>::new(),
            BTreeMap::new(),
            BTreeSet::new(),
        );
        for repair in product(grouped(&rows, |row| row[0]).into_values()) {
            let classes = grouped(&repair, |row| (row[1], row[2]));
            tied.extend(
                classes
                    .iter()
                    .filter(|(_, rows)| rows.len() > 1)
                    .map(|(class, _)| *class),
            );
            for run in product(classes.values().map(|rows| orders(rows))) {
                for (at, (class, rows)) in classes.iter().enumerate() {
                    let mut other = run.clone();
                    other[at].clone_from(rows);
                    for row in changed(&result(&run), &result(&other)) {
                        ties.entry(*class).or_default().insert(row);
                    }
                }
                results.insert(repair.clone(), result(&run));
            }
        }

        let column = |(at, name)| {
            (
                name,
                Arc::new(Int64Array::from_iter_values(
                    rows.iter().map(|row: &Row| row[at]),
                )) as ArrayRef,
            )
        };
        let columns = ["id", "g", "o", "v"].into_iter().enumerate().map(column);
        let (table, mut database) = (
            in_memory("t", RecordBatch::try_from_iter(columns).unwrap()),
            Database::new(),
        );
        database.add(if keyed { table.key(["id"]) } else { table });
        let found = triaged(&database, &sql, &effort(seed));
        let context = format!("seed {seed}: {sql} on {rows:?}, keyed {keyed}: {found:#}");
        let listed = list(&found["ties"]).iter().map(|tie| {
            let at = |name: &str| number(&tie["at"][name]).unwrap_or_else(|| panic!("{context}"));
            (
                (at("g"), at("o")),
                tie["answers"].as_u64().unwrap() as usize,
            )
        });
        let mut listed: Vec<_> = listed.collect();
        listed.sort();
        assert_eq!(
            listed,
            Vec::from_iter(ties.iter().map(|(class, rows)| (*class, rows.len()))),
            "{context}"
        );
        (mattering, harmless) = (mattering + ties.len(), harmless + tied.len() - ties.len());

        // Where a tie matters, a row's rival need not inherit its place in it.
        if ties.is_empty() {
            let mut keys = BTreeSet::new();
            for ((a, before), (b, after)) in results
                .iter()
                .flat_map(|a| results.iter().map(move |b| (a, b)))
            {
                let differing: Vec<_> = a.iter().zip(b).filter(|(a, b)| a != b).collect();
                keys.extend(
                    differing
                        .first()
                        .filter(|_| differing.len() == 1 && before != after)
                        .map(|(row, _)| row[0]),
                );
            }
            let listed = list(&found["conflicts"])
                .iter()
                .filter_map(|conflict| number(&conflict["key"]["id"]));
            assert_eq!(BTreeSet::from_iter(listed), keys, "{context}");
            only_conflicts += keys.len();
        }
    }
    assert!(
        mattering.min(harmless).min(only_conflicts) > 50,
        "{mattering} {harmless} {only_conflicts}"
    );
}
