//! Single values as text.

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, StringViewBuilder};
use arrow::datatypes::{DataType, Decimal128Type, Int32Type, Int64Type};
use arrow::error::ArrowError;
use arrow::util::display::{ArrayFormatter, FormatOptions};

use super::nested::Nested;
use crate::typing::Ticks;

/// A value as CSV output spells it, before any quoting. `None` is NULL.
pub fn cell_text(array: &dyn Array, row: usize) -> Option<String> {
    if array.slice(row, 1).logical_null_count() > 0 {
        return None;
    }
    let mut text = Vec::new();
    Some(
        match Speller::new(array).and_then(|speller| speller.spell(row, &mut text)) {
            Ok(()) => String::from_utf8_lossy(&text).into_owned(),
            Err(cause) => format!("<{cause}>"),
        },
    )
}

/// A whole column as CSV output spells it.
pub(crate) fn spelled(array: &dyn Array) -> Result<ArrayRef, ArrowError> {
    let (speller, nulls) = (Speller::new(array)?, array.logical_nulls());
    let (mut texts, mut text) = (StringViewBuilder::with_capacity(array.len()), Vec::new());
    for row in 0..array.len() {
        if nulls.as_ref().is_some_and(|nulls| nulls.is_null(row)) {
            texts.append_null();
            continue;
        }
        text.clear();
        speller.spell(row, &mut text)?;
        texts.append_value(String::from_utf8_lossy(&text));
    }
    Ok(Arc::new(texts.finish()))
}

/// Spells the values of one column. The commonest types bypass Arrow's dynamic formatter.
pub(super) enum Speller<'a> {
    Int32(&'a [i32]),
    Int64(&'a [i64]),
    Decimal(&'a [i128], usize),
    /// Dates and timestamps, which may be infinite.
    Moment(Ticks, ArrayFormatter<'a>),
    Nested(Box<Nested<'a>>),
    Other(ArrayFormatter<'a>),
}

impl<'a> Speller<'a> {
    pub fn new(array: &'a dyn Array) -> Result<Self, ArrowError> {
        const OPTIONS: FormatOptions<'static> = FormatOptions::new().with_null("null");
        Ok(match array.data_type() {
            DataType::Int32 => Speller::Int32(array.as_primitive::<Int32Type>().values()),
            DataType::Int64 => Speller::Int64(array.as_primitive::<Int64Type>().values()),
            &DataType::Decimal128(_, scale @ 0..=38) => Speller::Decimal(
                array.as_primitive::<Decimal128Type>().values(),
                scale as usize,
            ),
            _ if let Some(ticks) = Ticks::of(array) => {
                Speller::Moment(ticks, ArrayFormatter::try_new(array, &OPTIONS)?)
            }
            _ if let Some(nested) = Nested::new(array)? => Speller::Nested(Box::new(nested)),
            _ => Speller::Other(ArrayFormatter::try_new(array, &OPTIONS)?),
        })
    }

    #[inline]
    pub fn spell(&self, row: usize, out: &mut Vec<u8>) -> Result<(), ArrowError> {
        match self {
            Speller::Int32(values) => spell_number(values[row].into(), 0, out),
            Speller::Int64(values) => spell_number(values[row].into(), 0, out),
            Speller::Decimal(values, scale) => spell_number(values[row], *scale, out),
            Speller::Moment(ticks, _) if let Some(sign) = ticks.infinity(row) => {
                out.extend(if sign > 0 {
                    &b"infinity"[..]
                } else {
                    b"-infinity"
                })
            }
            Speller::Nested(nested) => nested.spell(row, out)?,
            Speller::Moment(_, formatter) | Speller::Other(formatter) => {
                formatter.value(row).write(&mut Utf8Sink(out))?
            }
        }
        Ok(())
    }
}

#[inline]
fn spell_number(value: i128, scale: usize, out: &mut Vec<u8>) {
    let mut digits = [b'0'; 40];
    let mut start = digits.len();
    let mut wide = value.unsigned_abs();
    // Division is many times faster on 64 bits, where nearly all values lie.
    while wide > u128::from(u64::MAX) {
        start -= 1;
        digits[start] += (wide % 10) as u8;
        wide /= 10;
    }
    let mut narrow = wide as u64;
    while narrow > 0 {
        start -= 1;
        digits[start] += (narrow % 10) as u8;
        narrow /= 10;
    }
    let point = digits.len() - scale;
    if value < 0 {
        out.push(b'-');
    }
    out.extend_from_slice(&digits[start.min(point - 1)..point]);
    if scale > 0 {
        out.push(b'.');
        out.extend_from_slice(&digits[point..]);
    }
}

struct Utf8Sink<'a>(&'a mut Vec<u8>);

impl std::fmt::Write for Utf8Sink<'_> {
    fn write_str(&mut self, text: &str) -> std::fmt::Result {
        self.0.extend_from_slice(text.as_bytes());
        Ok(())
    }
}
