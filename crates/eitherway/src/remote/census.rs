//! What an engine counts about whole tables: NULL keys, the sizes of blocks, and wrong weights.

use arrow::array::{ArrayRef, AsArray};
use arrow::datatypes::{Float64Type, UInt32Type, UInt64Type};
use eitherway_frontend::remote::{self as sql, StoredTable};
use eitherway_sources::cell_text;

use super::Remote;
use super::session::Session;
use crate::census::null_key_warning;
use crate::run::weights;
use crate::{Error, ErrorKind};

impl Remote {
    /// Refuses weights that are no probabilities, and warns of NULL in keys.
    pub(super) fn inspect(&mut self) -> Result<(), Error> {
        let nulls = self.session.null_keys(&self.tables)?;
        for (table, nulls) in self.tables.iter().zip(nulls) {
            self.warnings
                .extend(null_key_warning(&table.info.name, nulls));
            self.session.check_weights(table)?;
        }
        Ok(())
    }
}

impl Session {
    /// For each table, its rows with NULL in the key.
    pub fn null_keys(&mut self, tables: &[StoredTable]) -> Result<Vec<u64>, Error> {
        let mut nulls = vec![0; tables.len()];
        if let Some(statement) = sql::null_keys(tables, self.dialect)? {
            let arrays = self.arrays(&statement)?;
            for (&table, &rows) in counts(&arrays[0]).iter().zip(counts(&arrays[1])) {
                nulls[table as usize] = rows;
            }
        }
        Ok(nulls)
    }

    pub fn row_count(&mut self, table: &StoredTable) -> Result<u64, Error> {
        let arrays = self.arrays(&sql::row_count(table, self.dialect)?)?;
        Ok(counts(&arrays[0]).iter().sum())
    }

    /// Each number of distinct rows that a block has, and how many blocks have it.
    pub fn block_sizes(&mut self, table: &StoredTable) -> Result<Vec<(u32, u64)>, Error> {
        let arrays = self.arrays(&sql::block_sizes(table, self.dialect)?)?;
        let sizes = arrays[0].as_primitive::<UInt32Type>().values().iter();
        Ok(sizes
            .copied()
            .zip(counts(&arrays[1]).iter().copied())
            .collect())
    }

    fn check_weights(&mut self, table: &StoredTable) -> Result<(), Error> {
        let Some(weight) = table.weight else {
            return Ok(());
        };
        let fail = |found: &[ArrayRef], problem: String| {
            let key = table.info.key.iter().flatten().zip(&found[1..]);
            let key = key.map(|(&column, value)| {
                let value = cell_text(value, 0).unwrap_or_else(|| "NULL".to_owned());
                format!(", {} = {value}", table.info.schema.field(column).name())
            });
            let (name, key) = (&table.info.name, key.collect::<String>());
            Err(Error::new(
                ErrorKind::Data,
                format!("table `{name}`{key}: {problem}"),
            ))
        };
        let found = self.arrays(&sql::bad_weight(table, self.dialect)?)?;
        if let Err((_, problem)) = weights::numbers(&found[0]) {
            return fail(&found, problem);
        }
        let found = self.arrays(&sql::bad_sum(table, self.dialect)?)?;
        match found[0].as_primitive::<Float64Type>().values().first() {
            Some(&sum) => fail(
                &found,
                weights::bad_sum(sum, table.info.key.is_some(), weight.normalize),
            ),
            None => Ok(()),
        }
    }
}

fn counts(array: &ArrayRef) -> &[u64] {
    array.as_primitive::<UInt64Type>().values()
}
