//! Values as each engine spells them.

use arrow::datatypes::{DataType, IntervalMonthDayNano};
use arrow::util::display::array_value_to_string;
use datafusion_common::ScalarValue;

use super::Dialect::{self, *};
use super::dialect::standard_text;
use crate::error::Result;
use crate::scalar::types::describe;

/// Without a dialect, the value as a query would spell it.
pub(super) fn literal(value: &ScalarValue, dialect: Option<Dialect>) -> Result<String> {
    if value.is_null() {
        return Ok("NULL".to_owned());
    }
    if let Some(Some(text)) = value.try_as_str() {
        return dialect.map_or_else(|| Ok(standard_text(text)), |dialect| dialect.text(text));
    }
    if let (ScalarValue::IntervalMonthDayNano(Some(value)), Some(dialect)) = (value, dialect) {
        return interval(value, dialect);
    }
    let text = array_value_to_string(&value.to_array()?, 0)?;
    let spaced = || text.replacen('T', " ", 1);
    let finite = text.ends_with(|c: char| c.is_ascii_digit());
    // The engines keep microseconds.
    let too_fine = text
        .rsplit_once('.')
        .is_some_and(|(_, end)| end.bytes().take_while(u8::is_ascii_digit).count() > 6);
    Ok(match (value.data_type(), dialect) {
        (DataType::Boolean, _) => text.to_uppercase(),
        (DataType::Float32, Some(Postgres | DuckDb | Spark)) => format!("CAST('{text}' AS REAL)"),
        (number, _) if number.is_numeric() && finite => text,
        (DataType::Timestamp(..) | DataType::Time64(_), Some(dialect)) if too_fine => {
            return Err(dialect.lacks("a time with nanoseconds"));
        }
        (
            DataType::Date32
            | DataType::Timestamp(_, None)
            | DataType::Time32(_)
            | DataType::Time64(_),
            Some(Sqlite),
        ) => {
            format!("'{}'", spaced())
        }
        (DataType::Date32, _) => format!("DATE '{text}'"),
        (DataType::Timestamp(_, None), Some(Spark)) => format!("TIMESTAMP_NTZ '{}'", spaced()),
        (DataType::Timestamp(_, None) | DataType::Date64, None | Some(Postgres | DuckDb))
        | (DataType::Timestamp(..), Some(Spark)) => format!("TIMESTAMP '{}'", spaced()),
        (DataType::Timestamp(..), None | Some(Postgres | DuckDb)) => {
            format!("TIMESTAMPTZ '{}'", spaced())
        }
        (DataType::Time32(_) | DataType::Time64(_), None | Some(Postgres | DuckDb)) => {
            format!("TIME '{text}'")
        }
        (
            DataType::Binary
            | DataType::LargeBinary
            | DataType::BinaryView
            | DataType::FixedSizeBinary(_),
            _,
        ) => match dialect {
            Some(Postgres) => format!("decode('{text}', 'hex')"),
            Some(DuckDb) => format!("unhex('{text}')"),
            _ => format!("X'{text}'"),
        },
        (DataType::Interval(_), None) => format!("INTERVAL '{text}'"),
        (_, None) => standard_text(&text),
        (other, Some(dialect)) => {
            return Err(dialect.lacks(format!("{text}, {},", describe(&other))));
        }
    })
}

fn interval(value: &IntervalMonthDayNano, dialect: Dialect) -> Result<String> {
    let IntervalMonthDayNano {
        months,
        days,
        nanoseconds,
    } = *value;
    // Spark has one type for months and another for days and less.
    let mixed = months != 0 && (days != 0 || nanoseconds != 0);
    if dialect == Sqlite || nanoseconds % 1000 != 0 || dialect == Spark && mixed {
        return Err(dialect.lacks("this INTERVAL"));
    }
    let parts = [
        (i64::from(months), "months"),
        (i64::from(days), "days"),
        (nanoseconds / 1_000_000_000, "seconds"),
        (nanoseconds % 1_000_000_000 / 1000, "microseconds"),
    ];
    let parts: Vec<_> = parts
        .iter()
        .filter(|(n, _)| *n != 0)
        .map(|(n, unit)| format!("{n} {unit}"))
        .collect();
    Ok(format!(
        "INTERVAL '{}'",
        if parts.is_empty() {
            "0 days".to_owned()
        } else {
            parts.join(" ")
        }
    ))
}
