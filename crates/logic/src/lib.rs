//! Attack graphs, complexity classes and plans of conjunctive queries.
//!
//! Nothing here looks at data. Definitions, lemmas and theorems carry the numbers that they have in
//! J. Wijsen, *Charting the Tractability Frontier of Certain Conjunctive Query Answering*.

mod attack_graph;
mod class;
mod cycle_plan;
mod cycles;
mod dependencies;
pub mod examples;
mod fold;
mod join_tree;
mod query;
mod reduction;
mod remedy;
mod safe_plan;
mod subquery;

pub use attack_graph::{Attack, AttackGraph};
pub use class::{Class, Theorem};
pub use cycle_plan::{CyclePlan, CycleStep};
pub use cycles::Cycle;
pub use dependencies::Dependency;
pub use fold::Fold;
pub use join_tree::{JoinEdge, JoinTree};
pub use query::{Atom, AtomId, Query, Var, VarSet};
pub use reduction::{Reduction, Region};
pub use remedy::{Change, Remedy};
pub use safe_plan::{SafePlan, SafeRule, SafeStep};
