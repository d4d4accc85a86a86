//! `resolve`: each table with one row for each key that is settled, and the rows of the others.

use eitherway_kernel::Bits;

use crate::files::OpenTable;
use crate::findings::{Resolved, Tally};
use crate::open::{Need, each_table};
use crate::settle::settle;
use crate::{Call, Declarations, Error, Options, Tables};

const NO_KEY: &str =
    "no table has a key, so there is nothing to resolve; declare one with -k TABLE=COLUMN";

/// Applies the preferences and the decisions to every declared table.
pub fn resolve(declared: &Declarations, options: &Options) -> Result<Resolved, Error> {
    let call = Call::start(options)?;
    let none = || Tables {
        tables: Vec::new(),
        inputs: declared.inputs(),
    };
    let (mut tables, mut open, mut tallies) = (none(), none(), Vec::new());
    let mut warnings = each_table(declared, Need::WholeRows, &call, |store, table, name| {
        settle(store, table, declared, &call)?;
        call.progress(&format!("resolving {name}"));
        let table = store.rows(table, &call)?;
        let (kept, rivals, open_keys) = split(&table, &call)?;
        tables.tables.push((name.to_owned(), table.part(&kept)?.1));
        open.tables.push((name.to_owned(), table.part(&rivals)?.1));
        tallies.push(Tally {
            name: name.to_owned(),
            keyed: table.info.key.is_some(),
            rows: kept.count() as u64,
            open_keys,
        });
        Ok(())
    })?;
    if !tallies.iter().any(|tally| tally.keyed) {
        warnings.push(NO_KEY.to_owned());
    }
    Ok(Resolved {
        tables,
        open,
        tallies,
        warnings,
    })
}

/// The one row of each settled key, the distinct rows of the other keys, and how many those are.
fn split(table: &OpenTable, call: &Call) -> Result<(Bits, Bits, u64), Error> {
    let census = table.census(&call.control)?;
    let mut kept = census.duplicates.complement();
    let (mut rivals, mut keys) = (Bits::none(kept.universe()), 0);
    let blocks = census.blocks.iter().map(|block| census.distinct(block));
    for rows in blocks.filter(|rows| rows.clone().count() > 1) {
        keys += 1;
        for row in rows {
            kept.remove(row as usize);
            rivals.insert(row as usize);
        }
    }
    Ok((kept, rivals, keys))
}
