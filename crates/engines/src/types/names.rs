//! What the name of a type says about it.

use arrow::datatypes::{DECIMAL128_MAX_PRECISION, DECIMAL256_MAX_PRECISION, DataType, TimeUnit};

use super::reading::{Order, Reading, Spelling};
use crate::Dialect::{self, *};

/// How to read a type that has no counterpart. `kind` is what PostgreSQL's catalog adds: `enum`,
/// `collated` for a collation that makes different text equal, or `incomparable`.
pub(super) fn without_counterpart(name: &str, kind: &str, dialect: Dialect) -> Reading {
    use {Order::*, Spelling::*};
    let lower = name.to_lowercase();
    let is_array = lower.ends_with(']');
    let word = match is_array {
        true => "array",
        false => lower.split(['(', '<', ' ']).next().unwrap_or_default(),
    };
    let (spelling, order) = match (dialect, word, kind) {
        (_, "json" | "xml" | "text" | "name" | "varchar" | "character", _)
        | (_, "bpchar", "collated")
        | (Spark, "string" | "char" | "void", _) => return Reading::text(dialect),
        (_, _, "incomparable") => (Incomparable, Lost),
        (_, _, "enum") | (DuckDb, "enum", _) | (Spark, "interval" | "time", _) => {
            (if dialect == Spark { One } else { Label }, Own)
        }
        (Spark, ..) => (Label, Lost),
        (_, "uuid" | "bpchar" | "macaddr" | "macaddr8", _) => (One, OfText),
        (_, "inet" | "cidr" | "oid" | "bit" | "\"bit\"" | "pg_lsn", _) => (One, Own),
        (DuckDb, ..) if lower.contains("union(") || lower.contains("variant") => (Several, Lost),
        _ => (Several, Own),
    };
    let mut reading = Reading::foreign(name, spelling, order, dialect);
    // Spark's own text has no quotes, so that one item with a comma would pass for two.
    if dialect == Spark && lower.contains('<') && lower.contains("string") {
        reading.template = "CASE WHEN {} IS NOT NULL THEN to_json({}) END";
    }
    reading
}

pub(super) fn pair(text: &str) -> Option<(u32, u32)> {
    let (first, second) = text.split_once(',')?;
    Some((first.trim().parse().ok()?, second.trim().parse().ok()?))
}

/// The narrowest decimal with so many digits in all, and after the point.
pub(super) fn decimal(precision: u32, scale: u32) -> Option<DataType> {
    let (precision, scale) = (
        u8::try_from(precision.max(scale)).ok()?,
        i8::try_from(scale).ok()?,
    );
    match precision {
        ..=DECIMAL128_MAX_PRECISION => Some(DataType::Decimal128(precision.max(1), scale)),
        _ if precision <= DECIMAL256_MAX_PRECISION => Some(DataType::Decimal256(precision, scale)),
        _ => None,
    }
}

/// The counterpart of a type as the catalog spells it, in lower case.
pub(super) fn counterpart(declared: &str, dialect: Dialect) -> Option<DataType> {
    let (name, size) = match declared.split_once('(') {
        Some((name, rest)) => {
            let (size, after) = rest.rsplit_once(')')?;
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
        "real" | "float" => DataType::Float32,
        "double precision" | "double" => DataType::Float64,
        "numeric" | "decimal" => pair(size)
            .filter(|(p, _)| *p <= DECIMAL128_MAX_PRECISION.into())
            .and_then(|(p, s)| decimal(p, s))?,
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
