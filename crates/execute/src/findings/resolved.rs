//! Tables with one row for each key.

use std::path::{Path, PathBuf};

use eitherway_sources::table_path;

use crate::{Error, Format, Tables};

/// Each list has an entry for each table, in the same order.
#[derive(Clone, Debug)]
pub struct Resolved {
    /// The rows of the keys that are settled.
    pub tables: Tables,
    /// The distinct rows of the keys that are not.
    pub open: Tables,
    pub tallies: Vec<Tally>,
    pub warnings: Vec<String>,
}

#[derive(Clone, Debug)]
pub struct Tally {
    pub name: String,
    pub keyed: bool,
    /// In [`Resolved::tables`].
    pub rows: u64,
    pub open_keys: u64,
}

impl Resolved {
    /// Writes `TABLE` and, if it has open keys, `TABLE.open`. One of those that an earlier call has
    /// left is emptied, so that it cannot pass for current.
    pub fn write(&self, folder: &Path, format: Format) -> Result<Vec<PathBuf>, Error> {
        let mut all = self.tables.clone();
        for (table, rows) in self.open.iter() {
            let name = format!("{table}.open");
            if self
                .tallies
                .iter()
                .any(|t| t.name.to_lowercase() == name.to_lowercase())
            {
                return Err(Error::usage(format!(
                    "the open keys of `{table}` and the table `{name}` would share a file\n  \
                     give that table another name"
                )));
            }
            if rows.num_rows() > 0 || table_path(folder, &name, format.extension())?.exists() {
                all.tables.push((name, rows.clone()));
            }
        }
        all.write(folder, format)
    }
}
