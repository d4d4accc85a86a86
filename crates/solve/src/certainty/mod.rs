//! Certainty by search for a falsifying repair, and the reasons for a verdict.

mod decide;
mod forcing;
mod reason;
mod sat;
mod search;

pub use decide::decide_by_sat;
pub use reason::{Reason, reason};

pub(crate) use decide::Decider;
pub(crate) use sat::{Sat, literal};
#[cfg(test)]
pub(crate) use {decide::decide, reason::explain};
