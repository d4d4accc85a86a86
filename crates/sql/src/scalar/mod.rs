//! Expressions over one row: their types, and their evaluation on Arrow columns.

mod compile;
mod decimals;
mod expression;
pub(crate) mod functions;
pub(crate) mod intervals;
pub(crate) mod operators;
pub(crate) mod own;
pub mod types;

use std::fmt;
use std::sync::Arc;

use arrow::array::ArrayRef;
use arrow::datatypes::DataType;

pub(crate) use compile::SETTINGS;
use compile::{Mode, Program};
pub use expression::{Expression, Op, Risk};

use crate::error::{Error, Result};

/// An expression over a table's columns or over a branch's variables. It displays as SQL.
#[derive(Clone)]
pub struct Scalar(Arc<Compiled>);

struct Compiled {
    expression: Expression,
    text: String,
    inputs: Vec<usize>,
    fast: Program,
    /// Decides whether an error of `fast` came from a row that matters.
    careful: Option<Program>,
}

impl Scalar {
    /// Compiles an expression whose inputs are called `name(input)`.
    pub fn new(expression: Expression, name: &dyn Fn(usize) -> String) -> Result<Self> {
        let can_fail = expression.risk() > Risk::None;
        Ok(Self(Arc::new(Compiled {
            text: crate::display::display(&expression, name),
            inputs: expression
                .inputs()
                .into_iter()
                .map(|(number, _)| number)
                .collect(),
            fast: Program::new(&expression, Mode::Fast)?,
            careful: can_fail
                .then(|| Program::new(&expression, Mode::Careful))
                .transpose()?,
            expression,
        })))
    }

    /// The table columns or the variables that it reads, ascending.
    pub fn inputs(&self) -> &[usize] {
        &self.0.inputs
    }

    /// The input, if the expression is nothing but that.
    pub fn as_input(&self) -> Option<usize> {
        self.0.expression.as_input()
    }

    /// The type of its values.
    pub fn data_type(&self) -> &DataType {
        self.0.expression.data_type()
    }

    /// Its value in each of `rows` rows, given one array for each of [`Self::inputs`].
    ///
    /// A term of an atom raises no error for a row that fails the atom's filter, and its value
    /// there is arbitrary unless it is part of the key.
    pub fn evaluate(&self, inputs: &[ArrayRef], rows: usize) -> Result<ArrayRef, Error> {
        if let (Some(_), [input]) = (self.as_input(), inputs) {
            return Ok(Arc::clone(input));
        }
        let values = self
            .0
            .fast
            .run(inputs, rows)
            .or_else(|error| match &self.0.careful {
                Some(careful) => careful.run(inputs, rows),
                None => Err(error),
            });
        values.map_err(|error| error.during(&self.0.text))
    }

    /// The tree that it was compiled from.
    pub fn expression(&self) -> &Expression {
        &self.0.expression
    }

    /// Whether it is a constant, or tells the values of its one input apart.
    pub(crate) fn is_one_to_one(&self) -> bool {
        self.inputs().is_empty()
            || self.as_input().is_some()
            || *self.0.expression.op() == Op::Restore
    }
}

impl fmt::Display for Scalar {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.text)
    }
}

impl fmt::Debug for Scalar {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Scalar({self})")
    }
}
