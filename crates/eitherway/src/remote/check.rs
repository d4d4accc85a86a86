//! `check` on an engine. It counts rows and keys, and only the rows of conflicts come back.

use eitherway_frontend::remote::{self as sql, StoredTable};

use super::Connection;
use super::session::Session;
use super::tables::Declared;
use super::why::{batch, in_memory};
use crate::check::{Conflicts, Figures, count};
use crate::options::Call;
use crate::rows::Heading;
use crate::{Database, Error, ErrorKind};

impl Database {
    /// Checks the declared tables, wherever each of them is.
    pub(crate) fn check_on(
        &self,
        connection: &Connection,
        call: &Call,
    ) -> Result<Conflicts, Error> {
        let mut declared = Declared::new(self, connection, "", call)?;
        if self.tables.is_empty() {
            let message = "there is no table to check\n  name each one with -k TABLE=COLUMN";
            return Err(Error::new(ErrorKind::Usage, message));
        }
        let (mut tables, mut warnings) = (Vec::new(), Vec::new());
        for table in &self.tables {
            let (name, index) = (&table.name, tables.len());
            call.progress(&format!("checking {name}"));
            let there = declared
                .tables
                .iter()
                .find(|(other, _)| other.name == *name);
            if let Some(path) = there.map(|(_, path)| path.clone()) {
                let stored = declared.open(name, &path)?;
                tables.push(figures(&mut declared.session, &stored, index, call)?);
            } else if table.has_rows() {
                let open = table.open(call)?;
                warnings.extend_from_slice(open.source.warnings());
                tables.push(count(&open, index, &call.control)?);
            } else {
                let dialect = connection.dialect;
                warnings.push(format!(
                    "`{name}` was not checked; {dialect} has no such table"
                ));
            }
        }
        Ok(Conflicts::new(tables, warnings))
    }
}

fn figures(
    session: &mut Session,
    table: &StoredTable,
    index: usize,
    call: &Call,
) -> Result<Figures, Error> {
    let rows = session.row_count(table)?;
    if table.info.key.is_none() {
        return Ok(Figures::new(Heading::of(&table.info), rows));
    }
    let conflicts = session.whole_rows(&sql::conflicts(table, session.dialect)?)?;
    let conflicts = in_memory(table, batch(table, conflicts)?).open(call)?;
    let mut figures = count(&conflicts, index, &call.control)?;
    let examples = figures
        .largest
        .iter_mut()
        .chain(&mut figures.cosmetic_examples);
    examples
        .flat_map(|example| &mut example.rows)
        .for_each(|row| row.place = None);

    let sizes = session.block_sizes(table)?;
    let distinct: u64 = sizes
        .iter()
        .map(|&(size, blocks)| u64::from(size) * blocks)
        .sum();
    Ok(Figures {
        rows,
        keys: sizes.iter().map(|(_, blocks)| blocks).sum(),
        duplicates: rows.saturating_sub(distinct),
        null_rows: session.null_keys(std::slice::from_ref(table))?[0],
        ..figures
    })
}
