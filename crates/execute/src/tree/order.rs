//! Puts the rows of each partition in order, as classes of peers.
//!
//! A row whose key is 3 or 5 stands in both classes, each time with a condition. If only the first `n`
//! rows are wanted, a row that `n` sure rows beat in every run is dropped before that.

use std::cmp::Ordering;
use std::ops::Range;

use arrow::array::{ArrayRef, DynComparator, make_comparator};
use arrow::compute::SortOptions;
use eitherway_kernel::{Column, Groups, Ids, gather, sortable};
use eitherway_solve::Node;
use eitherway_sql::plan::By;
use rayon::prelude::*;

use super::Executor;
use super::rows::{Rows, Values};
use super::value::Value;
use crate::Error;

/// A key with more values than this is compared with the others pair by pair, where that is allowed.
const FEW_VALUES: usize = 64;

/// A row, in the runs where it has one key or one place.
#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub row: u32,
    pub node: Node,
}

pub(super) struct Lineup {
    pub entries: Vec<Entry>,
    /// For each entry, whether it is a peer of the one before.
    follows: Vec<bool>,
    partitions: Vec<Range<usize>>,
    /// The partitions whose keys have too many values to line them up. They have no entries.
    pub unsorted: Vec<Vec<u32>>,
    /// The keys of all rows.
    pub keys: Vec<Values>,
}

impl Lineup {
    pub fn len(&self) -> usize {
        self.partitions.len()
    }

    pub fn partition(&self, partition: usize) -> &[Entry] {
        &self.entries[self.partitions[partition].clone()]
    }

    pub fn classes(&self, partition: usize) -> Vec<&[Entry]> {
        let mut follows = self.follows[self.partitions[partition].clone()]
            .iter()
            .skip(1);
        self.partition(partition)
            .chunk_by(|_, _| follows.next() == Some(&true))
            .collect()
    }
}

pub(super) fn directions(order: &[By]) -> impl Iterator<Item = SortOptions> {
    order.iter().map(
        |&By {
             descending,
             nulls_first,
             ..
         }| SortOptions {
            descending,
            nulls_first,
        },
    )
}

/// Compares a row of some keys with a row of others.
pub(crate) struct RowOrder(Vec<DynComparator>);

impl RowOrder {
    pub fn new(
        left: &[ArrayRef],
        right: &[ArrayRef],
        order: impl IntoIterator<Item = SortOptions>,
    ) -> Result<Self, Error> {
        let keys = left
            .iter()
            .zip(right)
            .zip(order)
            .filter(|((left, _), _)| !left.data_type().is_null());
        let comparators = keys.map(|((left, right), options)| {
            make_comparator(&sortable(left), &sortable(right), options)
        });
        Ok(Self(comparators.collect::<Result<_, _>>()?))
    }

    pub fn compare(&self, a: u32, b: u32) -> Ordering {
        let mut orders = self.0.iter().map(|compare| compare(a as usize, b as usize));
        orders
            .find(|order| order.is_ne())
            .unwrap_or(Ordering::Equal)
    }
}

