//! Batches of rows, as every reader gives them.

use arrow::array::{ArrayRef, RecordBatch, RecordBatchOptions, UInt32Array, new_null_array};
use arrow::compute::{take, take_record_batch};
use arrow::datatypes::SchemaRef;
use arrow::error::ArrowError;

/// The most rows in a batch. A few columns of this many fit the cache of one core.
pub(crate) const BATCH_ROWS: usize = 1 << 14;

/// A batch that may have no column.
pub(crate) fn batch_of(
    schema: &SchemaRef,
    columns: Vec<ArrayRef>,
    rows: usize,
) -> Result<RecordBatch, ArrowError> {
    let options = RecordBatchOptions::new().with_row_count(Some(rows));
    RecordBatch::try_new_with_options(schema.clone(), columns, &options)
}

pub(crate) fn pick(batch: &RecordBatch, rows: Vec<u32>) -> Result<RecordBatch, ArrowError> {
    if batch.num_columns() == 0 {
        return batch_of(batch.schema_ref(), Vec::new(), rows.len());
    }
    take_record_batch(batch, &UInt32Array::from(rows))
}

/// The one value of `constant`, `rows` times.
pub(crate) fn repeat(constant: &ArrayRef, rows: usize) -> Result<ArrayRef, ArrowError> {
    if constant.logical_null_count() > 0 {
        return Ok(new_null_array(constant.data_type(), rows));
    }
    take(constant, &UInt32Array::from(vec![0; rows]), None)
}
