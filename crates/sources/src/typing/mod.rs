//! From text to typed columns.
//!
//! Readers push cells into a [`ColumnBuilder`] for each chunk of a file. [`infer`] then looks at
//! all chunks of a column, and gives it a type only if every value has that type.

mod arrow_types;
mod boolean;
mod builder;
mod column;
mod complaints;
mod convert;
mod dates;
mod infer;
mod nested;
mod number;
mod spellings;
mod survey;
mod temporal;
mod ticks;

pub(crate) use arrow_types::{always_fits, common_type, digits, plain_type};
pub(crate) use builder::ColumnBuilder;
pub(crate) use column::{RawColumn, Spelling, TextTable, each_chunk, witnesses};
pub(crate) use complaints::is_null_marker;
pub(crate) use convert::{convert, exact_text};
pub(crate) use dates::looks_like_date;
pub(crate) use infer::infer;
pub(crate) use nested::{STORED_NAME, field_of, json_texts};
pub(crate) use number::{is_decorated, looks_numeric};
pub(crate) use spellings::{Spelled, merged_spellings};
pub(crate) use ticks::Ticks;
pub use ticks::without_infinity;
