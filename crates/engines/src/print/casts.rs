//! The conversions on which the engines agree with eitherway.
//!
//! Where eitherway raises an error, as for `CAST('1.5' AS INTEGER)`, an engine may do as it likes.

use arrow::datatypes::DataType;
use eitherway_sql::display::{self, Binding, Printer, Sql};
use eitherway_sql::types::{Family, describe, family};
use eitherway_sql::{Expression, Op, Result};

use crate::Dialect::{self, *};

pub(super) fn cast(p: &impl Printer, dialect: Dialect, cast: &Expression) -> Result<Sql> {
    use Family::*;
    let value = &cast.args()[0];
    let (from, to) = (value.data_type(), cast.data_type());
    let keyword = if *cast.op() == Op::TryCast {
        "TRY_CAST"
    } else {
        "CAST"
    };
    let written = matches!(cast.op(), Op::Cast | Op::TryCast);
    let engine_does_it = match (family(from), family(to)) {
        (Unknown, _) | (_, Unknown) | (Text, Text) => true,
        (Exact, Exact) if dialect == Sqlite => true,
        // They would compute with a `REAL` in its own precision.
        (Float, Float) => false,
        (Exact, Exact) => *cast.op() == Op::Coerce || from.is_integer() && to.is_integer(),
        (LocalTime, LocalTime) | (ZonedTime, ZonedTime) => {
            *cast.op() == Op::Coerce && dialect != Sqlite
        }
        _ => false,
    };
    if engine_does_it && !written {
        return p.print(value);
    }

    let refusal = || {
        dialect.lacks(format!(
            "{keyword} from {} to {}",
            describe(from),
            describe(to)
        ))
    };
    let name = type_name(to, dialect).ok_or_else(refusal)?;
    let mut value = p.any(value)?;
    match (family(from), family(to)) {
        (Text, Exact | Float)
            if *cast.op() == Op::TryCast
                && matches!(dialect, DuckDb | Spark)
                && !to.is_integer() => {}
        _ if *cast.op() == Op::TryCast => return Err(refusal()),
        (Unknown, Exact) if to.is_integer() && matches!(dialect, Postgres | DuckDb) => {
            return Err(dialect.needs_types("a CAST to an integer"));
        }
        // These two round, where eitherway and the others cut the fraction off.
        (Exact | Float, Exact)
            if to.is_integer() && !from.is_integer() && matches!(dialect, Postgres | DuckDb) =>
        {
            value = format!("trunc({value})");
        }
        (Float, Exact) if !to.is_integer() => return Err(refusal()),
        (Unknown | Text | LocalTime, LocalTime) if dialect == Sqlite => {
            return Ok((format!("{name}({value})"), Binding::Whole));
        }
        (Unknown, _) | (Text | Exact | Float, Exact | Float) | (Text | LocalTime, LocalTime) => {}
        (_, Text) if from.is_integer() || *from == DataType::Date32 || family(from) == Text => {}
        _ => return Err(refusal()),
    }
    Ok((format!("{keyword}({value} AS {name})"), Binding::Whole))
}

/// SQLite keeps dates as text, and has functions by these names in place of types.
pub(super) fn type_name(data_type: &DataType, dialect: Dialect) -> Option<String> {
    use DataType::*;
    let name = match (display::type_name(data_type)?, data_type, dialect) {
        (_, Utf8 | LargeUtf8 | Utf8View, Spark) => "STRING",
        (_, Timestamp(..), Spark) => "TIMESTAMP_NTZ",
        (_, Float64, Postgres) => "DOUBLE PRECISION",
        (_, Float32 | Decimal128(..) | Timestamp(..), Sqlite) => return None,
        (name, ..) => return Some(name),
    };
    Some(name.to_owned())
}

impl Dialect {
    /// A value in the one type that stands for this one in PostgreSQL, which does not infer the type
    /// of a NULL across a union, and compares only arrays of exactly one type.
    pub(crate) fn exactly(self, value: &str, data_type: &DataType) -> String {
        use DataType::*;
        let name = match data_type {
            _ if self != Postgres => return value.to_owned(),
            Boolean => "BOOLEAN",
            Float32 => "REAL",
            Float64 => "DOUBLE PRECISION",
            Date32 => "DATE",
            Time32(_) | Time64(_) => "TIME",
            Timestamp(_, None) | Date64 => "TIMESTAMP",
            Timestamp(..) => "TIMESTAMPTZ",
            integer if integer.is_integer() => "BIGINT",
            number if number.is_numeric() => "NUMERIC",
            bytes if bytes.is_binary() => "BYTEA",
            _ => "TEXT",
        };
        format!("CAST({value} AS {name})")
    }

    /// The NULL of a type.
    pub(crate) fn null(self, data_type: &DataType) -> String {
        self.exactly("NULL", data_type)
    }
}
