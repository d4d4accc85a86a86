//! Aggregates and windows, reduced to a few kinds.
//!
//! The binder writes the others in terms of these: `avg` is a sum over a count, `bool_or` a maximum,
//! `lag` the first value of a frame, and `LIMIT` or `DISTINCT ON` a window that only cuts.

use std::fmt;

use arrow::datatypes::DataType;

use super::Slot;
use crate::Expression;

/// A part of the query's text that may leave a choice open.
#[derive(Clone, Debug)]
pub struct Construct {
    /// Such as `LIMIT` or `ROW_NUMBER`.
    pub name: String,
    /// Its line and column, from 1; or 0 if they are unknown.
    pub position: (u64, u64),
}

/// Where a call stands makes no difference to what it computes.
impl PartialEq for Construct {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl fmt::Display for Construct {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.position {
            (0, _) => f.write_str(&self.name),
            (line, column) => write!(f, "{} at line {line}, column {column}", self.name),
        }
    }
}

/// A key of an order.
#[derive(Clone, Debug, PartialEq)]
pub struct By {
    /// What is compared.
    pub value: Expression,
    /// `DESC`.
    pub descending: bool,
    /// Whether NULL comes first.
    pub nulls_first: bool,
}

/// How an aggregate makes one value of many.
#[derive(Clone, Debug, PartialEq)]
pub enum Reducer {
    /// How many are not NULL.
    Count,
    /// Their sum.
    Sum,
    /// The least.
    Min,
    /// The greatest.
    Max,
    /// The value at this place in the order, from 1, even if it is NULL.
    Nth(usize),
    /// The last value in the order, even if it is NULL.
    Last,
    /// The value of the only row. Several rows are an error.
    Only,
    /// The texts in order, with this between them.
    Concat(String),
    /// The value that this share of the values does not exceed.
    Quantile {
        /// From 0 to 1.
        share: f64,
        /// Whether it may lie between two values.
        continuous: bool,
    },
    /// The variance of floating-point numbers.
    Variance {
        /// Whether they are a sample, and not all there are.
        sample: bool,
    },
}

impl Reducer {
    /// Whether the order of the rows matters.
    pub fn is_ordered(&self) -> bool {
        matches!(self, Self::Nth(_) | Self::Last | Self::Concat(_))
    }

    /// Whether NULL is a value to it.
    pub fn keeps_nulls(&self) -> bool {
        matches!(self, Self::Nth(_) | Self::Last | Self::Only)
    }
}

/// An aggregate.
#[derive(Clone, Debug, PartialEq)]
pub struct Call {
    /// What it does.
    pub reducer: Reducer,
    /// With which values.
    pub argument: Expression,
    /// Of which rows.
    pub filter: Option<Expression>,
    /// Whether equal values count once.
    pub distinct: bool,
    /// The order of the rows, for a reducer that minds it.
    pub order: Vec<By>,
    /// The type of the result.
    pub data_type: DataType,
    /// Where it was written.
    pub construct: Construct,
}

impl Call {
    /// Whether it matters how often a row occurs.
    pub fn counts_rows(&self) -> bool {
        !self.distinct && !matches!(self.reducer, Reducer::Min | Reducer::Max)
    }
}

/// One end of a frame.
#[derive(Clone, Debug, PartialEq)]
pub enum Edge {
    /// The partition's own end.
    Open,
    /// So many rows after the current one.
    Rows(i64),
    /// The end of the current row's peers.
    Peers,
    /// The last row whose first value does not pass the current row's second one.
    Value([Expression; 2]),
}

/// The rows that an aggregate over a window sees: from one edge to the other.
pub type Frame = [Edge; 2];

/// A window function.
#[derive(Clone, Debug, PartialEq)]
pub enum Windowed {
    /// 1 plus the rows before this one.
    RowNumber,
    /// 1 plus the rows before this one's peers.
    Rank,
    /// 1 plus the groups of peers before this one's.
    DenseRank,
    /// An aggregate over a frame.
    Over(Box<Call>, Frame),
}

/// The rows that are kept of each partition.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cut {
    /// How many are dropped first.
    pub skip: usize,
    /// The place after the last one that is kept.
    pub end: usize,
    /// Whether peers stay or go together.
    pub with_ties: bool,
}

/// An order within partitions, and what is made of it. All its functions see one order of peers.
#[derive(Clone, Debug)]
pub struct Window {
    /// The keys of the partitions.
    pub partition: Vec<Expression>,
    /// The order within each.
    pub order: Vec<By>,
    /// The columns to add. With a cut, these only number the rows.
    pub functions: Vec<(Slot, Windowed)>,
    /// The rows to keep, if not all.
    pub cut: Option<Cut>,
    /// Where it was written.
    pub construct: Construct,
}

impl Window {
    /// Whether a row's own place among its peers matters.
    pub fn places_rows(&self) -> bool {
        let places = |(_, function): &(Slot, Windowed)| match function {
            Windowed::RowNumber => true,
            Windowed::Over(_, frame) => frame.iter().any(|edge| matches!(edge, Edge::Rows(_))),
            Windowed::Rank | Windowed::DenseRank => false,
        };
        self.cut.is_some_and(|cut| !cut.with_ties) || self.functions.iter().any(places)
    }
}
