//! SQLite, which has integers, reals and text, and turns each into the others as needed.
//!
//! A Boolean is 0 or 1 there, and a date or a timestamp is the text that `date` or `datetime` gives.

mod functions;
mod times;
mod values;

use arrow::datatypes::DataType;
use datafusion_expr::Operator;
use sqlparser::ast;

pub(crate) use functions::lower;
pub(super) use functions::substring;
pub(crate) use values::{is_either, text};

use super::times::is_moment;
use super::{Clock, Dialect, Operand, counted, integer, is_never_zero, nonzero, null};
use crate::error::{Error, Result};
use crate::scalar::types::{TEXT, is_text};
use crate::scalar::{self, Expression, Op, operators};
use values::{Number, is_textual};

pub(super) struct Sqlite;

impl Dialect for Sqlite {
    fn literal(&self, value: Expression) -> Expression {
        match value.data_type().is_decimal() {
            true => value.coerce(&DataType::Float64),
            false => value,
        }
    }

    fn condition(&self, value: Expression) -> Result<Expression> {
        match is_textual(&value) {
            true => nonzero(Number::of(value).value),
            false => nonzero(value),
        }
    }

    fn summand(&self, value: Expression) -> Expression {
        Number::of(value).into()
    }

    fn spelled(&self, value: Expression) -> Expression {
        text(value)
    }

    fn alternatives(&self, values: Vec<Expression>) -> Result<Vec<Expression>> {
        let some = |test: &dyn Fn(&DataType) -> bool| values.iter().any(|v| test(v.data_type()));
        let mut times = values.iter().filter(|value| is_moment(value));
        let unlike = (times.next()).is_some_and(|a| times.any(|b| a.data_type() != b.data_type()));
        match (some(&DataType::is_numeric), some(&is_text) || unlike) {
            (true, true) => Err(Error::new(
                "a value that is text in some rows and a number in others is not supported",
            )
            .with_hint("CAST them to one type")),
            (true, false) => Ok(values.into_iter().map(counted).collect()),
            (false, true) => Ok(values.into_iter().map(text).collect()),
            (false, false) => Ok(values),
        }
    }

    fn compared(&self, op: Operator, [a, b]: [Operand; 2]) -> Result<[Expression; 2]> {
        let (left, right) = (a.value.data_type(), b.value.data_type());
        if left == right || left.is_null() || right.is_null() {
            return Ok([a.value, b.value]);
        }
        let ordered = matches!(
            op,
            Operator::Lt | Operator::LtEq | Operator::Gt | Operator::GtEq
        );
        for (time, other) in [(&a, &b), (&b, &a)] {
            let numeric = other.value.data_type().is_numeric()
                || other.value.as_text().and_then(values::exactly).is_some();
            if ordered && time.declared && is_moment(&time.value) && numeric {
                return Err(Error::new(
                    "SQLite compares a date with a number in a way that depends on the column's declaration",
                )
                .with_hint("write a whole date, or compare strftime('%Y', …) with a year in quotes"));
            }
        }
        Ok(match (is_textual(&a.value), is_textual(&b.value)) {
            (false, false) => [a.value, b.value].map(counted),
            (true, true) if is_spelling(&a.value, &b.value) || is_spelling(&b.value, &a.value) => {
                [a.value, b.value]
            }
            (true, true) => [a.value, b.value].map(text),
            (true, false) => text_with_number(a, b, ordered)?,
            (false, true) => {
                let [b, a] = text_with_number(b, a, ordered)?;
                [a, b]
            }
        })
    }

