//! DuckDB.

use arrow::datatypes::DataType;
use chrono::{Datelike, NaiveDateTime};
use datafusion_expr::Operator;
use sqlparser::ast::{self, ExactNumberInfo};

use super::sqlite::substring;
use super::{
    Clock, Dialect, Operand, constant, counted, integer, nonzero, patterns, shared, times,
};
use crate::WrittenFor;
use crate::bind::literal;
use crate::error::{Error, Result};
use crate::scalar::own::{Cell, Own};
use crate::scalar::types::{TEXT, TIMESTAMP, is_text};
use crate::scalar::{Expression, Op, functions, intervals, operators};

pub(super) struct DuckDb;

/// Booleans become numbers if there is a number among them.
fn with_numbers(values: &mut [Expression]) {
    if values.iter().any(|value| value.data_type().is_numeric()) {
        values.iter_mut().for_each(|v| *v = counted(v.clone()));
    }
}

impl Dialect for DuckDb {
    fn condition(&self, value: Expression) -> Result<Expression> {
        nonzero(value)
    }

    fn summand(&self, value: Expression) -> Expression {
        counted(value)
    }

    fn alternatives(&self, mut values: Vec<Expression>) -> Result<Vec<Expression>> {
        with_numbers(&mut values);
        Ok(values)
    }

    fn compared(&self, _: Operator, sides: [Operand; 2]) -> Result<[Expression; 2]> {
        let mut sides = sides.map(|side| side.value);
        with_numbers(&mut sides);
        Ok(sides)
    }

    fn arithmetic(&self, op: Operator, left: Expression, right: Expression) -> Result<Expression> {
        let types = [left.data_type(), right.data_type()];
        let whole = types.iter().all(|t| t.is_integer() || t.is_null());
        match op {
            Operator::IntegerDivide => shared::arithmetic(Operator::Divide, left, right),
            Operator::Divide if whole => {
                let real = |value| operators::cast(Op::Cast, value, DataType::Float64);
                let (left, right) = match left.data_type().is_null() {
                    true => (real(left)?, right),
                    false => (left.coerce(&DataType::Float64), right),
                };
                shared::arithmetic(op, left, right)
            }
            _ => shared::arithmetic(op, left, right),
        }
    }

    fn cast(&self, op: Op, value: Expression, to: &ast::DataType) -> Result<Expression> {
        use ast::DataType::*;
        let to = match to {
            Decimal(ExactNumberInfo::None) | Numeric(ExactNumberInfo::None) => {
                DataType::Decimal128(18, 3)
            }
            HugeInt => DataType::Decimal128(38, 0),
            other => literal::data_type(other)?,
        };
        // '2.5' is 3.
        let value = match to.is_integer() && is_text(value.data_type()) {
            true => operators::cast(op.clone(), value, DataType::Decimal128(38, 18))?,
            false => value,
        };
        let double = value.data_type().is_floating();
        shared::cast(op, value, to, double)
    }

    fn escape(&self) -> Option<char> {
        None
    }

    fn call(&self, name: &str, args: Vec<Expression>, clock: Clock) -> Result<Expression> {
        if let Some(call) = date_function(name, &args)? {
            return Ok(call);
        }
        match (name, &args[..]) {
            ("if", [condition, yes, no]) => operators::case(
                vec![nonzero(condition.clone())?],
                &self.alternatives(vec![yes.clone(), no.clone()])?,
            ),
            ("substr", [text, rest @ ..])
                if matches!(rest.len(), 1 | 2)
                    && is_text(text.data_type())
                    && rest.iter().all(|n| n.data_type().is_integer()) =>
            {
                substring(args)
            }
            ("len", _) => functions::call("length", args),
            ("strlen", _) => functions::call("octet_length", args),
            ("lcase", _) => functions::call("lower", args),
            ("ucase", _) => functions::call("upper", args),
            ("prefix", _) => functions::call("starts_with", args),
            ("suffix", _) => functions::call("ends_with", args),
            ("regexp_matches", _) => functions::call("regexp_like", args),
            ("regexp_full_match", [text, regex]) => {
                patterns::matches_whole(text.clone(), regex.clone())
            }
            ("regexp_extract", [text, regex]) => {
                patterns::extract(text, regex, 0, Expression::text(""))
            }
            ("regexp_extract", [text, regex, group]) if let Some(n @ 0..9) = group.as_integer() => {
                patterns::extract(text, regex, n, Expression::text(""))
            }
            ("date_add", [a, b]) => shared::arithmetic(Operator::Plus, a.clone(), b.clone()),
            (
                "if" | "regexp_full_match" | "regexp_extract" | "date_add" | "date_diff"
                | "datediff" | "strftime" | "strptime" | "try_strptime" | "last_day",
                _,
            ) => Err(functions::wrong_arguments(name, &args)),
            _ => shared::call(name, args, clock),
        }
    }
}

