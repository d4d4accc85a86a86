//! Binds SQL and rules to conjunctive queries.
//!
//! A query goes through these stages, one folder each:
//!
//! 1. `syntax`: [`parse`] reads the text and refuses, by name and position, what cannot be
//!    answered exactly.
//! 2. `bind`: [`Statement::bind`] resolves names, removes all nesting and turns equalities into
//!    variables. The result is a [`BoundQuery`].
//! 3. `scalar`: its filters and computed values are [`Scalar`]s, which DataFusion's operators and
//!    functions evaluate on Arrow columns.

mod bind;
mod conform;
pub mod display;
mod error;
mod limits;
mod names;
mod query;
mod scalar;
mod statement;
mod syntax;

pub use conform::conform;
pub use error::{Error, Result};
pub use limits::with_deep_stack;
pub use names::{NameError, Names, TableName, as_typed, find_name};
pub use query::*;
pub use scalar::{Expression, Op, Risk, Scalar, types};
pub use statement::{RuleTerm, Statement, parse};
