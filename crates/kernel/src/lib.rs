//! Blocks, folds and joins over Arrow columns, on every core.
//!
//! Values are looked at twice: once to [`number`] them, and once to decode the answers. In between
//! everything is a column of `u32` ids or a bitmap, so a join is an array lookup.
//!
//! An [`Instance`] holds the rows that one query can use. It yields the possible answers, the
//! certain ones by the fold, probabilities and counts by a safe plan, and witnesses for the solvers.

mod band;
mod bands;
mod bits;
mod column;
mod error;
mod flat;
mod groups;
mod ids;
mod instance;
mod parallel;
mod relation;
#[cfg(test)]
mod tests;

pub use band::Band;
pub use bands::Bands;
pub use bits::Bits;
pub use column::{Column, KeyColumn, sortable};
pub use error::{Error, check_rows};
pub use groups::Groups;
pub use ids::{Ids, narrowed, number, number_rows};
pub use instance::{
    AtomScan, Certainty, Choices, Instance, Origin, Pairing, RowIdentity, Showing, Shown,
    TableScan, Trace, Weights, lineages,
};
pub use parallel::gather;
pub use relation::Relation;
