//! Subqueries within expressions. Each becomes a lookup, and a column of the query around it.
//!
//! `x IN (S)` is true if some `y` of `S` equals `x`, and else NULL if some `x = y` is NULL. In a
//! `WHERE`, under `AND` and `OR` alone, NULL is as good as false, and the first lookup is enough.

use arrow::datatypes::DataType;
use datafusion_common::ScalarValue;
use datafusion_expr::Operator;
use sqlparser::ast::{BinaryOperator, Expr, Query, Spanned};

use super::aggregates::call_of;
use super::operators::comparison;
use super::relation::is_simple;
use super::scope::Env;
use super::{Binder, Relation, construct};
use crate::WrittenFor;
use crate::error::{Error, Result};
use crate::plan::{Grouping, Lookup, Plan, Reducer};
use crate::scalar::{Expression, Op, operators};
use crate::syntax::chains;
use crate::syntax::refuse::select_keyword;

/// `left op ANY (query)`, and whether the expression is its negation.
struct Quantified<'a> {
    left: &'a Expr,
    op: Operator,
    query: &'a Query,
    negated: bool,
}

fn quantified(expr: &Expr) -> Option<Quantified<'_>> {
    let (left, op, query, negated) = match expr {
        Expr::InSubquery {
            expr,
            subquery,
            negated,
        } => (expr, Operator::Eq, subquery, *negated),
        Expr::AnyOp {
            left,
            compare_op,
            right,
            ..
        } if let Expr::Subquery(query) = &**right => (left, comparison(compare_op)?, query, false),
        Expr::AllOp {
            left,
            compare_op,
            right,
        } if let Expr::Subquery(query) = &**right => {
            (left, comparison(compare_op)?.negate()?, query, true)
        }
        _ => return None,
    };
    (!matches!(op, Operator::IsDistinctFrom | Operator::IsNotDistinctFrom)).then_some(Quantified {
        left,
        op,
        query,
        negated,
    })
}

