//! Every solver against brute force over all repairs, and on large lineages of known result.

mod certainty;
mod control;
mod instance;
mod probability;
mod ranges;
