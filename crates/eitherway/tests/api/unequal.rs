//! Joins on inequalities alone.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use eitherway::arrow::array::{ArrayRef, Int64Array, RecordBatch};
use eitherway::{Database, ErrorKind, Mode, Options, Table};
use fastrand::Rng;

use crate::oracle::{cells, files, options};

/// The key `k`, then `x` and `y`.
type Row = [Option<i64>; 3];
const COLUMNS: [&str; 3] = ["k", "x", "y"];

/// A sum of columns, each given by its atom and its position, and of a constant.
type Side = (Vec<(usize, usize)>, i64);

fn database(tables: &[Vec<Row>]) -> Database {
    let mut database = Database::new();
    for (index, rows) in tables.iter().enumerate() {
        let column =
            |c: usize| Arc::new(Int64Array::from_iter(rows.iter().map(|row| row[c]))) as ArrayRef;
        let batch = RecordBatch::try_from_iter((0..3).map(|c| (COLUMNS[c], column(c)))).unwrap();
        let table = Table::new(format!("t{index}")).batches(batch.schema(), vec![batch]);
        database.add(table.key(["k"]));
    }
    database
}

/// Every way to take one item of each list.
fn product<T: Clone>(lists: &[Vec<T>]) -> Vec<Vec<T>> {
    lists.iter().fold(vec![Vec::new()], |all, list| {
        let pairs = all
            .iter()
            .flat_map(|so_far| list.iter().map(move |item| (so_far, item)));
        pairs
            .map(|(so_far, item)| [so_far, std::slice::from_ref(item)].concat())
            .collect()
    })
}

#[test]
fn counts_and_ranges_match_brute_force() {
    let mut doubtful = 0;
    for seed in 0..400 {
        let rng = &mut Rng::with_seed(seed);
        let mut table = || {
            let value = |rng: &mut Rng| (rng.u8(..12) > 0).then(|| rng.i64(0..5));
            let rows = (0..rng.usize(3..6)).map(|_| [Some(rng.i64(0..3)), value(rng), value(rng)]);
            Vec::from_iter(BTreeSet::from_iter(rows))
        };
        let tables = [table(), table()];
        // There are more atoms than tables, so some are self-joins.
        let atoms: Vec<usize> = (0..rng.usize(2..=4))
            .map(|i| if i < 2 { i } else { rng.usize(..2) })
            .collect();
        let side = |rng: &mut Rng| -> Side {
            let terms =
                (0..1 + rng.usize(..5) / 4).map(|_| (rng.usize(..atoms.len()), rng.usize(..3)));
            (terms.collect(), rng.i64(0..3))
        };
        let ops = ["<", "<=", ">", ">=", "<", "<=", ">", ">=", "=", "<>"];
        let tests: Vec<_> = (0..rng.usize(1..=4))
            .map(|_| (side(rng), ops[rng.usize(..10)], side(rng)))
            .collect();

        let spell = |(terms, constant): &Side| {
            let terms = terms.iter().map(|&(a, c)| format!("a{a}.{}", COLUMNS[c]));
            let constant = (*constant > 0).then(|| constant.to_string());
            Vec::from_iter(terms.chain(constant)).join(" + ")
        };
        let from = atoms.iter().enumerate().map(|(a, t)| format!("t{t} a{a}"));
        let conditions = tests
            .iter()
            .map(|(a, op, b)| format!("{} {op} {}", spell(a), spell(b)));
        let (from, conditions) = (
            Vec::from_iter(from).join(", "),
            Vec::from_iter(conditions).join(" AND "),
        );
        let body = format!("FROM {from} WHERE {conditions}");

        let repairs = tables.each_ref().map(|rows| {
            product(&Vec::from_iter(
                rows.chunk_by(|a, b| a[0] == b[0]).map(<[Row]>::to_vec),
            ))
        });
        let repairs = product(&repairs);
        let (mut counts, mut sizes) = (BTreeMap::<i64, usize>::new(), BTreeSet::new());
        for repair in &repairs {
            let mut matches = product(&Vec::from_iter(atoms.iter().map(|&t| repair[t].clone())));
            matches.retain(|rows| {
                let value = |(terms, constant): &Side| {
                    terms
                        .iter()
                        .try_fold(*constant, |sum, &(a, c)| Some(sum + rows[a][c]?))
                };
                tests.iter().all(|(a, op, b)| {
                    value(a).zip(value(b)).is_some_and(|(a, b)| {
                        op.contains(["<", "=", ">"][(a.cmp(&b) as i8 + 1) as usize])
                    })
                })
            });
            sizes.insert(matches.len());
            for key in BTreeSet::from_iter(matches.iter().filter_map(|rows| rows[0][0])) {
                *counts.entry(key).or_default() += 1;
            }
        }

        let (database, total) = (database(&tables), repairs.len());
        let ask = |sql: String, mode| cells(database.query(&sql, &options(mode)).unwrap().batch());
        let row = |(key, n): (&i64, &usize)| {
            vec![
                key.to_string(),
                (*n == total).to_string(),
                n.to_string(),
                total.to_string(),
            ]
        };
        let found = ask(format!("SELECT a0.k {body} ORDER BY 1"), Mode::Count);
        assert_eq!(
            found,
            Vec::from_iter(counts.iter().map(row)),
            "seed {seed}: {body}"
        );
        let range = [sizes.first(), sizes.last()].map(|size| size.unwrap().to_string());
        let found = ask(format!("SELECT count(*) {body}"), Mode::Certain);
        assert_eq!(found[0][..2], range, "seed {seed}: {body}");
        doubtful += usize::from(counts.values().any(|&n| n < total));
    }
    assert!(doubtful > 100, "{doubtful}");
}

/// The cross product of two of these tables has more rows than one step can hold.
#[test]
fn the_cross_product_is_never_built() {
    const ROWS: i64 = 50_000;
    let rows = (0..ROWS).map(|i| [Some(i), Some(10 * i), Some(10 * i + 15)]);
    let database = database(&[rows.collect()]);
    let count = |rest: &str| {
        let sql = format!("SELECT count(*) FROM t0 a, t0 b{rest}");
        let answers = database.query(&sql, &Options::default());
        answers.map(|answers| cells(answers.batch())[0][0].parse::<i64>().unwrap())
    };
    for (rest, expected) in [
        (" WHERE a.x BETWEEN b.x - 10 AND b.x + 10", 3 * ROWS - 2),
        (" WHERE a.x <= b.y AND a.y >= b.x", 3 * ROWS - 2),
        (" WHERE a.k * 0 < b.x * 0", 0),
        (
            ", t0 c WHERE a.x < c.x AND c.x < a.y AND c.x < b.x AND b.x < c.y",
            ROWS - 2,
        ),
    ] {
        assert_eq!(count(rest).unwrap(), expected, "{rest}");
    }
    let all = count(" WHERE a.x < b.y + 1000000");
    assert_eq!(all.unwrap_err().kind(), ErrorKind::Memory);
}

#[test]
fn a_side_that_fails_raises_an_error_unless_it_is_guarded() {
    let (database, _folder) = files(&[
        ("r", &["k"], "k,x\n1,0\n2,2\n"),
        ("s", &["k"], "k,y\n1,0\n"),
    ]);
    let ask = |test: &str| {
        database.query(
            &format!("SELECT r.k FROM r, s WHERE {test}"),
            &Options::default(),
        )
    };
    assert_eq!(
        cells(ask("r.x <> s.y AND 4 / r.x > s.y").unwrap().batch()),
        [["2"]]
    );
    assert_eq!(ask("4 / r.x > s.y").unwrap_err().kind(), ErrorKind::Query);
}
