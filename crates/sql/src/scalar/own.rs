//! Functions that DataFusion lacks, or reads otherwise than the engine that a query was written for.
//! Each is written for one row, and is NULL where an argument is.

use std::any::Any;
use std::borrow::Cow;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use arrow::array::{
    Array, ArrayRef, AsArray, Float64Array, Int64Array, IntervalMonthDayNanoArray, StringViewArray,
    TimestampMicrosecondArray,
};
use arrow::compute::cast;
use arrow::datatypes::{
    DataType, Float64Type, Int64Type, IntervalMonthDayNano, IntervalMonthDayNanoType, IntervalUnit,
    TimestampMicrosecondType,
};
use chrono::{DateTime, NaiveDateTime};
use datafusion_common::DataFusionError;
use datafusion_expr::{
    ColumnarValue, ScalarFunctionArgs, ScalarUDF, ScalarUDFImpl, Signature, Volatility,
};

use super::types::{Family, TEXT, TIMESTAMP, family};
use super::{Expression, Op};
use crate::WrittenFor;
use crate::error::{Error, Result};

pub(crate) const INTERVAL: DataType = DataType::Interval(IntervalUnit::MonthDayNano);

/// One argument or result. A decimal comes as a `Real`, and a date as its midnight.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Cell<'a> {
    Null,
    Integer(i64),
    Real(f64),
    Text(Cow<'a, str>),
    Time(NaiveDateTime),
    Interval(IntervalMonthDayNano),
}

/// The caller of a function sees to the types of its arguments, so the fallbacks here are not used.
impl Cell<'_> {
    pub fn integer(&self) -> i64 {
        match self {
            Self::Integer(number) => *number,
            other => other.real() as i64,
        }
    }

    pub fn real(&self) -> f64 {
        match self {
            Self::Integer(number) => *number as f64,
            Self::Real(number) => *number,
            _ => 0.0,
        }
    }

    pub fn text(&self) -> &str {
        match self {
            Self::Text(text) => text,
            _ => "",
        }
    }

    pub fn time(&self) -> NaiveDateTime {
        match self {
            Self::Time(time) => *time,
            _ => NaiveDateTime::default(),
        }
    }
}

impl From<String> for Cell<'_> {
    fn from(text: String) -> Self {
        Self::Text(text.into())
    }
}

#[derive(Debug)]
pub(crate) struct Own {
    /// Differs from every other function's, DataFusion's included.
    pub name: &'static str,
    /// A call, with `{}` for its arguments.
    pub spelling: &'static str,
    /// The engines in which that spelling computes the same.
    pub native: &'static [WrittenFor],
    /// Whether it has a value for all arguments.
    pub total: bool,
    pub run: fn(&[Cell]) -> Result<Cell<'static>>,
}

impl Own {
    /// `result` is `Int64`, `Float64`, [`TEXT`], [`TIMESTAMP`] or [`INTERVAL`].
    pub fn call(&'static self, args: impl Into<Vec<Expression>>, result: DataType) -> Expression {
        let function = ScalarUDF::new_from_impl(Typed {
            own: self,
            signature: Signature::variadic_any(Volatility::Immutable),
            result: result.clone(),
        });
        Expression::new(Op::Function(Arc::new(function)), args.into(), result)
    }

    pub fn of(op: &Op) -> Option<&'static Self> {
        let Op::Function(function) = op else {
            return None;
        };
        let any: &dyn Any = function.inner().as_ref();
        any.downcast_ref::<Typed>().map(|typed| typed.own)
    }

    pub fn is_called_by(&self, value: &Expression) -> bool {
        Self::of(value.op()).is_some_and(|own| own.name == self.name)
    }
}

#[derive(Debug)]
struct Typed {
    own: &'static Own,
    signature: Signature,
    result: DataType,
}

impl PartialEq for Typed {
    fn eq(&self, other: &Self) -> bool {
        (self.own.name, &self.result) == (other.own.name, &other.result)
    }
}

impl Eq for Typed {}

impl Hash for Typed {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.own.name.hash(state);
    }
}

