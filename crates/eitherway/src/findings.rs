//! What `why` and `check` return.

use std::fmt;
use std::path::{Path, PathBuf};

use eitherway_execute::Repair;
use eitherway_execute::findings::{Checked, Reason, Status};
use eitherway_render as render;

use crate::{Error, ErrorKind, Format};

/// The rows behind the verdict on one answer. `Display` gives it in words.
pub struct Why(pub(crate) Reason, pub(crate) Repair);

/// The key conflicts of each table. `Display` gives them as text.
#[derive(Clone)]
pub struct Conflicts(pub(crate) Checked);

impl Why {
    /// Whether every repair gives the answer.
    pub fn is_certain(&self) -> bool {
        self.0.status == Status::Certain
    }

    /// Whether some repair gives the answer.
    pub fn is_possible(&self) -> bool {
        self.0.status != Status::NoAnswer
    }

    /// Things that may make the query say less than was meant.
    pub fn warnings(&self) -> &[String] {
        &self.0.warnings
    }

    /// The whole reason as one JSON object. Values are text, as CSV output spells them.
    pub fn to_json(&self) -> String {
        render::why::json(&self.0)
    }

    /// Writes a repair that lacks the answer, one file `TABLE.csv` with all columns for each table
    /// of the query, and returns the files.
    pub fn write_repair(&self, folder: impl AsRef<Path>) -> Result<Vec<PathBuf>, Error> {
        if self.is_certain() {
            let message = "this answer is certain, so no repair loses it and none was written";
            return Err(Error::new(ErrorKind::Usage, message));
        }
        self.1()?.write(folder, Format::Csv)
    }
}

impl fmt::Debug for Why {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Why")
            .field("answer", &self.0.answer)
            .field("status", &self.0.status)
            .finish_non_exhaustive()
    }
}

impl fmt::Display for Why {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        render::why::text(f, &self.0)
    }
}

impl Conflicts {
    /// Whether some key has rows that differ. Exact duplicates are no conflict.
    pub fn found(&self) -> bool {
        self.0.found()
    }

    /// Things that may make the check say less than was meant.
    pub fn warnings(&self) -> &[String] {
        &self.0.warnings
    }

    /// One JSON object, with an entry in `tables` for each table. Values are text, as CSV output
    /// spells them.
    pub fn to_json(&self) -> String {
        render::check::json(&self.0)
    }
}

impl fmt::Debug for Conflicts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Conflicts")
            .field("found", &self.found())
            .field("warnings", &self.warnings())
            .finish_non_exhaustive()
    }
}

impl fmt::Display for Conflicts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        render::check::text(f, &self.0)
    }
}
