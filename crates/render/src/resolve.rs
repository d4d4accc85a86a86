//! What `resolve` has made of each table.

use std::fmt::{Formatter, Result};

use eitherway_execute::findings::Resolved;
use eitherway_sources::printable;

use crate::words::counted;

/// Writes a line for each table.
pub fn text(f: &mut Formatter<'_>, resolved: &Resolved) -> Result {
    for tally in &resolved.tallies {
        let remark = match (tally.keyed, tally.open_keys) {
            (false, _) => "as they are, since no key is declared".to_owned(),
            (true, 0) => "one for each key".to_owned(),
            (true, open) => format!("and {} still open", counted(open as usize, "key")),
        };
        let rows = counted(tally.rows as usize, "row");
        writeln!(f, "{}: {rows}, {remark}", printable(&tally.name))?;
    }
    Ok(())
}
