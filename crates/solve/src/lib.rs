//! Certainty, probability, counts and ranges from lineage.
//!
//! The input is all integers: [`Blocks`] of options, of which a repair takes one each, and the
//! [`Lineages`] of the answers. In the examples of this crate `a | a'` is a block, and `{a, b}` is
//! a witness that needs the options `a` and `b`.
//!
//! ```
//! use eitherway_solve::{Blocks, Control, Lineages, Verdict, Weight, decide_by_sat, probabilities};
//!
//! let mut blocks = Blocks::default();
//! let coin = [Weight { rows: 1, probability: 0.5 }; 2];
//! let (a, b) = (blocks.push(coin), blocks.push(coin));
//! // One answer, with the witnesses {a} and {b}.
//! let lineages = Lineages { blocks: &blocks, width: 1, facts: vec![a, b], starts: vec![0, 2] };
//!
//! let control = Control::default();
//! assert_eq!(decide_by_sat(&lineages, true, &control), [Verdict::NotCertain]);
//! assert_eq!(probabilities(&lineages, None, &control)?[0].probability, 0.75);
//! # Ok::<(), eitherway_solve::SolveError>(())
//! ```

mod budget;
mod certainty;
mod circuit;
mod control;
mod cycles;
mod elimination;
mod formula;
mod lineage;
mod probability;
mod purify;
mod ranges;
#[cfg(test)]
mod tests;

pub use budget::SolveError;
pub use certainty::{Reason, decide_by_sat, reason};
pub use circuit::{Circuit, Effort, Linear, Node, Run, SumId, Term};
pub use control::{Control, Stopped};
pub use cycles::decide_weak_cycles;
pub use lineage::{BlockId, Blocks, FactId, Lineages, Verdict, Weight};
pub use probability::{Chance, Estimate, Fraction, Sampling, counts, probabilities};
pub use purify::purify;
pub use ranges::{Amount, Bounds, max_ranges, sum_ranges};
