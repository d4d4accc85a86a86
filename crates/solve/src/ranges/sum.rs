//! Ranges of `SUM` and `COUNT`.

use rayon::prelude::*;

use super::amount::{Amount, Bounds, Side};
use super::bag::{Bag, Setting, Splitter, Tally};
use super::branch::extreme;
use crate::budget::{Budgets, Work};
use crate::{Control, Lineages, SolveError};

/// The range of each sum of each answer, as `[aggregate][answer]`.
///
/// A repair's sum is that of `values[aggregate][witness]` over the witnesses that it has. With
/// `items`, an answer's witnesses of the same item have the same value and count once.
///
/// Components are independent, so each end is a constant plus their extremes: `{}: 10`, `{a}: 1`,
/// `{a'}: 3` and `{b}: -2` range from 10 + 1 - 2 to 10 + 3 + 0.
pub fn sum_ranges<T: Amount>(
    lineages: &Lineages,
    items: Option<&[u32]>,
    values: &[Vec<T>],
    control: &Control,
) -> Result<Vec<Vec<Bounds<T>>>, SolveError> {
    sum_ranges_within(lineages, items, values, &Budgets::STANDARD, control)
}

pub(crate) fn sum_ranges_within<T: Amount>(
    lineages: &Lineages,
    items: Option<&[u32]>,
    values: &[Vec<T>],
    budgets: &Budgets,
    control: &Control,
) -> Result<Vec<Vec<Bounds<T>>>, SolveError> {
    let setting = Setting {
        blocks: lineages.blocks,
        width: lineages.width,
        items,
        budgets,
    };
    let ranges = |(splitter, bag): &mut (Splitter, Bag), answer| {
        control.check()?;
        bag.clear();
        bag.sources.extend(lineages.witnesses(answer));
        if let Some(items) = items {
            bag.sources.sort_by_key(|&source| items[source]);
            let witnesses = bag.sources.iter().map(|&source| lineages.witness(source));
            bag.facts.extend(witnesses.flatten());
        } else {
            bag.facts.extend_from_slice(lineages.facts_of(answer));
        }
        let mut tallies: Vec<_> = values.iter().map(|values| Tally::new(values)).collect();
        let work = &mut Work::unlimited(control);
        // A plan that fails is made again for each end, and those two are made side by side.
        let most = match values {
            [_] => budgets.giant,
            _ => usize::MAX,
        };
        let limits = (budgets.cheap_elimination, most);
        let hard = splitter.split(setting, bag, &mut tallies, limits, work)?;
        let finish = |tally| finish(setting, tally, &hard, control);
        tallies.iter().map(finish).collect()
    };
    let by_answer = lineages.answers().map_init(Default::default, ranges);
    let by_answer = by_answer.collect::<Result<Vec<Vec<_>>, SolveError>>()?;
    let column = |aggregate: usize| by_answer.iter().map(|row| row[aggregate]).collect();
    Ok((0..values.len()).map(column).collect())
}

/// Adds the hard components to a tally of the others.
fn finish<T: Amount>(
    setting: Setting,
    tally: &Tally<T>,
    hard: &[Bag],
    control: &Control,
) -> Result<Bounds<T>, SolveError> {
    let (low, high, exact) = (tally.span.low, tally.span.high, true);
    let mut bounds = Bounds { low, high, exact };
    if hard.is_empty() {
        return Ok(bounds);
    }
    let ends = |bag| {
        let end = |side| extreme(setting, bag, (tally.values, side), control);
        rayon::join(|| end(Side::Low), || end(Side::High))
    };
    // Added in order, so that floating-point sums do not depend on the threads.
    for (low, high) in hard.par_iter().map(ends).collect::<Vec<_>>() {
        let ((low, low_exact), (high, high_exact)) = (low?, high?);
        bounds.low = bounds.low.plus(low)?;
        bounds.high = bounds.high.plus(high)?;
        bounds.exact &= low_exact && high_exact;
    }
    Ok(bounds)
}
