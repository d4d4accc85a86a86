//! A table's columns, with the types that the binder is to see.
//!
//! A type that has no counterpart here (a UUID, an enum, JSON, an array) is read as text. Where the
//! catalog does not tell the type, one pass over the table does.

use std::sync::Arc;

use arrow::datatypes::{DECIMAL128_MAX_PRECISION, DataType, Field, Schema, SchemaRef, TimeUnit};

use crate::statements::Reading;
use crate::{Dialect, Error, Session};

const AS_TEXT: (DataType, Reading) = (DataType::Utf8View, Reading::Text);

/// A domain counts as its base type. A collation that makes different text equal hides the type.
const POSTGRES: &str = "SELECT a.attname, CASE WHEN NOT c.collisdeterministic THEN '' \
    WHEN t.typtype = 'd' THEN format_type(t.typbasetype, t.typtypmod) \
    ELSE format_type(a.atttypid, a.atttypmod) END \
    FROM pg_catalog.pg_attribute AS a JOIN pg_catalog.pg_type AS t ON t.oid = a.atttypid \
    LEFT JOIN pg_catalog.pg_collation AS c ON c.oid = a.attcollation \
    WHERE a.attnum > 0 AND NOT a.attisdropped AND a.attrelid = ";

/// The columns of the table at `path`, and how each is read.
pub fn describe(
    session: &mut Session,
    path: &[String],
) -> Result<(SchemaRef, Vec<Reading>), Error> {
    let dialect = session.dialect;
    let table = dialect.path(path)?;
    let listed = session.lookup(&match dialect {
        Dialect::Postgres => {
            let table = dialect.text(&table)?;
            format!("{POSTGRES}CAST({table} AS regclass) ORDER BY a.attnum")
        }
        Dialect::DuckDb => format!("DESCRIBE SELECT * FROM {table}"),
        Dialect::Spark => format!("DESCRIBE QUERY SELECT * FROM {table}"),
        Dialect::Sqlite => {
            let parts = path.iter().rev().map(|part| dialect.text(part));
            let parts = parts.collect::<Result<Vec<_>, _>>()?.join(", ");
            format!("SELECT name, type FROM pragma_table_xinfo({parts}) WHERE hidden <> 1")
        }
    })?;
    let listed = listed
        .iter()
        .filter_map(|row| Some((row.first()?, row.get(1)?.to_lowercase())));
    let listed: Vec<_> = listed.collect();

    let mut probes = Vec::new();
    for (name, declared) in &listed {
        probes.push(probe(&dialect.name(name)?, declared, dialect));
    }
    let asked: Vec<_> = probes.iter().flatten().map(String::as_str).collect();
    let mut found = match asked.is_empty() {
        true => Vec::new(),
        false => session
            .lookup(&format!("SELECT {} FROM {table}", asked.join(", ")))?
            .concat(),
    }
    .into_iter();
    let column = |((name, declared), probe): (&(&String, String), &Option<String>)| {
        let (data_type, reading) = match probe.as_ref().and_then(|_| found.next()) {
            Some(kinds) if dialect == Dialect::Sqlite => stored_type(&kinds),
            Some(digits) => widest_numeric(&digits),
            None => declared_type(declared, dialect).map_or(AS_TEXT, |t| (t, Reading::Plain)),
        };
        (Field::new(*name, data_type, true), reading)
    };
    let (fields, readings): (Vec<_>, _) = listed.iter().zip(&probes).map(column).unzip();
    Ok((Arc::new(Schema::new(fields)), readings))
}

/// The aggregate that tells a column's type, if its declaration does not.
fn probe(column: &str, declared: &str, dialect: Dialect) -> Option<String> {
    match (dialect, declared) {
        (Dialect::Postgres, "numeric") => Some(format!(
            "MAX(length(CAST(trunc(abs({column})) AS TEXT))) || ',' || MAX(scale({column}))"
        )),
        (Dialect::Sqlite, _) => {
            let special = match declared {
                "date" => format!("WHEN date({column}) = {column} THEN 'date' "),
                "boolean" | "bool" => format!("WHEN {column} IN (0, 1) THEN 'boolean' "),
                _ => String::new(),
            };
            Some(format!(
                "group_concat(DISTINCT CASE {special}WHEN {column} IS NOT NULL THEN typeof({column}) END)"
            ))
        }
        _ => None,
    }
}

