//! Seeded fuzzing of the sniffing and the parsers. `FUZZ_CASES=100000` runs it for longer.

use std::panic::{AssertUnwindSafe, catch_unwind};

use eitherway_sources::{Format, Position, cell_text, read_config};
use fastrand::Rng;

use crate::forms::CLEAN;
use crate::support::*;

const PIECES: [&str; 44] = [
    ",",
    ";",
    "\t",
    "|",
    "\"",
    "\"\"",
    "\n",
    "\r",
    "\r\n",
    " ",
    "#",
    "sep=",
    "\u{feff}",
    "é",
    "\u{a0}",
    "−",
    "0",
    "1",
    "-",
    ".",
    "e",
    "000",
    "1,234",
    "1.10",
    "99999999999999999999",
    "e-400",
    "NaN",
    "true",
    "\\N",
    "31/01/2024",
    "01/02/03",
    "0000-01-01",
    "9999-12-31",
    " 23:59:59.999999999",
    "+14:00",
    "Jan",
    ":",
    "{",
    "}",
    "[",
    "]",
    "null",
    "\\ud800",
    "\0",
];

const SETTINGS: [(&str, &str); 18] = [
    ("header", "false"),
    ("header", "true"),
    ("columns", "id,city"),
    ("skip", "1"),
    ("trim", "true"),
    ("quote", "none"),
    ("separator", " "),
    ("decimal", ","),
    ("date_order", "ymd"),
    ("null", "\\N,"),
    ("empty_rows", "keep"),
    ("empty_rows", "skip"),
    ("encoding", "utf-16"),
    ("types.id", "decimal"),
    ("types.id", "integer"),
    ("types.id", "timestamp"),
    ("types.id", "float"),
    ("types.id", "time"),
];

pub fn cases() -> std::ops::Range<u64> {
    0..std::env::var("FUZZ_CASES").map_or(1500, |cases| cases.parse().unwrap())
}

pub fn mutated(seed: &[u8], random: &mut Rng) -> Vec<u8> {
    let mut bytes = seed.to_vec();
    for _ in 0..random.usize(1..6) {
        let start = random.usize(..=bytes.len());
        let end = bytes.len().min(start + random.usize(..12));
        let (range, new) = match random.u8(..12) {
            0 => (start..bytes.len(), Vec::new()),
            1 => (start..start, vec![random.u8(..)]),
            2 => (start..start, bytes[start..end].repeat(random.usize(..6))),
            3 | 4 => (start..end, Vec::new()),
            5 | 6 => (start..end, random.choice(PIECES).unwrap().into()),
            _ => (start..start, random.choice(PIECES).unwrap().into()),
        };
        bytes.splice(range, new);
    }
    bytes
}

/// No file makes the reader panic, and where it is cut into chunks changes nothing.
#[test]
fn mutated_tables() {
    let seeds = [
        CLEAN,
        "Title of it\n\nid;city\n1,5;\"a\n\"\"b\"\"\"\n1.234,50;\n",
        "id\n1.5\n\n2e3\n",
        "id, city\n2024-01-31 10:00:00, \"x, y\"\n1/2/2024, z\n",
        "[{\"id\": 1, \"city\": \"a\"},\n{\"id\": 2.50, \"x\": [1]}]",
        "{\"id\": \"2024-01-31\"}\n{\"id\": null, \"city\": 1}\n",
    ];
    let folder = Folder::new();
    let mut accepted = 0;
    for case in cases() {
        let random = &mut Rng::with_seed(case);
        let bytes = mutated(random.choice(seeds).unwrap().as_bytes(), random);
        let settings: Vec<_> = (0..random.usize(..3))
            .map(|_| random.choice(SETTINGS).unwrap())
            .collect();
        let (paths, options) = ([folder.file("t", &bytes)], options(&settings));
        let context = format!(
            "case {case}: \"{}\" with {settings:?}",
            bytes.escape_ascii()
        );
        let read = |chunk_bytes| {
            let outcome = catch_unwind(AssertUnwindSafe(|| {
                let source = open_in_chunks(&paths, &options, chunk_bytes).ok()?;
                let places: Vec<_> = (0..source.rows() as u32)
                    .map(|row| source.place(row))
                    .collect();
                Some((show(&source), places, source.warnings().to_vec()))
            }));
            outcome.unwrap_or_else(|_| panic!("{context}"))
        };
        let whole = read(1 << 20);
        assert_eq!(whole, read(random.usize(1..20)), "{context}");
        accepted += u64::from(whole.is_some());
    }
    assert!(
        accepted * 5 > cases().end,
        "too few files were valid to test the parsers"
    );
}

/// Text of any kind that is written as CSV comes back the same, from the right lines.
#[test]
fn written_text_comes_back() {
    let folder = Folder::new();
    for case in cases().step_by(3) {
        let random = &mut Rng::with_seed(case);
        let (width, rows) = (random.usize(2..5), random.usize(1..12));
        let mut cell = |column| {
            let pieces = (0..random.usize(..4)).map(|_| *random.choice(&PIECES[..43]).unwrap());
            let text: String = pieces.collect();
            if column == 0 {
                Some(format!("x{text}"))
            } else {
                (random.u8(..5) > 0).then_some(text)
            }
        };
        let table: Vec<Vec<_>> = (0..width)
            .map(|column| (0..rows).map(|_| cell(column)).collect())
            .collect();
        let columns = table.iter().enumerate().map(|(at, cells)| {
            (
                format!("c{at}"),
                std::sync::Arc::new(arrow::array::StringViewArray::from_iter(cells.clone())) as _,
            )
        });
        let batch = arrow::array::RecordBatch::try_from_iter(columns).unwrap();
        let bytes = encoded(&batch, Format::Csv);
        let context = format!("case {case}: \"{}\"", bytes.escape_ascii());
        let types: Vec<_> = (0..width).map(|at| format!("c{at}=text")).collect();
        let options = options(&[("types", &types.join(","))]);
        let source = open_in_chunks(
            &[folder.file("t.csv", &bytes)],
            &options,
            random.usize(1..60),
        );
        let source = source.unwrap_or_else(|error| panic!("{context}: {error}"));
        let (read, mut line) = (all_rows(&source), 2);
        assert_eq!(
            (read.num_columns(), read.num_rows()),
            (width, rows),
            "{context}"
        );
        for row in 0..rows {
            assert_eq!(
                source.place(row as u32).position,
                Position::Line(line),
                "{context}"
            );
            for (cells, array) in table.iter().zip(read.columns()) {
                assert_eq!(cell_text(array, row), cells[row], "{context}");
                let text = cells[row]
                    .as_deref()
                    .unwrap_or_default()
                    .replace("\r\n", "\n");
                line += text.matches(['\r', '\n']).count() as u64;
            }
            line += 1;
        }
    }
}

/// A damaged config or schema is read or refused with the place, and never panics.
#[test]
fn mutated_settings() {
    let folder = Folder::new();
    for case in cases().step_by(5) {
        let random = &mut Rng::with_seed(case);
        let config = folder.file(
            "e.toml",
            mutated(include_bytes!("fixtures/version-1.toml"), random),
        );
        if let Err(error) = read_config(&config) {
            assert!(
                error.to_string().contains("e.toml, line "),
                "case {case}: {error}"
            );
        }
        let sql = mutated(include_bytes!("fixtures/version-1.sql"), random);
        for fault in parse_schema(&sql)
            .into_iter()
            .flatten()
            .filter_map(|table| table.fault)
        {
            assert!(fault.contains("s.sql, line "), "case {case}: {fault}");
        }
    }
}
