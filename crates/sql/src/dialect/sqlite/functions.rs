//! SQLite's functions of text and numbers.

use arrow::datatypes::DataType::Float64;
use datafusion_expr::Operator;

use super::Sqlite;
use super::values::{Number, is_textual, real, text, truncated};
use crate::WrittenFor;
use crate::dialect::{Dialect, Operand, constant, integer, null, numbers};
use crate::error::{Error, Result};
use crate::scalar::own::{Cell, Own};
use crate::scalar::types::TEXT;
use crate::scalar::{Expression, Op, functions, operators};

pub(super) fn call(name: &str, args: Vec<Expression>) -> Result<Expression> {
    let texts = || args.iter().cloned().map(text).collect::<Vec<_>>();
    let reals = || args.iter().cloned().map(real).collect::<Result<Vec<_>>>();
    match (name, &args[..]) {
        ("iif" | "if", [condition, yes, no]) => operators::case(
            vec![Sqlite.condition(condition.clone())?],
            &Sqlite.alternatives(vec![yes.clone(), no.clone()])?,
        ),
        ("coalesce" | "ifnull", _) => functions::call(name, Sqlite.alternatives(args)?),
        ("nullif", [value, other]) if is_textual(value) || is_textual(other) => {
            let sides = [value, other].map(|value| Operand {
                value: value.clone(),
                declared: false,
            });
            let [a, b] = Sqlite.compared(Operator::Eq, sides)?;
            let equal = operators::compare(Operator::Eq, a, b)?;
            operators::case(vec![equal], &[null(), value.clone()])
        }
        ("min" | "max", [_, _, ..]) => {
            let unknown = Expression::connect(Op::Or, args.iter().map(Expression::is_null));
            let name = if name == "min" { "least" } else { "greatest" };
            let extreme = functions::call(name, Sqlite.alternatives(args)?)?;
            operators::case(vec![unknown], &[null(), extreme])
        }
        ("lower", [value]) => Ok(lower(text(value.clone()))),
        ("upper", [_]) => Ok(UPPER.call(texts(), TEXT)),
        ("length" | "instr" | "btrim" | "ltrim" | "rtrim" | "concat" | "concat_ws", _) => {
            functions::call(name, texts())
        }
        ("replace", [value, from, _]) => {
            let replaced = functions::call(name, texts())?;
            if from.as_text().is_some_and(|from| !from.is_empty()) {
                return Ok(replaced);
            }
            let empty = operators::compare(Operator::Eq, text(from.clone()), Expression::text(""))?;
            operators::case(vec![empty], &[text(value.clone()), replaced])
        }
        ("substr", [value, places @ ..]) if matches!(places.len(), 1 | 2) => {
            let places = places.iter().cloned().map(truncated);
            substring(
                [Ok(text(value.clone()))]
                    .into_iter()
                    .chain(places)
                    .collect::<Result<_>>()?,
            )
        }
        ("unicode", [value]) => {
            let known = functions::call("nullif", vec![text(value.clone()), Expression::text("")])?;
            functions::call("ascii", vec![known])
        }
        ("char", [_, ..]) => args.iter().try_fold(Expression::text(""), |text, code| {
            operators::concatenate(
                text,
                functions::call("chr", vec![truncated(code.clone())?])?,
            )
        }),
        ("printf" | "format", [format, values @ ..]) => {
            printf(constant(format, "a format")?, values)
        }
        ("abs", [value]) if is_textual(value) => functions::call(name, reals()?),
        ("abs", [value]) => {
            let Number { value, whole } = Number::of(value.clone());
            let value = functions::call(name, vec![value])?;
            Ok(Number { value, whole }.into())
        }
        ("round", [value, places @ ..]) if places.len() < 2 => {
            let places = places.first().cloned().map_or(Ok(integer(0)), truncated)?;
            let negative = operators::compare(Operator::Lt, places.clone(), integer(0))?;
            let places = operators::case(vec![negative], &[integer(0), places])?;
            Ok(numbers::ROUND.call([real(value.clone())?, places], Float64))
        }
        ("sign", [value]) if !is_textual(value) => truncated(functions::call(name, reals()?)?),
        ("ceiling", _) => functions::call("ceil", args),
        ("mod", [_, _]) if let [a, b] = &reals()?[..] => {
            let divisor = functions::call("nullif", vec![b.clone(), integer(0)])?;
            operators::arithmetic(Operator::Modulo, a.clone(), divisor)
        }
        // Outside their domain these are NULL.
        ("sqrt" | "ln" | "log" | "log2" | "log10", [value]) if !is_textual(value) => {
            let least = if name == "sqrt" {
                Operator::GtEq
            } else {
                Operator::Gt
            };
            let defined = operators::compare(least, real(value.clone())?, integer(0))?;
            operators::case(vec![defined], &[functions::call(name, reals()?)?, null()])
        }
        ("pow" | "power", [a, b]) if !is_textual(a) && !is_textual(b) => {
            let power = functions::call(name, reals()?)?;
            let undefined = functions::call("isnan", vec![power.clone()])?;
            operators::case(vec![undefined], &[null(), power])
        }
        ("iif" | "printf" | "unicode" | "min" | "max", _) => {
            Err(functions::wrong_arguments(name, &args))
        }
        _ => functions::call(name, args),
    }
}