/// SQLite lets any column hold anything, so its type is that of the kinds of value found in it.
fn stored_type(kinds: &str) -> (DataType, Reading) {
    let only = |allowed: &[&str]| kinds.split(',').all(|kind| allowed.contains(&kind));
    let data_type = match kinds {
        "" => DataType::Null,
        "boolean" => DataType::Boolean,
        "date" => DataType::Date32,
        "blob" => DataType::BinaryView,
        "real" => DataType::Float64,
        _ if only(&["integer", "boolean"]) => DataType::Int64,
        _ if only(&["text", "date"]) => DataType::Utf8View,
        _ if only(&["integer", "real"]) => return (DataType::Float64, Reading::Real),
        _ => return AS_TEXT,
    };
    (data_type, Reading::Plain)
}

/// The decimal that holds a bare `numeric`, given its most digits before and after the point.
fn widest_numeric(digits: &str) -> (DataType, Reading) {
    let (whole, scale) = pair(digits).unwrap_or_default();
    decimal(whole + scale, scale).map_or(AS_TEXT, |t| (t, Reading::Plain))
}

fn pair(text: &str) -> Option<(u32, u32)> {
    let (first, second) = text.split_once(',')?;
    Some((first.trim().parse().ok()?, second.trim().parse().ok()?))
}

fn decimal(precision: u32, scale: u32) -> Option<DataType> {
    let fits = precision <= DECIMAL128_MAX_PRECISION.into() && scale <= precision;
    fits.then(|| DataType::Decimal128(precision.max(1) as u8, scale as i8))
}

/// The counterpart of a type as the catalog spells it, in lower case.
fn declared_type(declared: &str, dialect: Dialect) -> Option<DataType> {
    let (name, size) = match declared.split_once('(') {
        Some((name, rest)) => {
            let (size, after) = rest.split_once(')')?;
            (format!("{name}{after}"), size)
        }
        None => (declared.to_owned(), ""),
    };
    let timestamp =
        |zone: Option<&str>| DataType::Timestamp(TimeUnit::Microsecond, zone.map(Into::into));
    Some(match name.as_str() {
        "boolean" => DataType::Boolean,
        "tinyint" => DataType::Int8,
        "smallint" => DataType::Int16,
        "integer" | "int" => DataType::Int32,
        "bigint" => DataType::Int64,
        "utinyint" => DataType::UInt8,
        "usmallint" => DataType::UInt16,
        "uinteger" => DataType::UInt32,
        "ubigint" => DataType::UInt64,
        "hugeint" => DataType::Decimal128(DECIMAL128_MAX_PRECISION, 0),
        "real" | "float" => DataType::Float32,
        "double precision" | "double" => DataType::Float64,
        "numeric" | "decimal" => pair(size).and_then(|(p, s)| decimal(p, s))?,
        "text" | "character varying" | "varchar" | "string" => DataType::Utf8View,
        "bytea" | "blob" | "binary" => DataType::BinaryView,
        "date" => DataType::Date32,
        "time without time zone" | "time" if dialect != Dialect::Spark => {
            DataType::Time64(TimeUnit::Microsecond)
        }
        "timestamp" if dialect == Dialect::Spark => timestamp(Some("UTC")),
        "timestamp with time zone" => timestamp(Some("UTC")),
        "timestamp without time zone"
        | "timestamp"
        | "timestamp_ntz"
        | "timestamp_s"
        | "timestamp_ms" => timestamp(None),
        "timestamp_ns" => DataType::Timestamp(TimeUnit::Nanosecond, None),
        _ => return None,
    })
}
