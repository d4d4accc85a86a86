//! The options of a block: its rows, with those merged that the query cannot tell apart.
//!
//! If a block has the rows `(1, Rome, 'typed')`, `(1, Rome, 'scanned')` and `(1, Oslo, 'typed')`,
//! and the query sees only the city, it has two options, with probabilities 2/3 and 1/3. A block
//! with one option is no conflict at all.
//!
//! An *entry* is an index into the rows of a table's conflicts.

use std::ops::Range;

use eitherway_solve::{Blocks, FactId, Weight};

use super::{Conflicts, Origin};
use crate::{Bits, Ids, gather};

/// The pick of an entry whose option has an earlier one to stand for it.
pub const MERGED: u32 = u32::MAX;

/// Sorts the entries of one table into options.
pub struct Sorter<'a> {
    pub table: usize,
    pub conflicts: &'a Conflicts,
    /// All that the query sees of each entry, as columns of numbers.
    pub views: Vec<Vec<u32>>,
    /// The entries that do not count, since they are exact duplicates.
    pub repeats: Bits,
}

/// The options of a run of blocks, numbered from 0.
#[derive(Default)]
pub struct Sorted {
    pub blocks: Blocks,
    pub origins: Vec<Origin>,
    /// By entry: its fact plus 1, or 0 if its block has one option, or [`MERGED`].
    pub picks: Vec<u32>,
}

impl Sorter<'_> {
    pub fn sort(&self, blocks: Range<usize>) -> Sorted {
        let (table, groups) = (self.table, &self.conflicts.blocks);
        let view = |entry: usize| self.views.iter().map(move |column| column[entry]);
        let (rows, first_entry) = (groups.rows(), groups.span(blocks.start).start);
        let (mut sorted, mut entries, mut weights) = (Sorted::default(), Vec::new(), Vec::new());
        for block in blocks {
            let span = groups.span(block);
            entries.clear();
            entries.extend(span.clone());
            entries.sort_by(|&a, &b| view(a).cmp(view(b)));
            let options = || entries.chunk_by(|&a, &b| view(a).eq(view(b)));
            self.weigh(block, options(), &mut weights);
            let first = (weights.len() > 1).then(|| sorted.blocks.push(weights.iter().copied()));

            sorted.picks.resize(span.end - first_entry, MERGED);
            let block = rows[span.start];
            let origin = |row| Origin { table, row, block };
            for (index, option) in (1..).zip(options()) {
                sorted.picks[option[0] - first_entry] = first.map_or(0, |FactId(f)| f + index);
                sorted
                    .origins
                    .extend(first.map(|_| origin(Some(rows[option[0]]))));
            }
            sorted
                .origins
                .resize(sorted.blocks.fact_count(), origin(None));
        }
        sorted
    }

    /// Sets `weights` to those of a block's options, and last that of having no row if it may.
    fn weigh<'a>(
        &self,
        block: usize,
        options: impl Iterator<Item = &'a [usize]>,
        weights: &mut Vec<Weight>,
    ) {
        let conflicts = self.conflicts;
        let counted = |entry: &usize| !self.repeats.contains(*entry);
        let total = conflicts.blocks.span(block).filter(counted).count();
        weights.clear();
        weights.extend(options.map(|entries| {
            let rows = entries.iter().copied().filter(counted).count();
            let table_rows = entries.iter().map(|&e| conflicts.blocks.rows()[e] as usize);
            Weight {
                rows: rows as u32,
                probability: match &conflicts.weights {
                    Some(weights) => table_rows.map(|row| weights.row[row]).sum(),
                    None => rows as f64 / total as f64,
                },
            }
        }));
        let probability = conflicts.missing(block);
        if probability > 0.0 {
            weights.push(Weight {
                rows: 1,
                probability,
            });
        }
    }
}

/// The entries that repeat an earlier row of their block in every column.
///
/// Two rows are either one option or two different rows, so only larger blocks are looked at.
pub fn repeats<E>(
    conflicts: &Conflicts,
    identity: impl Fn(&[u32]) -> Result<Ids, E>,
) -> Result<Bits, E> {
    let large = conflicts.blocks.spans().filter(|span| span.len() > 2);
    let entries: Vec<u32> = large.flatten().map(|entry| entry as u32).collect();
    let mut repeats = Bits::none(conflicts.blocks.rows().len());
    if entries.is_empty() {
        return Ok(repeats);
    }
    let ids = identity(&gather(conflicts.blocks.rows(), &entries))?;
    for repeat in ids.repeats().members() {
        repeats.insert(entries[repeat as usize] as usize);
    }
    Ok(repeats)
}
