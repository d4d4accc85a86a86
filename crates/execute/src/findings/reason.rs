//! Why an answer is certain, only possible, or no answer at all.

use eitherway_kernel::Origin;

use super::rows::{Heading, Row};

/// The rows behind the verdict on one answer.
pub struct Reason {
    /// The name and the value of each output column.
    pub answer: Vec<(String, Option<String>)>,
    pub status: Status,
    pub tables: Vec<Heading>,
    /// Sets of rows that together give the answer: one, unless `blocks` force it.
    pub witnesses: Vec<Vec<Row>>,
    /// For a certain answer the blocks that force it, and else those whose choices lose it.
    pub blocks: Vec<Block>,
    /// The ties that must be broken in some way too, to lose it.
    pub ties: Vec<Tied>,
    /// For a query with a tree, which has no witnesses: choices that give the answer.
    pub holds: Option<Way>,
    /// The ends of its ranges.
    pub ends: Vec<Reach>,
    pub warnings: Vec<String>,
    /// `blocks`, by row numbers.
    pub(crate) choices: Vec<Origin>,
}

impl Reason {
    pub(crate) fn new(
        answer: Vec<(String, Option<String>)>,
        status: Status,
        tables: Vec<Heading>,
    ) -> Self {
        Self {
            answer,
            status,
            tables,
            witnesses: Vec::new(),
            blocks: Vec::new(),
            ties: Vec::new(),
            holds: None,
            ends: Vec::new(),
            warnings: Vec::new(),
            choices: Vec::new(),
        }
    }
}

/// Choices that are enough for something, whatever is kept elsewhere.
pub struct Way {
    pub blocks: Vec<Block>,
    pub ties: Vec<Tied>,
}

/// Rows whose order the query leaves open.
pub struct Tied {
    /// Where it does.
    pub construct: String,
    pub count: usize,
    /// The first few, in words.
    pub rows: Vec<String>,
}

/// One end of a range.
pub struct Reach {
    pub column: String,
    pub value: Option<String>,
    /// How to reach it, unless it is only a safe bound.
    pub way: Option<Way>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Certain,
    Uncertain,
    NoAnswer,
}

/// The rows that share a key: one or more.
pub struct Block {
    pub rows: Vec<Row>,
    pub keep: Keep,
}

/// What a repair is to keep of a block.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Keep {
    Any,
    /// The row at this index.
    Row(usize),
    /// No row, which weights that sum to less than 1 allow.
    Nothing,
}
