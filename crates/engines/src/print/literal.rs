//! Values as each engine spells them.

use arrow::datatypes::{DataType, IntervalMonthDayNano};
use arrow::util::display::array_value_to_string;
use datafusion_common::ScalarValue;
use eitherway_sql::Result;
use eitherway_sql::display;
use eitherway_sql::types::describe;

use crate::Dialect::{self, *};

pub(super) fn literal(value: &ScalarValue, dialect: Dialect) -> Result<String> {
    use DataType::*;
    match (value, value.try_as_str()) {
        _ if value.is_null() => return display::literal(value),
        (_, Some(Some(text))) => return dialect.text(text),
        (ScalarValue::IntervalMonthDayNano(Some(value)), _) => return interval(value, dialect),
        _ => {}
    }
    let text = array_value_to_string(&value.to_array()?, 0)?;
    let spaced = || text.replacen('T', " ", 1);
    let finite = text.ends_with(|c: char| c.is_ascii_digit());
    // The engines keep microseconds.
    let too_fine = text
        .rsplit_once('.')
        .is_some_and(|(_, end)| end.bytes().take_while(u8::is_ascii_digit).count() > 6);
    Ok(match (value.data_type(), dialect) {
        (Float32, Postgres | DuckDb | Spark) => format!("CAST('{text}' AS REAL)"),
        // With a point it would be a real there, which cannot hold every large integer.
        (Decimal128(..), Sqlite) if text.find('.').is_some_and(|point| point > 15) => {
            text.trim_end_matches('0').trim_end_matches('.').to_owned()
        }
        (number, _) if number.is_numeric() && finite => text,
        (Timestamp(..) | Time64(_), _) if too_fine => {
            return Err(dialect.lacks("a time with nanoseconds"));
        }
        (Date32 | Timestamp(_, None) | Time32(_) | Time64(_), Sqlite) => format!("'{}'", spaced()),
        (Timestamp(_, None), Spark) => format!("TIMESTAMP_NTZ '{}'", spaced()),
        (Timestamp(..), Spark) => format!("TIMESTAMP '{}'", spaced()),
        (Boolean | Date32, _)
        | (Timestamp(..) | Date64 | Time32(_) | Time64(_), Postgres | DuckDb) => {
            display::literal(value)?
        }
        (bytes, Postgres) if bytes.is_binary() => format!("decode('{text}', 'hex')"),
        (bytes, DuckDb) if bytes.is_binary() => format!("unhex('{text}')"),
        (bytes, _) if bytes.is_binary() => display::literal(value)?,
        (other, _) => return Err(dialect.lacks(format!("{text}, {},", describe(&other)))),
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
