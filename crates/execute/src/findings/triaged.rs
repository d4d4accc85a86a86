//! The conflicts and the ties that can change a result.

use std::path::PathBuf;

use eitherway_sql::plan::Construct;

use super::rows::{Heading, Row};

/// How many of the result rows that one conflict or tie can change are kept as examples.
pub const MOST_MOVES: usize = 5;

/// The name and the value of some columns, spelled as in CSV output.
pub type Values = Vec<(String, Option<String>)>;

/// What matters to one query or several. Both lists start with what can move most.
#[derive(Clone, Default)]
pub struct Triaged {
    pub queries: Vec<Examined>,
    /// The tables of the queries that have a key, under their declared names.
    pub tables: Vec<Heading>,
    /// The conflicts that those tables have in all, after preferences and decisions.
    pub total: u64,
    pub conflicts: Vec<Conflict>,
    pub ties: Vec<Tie>,
    /// How many conflicts were asked to be described in full, if not all.
    pub top: Option<usize>,
    pub warnings: Vec<String>,
    /// The files that a worksheet must not replace.
    pub inputs: Vec<PathBuf>,
}

/// One query.
#[derive(Clone)]
pub struct Examined {
    pub name: String,
    /// How many of [`Triaged::conflicts`] can change it.
    pub conflicts: usize,
    /// How many of [`Triaged::ties`] are its own.
    pub ties: usize,
}

/// A key whose rows can change a result.
#[derive(Clone)]
pub struct Conflict {
    /// Its position in [`Triaged::tables`].
    pub table: usize,
    pub key: Values,
    /// All its distinct rows, if it is described in full, and else none.
    pub rows: Vec<Row>,
    /// One for each query that it can change.
    pub effects: Vec<Effect>,
}

/// Rows whose order a query leaves open, though its result depends on it.
#[derive(Clone)]
pub struct Tie {
    pub construct: Construct,
    /// The partition, and the values on which the rows tie.
    pub at: Values,
    /// How many rows tie.
    pub size: usize,
    /// The first few of them, with the columns that the query goes on to use.
    pub rows: Vec<Values>,
    pub effect: Effect,
}

/// What one conflict or tie can do to the result of one query.
#[derive(Clone)]
pub struct Effect {
    /// Its position in [`Triaged::queries`].
    pub query: usize,
    /// The result rows that it was shown to change. If none, it could not be proved harmless.
    pub answers: usize,
    /// Up to [`MOST_MOVES`] of those rows.
    pub moves: Vec<Move>,
    /// How far it moves measures, each against the most that anything moves it. This only sorts.
    pub reach: f64,
}

/// What can happen to one result row.
#[derive(Clone)]
pub struct Move {
    /// Its outputs that are no measures.
    pub answer: Values,
    /// Whether the row itself can come or go.
    pub presence: bool,
    pub measures: Vec<Shift>,
}

/// A measure that can move.
#[derive(Clone)]
pub struct Shift {
    pub name: String,
    /// How far, unless it is no number or only moves to or from NULL.
    pub amount: Option<String>,
    /// Whether it never moves further. If not, two runs were found that are this far apart.
    pub at_most: bool,
}

impl Triaged {
    pub fn found(&self) -> bool {
        !self.conflicts.is_empty() || !self.ties.is_empty()
    }

    /// The conflicts that change no result.
    pub fn harmless(&self) -> u64 {
        self.total.saturating_sub(self.conflicts.len() as u64)
    }
}

impl Conflict {
    /// The result rows that it can change, in all queries.
    pub fn answers(&self) -> usize {
        self.effects.iter().map(|effect| effect.answers).sum()
    }

    pub fn is_proven(&self) -> bool {
        self.answers() > 0
    }

    /// The columns in which its rows differ.
    pub fn differing(&self) -> Vec<usize> {
        let width = self.rows.first().map_or(0, |row| row.cells.len());
        let differs = |&column: &usize| {
            self.rows
                .iter()
                .any(|row| row.cells[column] != self.rows[0].cells[column])
        };
        (0..width).filter(differs).collect()
    }
}