fn date_function(name: &str, args: &[Expression]) -> Result<Option<Expression>> {
    const PARTS: &str = "century day dayofmonth dayofweek dayofyear decade epoch hour isodow \
        isoyear microsecond millisecond minute month quarter second week weekday weekofyear year";
    let moment = |value| times::moment(value, name);
    let unit = |value| constant(value, "a part of a date").map(times::unit);
    let spell = |value, format: &Expression| {
        chrono_format(constant(format, "a format")?)?;
        Ok::<_, Error>(STRFTIME.call([moment(value)?, format.clone()], TEXT))
    };
    Ok(Some(match (name, args) {
        ("date_part" | "datepart", [part, value]) => times::part(&unit(part)?, value)?,
        (_, [value]) if PARTS.split(' ').any(|part| part == name) => {
            times::part(&times::unit(name), value)?
        }
        ("strftime", [format, value]) if times::is_moment(value) => spell(value, format)?,
        ("strftime", [value, format]) => spell(value, format)?,
        ("dayname", [value]) => spell(value, &Expression::text("%A"))?,
        ("monthname", [value]) => spell(value, &Expression::text("%B"))?,
        ("strptime" | "try_strptime", [text, format]) if is_text(text.data_type()) => {
            chrono_format(constant(format, "a format")?)?;
            let own = if name == "strptime" {
                &STRPTIME
            } else {
                &TRY_STRPTIME
            };
            own.call(args, TIMESTAMP)
        }
        ("date_diff" | "datediff", [part, start, end]) => {
            let (unit, any) = (unit(part)?, NaiveDateTime::default());
            boundaries(&unit, any, any)?;
            let args = [Expression::text(unit), moment(start)?, moment(end)?];
            DATE_DIFF.call(args, DataType::Int64)
        }
        ("last_day", [value]) => LAST_DAY
            .call([moment(value)?], TIMESTAMP)
            .coerce(&DataType::Date32),
        (_, [count])
            if let Some(
                unit @ ("years" | "months" | "weeks" | "days" | "hours" | "minutes" | "seconds"),
            ) = name.strip_prefix("to_")
                && count.data_type().is_numeric() =>
        {
            let step = Expression::text(format!("1 {unit}"));
            let step = operators::read_as(&step, &crate::scalar::own::INTERVAL)?;
            intervals::scaled(&step, count)
        }
        ("epoch_ms", [value]) if times::is_moment(value) => {
            let micros = value.coerce(&TIMESTAMP).coerce(&DataType::Int64);
            operators::arithmetic(Operator::Divide, micros, integer(1000))?
        }
        _ => return Ok(None),
    }))
}

/// A format of DuckDB's as one of chrono's.
fn chrono_format(format: &str) -> Result<String> {
    let (mut result, mut chars) = (String::new(), format.chars().peekable());
    while let Some(next) = chars.next() {
        result.push(next);
        if next != '%' {
            continue;
        }
        match (chars.next_if_eq(&'-'), chars.next()) {
            (None, Some('f')) => result.push_str("6f"),
            (None, Some('g')) => result.push_str("3f"),
            (None, Some('n')) => result.push_str("9f"),
            (None, Some('x')) => result.push('F'),
            (None, Some('X')) => result.push('T'),
            (None, Some('c')) => result.push_str("F %T"),
            (None, Some(same)) if "aAbBdGHIjmMpSuUVwWyY%".contains(same) => result.push(same),
            (Some(_), Some(same)) if "dHIjmMSy".contains(same) => result.extend(['-', same]),
            (_, other) => {
                let other = String::from_iter(other);
                return Err(Error::new(format!(
                    "`%{other}` in a format is not supported"
                )));
            }
        }
    }
    Ok(result)
}

static STRFTIME: Own = Own {
    name: "duckdb_strftime",
    spelling: "strftime({})",
    native: &[WrittenFor::DuckDb],
    total: true,
    run: |args| {
        let format = chrono_format(args[1].text())?;
        Ok(args[0].time().format(&format).to_string().into())
    },
};

fn strptime(args: &[Cell]) -> Result<Option<Cell<'static>>> {
    let format = chrono_format(args[1].text())?;
    Ok(times::parse(args[0].text(), &format, 1900).map(Cell::Time))
}

static STRPTIME: Own = Own {
    name: "duckdb_strptime",
    spelling: "strptime({})",
    native: &[WrittenFor::DuckDb],
    total: false,
    run: |args| strptime(args)?.ok_or_else(|| times::unreadable(args[0].text(), args[1].text())),
};

static TRY_STRPTIME: Own = Own {
    name: "duckdb_try_strptime",
    spelling: "try_strptime({})",
    native: &[WrittenFor::DuckDb],
    total: true,
    run: |args| Ok(strptime(args)?.unwrap_or(Cell::Null)),
};

static LAST_DAY: Own = Own {
    name: "duckdb_last_day",
    spelling: "last_day({})",
    native: &[WrittenFor::DuckDb],
    total: true,
    run: |args| {
        let date = args[0].time().date();
        let last = date.with_day(date.num_days_in_month().into());
        Ok(last.map_or(Cell::Null, |last| Cell::Time(last.into())))
    },
};

static DATE_DIFF: Own = Own {
    name: "duckdb_date_diff",
    spelling: "date_diff({})",
    native: &[WrittenFor::DuckDb],
    total: true,
    run: |args| boundaries(args[0].text(), args[1].time(), args[2].time()).map(Cell::Integer),
};

/// How many times a unit begins between two moments. Weeks are whole weeks of days, though.
fn boundaries(unit: &str, start: NaiveDateTime, end: NaiveDateTime) -> Result<i64> {
    let months = |size: i64| {
        let count = |time| i64::from(times::months_since_zero(time)).div_euclid(size);
        count(end) - count(start)
    };
    let micros = |size: i64| {
        let count = |time: NaiveDateTime| time.and_utc().timestamp_micros().div_euclid(size);
        count(end).saturating_sub(count(start))
    };
    Ok(match unit {
        "decade" => months(120),
        "year" => months(12),
        "quarter" => months(3),
        "month" => months(1),
        "week" => micros(86_400_000_000) / 7,
        "day" => micros(86_400_000_000),
        "hour" => micros(3_600_000_000),
        "minute" => micros(60_000_000),
        "second" => micros(1_000_000),
        "millisecond" => micros(1000),
        "microsecond" => micros(1),
        _ => {
            return Err(Error::new(format!(
                "`date_diff` in `{unit}` is not supported"
            )));
        }
    })
}
