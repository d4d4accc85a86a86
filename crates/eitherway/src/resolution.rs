//! What `resolve` returns.

use std::fmt;
use std::path::{Path, PathBuf};

use eitherway_execute::findings::Resolved;

use crate::{Error, Format, Tables};

/// Tables with one row for each key. `Display` gives a line for each.
#[derive(Clone, Debug)]
pub struct Resolution(pub(crate) Resolved);

impl Resolution {
    /// Every table, with the row of each key that is settled. One without a key is as it was.
    pub fn tables(&self) -> &Tables {
        &self.0.tables
    }

    /// Every table, with the distinct rows of the keys that are still open.
    pub fn open(&self) -> &Tables {
        &self.0.open
    }

    /// Whether no key is still open.
    pub fn is_complete(&self) -> bool {
        self.0.tallies.iter().all(|tally| tally.open_keys == 0)
    }

    /// Things that may make the tables other than was meant, such as decisions that were not applied.
    pub fn warnings(&self) -> &[String] {
        &self.0.warnings
    }

    /// Writes `TABLE.csv` for each table and `TABLE.open.csv` for each that has open keys, or the
    /// like in another format, and returns the files. It never replaces an input.
    pub fn write(&self, folder: impl AsRef<Path>, format: Format) -> Result<Vec<PathBuf>, Error> {
        self.0.write(folder.as_ref(), format)
    }
}

impl fmt::Display for Resolution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        eitherway_render::resolve::text(f, &self.0)
    }
}
