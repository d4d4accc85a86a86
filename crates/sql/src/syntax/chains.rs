//! Keeps syntax trees shallow, so that everything after this may recurse over them.
//!
//! The parser makes `a OR b OR c OR d` into `((a OR b) OR c) OR d`, one level for each operand, and
//! generated queries have thousands. It becomes `(a OR b) OR (c OR d)`.

use std::ops::ControlFlow;

use sqlparser::ast::{BinaryOperator, Expr, Query, Value, VisitMut, VisitorMut};

use crate::error::Result;
use crate::limits;

/// Balances the chains of `AND` and `OR`, and refuses a tree that is too deep even so.
pub(super) fn balance(query: &mut Query) -> Result<()> {
    match query.visit(&mut Balancer(Vec::new())) {
        ControlFlow::Continue(()) => Ok(()),
        ControlFlow::Break(()) => Err(limits::too_deep()),
    }
}

/// The operands of a chain of one operator, from left to right.
pub(crate) fn operands<'a>(expr: &'a Expr, operator: &BinaryOperator) -> Vec<&'a Expr> {
    match expr {
        Expr::BinaryOp { left, op, right } if op == operator => {
            [operands(left, operator), operands(right, operator)].concat()
        }
        Expr::Nested(inner) => operands(inner, operator),
        operand => vec![operand],
    }
}

/// For each enclosing expression, its depth and its operator if that is `AND` or `OR`.
struct Balancer(Vec<(usize, Option<BinaryOperator>)>);

impl VisitorMut for Balancer {
    type Break = ();

    fn pre_visit_expr(&mut self, expr: &mut Expr) -> ControlFlow<()> {
        let connective = match expr {
            Expr::BinaryOp {
                op: op @ (BinaryOperator::And | BinaryOperator::Or),
                ..
            } => Some(op.clone()),
            _ => None,
        };
        let (mut depth, outer) = self.0.last().cloned().unwrap_or_default();
        if connective.is_none() || connective != outer {
            depth += 1;
            if let Some(operator) = &connective {
                let chain = std::mem::replace(expr, Expr::value(Value::Null));
                *expr = balanced(take_apart(chain, operator), operator);
            }
        }
        self.0.push((depth, connective));
        if depth > limits::DEPTH {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }

    fn post_visit_expr(&mut self, _: &mut Expr) -> ControlFlow<()> {
        self.0.pop();
        ControlFlow::Continue(())
    }
}

fn take_apart(mut chain: Expr, operator: &BinaryOperator) -> Vec<Expr> {
    let mut operands = Vec::new();
    loop {
        match chain {
            Expr::BinaryOp { left, op, right } if op == *operator => {
                operands.push(*right);
                chain = *left;
            }
            first => {
                operands.push(first);
                operands.reverse();
                return operands;
            }
        }
    }
}

fn balanced(mut operands: Vec<Expr>, operator: &BinaryOperator) -> Expr {
    if operands.len() == 1 {
        return operands.remove(0);
    }
    let right = operands.split_off(operands.len() / 2);
    Expr::BinaryOp {
        left: Box::new(balanced(operands, operator)),
        op: operator.clone(),
        right: Box::new(balanced(right, operator)),
    }
}
