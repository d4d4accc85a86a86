//! The clauses that an engine groups or abbreviates in its own way, as the standard would write them.

use std::ops::ControlFlow;

use sqlparser::ast::{
    Expr, Function, FunctionArguments, Ident, Join, JoinConstraint, JoinOperator, OrderByExpr,
    OrderByKind, Query, Select, SelectItem, SetExpr, TableFactor, TableFunctionArgs,
    TableWithJoins, Value, VisitMut, VisitorMut, visit_expressions_mut,
};

use crate::WrittenFor;
use crate::names::Name;

pub(super) fn reshape(query: &mut Query, written_for: WrittenFor) {
    let _ = query.visit(&mut Reshaper(written_for));
}

struct Reshaper(WrittenFor);

impl VisitorMut for Reshaper {
    type Break = ();

    fn pre_visit_query(&mut self, query: &mut Query) -> ControlFlow<()> {
        match self.0 {
            WrittenFor::Sqlite => from_left_to_right(&mut query.body),
            WrittenFor::DuckDb => order_by_all(query),
            WrittenFor::Postgres => {}
        }
        ControlFlow::Continue(())
    }

    fn pre_visit_select(&mut self, select: &mut Select) -> ControlFlow<()> {
        match self.0 {
            WrittenFor::Sqlite => commas_as_joins(&mut select.from),
            WrittenFor::Postgres if select.from.is_empty() => series_as_table(select),
            _ => {}
        }
        ControlFlow::Continue(())
    }
}

/// To SQLite, `a UNION b INTERSECT c` is `(a UNION b) INTERSECT c`.
fn from_left_to_right(body: &mut SetExpr) {
    let SetExpr::SetOperation {
        left,
        op,
        set_quantifier,
        right,
    } = body
    else {
        return;
    };
    // `a op (b inner c)` becomes `(a inner' b) op' c`, with the operators in the order of the text.
    while let SetExpr::SetOperation {
        left: b,
        op: inner,
        set_quantifier: quantifier,
        right: c,
    } = &mut **right
    {
        std::mem::swap(op, inner);
        std::mem::swap(set_quantifier, quantifier);
        std::mem::swap(b, c);
        std::mem::swap(left, b);
        std::mem::swap(left, right);
    }
    from_left_to_right(left);
}

/// To SQLite a comma is a join like any other, so an `ON` after it sees the tables before it.
fn commas_as_joins(from: &mut Vec<TableWithJoins>) {
    if from.iter().skip(1).all(|table| table.joins.is_empty()) {
        return;
    }
    for TableWithJoins { relation, joins } in from.split_off(1) {
        let join_operator = JoinOperator::CrossJoin(JoinConstraint::None);
        from[0].joins.push(Join {
            relation,
            global: false,
            join_operator,
        });
        from[0].joins.extend(joins);
    }
}

/// `ORDER BY ALL` is `ORDER BY 1, 2, …`. After a `*` the count is not known yet, and it stays.
fn order_by_all(query: &mut Query) {
    let mut body = &*query.body;
    while let SetExpr::SetOperation { left, .. } = body {
        body = left;
    }
    let single = |item: &SelectItem| {
        matches!(
            item,
            SelectItem::UnnamedExpr(_) | SelectItem::ExprWithAlias { .. }
        )
    };
    if let (Some(order), SetExpr::Select(select)) = (&mut query.order_by, body)
        && let OrderByKind::All(options) = &order.kind
        && select.projection.iter().all(single)
    {
        let key = |position: usize| OrderByExpr {
            expr: Expr::value(Value::Number(position.to_string(), false)),
            options: options.clone(),
            with_fill: None,
        };
        order.kind = OrderByKind::Expressions((1..=select.projection.len()).map(key).collect());
    }
}

/// `SELECT f(generate_series(…))` is `SELECT f(generate_series) FROM generate_series(…)`.
fn series_as_table(select: &mut Select) {
    let _ = visit_expressions_mut(&mut select.projection, |expr| match expr {
        Expr::Function(Function {
            name,
            args: FunctionArguments::List(list),
            over: None,
            ..
        }) if Name::dotted(name).is("generate_series") => {
            let column = Ident::with_span(Name::dotted(name).span, "generate_series");
            let args = TableFunctionArgs {
                args: std::mem::take(&mut list.args),
                settings: None,
            };
            let relation = TableFactor::Table {
                name: name.clone(),
                alias: None,
                args: Some(args),
                with_hints: Vec::new(),
                version: None,
                with_ordinality: false,
                partitions: Vec::new(),
                json_path: None,
                sample: None,
                index_hints: Vec::new(),
            };
            select.from.push(TableWithJoins {
                relation,
                joins: Vec::new(),
            });
            *expr = Expr::Identifier(column);
            ControlFlow::Break(())
        }
        _ => ControlFlow::Continue(()),
    });
}
