//! The least and the greatest value of an aggregate over all repairs.

mod amount;
mod bag;
mod branch;
mod dominance;
mod max;
mod sum;

pub use amount::{Amount, Bounds};
pub use max::max_ranges;
pub use sum::sum_ranges;

#[cfg(test)]
pub(crate) use {max::max_ranges_within, sum::sum_ranges_within};
