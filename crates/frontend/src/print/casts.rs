//! The conversions on which the engines agree with eitherway.
//!
//! Where eitherway raises an error, as for `CAST('1.5' AS INTEGER)`, an engine may do as it likes.

use arrow::datatypes::DataType;

use super::Dialect::{self, *};
use super::expression::{Binding, Printer, Sql};
use crate::error::Result;
use crate::scalar::types::{Family, describe, family};
use crate::scalar::{Expression, Op};

impl Printer<'_> {
    pub fn cast(&self, cast: &Expression) -> Result<Sql> {
        use Family::*;
        let value = &cast.args()[0];
        let (from, to) = (value.data_type(), cast.data_type());
        let keyword = if *cast.op() == Op::TryCast {
            "TRY_CAST"
        } else {
            "CAST"
        };
        let written = matches!(cast.op(), Op::Cast | Op::TryCast);
        let Some(dialect) = self.dialect else {
            if !written {
                return self.print(value);
            }
            let name = type_name(to, DuckDb).unwrap_or_else(|| to.to_string());
            return Ok((
                format!("{keyword}({} AS {name})", self.any(value)?),
                Binding::Whole,
            ));
        };
        let engine_does_it = match (family(from), family(to)) {
            (Unknown, _) | (_, Unknown) | (Text, Text) => true,
            (Exact, Exact) if dialect == Sqlite => true,
            (Exact, Exact) | (Float, Float) => {
                *cast.op() == Op::Coerce || from.is_integer() && to.is_integer()
            }
            (LocalTime, LocalTime) | (ZonedTime, ZonedTime) => {
                *cast.op() == Op::Coerce && dialect != Sqlite
            }
            _ => false,
        };
        if engine_does_it && !written {
            return self.print(value);
        }

        let refusal = || {
            dialect.lacks(format!(
                "{keyword} from {} to {}",
                describe(from),
                describe(to)
            ))
        };
        let name = type_name(to, dialect).ok_or_else(refusal)?;
        let mut value = self.any(value)?;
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
                if to.is_integer()
                    && !from.is_integer()
                    && matches!(dialect, Postgres | DuckDb) =>
            {
                value = format!("trunc({value})");
            }
            (Float, Exact) if !to.is_integer() => return Err(refusal()),
            (Unknown | Text | LocalTime, LocalTime) if dialect == Sqlite => {
                return Ok((format!("{name}({value})"), Binding::Whole));
            }
            (Unknown, _)
            | (Text | Exact | Float, Exact | Float)
            | (Text | LocalTime, LocalTime) => {}
            (_, Text) if from.is_integer() || *from == DataType::Date32 => {}
            _ => return Err(refusal()),
        }
        Ok((format!("{keyword}({value} AS {name})"), Binding::Whole))
    }
}

/// SQLite keeps dates as text, and has functions by these names in place of types.
pub(super) fn type_name(data_type: &DataType, dialect: Dialect) -> Option<String> {
    let name = match (data_type, dialect) {
        (DataType::Utf8 | DataType::LargeUtf8 | DataType::Utf8View, Spark) => "STRING",
        (DataType::Utf8 | DataType::LargeUtf8 | DataType::Utf8View, _) => "TEXT",
        (DataType::Int32, _) => "INTEGER",
        (integer, _) if integer.is_integer() => "BIGINT",
        (DataType::Float64, Postgres) => "DOUBLE PRECISION",
        (DataType::Float64, _) => "DOUBLE",
        (DataType::Float32, Postgres | DuckDb | Spark) => "REAL",
        (DataType::Decimal128(precision, scale), Postgres | DuckDb | Spark) => {
            return Some(format!("DECIMAL({precision}, {scale})"));
        }
        (DataType::Date32, _) => "DATE",
        (DataType::Timestamp(_, None), Postgres | DuckDb) => "TIMESTAMP",
        (DataType::Timestamp(_, None), Spark) => "TIMESTAMP_NTZ",
        _ => return None,
    };
    Some(name.to_owned())
}
