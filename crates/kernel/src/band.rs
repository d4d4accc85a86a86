//! The rows whose value lies between two bounds, for many pairs of bounds.
//!
//! A join on `c.balance BETWEEN s.balance - 1 AND s.balance + 1` has no equality to hash. With the
//! values of `c` in order, the partners of each `s` are one stretch, found by two binary searches.

use std::cmp::Ordering::{Equal, Greater};
use std::ops::Bound::{self, Excluded, Included, Unbounded};
use std::ops::Range;

use arrow::array::{Array, ArrayRef, make_comparator};
use arrow::compute::{SortOptions, sort_to_indices};

use crate::parallel::tabulate;
use crate::{Error, sortable};

/// For each row of bounds, the rows of values between them. NULL is in no band.
pub struct Band {
    /// The rows of values that are not NULL, ascending by value.
    pub(crate) order: Vec<u32>,
    /// For each row of bounds, where its partners lie in `order`.
    pub(crate) stretches: Vec<Range<u32>>,
}

impl Band {
    /// As [`Self::between`], where both ends count.
    pub fn new(
        values: &ArrayRef,
        lows: Option<&ArrayRef>,
        highs: Option<&ArrayRef>,
    ) -> Result<Self, Error> {
        let [lows, highs] = [lows, highs].map(|side| side.map_or(Unbounded, Included));
        Self::between(values, lows, highs)
    }

    /// All three have one type, and one side at least has bounds.
    pub fn between(
        values: &ArrayRef,
        lows: Bound<&ArrayRef>,
        highs: Bound<&ArrayRef>,
    ) -> Result<Self, Error> {
        let (values, options) = (sortable(values), SortOptions::default());
        let nulls = values.logical_null_count();
        let order = match nulls == values.len() {
            true => Vec::new(),
            false => sort_to_indices(&values, Some(options), None)?.values()[nulls..].to_vec(),
        };
        // For each bound, how many values lie below it, with those that equal it if `or_equal`.
        let ends = |bounds: Bound<&ArrayRef>, or_equal: bool, if_null: usize| {
            let (Included(bounds) | Excluded(bounds)) = bounds else {
                return Ok(None);
            };
            let compare = make_comparator(&values, &sortable(bounds), options)?;
            let nulls = bounds.logical_nulls();
            let first_beyond = if or_equal { Greater } else { Equal };
            let below = |at: u32, row| compare(at as usize, row) < first_beyond;
            let end = |row: usize| match nulls.as_ref().is_some_and(|nulls| nulls.is_null(row)) {
                true => if_null as u32,
                false => order.partition_point(|&at| below(at, row)) as u32,
            };
            Ok::<_, Error>(Some(tabulate(bounds.len(), end)))
        };
        let starts = ends(lows, matches!(lows, Excluded(_)), order.len())?;
        let ends = ends(highs, matches!(highs, Included(_)), 0)?;
        let stretch = |row: usize| {
            let start = starts.as_ref().map_or(0, |starts| starts[row]);
            let end = ends.as_ref().map_or(order.len() as u32, |ends| ends[row]);
            start..end.max(start)
        };
        let stretches = tabulate(
            starts.as_ref().or(ends.as_ref()).map_or(0, Vec::len),
            stretch,
        );
        Ok(Self { order, stretches })
    }

    /// The rows of values that lie between one row's bounds.
    pub fn partners(&self, row: usize) -> &[u32] {
        let Range { start, end } = self.stretches[row];
        &self.order[start as usize..end as usize]
    }
}
