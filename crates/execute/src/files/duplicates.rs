//! The rows that repeat an earlier row of their block in every column.
//!
//! In Parquet, a few rows of a column cost nearly as much as all of them. But one column in which
//! rivals differ is enough to tell that they are no duplicates. So a sample of the blocks names the
//! most telling column, and the others are read only for the rows that it leaves alike.

use std::cmp::Reverse;

use eitherway_kernel::{Bits, Column, Groups, Ids, gather, number_rows};

use super::table::OpenTable;
use crate::Error;

const SAMPLED_BLOCKS: usize = 32;

/// `blocks` are the groups of rows that share one of `keys`.
pub(super) fn duplicates(table: &OpenTable, keys: &Ids, blocks: &Groups) -> Result<Bits, Error> {
    let mut rows = blocks.rows().to_vec();
    if blocks.len() > 2 * SAMPLED_BLOCKS {
        let alike = |rows: &[u32], values: Column| {
            number_rows(&[keys.take(rows).to_column(), values], rows.len())
        };
        let sample = &rows[..blocks.span(SAMPLED_BLOCKS).start];
        let batch = table.source.take(sample, &table.all_columns())?;
        let told = batch
            .columns()
            .iter()
            .map(|values| Ok(alike(sample, values.clone().into())?.present().count()));
        let told: Vec<usize> = told.collect::<Result<_, Error>>()?;
        let telling = (0..told.len())
            .min_by_key(|&column| Reverse(told[column]))
            .unwrap_or(0);
        let values = table.source.take(&rows, &[telling])?.column(0).clone();
        rows = gather(
            &rows,
            Groups::repeated(&alike(&rows, values.into())?).rows(),
        );
    }
    let mut duplicates = Bits::none(keys.len());
    for entry in table.identity(&rows)?.repeats().members() {
        duplicates.insert(rows[entry as usize] as usize);
    }
    Ok(duplicates)
}
