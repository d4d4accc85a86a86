//! What `triage` returns.

use std::fmt;
use std::path::Path;

use eitherway_execute::findings::Triaged;
use eitherway_execute::worksheet;
use eitherway_render::triage as render;

use crate::Error;

/// The conflicts and the ties that can change the results of some queries. `Display` gives them as
/// text.
#[derive(Clone)]
pub struct Triage(pub(crate) Triaged);

impl Triage {
    /// Whether any conflict or tie can change a result, or could not be proved harmless.
    pub fn found(&self) -> bool {
        self.0.found()
    }

    /// Things that may make the findings say less than was meant.
    pub fn warnings(&self) -> &[String] {
        &self.0.warnings
    }

    /// One JSON object, with `conflicts`, `ties`, `harmless` and `queries`. Values are text, as CSV
    /// output spells them.
    pub fn to_json(&self) -> String {
        render::json(&self.0)
    }

    /// Writes the rows of the conflicts to a `.csv` or `.xlsx` file, in which a person marks those
    /// to keep. [`Database::add_decisions`](crate::Database::add_decisions) reads it back. The only
    /// file that it replaces is a worksheet without a mark.
    pub fn write_worksheet(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        worksheet::write(path.as_ref(), &render::worksheet(&self.0), &self.0.inputs)
    }
}

impl fmt::Debug for Triage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Triage")
            .field("found", &self.found())
            .field("warnings", &self.warnings())
            .finish_non_exhaustive()
    }
}

impl fmt::Display for Triage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        render::text(f, &self.0)
    }
}
