//! One answer's lineage in the form that the algorithms work on.

mod components;
mod dense;
mod expansion;
mod tables;

pub(crate) use components::{Component, Components};
pub(crate) use dense::{Block, Choice, Formula, Witness};
pub(crate) use expansion::Expansion;
pub(crate) use tables::{Id, Lists, Table, id};
