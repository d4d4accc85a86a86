//! The typing rules of SQL's operators.
//!
//! Literals take the type of the columns beside them, so `quantity < 24` converts one value and not
//! millions. Text never turns into a number, or a number into text for ordering, unless asked.

use arrow::compute::can_cast_types;
use arrow::datatypes::{DataType, TimeUnit};
use datafusion_common::ScalarValue;
use datafusion_expr::Operator;
use datafusion_expr::binary::BinaryTypeCoercer;

use super::intervals::{all_comparable, scaled};
use super::types::{self, Family, TEXT, TIMESTAMP, describe, family, is_text};
use super::{Expression, Op};
use crate::error::{Error, Result};

/// Brings values to one type. `verb` says what for, as in "cannot compare text with a date".
pub(crate) fn unify(values: &[Expression], verb: &str) -> Result<Vec<Expression>> {
    let common = |values: &mut dyn Iterator<Item = &Expression>| {
        values
            .map(Expression::data_type)
            .try_fold(DataType::Null, |so_far, next| {
                types::common(&so_far, next).ok_or_else(|| mismatch(verb, &so_far, next))
            })
    };
    let anchor = common(&mut values.iter().filter(|value| value.as_literal().is_none()))?;
    let reading = match values
        .iter()
        .find(|v| v.as_text().is_none() && !v.data_type().is_null())
    {
        Some(typed) if anchor.is_null() => typed.data_type(),
        _ => &anchor,
    };
    let values: Vec<_> = values
        .iter()
        .map(|value| read_as(value, reading))
        .collect::<Result<_>>()?;
    let values: Vec<_> = values
        .into_iter()
        .map(|value| fit(&value, &anchor).unwrap_or(value))
        .collect();
    let data_type = common(&mut values.iter())?;
    Ok(values
        .iter()
        .map(|value| value.coerce(&data_type))
        .collect())
}

fn mismatch(verb: &str, a: &DataType, b: &DataType) -> Error {
    let error = Error::new(format!(
        "cannot {verb} {} with {}",
        describe(a),
        describe(b)
    ));
    match [a, b].into_iter().find(|data_type| !is_text(data_type)) {
        Some(other) if is_text(a) || is_text(b) => {
            let name = match family(other) {
                Family::Exact | Family::Float => "DOUBLE",
                Family::LocalTime | Family::ZonedTime => "TIMESTAMP",
                _ => "…",
            };
            error.with_hint(format!(
                "say how to read the text: CAST(… AS {name}), or TRY_CAST to get NULL where that fails"
            ))
        }
        _ => error.with_hint("CAST one of them"),
    }
}

/// Reads a text literal as the kind of value that stands beside it: `day = '2024-05-01'`.
pub(crate) fn read_as(value: &Expression, wanted: &DataType) -> Result<Expression> {
    let (Some(text), Some(literal)) = (value.as_text(), value.as_literal()) else {
        return Ok(value.clone());
    };
    let read = match wanted {
        _ if wanted.is_null() || is_text(wanted) => return Ok(value.clone()),
        _ if wanted.is_numeric() => types::number(text.trim()),
        // A time of day in the text must not be cut off.
        DataType::Date32 | DataType::Date64 if text.contains(':') => {
            literal.cast_to(&TIMESTAMP).ok()
        }
        DataType::Timestamp(unit, zone) => {
            let unit = TimeUnit::Microsecond.max(*unit);
            literal
                .cast_to(&DataType::Timestamp(unit, zone.clone()))
                .ok()
        }
        _ => literal.cast_to(wanted).ok(),
    };
    read.map(Expression::literal).ok_or_else(|| {
        let error = Error::new(format!(
            "'{}' is not {}",
            text.escape_debug(),
            describe(wanted)
        ));
        match family(wanted) {
            Family::LocalTime | Family::ZonedTime => {
                error.with_hint("write it as '2024-12-31' or '2024-12-31 23:59:00'")
            }
            _ => error.with_hint("to compare as text, CAST the other side AS TEXT"),
        }
    })
}

/// A literal in another type, if it has the same value there.
fn fit(value: &Expression, to: &DataType) -> Option<Expression> {
    let literal = value.as_literal()?;
    if to.is_null() || value.data_type() == to {
        return None;
    }
    types::common(value.data_type(), to)?;
    let converted = literal.cast_to(to).ok()?;
    // `0.1` beside a floating-point column means the nearest value of its type.
    let rounds = to.is_floating() && !value.data_type().is_floating();
    let same = rounds || converted.cast_to(value.data_type()).ok()? == *literal;
    same.then(|| Expression::literal(converted))
}

/// Brings values to one type in which they are tested for equality.
///
/// Text equals an integer if it is that integer's plain spelling.
fn unify_for_equality(values: &[Expression]) -> Result<Vec<Expression>> {
    let computed_text =
        |value: &Expression| is_text(value.data_type()) && value.as_literal().is_none();
    let integer = |value: &Expression| value.data_type().is_integer();
    if !values.iter().any(computed_text) || !values.iter().any(integer) {
        return unify(values, "compare");
    }
    let as_text = |value: &Expression| match value {
        _ if computed_text(value) => Expression::new(Op::Spelled, vec![value.coerce(&TEXT)], TEXT),
        _ if integer(value) => value.coerce(&TEXT),
        _ => value.clone(),
    };
    unify(&values.iter().map(as_text).collect::<Vec<_>>(), "compare")
}

