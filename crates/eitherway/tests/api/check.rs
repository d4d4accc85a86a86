//! `Database::check`.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::sync::atomic::Ordering;

use eitherway::arrow::array::{ArrayRef, Int64Array, RecordBatch, StringArray};
use eitherway::{Conflicts, Database, ErrorKind, Options, Table};
use serde_json::{Value, json};

/// A database of one table `t`, in memory.
pub fn table_of(columns: Vec<(&str, ArrayRef)>, key: &[&str]) -> Database {
    let batch = RecordBatch::try_from_iter(columns).unwrap();
    let table = Table::new("t").batches(batch.schema(), vec![batch]);
    let mut database = Database::new();
    database.add(table.key(key.iter().copied()));
    database
}

pub fn numbers(values: impl IntoIterator<Item = i64>) -> ArrayRef {
    Arc::new(Int64Array::from_iter_values(values))
}

pub fn texts<'a>(values: impl IntoIterator<Item = impl Into<Option<&'a str>>>) -> ArrayRef {
    Arc::new(StringArray::from_iter(values.into_iter().map(Into::into)))
}

fn check(database: &Database) -> Conflicts {
    database.check(&Options::default()).unwrap()
}

fn figures(database: &Database) -> Value {
    let whole: Value = serde_json::from_str(&check(database).to_json()).unwrap();
    whole["tables"][0].clone()
}

#[test]
fn the_example_of_the_manual_gives_its_text() {
    let manual = include_str!("../../../../docs/check.md");
    let block = |language: &str| {
        let (_, rest) = manual.split_once(&format!("```{language}\n")).unwrap();
        rest.split_once("```").unwrap().0
    };
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("people.csv");
    std::fs::write(&path, block("csv")).unwrap();
    let mut database = Database::new();
    database.add(Table::from_path(&path).key(["id"]));
    let conflicts = check(&database);
    let text = conflicts
        .to_string()
        .replace(path.to_str().unwrap(), "people.csv");
    assert_eq!(text, block("text"));
    assert!(conflicts.found());
    assert!(conflicts.warnings()[0].contains("2 rows have NULL in the key"));
    assert_eq!(
        figures(&database)["largest"][0]["rows"][1],
        json!({ "file": path, "line": 5, "values": { "id": "2", "name": "Bo", "city": "Bergen" } })
    );
}

