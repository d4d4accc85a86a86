//! From one row of a block to its key and to all its distinct rows.

use std::collections::HashMap;

use eitherway_kernel::Column;
use eitherway_solve::Control;
use eitherway_sources::cell_text;

use super::table::{Census, OpenTable};
use crate::Error;
use crate::findings::Values;

pub(crate) struct Rivals {
    /// The name and the values of each key column.
    key: Vec<(String, Column)>,
    census: Census,
}

impl Rivals {
    pub fn of(table: &OpenTable, control: &Control) -> Result<Self, Error> {
        let columns = table.key_columns(control)?;
        let names = table
            .info
            .key
            .iter()
            .flatten()
            .map(|&at| table.info.schema.field(at).name().clone());
        Ok(Self {
            census: table.census_by(&columns)?,
            key: names.zip(columns).collect(),
        })
    }

    /// The keys with two distinct rows or more.
    pub fn conflicts(&self) -> u64 {
        self.census
            .sizes()
            .range(2..)
            .map(|(_, &blocks)| u64::from(blocks))
            .sum()
    }

    /// For each of these rows, its key and the distinct rows that have it.
    pub fn of_rows(&self, rows: &[u32]) -> Result<Vec<(Values, Vec<u32>)>, Error> {
        let id = |row: u32| self.census.keys[row as usize];
        let mut blocks: HashMap<u32, Vec<u32>> =
            rows.iter().map(|&row| (id(row), vec![row])).collect();
        for block in self.census.blocks.iter() {
            if let Some(own) = blocks.get_mut(&id(block[0])) {
                *own = self.census.distinct(block).collect();
            }
        }
        let key = self
            .key
            .iter()
            .map(|(name, column)| Ok((name, column.take(rows)?.concat()?)));
        let key: Vec<_> = key.collect::<Result<_, Error>>()?;
        let one = |(at, &row): (usize, &u32)| {
            let values = key
                .iter()
                .map(|(name, array)| ((*name).clone(), cell_text(array, at)));
            (values.collect(), blocks[&id(row)].clone())
        };
        Ok(rows.iter().enumerate().map(one).collect())
    }
}
