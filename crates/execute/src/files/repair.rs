//! Completes a few choices of rows to a whole repair.

use std::path::PathBuf;

use eitherway_kernel::{Bits, Origin};
use eitherway_solve::Control;

use super::table::OpenTable;
use super::weights::weights;
use crate::{Error, Tables};

/// The repair that makes these choices, and keeps the first row of every other block.
pub fn repair(
    tables: &[OpenTable],
    normalize: bool,
    choices: &[Origin],
    inputs: Vec<PathBuf>,
) -> Result<Tables, Error> {
    let control = Control::default();
    let repaired = |(index, table): (usize, &OpenTable)| {
        let table = &OpenTable {
            source: table.source.under(&control).into(),
            ..table.clone()
        };
        let keys = table.census(&control)?.keys;
        let weights = weights(table, normalize, &control)?;
        let (mut settled, mut kept) = (Bits::none(keys.domain()), Bits::none(keys.len()));
        for choice in choices.iter().filter(|choice| choice.table == index) {
            settled.insert(keys[choice.block as usize] as usize);
            choice.row.inspect(|&row| kept.insert(row as usize));
        }
        for (row, &key) in keys.iter().enumerate() {
            let possible = weights.as_ref().is_none_or(|w| w.row[row] > 0.0);
            if possible && !settled.contains(key as usize) {
                settled.insert(key as usize);
                kept.insert(row);
            }
        }
        table.part(&kept)
    };
    let tables = tables.iter().enumerate().map(repaired);
    Ok(Tables {
        tables: tables.collect::<Result<_, Error>>()?,
        inputs,
    })
}