/// Text with its ASCII letters in lower case.
pub(crate) fn lower(text: Expression) -> Expression {
    LOWER.call([text], TEXT)
}

static LOWER: Own = Own {
    name: "sqlite_lower",
    spelling: "lower({})",
    native: &[WrittenFor::Sqlite],
    total: true,
    run: |args| Ok(args[0].text().to_ascii_lowercase().into()),
};

static UPPER: Own = Own {
    name: "sqlite_upper",
    spelling: "upper({})",
    native: &[WrittenFor::Sqlite],
    total: true,
    run: |args| Ok(args[0].text().to_ascii_uppercase().into()),
};

/// `substr`, where a negative start counts from the end and a negative length goes backwards.
pub(in crate::dialect) fn substring(args: Vec<Expression>) -> Result<Expression> {
    let mut places = args[1..].iter().zip([1, 0]);
    match places.all(|(place, least)| place.as_integer().is_some_and(|n| n >= least)) {
        true => functions::call("substr", args),
        false => Ok(SUBSTRING.call(args, TEXT)),
    }
}

static SUBSTRING: Own = Own {
    name: "substr_from_either_end",
    spelling: "substr({})",
    native: &[WrittenFor::Sqlite, WrittenFor::DuckDb],
    total: true,
    run: |args| {
        let chars = args[0].text().chars();
        let start = match args[1].integer() {
            back @ ..0 => chars.clone().count() as i64 + back,
            place => place - 1,
        };
        let end = args
            .get(2)
            .map_or(i64::MAX, |n| start.saturating_add(n.integer()));
        let [from, to] = [start.min(end), start.max(end)].map(|place| place.max(0) as usize);
        Ok(String::from_iter(chars.take(to).skip(from)).into())
    },
};

/// A format with `%d`, `%f` and `%s`, each perhaps with a width and a precision.
fn printf(format: &str, values: &[Expression]) -> Result<Expression> {
    let (mut result, mut rest, mut values) = (Expression::text(""), format, values.iter());
    while let Some((before, after)) = rest.split_once('%') {
        result = operators::concatenate(result, Expression::text(before))?;
        let end = after
            .find(|c: char| !"-.0123456789".contains(c))
            .unwrap_or(after.len());
        let (shape, mut tail) = (&after[..end], after[end..].chars());
        let mut next = || values.next().cloned().unwrap_or_else(null);
        let field = |value, otherwise| {
            let known = functions::call("coalesce", vec![value, otherwise])?;
            Ok::<_, Error>(FIELD.call([known, Expression::text(shape)], TEXT))
        };
        let small = shape.split(['-', '.']).all(|number| number.len() < 4);
        let piece = match tail.next() {
            Some('%') => Expression::text("%"),
            Some('d' | 'i') if small && !shape.contains('.') => {
                field(truncated(next())?, integer(0))?
            }
            Some('f') if small => field(real(next())?, Expression::literal(0.0))?,
            Some('s') if small => field(text(next()), Expression::text(""))?,
            other => {
                let field = format!("%{shape}{}", String::from_iter(other));
                return Err(Error::new(format!(
                    "`{field}` in a format is not supported"
                )));
            }
        };
        result = operators::concatenate(result, piece)?.within_limits()?;
        rest = tail.as_str();
    }
    operators::concatenate(result, Expression::text(rest))
}

static FIELD: Own = Own {
    name: "sqlite_printf",
    spelling: "printf_field({})",
    native: &[],
    total: true,
    run: |args| {
        let shape = args[1].text();
        let (width, places) = shape
            .split_once('.')
            .map_or((shape, None), |(width, places)| {
                (width, Some(places.parse().unwrap_or(0usize)))
            });
        let (left, zeros) = (width.starts_with('-'), width.starts_with('0'));
        let width: usize = width.trim_start_matches('-').parse().unwrap_or(0);
        let filled = if zeros { width } else { 0 };
        let text = match &args[0] {
            Cell::Integer(number) => format!("{number:0filled$}"),
            Cell::Real(number) => {
                let places = places.unwrap_or(6);
                let rounded = numbers::round(*number, places as i64).copysign(*number);
                format!("{rounded:0filled$.places$}")
            }
            other => other
                .text()
                .chars()
                .take(places.unwrap_or(usize::MAX))
                .collect(),
        };
        Ok(Cell::from(if left {
            format!("{text:<width$}")
        } else {
            format!("{text:>width$}")
        }))
    },
};
