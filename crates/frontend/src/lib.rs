//! Binds SQL and rules to conjunctive queries, and prints SQL for other engines.
//!
//! A query goes through these stages, one folder each:
//!
//! 1. `syntax`: [`parse`] reads the text and refuses, by name and position, what cannot be
//!    answered exactly.
//! 2. `bind`: [`Statement::bind`] resolves names, removes all nesting and turns equalities into
//!    variables. The result is a [`BoundQuery`].
//! 3. `scalar`: its filters and computed values are [`Scalar`]s, which DataFusion's operators and
//!    functions evaluate on Arrow columns.
//! 4. `print`: [`rewrite`] gives the SQL that finds the certain answers on another engine.

mod bind;
mod error;
mod limits;
mod names;
mod print;
mod query;
pub mod remote;
mod scalar;
mod statement;
mod syntax;

pub use error::Error;
pub use names::{NameError, find_name};
pub use print::{Dialect, first_order_sentence, rewrite};
pub use query::*;
pub use scalar::Scalar;
pub use scalar::types::describe as describe_type;
pub use statement::{RuleTerm, Statement, parse};
