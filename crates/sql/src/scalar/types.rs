//! Which types go together, and which conversions lose nothing.

use arrow::datatypes::{DECIMAL128_MAX_PRECISION, DataType, TimeUnit};
use datafusion_common::ScalarValue;
use datafusion_expr::binary::comparison_coercion;

/// The type of all text.
pub const TEXT: DataType = DataType::Utf8View;
/// The type of `TIMESTAMP`. Nanoseconds would not reach the year 9999, which often stands for "no end".
pub const TIMESTAMP: DataType = DataType::Timestamp(TimeUnit::Microsecond, None);

/// Types whose values can be compared with each other as they are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    /// No value at all, so nothing is known of the type.
    Unknown,
    /// Of any layout.
    Text,
    /// Integers and decimals.
    Exact,
    /// Of any width.
    Float,
    /// Dates, and timestamps without a zone.
    LocalTime,
    /// Timestamps with one.
    ZonedTime,
    /// All the rest.
    Other,
}

/// The family of a type.
pub fn family(data_type: &DataType) -> Family {
    match data_type {
        DataType::Null => Family::Unknown,
        DataType::Utf8 | DataType::LargeUtf8 | DataType::Utf8View => Family::Text,
        DataType::Date32 | DataType::Date64 | DataType::Timestamp(_, None) => Family::LocalTime,
        DataType::Timestamp(_, Some(_)) => Family::ZonedTime,
        other if other.is_floating() => Family::Float,
        other if other.is_numeric() => Family::Exact,
        _ => Family::Other,
    }
}

/// Whether it is of [`Family::Text`].
pub fn is_text(data_type: &DataType) -> bool {
    family(data_type) == Family::Text
}

/// The digits in all, and after the point, of an exact number type.
pub fn digits(data_type: &DataType) -> Option<(u8, i8)> {
    use DataType::*;
    match data_type {
        Int8 | UInt8 => Some((3, 0)),
        Int16 | UInt16 => Some((5, 0)),
        Int32 | UInt32 => Some((10, 0)),
        Int64 | UInt64 => Some((20, 0)),
        Decimal32(p, s) | Decimal64(p, s) | Decimal128(p, s) | Decimal256(p, s) => Some((*p, *s)),
        _ => None,
    }
}

/// The type in which values of both types are compared. Text goes with text only.
pub fn common(a: &DataType, b: &DataType) -> Option<DataType> {
    use Family::*;
    match (family(a), family(b)) {
        _ if a == b => Some(a.clone()),
        (Unknown, _) => Some(b.clone()),
        (_, Unknown) => Some(a.clone()),
        (Text, Text) => Some(TEXT),
        (Float, Exact | Float) | (Exact, Float) => Some(DataType::Float64),
        (Exact, Exact) if a.is_integer() && b.is_integer() => comparison_coercion(a, b),
        (Exact, Exact) => {
            let ((pa, sa), (pb, sb)) = (digits(a)?, digits(b)?);
            let whole = (i16::from(pa) - i16::from(sa)).max(i16::from(pb) - i16::from(sb));
            let scale = sa.max(sb);
            let precision = (whole + i16::from(scale)).clamp(1, 76) as u8;
            Some(if pa.max(pb) > DECIMAL128_MAX_PRECISION {
                DataType::Decimal256(precision, scale)
            } else {
                DataType::Decimal128(precision.min(DECIMAL128_MAX_PRECISION), scale)
            })
        }
        (LocalTime | ZonedTime, LocalTime | ZonedTime) => {
            let zone = [a, b].into_iter().find_map(|data_type| match data_type {
                DataType::Timestamp(_, zone) => zone.clone(),
                _ => None,
            });
            Some(DataType::Timestamp(
                unit(a).max(unit(b)).unwrap_or(TimeUnit::Millisecond),
                zone,
            ))
        }
        _ if let (DataType::Duration(a), DataType::Duration(b)) = (a, b) => {
            Some(DataType::Duration(*a.max(b)))
        }
        (Other, Other) => comparison_coercion(a, b),
        _ => None,
    }
}

/// The finest step of a date or timestamp type; `None`, the least, for whole days.
fn unit(data_type: &DataType) -> Option<TimeUnit> {
    match data_type {
        DataType::Timestamp(unit, _) => Some(*unit),
        DataType::Date64 => Some(TimeUnit::Millisecond),
        _ => None,
    }
}

/// Whether the conversion keeps different values different. One that overflows is an error, not a
/// collision, so only precision matters.
pub fn one_to_one(from: &DataType, to: &DataType) -> bool {
    use Family::*;
    match (family(from), family(to)) {
        _ if from == to => true,
        (Unknown, _) | (Text, Text) => true,
        (Exact, Text) => from.is_integer(),
        (Exact, Exact) => digits(from).map(|d| d.1) <= digits(to).map(|d| d.1),
        (Float, Float) => *to == DataType::Float64,
        (LocalTime, LocalTime) | (ZonedTime, ZonedTime) => unit(from) <= unit(to),
        _ => false,
    }
}

/// The value of a number as a query spells it: exact, unless it has an exponent.
pub fn number(text: &str) -> Option<ScalarValue> {
    if let Ok(integer) = text.parse::<i64>() {
        return Some(integer.into());
    }
    let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
    if !unsigned.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
        return None;
    }
    let float = text.parse::<f64>().ok().filter(|float| float.is_finite())?;
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
    let precision = (whole.trim_start_matches('0').len() + fraction.len()).max(1);
    match text.replace('.', "").parse::<i128>() {
        Ok(units) if precision <= usize::from(DECIMAL128_MAX_PRECISION) => Some(
            ScalarValue::Decimal128(Some(units), precision as u8, fraction.len() as i8),
        ),
        _ => Some(float.into()),
    }
}

/// A type in the user's words, to follow "is" or "with".
pub fn describe(data_type: &DataType) -> String {
    match data_type {
        DataType::Null => "NULL",
        DataType::Boolean => "a Boolean",
        DataType::Date32 | DataType::Date64 => "a date",
        DataType::Timestamp(..) => "a timestamp",
        DataType::Time32(_) | DataType::Time64(_) => "a time",
        DataType::Interval(_) | DataType::Duration(_) => "an interval",
        other if is_text(other) => "text",
        other if other.is_integer() => "an integer",
        other if other.is_floating() => "a floating-point number",
        other if other.is_numeric() => "a decimal",
        other => return format!("a value of type {other}"),
    }
    .to_owned()
}
