//! A statement in the making, and the tables that it reads.
//!
//! The names that are made up here have two underscores in a row, which those of the fold never have.

use arrow::datatypes::DataType;
use eitherway_sql::{BoundQuery, Result, TableInfo};

use crate::Dialect::{self, *};
use crate::Settling;
use crate::print::steps::Select;
use crate::types::Reading;

/// A statement, and the types in which to take its columns.
#[derive(Clone, Debug)]
pub struct Sql {
    /// The text, with no final semicolon.
    pub text: String,
    /// One for each column of the result.
    pub types: Vec<DataType>,
}

/// A table or a view of an engine.
#[derive(Clone, Debug)]
pub struct StoredTable {
    /// What the binder knows of it.
    pub info: TableInfo,
    /// The parts of its full name there.
    pub path: Vec<String>,
    /// What follows `FROM` to read it: that name, or a table function.
    pub relation: String,
    /// For each column, how it gets the type that `info` gives it.
    pub readings: Vec<Reading>,
    /// Its rows' probabilities.
    pub weight: Option<Weighting>,
    /// What rules out some of its rows, for every statement.
    pub settling: Option<Settling>,
}

/// A column of probabilities.
#[derive(Clone, Copy, Debug)]
pub struct Weighting {
    /// Its position.
    pub column: usize,
    /// How far from 1 each row may move its block's sum.
    pub rounding: f64,
    /// Whether each block is scaled to 1.
    pub normalize: bool,
}

impl StoredTable {
    /// These columns, where the table has the alias `t`. A constant stands for none, so that there
    /// is always something to group by.
    pub(super) fn columns(&self, columns: &[usize], dialect: Dialect) -> Result<Vec<String>> {
        if columns.is_empty() {
            return Ok(vec!["1".to_owned()]);
        }
        let name = |&column: &usize| dialect.name(self.info.schema.field(column).name());
        columns
            .iter()
            .map(|c| Ok(format!("t.{}", name(c)?)))
            .collect()
    }

    /// The types of [`Self::columns`].
    pub(super) fn types(&self, columns: &[usize]) -> Vec<DataType> {
        if columns.is_empty() {
            return vec![DataType::Int64];
        }
        let fields = columns.iter().map(|&c| self.info.schema.field(c));
        fields.map(|field| field.data_type().clone()).collect()
    }

    pub(super) fn all_columns(&self) -> Vec<usize> {
        (0..self.readings.len()).collect()
    }

    /// A row's weight, if the table has them.
    pub(super) fn weight(&self, dialect: Dialect) -> Result<Option<String>> {
        let weight = |w: Weighting| Ok(double(&self.columns(&[w.column], dialect)?[0], dialect));
        self.weight.map(weight).transpose()
    }

    /// What follows `FROM` to give all its rows, under the alias `t`.
    pub(super) fn unsettled(&self, dialect: Dialect) -> Result<String> {
        Ok(format!(
            "(\n{}\n    ) AS t",
            self.source(dialect)?.print("      ")
        ))
    }

    fn source(&self, dialect: Dialect) -> Result<Select> {
        let mut columns = Vec::new();
        for (field, reading) in self.info.schema.fields().iter().zip(&self.readings) {
            let name = dialect.name(field.name())?;
            let value = reading.column(&format!("t.{name}"), dialect);
            columns.push(format!("{value} AS {name}"));
        }
        let table = format!("{} AS t", self.relation);
        Ok(select(columns, table))
    }
}

/// The CTEs of a statement. The first are `source__0`, `source__1`, …: its tables.
pub(super) struct Script<'a> {
    pub dialect: Dialect,
    pub tables: &'a [StoredTable],
    ctes: Vec<String>,
}

