//! From SQL and rules to plans.
//!
//! A query goes through these stages, one folder each:
//!
//! 1. `syntax`: [`parse`] reads the text and refuses, by name and position, what cannot be
//!    answered exactly.
//! 2. `bind`: [`Statement::bind`] resolves names and types, and makes a [`plan`] of operators.
//!    It asks a `dialect` what each operator and function means.
//! 3. `lower`: the conjunctive parts of that plan, often the whole of it, become atoms over
//!    variables. The result is a [`BoundQuery`].
//! 4. `scalar`: its filters and computed values are [`Scalar`]s, which DataFusion's operators and
//!    functions evaluate on Arrow columns.

mod bind;
mod conform;
mod dialect;
pub mod display;
mod error;
mod limits;
mod lower;
mod mentions;
mod names;
pub mod plan;
mod query;
mod respell;
mod scalar;
mod statement;
mod syntax;

pub use conform::conform;
pub use datafusion_common::ScalarValue;
pub use datafusion_expr::Operator;
pub use dialect::{Clock, WrittenFor};
pub use error::{Error, Result};
pub use limits::with_deep_stack;
pub use mentions::Mentions;
pub use names::{NameError, Names, TableName, as_typed, find_name};
pub use query::*;
pub use scalar::{Expression, Op, Risk, Scalar, types};
pub use statement::{Manner, RuleTerm, Statement, parse, parse_as};
