//! `generate_series` and `range` in `FROM`. Their arguments are constants, so they are lists of values.

use datafusion_expr::Operator;
use sqlparser::ast::{FunctionArg, FunctionArgExpr, TableAlias};

use super::scope::{Column, Env};
use super::{Binder, Relation};
use crate::WrittenFor;
use crate::error::{Error, Result};
use crate::limits;
use crate::names::Name;
use crate::plan::Plan;
use crate::scalar::own::INTERVAL;
use crate::scalar::types::TIMESTAMP;
use crate::scalar::{Expression, functions, operators};

impl Binder<'_> {
    pub fn series(
        &mut self,
        name: &Name,
        args: &[FunctionArg],
        alias: Option<&TableAlias>,
        env: &Env,
    ) -> Result<Relation> {
        let function = name.text.to_lowercase();
        let args = args.iter().map(|arg| match arg {
            FunctionArg::Unnamed(FunctionArgExpr::Expr(arg)) => {
                Ok(Some(self.value(arg, env)?).filter(|value| value.as_literal().is_some()))
            }
            _ => Ok(None),
        });
        let args = args.collect::<Result<Option<Vec<_>>>>()?.ok_or_else(|| {
            Error::new(format!(
                "`{function}` with arguments that are not constants is not supported"
            ))
        })?;
        let column = match (self.manner.written_for, alias) {
            (Some(WrittenFor::Sqlite), _) => "value",
            (None | Some(WrittenFor::Postgres), Some(alias)) => &alias.name.value,
            _ => &function,
        };
        let (first, values) = values(&function, &args)?;
        let row = |value| Relation::new(Plan::unit(), vec![Column::new(column, value)]);
        if values.is_empty() {
            let mut none = row(first);
            none.plan = none.plan.filter(vec![Expression::literal(false)]);
            return Ok(none);
        }
        let rows = values.into_iter().map(|value| (row(value), name.span));
        self.union(rows.collect(), &function)
    }
}

/// The start of the series, and its values. `range` stops before its end.
fn values(function: &str, args: &[Expression]) -> Result<(Expression, Vec<Expression>)> {
    let (start, end, step) = match args {
        [end] => (Expression::literal(0i64), end, Expression::literal(1i64)),
        [start, end] => (start.clone(), end, Expression::literal(1i64)),
        [start, end, step] => (start.clone(), end, step.clone()),
        _ => return Err(functions::wrong_arguments(function, args)),
    };
    let (start, step) = match start.data_type() {
        number if number.is_numeric() => (start, step),
        _ if step.data_type().is_numeric() => {
            return Err(functions::wrong_arguments(function, args));
        }
        _ => (
            operators::read_as(&start, &TIMESTAMP)?.coerce(&TIMESTAMP),
            operators::read_as(&step, &INTERVAL)?,
        ),
    };
    let holds = |op, a: &Expression, b: &Expression| {
        Ok::<_, Error>(operators::compare(op, a.clone(), b.clone())? == Expression::literal(true))
    };
    let after = |value: &Expression| {
        let next = operators::arithmetic(Operator::Plus, value.clone(), step.clone())?;
        let known = next.as_literal().is_some();
        known
            .then_some(next)
            .ok_or_else(|| Error::new("the series is out of range"))
    };
    let second = after(&start)?;
    if holds(Operator::Eq, &start, &second)? {
        return Err(Error::new(format!("the step of `{function}` is zero")));
    }
    let within = match (holds(Operator::Lt, &start, &second)?, function) {
        (true, "range") => Operator::Lt,
        (true, _) => Operator::LtEq,
        (false, "range") => Operator::Gt,
        (false, _) => Operator::GtEq,
    };
    let (mut values, mut next) = (Vec::new(), start.clone());
    while holds(within, &next, end)? {
        if values.len() == limits::SERIES {
            return Err(limits::exceeded(limits::SERIES, "values in a series"));
        }
        values.push(next.clone());
        next = after(&next)?;
    }
    Ok((start, values))
}
