//! SQL's types, by the names that its dialects give them.

use arrow::datatypes::{DataType, TimeUnit};

use super::tokens::Cursor;
use crate::options::ColumnType;

/// The type that a name stands for, if it is a type's name at all.
pub(crate) fn named(name: &str) -> Option<ColumnType> {
    Some(match &*name.to_lowercase() {
        "int" | "integer" | "tinyint" | "smallint" | "mediumint" | "bigint" | "int2" | "int4"
        | "int8" | "int16" | "int32" | "int64" | "serial" | "smallserial" | "bigserial"
        | "long" => ColumnType::Integer,
        "decimal" | "numeric" | "dec" | "number" | "bignumeric" => ColumnType::Decimal,
        "real" | "float" | "float4" | "float8" | "float32" | "float64" | "double" => {
            ColumnType::Float
        }
        "bool" | "boolean" => ColumnType::Boolean,
        "date" => ColumnType::Date,
        "time" => ColumnType::Time,
        "timestamp" | "timestamptz" | "datetime" | "datetime2" => ColumnType::Timestamp,
        "char" | "character" | "nchar" | "varchar" | "nvarchar" | "varchar2" | "nvarchar2"
        | "text" | "string" | "binary" | "varbinary" | "enum" => ColumnType::Text,
        _ => return None,
    })
}

/// The type at the start of what follows a column's name. An unknown one is text.
pub(super) fn arrow_type(mut rest: Cursor) -> DataType {
    let name = rest.name().unwrap_or_default().to_lowercase();
    let sizes = rest.parenthesized().map_or(&[][..], |inner| inner.0);
    let mut sizes = sizes.iter().filter_map(|size| size.text.parse::<u8>().ok());
    rest.eat(&["precision"]);
    let has_zone = rest.eat(&["with", "time", "zone"]) || name == "timestamptz";
    rest.eat(&["without", "time", "zone"]);
    // Oracle's `LONG RAW` is no number.
    let is_text = rest.eat_any(&["[", "array", "raw", "varchar"]);
    match named(&name).filter(|_| !is_text) {
        Some(ColumnType::Decimal) => match (sizes.next(), sizes.next().unwrap_or(0)) {
            (Some(precision @ 1..=38), scale) if scale <= precision => {
                DataType::Decimal128(precision, scale as i8)
            }
            _ => ColumnType::Decimal.data_type(),
        },
        Some(ColumnType::Timestamp) if has_zone => {
            DataType::Timestamp(TimeUnit::Microsecond, Some("UTC".into()))
        }
        Some(ColumnType::Time) if has_zone => DataType::Utf8View,
        found => found.unwrap_or(ColumnType::Text).data_type(),
    }
}
