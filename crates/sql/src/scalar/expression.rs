//! Typed expression trees. Subtrees are shared, so inlining a derived column costs nothing.
#![allow(missing_docs, reason = "operators and accessors say it by name")]

use std::collections::BTreeSet;
use std::sync::Arc;

use arrow::datatypes::DataType;
use datafusion_common::ScalarValue;
use datafusion_expr::{Operator, ScalarUDF};

use super::own::Own;
use super::{compile, functions, types};
use crate::error::Result;
use crate::{WrittenFor, limits};

/// An operator and its operands, which have the types that it needs.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Expression(Arc<Node>);

#[derive(Debug, PartialEq, Eq, Hash)]
struct Node {
    /// The number of nodes that one evaluation visits, at most.
    size: usize,
    depth: usize,
    risk: Risk,
    op: Op,
    data_type: DataType,
    args: Vec<Expression>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    /// A column or a variable, by number.
    Input(usize),
    Literal(ScalarValue),
    /// A conversion that the query implies.
    Coerce,
    Cast,
    TryCast,
    /// Undoes the one-to-one conversion that made a column's value the value of a variable.
    Restore,
    /// Text that is compared with integers. Fails on a number in another spelling, such as `007`.
    Spelled,
    Binary(Operator),
    /// Any number of operands.
    And,
    /// Any number of operands.
    Or,
    Not,
    Negative,
    IsNull,
    /// Text and a pattern whose escape character is the backslash.
    Like {
        any_case: bool,
    },
    /// A value, then the literals of the list.
    In,
    /// Conditions and results in turn, then the result for `ELSE`.
    Case,
    Coalesce,
    /// A condition, and a value that matters (and may raise an error) only where that holds.
    Guarded,
    Function(Arc<ScalarUDF>),
}

/// How evaluation can fail.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Risk {
    None,
    /// Only on extreme values.
    Overflow,
    /// On ordinary values too, as a division or a cast of text does.
    Partial,
}

impl Expression {
    /// A node, or its value if all operands are literals. A constant that fails stays as it is,
    /// since a `CASE` may never reach it.
    pub fn new(op: Op, args: Vec<Expression>, data_type: DataType) -> Self {
        let constant = !args.is_empty() && args.iter().all(|arg| arg.as_literal().is_some());
        let risk = args
            .iter()
            .map(Self::risk)
            .fold(own_risk(&op, &args, &data_type), Risk::max);
        let size = args
            .iter()
            .fold(own_size(&op), |sum, arg| sum.saturating_add(arg.size()));
        let evaluated_twice =
            op == Op::Coalesce || matches!(op, Op::And | Op::Or) && risk > Risk::None;
        let node = Self(Arc::new(Node {
            size: size.saturating_mul(if evaluated_twice { 2 } else { 1 }),
            depth: 1 + args.iter().map(|arg| arg.0.depth).max().unwrap_or(0),
            risk,
            op,
            data_type,
            args,
        }));
        if constant && let Ok(value) = compile::constant(&node) {
            return Self::literal(value);
        }
        node
    }

    pub fn input(number: usize, data_type: DataType) -> Self {
        Self::new(Op::Input(number), Vec::new(), data_type)
    }

    pub fn literal(value: impl Into<ScalarValue>) -> Self {
        let value = value.into();
        let data_type = value.data_type();
        Self::new(Op::Literal(value), Vec::new(), data_type)
    }

    pub fn text(value: impl Into<String>) -> Self {
        Self::literal(ScalarValue::Utf8View(Some(value.into())))
    }

    /// The conjunction or disjunction of Boolean operands, flattened.
    pub fn connect(op: Op, operands: impl IntoIterator<Item = Expression>) -> Self {
        let mut args: Vec<_> = operands
            .into_iter()
            .flat_map(|e| e.operands_of(&op))
            .collect();
        match args.len() {
            0 => Self::literal(op == Op::And),
            1 => args.remove(0),
            _ => Self::new(op, args, DataType::Boolean),
        }
    }

    /// The operands if the operator is `op`, or else just this expression.
    pub fn operands_of(&self, op: &Op) -> Vec<Expression> {
        if self.op() == op {
            self.args().to_vec()
        } else {
            vec![self.clone()]
        }
    }

    pub(crate) fn not(self) -> Self {
        Self::new(Op::Not, vec![self], DataType::Boolean)
    }

    pub fn is_null(&self) -> Self {
        Self::new(Op::IsNull, vec![self.clone()], DataType::Boolean)
    }

    /// This value in another type.
    pub fn coerce(&self, to: &DataType) -> Self {
        if self.data_type() == to {
            return self.clone();
        }
        Self::new(Op::Coerce, vec![self.clone()], to.clone())
    }

