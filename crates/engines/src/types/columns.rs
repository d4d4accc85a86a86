//! A table's columns, with the types that the binder is to see. Where the catalog does not tell the
//! type, one pass over the table does.

use std::sync::Arc;

use arrow::datatypes::{DataType, Schema, SchemaRef};
use eitherway_sql::types::TEXT;

use super::names::{counterpart, decimal, pair, without_counterpart};
use super::reading::{Order, Reading, Spelling};
use crate::Dialect::{self, *};
use crate::{Error, Session};

/// Each column's name, its type with and without a size, and its kind. A domain counts as the type
/// at the bottom of it. A type is incomparable if any of its parts has no order.
const POSTGRES: &str = "WITH RECURSIVE layers AS (\
      SELECT attnum, attname, attcollation, atttypid AS id, atttypmod AS size \
      FROM pg_catalog.pg_attribute WHERE attnum > 0 AND NOT attisdropped AND attrelid = {} \
      UNION ALL SELECT attnum, attname, attcollation, t.typbasetype, GREATEST(size, t.typtypmod) \
      FROM layers JOIN pg_catalog.pg_type AS t ON t.oid = id WHERE t.typtype = 'd'\
    ), parts AS (\
      SELECT attnum, id FROM layers \
      UNION SELECT parts.attnum, COALESCE(a.atttypid, GREATEST(t.typbasetype, t.typelem)) \
      FROM parts JOIN pg_catalog.pg_type AS t ON t.oid = id LEFT JOIN pg_catalog.pg_attribute AS a \
      ON a.attrelid = t.typrelid AND a.attnum > 0 AND NOT a.attisdropped\
    ), ordered AS (\
      SELECT opcintype AS id FROM pg_catalog.pg_opclass AS o \
      JOIN pg_catalog.pg_am AS m ON m.oid = opcmethod WHERE opcdefault AND amname = 'btree'\
    ), unordered AS (\
      SELECT attnum FROM parts JOIN pg_catalog.pg_type AS t ON t.oid = id \
      WHERE t.typtype = 'b' AND t.typcategory <> 'A' AND id NOT IN (SELECT id FROM ordered \
      UNION SELECT castsource FROM pg_catalog.pg_cast JOIN ordered ON id = casttarget \
      WHERE castmethod = 'b' AND castcontext = 'i')\
    ) SELECT attname, format_type(id, size), format_type(id, -1), \
      CASE WHEN NOT c.collisdeterministic THEN 'collated' WHEN t.typtype = 'e' THEN 'enum' \
      WHEN attnum IN (SELECT attnum FROM unordered) THEN 'incomparable' END \
    FROM layers JOIN pg_catalog.pg_type AS t ON t.oid = id AND t.typtype <> 'd' \
    LEFT JOIN pg_catalog.pg_collation AS c ON c.oid = attcollation ORDER BY attnum";

/// A number without the zeros that end its fraction, which would tell 1.0 from 1.00.
const TRIMMED: &str = "CASE WHEN scale({}) > 0 \
    THEN rtrim(rtrim(CAST({} AS TEXT), '0'), '.') ELSE CAST({} AS TEXT) END";

/// A column as the catalog lists it.
struct Listed {
    name: String,
    /// Its type in lower case, with its size.
    declared: String,
    /// Its type as a `CAST` names it.
    cast: String,
    kind: String,
}

/// The columns of the table or the table function `table`, and how each is read. SQLite needs the
/// parts of the table's name too.
pub fn describe(
    session: &mut Session,
    table: &str,
    path: &[String],
) -> Result<(SchemaRef, Vec<Reading>), Error> {
    let (dialect, listed) = (session.dialect, list(session, table, path)?);
    let mut probes = Vec::new();
    for column in &listed {
        probes.push(column.probes(&dialect.name(&column.name)?, dialect));
    }
    let asked = probes.concat().join(", ");
    let found = match asked.is_empty() {
        true => Vec::new(),
        false => session.lookup(&format!("SELECT {asked} FROM {table}"))?,
    };
    let mut found = found.concat().into_iter();
    let (mut fields, mut readings) = (Vec::new(), Vec::new());
    for (column, probes) in listed.iter().zip(probes) {
        let found: Vec<_> = found.by_ref().take(probes.len()).collect();
        let reading = match &found[..] {
            [kinds, scale] => column.by_contents(kinds, scale),
            [digits] => column.by_digits(digits, dialect),
            _ => column.by_name(dialect),
        };
        fields.push(reading.field(&column.name));
        readings.push(reading);
    }
    Ok((Arc::new(Schema::new(fields)), readings))
}

fn list(session: &mut Session, table: &str, path: &[String]) -> Result<Vec<Listed>, Error> {
    let dialect = session.dialect;
    let rows = session.lookup(&match dialect {
        Postgres => POSTGRES.replace("{}", &format!("CAST({} AS regclass)", dialect.text(table)?)),
        DuckDb => format!("DESCRIBE SELECT * FROM {table}"),
        Spark => format!("DESCRIBE QUERY SELECT * FROM {table}"),
        Sqlite => {
            let parts = path.iter().rev().map(|part| dialect.text(part));
            let parts = parts.collect::<Result<Vec<_>, _>>()?.join(", ");
            format!("SELECT name, type FROM pragma_table_xinfo({parts}) WHERE hidden <> 1")
        }
    })?;
    let listed = |row: &Vec<String>| {
        let (cast, kind) = match dialect {
            Postgres => (row.get(2)?, row.get(3)?.clone()),
            _ => (row.get(1)?, String::new()),
        };
        Some(Listed {
            name: row[0].clone(),
            declared: row[1].to_lowercase(),
            cast: cast.clone(),
            kind,
        })
    };
    Ok(rows.iter().filter_map(listed).collect())
}

