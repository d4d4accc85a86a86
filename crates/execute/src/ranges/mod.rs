//! The lowest and highest value of each aggregate over all repairs.
//!
//! Nearly all witnesses are free of conflicts, and add the same in every repair. They are folded
//! into one per group here, so the solvers see little more than what is in doubt.

mod extreme;
mod sum;

use arrow::array::ArrayRef;
use eitherway_kernel::{Bits, Column, Groups};
use eitherway_solve::Lineages;
use eitherway_sql::{BoundQuery, Function};

use crate::{Call, Error, ErrorKind, Evidence};

/// The ranges of all aggregates, for each group.
pub(crate) struct Ranges {
    /// For each aggregate, the lows and the highs.
    pub bounds: Vec<(ArrayRef, ArrayRef)>,
    pub exact: Vec<bool>,
}

impl Ranges {
    /// Fails if a range is not tight and the call allows no such range.
    pub fn require_exact(&self, call: &Call) -> Result<(), Error> {
        if call.options.exact && self.exact.contains(&false) {
            let message = "the conflicts are too entangled for an exact range\n  \
                Without --exact, the bounds are safe but may be wide.";
            return Err(Error::new(ErrorKind::Budget, message));
        }
        Ok(())
    }
}

/// One aggregate's lows, highs, and whether they are tight.
type Range = (ArrayRef, ArrayRef, Vec<bool>);

/// The witnesses that the solvers need to see.
pub(super) struct Summary {
    /// For each group, its witnesses in doubt and one that stands for all of its `sure` ones.
    pub groups: Groups,
    /// The witnesses free of conflicts, one for each item.
    sure: Bits,
    /// The witnesses in `groups`.
    seen: Bits,
    /// For each row of `groups`, its rank in `seen`.
    places: Vec<u32>,
}

impl Summary {
    pub fn of(evidence: &Evidence) -> Self {
        let mut sure = Bits::all(evidence.answer.len());
        for facts in &evidence.facts {
            let facts: &[u32] = facts;
            sure.retain(|witness| facts[witness] == 0);
        }
        let mut seen = sure.complement();
        if let Some(items) = &evidence.items {
            let settled = items.filter(&sure);
            seen.intersect(&items.rows_in(&settled.present()).complement());
            let members = sure.members();
            let repeats = settled.repeats().members();
            repeats
                .iter()
                .for_each(|&i| sure.remove(members[i as usize] as usize));
        }
        let mut found = Bits::none(evidence.answer.domain());
        for (witness, &answer) in evidence.answer.iter().enumerate() {
            if !found.contains(answer as usize) && sure.contains(witness) {
                found.insert(answer as usize);
                seen.insert(witness);
            }
        }
        let ranks = Groups::by_id(&evidence.answer.filter(&seen));
        Self {
            places: ranks.rows().to_vec(),
            groups: ranks.through(&seen.members()),
            sure,
            seen,
        }
    }

    pub fn ranges(
        &self,
        evidence: &Evidence,
        lineages: &Lineages,
        query: &BoundQuery,
        call: &Call,
    ) -> Result<Ranges, Error> {
        let task = Task {
            summary: self,
            evidence,
            lineages,
            call,
        };
        let functions = query.aggregates.iter().map(|a| &a.function);
        let aggregates = functions.zip(&evidence.contributions);
        let summed = aggregates
            .clone()
            .filter(|(function, _)| function.is_additive());
        let summed: Vec<&Column> = summed.map(|(_, values)| values).collect();
        let mut sums = task.sums(&summed)?.into_iter();
        let ranges = aggregates.map(|(function, values)| match function {
            Function::Count | Function::Sum => Ok(sums.next().expect("each sum has a range")),
            Function::Min => task.extreme(&values.concat()?, true),
            Function::Max => task.extreme(&values.concat()?, false),
        });
        let mut all = Ranges {
            bounds: Vec::new(),
            exact: vec![true; self.groups.len()],
        };
        for (low, high, exact) in ranges.collect::<Result<Vec<Range>, Error>>()? {
            all.bounds.push((low, high));
            all.exact.iter_mut().zip(exact).for_each(|(a, b)| *a &= b);
        }
        all.require_exact(call)?;
        Ok(all)
    }
}

struct Task<'a> {
    summary: &'a Summary,
    evidence: &'a Evidence,
    lineages: &'a Lineages<'a>,
    call: &'a Call<'a>,
}
