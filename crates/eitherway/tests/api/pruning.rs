//! Row groups and partitions that a filter rules out are not read, and no answer changes.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::Arc;

use eitherway::arrow::array::{ArrayRef, Date32Array, Int64Array, RecordBatch, StringArray};
use eitherway::{Database, Mode, Table};
use fastrand::Rng;
use parquet::arrow::ArrowWriter;
use parquet::file::metadata::ParquetMetaData;
use parquet::file::properties::WriterProperties;

use crate::oracle::{Value, by_answer, cells, options};

/// Row groups of three rows. The columns `k`, `text` and `day` spell the first value in three ways.
fn write(path: &Path, rows: &[(Value, i64)]) -> ParquetMetaData {
    let keys = || rows.iter().map(|row| row.0);
    let texts = keys().map(|k| k.map(|k| format!("é{k:02}")));
    let days = keys().map(|k| k.map(|k| k as i32));
    let columns: [(&str, ArrayRef); 4] = [
        ("k", Arc::new(Int64Array::from_iter(keys()))),
        ("text", Arc::new(StringArray::from_iter(texts))),
        ("day", Arc::new(Date32Array::from_iter(days))),
        (
            "v",
            Arc::new(Int64Array::from_iter_values(rows.iter().map(|row| row.1))),
        ),
    ];
    let batch = RecordBatch::try_from_iter(columns).unwrap();
    let small = WriterProperties::builder().set_max_row_group_row_count(Some(3));
    std::fs::create_dir_all(path.parent().unwrap()).unwrap();
    let file = std::fs::File::create(path).unwrap();
    let mut writer = ArrowWriter::try_new(file, batch.schema(), Some(small.build())).unwrap();
    writer.write(&batch).unwrap();
    writer.close().unwrap()
}

/// SQL that tests a column, and whether it holds for each of the values 0 to 11.
fn condition(rng: &mut Rng, column: &str, depth: u8) -> (String, [bool; 12]) {
    let spell = |n: usize| match column {
        "text" => format!("'é{n:02}'"),
        "day" => format!("DATE '1970-01-{:02}'", n + 1),
        _ => n.to_string(),
    };
    let (a, b) = (rng.usize(..12), rng.usize(..12));
    let case = |sql, holds: &dyn Fn(usize) -> bool| (sql, std::array::from_fn(holds));
    let (x, y) = (spell(a), spell(b));
    match rng.u8(..if depth > 0 { 10 } else { 8 }) {
        0 => case(format!("{column} = {x}"), &|n| n == a),
        1 => case(format!("{column} < {x}"), &|n| n < a),
        2 => case(format!("{x} < {column}"), &|n| n > a),
        3 => case(format!("{column} >= {x}"), &|n| n >= a),
        4 => case(format!("{x} >= {column}"), &|n| n <= a),
        5 => case(format!("{column} <> {x}"), &|n| n != a),
        6 => case(format!("{column} IN ({x}, {y})"), &|n| n == a || n == b),
        7 => case(format!("{column} BETWEEN {x} AND {y}"), &|n| {
            a <= n && n <= b
        }),
        kind => {
            let [(x, p), (y, q)] = [(); 2].map(|()| condition(rng, column, depth - 1));
            match kind {
                8 => case(format!("({x} AND {y})"), &|n| p[n] && q[n]),
                _ => case(format!("({x} OR {y})"), &|n| p[n] || q[n]),
            }
        }
    }
}