pub(crate) fn compare(op: Operator, left: Expression, right: Expression) -> Result<Expression> {
    let sides = all_comparable(&[left, right])?;
    let args = match op {
        Operator::Lt | Operator::LtEq | Operator::Gt | Operator::GtEq => unify(&sides, "compare")?,
        _ => unify_for_equality(&sides)?,
    };
    Ok(Expression::new(Op::Binary(op), args, DataType::Boolean))
}

pub(crate) fn in_list(value: Expression, list: Vec<Expression>) -> Result<Expression> {
    if list.len() < 2 || list.iter().any(|item| item.as_literal().is_none()) {
        let tests = list
            .into_iter()
            .map(|item| compare(Operator::Eq, value.clone(), item));
        return Ok(Expression::connect(
            Op::Or,
            tests.collect::<Result<Vec<_>>>()?,
        ));
    }
    let args = unify_for_equality(&all_comparable(&[vec![value], list].concat())?)?;
    Ok(Expression::new(Op::In, args, DataType::Boolean))
}

pub(crate) fn boolean(value: Expression) -> Result<Expression> {
    match value.data_type() {
        DataType::Boolean | DataType::Null => Ok(value.coerce(&DataType::Boolean)),
        other => Err(Error::new(format!(
            "a condition is needed here, but this is {}",
            describe(other)
        ))
        .with_hint("compare it with something")),
    }
}

pub(crate) fn arithmetic(op: Operator, left: Expression, right: Expression) -> Result<Expression> {
    let number_beside = |value: &Expression, other: &Expression| match other.data_type() {
        wanted if wanted.is_numeric() => read_as(value, wanted),
        _ => Ok(value.clone()),
    };
    let (left, right) = (number_beside(&left, &right)?, number_beside(&right, &left)?);
    let (a, b) = (left.data_type(), right.data_type());
    let node = |left, right, result| Ok(Expression::new(Op::Binary(op), vec![left, right], result));
    let both = |to: DataType| node(left.coerce(&to), right.coerce(&to), to);
    let refusal = || mismatch(&format!("use `{op}` on"), a, b);
    let additive = matches!(op, Operator::Plus | Operator::Minus);
    let needs_decimals = [a, b].contains(&&DataType::UInt64)
        && (additive || matches!(op, Operator::Multiply | Operator::Modulo));
    let (left, right) = match (family(a), family(b)) {
        (Family::Text, _) | (_, Family::Text) => return Err(refusal()),
        // It could be a number or a date, so the result too goes with any type.
        (Family::Unknown, _) | (_, Family::Unknown) => return node(left, right, DataType::Null),
        _ if a.is_integer() && b.is_integer() && !needs_decimals => return both(DataType::Int64),
        _ if matches!(op, Operator::BitwiseAnd | Operator::BitwiseOr) => return Err(refusal()),
        // A quotient of decimals is seldom a decimal, and cutting it off would only look exact.
        (Family::Exact, Family::Exact) if op != Operator::Divide => {
            (decimal(&left), decimal(&right))
        }
        _ if a.is_numeric() && b.is_numeric() => return both(DataType::Float64),
        _ if additive && *a == DataType::Date32 && b.is_integer() => {
            return node(
                left.clone(),
                right.coerce(&DataType::Int64),
                DataType::Date32,
            );
        }
        _ if op == Operator::Plus && a.is_integer() && *b == DataType::Date32 => {
            return arithmetic(op, right.clone(), left.clone());
        }
        _ if op == Operator::Multiply && is_interval(a) && b.is_numeric() => {
            return Ok(scaled(&left, &right));
        }
        _ if op == Operator::Multiply && a.is_numeric() && is_interval(b) => {
            return Ok(scaled(&right, &left));
        }
        _ if op == Operator::Divide && is_interval(a) && b.is_numeric() => {
            return Ok(scaled(
                &left,
                &arithmetic(op, Expression::literal(1.0), right.clone())?,
            ));
        }
        // Between two times of day lie no months, so their difference can be compared.
        _ if op == Operator::Minus && is_time(a) && is_time(b) => {
            let precise = DataType::Time64(TimeUnit::Nanosecond);
            let ticks = |time: &Expression| time.coerce(&precise).coerce(&DataType::Int64);
            let difference = node(ticks(&left), ticks(&right), DataType::Int64)?;
            return Ok(difference.coerce(&DataType::Duration(TimeUnit::Nanosecond)));
        }
        _ if additive && a.is_temporal() && b.is_temporal() => {
            (widen_date(&left, &right), widen_date(&right, &left))
        }
        _ => return Err(refusal()),
    };
    let typing = BinaryTypeCoercer::new(left.data_type(), &op, right.data_type());
    let (a, b) = typing.get_input_types().map_err(|_| refusal())?;
    node(left.coerce(&a), right.coerce(&b), typing.get_result_type()?)
}

