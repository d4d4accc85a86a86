//! `check`: where the conflicts of each table lie.
//!
//! `local` counts a table's [`Figures`]. `text`, `json` and the page of `report` show them.

mod figures;
mod json;
mod local;
pub(crate) mod phrases;
mod repairs;
mod text;

use std::fmt;

use crate::census::null_key_warning;
use crate::options::Call;
use crate::{Database, Error, ErrorKind, Options};

pub(crate) use figures::{Example, Figures, MOST_COSMETIC, MOST_LARGEST, MOST_ROWS};
pub(crate) use local::count;
pub(crate) use repairs::Repairs;

const NO_KEY: &str =
    "no table has a key, so there is nothing to check; declare one with -k TABLE=COLUMN";

/// The key conflicts of each table. `Display` gives them as text.
#[derive(Clone)]
pub struct Conflicts {
    pub(crate) tables: Vec<Figures>,
    warnings: Vec<String>,
}

impl Database {
    /// Counts the key conflicts of every table, and finds the largest.
    pub fn check(&self, options: &Options) -> Result<Conflicts, Error> {
        let call = Call::start(options)?;
        if let Some(connection) = &self.connection {
            return self.check_on(connection, &call);
        }
        self.check_declarations()?;
        if self.tables.is_empty() {
            let message = "there is no table to check\n  declare one with -t PATH";
            return Err(Error::new(ErrorKind::Usage, message));
        }
        let (mut tables, mut warnings) = (Vec::new(), Vec::new());
        // A schema file may declare more tables than the user has files for.
        let some_have_rows = self.tables.iter().any(|table| table.has_rows());
        for table in &self.tables {
            let name = &table.name;
            if some_have_rows && !table.has_rows() {
                warnings.push(format!(
                    "`{name}` was not checked; give its rows with -t {name}=PATH"
                ));
                continue;
            }
            let open = table.open(&call)?;
            warnings.extend_from_slice(open.source.warnings());
            call.progress(&format!("checking {name}"));
            tables.push(count(&open, tables.len(), &call.control)?);
        }
        Ok(Conflicts::new(tables, warnings))
    }
}

impl Conflicts {
    /// Adds to `warnings` those that follow from the figures.
    pub(crate) fn new(tables: Vec<Figures>, mut warnings: Vec<String>) -> Self {
        let nulls = |table: &Figures| null_key_warning(&table.heading.name, table.null_rows);
        warnings.extend(tables.iter().filter_map(nulls));
        if tables.iter().all(Figures::is_trusted) {
            warnings.push(NO_KEY.to_owned());
        }
        Self { tables, warnings }
    }

    /// Whether some key has rows that differ. Exact duplicates are no conflict.
    pub fn found(&self) -> bool {
        self.tables.iter().any(|table| table.conflicts() > 0)
    }

    /// Things that may make the check say less than was meant.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

impl fmt::Debug for Conflicts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Conflicts")
            .field("found", &self.found())
            .field("warnings", &self.warnings)
            .finish_non_exhaustive()
    }
}
