//! Random queries over tiny tables, and their results in every repair by brute force.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use eitherway::arrow::array::{ArrayRef, Float64Array, Int64Array, RecordBatch};
use eitherway::arrow::util::display::array_value_to_string;
use eitherway::{Database, Mode, Options, Table};
use fastrand::Rng;

pub type Value = Option<i64>;

/// The columns `c0`, `c1` and `c2`, and a weight in eighths.
pub type Row = ([Value; 3], u8);

/// A column of one of the query's table references.
pub type Column = (usize, usize);

#[derive(Clone, Debug)]
pub struct Stored {
    /// The number of key columns; 0 for a trusted table.
    pub key: usize,
    pub weighted: bool,
    pub rows: Vec<Row>,
}

/// `FROM` and `WHERE`.
#[derive(Clone, Debug)]
pub struct Body {
    pub tables: Vec<usize>,
    equal: Vec<(Column, Column)>,
    at_most: Vec<(Column, Column)>,
    differs: Vec<(Column, i64)>,
}

#[derive(Clone, Debug)]
pub struct Case {
    pub tables: Vec<Stored>,
    pub body: Body,
    pub head: Vec<Column>,
}

/// The rows that each table keeps, and the probability of that.
pub type World = (Vec<Vec<Row>>, f64);

impl Case {
    /// A case with at most a few hundred repairs.
    pub fn random(rng: &mut Rng, weighted: bool) -> Self {
        loop {
            let case = Self::draw(rng, weighted);
            let sizes = case
                .tables
                .iter()
                .flat_map(Stored::options)
                .map(|o| o.len());
            if sizes.product::<usize>() <= 200 {
                return case;
            }
        }
    }

    fn draw(rng: &mut Rng, weighted: bool) -> Self {
        let count = rng.usize(1..=3);
        let mut tables: Vec<usize> = (0..count).collect();
        if rng.u8(..5) == 0 {
            tables.push(rng.usize(..count));
        }
        let atoms = tables.len();
        let column = |rng: &mut Rng| (rng.usize(..atoms), rng.usize(..3));
        let mut equal: Vec<_> = (1..atoms)
            .map(|a| ((a - 1, 1), (a, rng.usize(..2))))
            .collect();
        if atoms > 1 && rng.bool() {
            equal.push(((atoms - 1, 1), (0, 0)));
        }
        let some = |rng: &mut Rng, one_in: u8| usize::from(rng.u8(..one_in) == 0);
        equal.extend((0..some(rng, 6)).map(|_| (column(rng), column(rng))));
        Self {
            tables: (0..count).map(|_| Stored::random(rng, weighted)).collect(),
            body: Body {
                tables,
                equal,
                at_most: (0..some(rng, 6))
                    .map(|_| (column(rng), column(rng)))
                    .collect(),
                differs: (0..some(rng, 3))
                    .map(|_| (column(rng), rng.i64(0..3)))
                    .collect(),
            },
            head: (0..rng.usize(..=2)).map(|_| column(rng)).collect(),
        }
    }

    /// A case with few repairs, and many rows free of conflicts that look alike.
    pub fn crowded(rng: &mut Rng, weighted: bool) -> Self {
        let is_small = |case: &Self| case.body.tables.len() < 4 && case.worlds().len() <= 12;
        let mut cases = std::iter::repeat_with(|| Self::random(rng, weighted));
        let mut case = cases.find(is_small).unwrap();
        for table in &mut case.tables {
            for key in 3..rng.i64(8..14) {
                let values = [key, rng.i64(0..2), rng.i64(0..3)].map(Some);
                let row = (values, if table.weighted { 8 } else { 1 });
                table.rows.insert(rng.usize(..=table.rows.len()), row);
            }
        }
        case
    }

    pub fn database(&self) -> Database {
        let mut database = Database::new();
        for (index, stored) in self.tables.iter().enumerate() {
            let column = |c: usize| -> (String, ArrayRef) {
                let values = Int64Array::from_iter(stored.rows.iter().map(|row| row.0[c]));
                (format!("c{c}"), Arc::new(values))
            };
            let weights = stored.rows.iter().map(|row| f64::from(row.1) / 8.0);
            let weights: ArrayRef = Arc::new(Float64Array::from_iter_values(weights));
            let columns = (0..3).map(column).chain([("p".to_owned(), weights)]);
            let mut table = in_memory(
                &format!("t{index}"),
                RecordBatch::try_from_iter(columns).unwrap(),
            );
            if stored.key > 0 {
                table = table.key((0..stored.key).map(|c| format!("c{c}")));
            }
            database.add(if stored.weighted {
                table.weight("p")
            } else {
                table
            });
        }
        database
    }

