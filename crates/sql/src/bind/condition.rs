//! Conditions with subqueries. A positive subquery is a join, and `OR` over one is a union:
//!
//! ```text
//! FROM r WHERE r.a = 1 OR r.b IN (SELECT c FROM s)
//! (FROM r WHERE r.a = 1)  UNION  (FROM r, s WHERE r.b = s.c)
//! ```

use std::ops::ControlFlow;

use datafusion_expr::Operator;
use sqlparser::ast::{BinaryOperator, Expr, Query, Spanned, visit_expressions};

use super::relation::Relation;
use super::scope::Env;
use super::value::comparison;
use super::{Binder, Conjunction, check_branches};
use crate::error::{Error, Result};
use crate::scalar::{Expression, Op, operators};
use crate::syntax::chains;
use crate::syntax::refuse::select_keyword;

impl Binder<'_> {
    /// The ways in which the condition of a `WHERE` or an `ON` can hold.
    pub fn condition(&mut self, expr: &Expr, env: &Env) -> Result<Vec<Conjunction>> {
        if !has_subquery(expr) {
            return Ok(Conjunction::of(vec![self.boolean(expr, env)?]));
        }
        match expr {
            Expr::Nested(inner) => self.condition(inner, env),
            Expr::BinaryOp {
                op: op @ BinaryOperator::And,
                ..
            } => {
                let mut all = Conjunction::of(Vec::new());
                for operand in chains::operands(expr, op) {
                    let next = self.condition(operand, env)?;
                    all = self
                        .product(all, &next)
                        .map_err(|error| error.at(operand.span()))?;
                }
                Ok(all)
            }
            Expr::BinaryOp {
                op: op @ BinaryOperator::Or,
                ..
            } => {
                self.note_changed_counts("a subquery under OR", expr.span());
                let (nested, plain): (Vec<_>, Vec<_>) = chains::operands(expr, op)
                    .into_iter()
                    .partition(|operand| has_subquery(operand));
                let plain: Vec<_> = plain
                    .into_iter()
                    .map(|e| self.boolean(e, env))
                    .collect::<Result<_>>()?;
                let mut any = Vec::new();
                if !plain.is_empty() {
                    any = Conjunction::of(vec![Expression::connect(Op::Or, plain)]);
                }
                for operand in nested {
                    any.extend(self.condition(operand, env)?);
                    check_branches(any.len()).map_err(|error| error.at(operand.span()))?;
                }
                Ok(any)
            }
            Expr::Exists {
                subquery,
                negated: false,
            } => Ok(self.existential(subquery, env)?.rows),
            Expr::InSubquery {
                expr,
                subquery,
                negated: false,
            } => self.any(expr, Operator::Eq, subquery, env),
            Expr::AnyOp {
                left,
                compare_op,
                right,
                ..
            } if let (Some(op), Expr::Subquery(subquery)) = (comparison(compare_op), &**right) => {
                self.any(left, op, subquery, env)
            }
            // Binding it as a value names the construct that hides the subquery.
            other => Ok(Conjunction::of(vec![self.boolean(other, env)?])),
        }
    }

    /// A subquery of which it only matters whether it has a row.
    fn existential(&mut self, query: &Query, env: &Env) -> Result<Relation> {
        let counted = std::mem::replace(&mut self.counted, false);
        let relation = self.subquery(query, env)?;
        self.counted = counted;
        if relation.rows.len() > 1 {
            self.note_changed_counts(
                "a subquery with UNION or with a subquery under OR",
                select_keyword(&query.body),
            );
        }
        Ok(relation)
    }

    /// `left op ANY (query)`.
    fn any(
        &mut self,
        left: &Expr,
        op: Operator,
        query: &Query,
        env: &Env,
    ) -> Result<Vec<Conjunction>> {
        let values = match left {
            Expr::Tuple(values) if op == Operator::Eq => &values[..],
            single => std::slice::from_ref(single),
        };
        let Relation { rows, columns } = self.existential(query, env)?;
        if columns.len() != values.len() {
            let message = format!(
                "the subquery must have {} column(s) here, but has {}",
                values.len(),
                columns.len()
            );
            return Err(Error::new(message).at(select_keyword(&query.body)));
        }
        let tests = values.iter().zip(columns).map(|(value, column)| {
            operators::compare(op, self.value(value, env)?, column.value)
                .map_err(|error| error.at(value.span()))
        });
        let tests = Conjunction::of(tests.collect::<Result<_>>()?);
        self.product(rows, &tests)
    }
}

pub(super) fn has_subquery(expr: &Expr) -> bool {
    let found = visit_expressions(expr, |expr| match expr {
        Expr::Exists { .. } | Expr::InSubquery { .. } | Expr::Subquery(_) => ControlFlow::Break(()),
        _ => ControlFlow::Continue(()),
    });
    found.is_break()
}
