//! The arguments. Doc comments in this folder are the text of `--help`.

mod commands;
mod data;
mod examples;
mod limits;
mod parse;
mod query_text;

pub use commands::*;
pub use data::Data;
pub use limits::{Limits, parse_duration, parse_size};
pub use parse::parse;
pub use query_text::{Queries, QueryText};
