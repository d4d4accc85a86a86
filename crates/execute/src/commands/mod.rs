//! The commands. Each opens its tables, binds its query and asks the store.

mod check;
mod dbt;
mod describe;
mod purify;
mod query;
mod reduce;
mod report;
mod resolve;
mod triage;
mod why;

pub use check::check;
pub use dbt::dbt;
pub use describe::{explain, rewrite};
pub use purify::purify;
pub use query::query;
pub use reduce::reduce;
pub use report::report;
pub use resolve::resolve;
pub use triage::triage;
pub use why::why;
