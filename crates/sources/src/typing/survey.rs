//! The numeric type of a whole column.
//!
//! `1, 2.5, 3.25` is `Decimal128` with scale 2. With `1e-7` among them it is `Float64`, and with
//! `12345678901234567890` beside that it has no type, since a double would round it.

use std::sync::Arc;

use arrow::array::{ArrayRef, PrimitiveArray};
use arrow::datatypes::{ArrowPrimitiveType, DataType, Decimal128Type, Float64Type, Int64Type};

use super::column::{Texts, trimmed};
use super::number::{Notation, Number, USUAL_PRECISION};
use crate::options::ColumnType;

/// What the numbers of a column have in common, in one notation.
#[derive(Clone)]
pub(super) struct Survey {
    pub notation: Notation,
    pub scale: u32,
    whole: u32,
    has_finite: bool,
    needs_float: bool,
    /// Some value has more digits than a double is ever printed with.
    exceeds_float: bool,
    /// Thousands are separated by a point or a comma; by a plain space.
    pub has_groups: bool,
    has_spaces: bool,
    has_plus: bool,
    has_minus: bool,
    /// Bit `s` of entry `m`: some value that needs `m` digits after the mark was written with `s`.
    written: [u64; 64],
}

impl Survey {
    /// `None` unless every value is a number in this notation.
    pub fn new(texts: &Texts, notation: Notation) -> Option<Survey> {
        let empty = Survey {
            notation,
            scale: 0,
            whole: 0,
            has_finite: false,
            needs_float: false,
            exceeds_float: false,
            has_groups: false,
            has_spaces: false,
            has_plus: false,
            has_minus: false,
            written: [0; 64],
        };
        let chunks = texts.each(
            |first| notation.parse(first).is_some(),
            |chunk| {
                let mut survey = empty.clone();
                for value in chunk.iter().filter_map(trimmed) {
                    survey.add(&notation.parse(value)?);
                }
                Some(survey)
            },
        )?;
        let survey = chunks.iter().fold(empty, Survey::merge);
        // Without a fraction anywhere, `555 123 456` is as likely a telephone number.
        // So are `+4930123` and `+1.2025550123`, unless other values have the other sign.
        let is_dialled = survey.has_plus && !survey.has_minus && !(1..=6).contains(&survey.scale);
        let is_doubtful =
            !survey.has_finite || is_dialled || (survey.has_spaces && survey.scale == 0);
        (notation.lenient || !is_doubtful).then_some(survey)
    }

    #[inline]
    fn add(&mut self, number: &Number) {
        self.scale = self.scale.max(number.scale);
        self.whole = self
            .whole
            .max(number.significant.saturating_sub(number.scale));
        self.has_finite |= !number.is_special;
        self.needs_float |= number.has_exponent | number.is_special;
        self.exceeds_float |= match (number.has_exponent, number.scale) {
            (true, _) => false,
            (false, 0) if number.whole <= 15 => false,
            (false, 0) => number.whole > 17 || number.digits as f64 as i128 != number.digits,
            (false, _) => number.significant.saturating_sub(number.padding) > 17,
        };
        self.has_groups |= matches!(number.group, Some('.' | ','));
        self.has_spaces |= number.group == Some(' ');
        self.has_plus |= number.has_plus;
        self.has_minus |= number.digits < 0;
        if !number.has_exponent {
            self.written[(number.scale - number.padding).min(63) as usize] |=
                1 << number.scale.min(63);
        }
    }

    fn merge(mut self, other: &Survey) -> Survey {
        self.scale = self.scale.max(other.scale);
        self.whole = self.whole.max(other.whole);
        self.has_finite |= other.has_finite;
        self.needs_float |= other.needs_float;
        self.exceeds_float |= other.exceeds_float;
        self.has_groups |= other.has_groups;
        self.has_spaces |= other.has_spaces;
        self.has_plus |= other.has_plus;
        self.has_minus |= other.has_minus;
        self.written
            .iter_mut()
            .zip(other.written)
            .for_each(|(mine, theirs)| *mine |= theirs);
        self
    }

    /// Whether one value might be written both with and without trailing zeros.
    pub fn may_merge(&self) -> bool {
        self.written.iter().any(|scales| scales.count_ones() > 1)
    }

    /// Whether all values have equally many digits after the mark.
    pub fn has_one_scale(&self) -> bool {
        let scales = self.written.iter().fold(0, |all, scales| all | scales);
        scales.count_ones() == 1 && !self.needs_float
    }

    /// The column in the declared type, or else in the most exact one that holds every value.
    pub fn build(&self, texts: &Texts, declared: Option<ColumnType>) -> Option<Vec<ArrayRef>> {
        let is_exact = !self.needs_float && self.whole + self.scale <= 38;
        let column_type = match declared {
            Some(declared) => declared,
            None if !self.needs_float && self.scale == 0 => ColumnType::Integer,
            None if is_exact => ColumnType::Decimal,
            None if !self.exceeds_float => ColumnType::Float,
            None => return None,
        };
        let notation = self.notation;
        match column_type {
            ColumnType::Integer => texts
                .parse::<Int64Type>(|text| integer(notation, text))
                .map(erased),
            ColumnType::Decimal if is_exact => {
                let precision = ((self.whole + self.scale) as u8).max(USUAL_PRECISION);
                let powers: Vec<i128> = (0..=self.scale).map(|zeros| 10i128.pow(zeros)).collect();
                let chunks = texts.parse::<Decimal128Type>(|text| {
                    notation
                        .parse(text)
                        .map(|number| number.digits * powers[(self.scale - number.scale) as usize])
                })?;
                Some(retyped(
                    chunks,
                    &DataType::Decimal128(precision, self.scale as i8),
                ))
            }
            ColumnType::Float => texts
                .parse::<Float64Type>(|text| notation.parse_float(text))
                .map(erased),
            _ => None,
        }
    }
}

/// Parses `7`, and `7.00` too.
pub(super) fn integer(notation: Notation, text: &str) -> Option<i64> {
    let number = notation.parse(text)?;
    let is_whole = !number.has_exponent && !number.is_special && number.scale == number.padding;
    let digits = (is_whole && number.significant <= 38).then_some(number.digits)?;
    i64::try_from(if number.scale == 0 {
        digits
    } else {
        digits / 10i128.checked_pow(number.scale)?
    })
    .ok()
}

pub(super) fn erased<T: ArrowPrimitiveType>(chunks: Vec<PrimitiveArray<T>>) -> Vec<ArrayRef> {
    retyped(chunks, &T::DATA_TYPE)
}

pub(super) fn retyped<T: ArrowPrimitiveType>(
    chunks: Vec<PrimitiveArray<T>>,
    to: &DataType,
) -> Vec<ArrayRef> {
    chunks
        .into_iter()
        .map(|chunk| Arc::new(chunk.with_data_type(to.clone())) as ArrayRef)
        .collect()
}
