//! A conflict or a tie that matters to one query, in one form for both.

use eitherway_sql::plan::Construct;

use super::{Conflict, Effect, Heading, MOST_ROWS, Row, Tie, Triaged, Values};

/// Rival rows, and what the choice among them can change.
#[derive(Clone)]
pub struct Cause {
    /// The name of their table, or of the query in which they tie, and the columns of `rows`.
    pub heading: Heading,
    /// What leaves their order open, if they tie.
    pub construct: Option<Construct>,
    /// Their key, or the values on which they tie.
    pub at: Values,
    /// How many they are, or 0 if they were not fetched.
    pub size: usize,
    /// Up to [`MOST_ROWS`] of them, with the columns in which they differ.
    pub rows: Vec<Row>,
    pub effect: Effect,
}

impl Cause {
    pub(crate) fn of_conflict(table: &Heading, conflict: &Conflict) -> Self {
        let differing = conflict.differing();
        let row = |row: &Row| Row {
            cells: differing.iter().map(|&c| row.cells[c].clone()).collect(),
            ..row.clone()
        };
        Self {
            heading: heading(&table.name, differing.iter().map(|&c| &table.columns[c])),
            construct: None,
            at: conflict.key.clone(),
            size: conflict.rows.len(),
            rows: conflict.rows.iter().take(MOST_ROWS).map(row).collect(),
            effect: conflict.effects[0].clone(),
        }
    }

    pub(crate) fn of_tie(query: &str, tie: &Tie) -> Self {
        // A row lacks the values that differ between runs.
        let is_in_all = |name: &&String| {
            let mut rows = tie.rows.iter();
            rows.all(|row| row.iter().any(|(own, _)| own == *name))
        };
        let first = tie.rows.iter().take(1).flatten();
        let heading = heading(query, first.map(|(name, _)| name).filter(is_in_all));
        let row = |values: &Values| {
            let own = values.iter().filter(|(name, _)| is_in_all(&name));
            Row {
                table: 0,
                place: None,
                cells: own.map(|(_, value)| value.clone()).collect(),
            }
        };
        Self {
            heading,
            construct: Some(tie.construct.clone()),
            at: tie.at.clone(),
            size: tie.size,
            rows: tie.rows.iter().map(row).collect(),
            effect: tie.effect.clone(),
        }
    }
}

impl Triaged {
    /// For a single query: its conflicts, and then its ties.
    pub fn causes(&self) -> impl Iterator<Item = Cause> {
        let conflicts = self.conflicts.iter();
        let ties = self.ties.iter().map(|tie| Cause::of_tie("", tie));
        conflicts
            .map(|conflict| Cause::of_conflict(&self.tables[conflict.table], conflict))
            .chain(ties)
    }
}

fn heading<'a>(name: &str, columns: impl Iterator<Item = &'a String>) -> Heading {
    Heading {
        name: name.to_owned(),
        columns: columns.cloned().collect(),
        key: Vec::new(),
    }
}
