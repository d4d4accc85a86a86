//! `check`: where the conflicts of each table lie.

use crate::files::null_key_warning;
use crate::findings::{Checked, Figures, Settled};
use crate::open::{Need, each_table};
use crate::settle::settle;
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
        let all = store.conflicts(table, call)?;
        let Some(applied) = settle(store, table, declared, call)? else {
            tables.push(all);
            return Ok(());
        };
        let left = store.conflicts(table, call)?;
        tables.push(Figures {
            rows: all.rows,
            duplicates: all.duplicates,
            null_rows: all.null_rows,
            settled: Some(Settled {
                preferred: all
                    .conflicts()
                    .saturating_sub(left.conflicts() + applied.held),
                decided: applied.held,
                stale: applied.stale,
            }),
            ..left
        });
        Ok(())
    })?;
    let nulls = |table: &Figures| null_key_warning(&table.heading.name, table.null_rows);
    warnings.extend(tables.iter().filter_map(nulls));
    if tables.iter().all(Figures::is_trusted) {
        warnings.push(NO_KEY.to_owned());
    }
    Ok(Checked { tables, warnings })
}
