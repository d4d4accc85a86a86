//! SQLite's conversions between text and numbers.

use arrow::datatypes::DataType::{self, Float64, Int64};
use datafusion_expr::Operator;

use super::times;
use crate::WrittenFor::Sqlite;
use crate::dialect::times::is_moment;
use crate::dialect::{counted, integer, numbers};
use crate::error::Result;
use crate::scalar::own::{Cell, Own};
use crate::scalar::types::{TEXT, TIMESTAMP, is_text};
use crate::scalar::{Expression, Op, operators};

/// Whether SQLite would hold it as text.
pub(super) fn is_textual(value: &Expression) -> bool {
    let time = matches!(value.data_type(), DataType::Time32(_) | DataType::Time64(_));
    is_text(value.data_type()) || is_moment(value) || time
}

/// A value as text. One of unknown type stays.
pub(crate) fn text(value: Expression) -> Expression {
    let value = counted(value);
    match value.data_type() {
        _ if is_either(&value) => AS_TEXT.call(value.args(), TEXT),
        DataType::Null => value,
        DataType::Timestamp(_, Some(_)) => value.coerce(&TIMESTAMP).coerce(&TEXT),
        real if real.is_numeric() && !real.is_integer() => AS_TEXT.call([value], TEXT),
        _ => value.coerce(&TEXT),
    }
}

/// A value as an operand of arithmetic.
///
/// Text gives an integer in one row and a real in the next. It is held as a real, with the condition
/// under which SQLite has an integer, since `/` and `||` tell the two apart.
pub(super) struct Number {
    pub value: Expression,
    /// None if it is always a real.
    pub whole: Option<Expression>,
}

/// Whether it is an integer in some rows and a real in others.
pub(crate) fn is_either(value: &Expression) -> bool {
    EITHER.is_called_by(value)
}

impl Number {
    pub fn of(value: Expression) -> Self {
        let read = value.as_text().map(|text| leading(text).0.literal());
        let value = match read.unwrap_or_else(|| counted(value)) {
            value if is_moment(&value) || times::starts_with_integer(&value) => {
                AS_INTEGER.call([text(value)], Int64)
            }
            value => value,
        };
        let (value, whole) = match value.args() {
            [real, whole] if is_either(&value) => (real.clone(), Some(whole.clone())),
            _ if is_textual(&value) => {
                let value = text(value);
                let whole = IS_WHOLE.call([value.clone()], Int64);
                (
                    AS_REAL.call([value], Float64),
                    Some(equal(whole, integer(1))),
                )
            }
            _ if value.data_type().is_integer() => (value, Some(Expression::literal(true))),
            _ => (value, None),
        };
        Self { value, whole }
    }
}

fn equal(a: Expression, b: Expression) -> Expression {
    Expression::new(Op::Binary(Operator::Eq), vec![a, b], DataType::Boolean)
}

impl From<Number> for Expression {
    fn from(Number { value, whole }: Number) -> Self {
        match whole {
            Some(whole) if value.data_type().is_floating() => EITHER.call([value, whole], Float64),
            _ => value,
        }
    }
}

/// `CAST(value AS INTEGER)`.
pub(super) fn truncated(value: Expression) -> Result<Expression> {
    match value.data_type() {
        integer if integer.is_integer() => Ok(value),
        _ if is_textual(&value) => Ok(AS_INTEGER.call([text(value)], Int64)),
        _ => operators::cast(Op::Cast, Number::of(value).value, Int64),
    }
}

/// `CAST(value AS REAL)`.
pub(super) fn real(value: Expression) -> Result<Expression> {
    match Number::of(value).value {
        value if value.data_type().is_numeric() => Ok(value.coerce(&Float64)),
        other => operators::cast(Op::Cast, other, Float64),
    }
}

/// `CAST(value AS NUMERIC)`, which makes an integer of the text '2.0' but not of the real.
pub(super) fn numeric(value: Expression) -> Result<Expression> {
    let from_text = is_textual(&value);
    let mut number = Number::of(value);
    if from_text && number.value.data_type().is_floating() {
        let cut = truncated(number.value.clone())?;
        let whole = equal(cut.coerce(&Float64), number.value.clone());
        if whole == Expression::literal(true) {
            return Ok(cut);
        }
        number.whole = whole.as_literal().is_none().then_some(whole);
    }
    Ok(number.into())
}

/// A number that was read from text.
#[derive(Clone, Copy)]
pub(super) enum Read {
    Integer(i64),
    Real(f64),
}

