//! The Arrow types that tables have, and the type for a column on which files differ.

use arrow::array::{ArrayRef, new_null_array};
use arrow::compute::{CastOptions, cast_with_options};
use arrow::datatypes::DataType::{self, *};
use arrow::error::ArrowError;

/// The one type that stands for all layouts of the same values.
pub(crate) fn plain_type(data_type: &DataType) -> DataType {
    match data_type {
        Utf8 | LargeUtf8 => Utf8View,
        Binary | LargeBinary | FixedSizeBinary(_) => BinaryView,
        Float16 => Float32,
        Decimal32(precision, scale) | Decimal64(precision, scale) => Decimal128(*precision, *scale),
        Dictionary(_, values) => plain_type(values),
        RunEndEncoded(_, values) => plain_type(values.data_type()),
        other => other.clone(),
    }
}

/// The type that holds the values of two plain types, if there is one.
pub(crate) fn common_type(a: &DataType, b: &DataType) -> Option<DataType> {
    Some(match (a, b) {
        _ if a == b => a.clone(),
        (Null, other) | (other, Null) => other.clone(),
        _ if a.is_nested() || b.is_nested() || *a == BinaryView || *b == BinaryView => return None,
        (Utf8View, _) | (_, Utf8View) => Utf8View,
        _ if a.is_integer() && b.is_integer() && *a != UInt64 && *b != UInt64 => Int64,
        _ if a.is_numeric() && b.is_numeric() => match (digits(a), digits(b)) {
            (Some(a), Some(b)) if a.0.max(b.0) + a.1.max(b.1) <= 38 => {
                Decimal128((a.0.max(b.0) + a.1.max(b.1)) as u8, a.1.max(b.1) as i8)
            }
            // A value that overflows is an error in the cast.
            (Some(a), Some(b)) => Decimal128(38, a.1.max(b.1).min(38) as i8),
            _ => Float64,
        },
        (Date32 | Date64, Date32 | Date64) => Date32,
        (Date32 | Date64, Timestamp(unit, None)) | (Timestamp(unit, None), Date32 | Date64) => {
            Timestamp(*unit, None)
        }
        (Timestamp(x, zone), Timestamp(y, other)) if zone.is_some() == other.is_some() => {
            Timestamp(*x.max(y), zone.clone())
        }
        (Time32(x) | Time64(x), Time32(y) | Time64(y)) => {
            Time64(*x.max(y).max(&arrow::datatypes::TimeUnit::Microsecond))
        }
        _ => return None,
    })
}

/// The digits before and after the point of an exact type.
fn digits(data_type: &DataType) -> Option<(i32, i32)> {
    match *data_type {
        Decimal128(precision, scale) | Decimal256(precision, scale) => Some((
            i32::from(precision) - i32::from(scale),
            i32::from(scale.max(0)),
        )),
        UInt64 => Some((20, 0)),
        _ => data_type.is_integer().then_some((19, 0)),
    }
}

/// A cast that fails instead of giving NULL.
pub(crate) fn convert(array: &ArrayRef, to: &DataType) -> Result<ArrayRef, ArrowError> {
    if array.data_type() == to {
        Ok(array.clone())
    } else if array.logical_null_count() == array.len() {
        Ok(new_null_array(to, array.len()))
    } else {
        cast_with_options(
            array,
            to,
            &CastOptions {
                safe: false,
                ..CastOptions::default()
            },
        )
    }
}
