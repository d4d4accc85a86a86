//! Rows grouped by id, in two flat arrays.

use std::ops::Range;

use crate::{Bits, Ids};

/// Groups of row numbers, each ascending.
#[derive(Clone, Debug)]
pub struct Groups {
    starts: Vec<u32>,
    rows: Vec<u32>,
}

impl Default for Groups {
    fn default() -> Self {
        Self {
            starts: vec![0],
            rows: Vec::new(),
        }
    }
}

impl Groups {
    /// Group `i` holds the rows whose id is `i`, and may be empty.
    pub fn by_id(ids: &Ids) -> Self {
        let mut starts = vec![0u32; ids.domain() + 2];
        ids.iter().for_each(|&id| starts[id as usize + 2] += 1);
        (2..starts.len()).for_each(|i| starts[i] += starts[i - 1]);
        let mut rows = vec![0; ids.len()];
        for (row, &id) in ids.iter().enumerate() {
            let next = &mut starts[id as usize + 1];
            rows[*next as usize] = row as u32;
            *next += 1;
        }
        starts.pop();
        Self { starts, rows }
    }

    /// One group for each id that occurs more than once. Most keys have one row, and those cost
    /// only a bit each.
    pub fn repeated(ids: &Ids) -> Self {
        Self::of(ids, &Bits::repeated(ids, ids.domain()))
    }

    /// One group for each id in `wanted`.
    pub(crate) fn of(ids: &Ids, wanted: &Bits) -> Self {
        let members = ids.rows_in(wanted).members();
        Self::by_id(&ids.take(&members).ranked(wanted)).through(&members)
    }

    /// Replaces each row `r` by `rows[r]`.
    pub fn through(mut self, rows: &[u32]) -> Self {
        self.rows = crate::gather(rows, &self.rows);
        self
    }

    /// The same groups, with those emptied that `keep` refuses.
    pub fn only(&self, keep: impl Fn(usize) -> bool) -> Self {
        let mut kept = Self::default();
        for (group, rows) in self.iter().enumerate() {
            kept.push(if keep(group) { rows } else { &[] });
        }
        kept
    }

    pub(crate) fn push(&mut self, rows: &[u32]) {
        self.rows.extend_from_slice(rows);
        self.starts.push(self.rows.len() as u32);
    }

    /// The number of groups.
    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    /// Whether there is no group.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The rows of all groups, one group after the other.
    pub fn rows(&self) -> &[u32] {
        &self.rows
    }

    /// Where a group lies in [`rows`](Self::rows).
    #[inline]
    pub fn span(&self, group: usize) -> Range<usize> {
        self.starts[group] as usize..self.starts[group + 1] as usize
    }

    /// Where each group lies in [`rows`](Self::rows).
    pub fn spans(&self) -> impl ExactSizeIterator<Item = Range<usize>> {
        (0..self.len()).map(|group| self.span(group))
    }

    /// The rows of one group.
    #[inline]
    pub fn get(&self, group: usize) -> &[u32] {
        &self.rows[self.span(group)]
    }

    /// The rows of each group.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[u32]> {
        self.spans().map(|span| &self.rows[span])
    }

    /// The first row of each group. No group may be empty.
    pub fn firsts(&self) -> Vec<u32> {
        crate::gather(&self.rows, &self.starts[..self.len()])
    }
}