impl<'a> Script<'a> {
    pub fn new(tables: &'a [StoredTable], dialect: Dialect) -> Result<Self> {
        let inline = if dialect == Postgres {
            "NOT MATERIALIZED "
        } else {
            ""
        };
        let source = |(index, table): (usize, &StoredTable)| {
            let select = match &table.settling {
                Some(settling) => {
                    settling.remaining(&table.info, &table.unsettled(dialect)?, dialect)?
                }
                None => table.source(dialect)?.print("  "),
            };
            Ok(format!("source__{index} AS {inline}(\n{select}\n)"))
        };
        let ctes = tables.iter().enumerate().map(source);
        Ok(Self {
            dialect,
            tables,
            ctes: ctes.collect::<Result<_>>()?,
        })
    }

    /// `query`, reading the CTEs in place of its tables.
    pub fn redirect(&self, query: &BoundQuery) -> BoundQuery {
        let mut query = query.clone();
        for (index, table) in query.tables.iter_mut().enumerate() {
            table.name = format!("source__{index}");
        }
        query
    }

    /// A name that no CTE has yet.
    pub fn fresh(&self, stem: &str) -> String {
        format!("{stem}__{}", self.ctes.len())
    }

    /// Adds a CTE with the rows of all these.
    pub fn add(&mut self, name: &str, selects: &[Select]) {
        self.add_text(name, &union_all(selects, "  "));
    }

    pub fn add_text(&mut self, name: &str, body: &str) {
        self.ctes.push(format!("{name} AS (\n{body}\n)"));
    }

    /// The statement that returns the rows of all these. `tail` is an `ORDER BY` or a `LIMIT`.
    pub fn finish(self, selects: &[Select], tail: &str, types: Vec<DataType>) -> Sql {
        let (ctes, body) = (self.ctes.join(",\n"), union_all(selects, ""));
        Sql {
            text: format!("WITH {ctes}\n{body}{tail}"),
            types,
        }
    }

    /// The test that the two sides of each pair are equal or both NULL, in a form that the engine
    /// can hash. PostgreSQL cannot hash `IS NOT DISTINCT FROM`, but compares arrays that way,
    /// provided that both sides have exactly one type, as two uses of one column do.
    pub fn same(&self, pairs: impl IntoIterator<Item = (String, String)>) -> String {
        let test = |(a, b)| match self.dialect {
            Postgres => format!("ARRAY[{a}] = ARRAY[{b}]"),
            Sqlite => format!("{a} IS {b}"),
            DuckDb | Spark => format!("{a} IS NOT DISTINCT FROM {b}"),
        };
        all(pairs.into_iter().map(test))
    }
}

fn union_all(selects: &[Select], indent: &str) -> String {
    let printed: Vec<_> = selects.iter().map(|select| select.print(indent)).collect();
    printed.join(&format!("\n{indent}UNION ALL\n"))
}

pub(super) fn select(
    columns: impl IntoIterator<Item = impl Into<String>>,
    from: impl Into<String>,
) -> Select {
    Select {
        columns: columns.into_iter().map(Into::into).collect(),
        from: vec![from.into()],
        ..Select::default()
    }
}

/// The conjunction of any number of conditions.
pub(super) fn all(conditions: impl IntoIterator<Item = String>) -> String {
    let conditions: Vec<_> = conditions.into_iter().collect();
    if conditions.is_empty() {
        return "1 = 1".to_owned();
    }
    conditions.join(" AND ")
}

/// 1 or 0, which every engine can group, add and compare.
pub(super) fn flag(condition: &str) -> String {
    format!("CASE WHEN {condition} THEN 1 ELSE 0 END")
}

pub(super) fn double(value: &str, dialect: Dialect) -> String {
    let name = if dialect == Postgres {
        "DOUBLE PRECISION"
    } else {
        "DOUBLE"
    };
    format!("CAST({value} AS {name})")
}

/// `stem__0`, `stem__1`, …
pub(super) fn numbered(stem: &str, count: usize) -> Vec<String> {
    (0..count).map(|index| format!("{stem}__{index}")).collect()
}

/// Each value under its name.
pub(super) fn named(values: &[String], names: &[String]) -> Vec<String> {
    let pairs = values.iter().zip(names);
    pairs
        .map(|(value, name)| format!("{value} AS {name}"))
        .collect()
}
