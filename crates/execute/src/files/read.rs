//! One pass over a table, which keeps as little of it as the query allows.
//!
//! A row that fails a filter still belongs to its block, so keys and join columns are kept whole.
//! Columns that serve filters alone are dropped batch by batch, as are the outputs of rows that fail.

use std::collections::{BTreeMap, BTreeSet};

use arrow::array::{ArrayRef, RecordBatch};
use arrow::buffer::BooleanBuffer;
use arrow::datatypes::DataType;
use eitherway_kernel::{Bits, Column, KeyColumn, narrowed};
use eitherway_sql::Scalar;

use super::table::OpenTable;
use super::uses::Use;
use crate::expression::{filter_all, inputs, truths};
use crate::{Call, Error};

/// Some columns of a table, by their number in it.
pub type Columns = BTreeMap<usize, Column>;

/// The columns that are kept for every row.
pub struct Whole {
    /// All of them, to be numbered.
    pub keys: BTreeMap<usize, KeyColumn>,
    /// Those that expressions read, in their own type.
    pub typed: Columns,
}

/// What one atom keeps of a table besides its keys and join columns.
pub struct Passing {
    /// The rows that pass its filter.
    pub rows: Bits,
    /// Those, and others that were not worth a copy to leave out.
    pub stored: Bits,
    /// The inputs of its shown terms, at the stored rows.
    pub shown: Columns,
}

/// A [`Passing`] for one batch.
struct Part {
    rows: BooleanBuffer,
    stored: BooleanBuffer,
    shown: Vec<ArrayRef>,
}

/// The keys and join columns of a table, and what passes the filter of each of its uses.
pub(super) fn read(
    table: &OpenTable,
    uses: &[&Use],
    call: &Call,
) -> Result<(Whole, Vec<Passing>), Error> {
    let joins = uses.iter().flat_map(|u| &u.joins).map(|(_, term)| term);
    let fixed = uses.iter().flat_map(|u| &u.fixed).map(|&(term, _)| term);
    let mut whole = inputs(joins.clone().chain(fixed.clone()));
    whole.extend(table.info.key.iter().flatten());
    let shown: Vec<_> = uses.iter().map(|u| inputs(u.shown_terms())).collect();
    let mut all = inputs(uses.iter().filter_map(|u| u.atom.filter.as_ref()));
    all.extend(shown.iter().flatten().chain(&whole));
    let all: Vec<usize> = all.into_iter().collect();

    // Expressions need their inputs' own type, and a column that is shown whole is held anyway.
    let mut typed = inputs(joins.filter(|term| term.as_input().is_none()).chain(fixed));
    let unfiltered = uses.iter().filter(|u| u.atom.filter.is_none());
    typed.extend(inputs(unfiltered.flat_map(|u| u.shown_terms())));

    let batches = table.source.scan(&all, |batch: RecordBatch| {
        let rows = batch.num_rows();
        call.control.reserve((16 * rows * all.len()) as u64)?;
        let array = |column: &usize| batch.column(all.partition_point(|c| c < column)).clone();
        let kept = |column: &usize| match typed.contains(column) {
            true => array(column),
            false => narrowed(array(column)),
        };
        let part = |(used, shown): (&&Use, &BTreeSet<usize>)| {
            let passing = passing(used.atom.filter.as_ref(), rows, array)?;
            Part::new(passing, shown.iter().map(array).collect())
        };
        let parts = uses.iter().zip(&shown).map(part);
        let parts: Vec<Part> = parts.collect::<Result<_, Error>>()?;
        Ok::<_, Error>((whole.iter().map(kept).collect::<Vec<_>>(), parts))
    })?;

    let passing = |(index, shown)| {
        let parts = batches.iter().map(|(_, parts)| -> &Part { &parts[index] });
        Passing {
            rows: Bits::from_buffers(parts.clone().map(|part| &part.rows)),
            stored: Bits::from_buffers(parts.clone().map(|part| &part.stored)),
            shown: columns(table, shown, parts.map(|part| &part.shown), Column::new),
        }
    };
    let arrays = batches.iter().map(|(arrays, _)| arrays);
    let keys = columns(table, &whole, arrays.clone(), KeyColumn::new);
    let mut own = columns(table, &whole, arrays, Column::new);
    own.retain(|column, _| typed.contains(column));
    let passing = shown.iter().enumerate().map(passing).collect();
    Ok((Whole { keys, typed: own }, passing))
}

fn passing(
    filter: Option<&Scalar>,
    rows: usize,
    array: impl Fn(&usize) -> ArrayRef,
) -> Result<BooleanBuffer, Error> {
    let Some(filter) = filter else {
        return Ok(BooleanBuffer::new_set(rows));
    };
    let inputs: Vec<ArrayRef> = filter.inputs().iter().map(array).collect();
    Ok(truths(&filter.evaluate(&inputs, rows)?))
}

impl Part {
    fn new(rows: BooleanBuffer, shown: Vec<ArrayRef>) -> Result<Self, Error> {
        let (stored, shown) = if rows.count_set_bits() < rows.len() / 2 && !shown.is_empty() {
            (rows.clone(), filter_all(&shown, &rows.clone().into())?)
        } else {
            (BooleanBuffer::new_set(rows.len()), shown)
        };
        Ok(Self {
            rows,
            stored,
            shown,
        })
    }
}

/// The columns with these numbers, from batches that have an array for each.
fn columns<'a, C>(
    table: &OpenTable,
    numbers: &BTreeSet<usize>,
    batches: impl Iterator<Item = &'a Vec<ArrayRef>> + Clone,
    new: fn(&DataType, Vec<ArrayRef>) -> C,
) -> BTreeMap<usize, C> {
    let column = |(index, &number): (usize, &usize)| {
        let chunks = batches.clone().map(|arrays| arrays[index].clone());
        let data_type = table.info.schema.field(number).data_type();
        (number, new(data_type, chunks.collect()))
    };
    numbers.iter().enumerate().map(column).collect()
}
