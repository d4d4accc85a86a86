//! PostgreSQL. Its quotients and averages of exact numbers are `numeric`, and floating-point here.

mod formats;

use arrow::datatypes::{DataType, TimeUnit};
use datafusion_expr::Operator;
use sqlparser::ast::{self, CharacterLength, ExactNumberInfo};

use super::{
    Clock, Dialect, constant, integer, is_never_zero, null, numbers, patterns, shared, times,
};
use crate::WrittenFor;
use crate::bind::literal;
use crate::error::{Error, Result};
use crate::scalar::own::{Cell, Own};
use crate::scalar::types::{TEXT, TIMESTAMP, is_text};
use crate::scalar::{Expression, Op, functions, operators};

pub(super) struct Postgres;

/// Whether a value is floating-point in PostgreSQL too.
fn is_double(value: &Expression) -> bool {
    value.data_type().is_floating()
        && match value.op() {
            Op::Input(_) | Op::Cast => true,
            Op::Literal(_) => false,
            _ => !NUMERIC.is_called_by(value) && value.args().iter().any(is_double),
        }
}

/// An integer as a `numeric`, whose `/` keeps the fraction.
fn numeric(value: Expression) -> Expression {
    match value.data_type().is_integer() {
        true => value.coerce(&DataType::Decimal128(20, 0)),
        false => value,
    }
}

impl Dialect for Postgres {
    fn spelled(&self, value: Expression) -> Expression {
        match *value.data_type() == DataType::Float64 {
            true => DOUBLE_AS_TEXT.call([value], TEXT),
            false => value,
        }
    }

    fn arithmetic(&self, op: Operator, left: Expression, right: Expression) -> Result<Expression> {
        let result = shared::arithmetic(op, left, right)?;
        Ok(match (result.op(), result.args()) {
            (Op::Binary(Operator::Divide), [left, right])
                if result.data_type().is_floating() && !is_never_zero(right) =>
            {
                let right = DIVISOR.call([right.clone()], DataType::Float64);
                result.with_args(vec![left.clone(), right])
            }
            _ => result,
        })
    }

    fn cast(&self, op: Op, value: Expression, to: &ast::DataType) -> Result<Expression> {
        use ast::DataType::*;
        let from = value.data_type();
        let length = match to {
            Numeric(ExactNumberInfo::None) | Decimal(ExactNumberInfo::None) => {
                if from.is_integer() || from.is_decimal() {
                    return Ok(numeric(value));
                }
                if value.as_text().is_some() {
                    return operators::read_as(&value, &DataType::Int64).map(numeric);
                }
                let real = operators::cast(op, value, DataType::Float64)?;
                return Ok(NUMERIC.call([real], DataType::Float64));
            }
            Float(ExactNumberInfo::None) => return operators::cast(op, value, DataType::Float64),
            Char(None) | Character(None) => Some(1),
            Char(Some(size))
            | Character(Some(size))
            | Varchar(Some(size))
            | CharacterVarying(Some(size)) => match size {
                CharacterLength::IntegerLength { length, .. } => i64::try_from(*length).ok(),
                CharacterLength::Max => None,
            },
            _ => None,
        };
        if let Some(length) = length {
            let text = self.cast(op, value, &Text)?;
            let cut = functions::call("left", vec![text, integer(length)])?;
            // The spaces that pad a `char(n)` count for nothing, and go when it is used as text.
            return match to {
                Char(_) | Character(_) => functions::call("rtrim", vec![cut]),
                _ => Ok(cut),
            };
        }
        let (double, to) = (is_double(&value), literal::data_type(to)?);
        let value = match to {
            _ if is_text(&to) => self.spelled(value),
            DataType::Decimal128(_, scale) if from.is_floating() => {
                numbers::ROUND.call([value, integer(scale.into())], DataType::Float64)
            }
            _ => value,
        };
        shared::cast(op, value, to, double)
    }

    fn call(&self, name: &str, args: Vec<Expression>, clock: Clock) -> Result<Expression> {
        match (name, &args[..]) {
            ("date_part", [unit, value]) => {
                let seconds = |unit: f64| {
                    let micros = times::part("microsecond", value)?;
                    operators::arithmetic(Operator::Divide, micros, Expression::literal(unit))
                };
                match &*times::unit(constant(unit, "a part of a date")?) {
                    "second" => seconds(1e6),
                    "millisecond" => seconds(1e3),
                    unit => times::part(unit, value).map(numeric),
                }
            }
            ("round", [value]) if is_double(value) => {
                Ok(numbers::ROUND_EVEN.call(args, DataType::Float64))
            }
            ("round", [value, places])
                if value.data_type().is_floating() && places.data_type().is_integer() =>
            {
                Ok(numbers::ROUND.call(args, DataType::Float64))
            }
            ("round" | "floor" | "ceil" | "ceiling" | "trunc", [value])
                if value.data_type().is_integer() =>
            {
                Ok(numeric(value.clone()))
            }
            ("substr", [text, regex]) if let Some(pattern) = regex.as_text() => {
                let plain = pattern
                    .replace("\\\\", "")
                    .replace("\\(", "")
                    .replace("(?", "");
                patterns::extract(text, regex, plain.contains('(').into(), null())
            }
            ("concat" | "concat_ws", _) => {
                functions::call(name, args.into_iter().map(|v| self.spelled(v)).collect())
            }
            ("to_char", [value, pattern]) => formats::to_char(value, pattern),
            ("to_date", [text, pattern]) => {
                Ok(formats::to_timestamp(text, pattern, name)?.coerce(&DataType::Date32))
            }
            ("to_timestamp", [text, pattern]) => {
                let zoned = DataType::Timestamp(TimeUnit::Microsecond, Some("UTC".into()));
                Ok(formats::to_timestamp(text, pattern, name)?.coerce(&zoned))
            }
            ("to_timestamp", [seconds]) if seconds.data_type().is_numeric() => {
                Ok(functions::call(name, args)?.coerce(&TIMESTAMP))
            }
            _ => shared::call(name, args, clock),
        }
    }
}

static NUMERIC: Own = Own {
    name: "postgres_numeric",
    spelling: "CAST({} AS NUMERIC)",
    native: &[WrittenFor::Postgres],
    total: true,
    run: |args| {
        let digits = format!("{:.14e}", args[0].real());
        Ok(digits.parse().map_or(Cell::Null, Cell::Real))
    },
};

static DIVISOR: Own = Own {
    name: "postgres_divisor",
    spelling: "({})",
    native: &[WrittenFor::Postgres],
    total: false,
    run: |args| match args[0].real() {
        0.0 => Err(Error::from(arrow::error::ArrowError::DivideByZero)),
        divisor => Ok(Cell::Real(divisor)),
    },
};

static DOUBLE_AS_TEXT: Own = Own {
    name: "postgres_text",
    spelling: "CAST({} AS TEXT)",
    native: &[WrittenFor::Postgres],
    total: true,
    run: |args| {
        Ok(Cell::from(match args[0].real() {
            number if number.is_finite() => numbers::general(&format!("{number:e}"), ""),
            other => other.to_string().replace("inf", "Infinity"),
        }))
    },
};
