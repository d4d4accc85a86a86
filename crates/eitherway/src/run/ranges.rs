//! The lowest and highest value of each aggregate over all repairs.
//!
//! Nearly all witnesses are free of conflicts, and add the same in every repair. They are folded
//! into one per group here, so the solvers see little more than what is in doubt.

use std::cmp::Ordering;
use std::sync::Arc;

use arrow::array::{
    Array, ArrayRef, AsArray, Decimal128Array, Float64Array, Int64Array, UInt32Array,
    make_comparator,
};
use arrow::compute::{CastOptions, SortOptions, cast_with_options, sort_to_indices, take};
use arrow::datatypes::{ArrowPrimitiveType, DataType, Decimal128Type, Float64Type};
use eitherway_frontend::{BoundQuery, Function};
use eitherway_kernel::{Bits, Column, Groups, gather};
use eitherway_solve::{Amount, Bounds, Lineages, SolveError, max_ranges, sum_ranges};
use rayon::prelude::*;

use super::Evidence;
use crate::options::Call;
use crate::{Error, ErrorKind};

/// The ranges of all aggregates, for each group.
pub(crate) struct Ranges {
    /// For each aggregate, the lows and the highs.
    pub bounds: Vec<(ArrayRef, ArrayRef)>,
    pub exact: Vec<bool>,
}

/// One aggregate's lows, highs, and whether they are tight.
type Range = (ArrayRef, ArrayRef, Vec<bool>);

/// The witnesses that the solvers need to see.
pub(super) struct Summary {
    /// For each group, its witnesses in doubt and one that stands for all of its `sure` ones.
    pub groups: Groups,
    /// The witnesses free of conflicts, one for each item.
    sure: Bits,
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
        let members = sure.members();
        let firsts = evidence.answer.filter(&sure).repeats().complement();
        firsts
            .members()
            .iter()
            .for_each(|&i| seen.insert(members[i as usize] as usize));
        Self {
            groups: Groups::by_id(&evidence.answer.filter(&seen)).through(&seen.members()),
            sure,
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
        let aggregates = query.aggregates.par_iter().zip(&evidence.contributions);
        let ranges = aggregates.map(|(aggregate, values)| match aggregate.function {
            Function::Count | Function::Sum => task.sum(values),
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
        if call.options.exact && all.exact.contains(&false) {
            let message = "the conflicts are too entangled for an exact range\n  \
                           Without --exact, the bounds are safe but may be wide.";
            return Err(Error::new(ErrorKind::Budget, message));
        }
        Ok(all)
    }
}

struct Task<'a> {
    summary: &'a Summary,
    evidence: &'a Evidence,
    lineages: &'a Lineages<'a>,
    call: &'a Call<'a>,
}

impl Task<'_> {
    fn sum(&self, values: &Column) -> Result<Range, Error> {
        let scale = match values.data_type() {
            floating if floating.is_floating() => {
                let add = |a: f64, b: f64| Some(a + b).filter(|sum| sum.is_finite());
                let bounds = self.sum_as::<Float64Type>(values, &DataType::Float64, add)?;
                return range(&bounds, |v| Ok(Arc::new(Float64Array::from(v))));
            }
            DataType::Decimal32(_, scale)
            | DataType::Decimal64(_, scale)
            | DataType::Decimal128(_, scale)
            | DataType::Decimal256(_, scale) => Some(*scale),
            _ => None,
        };
        let wide = DataType::Decimal128(38, scale.unwrap_or(0));
        let bounds = self.sum_as::<Decimal128Type>(values, &wide, i128::checked_add)?;
        range(&bounds, |sums| {
            if scale.is_some() {
                let sums = Decimal128Array::from(sums).with_data_type(wide.clone());
                sums.validate_decimal_precision(38)
                    .map_err(|_| SolveError::Overflow)?;
                return Ok(Arc::new(sums));
            }
            let sums: Result<Vec<_>, _> = sums.into_iter().map(i64::try_from).collect();
            let message = "a SUM of integers overflows 64 bits\n  \
                           Cast its argument to DECIMAL(38, 0).";
            let sums = sums.map_err(|_| Error::new(ErrorKind::Query, message))?;
            Ok(Arc::new(Int64Array::from(sums)))
        })
    }

