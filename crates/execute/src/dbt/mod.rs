//! The models of a dbt project as queries.
//!
//! `selection` picks the models, and `inputs` reads each seed and source once. `script` then makes one
//! query of a model and all that it reads, which `triage` can answer.

mod inputs;
mod script;
mod selection;

pub(crate) use inputs::Inputs;
pub(crate) use script::{Repairs, Script};
pub(crate) use selection::selected;
