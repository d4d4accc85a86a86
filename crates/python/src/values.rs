//! Arrow columns as Python values, for users who have no data frame library.

use arrow::array::{Array, ArrayRef, AsArray};
use arrow::compute::{CastOptions, cast_with_options};
use arrow::datatypes::{DataType, Float64Type, Int64Type, TimeUnit, UInt64Type};
use eitherway_sources::{cell_text, without_infinity};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::IntoPyDict;

use crate::errors;

type Values<'py> = PyResult<Vec<Bound<'py, PyAny>>>;

/// The values of a column. A type that Python lacks becomes the text that CSV output has.
pub fn column<'py>(py: Python<'py>, array: &ArrayRef) -> Values<'py> {
    let cast = |array: &ArrayRef, to: DataType| {
        let strict = CastOptions {
            safe: false,
            ..CastOptions::default()
        };
        cast_with_options(array, &to, &strict).map_err(|error| errors::data(py, &error.to_string()))
    };
    let texts = || (0..array.len()).map(|row| cell_text(array, row));
    let datetime = py.import("datetime")?;
    let timedelta = datetime.getattr("timedelta")?;
    // Each temporal type is a number of microseconds after some origin.
    let after = |origin: Bound<'py, PyAny>, in_micros: DataType| -> Values<'py> {
        // The `infinity` of a file becomes the greatest value of its class, as DuckDB has it too.
        let (finite, infinite) =
            without_infinity(array).map_err(|error| errors::data(py, &error.to_string()))?;
        let micros = cast(&cast(&finite, in_micros)?, DataType::Int64)?;
        let mut values = each(py, micros.as_primitive::<Int64Type>(), |micros| {
            origin.add(timedelta.call1((0, 0, micros))?)
        })?;
        for (row, sign) in infinite {
            let end = origin.getattr(if sign > 0 { "max" } else { "min" })?;
            values[row] = match origin.getattr("tzinfo") {
                Ok(zone) => {
                    end.call_method("replace", (), Some(&[("tzinfo", zone)].into_py_dict(py)?))?
                }
                Err(_) => end,
            };
        }
        Ok(values)
    };
    let micro = TimeUnit::Microsecond;
    match array.data_type() {
        DataType::Boolean => each(py, array.as_boolean(), Ok),
        DataType::UInt64 => each(py, array.as_primitive::<UInt64Type>(), Ok),
        integer if integer.is_integer() => {
            let wide = cast(array, DataType::Int64)?;
            each(py, wide.as_primitive::<Int64Type>(), Ok)
        }
        float if float.is_floating() => {
            let wide = cast(array, DataType::Float64)?;
            each(py, wide.as_primitive::<Float64Type>(), Ok)
        }
        decimal if decimal.is_numeric() => {
            let class = py.import("decimal")?.getattr("Decimal")?;
            each(py, texts(), |text| class.call1((text,)))
        }
        DataType::Binary
        | DataType::LargeBinary
        | DataType::BinaryView
        | DataType::FixedSizeBinary(_) => {
            let bytes = cast(array, DataType::LargeBinary)?;
            each(py, bytes.as_binary::<i64>(), Ok)
        }
        DataType::Date32 | DataType::Date64 => {
            let epoch = datetime.call_method1("date", (1970, 1, 1))?;
            after(epoch, DataType::Timestamp(micro, None))
        }
        DataType::Timestamp(_, zone) => {
            let utc = datetime.getattr("timezone")?.getattr("utc")?;
            let utc = zone.is_some().then_some(utc);
            let epoch = datetime.call_method1("datetime", (1970, 1, 1, 0, 0, 0, 0, utc))?;
            after(epoch, DataType::Timestamp(micro, zone.clone()))
        }
        DataType::Duration(_) => after(timedelta.call0()?, DataType::Duration(micro)),
        DataType::Time32(_) | DataType::Time64(_) => {
            let midnight = datetime.getattr("datetime")?.getattr("min")?;
            let moments = after(midnight, DataType::Time64(micro))?.into_iter();
            let moments = moments.map(|moment| (!moment.is_none()).then_some(moment));
            each(py, moments, |moment| moment.call_method0("time"))
        }
        _ => each(py, texts(), Ok),
    }
}

fn each<'py, T, P: IntoPyObject<'py>>(
    py: Python<'py>,
    cells: impl IntoIterator<Item = Option<T>>,
    convert: impl Fn(T) -> PyResult<P>,
) -> Values<'py> {
    let value = |cell: Option<T>| cell.map(&convert).transpose()?.into_bound_py_any(py);
    cells.into_iter().map(value).collect()
}
