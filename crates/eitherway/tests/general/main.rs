//! General SQL, nested at random, against every repair and every way to break its ties.

mod large;
mod model;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use eitherway::arrow::array::{ArrayRef, AsArray, Int64Array, RecordBatch};
use eitherway::arrow::compute::cast;
use eitherway::arrow::datatypes::{DataType, Float64Type, Int64Type};
use eitherway::{Database, ErrorKind, Mode, Options, Table};
use fastrand::Rng;
use model::{Bags, Query, Repair, Row, Value};

/// Tables with conflicts, and all their repairs.
fn tables(rng: &mut Rng) -> (Database, Vec<Repair>) {
    let (mut database, mut repairs) = (Database::new(), vec![Repair::default()]);
    for (index, name) in ["r", "s", "t"].into_iter().enumerate() {
        let value = |rng: &mut Rng| (rng.u8(..12) > 0).then(|| rng.i64(1..4));
        let mut rows: Vec<[Value; 3]> = (0..rng.usize(2..7))
            .map(|_| [(); 3].map(|()| value(rng)))
            .collect();
        let column =
            |at: usize| Arc::new(Int64Array::from_iter(rows.iter().map(|row| row[at]))) as ArrayRef;
        let batch =
            RecordBatch::try_from_iter([("k", column(0)), ("a", column(1)), ("b", column(2))])
                .unwrap();
        database.add(
            Table::new(name)
                .batches(batch.schema(), vec![batch])
                .key(["k"]),
        );
        rows.sort_unstable();
        rows.dedup();
        for block in rows.chunk_by(|a, b| a[0] == b[0]) {
            let choices = repairs
                .iter()
                .flat_map(|repair| block.iter().map(move |row| (repair.clone(), *row)));
            repairs = Vec::from_iter(choices.map(|(mut repair, row)| {
                repair[index].push(row);
                repair
            }));
        }
    }
    (database, repairs)
}

/// Options that leave the deciding to one tier: tables, random runs, the search or CaDiCaL. Past the
/// first, sums are formulas however few their values.
fn options(seed: u64, mode: Mode, no_ranges: bool) -> Options {
    let mut options = Options::default();
    (options.mode, options.no_ranges) = (mode, no_ranges);
    let (tier, effort) = (seed % 4, &mut options.effort);
    effort.cases = if tier > 0 { 2 } else { effort.cases };
    effort.rounds = if tier > 1 { 0 } else { effort.rounds };
    effort.search = if tier > 2 { 0 } else { effort.search };
    options
}

/// Calls `check` with seeded cases whose result differs between runs, and the chance of each result.
fn for_cases(count: usize, draw: fn(&mut Rng) -> Query, check: fn(u64, &Database, &str, &Bags)) {
    let case = |seed: u64| {
        let rng = &mut Rng::with_seed(seed);
        let ((database, repairs), query, mut results) = (tables(rng), draw(rng), Bags::new());
        (repairs.len() <= 200).then_some(())?;
        for repair in &repairs {
            for (bag, chance) in (query.meaning)(repair)? {
                *results.entry(bag).or_default() += chance / repairs.len() as f64;
            }
        }
        (results.len() > 1).then(|| check(seed, &database, &query.sql, &results))
    };
    assert_eq!((0..).filter_map(case).take(count).count(), count);
}

fn integers(batch: &RecordBatch, name: &str) -> Vec<Value> {
    let column = cast(batch.column_by_name(name).unwrap(), &DataType::Int64).unwrap();
    column.as_primitive::<Int64Type>().iter().collect()
}

fn rows(batch: &RecordBatch) -> impl Iterator<Item = Row> {
    integers(batch, "x")
        .into_iter()
        .zip(integers(batch, "y"))
        .map(Row::from)
}