impl Listed {
    /// The aggregates that tell its type, if its declaration does not.
    fn probes(&self, column: &str, dialect: Dialect) -> Vec<String> {
        let is_open = counterpart(&self.declared, dialect).is_none();
        match (dialect, self.cast.to_lowercase().as_str()) {
            (Postgres, "numeric" | "money") if is_open => {
                let value = format!("CAST({column} AS NUMERIC)");
                let whole = format!("MAX(length(CAST(trunc(abs({value})) AS TEXT)))");
                vec![format!("{whole} || ',' || MAX(scale({value}))")]
            }
            (DuckDb, "hugeint" | "uhugeint" | "bignum" | "varint") => {
                vec![format!(
                    "MAX(length(ltrim(CAST({column} AS TEXT), '-'))) || ',0'"
                )]
            }
            (Sqlite, _) => self.sqlite_probes(column),
            _ => Vec::new(),
        }
    }

    /// The kinds of value in it, and the most digits after the point of a real that is written out.
    fn sqlite_probes(&self, c: &str) -> Vec<String> {
        let special = match self.declared.as_str() {
            "date" => format!("WHEN date({c}) = {c} THEN 'date' "),
            "boolean" | "bool" => format!("WHEN {c} IN (0, 1) THEN 'boolean' "),
            _ => String::new(),
        };
        let huge = format!("typeof({c}) = 'integer' AND {c} <> CAST({c} AS REAL)");
        let kind = format!(
            "CASE {special}WHEN {huge} THEN 'huge' WHEN {c} IS NOT NULL THEN typeof({c}) END"
        );
        let scale = format!(
            "CASE WHEN typeof({c}) <> 'real' THEN 0 \
             WHEN instr({c}, 'e') = 0 AND CAST(CAST({c} AS TEXT) AS REAL) = {c} \
             THEN length({c}) - instr({c}, '.') ELSE 999 END"
        );
        vec![
            format!("group_concat(DISTINCT {kind})"),
            format!("MAX({scale})"),
        ]
    }

    fn by_name(&self, dialect: Dialect) -> Reading {
        match counterpart(&self.declared, dialect).filter(|_| self.kind != "collated") {
            Some(data_type) => Reading::plain(data_type),
            None => without_counterpart(&self.cast, &self.kind, dialect),
        }
    }

    /// The decimal that holds its numbers, given their most digits before and after the point.
    fn by_digits(&self, digits: &str, dialect: Dialect) -> Reading {
        let (whole, scale) = pair(digits).unwrap_or_default();
        match (dialect, decimal(whole + scale, scale)) {
            (Postgres, Some(fits)) => Reading::by("CAST({} AS NUMERIC)", fits),
            (Postgres, None) => Reading {
                template: TRIMMED,
                ..Reading::foreign(&self.cast, Spelling::One, Order::Own, dialect)
            },
            (_, Some(DataType::Decimal128(..))) => {
                let template = match self.declared.as_str() {
                    "hugeint" => "CAST({} AS DECIMAL(38, 0))",
                    _ => "CAST(CAST({} AS TEXT) AS DECIMAL(38, 0))",
                };
                Reading::by(template, DataType::Decimal128(38, 0))
            }
            _ => Reading::foreign(&self.cast, Spelling::One, Order::Own, dialect),
        }
    }

    /// SQLite lets any column hold anything, so its type is that of the kinds of value found in it.
    fn by_contents(&self, kinds: &str, scale: &str) -> Reading {
        let only = |allowed: &[&str]| kinds.split(',').all(|kind| allowed.contains(&kind));
        let is_text = ["char", "clob", "text"]
            .iter()
            .any(|t| self.declared.contains(t));
        let exact = scale.parse().ok().filter(|scale| *scale <= 19);
        Reading::plain(match kinds {
            "" => DataType::Null,
            "boolean" => DataType::Boolean,
            "date" => DataType::Date32,
            "blob" => DataType::BinaryView,
            "real" => DataType::Float64,
            _ if only(&["integer", "huge", "boolean"]) => DataType::Int64,
            _ if only(&["text", "date"]) && is_text && !self.declared.contains("int") => TEXT,
            // Beside a column that is declared otherwise, SQLite takes '2024' for a number.
            _ if only(&["text", "date"]) => return Reading::text(Sqlite),
            _ if only(&["integer", "real", "boolean"]) => {
                return Reading::by("CAST({} AS REAL)", DataType::Float64);
            }
            // As floating-point numbers, neighbouring integers would be one.
            _ if let Some(scale) = exact.filter(|_| only(&["integer", "huge", "real"])) => {
                DataType::Decimal128(38, scale)
            }
            _ => {
                let name = format!(
                    "mixed {}",
                    kinds.replace("huge", "integer").replace(',', "/")
                );
                return Reading::foreign(&name, Spelling::Several, Order::Lost, Sqlite);
            }
        })
    }
}
