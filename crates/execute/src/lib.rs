//! From a query to findings, wherever its rows are.
//!
//! Each of the [`commands`] is written once: it opens a `Store` for its tables, binds the query, and
//! asks the store. `files` is the store that runs the kernel here, and `remote` the one that sends
//! SQL to an engine. Both give `Evidence` for the same solvers, or a finished `Found`, which `finish`
//! turns into [`Answers`]. The other commands give [`findings`].

mod answers;
pub mod commands;
mod dbt;
mod declarations;
mod error;
mod evidence;
mod expression;
mod files;
pub mod findings;
mod finish;
mod found;
mod open;
mod options;
mod ranges;
mod remote;
mod settle;
mod store;
mod tables;
mod top;
mod totals;
mod tree;
mod wanted;
pub mod words;

pub use answers::{Answers, Format};
pub use declarations::{Declaration, Declarations};
pub use eitherway_sql::WrittenFor;
pub use error::{Error, ErrorKind};
pub use found::repairs;
pub use options::{Method, Mode, Options};
pub use settle::worksheet;
pub use store::Repair;
pub use tables::Tables;

use evidence::Evidence;
use found::Found;
use options::Call;
