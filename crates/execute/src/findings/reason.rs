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
    pub warnings: Vec<String>,
    /// `blocks`, by row numbers.
    pub(crate) choices: Vec<Origin>,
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