    /// The outputs `o0`, `o1`, …, or a constant for a Boolean query.
    pub fn sql(&self) -> String {
        let outputs = self
            .head
            .iter()
            .enumerate()
            .map(|(i, &c)| format!("{} AS o{i}", name(c)));
        let outputs: Vec<_> = outputs
            .chain(self.head.is_empty().then(|| "1 AS o0".into()))
            .collect();
        format!("SELECT {} {}", outputs.join(", "), self.body.sql())
    }

    pub fn worlds(&self) -> Vec<World> {
        let mut worlds = vec![(vec![Vec::new(); self.tables.len()], 1.0)];
        for (index, table) in self.tables.iter().enumerate() {
            for options in table.options() {
                let extend = |(rows, p): &World, &(row, q): &(Option<Row>, f64)| {
                    let mut rows = rows.clone();
                    rows[index].extend(row);
                    (rows, p * q)
                };
                worlds = worlds
                    .iter()
                    .flat_map(|w| options.iter().map(|o| extend(w, o)))
                    .collect();
            }
        }
        worlds
    }

    /// The answers on these rows.
    pub fn answers(&self, rows: &[Vec<Row>]) -> BTreeSet<Vec<Value>> {
        let answer = |matched: &Vec<Row>| match &self.head[..] {
            [] => vec![Some(1)],
            head => head.iter().map(|&c| value(matched, c)).collect(),
        };
        self.body.matches(rows).iter().map(answer).collect()
    }

    /// Each possible answer, with the number of worlds that give it and their probability.
    pub fn truth(&self) -> BTreeMap<Vec<Value>, (usize, f64)> {
        let mut truth = BTreeMap::<_, (usize, f64)>::new();
        for (rows, probability) in self.worlds() {
            for answer in self.answers(&rows) {
                let (worlds, sum) = truth.entry(answer).or_default();
                (*worlds, *sum) = (*worlds + 1, *sum + probability);
            }
        }
        truth
    }
}

impl Stored {
    fn random(rng: &mut Rng, weighted: bool) -> Self {
        let (key, weighted) = ([0, 1, 1, 1, 1, 2][rng.usize(..6)], weighted && rng.bool());
        let mut rows: Vec<Row> = Vec::new();
        for _ in 0..rng.usize(..=7) {
            let values = [(); 3].map(|()| (rng.u8(..12) > 0).then(|| rng.i64(0..3)));
            let rivals = rows
                .iter()
                .filter(|row| key > 0 && row.0[..key] == values[..key]);
            let left = 8u8.saturating_sub(rivals.map(|row| row.1).sum());
            let weight = if weighted && rng.bool() {
                rng.u8(..=left)
            } else {
                left
            };
            rows.push((values, if weighted { weight } else { 1 }));
        }
        rows.extend(rows.first().copied().filter(|_| rng.u8(..4) == 0));
        Self {
            key,
            weighted,
            rows,
        }
    }

    /// For each block, the rows that a world can keep of it, with their probabilities.
    pub fn options(&self) -> Vec<Vec<(Option<Row>, f64)>> {
        let mut blocks = BTreeMap::<_, BTreeSet<Row>>::new();
        for (number, row) in self.rows.iter().enumerate() {
            let key = if self.key > 0 {
                Ok(&row.0[..self.key])
            } else {
                Err(number)
            };
            blocks.entry(key).or_default().insert(*row);
        }
        let options = |rows: &BTreeSet<Row>| {
            let total = if self.weighted { 8 } else { rows.len() as u8 };
            let rest = total - rows.iter().map(|row| row.1).sum::<u8>();
            let weights = rows
                .iter()
                .map(|&row| (Some(row), row.1))
                .chain([(None, rest)]);
            let possible = weights.filter(|&(_, weight)| weight > 0);
            possible
                .map(|(row, weight)| (row, f64::from(weight) / f64::from(total)))
                .collect()
        };
        blocks.values().map(options).collect()
    }
}

