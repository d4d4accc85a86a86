//! Comparing intervals.
//!
//! Arrow orders intervals by months, then days, then nanoseconds, so that 48 hours would be less
//! than `INTERVAL '1 day'`. Whatever is compared therefore becomes a duration, which is one number.

use arrow::datatypes::DataType;
use datafusion_common::ScalarValue;

use super::Expression;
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
