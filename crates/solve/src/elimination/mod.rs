//! Bucket elimination, which serves probabilities, counts and sums on tree-like components.
//!
//! Each term gives a table over the options it names. Eliminating a block joins the tables that
//! name it and settles it, which leaves one table over its neighbours. For `{a, b}, {b', c}`,
//! eliminating `a` and `c` leaves two tables over `b | b'`, and eliminating that block leaves the
//! result. This is right because joining distributes over settling a block that one side does not
//! name, and the work is linear while the tables stay small.

mod enumerate;
mod order;
mod tables;

pub(crate) use order::Planner;
pub(crate) use tables::{Algebra, eliminate};

/// Combines `count` values from `next` as a balanced tree; `None` if there is none.
///
/// Operands of like size keep big integers and merged tables near-linear, and rounding small.
pub(crate) fn balanced<T, E>(
    count: usize,
    next: &mut impl FnMut() -> Result<Option<T>, E>,
    join: &mut impl FnMut(T, T) -> Result<T, E>,
) -> Result<Option<T>, E> {
    if count <= 1 {
        return next();
    }
    let left = balanced(count / 2, next, join)?;
    let right = balanced(count - count / 2, next, join)?;
    match (left, right) {
        (Some(left), Some(right)) => join(left, right).map(Some),
        (left, right) => Ok(left.or(right)),
    }
}
