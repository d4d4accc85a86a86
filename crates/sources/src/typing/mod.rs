//! From text to typed columns.
//!
//! Readers push cells into a [`ColumnBuilder`] for each chunk of a file. [`infer`] then looks at
//! all chunks of a column, and gives it a type only if every value has that type.

mod arrow_types;
mod boolean;
mod builder;
mod column;
mod complaints;
mod dates;
mod infer;
mod number;
mod spellings;
mod survey;
mod temporal;

pub(crate) use arrow_types::{common_type, convert, plain_type};
pub(crate) use builder::ColumnBuilder;
pub(crate) use column::{RawColumn, TextTable, each_chunk};
pub(crate) use infer::{Typed, infer};
pub(crate) use number::looks_numeric;
pub(crate) use spellings::{Spelled, merged_spellings};
