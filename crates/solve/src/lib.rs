//! Certainty, probability, counts and ranges from lineage.

mod control;
mod cycles;
mod formula;
mod lineage;
mod purify;

pub use control::{Control, Stopped};
pub use cycles::decide_weak_cycles;
pub use lineage::{BlockId, Blocks, FactId, Lineages, Verdict, Weight};
pub use purify::purify;
