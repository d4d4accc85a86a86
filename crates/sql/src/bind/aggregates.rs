//! Aggregates and `GROUP BY`.

use arrow::datatypes::DataType;
use sqlparser::ast::{
    self, Distinct, DuplicateTreatment, Expr, FunctionArg, FunctionArgExpr, FunctionArguments,
    GroupByExpr, Select,
};

use super::scope::Env;
use super::select::{Item, Value};
use super::{Binder, order};
use crate::Function;
use crate::error::{Error, Result};
use crate::names::Name;
use crate::scalar::{Expression, intervals, types};

pub(super) fn aggregate_function(call: &ast::Function) -> Option<Function> {
    match Name::dotted(&call.name).text.to_lowercase().as_str() {
        "count" => Some(Function::Count),
        "sum" => Some(Function::Sum),
        "min" => Some(Function::Min),
        "max" => Some(Function::Max),
        _ => None,
    }
}

impl Binder<'_> {
    /// What an aggregate is taken over, in the type of its result; `None` to count rows.
    pub fn argument(
        &mut self,
        function: Function,
        call: &ast::Function,
        env: &Env,
    ) -> Result<Option<Expression>> {
        let name = call.name.to_string().to_uppercase();
        let wrong = || Error::new(format!("{name} takes one argument"));
        let FunctionArguments::List(list) = &call.args else {
            return Err(wrong());
        };
        if function.is_additive() && list.duplicate_treatment == Some(DuplicateTreatment::Distinct)
        {
            return Err(Error::new(format!("{name}(DISTINCT …) is not supported")));
        }
        let value = match &list.args[..] {
            [FunctionArg::Unnamed(FunctionArgExpr::Wildcard)] if function == Function::Count => {
                return Ok(None);
            }
            [FunctionArg::Unnamed(FunctionArgExpr::Expr(argument))] => self.value(argument, env)?,
            _ => return Err(wrong()),
        };
        let wide = match (function, value.data_type()) {
            (Function::Count, _) if value.as_literal().is_some_and(|value| !value.is_null()) => {
                return Ok(None);
            }
            (Function::Sum, DataType::Decimal32(p, s) | DataType::Decimal64(p, s)) => {
                DataType::Decimal128(*p, *s)
            }
            (Function::Sum, DataType::UInt64) => DataType::Decimal128(20, 0),
            (Function::Sum, integer) if integer.is_integer() => DataType::Int64,
            (Function::Sum, float) if float.is_floating() => DataType::Float64,
            (Function::Sum, other) if !other.is_numeric() && !other.is_null() => {
                return Err(Error::new(format!(
                    "SUM needs numbers, but this is {}",
                    types::describe(other)
                ))
                .with_hint("CAST it, or TRY_CAST to skip what is not a number"));
            }
            (Function::Min | Function::Max, _) => return intervals::comparable(&value).map(Some),
            (_, other) => other.clone(),
        };
        Ok(Some(value.coerce(&wide)))
    }

    /// The distinct `GROUP BY` expressions, having checked that they settle each selected value.
    pub fn groups(
        &mut self,
        select: &Select,
        items: &[Item],
        env: &Env,
    ) -> Result<Vec<Expression>> {
        let plain = |item: &Item| match &item.value {
            Value::Plain(value) => Ok(value.clone()),
            Value::Aggregate(..) => Err(Error::new("cannot group by an aggregate").at(item.span)),
        };
        let listed: Vec<_> = match &select.group_by {
            GroupByExpr::All(_) => items.iter().filter_map(|item| plain(item).ok()).collect(),
            GroupByExpr::Expressions(exprs, _) => {
                let groups = exprs.iter().map(|expr| {
                    // A column of the tables wins over an alias, as in standard SQL.
                    let is_column = matches!(expr, Expr::Identifier(name) if matches!(env.find(&name.into()), Ok(Some(_))));
                    match order::item_meant(expr, items)? {
                        Some(position) if !is_column => plain(&items[position]),
                        _ => self.value(expr, env),
                    }
                });
                groups.collect::<Result<_>>()?
            }
        };
        let mut seen = std::collections::HashSet::new();
        let groups: Vec<_> = listed
            .into_iter()
            .filter(|group| seen.insert(group.clone()))
            .collect();
        if groups.is_empty() && !items.iter().any(Item::is_aggregate) {
            return Ok(groups);
        }
        let loose = |item: &&Item| matches!(&item.value, Value::Plain(value) if !is_grouped(value, &groups));
        match items.iter().find(loose) {
            Some(item) => Err(Error::new(format!(
                "`{}` is neither grouped nor aggregated",
                item.name
            ))
            .at(item.span)
            .with_hint("add it to GROUP BY")),
            None => Ok(groups),
        }
    }

    /// Refuses the aggregates whose ranges would not be those of SQL's rows.
    pub fn check_aggregates(
        &self,
        select: &Select,
        items: &[Item],
        groups: &[Expression],
    ) -> Result<()> {
        if !items.iter().any(Item::is_aggregate) {
            return Ok(());
        }
        let counts = |item: &Item| matches!(item.value, Value::Aggregate(f, _) if f.is_additive());
        if let Some((construct, span)) = self.changes_counts.filter(|_| items.iter().any(counts)) {
            return Err(
                Error::unsupported(format!("COUNT or SUM over {construct}"), span)
                    .with_hint("it changes how often a row counts; MIN and MAX work here"),
            );
        }
        if let Some(constant) = items
            .iter()
            .find(|item| groups.is_empty() && !item.is_aggregate())
        {
            return Err(Error::unsupported(
                "a constant beside aggregates without GROUP BY",
                constant.span,
            )
            .with_hint("leave it out, or group by it"));
        }
        let selected = |group: &Expression| {
            items
                .iter()
                .any(|item| item.value == Value::Plain(group.clone()))
        };
        if select.distinct == Some(Distinct::Distinct) && !groups.iter().all(selected) {
            return Err(
                Error::unsupported("DISTINCT over aggregates", select.select_token.0.span)
                    .with_hint("select all that is in GROUP BY"),
            );
        }
        Ok(())
    }
}

fn is_grouped(value: &Expression, groups: &[Expression]) -> bool {
    groups.contains(value)
        || value.as_input().is_none() && value.args().iter().all(|arg| is_grouped(arg, groups))
}