impl Executor<'_> {
    /// Rows past the place `end` may be left out. With `pairwise`, partitions may stay unsorted.
    pub(super) fn line_up(
        &mut self,
        rows: &Rows,
        partitions: &Ids,
        order: &[By],
        end: Option<usize>,
        pairwise: bool,
    ) -> Result<Lineup, Error> {
        self.call.control.reserve(48 * rows.len() as u64)?;
        let keys: Vec<Values> = order
            .iter()
            .map(|by| self.evaluate(&by.value, rows))
            .collect::<Result<_, _>>()?;
        let mut sources = match end {
            Some(end) if !order.is_empty() => {
                self.contenders(rows, partitions, (&keys, order), end)?
            }
            _ => (0..rows.len() as u32).collect(),
        };
        let mut hard = vec![false; partitions.domain()];
        for key in keys.iter().filter(|key| pairwise && key.cells.is_some()) {
            for row in sources
                .iter()
                .map(|&row| row as usize)
                .filter(|&row| key.cell(row) > 0)
            {
                let own = &mut hard[partitions[row] as usize];
                *own = *own
                    || self
                        .listed(&self.cell(key.cell(row)), FEW_VALUES)?
                        .is_none();
            }
        }
        let mut unsorted: Vec<u32> = sources
            .extract_if(.., |row| hard[partitions[*row as usize] as usize])
            .collect();
        unsorted.sort_by_key(|&row| partitions[row as usize]);
        let unsorted = unsorted.chunk_by(|&a, &b| partitions[a as usize] == partitions[b as usize]);

        let (mut conditions, mut plain) =
            (gather(&rows.conditions, &sources), Vec::<Column>::new());
        for (key, by) in keys.iter().zip(order) {
            let mut own = key.take(&sources)?;
            if own.cells.is_some() {
                let (copied, spread, values) =
                    self.spread(&rows.take_if(&sources, conditions)?, &own, &by.value)?;
                plain = plain
                    .iter()
                    .map(|key| key.take(&copied))
                    .collect::<Result<_, _>>()?;
                (sources, conditions, own) = (
                    gather(&sources, &copied),
                    spread.conditions.to_vec(),
                    values.into(),
                );
            }
            plain.push(own.plain);
        }
        let plain: Vec<ArrayRef> = plain.iter().map(Column::concat).collect::<Result<_, _>>()?;
        let (order, groups) = (
            RowOrder::new(&plain, &plain, directions(order))?,
            Groups::by_id(&partitions.take(&sources)),
        );
        let (mut sorted, own) = (groups.rows().to_vec(), partitions.take(&sources));
        if !plain.is_empty() {
            let parts = sorted.par_chunk_by_mut(|&a, &b| own[a as usize] == own[b as usize]);
            parts
                .filter(|part| part.len() > 1)
                .for_each(|part| part.par_sort_by(|&a, &b| order.compare(a, b)));
        }
        let follows = (0..sorted.len()).into_par_iter().with_min_len(1 << 12);
        Ok(Lineup {
            follows: follows
                .map(|at| at > 0 && order.compare(sorted[at - 1], sorted[at]).is_eq())
                .collect(),
            entries: sorted
                .iter()
                .map(|&at| Entry {
                    row: sources[at as usize],
                    node: conditions[at as usize],
                })
                .collect(),
            partitions: groups.spans().collect(),
            unsorted: unsorted.map(<[u32]>::to_vec).collect(),
            keys,
        })
    }

    /// The rows that fewer than `end` sure rows beat in every run, ascending.
    fn contenders(
        &mut self,
        rows: &Rows,
        partitions: &Ids,
        (keys, order): (&[Values], &[By]),
        end: usize,
    ) -> Result<Vec<u32>, Error> {
        let (mut best, mut worst) = (Vec::new(), Vec::new());
        for (key, by) in keys.iter().zip(order) {
            let (open, mut ends) = (key.open_rows(), [Vec::new(), Vec::new()]);
            for datum in self.data(&key.take(&open)?)? {
                let mut own = self.bounds(&datum)?.unwrap_or([Value::Null, Value::Null]);
                if by.descending {
                    own.reverse();
                }
                if datum.may_be_null() {
                    own[usize::from(!by.nulls_first)] = Value::Null;
                }
                ends.iter_mut()
                    .zip(own)
                    .for_each(|(ends, own)| ends.push(own));
            }
            for (all, ends) in [&mut best, &mut worst].into_iter().zip(ends) {
                let ends = Column::from(Value::array(&ends, key.plain.data_type())?);
                all.push(
                    Values::from(key.plain.clone())
                        .with(&open, ends.into())?
                        .plain
                        .concat()?,
                );
            }
        }
        let (by_worst, reaches) = (
            RowOrder::new(&worst, &worst, directions(order))?,
            RowOrder::new(&best, &worst, directions(order))?,
        );
        let (groups, conditions) = (Groups::by_id(partitions), &rows.conditions[..]);
        let last = |sure: &mut Vec<u32>, partition: usize| {
            sure.clear();
            let own = groups
                .get(partition)
                .iter()
                .filter(|_| groups.span(partition).len() > end);
            sure.extend(own.filter(|&&row| conditions[row as usize] == Node::ALWAYS));
            let place = end.checked_sub(1).filter(|&place| place < sure.len())?;
            Some(
                *sure
                    .select_nth_unstable_by(place, |&a, &b| by_worst.compare(a, b))
                    .1,
            )
        };
        let lasts: Vec<Option<u32>> = (0..groups.len())
            .into_par_iter()
            .map_init(Vec::new, last)
            .collect();
        let contends = |row: usize| {
            lasts[partitions[row] as usize]
                .is_none_or(|last| reaches.compare(row as u32, last).is_le())
        };
        Ok(eitherway_kernel::Bits::from_fn(rows.len(), contends).members())
    }
}