fn check_answers(seed: u64, database: &Database, sql: &str, results: &Bags) {
    let mut chances = BTreeMap::<Row, f64>::new();
    for (bag, chance) in results {
        BTreeSet::from_iter(bag)
            .into_iter()
            .for_each(|row| *chances.entry(*row).or_default() += chance);
    }
    let ask = |mode| database.query(sql, &options(seed, mode, true));
    let batch = |mode| {
        ask(mode)
            .unwrap_or_else(|error| panic!("{seed}: {sql}\n{error}"))
            .batch()
            .clone()
    };
    let certain = chances
        .keys()
        .filter(|row| results.keys().all(|bag| bag.contains(row)));
    assert_eq!(
        BTreeSet::from_iter(rows(&batch(Mode::Certain))),
        certain.copied().collect(),
        "{seed}: {sql}"
    );

    let weighed = batch(Mode::Probability);
    assert_eq!(
        BTreeSet::from_iter(rows(&weighed)),
        chances.keys().copied().collect(),
        "{seed}: {sql}"
    );
    let [chance, error] =
        ["probability", "error"].map(|name| weighed[name].as_primitive::<Float64Type>());
    for (at, row) in rows(&weighed).enumerate() {
        assert!(
            (chance.value(at) - chances[&row]).abs() <= 2.0 * error.value(at) + 1e-9,
            "{seed}: {sql}"
        );
    }
    match ask(Mode::Count) {
        Ok(counted) => {
            let [repairs, total] = ["repairs", "total"].map(|name| integers(counted.batch(), name));
            for (at, row) in rows(counted.batch()).enumerate() {
                let share = repairs[at].unwrap() as f64 / total[at].unwrap() as f64;
                assert!((share - chances[&row]).abs() < 1e-9, "{seed}: {sql}");
            }
        }
        Err(error) => assert!(
            error.kind() == ErrorKind::Usage && error.to_string().contains("tie"),
            "{seed}: {error}"
        ),
    }
}

#[test]
fn nested_operators_agree_with_every_run() {
    for_cases(
        300,
        |rng| {
            let depth = rng.u32(1..4);
            model::query(rng, depth)
        },
        check_answers,
    );
}

#[test]
fn the_top_groups_are_those_of_every_run() {
    for_cases(
        100,
        |rng| {
            let rows = model::query(rng, 1);
            model::top(rng, &rows)
        },
        check_answers,
    );
}

#[test]
fn ranges_are_those_of_every_run() {
    let draw = |rng: &mut Rng| loop {
        // Outside its own `SELECT`, no count stands for 0.
        let rows = model::query(rng, 1);
        let mut groups = model::group(rng, &rows);
        if !groups.sql.contains("ROLLUP") {
            groups.sql = format!("SELECT * FROM ({}) AS totals", groups.sql);
            break groups;
        }
    };
    for_cases(200, draw, |seed, database, sql, results| {
        let answers = database.query(sql, &options(seed, Mode::Possible, false));
        let batch = answers
            .unwrap_or_else(|error| panic!("{seed}: {sql}\n{error}"))
            .batch()
            .clone();
        let [keys, lows, highs] = ["x", "y_low", "y_high"].map(|name| integers(&batch, name));
        let all = || results.keys().flatten();
        assert_eq!(
            BTreeSet::from_iter(keys.clone()),
            all().map(|row| row[0]).collect(),
            "{seed}: {sql}"
        );
        for (at, key) in keys.into_iter().enumerate() {
            let values = || all().filter(|row| row[0] == key).filter_map(|row| row[1]);
            let (found, ends) = ([lows[at], highs[at]], [values().min(), values().max()]);
            let always = results
                .keys()
                .all(|bag| bag.iter().any(|row| row[0] == key));
            assert_eq!(
                batch["certain"].as_boolean().value(at),
                always,
                "{seed}: {sql}"
            );
            if batch["exact"].as_boolean().value(at) || seed % 4 < 3 {
                assert_eq!(found, ends, "{seed}: {sql}");
            } else {
                assert!(
                    ends[0].is_none() || found[0] <= ends[0] && ends[1] <= found[1],
                    "{seed}: {sql}"
                );
            }
        }
    });
}
