//! The first pass over a table: its keys, its join columns, and which rows pass each filter.
//!
//! A row that fails a filter still belongs to its block, so keys and join columns are kept whole.
//! A filter's columns are dropped batch by batch, but for the passing values of those that are shown
//! too. The other columns wait for `show`.

use std::collections::{BTreeMap, BTreeSet};

use arrow::array::{ArrayRef, RecordBatch};
use arrow::buffer::BooleanBuffer;
use arrow::compute::filter;
use eitherway_kernel::{Bits, Column, KeyColumn, narrowed};
use eitherway_sql::Scalar;

use super::table::OpenTable;
use super::uses::Use;
use crate::expression::{inputs, truths};
use crate::{Call, Error};

/// Some columns of a table, by their number in it.
pub type Held = BTreeMap<usize, KeyColumn>;

/// The rows that pass the filter of one use.
pub(super) struct Passing {
    pub rows: Bits,
    /// Their values in the columns that the use shows, and that were read for a filter alone.
    pub shown: BTreeMap<usize, Column>,
}

/// The columns that are kept for every row, and what passes the filter of each use.
pub(super) fn read(
    table: &OpenTable,
    uses: &[&Use],
    call: &Call,
) -> Result<(Held, Vec<Passing>), Error> {
    let joins = uses.iter().flat_map(|u| &u.joins).map(|(_, term)| term);
    let fixed = uses.iter().flat_map(|u| &u.fixed).map(|&(term, _)| term);
    let mut whole = inputs(joins.chain(fixed));
    whole.extend(table.info.key.iter().flatten());
    // What several uses show is decoded once.
    let mut shown = BTreeSet::new();
    let each_shown = uses.iter().flat_map(|u| inputs(u.shown_terms()));
    whole.extend(each_shown.filter(|&column| !shown.insert(column)));
    let filtered = inputs(uses.iter().filter_map(|u| u.atom.filter.as_ref()));
    let all = Vec::from_iter(&filtered | &whole);
    let at_hand = |used: &&Use| &(&inputs(used.shown_terms()) & &filtered) - &whole;
    let at_hand: Vec<BTreeSet<usize>> = uses.iter().map(at_hand).collect();

    let batches = table.source.scan(&all, |batch: RecordBatch| {
        let rows = batch.num_rows();
        call.control.reserve((16 * rows * all.len()) as u64)?;
        let array = |column: &usize| batch.column(all.partition_point(|c| c < column)).clone();
        let passes = uses.iter().zip(&at_hand).map(|(used, shown)| {
            let mask = passing(&used.atom.filter, rows, array)?;
            let values = shown
                .iter()
                .map(|c| filter(&array(c), &mask.clone().into()));
            let values: Vec<ArrayRef> = values.collect::<Result<_, _>>()?;
            Ok((mask, values))
        });
        let passes: Vec<_> = passes.collect::<Result<_, Error>>()?;
        let kept = Vec::from_iter(whole.iter().map(array).map(narrowed));
        Ok::<_, Error>((kept, passes))
    })?;

    let type_of = |column: usize| table.info.schema.field(column).data_type();
    let column = |(index, &number): (usize, &usize)| {
        let chunks = batches.iter().map(|(kept, _)| kept[index].clone());
        (number, KeyColumn::new(type_of(number), chunks.collect()))
    };
    let passes = |used: usize| {
        let own = || batches.iter().map(|(_, passes)| &passes[used]);
        let values = |(index, &number): (usize, &usize)| {
            let chunks = own().map(|(_, values)| values[index].clone());
            (number, Column::new(type_of(number), chunks.collect()))
        };
        Passing {
            rows: Bits::from_buffers(own().map(|(mask, _)| mask)),
            shown: at_hand[used].iter().enumerate().map(values).collect(),
        }
    };
    Ok((
        whole.iter().enumerate().map(column).collect(),
        (0..uses.len()).map(passes).collect(),
    ))
}

fn passing(
    filter: &Option<Scalar>,
    rows: usize,
    array: impl Fn(&usize) -> ArrayRef,
) -> Result<BooleanBuffer, Error> {
    let Some(filter) = filter else {
        return Ok(BooleanBuffer::new_set(rows));
    };
    let inputs: Vec<ArrayRef> = filter.inputs().iter().map(array).collect();
    Ok(truths(&filter.evaluate(&inputs, rows)?))
}