impl Read {
    pub fn real(self) -> f64 {
        match self {
            Self::Integer(number) => number as f64,
            Self::Real(number) => number,
        }
    }

    pub fn literal(self) -> Expression {
        match self {
            Self::Integer(number) => Expression::literal(number),
            Self::Real(number) => Expression::literal(number),
        }
    }
}

/// The position after the digits from `start` on, which may have a sign if they are `signed`.
fn after_digits(text: &str, start: usize, signed: bool) -> usize {
    let start = start + usize::from(signed && text[start..].starts_with(['+', '-']));
    start + text[start..].bytes().take_while(u8::is_ascii_digit).count()
}

/// The number that a text starts with, or else 0, and whether that is all of the text.
fn leading(text: &str) -> (Read, bool) {
    let text = text.trim_ascii();
    let mut end = after_digits(text, 0, true);
    if text[end..].starts_with('.') {
        end = after_digits(text, end + 1, false);
    }
    if text[end..].starts_with(['e', 'E']) {
        let longer = after_digits(text, end + 1, true);
        if text[..longer].ends_with(|c: char| c.is_ascii_digit()) {
            end = longer;
        }
    }
    let digits = &text[..end];
    let number = digits.parse().map(Read::Integer).ok();
    match number.or_else(|| digits.parse().map(Read::Real).ok()) {
        Some(number) => (number, end == text.len()),
        None => (Read::Integer(0), false),
    }
}

/// The number that a text is, if it is one.
pub(super) fn exactly(text: &str) -> Option<Read> {
    let (number, all) = leading(text);
    all.then_some(number)
}

static EITHER: Own = Own {
    name: "sqlite_number",
    spelling: "integer_or_real({})",
    native: &[],
    total: true,
    run: |args| Ok(Cell::Real(args[0].real())),
};

static IS_WHOLE: Own = Own {
    name: "sqlite_is_integer",
    spelling: "(typeof(0 + ({})) = 'integer')",
    native: &[Sqlite],
    total: true,
    run: |args| {
        Ok(Cell::Integer(
            matches!(leading(args[0].text()).0, Read::Integer(_)).into(),
        ))
    },
};

static AS_REAL: Own = Own {
    name: "sqlite_real",
    spelling: "CAST({} AS REAL)",
    native: &[Sqlite],
    total: true,
    run: |args| Ok(Cell::Real(leading(args[0].text()).0.real())),
};

static AS_INTEGER: Own = Own {
    name: "sqlite_integer",
    spelling: "CAST({} AS INTEGER)",
    native: &[Sqlite],
    total: true,
    run: |args| {
        let text = args[0].text().trim_ascii_start();
        let digits = &text[..after_digits(text, 0, true)];
        // Too many digits give the greatest or the least integer.
        let nearest = |_| digits.parse::<f64>().unwrap_or(0.0) as i64;
        Ok(Cell::Integer(digits.parse().unwrap_or_else(nearest)))
    },
};

/// A real as text, unless a second argument says that it is an integer.
static AS_TEXT: Own = Own {
    name: "sqlite_text",
    spelling: "sqlite_text({})",
    native: &[],
    total: true,
    run: |args| {
        Ok(Cell::from(match args[0].real() {
            _ if args.get(1) == Some(&Cell::Integer(1)) => args[0].integer().to_string(),
            number if number.is_finite() => numbers::general(&format!("{number:.14e}"), ".0"),
            other => other.to_string().replace("inf", "Inf"),
        }))
    },
};

/// The plain spelling of the integer that a text is, or else the text.
pub(super) static INTEGER_SPELLING: Own = Own {
    name: "sqlite_integer_affinity",
    spelling: "integer_affinity({})",
    native: &[],
    total: true,
    run: |args| {
        Ok(Cell::from(match exactly(args[0].text()) {
            Some(Read::Integer(number)) => number.to_string(),
            Some(Read::Real(number)) if number.fract() == 0.0 => format!("{:.0}", number + 0.0),
            _ => args[0].text().to_owned(),
        }))
    },
};

/// The number that a text is, or else more than any.
pub(super) static NUMBER_OR_MORE: Own = Own {
    name: "sqlite_numeric_affinity",
    spelling: "numeric_affinity({})",
    native: &[],
    total: true,
    run: |args| {
        Ok(Cell::Real(
            exactly(args[0].text()).map_or(f64::INFINITY, Read::real),
        ))
    },
};