    fn sum_as<T: ArrowPrimitiveType<Native: Amount>>(
        &self,
        values: &Column,
        data_type: &DataType,
        add: impl Fn(T::Native, T::Native) -> Option<T::Native>,
    ) -> Result<Vec<Bounds<T::Native>>, Error> {
        let Summary { groups, sure } = self.summary;
        let (answer, zero) = (&self.evidence.answer[..], T::Native::default());
        let overflow = || match data_type {
            DataType::Float64 => {
                let message = "a SUM is infinite or not a number, so it has no range\n  \
                               Filter such values out.";
                Error::new(ErrorKind::Query, message)
            }
            _ => SolveError::Overflow.into(),
        };
        let (mut totals, mut doubtful) = (vec![zero; groups.len()], Vec::new());
        let mut witness = 0;
        for morsel in Column::morsels(std::slice::from_ref(values)) {
            self.call.control.check()?;
            let amounts = widened(&morsel[0], data_type)?;
            for amount in amounts.as_primitive::<T>() {
                let amount = amount.unwrap_or(zero);
                if sure.contains(witness) {
                    let total = &mut totals[answer[witness] as usize];
                    *total = add(*total, amount).ok_or_else(overflow)?;
                } else {
                    doubtful.push((witness as u32, add(zero, amount).ok_or_else(overflow)?));
                }
                witness += 1;
            }
        }
        let amount = |&witness: &u32| match doubtful.binary_search_by_key(&witness, |d| d.0) {
            Ok(found) => doubtful[found].1,
            Err(_) => totals[answer[witness as usize] as usize],
        };
        let amounts = [groups.rows().iter().map(amount).collect()];
        let items = self
            .evidence
            .items
            .as_ref()
            .map(|i| gather(i, groups.rows()));
        let bounds = sum_ranges(
            self.lineages,
            items.as_deref(),
            &amounts,
            &self.call.control,
        )?;
        Ok(bounds.into_iter().flatten().collect())
    }

    /// `MIN` is `MAX` in the reverse order.
    fn extreme(&self, values: &ArrayRef, descending: bool) -> Result<Range, Error> {
        let Summary { groups, sure } = self.summary;
        let answer = &self.evidence.answer;
        let order = SortOptions {
            descending,
            nulls_first: true,
        };
        if values.logical_null_count() == values.len() {
            let nulls = arrow::array::new_null_array(values.data_type(), groups.len());
            return Ok((nulls.clone(), nulls, vec![true; groups.len()]));
        }
        let compare = make_comparator(values, values, order)?;
        let mut best: Vec<Option<u32>> = vec![None; groups.len()];
        for witness in sure.members() {
            let best = &mut best[answer[witness as usize] as usize];
            if best.is_none_or(|b| compare(witness as usize, b as usize) == Ordering::Greater) {
                *best = Some(witness);
            }
        }
        let source = |&witness: &u32| match sure.contains(witness as usize) {
            true => best[answer[witness as usize] as usize],
            false => Some(witness),
        };
        let seen = take(
            values,
            &UInt32Array::from_iter(groups.rows().iter().map(source)),
            None,
        )?;

        let sorted = sort_to_indices(&seen, Some(order), None)?;
        let mut ranks = vec![None; seen.len()];
        for (rank, &index) in (0..).zip(sorted.values()) {
            ranks[index as usize] = seen.is_valid(index as usize).then_some(rank);
        }
        let bounds = max_ranges(self.lineages, &ranks, &self.call.control)?;
        let side = |rank: fn(&Bounds<u32>) -> u32| {
            let index =
                |b: &Option<Bounds<u32>>| b.as_ref().map(|b| sorted.value(rank(b) as usize));
            take(
                &seen,
                &UInt32Array::from_iter(bounds.iter().map(index)),
                None,
            )
        };
        let (low, high) = (side(|b| b.low)?, side(|b| b.high)?);
        let exact = bounds.iter().map(|b| b.as_ref().is_none_or(|b| b.exact));
        Ok(match descending {
            true => (high, low, exact.collect()),
            false => (low, high, exact.collect()),
        })
    }
}

/// `values` with the native type of `wide`. Decimals of any precision have it already.
fn widened(values: &ArrayRef, wide: &DataType) -> Result<ArrayRef, Error> {
    if matches!(values.data_type(), DataType::Decimal128(..)) {
        return Ok(values.clone());
    }
    let strict = CastOptions {
        safe: false,
        ..CastOptions::default()
    };
    Ok(cast_with_options(values, wide, &strict)?)
}

fn range<T: Copy>(
    bounds: &[Bounds<T>],
    array: impl Fn(Vec<T>) -> Result<ArrayRef, Error>,
) -> Result<Range, Error> {
    Ok((
        array(bounds.iter().map(|b| b.low).collect())?,
        array(bounds.iter().map(|b| b.high).collect())?,
        bounds.iter().map(|b| b.exact).collect(),
    ))
}
