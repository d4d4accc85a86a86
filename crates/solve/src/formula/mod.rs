//! One answer's lineage in the form that the algorithms work on.

mod dense;
mod tables;

pub(crate) use dense::{Block, Choice, Formula, Witness};
pub(crate) use tables::{Id, Table};
