//! Tables in and out through the Arrow C stream interface, which pandas, Polars, PyArrow and DuckDB
//! all speak.

use std::ffi::CStr;
use std::sync::Arc;

use arrow::array::{RecordBatch, RecordBatchIterator, RecordBatchOptions, RecordBatchReader};
use arrow::compute::cast;
use arrow::datatypes::{DataType, Field, Schema, SchemaRef};
use arrow::error::ArrowError;
use arrow::ffi_stream::{FFI_ArrowArrayStream, RecordBatchStreamReader};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::errors;

const CAPSULE: &CStr = c"arrow_array_stream";

/// Reads all batches of an object that has `__arrow_c_stream__`. No values are copied.
pub fn import(table: &str, object: &Bound<'_, PyAny>) -> PyResult<(SchemaRef, Vec<RecordBatch>)> {
    let py = object.py();
    let failed = |error| errors::data(py, &format!("cannot read table `{table}`: {error}"));
    let capsule = object.call_method0("__arrow_c_stream__")?;
    let capsule = capsule.cast_into::<PyCapsule>()?;
    let pointer = capsule.pointer_checked(Some(CAPSULE))?;
    // SAFETY: by the Arrow PyCapsule protocol, a capsule of this name points to a valid stream, and
    // `capsule` keeps it alive. `from_raw` moves the stream out and leaves a released one behind,
    // which the capsule's destructor skips.
    #[expect(unsafe_code, reason = "a C interface has no safe form")]
    let stream = unsafe { FFI_ArrowArrayStream::from_raw(pointer.cast().as_ptr()) };

    // The producer may have threads of its own that need the GIL.
    let reader = py.detach(|| RecordBatchStreamReader::try_new(stream));
    let mut reader = reader.map_err(failed)?;
    let mut batches = Vec::new();
    while let Some(batch) = py.detach(|| reader.next()) {
        batches.push(batch.map_err(failed)?);
        py.check_signals()?;
    }
    Ok((reader.schema(), batches))
}

/// A capsule with a stream of one batch.
pub fn export<'py>(py: Python<'py>, batch: &RecordBatch) -> PyResult<Bound<'py, PyCapsule>> {
    let batch = py.detach(|| without_views(batch));
    let batch = batch.map_err(|error| errors::data(py, &error.to_string()))?;
    let reader = RecordBatchIterator::new([Ok(batch.clone())], batch.schema());
    PyCapsule::new_with_value(py, FFI_ArrowArrayStream::new(Box::new(reader)), CAPSULE)
}

/// Many of PyArrow's functions reject views, and a view keeps its whole input column alive.
fn without_views(batch: &RecordBatch) -> Result<RecordBatch, ArrowError> {
    let (mut fields, mut columns) = (Vec::new(), Vec::new());
    for (field, column) in batch.schema_ref().fields().iter().zip(batch.columns()) {
        let plain = match field.data_type() {
            DataType::Utf8View => DataType::LargeUtf8,
            DataType::BinaryView => DataType::LargeBinary,
            other => other.clone(),
        };
        columns.push(cast(column, &plain)?);
        fields.push(Field::new(field.name(), plain, true));
    }
    let rows = RecordBatchOptions::new().with_row_count(Some(batch.num_rows()));
    RecordBatch::try_new_with_options(Arc::new(Schema::new(fields)), columns, &rows)
}
