//! What PostgreSQL and DuckDB agree on.

use arrow::datatypes::DataType;
use datafusion_expr::Operator;
use md5::{Digest, Md5};

use super::{Clock, constant, numbers, times};
use crate::WrittenFor::{DuckDb, Postgres};
use crate::error::Result;
use crate::scalar::own::{INTERVAL, Own};
use crate::scalar::types::{TEXT, TIMESTAMP, is_text};
use crate::scalar::{Expression, Op, functions, operators};

/// A date and an interval make a timestamp, and text in quotes beside a time is a time or an interval.
pub(super) fn arithmetic(op: Operator, left: Expression, right: Expression) -> Result<Expression> {
    let read = |value: &Expression, other: &Expression| match times::is_moment(other) {
        true if op == Operator::Minus => operators::read_as(value, other.data_type())
            .or_else(|_| operators::read_as(value, &INTERVAL)),
        true => operators::read_as(value, &INTERVAL),
        false => Ok(value.clone()),
    };
    let (left, right) = (read(&left, &right)?, read(&right, &left)?);
    match operators::is_interval(left.data_type()) || operators::is_interval(right.data_type()) {
        true => operators::arithmetic(op, times::widened(left), times::widened(right)),
        false => operators::arithmetic(op, left, right),
    }
}

/// A cast to an integer rounds. Ties go to the even number if the value is a `double` in the engine.
pub(super) fn cast(op: Op, value: Expression, to: DataType, double: bool) -> Result<Expression> {
    let from = value.data_type();
    let value = match to.is_integer() && from.is_numeric() && !from.is_integer() {
        true if double => numbers::ROUND_EVEN.call([value], DataType::Float64),
        true => functions::call("round", vec![value])?,
        false => value,
    };
    // Arrow reads no date from a text that has a time as well.
    if to == DataType::Date32 && value.as_text().is_some_and(|text| text.contains(':')) {
        return operators::cast(op.clone(), operators::cast(op, value, TIMESTAMP)?, to);
    }
    operators::cast(op, value, to)
}

pub(super) fn call(name: &str, args: Vec<Expression>, clock: Clock) -> Result<Expression> {
    let moment = |value| times::moment(value, name);
    match (name, &args[..]) {
        ("date", [value]) => cast(Op::Cast, value.clone(), DataType::Date32, false),
        ("date_trunc" | "datetrunc", [unit, value]) => {
            let unit = Expression::text(times::unit(constant(unit, "a part of a date")?));
            functions::call("date_trunc", vec![unit, times::widened(value.clone())])
        }
        ("age", [a, b]) => Ok(times::AGE.call([moment(a)?, moment(b)?], INTERVAL)),
        ("age", [birth]) => {
            let today = clock.read(name)?.coerce(&DataType::Date32);
            Ok(times::AGE.call([today, moment(birth)?], INTERVAL))
        }
        ("md5", [text]) if is_text(text.data_type()) || text.data_type().is_null() => {
            Ok(MD5.call(args, TEXT))
        }
        ("md5" | "age" | "date", _) => Err(functions::wrong_arguments(name, &args)),
        ("ceiling", _) => functions::call("ceil", args),
        // DataFusion's own stays in integers, which overflow and have no negative powers.
        ("power" | "pow", [a, b]) if a.data_type().is_numeric() && b.data_type().is_numeric() => {
            let real = |value: &Expression| value.coerce(&DataType::Float64);
            functions::call("power", vec![real(a), real(b)])
        }
        _ => clock
            .call(name, &args)
            .unwrap_or_else(|| functions::call(name, args)),
    }
}

static MD5: Own = Own {
    name: "md5",
    spelling: "md5({})",
    native: &[Postgres, DuckDb],
    total: true,
    run: |args| {
        let digest = Md5::digest(args[0].text());
        Ok(String::from_iter(digest.iter().map(|byte| format!("{byte:02x}"))).into())
    },
};