pub(crate) fn is_interval(data_type: &DataType) -> bool {
    matches!(data_type, DataType::Interval(_) | DataType::Duration(_))
}

fn is_time(data_type: &DataType) -> bool {
    matches!(data_type, DataType::Time32(_) | DataType::Time64(_))
}

/// An exact number as a decimal with no more digits than it needs.
fn decimal(value: &Expression) -> Expression {
    let (precision, scale) = match value.as_literal() {
        Some(ScalarValue::Int64(Some(n))) => (n.unsigned_abs().to_string().len() as u8, 0),
        _ => types::digits(value.data_type()).unwrap_or_default(),
    };
    match value.data_type() {
        DataType::Decimal256(..) => value.clone(),
        _ => value.coerce(&DataType::Decimal128(precision, scale)),
    }
}

/// A date stays a date only if whole days or months are added to it.
fn widen_date(value: &Expression, other: &Expression) -> Expression {
    let keeps_date = match (other.as_literal(), other.data_type()) {
        (Some(ScalarValue::IntervalMonthDayNano(Some(interval))), _) => interval.nanoseconds == 0,
        (_, other) => !is_interval(other),
    };
    match value.data_type() {
        DataType::Date32 | DataType::Date64 if !keeps_date => value.coerce(&TIMESTAMP),
        _ => value.clone(),
    }
}

pub(crate) fn negative(value: Expression) -> Result<Expression> {
    let value = match value.data_type() {
        DataType::Null | DataType::Interval(_) | DataType::Duration(_) => value,
        integer if integer.is_integer() => value.coerce(&DataType::Int64),
        number if number.is_numeric() => value,
        other => return Err(Error::new(format!("cannot negate {}", describe(other)))),
    };
    let data_type = value.data_type().clone();
    Ok(Expression::new(Op::Negative, vec![value], data_type))
}

pub(crate) fn concatenate(left: Expression, right: Expression) -> Result<Expression> {
    for side in [&left, &right].map(Expression::data_type) {
        if side.is_nested() || !can_cast_types(side, &TEXT) {
            return Err(Error::new(format!("cannot use `||` on {}", describe(side))));
        }
    }
    let args = vec![left.coerce(&TEXT), right.coerce(&TEXT)];
    Ok(Expression::new(
        Op::Binary(Operator::StringConcat),
        args,
        TEXT,
    ))
}

/// Matches text against a pattern. An integer has one spelling, so it may stand for text.
pub(crate) fn matching(op: Op, text: Expression, pattern: Expression) -> Result<Expression> {
    for side in [&text, &pattern].map(Expression::data_type) {
        if !(is_text(side) || side.is_integer() || side.is_null()) {
            return Err(Error::new(format!(
                "a pattern matches text, but this is {}",
                describe(side)
            ))
            .with_hint("write CAST(… AS TEXT)"));
        }
    }
    Ok(Expression::new(
        op,
        vec![text.coerce(&TEXT), pattern.coerce(&TEXT)],
        DataType::Boolean,
    ))
}

/// `results` has one more entry than `conditions`, for `ELSE`.
pub(crate) fn case(conditions: Vec<Expression>, results: &[Expression]) -> Result<Expression> {
    let results = unify(results, "mix")?;
    let data_type = results[0].data_type().clone();
    let mut conditions = conditions.into_iter();
    let args = results
        .into_iter()
        .flat_map(|result| conditions.next().into_iter().chain([result]));
    Ok(Expression::new(Op::Case, args.collect(), data_type))
}

/// `CAST` or `TRY_CAST`.
pub(crate) fn cast(op: Op, value: Expression, to: DataType) -> Result<Expression> {
    // An engine's own type comes in another layout of text, and the cast says that its text is meant.
    let value = match (value.op(), value.args()) {
        (Op::Coerce, [own]) if *own.data_type() == DataType::LargeUtf8 => own.clone(),
        _ => value,
    };
    let from = value.data_type();
    if *from == to {
        return Ok(value);
    }
    let refusal = || {
        Error::new(format!(
            "cannot cast {} to {}",
            describe(from),
            describe(&to)
        ))
    };
    if to.is_nested() || !can_cast_types(from, &to) {
        return Err(refusal());
    }
    // Arrow would take the number for days or microseconds since 1970.
    if from.is_numeric() && to.is_temporal() {
        return Err(refusal().with_hint("to read digits such as 20241231, use to_date(…)"));
    }
    if from.is_temporal() && to.is_numeric() {
        return Err(refusal().with_hint("use EXTRACT: its part EPOCH gives seconds"));
    }
    // Only a literal that fails is reported here, where its place is known.
    if let (Op::Cast, Some(literal)) = (&op, value.as_literal()) {
        literal.cast_to(&to)?;
    }
    Ok(Expression::new(op, vec![value], to))
}
