//! A table less the rows that a preference or a decision rules out.
//!
//! A preference keeps the rows of `RANK()` 1 in each block. The rows that decisions chose among are
//! joined to the table as constants. A decision holds if each of them finds its row, and each row of
//! rank 1 is among them. So the statement stays right on any later data.

use arrow::array::{Array, ArrayRef};
use datafusion_common::ScalarValue;
use eitherway_sql::types::is_text;
use eitherway_sql::{Result, Scalar, TableInfo};

use super::literal::literal;
use super::steps::partition;
use crate::Dialect;

/// What chooses among the rows of each key of one table.
#[derive(Clone, Debug)]
pub struct Settling {
    /// The preference, whose first entry counts most.
    pub ranks: Vec<Rank>,
    /// The rows of all decisions, of which each key has one at most.
    pub candidates: Vec<Candidate>,
}

/// An entry of a preference. The best rows sort first.
#[derive(Clone, Debug)]
pub struct Rank {
    /// Over the table's columns.
    pub value: Scalar,
    /// Whether greater is better.
    pub descending: bool,
    /// Whether NULL is best, and not worst.
    pub nulls_first: bool,
}

/// One of the rows that a decision chose among.
#[derive(Clone, Debug)]
pub struct Candidate {
    /// The number of the decision.
    pub decision: usize,
    /// How many rows it lists.
    pub among: usize,
    /// Whether this is the one that it keeps.
    pub kept: bool,
    /// An array of one value for each column.
    pub values: Vec<ArrayRef>,
}

impl Settling {
    /// The query for the rows that are left. `from` gives all rows of `table`, under the alias `t`.
    pub(crate) fn remaining(
        &self,
        table: &TableInfo,
        from: &str,
        dialect: Dialect,
    ) -> Result<String> {
        let columns = (0..table.schema.fields().len()).map(|at| column(table, at, dialect));
        let columns = columns.collect::<Result<Vec<_>>>()?.join(", ");
        let test = match self.candidates[..] {
            [] => "t.row__rank = 1",
            _ => "CASE WHEN t.it__holds = 1 THEN t.is__kept ELSE t.row__rank END = 1",
        };
        let (with, rows) = self.judged(table, from, dialect)?;
        Ok(format!(
            "{with}  SELECT {columns}\n  FROM (\n{rows}\n  ) AS t\n  WHERE {test}"
        ))
    }

    /// The query for the numbers of the decisions that hold. There must be a candidate.
    pub(crate) fn holding(
        &self,
        table: &TableInfo,
        from: &str,
        dialect: Dialect,
    ) -> Result<String> {
        let (with, rows) = self.judged(table, from, dialect)?;
        Ok(format!(
            "{with}  SELECT DISTINCT t.decision__number\n  FROM (\n{rows}\n  ) AS t\n  \
             WHERE t.it__holds = 1 AND t.is__kept = 1"
        ))
    }

    /// A `WITH` clause if one is needed, and the query for every row with what decides its fate.
    fn judged(&self, table: &TableInfo, from: &str, dialect: Dialect) -> Result<(String, String)> {
        let key = table
            .key
            .iter()
            .flatten()
            .map(|&at| column(table, at, dialect));
        let block = partition(&key.collect::<Result<Vec<_>>>()?);
        let order = self.ranks.iter().map(|rank| rank.print(table, dialect));
        let rank = match order.collect::<Result<Vec<_>>>()?.join(", ") {
            order if order.is_empty() => "1".to_owned(),
            order => format!("RANK() OVER ({block} ORDER BY {order})"),
        };
        if self.candidates.is_empty() {
            let rows = format!("    SELECT t.*, {rank} AS row__rank\n    FROM {from}");
            return Ok((String::new(), rows));
        }
        let (with, matches) = self.constants(table, dialect)?;
        let rows = format!(
            "    SELECT t.*, CASE\n      \
             WHEN MAX(CASE WHEN t.is__kept IS NOT NULL THEN t.rows__found END) OVER ({block}) = MAX(t.rows__listed) OVER ({block})\n      \
             AND MIN(CASE WHEN t.row__rank = 1 AND t.is__kept IS NULL THEN 0 ELSE 1 END) OVER ({block}) = 1\n      \
             THEN 1 ELSE 0 END AS it__holds\n    \
             FROM (\n      \
             SELECT t.*, d.decision__number, d.rows__listed, d.is__kept, {rank} AS row__rank,\n        \
             DENSE_RANK() OVER ({block} ORDER BY d.row__number ASC NULLS LAST) AS rows__found\n      \
             FROM {from}\n      \
             LEFT JOIN decided__rows AS d ON {matches}\n    \
             ) AS t"
        );
        Ok((with, rows))
    }

    /// The candidates as the CTE `decided__rows`, and the test that one of them, `d`, is the row `t`.
    fn constants(&self, table: &TableInfo, dialect: Dialect) -> Result<(String, String)> {
        let mut names = "row__number, decision__number, rows__listed, is__kept".to_owned();
        let start = |(at, c): (usize, &Candidate)| {
            format!("{at}, {}, {}, {}", c.decision, c.among, u8::from(c.kept))
        };
        let mut rows: Vec<String> = self.candidates.iter().enumerate().map(start).collect();
        let mut tests = Vec::new();
        for (at, field) in table.schema.fields().iter().enumerate() {
            let values = self
                .candidates
                .iter()
                .map(|candidate| &candidate.values[at]);
            let nulls = values
                .clone()
                .filter(|v| v.logical_null_count() > 0)
                .count();
            let own = match column(table, at, dialect)? {
                // A UUID or an enum is text here, and does not equal text there.
                own if dialect == Dialect::Postgres && is_text(field.data_type()) => {
                    format!("CAST({own} AS TEXT)")
                }
                own => own,
            };
            if nulls == rows.len() {
                tests.push(format!("{own} IS NULL"));
                continue;
            }
            names += &format!(", value__{at}");
            for (row, value) in rows.iter_mut().zip(values) {
                let value = ScalarValue::try_from_array(value, 0)?;
                *row += &format!(", {}", literal(&value, dialect)?);
            }
            tests.push(match nulls {
                0 => format!("{own} = d.value__{at}"),
                _ => format!("({own} = d.value__{at} OR {own} IS NULL AND d.value__{at} IS NULL)"),
            });
        }
        let rows = rows.join("),\n    (");
        let with = format!("  WITH decided__rows ({names}) AS (VALUES\n    ({rows}))\n");
        Ok((with, tests.join("\n        AND ")))
    }
}

impl Rank {
    fn print(&self, table: &TableInfo, dialect: Dialect) -> Result<String> {
        let mut value = dialect.value(&self.value, &|at| column(table, at, dialect))?;
        if is_text(self.value.data_type()) {
            value = dialect.in_code_point_order(value);
        }
        let direction = if self.descending { "DESC" } else { "ASC" };
        let nulls = if self.nulls_first { "FIRST" } else { "LAST" };
        Ok(format!("{value} {direction} NULLS {nulls}"))
    }
}

fn column(table: &TableInfo, at: usize, dialect: Dialect) -> Result<String> {
    Ok(format!(
        "t.{}",
        dialect.name(table.schema.field(at).name())?
    ))
}
