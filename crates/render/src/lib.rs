//! Findings as text, JSON, DOT, SVG and HTML. Nothing here knows how they were found.

pub mod check;
pub mod dbt;
mod explain;
mod report;
pub mod resolve;
mod rows;
pub mod triage;
pub mod why;
mod words;

pub use explain::{Explanation, explain};
pub use report::{report, report_models};
