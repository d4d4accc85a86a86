//! Single values as text.

use std::borrow::Cow;

use arrow::array::{Array, AsArray};
use arrow::datatypes::{DataType, Decimal128Type, Int32Type, Int64Type};
use arrow::error::ArrowError;
use arrow::util::display::{ArrayFormatter, FormatOptions};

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

/// `text` with its control and bidirectional characters escaped, so that a terminal shows them
/// and does not obey them.
pub fn printable(text: &str) -> Cow<'_, str> {
    let is_hidden = |c: char| {
        c.is_control()
            || matches!(c, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
    };
    if !text.contains(is_hidden) {
        return Cow::Borrowed(text);
    }
    let mut visible = String::with_capacity(text.len() + 8);
    for c in text.chars() {
        if is_hidden(c) {
            visible.extend(c.escape_default());
        } else {
            visible.push(c);
        }
    }
    Cow::Owned(visible)
}

/// Spells the values of one column. The commonest types bypass Arrow's dynamic formatter.
pub(super) enum Speller<'a> {
    Int32(&'a [i32]),
    Int64(&'a [i64]),
    Decimal(&'a [i128], usize),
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
            _ => Speller::Other(ArrayFormatter::try_new(array, &OPTIONS)?),
        })
    }

    #[inline]
    pub fn spell(&self, row: usize, out: &mut Vec<u8>) -> Result<(), ArrowError> {
        match self {
            Speller::Int32(values) => spell_number(values[row].into(), 0, out),
            Speller::Int64(values) => spell_number(values[row].into(), 0, out),
            Speller::Decimal(values, scale) => spell_number(values[row], *scale, out),
            Speller::Other(formatter) => formatter.value(row).write(&mut Utf8Sink(out))?,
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