impl Binder<'_> {
    /// A condition of which it only matters whether it is true.
    pub fn condition(&mut self, expr: &Expr, env: &Env) -> Result<Expression> {
        match expr {
            Expr::Nested(inner) => self.condition(inner, env),
            Expr::BinaryOp {
                op: op @ (BinaryOperator::And | BinaryOperator::Or),
                ..
            } => {
                let operands = chains::operands(expr, op)
                    .into_iter()
                    .map(|e| self.condition(e, env));
                let op = if *op == BinaryOperator::And {
                    Op::And
                } else {
                    Op::Or
                };
                let whole = Expression::connect(op, operands.collect::<Result<Vec<_>>>()?);
                whole.within_limits().map_err(|error| error.at(expr.span()))
            }
            _ => match quantified(expr) {
                Some(test) if !test.negated => self.any(&test, false, env),
                _ => self.boolean(expr, env),
            },
        }
    }

    /// The value of an expression that is a subquery or a test of one.
    pub fn nested(&mut self, expr: &Expr, env: &Env) -> Result<Option<Expression>> {
        let (value, negated) = match (expr, quantified(expr)) {
            (_, Some(test)) => (self.any(&test, true, env)?, test.negated),
            (Expr::Exists { subquery, negated }, _) => {
                let plan = self.subquery(subquery, env)?.plan;
                (self.mark(plan, Vec::new()), *negated)
            }
            (Expr::Subquery(query), _) => (self.scalar(query, env)?, false),
            _ => return Ok(None),
        };
        Ok(Some(if negated { value.not() } else { value }))
    }

    /// Whether a plan has a row that passes these conditions.
    fn mark(&mut self, plan: Plan, conditions: Vec<Expression>) -> Expression {
        let slot = self.draft.slot("found", &DataType::Boolean);
        self.level.lookups.push((
            Lookup::Mark {
                slot,
                required: false,
            },
            plan,
            conditions,
        ));
        self.draft.value(slot)
    }

    /// One value over all rows of a plan, for each of these reducers.
    fn totals(
        &mut self,
        plan: Plan,
        reducers: &[Reducer],
        value: &Expression,
        query: &Query,
    ) -> Vec<Expression> {
        let place = construct("a subquery", select_keyword(&query.body));
        let call = |reducer: &Reducer| {
            (
                self.draft.slot_for(value),
                call_of(reducer.clone(), value.clone(), place.clone()),
            )
        };
        let calls: Vec<_> = reducers.iter().map(call).collect();
        let values = calls
            .iter()
            .map(|(slot, _)| self.draft.value(*slot))
            .collect();
        self.level.lookups.push((
            Lookup::Inner,
            plan.aggregate(Grouping::Total, Vec::new(), calls),
            Vec::new(),
        ));
        values
    }

    fn with_columns(&mut self, query: &Query, count: usize, env: &Env) -> Result<Relation> {
        let relation = self.subquery(query, env)?;
        if relation.columns.len() != count {
            let message = format!(
                "the subquery must have {count} column(s) here, but has {}",
                relation.columns.len()
            );
            return Err(Error::new(message).at(select_keyword(&query.body)));
        }
        Ok(relation)
    }

    fn scalar(&mut self, query: &Query, env: &Env) -> Result<Expression> {
        let Relation {
            plan,
            mut columns,
            single,
            ..
        } = self.with_columns(query, 1, env)?;
        let value = columns.remove(0).value;
        if single {
            self.level.lookups.push((Lookup::Inner, plan, Vec::new()));
            return Ok(value);
        }
        let takes_any = self.manner.written_for == Some(WrittenFor::Sqlite);
        if takes_any && query.order_by.is_some() && query.limit_clause.is_none() {
            let error = Error::unsupported(
                "ORDER BY without LIMIT in a subquery for one value",
                query.span(),
            );
            return Err(error.with_hint("add LIMIT 1"));
        }
        let reducer = if takes_any && query.limit_clause.is_none() {
            Reducer::Nth(1)
        } else {
            Reducer::Only
        };
        let only = self.totals(plan, &[reducer], &value, query).remove(0);
        let measure = only.as_input().filter(|_| self.is_measure(&value));
        self.measures.extend(measure.map(|slot| (slot, Vec::new())));
        Ok(only)
    }

    /// `left op ANY (query)`. Unless it is `exact`, it is false where SQL has NULL.
    fn any(
        &mut self,
        &Quantified {
            left, op, query, ..
        }: &Quantified,
        exact: bool,
        env: &Env,
    ) -> Result<Expression> {
        let exprs = match left {
            Expr::Tuple(values) if op == Operator::Eq => &values[..],
            single => std::slice::from_ref(single),
        };
        let Relation {
            mut plan, columns, ..
        } = self.with_columns(query, exprs.len(), env)?;
        let values: Vec<_> = exprs
            .iter()
            .map(|expr| self.value(expr, env))
            .collect::<Result<_>>()?;
        let tests = exprs
            .iter()
            .zip(&values)
            .zip(&columns)
            .map(|((expr, value), column)| {
                let [left, right] =
                    [value, &column.value].map(|side| self.as_operand(side.clone()));
                self.compare(op, left, right)
                    .map_err(|error| error.at(expr.span()))
            });
        let tests: Vec<_> = tests.collect::<Result<_>>()?;
        let conjunctive = !exact && plan.operators().into_iter().all(is_simple);
        if exact {
            plan = self
                .reusable(plan)
                .map_err(|error| error.at(select_keyword(&query.body)))?;
        }
        // The extremes decide an inequality, without pairing every row with every other.
        let found = match (op, tests[0].args()) {
            (
                Operator::Lt | Operator::LtEq | Operator::Gt | Operator::GtEq | Operator::NotEq,
                [value, theirs],
            ) if !conjunctive => {
                let ends = match op {
                    Operator::Lt | Operator::LtEq => vec![Reducer::Max],
                    Operator::Gt | Operator::GtEq => vec![Reducer::Min],
                    _ => vec![Reducer::Min, Reducer::Max],
                };
                let ends = self.totals(plan.clone(), &ends, theirs, query).into_iter();
                Expression::connect(
                    Op::Or,
                    ends.map(|end| tests[0].with_args(vec![value.clone(), end])),
                )
            }
            _ => self.mark(plan.clone(), tests.clone()),
        };
        if !exact {
            return Ok(found);
        }
        let unknown = match (&values[..], &columns[..]) {
            ([value], [column]) => {
                let (has_null, has_rows) = (
                    self.mark(plan.clone(), vec![column.value.is_null()]),
                    self.mark(plan, Vec::new()),
                );
                Expression::connect(
                    Op::Or,
                    [
                        has_null,
                        Expression::connect(Op::And, [value.is_null(), has_rows]),
                    ],
                )
            }
            _ => self.mark(plan, vec![Expression::connect(Op::And, tests).is_null()]),
        };
        let results =
            [true.into(), ScalarValue::Boolean(None), false.into()].map(Expression::literal);
        operators::case(vec![found, unknown], &results)
    }
}
