//! Preferences, and `resolve`.

use std::collections::BTreeSet;

use eitherway::{Database, Dialect, ErrorKind, Format, Mode, Options, Table, Tables};
use fastrand::Rng;
use serde_json::Value as Json;

use crate::oracle::{Case, Row, Stored, Value, by_answer, cells, files, options};

/// A random preference, and the table less the rows that it rules out.
fn preferred(rng: &mut Rng, table: &Stored) -> (String, Stored) {
    type Entry = (&'static str, fn(&Row) -> Value);
    let all: [Entry; 4] = [
        ("c1", |row| row.0[1]),
        ("c2", |row| row.0[2]),
        ("c2 = 1", |row| Some(i64::from(row.0[2]? == 1))),
        ("coalesce(c1, 2) - c2", |row| {
            Some(row.0[1].unwrap_or(2) - row.0[2]?)
        }),
    ];
    let entry = |_| {
        let direction = ["", " ASC", " desc"][rng.usize(..3)];
        (
            all[rng.usize(..4)],
            direction,
            ["", " NULLS FIRST", " nulls last"][rng.usize(..3)],
        )
    };
    let entries: Vec<_> = [(); 2].map(entry)[..rng.usize(1..=2)].into();
    let rank = |row: &Row| {
        let place = |&((_, value), direction, nulls): &(Entry, &str, &str)| match value(row) {
            None if nulls == " NULLS FIRST" => i64::MIN,
            None => i64::MAX,
            Some(value) if direction == " desc" => -value,
            Some(value) => value,
        };
        entries.iter().map(place).collect::<Vec<_>>()
    };
    let beats = |a: &Row, b: &Row| a.0[..table.key] == b.0[..table.key] && rank(a) < rank(b);
    let mut best = table.clone();
    best.rows
        .retain(|row| !table.rows.iter().any(|other| beats(other, row)));
    let texts = entries
        .iter()
        .map(|((text, _), direction, nulls)| format!("{text}{direction}{nulls}"));
    (texts.collect::<Vec<_>>().join(", "), best)
}

/// A database with preferences, and its case before and after them.
fn draw(rng: &mut Rng, weighted: bool) -> (Database, Case, Case) {
    let before = Case::random(rng, weighted);
    let (mut database, mut after) = (before.database(), before.clone());
    for (index, table) in after.tables.iter_mut().enumerate() {
        if table.key > 0 && rng.u8(..4) > 0 {
            let (order, best) = preferred(rng, table);
            database.add(Table::new(format!("t{index}")).prefer(order));
            *table = best;
        }
    }
    (database, before, after)
}

#[test]
fn answers_are_those_of_the_best_rows() {
    let mut narrowed = 0;
    for seed in 0..300 {
        let (database, before, case) = draw(&mut Rng::with_seed(seed), seed % 3 == 0);
        let answers = database
            .query(&case.sql(), &options(Mode::Probability))
            .unwrap();
        let (found, truth) = (
            by_answer(answers.batch(), case.head.len().max(1)),
            case.truth(),
        );
        assert!(found.keys().eq(truth.keys()), "{seed}: {case:?}");
        for (cells, (worlds, probability)) in found.values().zip(truth.values()) {
            assert_eq!(cells[0] == "true", *worlds == case.worlds().len(), "{seed}");
            assert!(
                (cells[1].parse::<f64>().unwrap() - probability).abs() < 1e-9,
                "{seed}: {cells:?}, not {probability}, for {} on {:?}",
                case.sql(),
                case.tables
            );
        }
        // Each of these takes another way through the scan.
        let sum = format!(
            "SELECT a0.c1, sum(a0.c2) AS s {} GROUP BY 1 ORDER BY 1",
            case.body.sql()
        );
        let ranked = format!(
            "SELECT * FROM ({} ORDER BY 1 LIMIT 1) first ORDER BY o0",
            case.sql().replacen("SELECT", "SELECT DISTINCT", 1)
        );
        let others = [
            (case.sql(), Mode::Certain),
            (case.sql(), Mode::Count),
            (sum, Mode::Possible),
            (ranked, Mode::Possible),
        ];
        let (sql, mode) = others[seed as usize % 4].clone();
        let rows = |database: &Database| {
            let answers = database.query(&sql, &options(mode));
            answers
                .map(|answers| BTreeSet::from_iter(cells(answers.batch())))
                .map_err(|error| error.kind())
        };
        let expected = rows(&case.database());
        assert!(expected.is_ok() || mode == Mode::Count, "{sql}");
        assert_eq!(rows(&database), expected, "{seed}: {sql}");
        narrowed += usize::from(before.truth() != truth);
    }
    assert!(narrowed > 50, "{narrowed}");
}

fn rows(tables: &Tables, index: usize) -> Vec<[Value; 3]> {
    let rows = cells(tables.iter().nth(index).unwrap().1).into_iter();
    let mut rows: Vec<_> = rows
        .map(|row| [0, 1, 2].map(|c| row[c].parse().ok()))
        .collect();
    rows.sort();
    rows
}

#[test]
fn check_counts_and_resolve_parts_what_is_settled_from_what_is_open() {
    for seed in 0..150 {
        let (database, before, after) = draw(&mut Rng::with_seed(seed), false);
        let resolution = database.resolve(&Options::default()).unwrap();
        let checked = database.check(&Options::default()).unwrap();
        let json: Json = serde_json::from_str(&checked.to_json()).unwrap();
        assert_eq!(resolution.is_complete(), !checked.found());
        for (index, table) in after.tables.iter().enumerate() {
            let of = |open: bool| {
                let blocks = table
                    .options()
                    .into_iter()
                    .filter(|block| (block.len() > 1) == open);
                let mut rows: Vec<_> = blocks.flatten().map(|(row, _)| row.unwrap().0).collect();
                rows.sort();
                rows
            };
            assert_eq!(rows(resolution.tables(), index), of(false), "{seed}");
            assert_eq!(rows(resolution.open(), index), of(true), "{seed}");

            let conflicts =
                |table: &Stored| table.options().iter().filter(|b| b.len() > 1).count() as u64;
            let figure = |name: &str| json["tables"][index][name].as_u64().unwrap_or(0);
            assert_eq!(figure("keys_in_conflict"), conflicts(table), "{seed}");
            assert_eq!(
                figure("settled_by_preference"),
                conflicts(&before.tables[index]) - conflicts(table)
            );
            assert_eq!(figure("rows"), before.tables[index].rows.len() as u64);
        }
    }
}

const ORDERS: &str = "id,day,status,score\n1,2024-01-01,paid,0.0\n1,2024-02-01,refunded,-0e0\n\
                      2,2024-01-05,open,1\n2,2024-03-01,paid,2\n2,2024-03-01,lost,2\n";

fn orders(preference: &str) -> (Database, tempfile::TempDir) {
    let (mut database, folder) = files(&[("orders", &["id"], ORDERS)]);
    database.add(Table::new("Orders").prefer(preference));
    (database, folder)
}

fn possible(database: &Database, query: &str) -> BTreeSet<String> {
    let answers = database.query(query, &options(Mode::Possible)).unwrap();
    cells(answers.batch())
        .iter()
        .map(|row| row.join(" "))
        .collect()
}

#[test]
fn a_preference_comes_before_any_filter() {
    let (database, _folder) = orders("orders.day DESC");
    let paid = possible(&database, "SELECT id FROM orders WHERE status = 'paid'");
    assert_eq!(Vec::from_iter(paid), ["2 false"]);
}

#[test]
fn a_filter_does_not_fail_on_a_row_that_is_ruled_out() {
    let (mut database, _folder) = files(&[("t", &["id"], "id,n\n1,0\n1,2\n")]);
    database.add(Table::new("t").prefer("n DESC"));
    let found = possible(&database, "SELECT id FROM t WHERE 4 / n = 2");
    assert_eq!(Vec::from_iter(found), ["1 true"]);
}

#[test]
fn the_two_zeros_tie() {
    let (database, _folder) = orders("score DESC");
    assert_eq!(
        possible(&database, "SELECT status FROM orders WHERE id = 1").len(),
        2
    );
}

#[test]
fn a_rule_is_settled_by_its_own_key() {
    let (mut database, _folder) = files(&[("r", &[], "a,b,c\n1,1,5\n1,1,6\n1,2,7\n")]);
    database.add(Table::new("r").prefer("c DESC"));
    assert_eq!(
        Vec::from_iter(possible(&database, "q(c) :- r(a | b, c)")),
        ["7 true"]
    );
    assert_eq!(
        Vec::from_iter(possible(&database, "q(c) :- r(a, b | c)")),
        ["6 true", "7 true"]
    );
    let error = database
        .query("SELECT c FROM r", &Options::default())
        .unwrap_err();
    assert!(error.to_string().contains("-k r=COLUMN"), "{error}");
}

#[test]
fn why_shows_the_remaining_rows_on_their_own_lines() {
    let (database, folder) = orders("day DESC");
    let query = "SELECT id FROM orders WHERE status = 'paid'";
    let why = database
        .why(query, &[Some("2")], &Options::default())
        .unwrap();
    let text = why.to_string();
    assert!(
        text.contains("line 5") && text.contains("line 6") && !text.contains("line 4"),
        "{text}"
    );
    let repair = why.write_repair(folder.path().join("repair")).unwrap();
    let repair = std::fs::read_to_string(&repair[0]).unwrap();
    assert!(
        repair.contains("refunded") && repair.contains("lost"),
        "{repair}"
    );
}

#[test]
fn a_wrong_preference_is_named_by_every_command() {
    for (preference, part) in [
        ("dai DESC", "did you mean `day`?"),
        ("day,", "an entry is empty"),
        ("2", "the same for every row"),
        ("max(day)", "not a value of one row"),
        ("day DOWN", "syntax error"),
        ("random()", "random"),
    ] {
        let (database, _folder) = orders(preference);
        let errors = [
            database
                .query("SELECT id FROM orders", &Options::default())
                .err(),
            database.check(&Options::default()).err(),
            database.resolve(&Options::default()).err(),
            database.explain("SELECT id FROM orders").err(),
            database
                .rewrite("SELECT id FROM orders", Dialect::DuckDb)
                .err(),
        ];
        for error in errors.map(Option::unwrap) {
            let message = error.to_string();
            assert_eq!(error.kind(), ErrorKind::Usage);
            assert!(
                message.starts_with("the preference of table `orders`"),
                "{message}"
            );
            assert!(message.contains(part), "{message}");
        }
    }
}

#[test]
fn a_sentence_of_logic_does_not_drop_a_preference() {
    let error = orders("day")
        .0
        .rewrite("SELECT status FROM orders", Dialect::Logic)
        .unwrap_err();
    assert!(error.to_string().contains("has a preference"), "{error}");
}

#[test]
fn open_keys_of_an_earlier_call_do_not_linger() {
    let (mut database, folder) = orders("day DESC");
    let write = |database: &Database, to: &str| {
        let resolution = database.resolve(&Options::default()).unwrap();
        resolution.write(folder.path().join(to), Format::Csv)
    };
    let lines = |file: &str| {
        std::fs::read_to_string(folder.path().join(file))
            .unwrap()
            .lines()
            .count()
    };
    write(&database, "out").unwrap();
    assert_eq!(
        (lines("out/orders.csv"), lines("out/orders.open.csv")),
        (2, 3)
    );

    database.add(Table::new("orders").prefer("day DESC, status"));
    write(&database, "out").unwrap();
    assert_eq!(
        (lines("out/orders.csv"), lines("out/orders.open.csv")),
        (3, 1)
    );
    assert_eq!(write(&database, "new").unwrap().len(), 1);

    assert!(
        write(&database, ".")
            .unwrap_err()
            .to_string()
            .contains("would replace an input")
    );
    assert_eq!(lines("orders.csv"), 6);
}
