//! Columns of fixed width as plain slices. Arrow copies them on one core, and this on all.

use arrow::array::{ArrayData, ArrayRef, make_array};
use arrow::buffer::{Buffer, ScalarBuffer};
use arrow::datatypes::{ArrowNativeType, DataType};
use rayon::prelude::*;

use crate::Error;
use crate::parallel::{blanks, gather, pieces};

/// The values of an array whose type is as wide as `T`.
pub fn reinterpret<T: ArrowNativeType>(array: &ArrayRef) -> ScalarBuffer<T> {
    let data = array.to_data();
    ScalarBuffer::new(data.buffers()[0].clone(), data.offset(), data.len())
}

/// One array of the values at `rows` of the chunks, or of all their values. Leaves NULLs and other
/// widths to Arrow.
pub fn take(chunks: &[ArrayRef], rows: Option<&[u32]>) -> Result<Option<ArrayRef>, Error> {
    let data_type = chunks[0].data_type();
    let (len, values) = match data_type.primitive_width() {
        _ if chunks.iter().any(|chunk| chunk.null_count() > 0) => return Ok(None),
        // An interval is several numbers, and aligned as one of them.
        _ if matches!(data_type, DataType::Interval(_)) => return Ok(None),
        Some(4) => copy::<i32>(chunks, rows),
        Some(8) => copy::<i64>(chunks, rows),
        Some(16) => copy::<i128>(chunks, rows),
        _ => return Ok(None),
    };
    let data = ArrayData::builder(data_type.clone()).len(len);
    Ok(Some(make_array(data.add_buffer(values).build()?)))
}

fn copy<T: ArrowNativeType>(chunks: &[ArrayRef], rows: Option<&[u32]>) -> (usize, Buffer) {
    let mut values: ScalarBuffer<T> = reinterpret(&chunks[0]);
    if chunks.len() > 1 {
        let lengths = chunks.iter().map(|chunk| chunk.len());
        let mut all = blanks::<T>(lengths.clone().sum());
        let pairs = pieces(&mut all, lengths).into_par_iter().zip(chunks);
        pairs.for_each(|(piece, chunk)| piece.copy_from_slice(&reinterpret(chunk)));
        values = all.into();
    }
    if let Some(rows) = rows {
        values = gather(&values, rows).into();
    }
    (values.len(), values.into_inner())
}
