//! The Arrow types that tables have, and the type for a column on which files differ.

use arrow::datatypes::DataType::{self, *};

use super::nested::common_nested;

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

/// The likeliest type for the values of two plain types, if they are of one kind.
pub(crate) fn common_type(a: &DataType, b: &DataType) -> Option<DataType> {
    Some(match (a, b) {
        _ if a == b => a.clone(),
        (Null, other) | (other, Null) => other.clone(),
        _ if a.is_nested() && b.is_nested() => return common_nested(a, b),
        (Utf8View, _) | (_, Utf8View) => Utf8View,
        _ if a.is_integer() && b.is_integer() && *a != UInt64 && *b != UInt64 => Int64,
        _ if a.is_numeric() && b.is_numeric() => match (digits(a), digits(b)) {
            (Some(a), Some(b)) if a.0.max(b.0) + a.1.max(b.1) <= 38 => {
                Decimal128((a.0.max(b.0) + a.1.max(b.1)) as u8, a.1.max(b.1) as i8)
            }
            (Some(a), Some(b)) => Decimal128(38, a.1.max(b.1).min(38) as i8),
            _ => Float64,
        },
        (Date32 | Date64, Date32 | Date64) => Date32,
        (Date32 | Date64, Timestamp(unit, zone)) | (Timestamp(unit, zone), Date32 | Date64) => {
            Timestamp(*unit, zone.clone())
        }
        (Timestamp(x, zone), Timestamp(y, other)) => {
            Timestamp(*x.max(y), zone.clone().or(other.clone()))
        }
        (Duration(x), Duration(y)) => Duration(*x.max(y)),
        (Interval(_), Interval(_)) => Interval(arrow::datatypes::IntervalUnit::MonthDayNano),
        (Time32(x) | Time64(x), Time32(y) | Time64(y)) => {
            Time64(*x.max(y).max(&arrow::datatypes::TimeUnit::Microsecond))
        }
        _ => return None,
    })
}

/// The digits before and after the point of an exact type.
pub(crate) fn digits(data_type: &DataType) -> Option<(i32, i32)> {
    match *data_type {
        Decimal128(precision, scale) | Decimal256(precision, scale) => Some((
            i32::from(precision) - i32::from(scale),
            i32::from(scale.max(0)),
        )),
        UInt64 => Some((20, 0)),
        _ => data_type.is_integer().then_some((19, 0)),
    }
}

/// Whether every value of one type has a twin in the other.
pub(crate) fn always_fits(from: &DataType, to: &DataType) -> bool {
    match (from, to) {
        _ if from == to => true,
        (Null, _) | (Float32, Float64) | (Time32(_) | Time64(_), Time64(_)) => true,
        (_, Utf8View) => *from != BinaryView,
        (Timestamp(x, _), Timestamp(y, _)) => x == y,
        (_, Int64) => from.is_integer() && *from != UInt64,
        (Int8 | Int16 | Int32 | UInt8 | UInt16 | UInt32, Float64) => true,
        (_, Decimal128(..) | Decimal256(..)) => (digits(from).zip(digits(to)))
            .is_some_and(|(from, to)| from.0 <= to.0 && from.1 <= to.1),
        _ => false,
    }
}