#[test]
fn answers_match_those_of_the_blocks() {
    let folder = tempfile::tempdir().unwrap();
    for seed in 0..200 {
        let rng = &mut Rng::with_seed(seed);
        let mut rows = Vec::from_iter((0..12).map(|k| (Some(k), k)));
        rows.extend((0..6).map(|_| ((rng.u8(..9) > 0).then(|| rng.i64(0..12)), rng.i64(0..12))));
        let path = folder.path().join(format!("{seed}/t.parquet"));
        write(&path, &rows);
        let (key, on_key) = (["k", "text", "day"][rng.usize(..3)], rng.u8(..4) > 0);
        let (test, holds) = condition(rng, if on_key { key } else { "v" }, 2);
        let (keyed, prefers) = (rng.u8(..5) > 0, rng.u8(..4) == 0);

        let mut blocks = BTreeMap::<_, BTreeSet<_>>::new();
        for (number, &(k, v)) in rows.iter().enumerate() {
            let block = blocks.entry(if keyed { Ok(k) } else { Err(number) });
            block.or_default().insert((v, k));
        }
        let mut expected = BTreeMap::new();
        for block in blocks.values() {
            let left = Vec::from_iter(block.iter().take(if prefers { 1 } else { usize::MAX }));
            let passes = |n: Value| n.is_some_and(|n| holds[n as usize]);
            for &&(v, k) in &left {
                if passes(if on_key { k } else { Some(v) }) {
                    expected.insert(vec![k, Some(v)], vec![(left.len() == 1).to_string()]);
                }
            }
        }

        let (mut database, mut table) = (Database::new(), Table::from_path(&path));
        if keyed {
            table = table.key([key]);
        }
        database.add(if keyed && prefers {
            table.prefer("v")
        } else {
            table
        });
        let sql = format!("SELECT k, v FROM t WHERE {test}");
        let answers = database.query(&sql, &options(Mode::Possible)).unwrap();
        assert_eq!(
            by_answer(answers.batch(), 2),
            expected,
            "seed {seed}: {sql}"
        );
        let has_null_key = keyed && rows.iter().any(|row| row.0.is_none());
        let warned = answers
            .warnings()
            .iter()
            .any(|w| w.contains("NULL in the key"));
        assert_eq!(warned, has_null_key, "seed {seed}: {sql}");
    }
}

#[test]
fn the_few_rows_that_pass_a_filter_meet_their_rivals() {
    let folder = tempfile::tempdir().unwrap();
    for seed in 0..50 {
        let rng = &mut Rng::with_seed(seed);
        let rows = [(); 80].map(|()| [rng.i64(0..25), rng.i64(0..4), rng.i64(0..20)]);
        let lines = rows.map(|[a, b, v]| format!("{a},{b},{v}\n"));
        let path = folder.path().join(format!("{seed}/t.csv"));
        std::fs::create_dir(path.parent().unwrap()).unwrap();
        std::fs::write(&path, format!("a,b,v\n{}", lines.concat())).unwrap();
        let verdict = |row: &[i64; 3]| {
            let mut rivals = rows.iter().filter(|other| other[..2] == row[..2]);
            let certain = rivals.all(|rival| rival == row);
            (row.map(Some).to_vec(), vec![certain.to_string()])
        };
        let expected = BTreeMap::from_iter(rows.iter().filter(|row| row[2] == 0).map(verdict));

        let mut database = Database::new();
        database.add(Table::from_path(&path).key(["a", "b"]));
        let sql = "SELECT a, b, v FROM t WHERE v < 1";
        let answers = database.query(sql, &options(Mode::Possible)).unwrap();
        assert_eq!(by_answer(answers.batch(), 3), expected, "seed {seed}");
    }
}

/// Overwrites one column of one row group.
fn damage(path: &Path, footer: &ParquetMetaData, group: usize, column: usize) {
    let (start, length) = footer.row_group(group).column(column).byte_range();
    let mut bytes = std::fs::read(path).unwrap();
    bytes[start as usize..][..length as usize].fill(0xff);
    std::fs::write(path, bytes).unwrap();
}

#[test]
fn what_cannot_matter_is_not_read() {
    let folder = tempfile::tempdir().unwrap();
    let rows = Vec::from_iter((0..9).map(|k| (Some(k), 10 * k)));
    let [first, second] = [1, 2].map(|n| folder.path().join(format!("t/shop={n}/0.parquet")));
    let footer = write(&first, &rows);
    damage(&first, &footer, 0, 0);
    damage(&first, &footer, 1, 3);
    write(&second, &rows);
    let mut database = Database::new();
    database.add(Table::from_path(folder.path().join("t")).key(["shop", "k"]));
    let run = |test: &str| {
        let sql = format!("SELECT v FROM t WHERE {test}");
        let answers = database.query(&sql, &options(Mode::Certain));
        answers.map(|answers| cells(answers.batch()).concat()).ok()
    };
    assert_eq!(run("k = 7").unwrap(), ["70"]);
    assert_eq!(run("shop = 2 AND k = 1").unwrap(), ["10"]);
    assert_eq!(run("k > 2 AND text LIKE '%8'").unwrap(), ["80"]);
    for needs_it in ["k = 1", "k = 4", "day = DATE '1970-01-08'"] {
        assert_eq!(run(needs_it), None, "{needs_it}");
    }
}
