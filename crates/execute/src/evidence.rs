//! Witnesses as the solvers take them, whichever engine found them.

use arrow::array::new_null_array;
use eitherway_kernel::{Column, Groups, Ids, lineages, number_rows};
use eitherway_solve::{Blocks, Lineages, Verdict, counts, decide_by_sat, probabilities};
use eitherway_sql::BoundQuery;
use num_bigint::BigUint;

use crate::found::reserve_counts;
use crate::{Call, Error, Found, Method, Mode, ranges};

/// The witnesses of a query's possible answers. Fields other than the first two have one entry per
/// witness.
pub(crate) struct Evidence {
    /// The answers, one column for each of the bound query's.
    pub answers: Vec<Column>,
    pub blocks: Blocks,
    /// The row of `answers` that the witness gives. Its domain is the number of those rows.
    pub answer: Ids,
    /// One column or more: 0 for a row free of conflicts, and else its fact plus 1.
    pub facts: Vec<Ids>,
    /// For each aggregate, what the witness adds; an `Int64` for `COUNT`. NULL adds nothing.
    pub contributions: Vec<Column>,
    /// Witnesses with one item are counted and summed once, as those that differ only inside an
    /// `EXISTS`.
    pub items: Option<Ids>,
}

impl Evidence {
    /// The witnesses of one or more parts, whose facts are of `blocks`, with equal answers merged.
    pub fn union(parts: Vec<Evidence>, blocks: Blocks) -> Result<Self, Error> {
        let mut all = Self::chain(parts, blocks);
        let merged = number_rows(&all.answers, all.answer.domain())?.gapless();
        let models = merged.rows_by_id();
        let distinct = all.answers.iter().map(|column| column.take(&models));
        all.answers = distinct.collect::<Result<_, _>>()?;
        all.answer = merged.take(&all.answer);
        Ok(all)
    }

    fn chain(mut parts: Vec<Evidence>, blocks: Blocks) -> Self {
        let width = parts.iter().map(|part| part.facts.len()).max().unwrap_or(1);
        for part in &mut parts {
            part.facts
                .resize_with(width, || Ids::same(part.answer.len()));
        }
        let facts = |i: usize| {
            let columns: Vec<_> = parts.iter().map(|part| part.facts[i].clone()).collect();
            Ids::concat(&columns)
        };
        let columns = |of: fn(&Evidence) -> &Vec<Column>| {
            let mut columns = of(&parts[0]).clone();
            for part in &parts[1..] {
                let pairs = columns.iter_mut().zip(of(part));
                pairs.for_each(|(column, more)| column.append(more.clone()));
            }
            columns
        };
        let items: Option<Vec<_>> = parts.iter().map(|part| part.items.as_ref()).collect();
        Self {
            answers: columns(|part| &part.answers),
            blocks,
            answer: apart(parts.iter().map(|part| &part.answer)),
            facts: (0..width).map(facts).collect(),
            contributions: columns(|part| &part.contributions),
            items: items.map(apart),
        }
    }

    /// Without `GROUP BY`, aggregates give one row in every repair. A witness that is always there
    /// and adds nothing says just that.
    fn with_sure_group(mut self) -> Self {
        let nothing = |column: &Column| new_null_array(column.data_type(), 1).into();
        let sure = Evidence {
            answers: Vec::new(),
            blocks: Blocks::default(),
            answer: Ids::same(1),
            facts: Vec::new(),
            contributions: self.contributions.iter().map(nothing).collect(),
            items: Some(Ids::same(1)),
        };
        let blocks = std::mem::take(&mut self.blocks);
        let mut all = Self::chain(vec![self, sure], blocks);
        all.answer = Ids::same(all.answer.len());
        all
    }

    /// The lineage of each group of witnesses.
    pub fn lineages(&self, groups: &Groups) -> Lineages<'_> {
        lineages(&self.blocks, groups, &self.facts)
    }

    /// Computes what the call asks for. `total` is the number of repairs, if they are counted.
    pub fn solve(
        self,
        query: &BoundQuery,
        total: Option<BigUint>,
        call: &Call,
    ) -> Result<Found, Error> {
        self.solve_given(None, query, total, call)
    }

    /// As [`Self::solve`], but calls no SAT solver if each answer's verdict is given.
    pub fn solve_given(
        mut self,
        verdicts: Option<Vec<Verdict>>,
        query: &BoundQuery,
        total: Option<BigUint>,
        call: &Call,
    ) -> Result<Found, Error> {
        let control = &call.control;
        let aggregated = !query.aggregates.is_empty();
        if aggregated && query.columns.is_empty() {
            self = self.with_sure_group();
        }
        let summary = aggregated.then(|| ranges::Summary::of(&self));
        let groups = match &summary {
            Some(summary) => summary.groups.clone(),
            None => Groups::by_id(&self.answer),
        };
        let lineages = self.lineages(&groups);

        call.progress("deciding");
        let columns = self.answers.iter().map(Column::concat);
        let mut found = Found {
            columns: columns.collect::<Result<_, _>>()?,
            verdicts: verdicts.unwrap_or_else(|| {
                decide_by_sat(&lineages, call.options.method != Method::Sat, control)
            }),
            ..Found::default()
        };
        if !found.is_decided() {
            return Ok(found);
        }
        // A certain answer can have a lineage too hard to weigh, and needs no weighing.
        let certain = |answer: usize| found.verdicts[answer] == Verdict::Certain;
        let doubtful = || self.lineages(&groups.only(|answer| !certain(answer)));
        if let Some(total) = total {
            reserve_counts(&total, found.verdicts.len(), call)?;
            let mut counts = counts(&doubtful(), &total, control)?;
            for answer in (0..counts.len()).filter(|&answer| certain(answer)) {
                counts[answer] = total.clone();
            }
            found.counts = Some((counts, total));
        } else if call.options.mode == Mode::Probability {
            call.progress("weighing");
            let sampling = call.sampling();
            found.estimates = Some(probabilities(&doubtful(), sampling.as_ref(), control)?);
        }
        if let Some(summary) = summary {
            call.progress("bounding");
            found.ranges = Some(summary.ranges(&self, &lineages, query, call)?);
        }
        Ok(found)
    }
}

/// Columns one after the other, with the ids of each moved past those of the ones before.
fn apart<'a>(parts: impl IntoIterator<Item = &'a Ids>) -> Ids {
    let mut base = 0;
    let moved = |ids: &Ids| {
        let first = std::mem::replace(&mut base, ids.domain());
        base += first;
        match first {
            0 => ids.clone(),
            _ => Ids::new(ids.iter().map(|id| id + first as u32).collect(), base),
        }
    };
    Ids::concat(&parts.into_iter().map(moved).collect::<Vec<_>>())
}
