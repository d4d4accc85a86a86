//! What operators, casts and functions mean to the engine that a query was written for.
//!
//! A [`Dialect`] puts each construct in terms of the operators of `scalar`: to DuckDB `a / b` is
//! `CAST(a AS DOUBLE) / b`, and to SQLite it is `a / NULLIF(b, 0)`. So nothing after binding knows of
//! dialects. What cannot be put so is a function of our own.

mod clock;
mod duckdb;
mod numbers;
pub(crate) mod patterns;
mod postgres;
mod shared;
pub(crate) mod sqlite;
mod times;

use std::fmt;

use arrow::datatypes::DataType;
use datafusion_common::ScalarValue;
use datafusion_expr::Operator;
use sqlparser::ast;

pub use clock::Clock;

use crate::bind::literal;
use crate::error::{Error, Result};
use crate::scalar::{Expression, Op, functions, operators};

/// An engine whose reading of SQL can be asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WrittenFor {
    /// PostgreSQL.
    Postgres,
    /// DuckDB.
    DuckDb,
    /// SQLite.
    Sqlite,
}

impl WrittenFor {
    pub(crate) const ALL: [Self; 3] = [Self::Postgres, Self::DuckDb, Self::Sqlite];
}

/// As `--written-for` takes it.
impl fmt::Display for WrittenFor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Postgres => "postgres",
            Self::DuckDb => "duckdb",
            Self::Sqlite => "sqlite",
        })
    }
}

pub(crate) fn of(written_for: Option<WrittenFor>) -> &'static dyn Dialect {
    match written_for {
        None => &Plain,
        Some(WrittenFor::Postgres) => &postgres::Postgres,
        Some(WrittenFor::DuckDb) => &duckdb::DuckDb,
        Some(WrittenFor::Sqlite) => &sqlite::Sqlite,
    }
}

/// One side of a comparison.
#[derive(Clone)]
pub(crate) struct Operand {
    pub value: Expression,
    /// Whether it is a column or a `CAST`, and so has what SQLite calls an affinity.
    pub declared: bool,
}

/// The defaults are the reading without `--written-for`.
pub(crate) trait Dialect {
    fn literal(&self, value: Expression) -> Expression {
        value
    }

    /// A value where a condition is needed.
    fn condition(&self, value: Expression) -> Result<Expression> {
        operators::boolean(value)
    }

    /// A value that is added up.
    fn summand(&self, value: Expression) -> Expression {
        value
    }

    /// A value that is about to become text.
    fn spelled(&self, value: Expression) -> Expression {
        value
    }

    /// The values that a `CASE` chooses from.
    fn alternatives(&self, values: Vec<Expression>) -> Result<Vec<Expression>> {
        Ok(values)
    }

    /// Both sides, after the conversions that the engine makes to compare them.
    fn compared(&self, _: Operator, sides: [Operand; 2]) -> Result<[Expression; 2]> {
        Ok(sides.map(|side| side.value))
    }

    fn arithmetic(&self, op: Operator, left: Expression, right: Expression) -> Result<Expression> {
        operators::arithmetic(op, left, right)
    }

    fn cast(&self, op: Op, value: Expression, to: &ast::DataType) -> Result<Expression> {
        operators::cast(op, value, literal::data_type(to)?)
    }

    /// The escape character of a `LIKE` without `ESCAPE`.
    fn escape(&self) -> Option<char> {
        Some('\\')
    }

    /// The pattern's escape character is the backslash by now.
    fn like(&self, any_case: bool, text: Expression, pattern: Expression) -> Result<Expression> {
        operators::matching(Op::Like { any_case }, text, pattern)
    }

    /// A call of the function with this lower-case name.
    fn call(&self, name: &str, args: Vec<Expression>, clock: Clock) -> Result<Expression> {
        clock
            .call(name, &args)
            .unwrap_or_else(|| functions::call(name, args))
    }
}

struct Plain;

impl Dialect for Plain {}

fn null() -> Expression {
    Expression::literal(ScalarValue::Null)
}

fn integer(number: i64) -> Expression {
    Expression::literal(number)
}

/// A Boolean as 0 or 1. Any other value stays.
fn counted(value: Expression) -> Expression {
    if *value.data_type() != DataType::Boolean {
        return value;
    }
    let unknown = null().coerce(&DataType::Int64);
    let arms = vec![value.clone(), integer(1), value.not(), integer(0), unknown];
    Expression::new(Op::Case, arms, DataType::Int64)
}

/// A condition, where a number is true unless it is 0.
fn nonzero(value: Expression) -> Result<Expression> {
    match value.data_type().is_numeric() {
        true => operators::compare(Operator::NotEq, value, integer(0)),
        false => operators::boolean(value),
    }
}

/// Whether it is a number other than 0, whatever the row.
fn is_never_zero(value: &Expression) -> bool {
    let number = value.as_literal().map(|_| value.coerce(&DataType::Float64));
    matches!(number.as_ref().and_then(Expression::as_literal), Some(ScalarValue::Float64(Some(n))) if *n != 0.0)
}

/// The text of an argument that says what a function does, such as a format.
fn constant<'a>(value: &'a Expression, what: &str) -> Result<&'a str> {
    let refusal = || Error::new(format!("{what} that is computed or NULL is not supported"));
    value.as_text().ok_or_else(refusal)
}
