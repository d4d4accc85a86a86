//! What `dbt` returns.

use std::fmt;
use std::path::PathBuf;

use eitherway_execute::findings::{Surveyed, Verdict};
use eitherway_render as render;

/// Which models of a dbt project are stable, and what is to blame for the others. `Display` gives
/// that as text.
#[derive(Clone)]
pub struct Stability(pub(crate) Surveyed);

impl Stability {
    /// Whether a selected model is unstable, or could not be analysed.
    pub fn found(&self) -> bool {
        self.0.found()
    }

    /// The name of each selected model, and whether it is known to be stable.
    pub fn models(&self) -> Vec<(&str, bool)> {
        let models = self.0.models();
        let selected = models.filter(|model| !matches!(model.verdict, Verdict::Skipped));
        selected
            .map(|model| (&*model.name, matches!(model.verdict, Verdict::Stable)))
            .collect()
    }

    /// Things that may make the findings say less than was meant.
    pub fn warnings(&self) -> &[String] {
        &self.0.warnings
    }

    /// One JSON object, whose `models` has every model with its conflicts and ties.
    pub fn to_json(&self) -> String {
        render::dbt::json(&self.0)
    }

    /// One self-contained web page, with the graph of the models.
    pub fn to_html(&self) -> String {
        render::report_models(&self.0)
    }

    /// The files of the project that were read.
    #[doc(hidden)]
    pub fn inputs(&self) -> &[PathBuf] {
        &self.0.inputs
    }
}

impl fmt::Debug for Stability {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Stability")
            .field("models", &self.models())
            .field("warnings", &self.warnings())
            .finish_non_exhaustive()
    }
}

impl fmt::Display for Stability {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        render::dbt::text(f, &self.0)
    }
}
