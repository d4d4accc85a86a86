//! Scalar functions: DataFusion's, for text, numbers, dates and regular expressions.

use std::collections::BTreeMap;
use std::sync::{Arc, LazyLock};

use arrow::datatypes::{DataType, Field, FieldRef};
use datafusion_common::ScalarValue;
use datafusion_expr::type_coercion::functions::fields_with_udf;
use datafusion_expr::{Operator, ReturnFieldArgs, ScalarUDF, Volatility};
use datafusion_functions::{core, datetime, math, regex, string, unicode};

use super::intervals::all_comparable;
use super::operators::{arithmetic, case, compare, unify};
use super::types::{TEXT, TIMESTAMP, describe, is_text};
use super::{Expression, Op};
use crate::error::{Error, Result};
use crate::names::nearest;

/// Every function by name and alias. Queries that call none never build it.
static REGISTRY: LazyLock<BTreeMap<String, Arc<ScalarUDF>>> = LazyLock::new(|| {
    let general = vec![
        core::nullif(),
        core::greatest(),
        core::least(),
        core::overlay(),
    ];
    let groups = [
        general,
        datetime::functions(),
        math::functions(),
        regex::functions(),
        string::functions(),
        unicode::functions(),
    ];
    let mut registry = BTreeMap::new();
    for function in groups.into_iter().flatten() {
        for name in function
            .aliases()
            .iter()
            .map(String::as_str)
            .chain([function.name()])
        {
            registry.insert(name.to_owned(), Arc::clone(&function));
        }
    }
    registry
});

/// Whether the function has a value for all ordinary arguments.
pub(super) fn is_total(name: &str) -> bool {
    const TOTAL: &str = "abs btrim ceil character_length concat contains date_part date_trunc \
        ends_with floor greatest least left lower ltrim nullif replace right round rtrim \
        starts_with strpos substr upper";
    TOTAL.split(' ').any(|total| total == name)
}

/// A call of the function with this lower-case name.
pub(crate) fn call(name: &str, args: Vec<Expression>) -> Result<Expression> {
    match (name, &args[..]) {
        ("coalesce", [_, ..]) | ("ifnull" | "nvl", [_, _]) => {
            return of_one_type(Op::Coalesce, &args);
        }
        ("coalesce" | "ifnull" | "nvl", _) => return Err(wrong_arguments(name, &args)),
        ("mod", [a, b]) => {
            return arithmetic(Operator::Modulo, a.clone(), b.clone());
        }
        ("year" | "quarter" | "month" | "day" | "hour" | "minute", [value]) => {
            if value.data_type().is_numeric()
                || is_text(value.data_type()) && value.as_literal().is_none()
            {
                return Err(wrong_arguments(name, &args));
            }
            return call("date_part", vec![Expression::text(name), value.clone()]);
        }
        // DataFusion gives all the hours of a duration, and other engines those beside its days.
        ("date_part" | "datepart", [part, value])
            if matches!(value.data_type(), DataType::Duration(_))
                && !is_one_of(part, &["epoch", "day", "days"]) =>
        {
            return Err(Error::new(
                "of a difference of times, only EPOCH and DAY can be extracted",
            )
            .with_hint("for its length in hours, write EXTRACT(EPOCH FROM …) / 3600"));
        }
        ("to_char" | "date_format", [_, pattern])
            if pattern.as_text().is_some_and(|text| !text.contains('%')) =>
        {
            return Err(
                Error::new(format!("the pattern of `{name}` names no part of a date"))
                    .with_hint("write it as for strftime: '%Y-%m-%d %H:%M'"),
            );
        }
        // 20241231 is a date's digits, and not a number of days since 1970.
        ("to_date", [digits, patterns @ ..]) if digits.data_type().is_numeric() => {
            return call(name, [&[digits.coerce(&TEXT)], patterns].concat());
        }
        // DataFusion's own tells -0.0 from 0.0.
        ("nullif", [value, other]) if value.data_type().is_floating() => {
            let equal = compare(Operator::Eq, value.clone(), other.clone())?;
            return case(
                vec![equal],
                &[Expression::literal(ScalarValue::Null), value.clone()],
            );
        }
        ("instr", _) => return call("strpos", args),
        ("sign", _) => return call("signum", args),
        ("floor" | "ceil" | "round" | "trunc", [whole]) if whole.data_type().is_integer() => {
            return Ok(whole.clone());
        }
        _ => {}
    }
    let Some(function) = REGISTRY.get(name) else {
        let error = Error::new(format!("there is no function `{name}`"));
        return Err(
            match nearest(
                name,
                REGISTRY.keys().map(String::as_str).chain(["coalesce"]),
            ) {
                Some(near) => error.with_hint(format!("did you mean `{near}`?")),
                None => error,
            },
        );
    };
    if function.signature().volatility != Volatility::Immutable {
        return Err(
            Error::new(format!("the volatile function `{name}` is not supported"))
                .with_hint("its value changes from run to run: write the value itself"),
        );
    }
    if let ("nullif", [_, _]) | ("greatest" | "least", [_, ..]) = (name, &args[..]) {
        return of_one_type(Op::Function(Arc::clone(function)), &all_comparable(&args)?);
    }
    // An operand without values can be whatever the function takes.
    [
        TEXT,
        DataType::Int64,
        DataType::Float64,
        TIMESTAMP,
        DataType::Null,
    ]
    .iter()
    .find_map(|stand_in| apply(function, &args, stand_in))
    .or_else(|| {
        // A column of codes reads as integers, and `substr(zip, 1, 2)` means their digits.
        let (first, rest) = args
            .split_first()
            .filter(|(first, _)| first.data_type().is_integer())?;
        apply(function, &[&[first.coerce(&TEXT)], rest].concat(), &TEXT)
    })
    .ok_or_else(|| wrong_arguments(name, &args))
}

