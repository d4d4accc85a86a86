//! The paper's examples, and its lemmas on random queries.

mod examples;
mod lemmas;
mod plans;

use eitherway_logic::{Query, examples::random};

/// Seeded random queries of up to `most` atoms.
fn queries(count: usize, most: usize) -> impl Iterator<Item = Query> {
    let mut rng = fastrand::Rng::with_seed(7);
    std::iter::repeat_with(move || random(most, |n| rng.usize(..n))).take(count)
}
