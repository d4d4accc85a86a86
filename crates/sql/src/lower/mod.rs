//! From the operators that the binder made to those that run.
//!
//! ```text
//! SELECT c.city FROM (SELECT * FROM customers WHERE active) c
//! WHERE c.id IN (SELECT customer FROM orders WHERE total > 100)
//! ```
//!
//! A plan like this one has only joins, unions and positive subqueries, so all its nesting goes
//! (`flatten`): what is left is the two tables and the conditions `active`, `total > 100` and
//! `c.id = customer`. Then equalities between columns become variables and the other conditions become
//! filters (`equalities`, `branch`): `q(city) :- customers(id | city), orders(order | id)`.
//!
//! In any other plan, conditions move down (`simplify`) and subqueries become joins (`correlate`).
//! Then `leaves` drops what nobody reads, and flattens the largest parts that it can.

mod branch;
pub(crate) mod conjuncts;
mod correlate;
mod equalities;
mod flatten;
mod leaves;
mod simplify;
mod wanted;

pub(crate) use flatten::conjunctive;
pub(crate) use leaves::general;
pub(crate) use wanted::{Asked, Wanted};

use crate::Expression;
use crate::plan::Slot;

/// A product of tables and the conditions on it. A list of them is their union.
#[derive(Clone, Default)]
struct Conjunction {
    /// Each use of a table, and whether its rows multiply a count.
    references: Vec<(usize, bool)>,
    conditions: Vec<Expression>,
    /// The values of computed columns, each in terms of those before it.
    definitions: Vec<(Slot, Expression)>,
}

/// The expression with each of these columns written out.
pub(crate) fn written_out(value: &Expression, columns: &[(Slot, Expression)]) -> Expression {
    value.substitute(&|slot| Some(columns.iter().find(|column| column.0 == slot)?.1.clone()))
}
