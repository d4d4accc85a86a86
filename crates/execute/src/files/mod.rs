//! The store of files and tables in memory.
//!
//! [`scan`] reads the tables into the kernel. From there a query that the theory classifies goes
//! through `planned`. Any other, and any with aggregates, has [`collect`] list its witnesses.

mod collect;
mod conflicts;
mod duplicates;
mod leaves;
mod merge;
mod planned;
mod prune;
mod read;
mod reasons;
mod repair;
mod rivals;
mod scan;
mod settle;
mod show;
mod store;
mod table;
mod unequal;
mod uses;
pub(crate) mod weights;

pub(crate) use collect::{Traced, collect};
pub(crate) use conflicts::count;
pub(crate) use leaves::ScannedLeaves;
pub(crate) use reasons::{chosen, reasons};
pub(crate) use repair::repair;
pub(crate) use rivals::Rivals;
pub(crate) use scan::scan;
pub(crate) use store::{Files, Need};
pub(crate) use table::{OpenTable, Prepared, null_key_warning};
