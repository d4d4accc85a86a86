//! What an engine counts about whole tables: NULL keys, conflicts, and wrong weights.

use arrow::array::{ArrayRef, AsArray};
use arrow::datatypes::{Float64Type, UInt32Type, UInt64Type};
use eitherway_engines::Session;
use eitherway_engines::statements::{self as sql, StoredTable};
use eitherway_sources::cell_text;

use super::blocks::excerpt;
use super::tables::Remote;
use crate::files::{count, null_key_warning, weights};
use crate::findings::{Figures, Heading};
use crate::{Call, Error, ErrorKind};

impl Remote<'_> {
    /// Refuses weights that are no probabilities, and warns of NULL in keys, once.
    pub(super) fn inspect(&mut self, call: &Call) -> Result<(), Error> {
        call.progress(&format!("waiting for {}", self.dialect()));
        if std::mem::replace(&mut self.inspected, true) {
            return Ok(());
        }
        let nulls = null_keys(&mut self.session, &self.tables)?;
        for (table, nulls) in self.tables.iter().zip(nulls) {
            let warning = null_key_warning(&table.info.name, nulls);
            self.warnings.extend(warning);
            check_weights(&mut self.session, table)?;
        }
        Ok(())
    }
}

/// The engine counts rows and keys, and only the rows of conflicts come back.
pub(super) fn figures(
    session: &mut Session,
    table: &StoredTable,
    index: usize,
    call: &Call,
) -> Result<Figures, Error> {
    let rows = session.arrays(&sql::row_count(table, session.dialect)?)?;
    let rows = counts(&rows[0]).iter().sum();
    if table.info.key.is_none() {
        return Ok(Figures::new(Heading::of(&table.info), rows));
    }
    let conflicts = session.whole_rows(&sql::conflicts(table, session.dialect)?)?;
    let figures = count(&excerpt(table, conflicts)?, index, &call.control)?;
    let sizes = block_sizes(session, table)?;
    let distinct = sizes.iter().map(|&(size, blocks)| u64::from(size) * blocks);
    Ok(Figures {
        rows,
        keys: sizes.iter().map(|(_, blocks)| blocks).sum(),
        duplicates: rows.saturating_sub(distinct.sum()),
        null_rows: null_keys(session, std::slice::from_ref(table))?[0],
        ..figures
    })
}

/// For each table, its rows with NULL in the key.
fn null_keys(session: &mut Session, tables: &[StoredTable]) -> Result<Vec<u64>, Error> {
    let mut nulls = vec![0; tables.len()];
    if let Some(statement) = sql::null_keys(tables, session.dialect)? {
        let arrays = session.arrays(&statement)?;
        for (&table, &rows) in counts(&arrays[0]).iter().zip(counts(&arrays[1])) {
            nulls[table as usize] = rows;
        }
    }
    Ok(nulls)
}

/// Each number of distinct rows that a block has, and how many blocks have it.
pub(super) fn block_sizes(
    session: &mut Session,
    table: &StoredTable,
) -> Result<Vec<(u32, u64)>, Error> {
    let arrays = session.arrays(&sql::block_sizes(table, session.dialect)?)?;
    let sizes = arrays[0].as_primitive::<UInt32Type>().values().iter();
    let pairs = sizes.zip(counts(&arrays[1]));
    Ok(pairs.map(|(&size, &blocks)| (size, blocks)).collect())
}

fn check_weights(session: &mut Session, table: &StoredTable) -> Result<(), Error> {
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
    let found = session.arrays(&sql::bad_weight(table, session.dialect)?)?;
    if let Err((_, problem)) = weights::numbers(&found[0]) {
        return fail(&found, problem);
    }
    let found = session.arrays(&sql::bad_sum(table, session.dialect)?)?;
    match found[0].as_primitive::<Float64Type>().values().first() {
        Some(&sum) => fail(
            &found,
            weights::bad_sum(sum, table.info.key.is_some(), weight.normalize),
        ),
        None => Ok(()),
    }
}

fn counts(array: &ArrayRef) -> &[u64] {
    array.as_primitive::<UInt64Type>().values()
}
