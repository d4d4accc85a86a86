//! One value, out of its array. Its type stays with the column.

use std::cmp::Ordering;
use std::rc::Rc;
use std::sync::Arc;

use arrow::array::{
    Array, ArrayRef, AsArray, BooleanArray, Float64Array, PrimitiveArray, StringViewArray,
    make_array, new_null_array,
};
use arrow::compute::cast;
use arrow::datatypes::*;
use eitherway_sql::{ScalarValue, types};

use crate::Error;
use crate::totals::too_large;

/// NULL is the least, and all else is ordered as SQL orders it.
#[derive(Clone, Debug)]
pub(crate) enum Value {
    Null,
    /// An integer, a Boolean, the digits of a decimal or the ticks of a time.
    Exact(i128),
    Float(f64),
    Text(Rc<str>),
    Other(Rc<ScalarValue>),
}

/// Runs `$body` with `$t` as the primitive type that stores `$data_type`, if an integer does.
macro_rules! with_integers {
    ($data_type:expr, $t:ident => $body:expr, $otherwise:expr) => {
        with_integers!(@ $data_type, $t, $body, $otherwise;
            Int8 => Int8Type, Int16 => Int16Type, UInt8 => UInt8Type, UInt16 => UInt16Type,
            UInt32 => UInt32Type, UInt64 => UInt64Type, Decimal128(..) => Decimal128Type,
            Int32 | Date32 | Time32(_) | Decimal32(..) => Int32Type,
            Int64 | Date64 | Time64(_) | Timestamp(..) | Duration(_) | Decimal64(..) => Int64Type)
    };
    (@ $data_type:expr, $t:ident, $body:expr, $otherwise:expr; $($pattern:pat => $stored:ty),*) => {{
        use DataType::*;
        match $data_type {
            $($pattern => {
                type $t = $stored;
                $body
            })*
            _ => $otherwise,
        }
    }};
}

/// The same buffers as another type of the same width.
fn retyped(array: &dyn Array, data_type: &DataType) -> Result<ArrayRef, Error> {
    Ok(make_array(
        array
            .to_data()
            .into_builder()
            .data_type(data_type.clone())
            .build()?,
    ))
}

impl Value {
    pub fn is_null(&self) -> bool {
        matches!(self, Self::Null)
    }

    pub fn truth(truth: bool) -> Self {
        Self::Exact(truth.into())
    }

    fn exact(number: impl Into<i128>) -> Self {
        Self::Exact(number.into())
    }

    /// All values of an array.
    pub fn all(array: &ArrayRef) -> Result<Vec<Self>, Error> {
        fn each<T>(
            values: impl IntoIterator<Item = Option<T>>,
            value: impl Fn(T) -> Value,
        ) -> Vec<Value> {
            values
                .into_iter()
                .map(|own| own.map_or(Value::Null, &value))
                .collect()
        }
        Ok(match array.data_type() {
            DataType::Boolean => each(array.as_boolean(), Self::truth),
            float if float.is_floating() => each(
                cast(array, &DataType::Float64)?.as_primitive::<Float64Type>(),
                Self::Float,
            ),
            text if types::is_text(text) => {
                each(cast(array, &DataType::Utf8View)?.as_string_view(), |text| {
                    Self::Text(text.into())
                })
            }
            other => with_integers!(
                other,
                T => each(retyped(array, &T::DATA_TYPE)?.as_primitive::<T>(), Self::exact),
                {
                    let values = (0..array.len()).map(|row| ScalarValue::try_from_array(array, row));
                    let values = values.collect::<Result<Vec<_>, _>>().map_err(eitherway_sql::Error::from)?;
                    each(values.into_iter().map(|v| (!v.is_null()).then_some(v)), |v| Self::Other(v.into()))
                }
            ),
        })
    }

    pub fn of(literal: &ScalarValue) -> Result<Self, Error> {
        Ok(Self::all(&literal.to_array().map_err(eitherway_sql::Error::from)?)?.remove(0))
    }

