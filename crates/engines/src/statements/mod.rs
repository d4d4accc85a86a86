//! The statements that let another engine do the scans and joins.
//!
//! Each one starts from `script`, which reads a [`StoredTable`] as the binder sees it. From there:
//!
//! - `first_order` gives certain and possible answers with no lineage;
//! - `options` and `witnesses` join the tables, and `lineage` returns what is in doubt;
//! - `split` does the same for a tree of operators, and settles what it can of each;
//! - `blocks` and `disputed` return the rows behind some answers, for explaining them;
//! - `census` counts one table's conflicts, and checks its weights.

mod blocks;
mod census;
mod disputed;
mod first_order;
mod lineage;
mod options;
mod script;
mod split;
mod witnesses;

pub use blocks::{Side, blocks};
pub use census::{
    all_rows, bad_sum, bad_weight, block_sizes, conflicts, holding, null_keys, row_count,
};
pub use disputed::disputed;
pub use first_order::first_order_answers;
pub use lineage::{Lineage, Needs, lineage};
pub use options::Slot;
pub use script::{Sql, StoredTable, Weighting};
pub use split::{Part, Split, split};
