//! The rows whose value lies between two bounds, for many pairs of bounds.
//!
//! A join on `c.balance BETWEEN s.balance - 1 AND s.balance + 1` has no equality to hash. With the
//! values of `c` in order, the partners of each `s` are one stretch, found by two binary searches.

use std::cmp::Ordering;
use std::ops::Range;

use arrow::array::{Array, ArrayRef, DynComparator, make_comparator};
use arrow::compute::{SortOptions, sort_to_indices};

use crate::parallel::tabulate;
use crate::{Error, sortable};

/// For each row of bounds, the rows of values between them. Both ends count, and NULL is in no band.
pub struct Band {
    order: Vec<u32>,
    stretches: Vec<Range<u32>>,
}

impl Band {
    /// All three have one type. A side without bounds is open, but one side has them.
    pub fn new(
        values: &ArrayRef,
        lows: Option<&ArrayRef>,
        highs: Option<&ArrayRef>,
    ) -> Result<Self, Error> {
        let (values, options) = (sortable(values), SortOptions::default());
        let nulls = values.logical_null_count();
        let order = match nulls == values.len() {
            true => Vec::new(),
            false => sort_to_indices(&values, Some(options), None)?.values()[nulls..].to_vec(),
        };
        let comparator = |bounds: &ArrayRef| make_comparator(&values, &sortable(bounds), options);
        let (low, high) = (
            lows.map(comparator).transpose()?,
            highs.map(comparator).transpose()?,
        );
        let stretch = |row: usize| {
            if [lows, highs]
                .iter()
                .flatten()
                .any(|bounds| bounds.is_null(row))
            {
                return 0..0;
            }
            let end = |compare: &DynComparator, equal: bool| {
                let before = |side: Ordering| side.is_lt() || equal && side.is_eq();
                order.partition_point(|&at| before(compare(at as usize, row))) as u32
            };
            let start = low.as_ref().map_or(0, |compare| end(compare, false));
            start
                ..high
                    .as_ref()
                    .map_or(order.len() as u32, |compare| end(compare, true))
                    .max(start)
        };
        let stretches = tabulate(lows.or(highs).map_or(0, |bounds| bounds.len()), stretch);
        Ok(Self { order, stretches })
    }

    /// The rows of values that lie between one row's bounds.
    pub fn partners(&self, row: usize) -> &[u32] {
        let Range { start, end } = self.stretches[row];
        &self.order[start as usize..end as usize]
    }
}