fn is_one_of(value: &Expression, words: &[&str]) -> bool {
    (value.as_text()).is_some_and(|text| words.iter().any(|word| word.eq_ignore_ascii_case(text)))
}

fn of_one_type(op: Op, args: &[Expression]) -> Result<Expression> {
    let args = unify(args, "mix")?;
    let data_type = args[0].data_type().clone();
    Ok(Expression::new(op, args, data_type))
}

/// The call, if the function takes these arguments with `stand_in` as the type of untyped ones.
fn apply(
    function: &Arc<ScalarUDF>,
    args: &[Expression],
    stand_in: &DataType,
) -> Option<Expression> {
    let field = |arg: &Expression| -> FieldRef {
        let data_type = if arg.data_type().is_null() {
            stand_in
        } else {
            arg.data_type()
        };
        Arc::new(Field::new("", data_type.clone(), true))
    };
    let given: Vec<_> = args.iter().map(field).collect();
    let wanted = fields_with_udf(&given, function.as_ref()).ok()?;
    let mut converted = Vec::new();
    for ((arg, given), wanted) in args.iter().zip(&given).zip(&wanted) {
        let value = arg.coerce(wanted.data_type());
        if is_text(given.data_type())
            && !is_text(wanted.data_type())
            && value.as_literal().is_none()
        {
            return None;
        }
        converted.push(value);
    }
    let literals: Vec<_> = converted.iter().map(Expression::as_literal).collect();
    let arguments = ReturnFieldArgs {
        arg_fields: &wanted,
        scalar_arguments: &literals,
    };
    let result = function.return_field_from_args(arguments).ok()?;
    let data_type = match result.data_type() {
        nested if nested.is_nested() => return None,
        text if is_text(text) => TEXT,
        // The type of `abs(x)` is as unknown as that of `x`.
        same if same == stand_in && args.iter().any(|arg| arg.data_type().is_null()) => {
            DataType::Null
        }
        _ if wanted.iter().any(|field| field.data_type().is_null()) => DataType::Null,
        other => other.clone(),
    };
    Some(Expression::new(
        Op::Function(Arc::clone(function)),
        converted,
        data_type,
    ))
}

pub(crate) fn wrong_arguments(name: &str, args: &[Expression]) -> Error {
    let given: Vec<_> = args
        .iter()
        .take(8)
        .map(|arg| describe(arg.data_type()))
        .collect();
    let given = match given.split_last() {
        None => "no arguments".to_owned(),
        Some((only, [])) => only.clone(),
        Some((last, others)) => format!("{} and {last}", others.join(", ")),
    };
    Error::new(format!("`{name}` cannot be called with {given}"))
        .with_hint("check the number of arguments, or CAST them")
}
