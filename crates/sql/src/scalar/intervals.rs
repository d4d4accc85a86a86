//! Comparing and multiplying intervals.
//!
//! Arrow orders intervals by months, then days, then nanoseconds, so that 48 hours would be less
//! than `INTERVAL '1 day'`. Whatever is compared therefore becomes a duration, which is one number.

use arrow::datatypes::{DataType, IntervalMonthDayNano, TimeUnit};
use datafusion_common::ScalarValue;

use super::Expression;
use super::own::{Cell, INTERVAL, Own};
use crate::error::{Error, Result};

const MICROSECONDS_A_DAY: i64 = 86_400_000_000;

/// The value in a type whose order is that of SQL. Only an interval changes.
pub(crate) fn comparable(value: &Expression) -> Result<Expression> {
    if !matches!(value.data_type(), DataType::Interval(_)) {
        return Ok(value.clone());
    }
    if let Some(ScalarValue::IntervalMonthDayNano(Some(interval))) = value.as_literal()
        && interval.months == 0
        && interval.nanoseconds % 1000 == 0
        && let Some(days) = i64::from(interval.days).checked_mul(MICROSECONDS_A_DAY)
        && let Some(length) = days.checked_add(interval.nanoseconds / 1000)
    {
        return Ok(Expression::literal(ScalarValue::DurationMicrosecond(Some(
            length,
        ))));
    }
    Err(
        Error::new("cannot compare an interval that may hold months, whose length varies")
            .with_hint("compare the times themselves: finish > start + INTERVAL '1 month'"),
    )
}

/// Each of the values, made [`comparable`].
pub(super) fn all_comparable(values: &[Expression]) -> Result<Vec<Expression>> {
    values.iter().map(comparable).collect()
}

/// An interval times a number. Without months or days it is a duration, and so can be compared.
pub(crate) fn scaled(interval: &Expression, factor: &Expression) -> Expression {
    let product = SCALED.call([interval.clone(), factor.clone()], INTERVAL);
    let fixed = match interval.as_literal() {
        Some(ScalarValue::IntervalMonthDayNano(Some(step))) => step.months == 0 && step.days == 0,
        _ => matches!(interval.data_type(), DataType::Duration(_)),
    };
    match fixed {
        true => product.coerce(&DataType::Duration(TimeUnit::Microsecond)),
        false => product,
    }
}

/// The fraction of a month becomes days, at 30 a month, and that of a day becomes time.
static SCALED: Own = Own {
    name: "interval_times",
    spelling: "interval_times({})",
    native: &[],
    total: false,
    run: |args| {
        let [Cell::Interval(interval), factor] = args else {
            return Ok(Cell::Null);
        };
        let near = |count: f64| (count * 1e6).round() / 1e6;
        let months = f64::from(interval.months) * factor.real();
        let (days, spilt) = (
            f64::from(interval.days) * factor.real(),
            near(months.fract() * 30.0),
        );
        let rest = days.fract() + spilt.fract();
        let days = days.trunc() + spilt.trunc() + rest.trunc();
        let micros = (interval.nanoseconds / 1000) as f64 * factor.real()
            + rest.fract() * MICROSECONDS_A_DAY as f64;
        if !(months.abs() < 2e9 && days.abs() < 2e9 && micros.abs() < 9e15) {
            return Err(Error::new("the interval is out of range"));
        }
        let nanoseconds = micros.round() as i64 * 1000;
        let product = IntervalMonthDayNano::new(months as i32, days as i32, nanoseconds);
        Ok(Cell::Interval(product))
    },
};