    fn arithmetic(&self, op: Operator, left: Expression, right: Expression) -> Result<Expression> {
        let (left, right) = (Number::of(left), Number::of(right));
        let whole = Option::zip(left.whole, right.whole);
        let whole = whole.map(|(a, b)| match (a.as_literal(), b.as_literal()) {
            (Some(_), _) => b,
            (_, Some(_)) => a,
            _ => Expression::connect(Op::And, [a, b]),
        });
        let (mut left, mut right) = (left.value, right.value);
        let real = [&left, &right]
            .iter()
            .any(|v| !v.data_type().is_integer() && !v.data_type().is_null());
        let bitwise = matches!(op, Operator::BitwiseAnd | Operator::BitwiseOr);
        if bitwise || op == Operator::Modulo {
            (left, right) = (values::truncated(left)?, values::truncated(right)?);
        }
        if matches!(op, Operator::Divide | Operator::Modulo) && !is_never_zero(&right) {
            right = scalar::functions::call("nullif", vec![right, integer(0)])?;
        }
        let mut value = operators::arithmetic(op, left, right)?;
        if bitwise || !real {
            return Ok(value);
        }
        match (op, &whole) {
            (Operator::Modulo, _) => value = value.coerce(&DataType::Float64),
            (Operator::Divide, Some(whole)) => {
                let results = [values::truncated(value.clone())?, value];
                value = operators::case(vec![whole.clone()], &results)?;
            }
            _ => {}
        }
        Ok(Number { value, whole }.into())
    }

    /// Only the affinity of the type's name counts.
    fn cast(&self, _: Op, value: Expression, to: &ast::DataType) -> Result<Expression> {
        let name = to.to_string().to_uppercase();
        let has = |parts: &[&str]| parts.iter().any(|part| name.contains(part));
        if has(&["INT"]) {
            values::truncated(value)
        } else if has(&["CHAR", "CLOB", "TEXT"]) {
            operators::cast(Op::Cast, text(value), TEXT)
        } else if has(&["BLOB"]) {
            Err(Error::new("a CAST to BLOB is not supported"))
        } else if has(&["REAL", "FLOA", "DOUB"]) {
            values::real(value)
        } else {
            values::numeric(value)
        }
    }

    fn escape(&self) -> Option<char> {
        None
    }

    fn like(&self, any_case: bool, value: Expression, pattern: Expression) -> Result<Expression> {
        let mut sides = [text(value), text(pattern)];
        let plain = |pattern: &str| !pattern.contains(|c: char| c.is_ascii_alphabetic());
        if !sides[1].as_text().is_some_and(plain) {
            sides = sides.map(lower);
        }
        let [value, pattern] = sides;
        operators::matching(Op::Like { any_case }, value, pattern)
    }

    fn call(&self, name: &str, args: Vec<Expression>, clock: Clock) -> Result<Expression> {
        times::call(name, &args, clock).unwrap_or_else(|| functions::call(name, args))
    }
}

/// Whether a literal is just how SQLite spells a value of the other's type, so that both orders agree.
fn is_spelling(literal: &Expression, time: &Expression) -> bool {
    let read = operators::read_as(literal, time.data_type());
    let read = read.ok().filter(|read| read.as_literal().is_some());
    read.is_some_and(|read| text(read.coerce(time.data_type())) == *literal)
}

/// A column of numbers turns the text into a number if it is one, and else a column of text turns the
/// number into text. What is still text then is greater than every number.
fn text_with_number(words: Operand, number: Operand, ordered: bool) -> Result<[Expression; 2]> {
    let (spelling, value) = (text(words.value), counted(number.value));
    Ok(match (words.declared, number.declared) {
        (_, true) if let Some(read) = spelling.as_text().and_then(values::exactly) => {
            [read.literal(), value]
        }
        (_, true) if value.data_type().is_integer() && !ordered => [
            values::INTEGER_SPELLING.call([spelling], TEXT),
            value.coerce(&TEXT),
        ],
        (_, true) => [
            values::NUMBER_OR_MORE.call([spelling], DataType::Float64),
            value,
        ],
        (true, false) => [spelling, text(value)],
        (false, false) => {
            let results = [null(), Expression::literal(f64::INFINITY)];
            [operators::case(vec![spelling.is_null()], &results)?, value]
        }
    })
}