impl Body {
    pub fn sql(&self) -> String {
        let tables = self
            .tables
            .iter()
            .enumerate()
            .map(|(i, table)| format!("t{table} a{i}"));
        let equal = self
            .equal
            .iter()
            .map(|&(a, b)| format!(" AND {} = {}", name(a), name(b)));
        let at_most = self
            .at_most
            .iter()
            .map(|&(a, b)| format!(" AND {} <= {}", name(a), name(b)));
        let differs = self
            .differs
            .iter()
            .map(|&(a, v)| format!(" AND {} <> {v}", name(a)));
        let conditions: String = equal.chain(at_most).chain(differs).collect();
        format!(
            "FROM {} WHERE true{conditions}",
            tables.collect::<Vec<_>>().join(", ")
        )
    }

    /// The bag of matches, each with a row for each table reference.
    pub fn matches(&self, rows: &[Vec<Row>]) -> Vec<Vec<Row>> {
        let mut matches = vec![Vec::new()];
        for &table in &self.tables {
            let extend = |matched: &[Row], row: &Row| [matched, &[*row]].concat();
            matches = matches
                .iter()
                .flat_map(|m| rows[table].iter().map(|r| extend(m, r)))
                .collect();
        }
        matches.retain(|m| {
            let both = |&(a, b): &(Column, Column)| value(m, a).zip(value(m, b));
            self.equal
                .iter()
                .all(|pair| both(pair).is_some_and(|(a, b)| a == b))
                && self
                    .at_most
                    .iter()
                    .all(|pair| both(pair).is_some_and(|(a, b)| a <= b))
                && self
                    .differs
                    .iter()
                    .all(|&(a, v)| value(m, a).is_some_and(|a| a != v))
        });
        matches
    }
}

pub fn name((atom, column): Column) -> String {
    format!("a{atom}.c{column}")
}

pub fn value(matched: &[Row], (atom, column): Column) -> Value {
    matched[atom].0[column]
}

/// In small batches, since the scan treats each by itself.
pub fn in_memory(name: &str, rows: RecordBatch) -> Table {
    let starts = (0..rows.num_rows().max(1)).step_by(4);
    let batches = starts.map(|start| rows.slice(start, 4.min(rows.num_rows() - start)));
    Table::new(name).batches(rows.schema(), batches.collect())
}

pub fn options(mode: Mode) -> Options {
    let mut options = Options::default();
    options.mode = mode;
    options
}

/// Every cell as text; NULL is empty.
pub fn cells(batch: &RecordBatch) -> Vec<Vec<String>> {
    let row = |row| {
        batch
            .columns()
            .iter()
            .map(|c| array_value_to_string(c, row).unwrap())
            .collect()
    };
    (0..batch.num_rows()).map(row).collect()
}

/// The first `width` columns of each row, which must differ, and the cells after them.
pub fn by_answer(batch: &RecordBatch, width: usize) -> BTreeMap<Vec<Value>, Vec<String>> {
    let split = |mut row: Vec<String>| (row.drain(..width).map(|c| c.parse().ok()).collect(), row);
    let answers: BTreeMap<_, _> = cells(batch).into_iter().map(split).collect();
    assert_eq!(answers.len(), batch.num_rows());
    answers
}

/// A database of CSV files, each given by its name, its key and its text.
pub fn files(tables: &[(&str, &[&str], &str)]) -> (Database, tempfile::TempDir) {
    let (mut database, folder) = (Database::new(), tempfile::tempdir().unwrap());
    for (name, key, text) in tables {
        let path = folder.path().join(format!("{name}.csv"));
        std::fs::write(&path, text).unwrap();
        let table = Table::from_path(path);
        database.add(if key.is_empty() {
            table
        } else {
            table.key(key.iter().copied())
        });
    }
    (database, folder)
}

/// The conference database of the paper's Figure 1.
pub fn figure_1() -> (Database, tempfile::TempDir) {
    files(&[
        (
            "C",
            &["conf", "year"],
            "conf,year,city\nPODS,2016,Rome\nPODS,2016,Paris\nKDD,2017,Rome\n",
        ),
        ("R", &["conf"], "conf,rank\nPODS,A\nKDD,A\nKDD,B\n"),
    ])
}

pub const ROME: &str = "q() :- C(x, y | 'Rome'), R(x | 'A')";
