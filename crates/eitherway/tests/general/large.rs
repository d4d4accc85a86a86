//! Cases with too many runs to list, whose results follow from how they are made.

use std::sync::Arc;

use eitherway::arrow::array::{ArrayRef, Int64Array, RecordBatch};
use eitherway::{Database, Error, ErrorKind, Format, Mode, Options, Table};

/// `t(id | g, v)` has the ids 0 to 199 in the groups 0 and 1. Each `v` is its id squared, or `spread` more.
fn database(spread: i64) -> Database {
    let rows = || (0..200).flat_map(|id| [(id, id * id), (id, id * id + spread * (1 + id))]);
    let column = |value: fn((i64, i64)) -> i64| {
        Arc::new(Int64Array::from_iter_values(rows().map(value))) as ArrayRef
    };
    let columns = [
        ("id", column(|row| row.0)),
        ("g", column(|row| row.0 % 2)),
        ("v", column(|row| row.1)),
    ];
    let (batch, mut database) = (
        RecordBatch::try_from_iter(columns).unwrap(),
        Database::new(),
    );
    database.add(
        Table::new("t")
            .batches(batch.schema(), vec![batch])
            .key(["id"]),
    );
    database
}

fn ask(spread: i64, sql: &str, set: impl Fn(&mut Options)) -> Result<String, Error> {
    let (mut options, mut csv) = (Options::default(), Vec::new());
    set(&mut options);
    database(spread)
        .query(sql, &options)?
        .write(Format::Csv, &mut csv)?;
    Ok(Vec::from_iter(String::from_utf8(csv).unwrap().lines().skip(1)).join(" "))
}

#[test]
fn a_ratio_of_long_sums_has_an_exact_range() {
    // The squares sum to 2,646,700, and the spreads to 20,100.
    assert_eq!(
        ask(1, "SELECT round(avg(v), 1) FROM t", |_| {}).unwrap(),
        "13233.5,13334.0,true"
    );
    let share = "SELECT floor(1000.0 * sum(v * g) / sum(v)) FROM t";
    assert_eq!(ask(100, share, |_| {}).unwrap(), "365.0,640.0,true");
}

#[test]
fn a_comparison_with_a_long_sum_is_decided() {
    // 116² is above the greatest average, and 115² lies between the least and the greatest.
    let sql = "SELECT id FROM t WHERE id * id > (SELECT avg(v) FROM t) AND id < 118";
    assert_eq!(
        ask(3, sql, |options| options.mode = Mode::Possible).unwrap(),
        "116,false 117,true"
    );
}

#[test]
fn groups_with_long_sums_are_ranked_pair_by_pair() {
    // The odd squares lead by 19,900, which the even ids make up from a spread of 2.
    let sql = "SELECT g FROM t GROUP BY g ORDER BY sum(v) DESC LIMIT 1";
    let possible = |spread| ask(spread, sql, |options| options.mode = Mode::Possible).unwrap();
    assert_eq!(
        (possible(1), possible(2)),
        ("1,true".into(), "1,false 0,false".into())
    );
}

#[test]
fn averages_whose_counts_vary_are_compared_and_rounded() {
    // The filter makes a row count in some runs only.
    let sql = "SELECT g FROM t WHERE v % 7 <> 3 GROUP BY g ORDER BY avg(v) DESC LIMIT 1";
    assert_eq!(
        ask(1, sql, |options| options.mode = Mode::Possible)
            .unwrap()
            .matches("false")
            .count(),
        2
    );
    let rounded = |bound| format!("SELECT 1 AS x FROM t HAVING round(avg(v)) > {bound}");
    let possible =
        |bound| ask(1, &rounded(bound), |options| options.mode = Mode::Possible).unwrap();
    assert_eq!(
        [13233, 13333, 13334].map(possible),
        ["1,true", "1,false", ""]
    );
}

#[test]
fn a_sum_that_varies_is_no_certain_value_and_too_many_possible_ones() {
    let sql = "SELECT g, sum(v) AS total FROM t GROUP BY g";
    assert_eq!(ask(1, sql, |options| options.no_ranges = true).unwrap(), "");
    let error = ask(1, sql, |options| {
        (options.no_ranges, options.mode) = (true, Mode::Possible)
    })
    .unwrap_err();
    assert!(
        error.kind() == ErrorKind::Budget && error.to_string().contains("in the row with g = "),
        "{error}"
    );
}

#[test]
fn what_cannot_be_tabulated_gets_safe_bounds() {
    let range = ask(1, "SELECT median(v) FROM t", |_| {}).unwrap();
    let [low, high, exact] = Vec::from_iter(range.split(',')).try_into().unwrap();
    assert!(
        low.parse::<f64>().unwrap() <= 9900.5
            && high.parse::<f64>().unwrap() >= 10001.0
            && exact == "false"
    );
    let error = ask(1, "SELECT median(v) FROM t", |options| options.exact = true).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Budget);
}

#[test]
fn a_large_tie_gives_each_row_its_share() {
    let chances = ask(
        0,
        "SELECT id FROM (SELECT id FROM t ORDER BY g LIMIT 25) s",
        |o| o.mode = Mode::Probability,
    );
    let rows = chances.unwrap();
    assert_eq!(rows.split(' ').count(), 100);
    for row in rows.split(' ') {
        let [_, certain, chance, error] = Vec::from_iter(row.split(',')).try_into().unwrap();
        assert!(
            certain == "false"
                && error == "0.0"
                && (chance.parse::<f64>().unwrap() - 0.25).abs() < 1e-12,
            "{row}"
        );
    }
}

#[test]
fn why_names_the_row_that_is_in_the_way_and_the_ends_of_a_range() {
    let sql = "SELECT id FROM t a WHERE id = 3 AND NOT EXISTS (SELECT 1 FROM t WHERE v = 3)";
    let why = database(1)
        .why(sql, &[Some("3")], &Options::default())
        .unwrap()
        .to_string();
    let (holds, lost) = why.split_once("It is lost").unwrap();
    assert!(
        holds.contains("keep (row 3): v = 1")
            && lost.contains("t with id = 1\n    keep (row 4): v = 3"),
        "{why}"
    );

    for sql in [
        "SELECT sum(v) AS s FROM t WHERE id = 2",
        "SELECT 1 * sum(v) AS s FROM t WHERE id = 2",
    ] {
        let why = database(1)
            .why(sql, &[], &Options::default())
            .unwrap()
            .to_string();
        assert!(
            why.contains(
                "s_high = 7 is reached with these choices:\n  t with id = 2\n    keep (row 6)"
            ),
            "{why}"
        );
    }
}

#[test]
fn explain_shows_the_operators_and_rewrite_names_what_it_refuses() {
    let sql = "SELECT a.g, avg(b.v) FROM t a LEFT JOIN t b ON b.id = a.v GROUP BY a.g";
    let text = database(1).explain(sql).unwrap().to_string();
    assert!(
        text.contains("- Left join on id = v\n      - Conjunctive query 1 over a: first-order"),
        "{text}"
    );
    let error = database(1)
        .rewrite(sql, eitherway::Dialect::DuckDb)
        .unwrap_err()
        .to_string();
    assert!(error.contains("AVG; an outer join"), "{error}");
}