    /// An array of values that are all of this type.
    pub fn array<'a>(
        values: impl IntoIterator<Item = &'a Value>,
        data_type: &DataType,
    ) -> Result<ArrayRef, Error> {
        let values: Vec<&Value> = values.into_iter().collect();
        if values.iter().all(|value| value.is_null()) {
            return Ok(new_null_array(data_type, values.len()));
        }
        let exact = values.iter().map(|value| {
            if let Self::Exact(n) = value {
                Some(*n)
            } else {
                None
            }
        });
        match data_type {
            DataType::Boolean => Ok(Arc::new(BooleanArray::from_iter(
                exact.map(|n| n.map(|n| n != 0)),
            ))),
            float if float.is_floating() => {
                let floats = values.iter().map(|value| {
                    if let Self::Float(x) = value {
                        Some(*x)
                    } else {
                        None
                    }
                });
                Ok(cast(&Float64Array::from_iter(floats), float)?)
            }
            text if types::is_text(text) => {
                let texts = values.iter().map(|value| {
                    if let Self::Text(text) = value {
                        Some(&**text)
                    } else {
                        None
                    }
                });
                Ok(cast(&StringViewArray::from_iter(texts), text)?)
            }
            DataType::Decimal128(..)
                if exact
                    .clone()
                    .flatten()
                    .any(|n| n.unsigned_abs() >= 10u128.pow(38)) =>
            {
                Err(too_large())
            }
            other => with_integers!(
                other,
                T => {
                    let narrow = exact.map(|n| n.map(<T as ArrowPrimitiveType>::Native::try_from).transpose());
                    retyped(&narrow.collect::<Result<PrimitiveArray<T>, _>>().map_err(|_| too_large())?, other)
                },
                {
                    let null = ScalarValue::try_from(other).map_err(eitherway_sql::Error::from)?;
                    let own = values.iter().map(|value| if let Self::Other(v) = value { (**v).clone() } else { null.clone() });
                    Ok(ScalarValue::iter_to_array(own).map_err(eitherway_sql::Error::from)?)
                }
            ),
        }
    }

    /// The sum of two numbers of one type, of which NULL adds nothing.
    pub fn plus(&self, other: &Self) -> Result<Self, Error> {
        Ok(match (self, other) {
            (Self::Exact(a), Self::Exact(b)) => Self::Exact(
                a.checked_add(*b)
                    .ok_or(eitherway_solve::SolveError::Overflow)?,
            ),
            (Self::Float(a), Self::Float(b)) => Self::Float(a + b),
            (Self::Null, only) | (only, _) => only.clone(),
        })
    }

    /// A number strictly between this one and a greater one, if there is any.
    pub fn halfway_to(&self, other: &Self) -> Option<Self> {
        let middle = match (self, other) {
            (Self::Exact(a), Self::Exact(b)) => Self::Exact(a.midpoint(*b)),
            (Self::Float(a), Self::Float(b)) => Self::Float(a.midpoint(*b)),
            _ => return None,
        };
        (*self < middle && middle < *other).then_some(middle)
    }

    /// The zero of a numeric type.
    pub fn zero(data_type: &DataType) -> Self {
        if data_type.is_floating() {
            Self::Float(0.0)
        } else {
            Self::Exact(0)
        }
    }
}

impl Ord for Value {
    fn cmp(&self, other: &Self) -> Ordering {
        match (self, other) {
            (Self::Exact(a), Self::Exact(b)) => a.cmp(b),
            (Self::Float(a), Self::Float(b)) => a
                .partial_cmp(b)
                .unwrap_or_else(|| a.is_nan().cmp(&b.is_nan())),
            (Self::Text(a), Self::Text(b)) => a.cmp(b),
            (Self::Other(a), Self::Other(b)) => a
                .partial_cmp(b)
                .unwrap_or_else(|| a.to_string().cmp(&b.to_string())),
            _ => other.is_null().cmp(&self.is_null()),
        }
    }
}

impl PartialOrd for Value {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Value {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Value {}
