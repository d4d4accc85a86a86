//! The conflicts that matter, as rows in which a person marks the ones to keep.

use std::sync::Arc;

use arrow::array::{ArrayRef, RecordBatch, StringViewArray};
use eitherway_execute::findings::{Conflict, Heading, Row, Triaged};
use eitherway_execute::worksheet::{KEEP, record, record_column};
use eitherway_sources::printable;

use super::phrases::{moves, values};
use crate::check::phrases::{equation, excerpt};
use crate::words::clipped;

/// The columns between the mark and the record. They are only for people.
const SHOWN: [&str; 7] = [
    "conflict", "table", "key", "differs", "shared", "effect", "source",
];
/// The most characters of one value, and of one cell. The record has every value whole.
const LONGEST_VALUE: usize = 200;
const LONGEST_CELL: usize = 4000;

/// A line for each row of each conflict that is described in full. Every column is text.
pub fn worksheet(triaged: &Triaged) -> RecordBatch {
    let conflicts = triaged
        .conflicts
        .iter()
        .enumerate()
        .filter(|(_, conflict)| conflict.rows.len() > 1);
    let lines: Vec<_> = conflicts
        .flat_map(|(at, conflict)| lines(triaged, at, conflict))
        .collect();
    let width = lines.iter().map(Vec::len).max().unwrap_or(SHOWN.len() + 2);
    let names = [KEEP]
        .into_iter()
        .chain(SHOWN)
        .map(str::to_owned)
        .chain((0..).map(record_column));
    let column = |(at, name): (usize, String)| {
        let cells = lines
            .iter()
            .map(|line| line.get(at).filter(|cell| !cell.is_empty()));
        (
            name,
            Arc::new(StringViewArray::from_iter(cells)) as ArrayRef,
            true,
        )
    };
    let columns = names.take(width).enumerate().map(column);
    RecordBatch::try_from_iter_with_nullable(columns).expect("the columns have one length")
}

fn lines(triaged: &Triaged, position: usize, conflict: &Conflict) -> Vec<Vec<String>> {
    let (table, differing) = (&triaged.tables[conflict.table], conflict.differing());
    let is_shared = |column: &usize| !differing.contains(column) && !table.key.contains(column);
    let shared: Vec<usize> = (0..table.columns.len()).filter(is_shared).collect();
    let effects = conflict
        .effects
        .iter()
        .flat_map(|effect| moves(triaged, effect, 2));
    let effect = effects.collect::<Vec<_>>().join("; ");
    // With leading zeros, text sorts as numbers do.
    let digits = triaged.conflicts.len().to_string().len();
    let line = |row: &Row| {
        let shown = [
            format!("{:0digits$}", position + 1),
            table.name.clone(),
            values(&conflict.key),
            cells(table, row, &conflict.rows, &differing),
            cells(table, row, &[], &shared),
            effect.clone(),
            row.place
                .as_ref()
                .map(ToString::to_string)
                .unwrap_or_default(),
        ];
        let shown = shown.map(|text| clipped(&printable(&text), LONGEST_CELL).into_owned());
        [
            vec![String::new()],
            shown.into(),
            record(table, row, conflict.rows.len()),
        ]
        .concat()
    };
    conflict.rows.iter().map(line).collect()
}

fn cells(table: &Heading, row: &Row, rivals: &[Row], columns: &[usize]) -> String {
    let cell = |&column: &usize| {
        let rivals = rivals
            .iter()
            .filter_map(|rival| rival.cells[column].as_deref());
        let value = row.cells[column]
            .as_deref()
            .map(|text| excerpt(text, rivals, LONGEST_VALUE));
        equation(&table.columns[column], value.as_deref())
    };
    columns.iter().map(cell).collect::<Vec<_>>().join(", ")
}
