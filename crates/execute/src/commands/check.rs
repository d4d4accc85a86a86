//! `check`: where the conflicts of each table lie.

use crate::files::null_key_warning;
use crate::findings::{Checked, Figures};
use crate::open::{Need, each_table};
use crate::{Call, Declarations, Error, Options};

const NO_KEY: &str =
    "no table has a key, so there is nothing to check; declare one with -k TABLE=COLUMN";

/// Counts the conflicts of every declared table.
pub fn check(declared: &Declarations, options: &Options) -> Result<Checked, Error> {
    check_all(declared, Need::TypedRows, &Call::start(options)?)
}

pub(super) fn check_all(
    declared: &Declarations,
    need: Need,
    call: &Call,
) -> Result<Checked, Error> {
    let mut tables = Vec::new();
    let mut warnings = each_table(declared, need, call, |store, table, name| {
        call.progress(&format!("checking {name}"));
        tables.push(store.conflicts(table, call)?);
        Ok(())
    })?;
    let nulls = |table: &Figures| null_key_warning(&table.heading.name, table.null_rows);
    warnings.extend(tables.iter().filter_map(nulls));
    if tables.iter().all(Figures::is_trusted) {
        warnings.push(NO_KEY.to_owned());
    }
    Ok(Checked { tables, warnings })
}
