//! Conversions that change no value: none becomes NULL, and no two become one.

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, Float64Array, StringViewArray, new_null_array};
use arrow::compute::{CastOptions, cast_with_options};
use arrow::datatypes::DataType::{self, *};
use arrow::datatypes::{Float32Type, Float64Type, TimeUnit};

use super::nested::{convert_nested, json_texts};
use super::{Ticks, always_fits};
use crate::Error;
use crate::error::shown;
use crate::write::{cell_text, spelled};

/// The values in another type, or an error that names one for which it has no place.
pub(crate) fn convert(array: &ArrayRef, to: &DataType) -> Result<ArrayRef, Error> {
    exactly(array, to).ok_or_else(|| {
        let lost = (0..array.len()).find(|&row| exactly(&array.slice(row, 1), to).is_none());
        let value = lost.and_then(|row| cell_text(array, row));
        let value = value.map_or("a value".into(), |value| shown(&value));
        Error::Invalid(format!("{value} cannot be read as {to} without loss"))
    })
}

pub(super) fn exactly(array: &ArrayRef, to: &DataType) -> Option<ArrayRef> {
    let from = array.data_type();
    match (from, to) {
        _ if from == to => Some(array.clone()),
        _ if array.logical_null_count() == array.len() => Some(new_null_array(to, array.len())),
        (Dictionary(_, values), _) => exactly(&cast(array, values)?, to),
        (RunEndEncoded(_, values), _) => exactly(&cast(array, values.data_type())?, to),
        (_, Utf8View) if from.is_nested() => Some(json_texts(&spelled(array).ok()?)),
        (_, Utf8) if from.is_nested() => cast(&exactly(array, &Utf8View)?, to),
        _ if from.is_nested() || to.is_nested() => convert_nested(array, to),
        _ if let Some(ticks) = Ticks::of(array) => match to {
            _ if Ticks::fits(to) => ticks.convert(array.len(), to),
            Utf8View | Utf8 => cast(&spelled(array).ok()?, to),
            _ => None,
        },
        (FixedSizeBinary(_), Utf8View) => cast(&cast(array, &BinaryView)?, to),
        // A cast would drop the time of day.
        (Utf8View | Utf8 | LargeUtf8, Date32) => {
            exactly(&cast(array, &Timestamp(TimeUnit::Microsecond, None))?, to)
        }
        (Float32, Float64) => Some(shortest_doubles(array)),
        (Decimal128(..) | Decimal256(..), Float64) => nearest_doubles(array),
        (Float32 | Float64, Decimal128(_, scale) | Decimal256(_, scale)) => {
            let texts = exact_text(array)?;
            let fits = |text: &str| {
                text.split_once('.')
                    .is_none_or(|(_, fraction)| fraction.len() <= *scale as usize)
            };
            texts.iter().flatten().all(fits).then(|| cast(&texts, to))?
        }
        _ if from.is_numeric() && to.is_numeric() && !always_fits(from, to) => {
            let converted = cast(array, to)?;
            (cast(&converted, from)? == array.clone()).then_some(converted)
        }
        _ => cast(array, to),
    }
}

/// A cast that fails instead of giving NULL.
pub(super) fn cast(array: &dyn Array, to: &DataType) -> Option<ArrayRef> {
    let options = CastOptions {
        safe: false,
        ..CastOptions::default()
    };
    cast_with_options(array, to, &options).ok()
}

/// Numbers with every digit that they have, and no zero to spare. A float with a fraction has the
/// shortest digits that give it back, which are those that its author wrote.
pub(crate) fn exact_text(array: &ArrayRef) -> Option<StringViewArray> {
    if array.data_type().is_floating() {
        let doubles = exactly(array, &Float64)?;
        let spell = |value: f64| {
            if value.fract() == 0.0 {
                format!("{value:.0}")
            } else {
                value.to_string()
            }
        };
        return Some(
            doubles
                .as_primitive::<Float64Type>()
                .iter()
                .map(|value| value.map(spell))
                .collect(),
        );
    }
    fn unpadded(text: &str) -> &str {
        if text.contains('.') {
            text.trim_end_matches('0').trim_end_matches('.')
        } else {
            text
        }
    }
    let texts = cast(array, &Utf8View)?;
    Some(
        texts
            .as_string_view()
            .iter()
            .map(|text| text.map(unpadded))
            .collect(),
    )
}

/// The 32-bit `19.99` stands for 19.99, and not for 19.989999771118164.
fn shortest_doubles(array: &ArrayRef) -> ArrayRef {
    let widen = |value: f32| value.to_string().parse().unwrap_or(f64::from(value));
    Arc::new(
        array
            .as_primitive::<Float32Type>()
            .unary::<_, Float64Type>(widen),
    )
}

/// Decimals as doubles, if each could have been printed from its double.
fn nearest_doubles(array: &ArrayRef) -> Option<ArrayRef> {
    let nearest = |text: &str| {
        let value: f64 = text.parse().ok()?;
        let is_same = match text.split_once('.') {
            _ if text.len() <= 15 => true,
            None => format!("{value:.0}") == text,
            Some((_, fraction)) => {
                let digits = text
                    .trim_start_matches(['-', '0', '.'])
                    .replace('.', "")
                    .len();
                value.to_string() == text
                    || (digits <= 17 && format!("{value:.*}", fraction.len()) == text)
            }
        };
        is_same.then_some(value)
    };
    let texts = exact_text(array)?;
    let doubles = texts
        .iter()
        .map(|text| text.map_or(Some(None), |text| nearest(text).map(Some)));
    Some(Arc::new(doubles.collect::<Option<Float64Array>>()?))
}
