//! The statements that let another engine do the scans and joins.
//!
//! Each one starts from `script`, which reads a [`StoredTable`] as the binder sees it. From there:
//!
//! - `first_order` gives certain and possible answers with no lineage;
//! - `options` and `witnesses` join the tables, and `lineage` returns what is in doubt;
//! - `blocks` returns the rows behind some answers, for explaining them;
//! - `census` counts one table's conflicts, and checks its weights.

mod blocks;
mod census;
mod first_order;
mod lineage;
mod options;
mod script;
mod witnesses;

pub use blocks::{Side, blocks};
pub use census::{
    all_rows, bad_sum, bad_weight, block_sizes, conflicts, holding, null_keys, row_count,
};
pub use first_order::first_order_answers;
pub use lineage::{Lineage, Needs, Slot, lineage};
pub use script::{Sql, StoredTable, Weighting};
