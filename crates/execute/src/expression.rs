//! Scalar expressions over whole columns, on every core.

use std::collections::BTreeSet;

use arrow::array::{Array, ArrayRef, AsArray, UInt32Array};
use arrow::buffer::{BooleanBuffer, NullBuffer};
use arrow::compute::take;
use eitherway_kernel::{Bits, Column};
use eitherway_sql::Scalar;
use rayon::prelude::*;

use crate::Error;

/// All that these expressions read.
pub fn inputs<'a>(scalars: impl IntoIterator<Item = &'a Scalar>) -> BTreeSet<usize> {
    let inputs = scalars.into_iter().flat_map(Scalar::inputs);
    inputs.copied().collect()
}

/// The values of `scalar` in `rows` rows, where `input(i)` gives those of its input `i`.
pub fn evaluate(
    scalar: &Scalar,
    rows: usize,
    input: impl Fn(usize) -> Result<Column, Error>,
) -> Result<Column, Error> {
    if let Some(index) = scalar.as_input() {
        return input(index);
    }
    let inputs = scalar.inputs().iter().map(|&index| input(index));
    let inputs: Vec<Column> = inputs.collect::<Result<_, _>>()?;
    if inputs.is_empty() || rows == 0 {
        let arrays: Vec<_> = inputs.iter().map(|c| c.chunks()[0].clone()).collect();
        return Ok(scalar.evaluate(&arrays, rows)?.into());
    }
    let morsels = Column::morsels(&inputs).into_par_iter();
    let chunks = morsels.map(|arrays| scalar.evaluate(&arrays, arrays[0].len()));
    let chunks: Vec<ArrayRef> = chunks.collect::<Result<_, _>>()?;
    Ok(Column::new(&chunks[0].data_type().clone(), chunks))
}

/// A value for every row, of which only those at `rows` matter. As in `WHERE b <> 0 AND a / b = c`,
/// the others may be rows where the expression fails.
pub fn evaluate_guarded(
    scalar: &Scalar,
    rows: &Bits,
    input: impl Fn(usize) -> Result<Column, Error>,
) -> Result<Column, Error> {
    if let Ok(all) = evaluate(scalar, rows.universe(), &input) {
        return Ok(all);
    }
    let values = evaluate(scalar, rows.count(), |i| Ok(input(i)?.filter(rows)?))?.concat()?;
    let mut positions = vec![0; rows.universe()];
    for (position, row) in (0..).zip(rows.members()) {
        positions[row as usize] = position;
    }
    let nulls = NullBuffer::new(rows.to_buffer());
    let positions = UInt32Array::new(positions.into(), Some(nulls));
    Ok(take(&values, &positions, None)?.into())
}

/// The rows where a predicate is true, and not false or NULL.
pub fn truths(values: &ArrayRef) -> BooleanBuffer {
    match (values.as_boolean_opt(), values.nulls()) {
        (Some(values), Some(nulls)) => values.values() & nulls.inner(),
        (Some(values), None) => values.values().clone(),
        (None, _) => BooleanBuffer::new_unset(values.len()),
    }
}

/// [`truths`] of a whole column.
pub fn true_rows(values: &Column) -> Bits {
    Bits::from_buffers(&values.chunks().iter().map(truths).collect::<Vec<_>>())
}
