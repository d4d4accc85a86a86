//! Ranges of `MIN` and `MAX`. The solver sees only the ranks of the values.

use std::cmp::Ordering;

use arrow::array::{Array, ArrayRef, UInt32Array, make_comparator};
use arrow::compute::{SortOptions, sort_to_indices, take};
use eitherway_solve::{Bounds, max_ranges};

use super::{Range, Summary, Task};
use crate::Error;

impl Task<'_> {
    /// `MIN` is `MAX` in the reverse order.
    pub fn extreme(&self, values: &ArrayRef, descending: bool) -> Result<Range, Error> {
        let Summary { groups, sure, .. } = self.summary;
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
