//! What is known about the conflicts of one table, wherever it was counted.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::rows::{Heading, Row};
use super::settled::Settled;

/// How many of a table's largest conflicts are kept as examples.
pub const MOST_LARGEST: usize = 10;
/// How many of its conflicts in case or spaces are kept as examples.
pub const MOST_COSMETIC: usize = 5;
/// How many rows of an example are kept.
pub const MOST_ROWS: usize = 6;

/// The key conflicts of each table.
#[derive(Clone)]
pub struct Checked {
    pub tables: Vec<Figures>,
    pub warnings: Vec<String>,
}

/// The figures of one table. A *conflict* is a key with two or more distinct rows. It is
/// *cosmetic* if its rows differ only in letter case or white space.
#[derive(Clone)]
pub struct Figures {
    /// Its key is empty for a trusted table, of which only `rows` is counted.
    pub heading: Heading,
    /// All rows, exact duplicates included.
    pub rows: u64,
    /// The distinct keys, those with NULL included.
    pub keys: u64,
    /// The rows that repeat an earlier row in every column.
    pub duplicates: u64,
    /// The rows with NULL in some column of the key, exact duplicates included.
    pub null_rows: u64,
    /// The conflicts whose key holds NULL.
    pub null_conflicts: u64,
    /// For each number of distinct rows from 2 up, how many conflicts have it.
    pub sizes: BTreeMap<u32, u32>,
    /// The cosmetic conflicts.
    pub cosmetic: u64,
    /// For each column, the conflicts whose rows differ in it. NULL differs from any value.
    pub disagreements: Vec<u64>,
    /// Up to [`MOST_LARGEST`] conflicts, by falling size.
    pub largest: Vec<Example>,
    /// Up to [`MOST_COSMETIC`] cosmetic conflicts.
    pub cosmetic_examples: Vec<Example>,
    /// If the table has a preference or decisions. The conflicts above are those that remain.
    pub settled: Option<Settled>,
}

/// One conflict.
#[derive(Clone)]
pub struct Example {
    /// How many distinct rows it has.
    pub size: u64,
    /// The columns in which they differ, ascending.
    pub differing: Vec<usize>,
    /// From two to [`MOST_ROWS`] of them.
    pub rows: Vec<Row>,
}

impl Checked {
    pub fn found(&self) -> bool {
        self.tables.iter().any(|table| table.conflicts() > 0)
    }
}

impl Figures {
    /// A table of which nothing is known yet but its number of rows.
    pub fn new(heading: Heading, rows: u64) -> Self {
        Self {
            disagreements: vec![0; heading.columns.len()],
            heading,
            rows,
            keys: 0,
            duplicates: 0,
            null_rows: 0,
            null_conflicts: 0,
            sizes: BTreeMap::new(),
            cosmetic: 0,
            largest: Vec::new(),
            cosmetic_examples: Vec::new(),
            settled: None,
        }
    }

    pub fn is_trusted(&self) -> bool {
        self.heading.key.is_empty()
    }

    pub fn conflicts(&self) -> u64 {
        self.sizes.values().copied().map(u64::from).sum()
    }

    /// The distinct rows of all conflicts.
    pub fn rows_in_conflict(&self) -> u64 {
        let rows = |(&size, &conflicts)| u64::from(size) * u64::from(conflicts);
        self.sizes.iter().map(rows).sum()
    }

    /// The columns that disagree, each with its number of conflicts, the worst first.
    pub fn ranked_columns(&self) -> Vec<(&str, u64)> {
        let names = self.heading.columns.iter().map(String::as_str);
        let mut columns: Vec<_> = names.zip(self.disagreements.iter().copied()).collect();
        columns.retain(|&(_, conflicts)| conflicts > 0);
        columns.sort_by_key(|&(_, conflicts)| Reverse(conflicts));
        columns
    }
}
