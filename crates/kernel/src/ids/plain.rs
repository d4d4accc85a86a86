//! Every Arrow type as one of two: integers or byte strings.

use std::hash::BuildHasher;
use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, BinaryViewArray};
use arrow::buffer::{NullBuffer, ScalarBuffer};
use arrow::compute::cast;
use arrow::datatypes::{DataType, Float64Type, Int32Type, Int64Type};
use arrow::row::{RowConverter, SortField};
use foldhash::quality::FixedState;

use crate::Error;
use crate::flat::reinterpret;

/// A morsel of one column, in a form that keeps equal values equal and others apart.
pub struct Plain {
    values: Values,
    nulls: Option<NullBuffer>,
}

enum Values {
    I32(ScalarBuffer<i32>),
    I64(ScalarBuffer<i64>),
    I128(ScalarBuffer<i128>),
    Bytes(BinaryViewArray),
}

/// Runs `$integers` with `$values` as a slice of whichever width the morsel has.
macro_rules! by_width {
    ($plain:expr, $values:ident => $integers:expr, $bytes:pat => $otherwise:expr) => {
        match &$plain.values {
            Values::I32($values) => $integers,
            Values::I64($values) => $integers,
            Values::I128($values) => $integers,
            Values::Bytes($bytes) => $otherwise,
        }
    };
}

/// A number that is spelled digit by digit, and is wide enough for all of them.
pub trait Code {
    fn append(&mut self, base: u64, digit: u64);
}

impl Code for u32 {
    #[inline]
    fn append(&mut self, base: u64, digit: u64) {
        *self = self.wrapping_mul(base as u32).wrapping_add(digit as u32);
    }
}

impl Code for u64 {
    #[inline]
    fn append(&mut self, base: u64, digit: u64) {
        *self = self.wrapping_mul(base).wrapping_add(digit);
    }
}

/// The most bytes that fit an `i64` together with their length.
const SHORT: u32 = 7;

/// The most bytes that an Arrow view holds by itself.
const INLINE: u32 = 12;

/// A chunk that will only be numbered, in half the memory if its 64-bit integers allow. Chunks of
/// both widths may then make up one [`KeyColumn`](crate::KeyColumn), or meet in one join.
pub fn narrowed(array: ArrayRef) -> ArrayRef {
    let Some(wide) = array.as_primitive_opt::<Int64Type>() else {
        return array;
    };
    let high_half = |value: i64| value.wrapping_add(1 << 31) >> 32;
    let overflow = wide.values().iter().fold(0, |all, &v| all | high_half(v));
    match overflow {
        0 => Arc::new(wide.unary::<_, Int32Type>(|value| value as i32)),
        _ => array,
    }
}

impl Plain {
    pub fn new(array: &ArrayRef) -> Result<Self, Error> {
        let data_type = array.data_type();
        let values = match (data_type, data_type.primitive_width()) {
            (DataType::Null, _) => Values::I32(vec![0; array.len()].into()),
            (DataType::Utf8View, _) => {
                Values::Bytes(array.as_string_view().clone().to_binary_view())
            }
            (DataType::BinaryView, _) => Values::Bytes(array.as_binary_view().clone()),
            _ if data_type.is_floating() => Values::I64(float_bits(array)?),
            (DataType::Boolean, _) | (_, Some(1 | 2)) => {
                Values::I32(reinterpret(&cast(array, &DataType::Int32)?))
            }
            (_, Some(4)) => Values::I32(reinterpret(array)),
            (DataType::Interval(_), _) => Values::Bytes(row_bytes(array)?),
            (_, Some(8)) => Values::I64(reinterpret(array)),
            (_, Some(16)) => Values::I128(reinterpret(array)),
            _ => Values::Bytes(row_bytes(array)?),
        };
        let nulls = array.logical_nulls().filter(|n| n.null_count() > 0);
        Ok(Self { values, nulls })
    }

    pub fn has_nulls(&self) -> bool {
        self.nulls.is_some()
    }

    /// Whether these are byte strings that [`shorten`](Self::shorten) can turn into integers.
    pub fn is_short(&self) -> bool {
        let short = |bytes: &BinaryViewArray| bytes.views().iter().all(|&v| v as u32 <= SHORT);
        matches!(&self.values, Values::Bytes(bytes) if short(bytes))
    }

    /// Codes and flags are mostly a few bytes long. As integers they need no hashing.
    pub fn shorten(&mut self) {
        if let Values::Bytes(bytes) = &self.values {
            let integer = |&view: &u128| (view >> 32) as i64 | 1 << (8 * view as u32);
            self.values = Values::I64(bytes.views().iter().map(integer).collect());
        }
    }

