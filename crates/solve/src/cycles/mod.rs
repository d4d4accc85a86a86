//! Certainty in polynomial time, for queries whose attack graph has no strong cycle.
//!
//! [`Query::cycle_plan`] lists the steps, and `batch` runs them on many answers at once. The one
//! hard step is `dissolve`, which settles most components by counting and gives the others to
//! `graph` and, last, to `remainder`.

mod batch;
mod choices;
mod dissolve;
mod graph;
mod groups;
mod remainder;
#[cfg(test)]
mod tests;

use std::ops::Range;

use eitherway_logic::Query;
use rayon::prelude::*;

use crate::{Control, Lineages, Verdict};
use batch::Problem;

/// Small answers are taken together up to this many witnesses, whose columns fit in the cache.
const BATCH_WITNESSES: usize = 1 << 13;

/// What the procedure met, so that tests can tell that they reach every part of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Event {
    /// Saturation removed a witness.
    Saturated,
    /// A cycle of this many atoms was dissolved.
    Dissolved(usize),
    /// A component escaped, since it must have more cycles than it has witnesses.
    TooFewWitnesses,
    /// One escaped by a cycle of k options that no witness contains.
    CycleOfNoWitness,
    /// One escaped by an elementary cycle longer than k.
    LongCycle,
}

type Watch<'a> = &'a (dyn Fn(Event) + Sync);

/// Decides every answer without a SAT solver. A query with a strong cycle leaves all undecided.
///
/// Position i of a witness belongs to `query.atoms[i]`, and `values[var][witness]` is a dense id of
/// the variable's value; head variables need none. An answer's witnesses are its whole join, and
/// need not be purified.
pub fn decide_weak_cycles(
    query: &Query,
    lineages: &Lineages,
    values: &[Vec<u32>],
    control: &Control,
) -> Vec<Verdict> {
    decide(query, lineages, values, control, BATCH_WITNESSES, &|_| {})
}

fn decide(
    query: &Query,
    lineages: &Lineages,
    values: &[Vec<u32>],
    control: &Control,
    batch_witnesses: usize,
    watch: Watch,
) -> Vec<Verdict> {
    let undecided = |count| vec![Verdict::Undecided; count];
    let Some(plan) = &query.cycle_plan() else {
        return undecided(lineages.answer_count());
    };
    let problem = Problem {
        plan,
        lineages,
        values,
        control,
        watch,
    };
    let decide = |answers: Range<usize>| {
        problem
            .decide(answers.clone())
            .unwrap_or_else(|_| undecided(answers.len()))
    };
    let batches = batches(&lineages.starts, batch_witnesses);
    batches
        .into_par_iter()
        .map(decide)
        .collect::<Vec<_>>()
        .concat()
}

/// Runs of answers with at most `limit` witnesses between them. A larger answer stands alone.
fn batches(starts: &[usize], limit: usize) -> Vec<Range<usize>> {
    let mut batches = Vec::new();
    let mut first = 0;
    while first + 1 < starts.len() {
        let fitting = starts[first + 1..].partition_point(|&end| end - starts[first] <= limit);
        batches.push(first..first + fitting.max(1));
        first += fitting.max(1);
    }
    batches
}
