//! `ORDER BY`, `LIMIT` and `OFFSET`, which apply to the finished answers.

use sqlparser::ast::{self, Expr, LimitClause, OrderByKind, OrderBySort, Query, Spanned};

use super::Binder;
use super::scope::Env;
use super::select::Item;
use super::wanted::Wanted;
use crate::error::{Error, Result};
use crate::names::Name;
use crate::{Order, Output, Selected, SortKey};

/// The columns that the ways of running a query add to its result.
const ADDED: [&str; 6] = [
    "certain",
    "probability",
    "error",
    "repairs",
    "total",
    "exact",
];

impl Binder<'_> {
    pub fn order_by(
        &mut self,
        query: &Query,
        items: &[Item],
        outputs: &[Output],
        wanted: &Wanted,
        env: &Env,
    ) -> Result<Vec<Order>> {
        let Some(OrderByKind::Expressions(keys)) = query.order_by.as_ref().map(|order| &order.kind)
        else {
            return Ok(Vec::new());
        };
        let keys = keys.iter().map(|key| {
            let by = if let Some(position) = item_meant(&key.expr, items)? {
                SortKey::Selected(outputs[position].value)
            } else {
                let known = self.item(&key.expr, env).and_then(|value| {
                    wanted.find(&value).ok_or_else(|| {
                        Error::new("answers can only be sorted by what is selected")
                            .at(key.expr.span())
                            .with_hint("add this to the select list")
                    })
                });
                known
                    .map(SortKey::Selected)
                    .or_else(|error| added(&key.expr, outputs).ok_or(error))?
            };
            let descending = key.options.sort == Some(OrderBySort::Desc);
            Ok(Order {
                by,
                descending,
                nulls_first: key.options.nulls_first.unwrap_or(descending),
            })
        });
        keys.collect()
    }
}

/// The position in the select list that a number or a bare name stands for.
pub(super) fn item_meant(expr: &Expr, items: &[Item]) -> Result<Option<usize>> {
    match expr {
        Expr::Value(ast::ValueWithSpan {
            value: ast::Value::Number(digits, _),
            span,
        }) => match digits.parse::<usize>() {
            Ok(number) if (1..=items.len()).contains(&number) => Ok(Some(number - 1)),
            _ => Err(Error::new(format!("the select list has no position {digits}")).at(*span)),
        },
        Expr::Identifier(name) => {
            let found = Name::from(name).matches(items.iter().map(|item| item.name.as_str()));
            if found
                .iter()
                .any(|&other| items[other].value != items[found[0]].value)
            {
                return Err(Error::new(format!(
                    "two selected columns are called `{}`",
                    name.value
                ))
                .at(name.span)
                .with_hint("give them aliases"));
            }
            Ok(found.first().copied())
        }
        _ => Ok(None),
    }
}

fn added(expr: &Expr, outputs: &[Output]) -> Option<SortKey> {
    let Expr::Identifier(name) = expr else {
        return None;
    };
    let ranges = (outputs.iter())
        .filter(|output| matches!(output.value, Selected::Aggregate(_)))
        .flat_map(|output| ["low", "high"].map(|end| format!("{}_{end}", output.name)));
    let name = Name::from(name);
    ranges
        .chain(ADDED.map(str::to_owned))
        .find(|added| name.is(added))
        .map(SortKey::Added)
}

/// The limit and the offset.
pub(super) fn limit(query: &Query) -> Result<(Option<usize>, usize)> {
    let (limit, offset) = match &query.limit_clause {
        Some(LimitClause::LimitOffset { limit, offset, .. }) => {
            (limit.as_ref(), offset.as_ref().map(|offset| &offset.value))
        }
        Some(LimitClause::OffsetCommaLimit { offset, limit }) => (Some(limit), Some(offset)),
        None => (None, None),
    };
    let fetch = query
        .fetch
        .as_ref()
        .map(|fetch| fetch.quantity.as_ref().map_or(Ok(1), count));
    let limits = [limit.map(count).transpose()?, fetch.transpose()?];
    Ok((
        limits.into_iter().flatten().min(),
        offset.map_or(Ok(0), count)?,
    ))
}

fn count(expr: &Expr) -> Result<usize> {
    if let Expr::Value(ast::ValueWithSpan {
        value: ast::Value::Number(digits, _),
        ..
    }) = expr
        && let Ok(count) = digits.parse::<i64>()
        && let Ok(count) = usize::try_from(count)
    {
        return Ok(count);
    }
    Err(Error::new("LIMIT and OFFSET take a whole number that is not negative").at(expr.span()))
}
