//! Dense ids for the values of columns: equal values get equal ids, and NULL is a value too.

mod intern;
mod number;
mod plain;

use std::ops::Deref;
use std::sync::Arc;

use arrow::array::{ArrayRef, AsArray, UInt32Array};
use arrow::buffer::ScalarBuffer;
use arrow::datatypes::UInt32Type;

use crate::parallel::{NO_ROW, blanks, gather, map, scatter, tabulate};
use crate::{Bits, Column};

pub(crate) use number::codes;
pub use number::{number, number_rows};
pub use plain::narrowed;

/// A column of ids, cheap to clone.
#[derive(Clone, Debug)]
pub struct Ids {
    values: ScalarBuffer<u32>,
    domain: usize,
}

impl Deref for Ids {
    type Target = [u32];

    #[inline]
    fn deref(&self) -> &[u32] {
        &self.values
    }
}

impl Ids {
    /// These ids, which are all below `domain`.
    pub fn new(values: Vec<u32>, domain: usize) -> Self {
        debug_assert!(values.iter().all(|&id| (id as usize) < domain));
        Self {
            values: values.into(),
            domain,
        }
    }

    /// The reverse of [`Self::to_column`].
    pub fn of_column(ids: &ArrayRef, domain: usize) -> Self {
        Self {
            values: ids.as_primitive::<UInt32Type>().values().clone(),
            domain,
        }
    }

    /// The same id for every row.
    pub fn same(rows: usize) -> Self {
        Self::new(blanks(rows), 1)
    }

    /// Each row's own number.
    pub fn counting(rows: usize) -> Self {
        Self::new(tabulate(rows, |row| row as u32), rows)
    }

    /// Columns whose ids mean the same, one after the other.
    pub fn concat(parts: &[Ids]) -> Self {
        if let [only] = parts {
            return only.clone();
        }
        let values: Vec<&[u32]> = parts.iter().map(|part| &part[..]).collect();
        let domain = parts.iter().map(Ids::domain).max();
        Self::new(values.concat(), domain.unwrap_or(0))
    }

    /// A bound on the ids. Not every id below it need occur.
    pub fn domain(&self) -> usize {
        self.domain
    }

    /// The ids at these rows, in this order.
    pub fn take(&self, rows: &[u32]) -> Self {
        Self::new(gather(self, rows), self.domain)
    }

    /// The ids at these rows.
    pub fn filter(&self, rows: &Bits) -> Self {
        if rows.count() == self.len() {
            return self.clone();
        }
        let ids: &[u32] = self;
        Self::new(rows.map(|row| ids[row]), self.domain)
    }

    /// The ids that occur.
    pub fn present(&self) -> Bits {
        Bits::of_ids(self, self.domain, None)
    }

    /// The rows whose id is in `wanted`.
    pub fn rows_in(&self, wanted: &Bits) -> Bits {
        let ids: &[u32] = self;
        Bits::from_fn(ids.len(), |row| wanted.contains(ids[row] as usize))
    }

    /// The rows whose id an earlier row has.
    pub fn repeats(&self) -> Bits {
        let (mut seen, mut repeats) = (Bits::none(self.domain), Bits::none(self.len()));
        for (row, &id) in self.iter().enumerate() {
            if seen.contains(id as usize) {
                repeats.insert(row);
            }
            seen.insert(id as usize);
        }
        repeats
    }

    /// Renumbered so that every id below the domain occurs.
    pub fn gapless(&self) -> Self {
        self.ranked(&self.present())
    }

    /// Renumbered by rank in `present`, which holds all of them.
    pub(crate) fn ranked(&self, present: &Bits) -> Self {
        if present.count() == self.domain {
            return self.clone();
        }
        let ranks = present.ranks();
        Self::new(map(self, |id| ranks.below(id)), present.count())
    }

    /// For each id, some row that has it, or `u32::MAX`.
    pub fn rows_by_id(&self) -> Vec<u32> {
        let ids: &[u32] = self;
        let entry = |row: usize| Some((ids[row], row as u32));
        scatter(self.domain, NO_ROW, ids.len(), entry)
    }

    /// The ids as an Arrow column, without a copy.
    pub fn to_column(&self) -> Column {
        let array: ArrayRef = Arc::new(UInt32Array::new(self.values.clone(), None));
        array.into()
    }
}