impl ScalarUDFImpl for Typed {
    fn name(&self) -> &str {
        self.own.name
    }

    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn return_type(&self, _: &[DataType]) -> datafusion_common::Result<DataType> {
        Ok(self.result.clone())
    }

    fn invoke_with_args(
        &self,
        call: ScalarFunctionArgs,
    ) -> datafusion_common::Result<ColumnarValue> {
        let values = self.run(&call.args, call.number_rows);
        let values = values.map_err(|error| DataFusionError::External(Box::new(error)))?;
        Ok(ColumnarValue::Array(values))
    }
}

impl Typed {
    fn run(&self, args: &[ColumnarValue], rows: usize) -> Result<ArrayRef> {
        let arrays = args.iter().map(|arg| plain(&arg.to_array(1)?));
        let arrays = arrays.collect::<Result<Vec<_>>>()?;
        let mut row = Vec::with_capacity(args.len());
        let cells = (0..rows).map(|at| {
            row.clear();
            // A constant has one value for all rows.
            row.extend(arrays.iter().map(|a| cell(a, at.min(a.len() - 1))));
            match row.contains(&Cell::Null) {
                true => Ok(None),
                false => Ok(Some((self.own.run)(&row)?).filter(|cell| *cell != Cell::Null)),
            }
        });
        match &self.result {
            DataType::Int64 => gather::<Int64Array, _>(cells, Cell::integer),
            DataType::Float64 => gather::<Float64Array, _>(cells, Cell::real),
            DataType::Timestamp(..) => gather::<TimestampMicrosecondArray, _>(cells, |cell| {
                cell.time().and_utc().timestamp_micros()
            }),
            DataType::Interval(_) => {
                gather::<IntervalMonthDayNanoArray, _>(cells, |cell| match cell {
                    Cell::Interval(interval) => *interval,
                    _ => IntervalMonthDayNano::ZERO,
                })
            }
            _ => gather::<StringViewArray, _>(cells, |cell| cell.text().to_owned()),
        }
    }
}

fn gather<A: Array + FromIterator<Option<T>> + 'static, T>(
    cells: impl Iterator<Item = Result<Option<Cell<'static>>>>,
    read: impl Fn(&Cell<'static>) -> T,
) -> Result<ArrayRef> {
    let values = cells.map(|cell| Ok(cell?.as_ref().map(&read)));
    let values = values.collect::<Result<Vec<_>>>()?;
    Ok(Arc::new(values.into_iter().collect::<A>()))
}

/// An array in the one type that its kind of [`Cell`] is read from.
fn plain(array: &ArrayRef) -> Result<ArrayRef> {
    let from = array.data_type();
    let to = match family(from) {
        _ if from.is_integer() || *from == DataType::Boolean => DataType::Int64,
        Family::Exact | Family::Float => DataType::Float64,
        Family::LocalTime | Family::ZonedTime => TIMESTAMP,
        _ if matches!(from, DataType::Interval(_) | DataType::Duration(_)) => INTERVAL,
        _ => TEXT,
    };
    let values = cast(array, &to)?;
    if values.logical_null_count() > array.logical_null_count() {
        return Err(Error::new("a value is out of range"));
    }
    Ok(values)
}

fn cell(array: &ArrayRef, at: usize) -> Cell<'_> {
    match array.data_type() {
        _ if array.is_null(at) => Cell::Null,
        DataType::Int64 => Cell::Integer(array.as_primitive::<Int64Type>().value(at)),
        DataType::Float64 => Cell::Real(array.as_primitive::<Float64Type>().value(at)),
        DataType::Timestamp(..) => {
            let micros = array.as_primitive::<TimestampMicrosecondType>().value(at);
            DateTime::from_timestamp_micros(micros)
                .map_or(Cell::Null, |t| Cell::Time(t.naive_utc()))
        }
        DataType::Interval(_) => {
            Cell::Interval(array.as_primitive::<IntervalMonthDayNanoType>().value(at))
        }
        _ => Cell::Text(array.as_string_view().value(at).into()),
    }
}
