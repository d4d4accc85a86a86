//! Rows that a table is to be read without. Those that remain are numbered without gaps.

use std::borrow::Cow;

use arrow::array::{BooleanBufferBuilder, RecordBatch};
use arrow::compute::filter_record_batch;

use crate::Error;

#[derive(Clone, Default)]
pub(crate) struct Dropped {
    /// Ascending, by their numbers as stored.
    rows: Vec<u32>,
    /// For each, how many rows remain before it.
    after: Vec<u32>,
}

impl Dropped {
    /// These, and some of the rows that remain.
    pub fn and(&self, more: &[u32]) -> Self {
        let mut rows = [&self.rows[..], &self.all_stored(more)].concat();
        rows.sort_unstable();
        rows.dedup();
        let after = rows.iter().zip(0..).map(|(row, gone)| row - gone).collect();
        Self { rows, after }
    }

    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// The stored number of a row that remains.
    pub fn stored(&self, row: u32) -> u32 {
        row + self.after.partition_point(|&before| before <= row) as u32
    }

    pub fn all_stored<'a>(&self, rows: &'a [u32]) -> Cow<'a, [u32]> {
        match self.len() {
            0 => rows.into(),
            _ => rows.iter().map(|&row| self.stored(row)).collect(),
        }
    }

    /// What remains of a batch that starts at the stored row `first`.
    pub fn leave_out(&self, first: usize, batch: RecordBatch) -> Result<RecordBatch, Error> {
        let position = |row: usize| self.rows.partition_point(|&other| (other as usize) < row);
        let within = &self.rows[position(first)..position(first + batch.num_rows())];
        if within.is_empty() {
            return Ok(batch);
        }
        let mut kept = BooleanBufferBuilder::new(batch.num_rows());
        kept.append_n(batch.num_rows(), true);
        for &row in within {
            kept.set_bit(row as usize - first, false);
        }
        Ok(filter_record_batch(&batch, &kept.finish().into())?)
    }
}
