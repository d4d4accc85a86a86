//! How likely an answer is, and in how many repairs it holds.

mod answers;
mod chance;
mod exact;
mod sampling;
mod simplify;

pub use answers::{counts, probabilities};
pub(crate) use chance::Share;
pub use chance::{Chance, Fraction};
pub use sampling::{Estimate, Sampling};

#[cfg(test)]
pub(crate) use answers::{counts_within, probabilities_within};
