//! The constructions of the paper's proofs, as tables.

mod purify;
mod reduce;
