//! Rows that a table is to be read without. Those that remain are numbered without gaps.

use std::borrow::Cow;
use std::ops::Range;

use arrow::array::BooleanBufferBuilder;
use arrow::buffer::BooleanBuffer;

#[derive(Clone, Default)]
pub(crate) struct Dropped {
    /// Ascending and apart, by the rows' numbers as stored.
    runs: Vec<Range<u32>>,
    /// For each run, how many rows remain before it.
    after: Vec<u32>,
}

impl Dropped {
    /// These, and more runs of stored rows.
    pub fn and(&self, more: impl Iterator<Item = Range<u32>>) -> Self {
        let mut all = Vec::from_iter(self.runs.iter().cloned().chain(more));
        all.sort_unstable_by_key(|run| run.start);
        let mut merged = Self::default();
        for run in all {
            match merged.runs.last_mut() {
                Some(last) if run.start <= last.end => last.end = last.end.max(run.end),
                _ => {
                    merged.after.push(run.start - merged.len() as u32);
                    merged.runs.push(run);
                }
            }
        }
        merged
    }

    /// The number of rows in the first so many runs.
    fn within(&self, runs: usize) -> u32 {
        let last = runs.checked_sub(1);
        last.map_or(0, |last| self.runs[last].end - self.after[last])
    }

    pub fn len(&self) -> usize {
        self.within(self.runs.len()) as usize
    }

    /// The stored number of a row that remains.
    pub fn stored(&self, row: u32) -> u32 {
        row + self.within(self.after.partition_point(|&before| before <= row))
    }

    pub fn all_stored<'a>(&self, rows: &'a [u32]) -> Cow<'a, [u32]> {
        match self.len() {
            0 => rows.into(),
            _ => rows.iter().map(|&row| self.stored(row)).collect(),
        }
    }

    /// A mask over the rows that remain, as one over the stored rows.
    pub fn spread(&self, mask: &BooleanBuffer) -> BooleanBuffer {
        let (mut stored, mut next) = (BooleanBufferBuilder::new(mask.len() + self.len()), 0);
        for (run, &before) in self.runs.iter().zip(&self.after) {
            stored.append_buffer(&mask.slice(next, before as usize - next));
            stored.append_n(run.len(), false);
            next = before as usize;
        }
        stored.append_buffer(&mask.slice(next, mask.len() - next));
        stored.finish()
    }
}
