//! Which models of a dbt project give the same rows in every run.

use std::path::PathBuf;

use super::Cause;

/// How many conflicts of a model are described with their rows.
pub const MOST_CAUSES: usize = 10;

/// A whole project.
#[derive(Clone)]
pub struct Surveyed {
    pub project: String,
    /// Each comes after those that it reads.
    pub nodes: Vec<Judged>,
    pub warnings: Vec<String>,
    /// The files that an output must not replace.
    pub inputs: Vec<PathBuf>,
}

/// A seed, a source or a model.
#[derive(Clone)]
pub struct Judged {
    pub name: String,
    /// The positions of the nodes that it reads.
    pub parents: Vec<usize>,
    pub verdict: Verdict,
}

/// What is known of a node.
#[derive(Clone)]
pub enum Verdict {
    Seed,
    Source,
    /// A model that was not selected.
    Skipped,
    Stable,
    /// With what is to blame, starting with what can change most rows.
    Unstable(Variation, Vec<Cause>),
    /// With the reason why it could not be analysed.
    Unknown(String),
}

/// How the runs of a model differ. Each is looked for only if the ones before it do not occur.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Variation {
    /// One has a row that another lacks.
    Rows,
    /// They have the same rows, but not equally often.
    Copies,
    /// They differ only if all rows of each key are kept, as dbt keeps them.
    AsBuilt,
}

impl Surveyed {
    /// The models, without seeds and sources.
    pub fn models(&self) -> impl Iterator<Item = &Judged> + Clone {
        let nodes = self.nodes.iter();
        nodes.filter(|node| !matches!(node.verdict, Verdict::Seed | Verdict::Source))
    }

    /// Whether a selected model is not known to be stable.
    pub fn found(&self) -> bool {
        self.models()
            .any(|model| !matches!(model.verdict, Verdict::Stable | Verdict::Skipped))
    }
}

impl Judged {
    pub fn causes(&self) -> &[Cause] {
        match &self.verdict {
            Verdict::Unstable(_, causes) => causes,
            _ => &[],
        }
    }
}
