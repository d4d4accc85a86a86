//! The first pass over a table: its keys, its join columns, and which rows pass each filter.
//!
//! A row that fails a filter still belongs to its block, so keys and join columns are kept whole.
//! Columns that serve filters alone are dropped batch by batch. The others wait for `show`.

use std::collections::{BTreeMap, BTreeSet};

use arrow::array::{ArrayRef, RecordBatch};
use arrow::buffer::BooleanBuffer;
use eitherway_kernel::{Bits, KeyColumn, narrowed};
use eitherway_sql::Scalar;

use super::table::OpenTable;
use super::uses::Use;
use crate::expression::{inputs, truths};
use crate::{Call, Error};

/// Some columns of a table, by their number in it.
pub type Held = BTreeMap<usize, KeyColumn>;

/// The columns that are kept for every row, and the rows that pass the filter of each use.
pub(super) fn read(
    table: &OpenTable,
    uses: &[&Use],
    call: &Call,
) -> Result<(Held, Vec<Bits>), Error> {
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

    let batches = table.source.scan(&all, |batch: RecordBatch| {
        let rows = batch.num_rows();
        call.control.reserve((16 * rows * all.len()) as u64)?;
        let array = |column: &usize| batch.column(all.partition_point(|c| c < column)).clone();
        let passes = uses.iter().map(|u| passing(&u.atom.filter, rows, array));
        let passes: Vec<_> = passes.collect::<Result<_, Error>>()?;
        let kept = Vec::from_iter(whole.iter().map(array).map(narrowed));
        Ok::<_, Error>((kept, passes))
    })?;

    let column = |(index, &number): (usize, &usize)| {
        let chunks = batches.iter().map(|(kept, _)| kept[index].clone());
        let data_type = table.info.schema.field(number).data_type();
        (number, KeyColumn::new(data_type, chunks.collect()))
    };
    let passes = |index| Bits::from_buffers(batches.iter().map(|(_, passes)| &passes[index]));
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