    pub fn op(&self) -> &Op {
        &self.0.op
    }

    pub fn args(&self) -> &[Expression] {
        &self.0.args
    }

    pub fn data_type(&self) -> &DataType {
        &self.0.data_type
    }

    pub fn size(&self) -> usize {
        self.0.size
    }

    pub fn risk(&self) -> Risk {
        self.0.risk
    }

    pub fn as_input(&self) -> Option<usize> {
        if let Op::Input(number) = self.op() {
            Some(*number)
        } else {
            None
        }
    }

    pub fn as_literal(&self) -> Option<&ScalarValue> {
        if let Op::Literal(value) = self.op() {
            Some(value)
        } else {
            None
        }
    }

    /// The content of a text literal that is not NULL.
    pub fn as_text(&self) -> Option<&str> {
        self.as_literal()?.try_as_str()?
    }

    /// The value of an integer literal that is not NULL.
    pub fn as_integer(&self) -> Option<i64> {
        match self.as_literal()? {
            ScalarValue::Int64(number) => *number,
            _ => None,
        }
    }

    /// The numbers and types of the inputs, ascending.
    pub fn inputs(&self) -> BTreeSet<(usize, &DataType)> {
        let mut found = BTreeSet::new();
        let mut pending = vec![self];
        while let Some(next) = pending.pop() {
            found.extend(next.as_input().map(|number| (number, next.data_type())));
            pending.extend(next.args());
        }
        found
    }

    /// The same operator on other operands of the same types.
    pub fn with_args(&self, args: Vec<Expression>) -> Self {
        if args == self.args() {
            return self.clone();
        }
        Self::new(self.op().clone(), args, self.data_type().clone())
    }

    /// Replaces the inputs for which `replacement` has an expression, of the same type.
    pub fn substitute(&self, replacement: &impl Fn(usize) -> Option<Expression>) -> Self {
        self.as_input().and_then(replacement).unwrap_or_else(|| {
            self.with_args(
                self.args()
                    .iter()
                    .map(|arg| arg.substitute(replacement))
                    .collect(),
            )
        })
    }

    /// What is left under conversions that keep different values different.
    pub fn peel(&self) -> &Expression {
        match (self.op(), self.args()) {
            (Op::Spelled, [inner]) => inner.peel(),
            // On another engine such a column may be text, in which `7` and `007` differ.
            (Op::Cast, [inner]) if inner.data_type().is_null() => self,
            (Op::Coerce | Op::Cast, [inner])
                if types::one_to_one(inner.data_type(), self.data_type()) =>
            {
                inner.peel()
            }
            _ => self,
        }
    }

    /// If it calls a function of one dialect, the engines that have it as it is displayed.
    pub fn native_to(&self) -> Option<&'static [WrittenFor]> {
        Own::of(self.op()).map(|own| own.native)
    }

    /// Refuses a tree that is too deep or too big to evaluate.
    pub fn within_limits(self) -> Result<Self> {
        // The conversions that binding adds are not the user's operators.
        if self.0.depth > limits::DEPTH + 8 {
            Err(limits::too_deep())
        } else if self.size() > limits::SIZE {
            Err(limits::too_big())
        } else {
            Ok(self)
        }
    }
}

/// Text counts by its length, or folding `x || x` again and again would pass for small.
fn own_size(op: &Op) -> usize {
    match op {
        Op::Literal(value) => 1 + value.try_as_str().flatten().map_or(0, str::len) / 8,
        _ => 1,
    }
}

fn own_risk(op: &Op, args: &[Expression], result: &DataType) -> Risk {
    let exact = !result.is_floating() && !result.is_null();
    match op {
        Op::Spelled => Risk::Partial,
        Op::Cast if !types::is_text(result) => Risk::Partial,
        _ if let Some(own) = Own::of(op) => {
            if own.total {
                Risk::None
            } else {
                Risk::Partial
            }
        }
        Op::Function(function) if !functions::is_total(function.name()) => Risk::Partial,
        Op::Binary(Operator::Divide | Operator::Modulo) if !result.is_floating() => {
            let divisor = args[1].as_literal();
            let zero = divisor.and_then(|value| ScalarValue::new_zero(&value.data_type()).ok());
            if divisor.is_some() && divisor != zero.as_ref() {
                Risk::Overflow
            } else {
                Risk::Partial
            }
        }
        Op::Binary(Operator::Plus | Operator::Minus | Operator::Multiply) if exact => {
            Risk::Overflow
        }
        Op::Negative | Op::Function(_) if exact && !types::is_text(result) => Risk::Overflow,
        _ => Risk::None,
    }
}
