//! Dates and times in PostgreSQL and DuckDB.

use arrow::datatypes::{DataType, IntervalMonthDayNano, TimeUnit};
use chrono::format::{Parsed, StrftimeItems};
use chrono::{Datelike, NaiveDate, NaiveDateTime, NaiveTime};
use datafusion_expr::Operator::{self, *};

use super::integer;
use crate::WrittenFor::{DuckDb, Postgres};
use crate::error::{Error, Result};
use crate::scalar::own::{Cell, Own};
use crate::scalar::types::{Family, TIMESTAMP, describe, family};
use crate::scalar::{Expression, functions, operators};

pub(super) fn is_moment(value: &Expression) -> bool {
    matches!(
        family(value.data_type()),
        Family::LocalTime | Family::ZonedTime
    )
}

/// A date or a timestamp, which may be written as text in quotes.
pub(super) fn moment(value: &Expression, function: &str) -> Result<Expression> {
    let value = operators::read_as(value, &TIMESTAMP)?;
    if is_moment(&value) || value.data_type().is_null() {
        return Ok(value);
    }
    let kind = describe(value.data_type());
    let message = format!("`{function}` needs a date or a timestamp, but this is {kind}");
    Err(Error::new(message).with_hint("CAST it"))
}

/// A date as its midnight. Any other value stays.
pub(super) fn widened(value: Expression) -> Expression {
    match value.data_type() {
        DataType::Date32 | DataType::Date64 => value.coerce(&TIMESTAMP),
        _ => value,
    }
}

/// The one name of a part of a date, which has several.
pub(super) fn unit(name: &str) -> String {
    let name = name.to_lowercase();
    let name = match &*name {
        "y" | "yr" | "yrs" => "year",
        "mon" | "mons" => "month",
        "d" | "dayofmonth" => "day",
        "w" | "weekofyear" => "week",
        "h" | "hr" | "hrs" => "hour",
        "m" | "min" | "mins" => "minute",
        "s" | "sec" | "secs" => "second",
        "ms" => "millisecond",
        "us" => "microsecond",
        "dayofweek" | "weekday" => "dow",
        "dayofyear" => "doy",
        "centuries" => "century",
        other => other.strip_suffix('s').unwrap_or(other),
    };
    name.to_owned()
}

/// A part of a date, a time or an interval. All but `epoch` are whole numbers.
pub(super) fn part(unit: &str, value: &Expression) -> Result<Expression> {
    let with = |value: Expression, steps: &[(Operator, i64)]| {
        let mut steps = steps.iter();
        steps.try_fold(value, |value, &(op, number)| {
            operators::arithmetic(op, value, integer(number))
        })
    };
    if matches!(value.data_type(), DataType::Duration(_)) && unit != "epoch" {
        let micros = value.coerce(&DataType::Duration(TimeUnit::Microsecond));
        let steps: &[_] = match unit {
            "year" | "month" => &[(Multiply, 0)],
            "day" => &[(Divide, 86_400_000_000)],
            "hour" => &[(Divide, 3_600_000_000), (Modulo, 24)],
            "minute" => &[(Divide, 60_000_000), (Modulo, 60)],
            "second" => &[(Divide, 1_000_000), (Modulo, 60)],
            "millisecond" => &[(Divide, 1000), (Modulo, 60_000)],
            "microsecond" => &[(Modulo, 60_000_000)],
            _ => return Err(Error::new(format!("an interval has no part `{unit}`"))),
        };
        return with(micros.coerce(&DataType::Int64), steps);
    }
    let known =
        |unit: &str| functions::call("date_part", vec![Expression::text(unit), value.clone()]);
    match unit {
        "isodow" => with(known("dow")?, &[(Plus, 6), (Modulo, 7), (Plus, 1)]),
        "decade" => with(known("year")?, &[(Divide, 10)]),
        "century" => with(known("year")?, &[(Plus, 99), (Divide, 100)]),
        "epoch" if matches!(value.data_type(), DataType::Interval(_)) => {
            Ok(SECONDS.call([value.clone()], DataType::Float64))
        }
        "year" | "isoyear" | "quarter" | "month" | "week" | "day" | "dow" | "doy" | "hour"
        | "minute" | "second" | "millisecond" | "microsecond" | "epoch" => known(unit),
        _ => Err(Error::new(format!(
            "the part `{unit}` of a date is not supported"
        ))),
    }
}

/// The length of an interval, where a year has 365.25 days and a further month 30.
static SECONDS: Own = Own {
    name: "interval_epoch",
    spelling: "date_part('epoch', {})",
    native: &[Postgres, DuckDb],
    total: true,
    run: |args| {
        let [Cell::Interval(length)] = args else {
            return Ok(Cell::Null);
        };
        let days = f64::from(length.months / 12) * 365.25
            + f64::from(length.months % 12 * 30)
            + f64::from(length.days);
        Ok(Cell::Real(
            days * 86_400.0 + length.nanoseconds as f64 / 1e9,
        ))
    },
};

/// The difference field by field. Days are borrowed from the month of the earlier moment.
pub(super) static AGE: Own = Own {
    name: "age",
    spelling: "age({})",
    native: &[Postgres, DuckDb],
    total: true,
    run: |args| {
        let (a, b) = (args[0].time(), args[1].time());
        let (early, late, sign) = if a < b { (a, b, -1) } else { (b, a, 1) };
        let mut months = months_since_zero(late) - months_since_zero(early);
        let mut days = late.day() as i32 - early.day() as i32;
        let mut nanoseconds = (late.time() - early.time()).num_nanoseconds().unwrap_or(0);
        if nanoseconds < 0 {
            (days, nanoseconds) = (days - 1, nanoseconds + 86_400_000_000_000);
        }
        if days < 0 {
            (months, days) = (months - 1, days + i32::from(early.num_days_in_month()));
        }
        let age =
            IntervalMonthDayNano::new(sign * months, sign * days, i64::from(sign) * nanoseconds);
        Ok(Cell::Interval(age))
    },
};

pub(super) fn months_since_zero(time: NaiveDateTime) -> i32 {
    time.year() * 12 + time.month0() as i32
}

/// Reads a text by a format of chrono's. The fields that it lacks are the least, and the year `year`.
pub(super) fn parse(text: &str, format: &str, year: i32) -> Option<NaiveDateTime> {
    let mut fields = Parsed::new();
    chrono::format::parse(&mut fields, text.trim(), StrftimeItems::new(format)).ok()?;
    // Setting a field that was read fails, and leaves it as it is.
    if fields.year_mod_100().is_none() && fields.isoyear().is_none() {
        let _ = fields.set_year(year.into());
    }
    let date = fields.to_naive_date().ok().or_else(|| {
        let _ = (fields.set_month(1), fields.set_day(1));
        fields.to_naive_date().ok()
    });
    let hour = fields.hour_div_12().unwrap_or(0) * 12 + fields.hour_mod_12().unwrap_or(0);
    let [minute, second, nano] =
        [fields.minute(), fields.second(), fields.nanosecond()].map(|field| field.unwrap_or(0));
    let time = NaiveTime::from_hms_nano_opt(hour, minute, second, nano)?;
    let offset = chrono::TimeDelta::seconds(fields.offset().unwrap_or(0).into());
    NaiveDate::and_time(&date?, time).checked_sub_signed(offset)
}

pub(super) fn unreadable(text: &str, format: &str) -> Error {
    let (text, format) = (text.escape_debug(), format.escape_debug());
    Error::new(format!("'{text}' does not fit the format '{format}'"))
}