    /// The least and the greatest integer, crossed if all are NULL. Byte strings have none.
    pub fn range(&self) -> Option<(i128, i128)> {
        fn range<T: Copy + Ord + Into<i128>>(mut values: impl Iterator<Item = T>) -> (i128, i128) {
            let Some(first) = values.next() else {
                return (i128::MAX, i128::MIN);
            };
            let (low, high) = values.fold((first, first), |(l, h), v| (l.min(v), h.max(v)));
            (low.into(), high.into())
        }
        Some(by_width!(self, values => match &self.nulls {
            None => range(values.iter().copied()),
            Some(nulls) => range(nulls.valid_indices().map(|row| values[row])),
        }, _ => return None))
    }

    /// Appends one digit in base `span` to each code: the integer less `low`, or the last digit
    /// for NULL.
    pub fn pack(&self, low: i128, span: u64, codes: &mut [impl Code]) {
        fn pack<T: Copy + Into<i128>, C: Code>(
            values: &[T],
            nulls: Option<&NullBuffer>,
            (low, span): (i128, u64),
            codes: &mut [C],
        ) {
            let digit = |value: T| value.into().wrapping_sub(low) as u64;
            let pairs = codes.iter_mut().zip(values);
            match nulls {
                None => pairs.for_each(|(code, &value)| code.append(span, digit(value))),
                Some(nulls) => pairs.zip(nulls).for_each(|((code, &value), valid)| {
                    let last = span.wrapping_sub(1);
                    code.append(span, if valid { digit(value) } else { last });
                }),
            }
        }
        by_width!(self, values => pack(values, self.nulls.as_ref(), (low, span), codes), _ => ());
    }

    /// Mixes each value into its row's code.
    pub fn hash(&self, hasher: &FixedState, codes: &mut [u64]) {
        for (row, code) in codes.iter_mut().enumerate() {
            *code = if self.is_null(row) {
                // Left as it is, this would be the hash of 0 under every seed.
                !hasher.hash_one(*code)
            } else {
                by_width!(self, values => hasher.hash_one((*code, widen(values[row]))), bytes => {
                    match bytes.views()[row] {
                        view if view as u32 <= INLINE => hasher.hash_one((*code, view)),
                        _ => hasher.hash_one((*code, bytes.value(row))),
                    }
                })
            };
        }
    }

    #[inline]
    fn is_null(&self, row: usize) -> bool {
        self.nulls.as_ref().is_some_and(|nulls| nulls.is_null(row))
    }

    /// Brings the value at `row` into the cache, and returns a byte that depends on it.
    #[inline]
    pub fn touch(&self, row: usize) -> u8 {
        by_width!(self, values => values[row] as u8, bytes => match *bytes.value(row) {
            [first, .., last] => first ^ last,
            _ => 0,
        })
    }

    /// Whether the value at `row` equals that of `other` at `other_row`.
    #[inline]
    pub fn equal(&self, row: usize, other: &Plain, other_row: usize) -> bool {
        if self.is_null(row) || other.is_null(other_row) {
            return self.is_null(row) == other.is_null(other_row);
        }
        match (&self.values, &other.values) {
            (Values::Bytes(a), Values::Bytes(b)) => match a.views()[row] {
                view if view as u32 <= INLINE => view == b.views()[other_row],
                _ => a.value(row) == b.value(other_row),
            },
            _ => self.integer(row) == other.integer(other_row),
        }
    }

    #[inline]
    fn integer(&self, row: usize) -> Option<i128> {
        by_width!(self, values => Some(widen(values[row])), _ => None)
    }
}

fn widen(integer: impl Into<i128>) -> i128 {
    integer.into()
}

/// As in SQL, the two zeros are one value, and so are all NaNs.
fn float_bits(array: &ArrayRef) -> Result<ScalarBuffer<i64>, Error> {
    let floats = cast(array, &DataType::Float64)?;
    let bits = |&x: &f64| if x.is_nan() { f64::NAN } else { x + 0.0 }.to_bits() as i64;
    let values = floats.as_primitive::<Float64Type>().values();
    Ok(values.iter().map(bits).collect())
}

/// Arrow's row format covers the rare types, nested ones included.
fn row_bytes(array: &ArrayRef) -> Result<BinaryViewArray, Error> {
    let converter = RowConverter::new(vec![SortField::new(array.data_type().clone())])?;
    let rows = converter.convert_columns(std::slice::from_ref(array))?;
    Ok(BinaryViewArray::from_iter_values(
        rows.iter().map(|row| row.data()),
    ))
}
