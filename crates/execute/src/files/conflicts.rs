//! Counts the conflicts of a table in files or in memory.
//!
//! ```text
//! id  city   zip
//! 1   Rome   001     key 1 has an exact duplicate, and no conflict
//! 1   Rome   001
//! 2   Oslo   015     key 2 is a conflict in `city`, and a cosmetic one
//! 2   OSLO   015
//! ```
//!
//! Only the key is read in full. The other columns are read for the rows that share a key, and
//! compared as dense ids. Only the few rows of the examples become text.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::ops::Range;

use arrow::array::{Array, ArrayRef, AsArray, StringViewArray};
use eitherway_kernel::{Bits, number_rows};
use eitherway_solve::Control;
use rayon::prelude::*;

use super::table::{Census, OpenTable};
use crate::Error;
use crate::findings::{Example, Figures, Heading, MOST_COSMETIC, MOST_LARGEST, MOST_ROWS, Row};

/// The figures of `table`, which is number `index` in its store.
pub(crate) fn count(table: &OpenTable, index: usize, control: &Control) -> Result<Figures, Error> {
    let rows = table.source.rows();
    let mut figures = Figures::new(Heading::of(&table.info), rows as u64);
    let Some(key) = &table.info.key else {
        return Ok(figures);
    };
    let census = table.census(control)?;
    figures.keys = (rows - census.blocks.rows().len() + census.blocks.len()) as u64;
    figures.duplicates = census.duplicates.count() as u64;
    figures.sizes = census.sizes();
    figures.sizes.remove(&1);
    let conflicts = Conflicting::of(&census);
    drop(census);

    let mut whole_keys = Bits::all(rows);
    for column in table.read(key, control)? {
        column.valid().inspect(|valid| whole_keys.intersect(valid));
    }
    let has_null = |span: &&Range<usize>| !whole_keys.contains(conflicts.rows[span.start] as usize);
    figures.null_rows = (rows - whole_keys.count()) as u64;
    figures.null_conflicts = conflicts.spans.iter().filter(has_null).count() as u64;

    let mut others = table.all_columns();
    others.retain(|column| !key.contains(column));
    let values = table.source.take(&conflicts.rows, &others)?;
    let mut cosmetic = Bits::all(conflicts.spans.len());
    let mut dissents = Vec::new();
    for (&column, values) in others.iter().zip(values.columns()) {
        control.reserve(size_of_val(&conflicts.rows[..]) as u64)?;
        let dissent = conflicts.dissent(values)?;
        figures.disagreements[column] = dissent.iter().filter(|&&at| at != 0).count() as u64;
        let text = values.as_string_view_opt();
        cosmetic.retain(|conflict| {
            let span = conflicts.spans[conflict].clone();
            dissent[conflict] == 0 || text.is_some_and(|text| look_alike(text, span))
        });
        dissents.push((column, dissent));
    }
    figures.cosmetic = cosmetic.count() as u64;

    let largest = conflicts.largest((0..conflicts.spans.len() as u32).collect(), MOST_LARGEST);
    let alike = conflicts.largest(cosmetic.members(), MOST_COSMETIC);
    let picks = largest.iter().chain(&alike);
    let picks = picks.map(|&conflict| conflicts.pick(conflict as usize, &dissents));
    figures.largest = fetch(table, index, picks.collect())?;
    figures.cosmetic_examples = figures.largest.split_off(largest.len());
    Ok(figures)
}

/// The distinct rows of each conflict.
struct Conflicting {
    rows: Vec<u32>,
    /// Where each conflict lies in `rows`.
    spans: Vec<Range<usize>>,
}

/// An example whose rows are known by number only.
struct Pick {
    size: u64,
    differing: Vec<usize>,
    rows: Vec<u32>,
}

impl Conflicting {
    fn of(census: &Census) -> Self {
        let (mut rows, mut spans) = (Vec::new(), Vec::new());
        for block in census.blocks.iter() {
            let start = rows.len();
            rows.extend(census.distinct(block));
            match rows.len() - start {
                1 => rows.truncate(start),
                _ => spans.push(start..rows.len()),
            }
        }
        Self { rows, spans }
    }

    /// For each conflict, the position in it of the first value unlike its first one; 0 if they
    /// all agree. `values` has an entry for each of `rows`.
    fn dissent(&self, values: &ArrayRef) -> Result<Vec<u32>, Error> {
        let ids = number_rows(&[values.clone().into()], values.len())?;
        let dissent = |span: &Range<usize>| {
            let ids = &ids[span.clone()];
            ids.iter().position(|&id| id != ids[0]).unwrap_or(0) as u32
        };
        Ok(self.spans.par_iter().map(dissent).collect())
    }

    /// The `most` largest of these conflicts. Of equal ones, the earliest in the table go first.
    fn largest(&self, mut conflicts: Vec<u32>, most: usize) -> Vec<u32> {
        let rank = |&conflict: &u32| {
            let span = &self.spans[conflict as usize];
            (Reverse(span.len()), self.rows[span.start])
        };
        if conflicts.len() > most {
            conflicts.select_nth_unstable_by_key(most, rank);
            conflicts.truncate(most);
        }
        conflicts.sort_unstable_by_key(rank);
        conflicts
    }

    /// Chooses the rows to show: the first, then for each column one that disagrees with it. In a
    /// large conflict the leading rows alone would often hide the one typing error.
    fn pick(&self, conflict: usize, dissents: &[(usize, Vec<u32>)]) -> Pick {
        let rows = &self.rows[self.spans[conflict].clone()];
        let differing = dissents.iter().filter(|(_, at)| at[conflict] != 0);
        let telling = differing.clone().map(|(_, at)| at[conflict] as usize);
        let mut chosen = BTreeSet::from([rows[0]]);
        for position in telling.chain(1..rows.len()) {
            if chosen.len() == MOST_ROWS {
                break;
            }
            chosen.insert(rows[position]);
        }
        Pick {
            size: rows.len() as u64,
            differing: differing.map(|&(column, _)| column).collect(),
            rows: chosen.into_iter().collect(),
        }
    }
}

/// Reads the rows of all examples in one go, since each read decodes pages of a Parquet file.
fn fetch(table: &OpenTable, index: usize, picks: Vec<Pick>) -> Result<Vec<Example>, Error> {
    let numbers: Vec<u32> = picks.iter().flat_map(|pick| &pick.rows).copied().collect();
    let batch = table.source.take(&numbers, &table.all_columns())?;
    let row = |(at, &number)| Row::of(index, &batch, at, table.place(number));
    let mut rows = numbers.iter().enumerate().map(row);
    let example = |pick: Pick| Example {
        size: pick.size,
        differing: pick.differing,
        rows: rows.by_ref().take(pick.rows.len()).collect(),
    };
    Ok(picks.into_iter().map(example).collect())
}

/// Whether these values are the same text, but for letter case and white space.
fn look_alike(text: &StringViewArray, mut span: Range<usize>) -> bool {
    // Upper case first, so that `ß` meets `SS` and the two small sigmas meet.
    let letters = |at| {
        let visible = text.value(at).chars().filter(|c| !c.is_whitespace());
        visible
            .flat_map(char::to_uppercase)
            .flat_map(char::to_lowercase)
    };
    let first = span.start;
    span.all(|at| text.is_valid(at) && (at == first || letters(at).eq(letters(first))))
}
