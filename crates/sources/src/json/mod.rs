//! JSON as text: its syntax, and one spelling for each value.

mod canonical;
mod syntax;

pub(crate) use canonical::{Nulls, canonical, push_string};
pub(crate) use syntax::{Broken, elements, is_valid, members, skip_spaces, string, value_end};
