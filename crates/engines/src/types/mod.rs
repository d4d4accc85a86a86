//! An engine's types. A value is compared, ordered and grouped as its engine does it, or the query
//! is refused by name.
//!
//! `columns` gives each column the type that the binder is to see. One that has no counterpart here,
//! such as `inet`, is [`Foreign`], and travels as its text. Text is not the value, though:
//! `10.0.0.1` is printed as `10.0.0.1/32`, `1 day` equals `24:00:00`, and `9 days` sorts after
//! `10 days`. So `uses` finds what a query does with such columns, and `faithful` makes the text
//! serve that use, or refuses it.

mod columns;
mod faithful;
mod names;
mod reading;
mod uses;

pub use columns::describe;
pub use faithful::{Faithful, admit_ranks, make_faithful, unify_keys};
pub use reading::Reading;
pub(crate) use reading::{foreign_input, ordered_as};
