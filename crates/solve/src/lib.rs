//! Certainty, probability, counts and ranges from lineage.

mod budget;
mod certainty;
mod control;
mod cycles;
mod formula;
mod lineage;
mod purify;

pub use budget::SolveError;
pub use certainty::{Reason, decide_by_sat, reason};
pub use control::{Control, Stopped};
pub use cycles::decide_weak_cycles;
pub use lineage::{BlockId, Blocks, FactId, Lineages, Verdict, Weight};
pub use purify::purify;
