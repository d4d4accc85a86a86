//! Runs `tests/scripts/*.slt`, which read as a manual of what queries do.
//!
//! A `statement` declares a table: `TABLE name [KEY column,…]`, then its CSV text. A `query` gives
//! the certain answers as CSV with its header. Words before it stand for flags: `POSSIBLE`,
//! `PROBABILITY`, `COUNT`, `RANKED` and `NO-RANGES`; after `WARNINGS` it gives those instead. Rows are
//! sorted unless the query ends with `ORDER BY`.
//!
//! The statement `WRITTEN FOR engine` sets the dialect of the queries after it.

use std::path::Path;

use eitherway::{Database, Error, Format, Mode, Options, Table};
use sqllogictest::{DB, DBOutput, DefaultColumnType, Runner};
use tempfile::TempDir;

struct Script {
    database: Database,
    folder: TempDir,
}

impl Script {
    fn declare(&mut self, declaration: &str) {
        let (heading, rows) = declaration.split_once('\n').unwrap();
        let (name, key) = heading.split_once(" KEY ").unwrap_or((heading, ""));
        let path = self.folder.path().join(format!("{name}.csv"));
        std::fs::write(&path, format!("{rows}\n")).unwrap();
        let table = Table::new(name).path(path);
        self.database.add(if key.is_empty() {
            table
        } else {
            table.key(key.split(','))
        });
    }

    fn answer(&self, text: &str) -> Result<Vec<String>, Error> {
        let mut options = Options::default();
        let (mut query, mut warns) = (text, false);
        while let Some((word, rest)) = query.split_once(' ') {
            match word {
                "POSSIBLE" => options.mode = Mode::Possible,
                "PROBABILITY" => options.mode = Mode::Probability,
                "COUNT" => options.mode = Mode::Count,
                "RANKED" => options.ranked = true,
                "NO-RANGES" => options.no_ranges = true,
                "WARNINGS" => warns = true,
                _ => break,
            }
            query = rest;
        }
        let (answers, mut csv) = (self.database.query(query, &options)?, Vec::new());
        if warns {
            return Ok(answers.warnings().to_vec());
        }
        answers.write(Format::Csv, &mut csv)?;
        let mut lines: Vec<_> = String::from_utf8(csv)
            .unwrap()
            .lines()
            .map(str::to_owned)
            .collect();
        if !text.rsplit_once("ORDER BY").is_some_and(|(_, keys)| {
            text.starts_with('(') || keys.matches(')').count() == keys.matches('(').count()
        }) {
            lines[1..].sort();
        }
        Ok(lines)
    }
}

impl DB for Script {
    type Error = Error;
    type ColumnType = DefaultColumnType;

    fn run(&mut self, text: &str) -> Result<DBOutput<DefaultColumnType>, Error> {
        if let Some(declaration) = text.strip_prefix("TABLE ") {
            self.declare(declaration);
            return Ok(DBOutput::StatementComplete(0));
        }
        if let Some(engine) = text.strip_prefix("WRITTEN FOR ") {
            self.database.written_for(engine.parse()?)?;
            return Ok(DBOutput::StatementComplete(0));
        }
        let rows = self
            .answer(text)?
            .into_iter()
            .map(|line| vec![line])
            .collect();
        Ok(DBOutput::Rows {
            types: vec![DefaultColumnType::Text],
            rows,
        })
    }
}

#[test]
fn scripts() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/scripts");
    let mut failures = Vec::new();
    for entry in std::fs::read_dir(folder).unwrap() {
        let mut runner = Runner::new(|| async {
            Ok::<_, Error>(Script {
                database: Database::new(),
                folder: TempDir::new().unwrap(),
            })
        });
        for record in sqllogictest::parse_file(entry.unwrap().path()).unwrap() {
            failures.extend(
                runner
                    .run(record)
                    .err()
                    .map(|error| error.display(false).to_string()),
            );
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}
