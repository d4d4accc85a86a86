//! `ORDER BY`, `LIMIT` and `OFFSET`.

use datafusion_common::ScalarValue;
use sqlparser::ast::{
    self, Expr, LimitClause, OrderByExpr, OrderByKind, OrderBySort, Query, Spanned, UnaryOperator,
};

use super::scope::{Column, Env, Scope};
use super::{Binder, Relation, Sorted, attach, construct};
use crate::error::{Error, Result};
use crate::names::Name;
use crate::plan::{By, Construct, Cut, Window};
use crate::scalar::{Expression, intervals};
use crate::syntax::refuse::select_keyword;
use crate::{Manner, WrittenFor};

/// The columns that the ways of running a query add to its result.
const ADDED: [&str; 6] = [
    "certain",
    "probability",
    "error",
    "repairs",
    "total",
    "exact",
];

pub(super) fn keys(query: &Query) -> &[OrderByExpr] {
    match query.order_by.as_ref().map(|order| &order.kind) {
        Some(OrderByKind::Expressions(keys)) => keys,
        _ => &[],
    }
}

/// The keys that the query itself computes.
pub(super) fn plain(order: &[Sorted]) -> Vec<By> {
    order
        .iter()
        .filter(|key| key.added.is_none())
        .map(|key| key.by.clone())
        .collect()
}

/// Makes a cut part of the query.
pub(super) fn pick(relation: Relation, (cut, construct): (Cut, Construct)) -> Relation {
    let order = plain(&relation.order);
    let window = Window {
        partition: Vec::new(),
        order,
        functions: Vec::new(),
        cut: Some(cut),
        construct,
    };
    Relation {
        plan: relation.plan.window(window),
        single: false,
        ..relation
    }
}

impl Binder<'_> {
    /// The `ORDER BY` of a query, which may name its `items`.
    pub fn order_by(
        &mut self,
        keys: &[OrderByExpr],
        items: &[Column],
        env: &Env,
    ) -> Result<Vec<Sorted>> {
        let keys = keys.iter().map(|key| {
            let (value, added) = match self.sort_value(&key.expr, items, env) {
                Ok(value) => (value, None),
                Err(error) => {
                    let added = self.added(&key.expr, items).filter(|_| self.depth == 0);
                    (
                        Expression::literal(ScalarValue::Null),
                        Some(added.ok_or(error)?),
                    )
                }
            };
            Ok(Sorted {
                by: self.directed(value, key),
                added,
            })
        });
        keys.collect()
    }

    /// The `ORDER BY` after a set operation or a query in parentheses.
    pub fn sort_columns(
        &mut self,
        relation: Relation,
        keys: &[OrderByExpr],
        env: &Env,
    ) -> Result<Relation> {
        let (scope, around) = (
            Scope::new(None, relation.columns.clone()),
            std::mem::take(&mut self.level),
        );
        let order = self.order_by(keys, &scope.columns, &env.with_scope(&scope))?;
        for (key, sorted) in keys.iter().zip(&order) {
            self.check_plain([&sorted.by.value], "this ORDER BY", key.expr.span())?;
        }
        let plan = attach(
            relation.plan,
            std::mem::replace(&mut self.level, around).lookups,
        );
        Ok(Relation {
            plan,
            order,
            ..relation
        })
    }

    pub fn sort_value(&mut self, expr: &Expr, items: &[Column], env: &Env) -> Result<Expression> {
        match item_meant(expr, items)? {
            Some(position) => Ok(items[position].value.clone()),
            None => self.value(expr, env),
        }
    }

    /// The `ORDER BY` of a window or an aggregate.
    pub fn sort_keys(&mut self, keys: &[OrderByExpr], env: &Env) -> Result<Vec<By>> {
        let keys = keys.iter().map(|key| {
            if key.with_fill.is_some() || matches!(key.options.sort, Some(OrderBySort::Using(_))) {
                return Err(Error::unsupported("this kind of order", key.expr.span()));
            }
            let value = intervals::comparable(&self.value(&key.expr, env)?)?;
            Ok(self.directed(value, key))
        });
        keys.collect()
    }

    fn directed(&self, value: Expression, key: &OrderByExpr) -> By {
        let descending = key.options.sort == Some(OrderBySort::Desc);
        let nulls_first = key
            .options
            .nulls_first
            .unwrap_or(match self.manner.written_for {
                None | Some(WrittenFor::Postgres) => descending,
                Some(WrittenFor::Sqlite) => !descending,
                Some(WrittenFor::DuckDb) => false,
            });
        By {
            value,
            descending,
            nulls_first,
        }
    }

    fn added(&self, expr: &Expr, items: &[Column]) -> Option<String> {
        let Expr::Identifier(name) = expr else {
            return None;
        };
        let measures = items.iter().filter(|item| self.is_measure(&item.value));
        let ranges =
            measures.flat_map(|item| ["low", "high"].map(|end| format!("{}_{end}", item.name)));
        let name = Name::from(name);
        ranges
            .chain(ADDED.map(str::to_owned))
            .find(|added| name.is(added))
    }
}

/// The position in the select list that a number or a bare name stands for.
pub(super) fn item_meant(expr: &Expr, items: &[Column]) -> Result<Option<usize>> {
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

/// The rows that `LIMIT`, `FETCH` and `OFFSET` keep, unless that is all of them.
pub(super) fn cut(query: &Query, manner: &Manner) -> Result<Option<(Cut, Construct)>> {
    let (limit, offset) = match &query.limit_clause {
        Some(LimitClause::LimitOffset { limit, offset, .. }) => {
            (limit.as_ref(), offset.as_ref().map(|offset| &offset.value))
        }
        Some(LimitClause::OffsetCommaLimit { offset, limit }) => (Some(limit), Some(offset)),
        None => (None, None),
    };
    // To SQLite a negative limit is none.
    let negative = |expr: &&Expr| {
        matches!(
            expr,
            Expr::UnaryOp {
                op: UnaryOperator::Minus,
                ..
            }
        )
    };
    let limit =
        limit.filter(|limit| !negative(limit) || manner.written_for != Some(WrittenFor::Sqlite));
    let fetch = query
        .fetch
        .as_ref()
        .map(|fetch| fetch.quantity.as_ref().map_or(Ok(1), count));
    let rows = [limit.map(count).transpose()?, fetch.transpose()?]
        .into_iter()
        .flatten()
        .min();
    let skip = offset.map_or(Ok(0), count)?;
    let cut = Cut {
        skip,
        end: rows.map_or(usize::MAX, |rows| skip + rows),
        with_ties: query.fetch.as_ref().is_some_and(|fetch| fetch.with_ties),
    };
    if cut.with_ties && skip > 0 {
        return Err(Error::unsupported(
            "OFFSET beside WITH TIES",
            select_keyword(&query.body),
        ));
    }
    let place = limit
        .or(offset)
        .map_or_else(|| select_keyword(&query.body), Expr::span);
    Ok((rows.is_some() || skip > 0).then(|| (cut, construct("LIMIT", place))))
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