#[test]
fn figures_agree_with_a_naive_count() {
    const VALUES: [Option<&str>; 6] = [
        Some("a b"),
        Some("A B"),
        Some(" ab"),
        Some("c"),
        Some(""),
        None,
    ];
    const NAMES: [&str; 4] = ["k", "l", "x", "y"];
    type Cells = [Option<&'static str>; 4];
    let mut random = fastrand::Rng::with_seed(5);
    let mut reached = BTreeSet::new();
    for _ in 0..300 {
        let (width, spread) = (random.usize(1..=2), random.usize(1..=VALUES.len()));
        let mut value =
            |column| VALUES[random.usize(..if column < width { VALUES.len() } else { spread })];
        let all: Vec<Cells> = (0..60).map(|_| std::array::from_fn(&mut value)).collect();
        let rows = &all[..random.usize(..all.len())];
        let column = |c: usize| (NAMES[c], texts(rows.iter().map(|row| row[c])));
        let found = figures(&table_of((0..4).map(column).collect(), &NAMES[..width]));

        let mut blocks: BTreeMap<_, BTreeSet<Cells>> = BTreeMap::new();
        for row in rows {
            blocks.entry(&row[..width]).or_default().insert(*row);
        }
        let conflicts: Vec<_> = blocks.values().filter(|block| block.len() > 1).collect();
        let count =
            |test: &dyn Fn(&BTreeSet<Cells>) -> bool| conflicts.iter().filter(|b| test(b)).count();
        let differs = |block: &BTreeSet<Cells>, c: usize| {
            block.iter().any(|a| block.iter().any(|b| a[c] != b[c]))
        };
        let plain =
            |row: &Cells| row.map(|cell| cell.map(|text| text.to_lowercase().replace(' ', "")));
        let has_null = |row: &Cells| row[..width].contains(&None);
        let cosmetic = count(&|block| block.iter().map(plain).collect::<BTreeSet<_>>().len() == 1);
        for (name, expected) in [
            ("/rows", rows.len()),
            ("/keys", blocks.len()),
            ("/keys_in_conflict", conflicts.len()),
            (
                "/rows_in_conflict",
                conflicts.iter().map(|block| block.len()).sum(),
            ),
            (
                "/exact_duplicates",
                rows.len() - BTreeSet::from_iter(rows).len(),
            ),
            (
                "/null_key_rows",
                rows.iter().filter(|row| has_null(row)).count(),
            ),
            (
                "/null_keys_in_conflict",
                count(&|block| block.iter().any(has_null)),
            ),
            ("/case_or_spaces/conflicts", cosmetic),
        ] {
            assert_eq!(found.pointer(name).unwrap(), expected, "{name} of {rows:?}");
            reached.insert((name, expected > 0));
        }
        let repairs: u128 = conflicts.iter().map(|block| block.len() as u128).product();
        assert_eq!(found["repairs"], repairs.to_string());

        let mut columns: Vec<_> = (0..4)
            .map(|c| (NAMES[c], count(&|block| differs(block, c))))
            .collect();
        columns.retain(|&(_, conflicts)| conflicts > 0);
        columns.sort_by_key(|&(_, conflicts)| std::cmp::Reverse(conflicts));
        let column = |(name, conflicts)| json!({ "name": name, "conflicts": conflicts });
        assert_eq!(
            found["columns"],
            Value::from_iter(columns.into_iter().map(column))
        );

        let mut sizes: Vec<_> = conflicts.iter().map(|block| block.len()).collect();
        sizes.sort_unstable_by(|a, b| b.cmp(a));
        let largest = found["largest"].as_array().unwrap();
        assert_eq!(largest.len(), sizes.len().min(10));
        for (example, size) in largest.iter().zip(sizes) {
            assert_eq!(example["size"], size);
            let row = |shown: &Value| {
                let row = rows[shown["row"].as_u64().unwrap() as usize - 1];
                assert_eq!(
                    shown["values"],
                    Value::from_iter(NAMES.into_iter().zip(row))
                );
                row
            };
            let shown: BTreeSet<Cells> = example["rows"]
                .as_array()
                .unwrap()
                .iter()
                .map(row)
                .collect();
            let block = &blocks[&shown.first().unwrap()[..width]];
            assert!(block.len() == size && shown.is_subset(block) && shown.len() == size.min(6));
            // The rows that are shown bear out every disagreement.
            for rows in [block, &shown] {
                let names = (0..4).filter(|&c| differs(rows, c)).map(|c| NAMES[c]);
                assert_eq!(example["differs_in"], Value::from_iter(names));
            }
        }
    }
    assert_eq!(reached.len(), 16, "each figure was both zero and not");
}

#[test]
fn case_and_spaces_are_those_of_unicode() {
    for (a, b, alike) in [
        ("Straße", "STRASSE", 1),
        ("ΟΔΟΣ", "οδος", 1),
        ("New\u{a0}York", "new york\t", 1),
        ("Malmö", "Malmo", 0),
    ] {
        let database = table_of(vec![("k", numbers([1, 1])), ("v", texts([a, b]))], &["k"]);
        assert_eq!(
            figures(&database)["case_or_spaces"]["conflicts"],
            alike,
            "{a}"
        );
    }
}

#[test]
fn huge_numbers_of_repairs_are_shortened() {
    let pairs = |keys: i64| {
        let rows = 0..2 * keys;
        table_of(
            vec![
                ("k", numbers(rows.clone().map(|row| row / 2))),
                ("v", numbers(rows)),
            ],
            &["k"],
        )
    };
    assert!(
        check(&pairs(40))
            .to_string()
            .contains(" 1,099,511,627,776\n")
    );
    assert!(check(&pairs(100)).to_string().contains(" ≈1.27e30\n"));
    assert_eq!(
        figures(&pairs(100))["repairs"],
        "1267650600228229401496703205376"
    );
    // 2^13301 is 9.999…e4003, which rounds up to the next power of ten.
    assert!(check(&pairs(13_301)).to_string().contains(" ≈1.00e4004\n"));
    let huge = figures(&pairs(13_301));
    assert_eq!(huge["repairs"], Value::Null);
    assert!((huge["repairs_log10"].as_f64().unwrap() - 4004.0).abs() < 1e-3);
}

#[test]
fn exact_duplicates_are_no_conflict() {
    let database = table_of(
        vec![("k", numbers([1, 1])), ("v", texts(["a", "a"]))],
        &["k"],
    );
    let conflicts = check(&database);
    assert!(!conflicts.found() && conflicts.warnings().is_empty());
    assert!(conflicts.to_string().starts_with("t, by k: no conflicts\n"));
    let all_key = table_of(vec![("k", numbers([1, 1, 2]))], &["k"]);
    assert_eq!(figures(&all_key)["exact_duplicates"], 1);
}

#[test]
fn tables_without_a_key_are_trusted_and_those_without_rows_skipped() {
    let folder = tempfile::tempdir().unwrap();
    let (rows, schema) = (
        folder.path().join("t.csv"),
        folder.path().join("schema.sql"),
    );
    std::fs::write(&rows, "k,v\n1,a\n1,b\n").unwrap();
    std::fs::write(&schema, "CREATE TABLE u (k INT PRIMARY KEY)").unwrap();
    let mut database = Database::new();
    let refusal = |database: &Database| database.check(&Options::default()).unwrap_err();
    assert_eq!(refusal(&database).kind(), ErrorKind::Usage);
    database.add_schema(schema).unwrap();
    assert!(refusal(&database).to_string().contains("-t u=PATH"));

    database.add(Table::from_path(rows));
    let conflicts = check(&database);
    assert!(!conflicts.found() && conflicts.to_string().starts_with("t: 2 rows, trusted"));
    assert!(conflicts.warnings()[0].contains("`u` was not checked"));
    assert!(conflicts.warnings()[1].contains("no table has a key"));
    assert_eq!(
        figures(&database),
        json!({ "name": "t", "key": null, "rows": 2 })
    );

    database.add(Table::new("tt").key(["k"]));
    assert!(
        refusal(&database)
            .to_string()
            .contains("unknown table `tt`")
    );
}

#[test]
fn text_shows_control_characters_and_where_long_values_part() {
    let long = |end| format!("{}{end}", "é".repeat(5_000));
    let (a, b) = (long("Rome"), long("Oslo"));
    let columns = vec![
        ("k\x1b[1m", texts(["\x1b[2J\u{9b}", "\x1b[2J\u{9b}"])),
        ("v\u{202e}", texts(["a\nb", "\x07"])),
        ("long", texts([&*a, &*b])),
    ];
    let text = check(&table_of(columns, &["k\x1b[1m"])).to_string();
    assert!(!text.contains(|c: char| c != '\n' && (c.is_control() || c == '\u{202e}')));
    assert!(text.contains(r"'a\nb'") && text.contains("éRome'") && text.contains("éOslo'"));
    assert!(text.len() < 2_000);
}

#[test]
fn a_check_can_be_cancelled() {
    let database = table_of(vec![("k", numbers([1, 1])), ("v", numbers([1, 2]))], &["k"]);
    let options = Options::default();
    options.cancel.store(true, Ordering::Relaxed);
    assert_eq!(
        database.check(&options).unwrap_err().kind(),
        ErrorKind::Cancelled
    );
}
