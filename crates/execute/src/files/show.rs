//! The second pass over a table: the values that an atom shows, at the rows that the joins have left.
//!
//! A row group with none of those rows is not read. Expressions are evaluated, and rows merged, while
//! a batch is in the cache, so their inputs are never held.

use std::collections::BTreeMap;

use arrow::array::{ArrayRef, RecordBatch};
use eitherway_kernel::{Bits, Column, Showing, Shown};
use eitherway_sql::Scalar;

use super::merge::{Merger, Rows};
use super::read::{Held, Passing};
use super::table::OpenTable;
use super::uses::Use;
use crate::expression::inputs;
use crate::{Call, Error};

/// `held` and `passing` have those of the atom's inputs that the first pass has kept.
pub(super) fn show(
    table: &OpenTable,
    used: &Use,
    (held, passing): (Held, Passing),
    showing: &Showing,
    call: &Call,
) -> Result<Shown, Error> {
    let terms = used.shown_terms();
    let held = held.into_iter();
    let held = held.map(|(column, values)| Ok((column, values.filter(showing.rows)?)));
    let mut held: Held = held.collect::<Result<BTreeMap<_, _>, Error>>()?;
    if !passing.shown.is_empty() {
        let rows = passing.rows.members();
        let live = Bits::from_fn(rows.len(), |at| showing.rows.contains(rows[at] as usize));
        for (column, values) in passing.shown {
            held.insert(column, values.filter(&live)?.into());
        }
    }
    let mut unread = Vec::from_iter(inputs(terms.iter().copied()));
    unread.retain(|column| !held.contains_key(column));
    let merger = used.totals.as_ref().map(|all| Merger::new(all, showing));

    let part = |first: usize, batch: RecordBatch| {
        let count = batch.num_rows();
        call.control.reserve((16 * count * terms.len()) as u64)?;
        let input = |column: &usize| match unread.binary_search(column) {
            Ok(at) => Ok(batch.column(at).clone()),
            Err(_) => held[column].slice(first..first + count),
        };
        let values = |term: &&Scalar| {
            let inputs = term.inputs().iter().map(input);
            let inputs: Vec<ArrayRef> = inputs.collect::<Result<_, _>>()?;
            Ok(Column::from(term.evaluate(&inputs, count)?))
        };
        let columns = terms.iter().map(values).collect::<Result<_, Error>>()?;
        match &merger {
            Some(merger) => merger.batch(first..first + count, columns),
            None => Ok(Rows::unmerged(columns)),
        }
    };
    let source = &table.source;
    let mut parts = match terms.is_empty() && merger.is_none() {
        true => Vec::new(),
        false => source.scan_at(&showing.rows.to_buffer(), &unread, part)?,
    };
    if parts.is_empty() {
        parts.push(part(0, source.take(&[], &unread)?)?);
    }
    let (all, vars) = (Rows::concat(parts), used.shown_vars());
    let all = match &merger {
        Some(merger) => merger.merged(all)?,
        None => all,
    };
    Ok(Shown {
        values: vars.zip(all.columns).collect(),
        positions: merger.map(|_| all.positions),
    })
}
