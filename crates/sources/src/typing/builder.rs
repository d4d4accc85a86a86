//! One column of one chunk, parsed as it is read.
//!
//! `7, 8, 9` goes straight into integers. If `007` follows, the three are spelled out again and
//! the chunk goes on as text. Nothing is lost, because only the spelling that Arrow itself prints
//! is parsed here; every other spelling waits as text until the whole column is known.

use std::sync::Arc;

use arrow::array::{
    ArrayRef, AsArray, Date32Array, Decimal128Array, Int64Array, NullArray, NullBufferBuilder,
    StringViewBuilder,
};
use arrow::datatypes::DataType;

use super::number::{USUAL_PRECISION, parse_canonical};
use super::temporal::parse_iso_date;
use super::{Spelling, convert};
use crate::json::{Nulls, canonical, string};

pub(crate) struct ColumnBuilder {
    state: State,
    values: Vec<i64>,
    nulls: NullBufferBuilder,
    capacity: usize,
}

enum State {
    /// Nothing but NULL so far.
    Empty,
    /// Numbers with this many digits after the point.
    Number(u8),
    Date,
    Text(Box<StringViewBuilder>),
}

impl ColumnBuilder {
    pub fn new(capacity: usize) -> ColumnBuilder {
        ColumnBuilder {
            state: State::Empty,
            values: Vec::new(),
            nulls: NullBufferBuilder::new(capacity),
            capacity,
        }
    }

    #[inline]
    pub fn push_null(&mut self) {
        match &mut self.state {
            State::Text(texts) => return texts.append_null(),
            State::Empty => {}
            _ => self.values.push(0),
        }
        self.nulls.append_null();
    }

    #[inline(always)]
    pub fn push(&mut self, text: &str) {
        let value = match &mut self.state {
            State::Text(texts) => return texts.append_value(text),
            State::Number(scale) => parse_canonical(text)
                .filter(|found| found.1 == *scale)
                .map(|found| found.0),
            State::Date => parse_iso_date(text).map(i64::from),
            State::Empty => None,
        };
        match value {
            Some(value) => {
                self.values.push(value);
                self.nulls.append_non_null();
            }
            None => self.change_type(text),
        }
    }

    /// Adds a valid JSON value, unless it is a string with an escape that is no character.
    #[inline]
    pub fn push_json(
        &mut self,
        value: &str,
        spelling: &mut Spelling,
        null_markers: &[String],
    ) -> bool {
        let text = match (value.as_bytes(), spelling) {
            (b"null", _) => None,
            ([b'"', ..], _) => match string(value) {
                None => return false,
                text => text,
            },
            ([b'[' | b'{', ..], Spelling::Json { has_nested, .. }) => {
                *has_nested = true;
                Some(canonical(value, Nulls::Kept).into())
            }
            // pandas has `NaN` for what is missing, among text too.
            (bytes, Spelling::Json { has_bare, .. }) if bytes != b"NaN" => {
                *has_bare = true;
                Some(value.into())
            }
            _ => Some(value.into()),
        };
        match text.filter(|text| !null_markers.iter().any(|marker| marker == text)) {
            Some(text) => self.push(&text),
            None => self.push_null(),
        }
        true
    }

    #[cold]
    fn change_type(&mut self, text: &str) {
        if let State::Empty = self.state {
            let number = parse_canonical(text).map(|(value, scale)| (value, State::Number(scale)));
            if let Some((value, state)) =
                number.or_else(|| Some((parse_iso_date(text)?.into(), State::Date)))
            {
                self.state = state;
                self.values.reserve(self.capacity);
                self.values.resize(self.nulls.len(), 0);
                self.values.push(value);
                return self.nulls.append_non_null();
            }
        }
        // Blocks that double would leave up to half of a chunk's text unused.
        let block = (2 * self.capacity)
            .clamp(8 << 10, 64 << 10)
            .next_power_of_two();
        let mut texts =
            StringViewBuilder::with_capacity(self.capacity).with_fixed_block_size(block as u32);
        let earlier = std::mem::replace(self, ColumnBuilder::new(0)).finish();
        let spelled =
            convert(&earlier, &DataType::Utf8View).expect("numbers and dates can be spelled");
        texts.extend(spelled.as_string_view());
        texts.append_value(text);
        self.state = State::Text(Box::new(texts));
    }

    pub fn finish(mut self) -> ArrayRef {
        let rows = self.nulls.len();
        let (values, nulls) = (self.values, self.nulls.finish());
        match self.state {
            State::Empty => Arc::new(NullArray::new(rows)),
            State::Number(0) => Arc::new(Int64Array::new(values.into(), nulls)),
            State::Number(scale) => Arc::new(
                Decimal128Array::new(values.into_iter().map(i128::from).collect(), nulls)
                    .with_data_type(DataType::Decimal128(USUAL_PRECISION, scale as i8)),
            ),
            State::Date => Arc::new(Date32Array::new(
                values.into_iter().map(|day| day as i32).collect(),
                nulls,
            )),
            State::Text(mut texts) => Arc::new(texts.finish()),
        }
    }
}
