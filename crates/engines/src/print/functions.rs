//! The functions that each engine computes as eitherway does, and its spelling of them.

use arrow::datatypes::DataType;
use datafusion_common::ScalarValue;
use eitherway_sql::display::{Binding, Printer, Sql};
use eitherway_sql::types::{Family, TIMESTAMP, family};
use eitherway_sql::{Expression, Result};

use super::casts::type_name;
use crate::Dialect::{self, *};

/// The parts of a date, each with its format in SQLite if it has one.
const DATE_PARTS: [(&str, Option<&str>); 6] = [
    ("year", Some("%Y")),
    ("quarter", None),
    ("month", Some("%m")),
    ("day", Some("%d")),
    ("hour", Some("%H")),
    ("minute", Some("%M")),
];

pub(super) fn function(
    p: &impl Printer,
    dialect: Dialect,
    name: &str,
    call: &Expression,
) -> Result<Sql> {
    let args = call.args();
    let named = |name: &str| Ok(format!("{name}({})", p.list(args)?));
    let not_sqlite = dialect != Sqlite;
    let text: Result<String> = match (name, args) {
        ("abs" | "nullif", _) => named(name),
        // SQLite changes the case of ASCII letters only, and may be built without mathematics.
        ("upper" | "lower" | "floor" | "ceil" | "sqrt", [_]) if not_sqlite => named(name),
        ("character_length", _) => named("length"),
        ("greatest" | "least", [only]) => return p.print(only),
        ("greatest" | "least", _) if not_sqlite => {
            let args = args
                .iter()
                .map(|arg| p.ordered(arg))
                .collect::<Result<Vec<_>>>()?;
            Ok(format!("{name}({})", args.join(", ")))
        }
        ("btrim" | "ltrim" | "rtrim", [text, characters @ ..]) => {
            trim(p, dialect, name, text, characters)
        }
        ("replace", [_, from, _]) if from.as_text().is_some_and(|from| !from.is_empty()) => {
            named(name)
        }
        // They differ on positions before the first and on negative lengths.
        ("substr", [_, start, length @ ..])
            if at_least(start, 1) && length.iter().all(|n| at_least(n, 0)) =>
        {
            named(name)
        }
        ("left", [text, length]) if at_least(length, 0) => {
            Ok(format!("substr({}, 1, {})", p.any(text)?, p.any(length)?))
        }
        ("right", [_, length]) if at_least(length, 0) && not_sqlite => named(name),
        ("strpos" | "starts_with", _) if matches!(dialect, Postgres | DuckDb) => named(name),
        ("strpos", _) => named("instr"),
        ("starts_with", _) => Ok(format!("({} = 1)", named("instr")?)),
        // Spark's `concat` is NULL if any part is.
        ("concat", _) if dialect == Spark => Ok(format!("concat_ws('', {})", p.list(args)?)),
        ("concat", _) if not_sqlite => named(name),
        // They differ on how a floating-point tie goes.
        ("round", [value, places @ ..])
            if not_sqlite
                && value.data_type().is_decimal()
                && places.iter().all(|n| at_least(n, 0)) =>
        {
            named(name)
        }
        ("date_part" | "date_trunc", [part, value]) => {
            date(p, dialect, name, part, value, call.data_type())
        }
        _ => Err(dialect.lacks(format!("`{name}` in this form"))),
    };
    Ok((text?, Binding::Whole))
}

fn trim(
    p: &impl Printer,
    dialect: Dialect,
    name: &str,
    text: &Expression,
    characters: &[Expression],
) -> Result<String> {
    // Left to itself, DuckDB trims more kinds of space.
    let characters = if characters.is_empty() {
        "' '".to_owned()
    } else {
        p.list(characters)?
    };
    let text = p.any(text)?;
    Ok(match (dialect, name) {
        (Spark, "ltrim") => format!("trim(LEADING {characters} FROM {text})"),
        (Spark, "rtrim") => format!("trim(TRAILING {characters} FROM {text})"),
        (Spark, _) => format!("trim(BOTH {characters} FROM {text})"),
        (DuckDb | Sqlite, "btrim") => format!("trim({text}, {characters})"),
        _ => format!("{name}({text}, {characters})"),
    })
}

fn date(
    p: &impl Printer,
    dialect: Dialect,
    name: &str,
    part: &Expression,
    value: &Expression,
    result: &DataType,
) -> Result<String> {
    let part = part.as_text().unwrap_or("a computed part").to_lowercase();
    let refusal = || dialect.lacks(format!("`{name}` of {part}"));
    let (part, format) = DATE_PARTS
        .iter()
        .find(|(known, _)| *known == part)
        .ok_or_else(refusal)?;
    match family(value.peel().data_type()) {
        Family::LocalTime | Family::Unknown => {}
        // The engine would use its session's zone, and eitherway uses the column's.
        _ => {
            return Err(dialect.lacks(format!(
                "`{name}` of anything but a date or a timestamp without a zone"
            )));
        }
    }
    let value = p.any(value)?;
    let timestamp = || {
        let name = type_name(&TIMESTAMP, dialect).ok_or_else(refusal)?;
        Ok::<_, eitherway_sql::Error>(format!("CAST({value} AS {name})"))
    };
    Ok(match (name, dialect) {
        ("date_part", Sqlite) => format!(
            "CAST(strftime('{}', {value}) AS INTEGER)",
            format.ok_or_else(refusal)?
        ),
        ("date_part", _) => format!(
            "CAST(EXTRACT({} FROM {}) AS INTEGER)",
            part.to_uppercase(),
            timestamp()?
        ),
        _ => {
            let truncated = format!("date_trunc('{part}', {})", timestamp()?);
            type_name(result, dialect).map_or(truncated.clone(), |name| {
                format!("CAST({truncated} AS {name})")
            })
        }
    })
}

/// Whether it is an integer literal from `least` up, small enough for any engine's `INTEGER`.
fn at_least(value: &Expression, least: i32) -> bool {
    let number = value
        .as_literal()
        .and_then(|value| value.cast_to(&DataType::Int32).ok());
    matches!(number, Some(ScalarValue::Int32(Some(n))) if n >= least)
}
