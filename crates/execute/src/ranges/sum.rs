//! Ranges of `SUM` and `COUNT`. Integers and decimals are added as 128-bit integers.

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, Decimal128Array, Float64Array, Int64Array};
use arrow::datatypes::{ArrowPrimitiveType, DataType, Decimal128Type, Float64Type};
use eitherway_kernel::{Column, gather};
use eitherway_solve::{Amount, Bounds, SolveError, sum_ranges};
use eitherway_sql::conform;
use rayon::prelude::*;

use super::{Range, Summary, Task};
use crate::totals::sum_type;
use crate::{Error, ErrorKind};

impl Task<'_> {
    /// The range of each column's sum. All share one search for the components of the lineage.
    pub fn sums(&self, columns: &[&Column]) -> Result<Vec<Range>, Error> {
        let is_float = |column: &Column| column.data_type().is_floating();
        let (floats, exact): (Vec<_>, Vec<_>) = columns.iter().copied().partition(|c| is_float(c));
        let add = |a: f64, b: f64| {
            let message = "a SUM is infinite or not a number, so it has no range\n  \
                           Filter such values out.";
            let sum = Some(a + b).filter(|sum| sum.is_finite());
            sum.ok_or_else(|| Error::new(ErrorKind::Query, message))
        };
        let mut floats = self.bounds::<Float64Type>(&floats, add)?.into_iter();
        let add = |a: i128, b| a.checked_add(b).ok_or_else(|| SolveError::Overflow.into());
        let mut exact = self.bounds::<Decimal128Type>(&exact, add)?.into_iter();

        let of_column = |column: &&Column| match is_float(column) {
            true => range(floats.next(), |sums| Ok(Arc::new(Float64Array::from(sums)))),
            false => range(exact.next(), |sums| exact_array(sums, column.data_type())),
        };
        columns.iter().map(of_column).collect()
    }

    fn bounds<T: ArrowPrimitiveType<Native: Amount>>(
        &self,
        columns: &[&Column],
        add: impl Fn(T::Native, T::Native) -> Result<T::Native, Error> + Sync,
    ) -> Result<Vec<Vec<Bounds<T::Native>>>, Error> {
        if columns.is_empty() {
            return Ok(Vec::new());
        }
        let amounts = columns.par_iter().map(|c| self.amounts::<T>(c, &add));
        let amounts: Vec<_> = amounts.collect::<Result<_, _>>()?;
        let rows = self.summary.groups.rows();
        let items = self.evidence.items.as_ref().map(|i| gather(i, rows));
        let control = &self.call.control;
        Ok(sum_ranges(
            self.lineages,
            items.as_deref(),
            &amounts,
            control,
        )?)
    }

    /// What each witness of the summary adds. A sure one adds the total of those it stands for.
    fn amounts<T: ArrowPrimitiveType<Native: Amount>>(
        &self,
        values: &Column,
        add: impl Fn(T::Native, T::Native) -> Result<T::Native, Error>,
    ) -> Result<Vec<T::Native>, Error> {
        let Summary {
            groups,
            sure,
            seen,
            places,
        } = self.summary;
        let (answer, zero) = (&self.evidence.answer[..], T::Native::default());
        let (mut totals, mut own) = (vec![zero; groups.len()], Vec::with_capacity(places.len()));
        let mut witness = 0;
        for morsel in Column::morsels(std::slice::from_ref(values)) {
            self.call.control.check()?;
            for amount in widened(&morsel[0])?.as_primitive::<T>() {
                let amount = amount.unwrap_or(zero);
                if sure.contains(witness) {
                    let total = &mut totals[answer[witness] as usize];
                    *total = add(*total, amount)?;
                }
                if seen.contains(witness) {
                    own.push(add(zero, amount)?);
                }
                witness += 1;
            }
        }
        let amount = |(&witness, &place): (&u32, &u32)| match sure.contains(witness as usize) {
            true => totals[answer[witness as usize] as usize],
            false => own[place as usize],
        };
        Ok(groups.rows().iter().zip(places).map(amount).collect())
    }
}

fn scale(data_type: &DataType) -> Option<i8> {
    match sum_type(data_type) {
        DataType::Decimal128(_, scale) => Some(scale),
        _ => None,
    }
}

/// `values` as `f64` or `i128`.
fn widened(values: &ArrayRef) -> Result<ArrayRef, Error> {
    let wide = match values.data_type() {
        DataType::Decimal128(..) => return Ok(values.clone()),
        floating if floating.is_floating() => DataType::Float64,
        exact => DataType::Decimal128(38, scale(exact).unwrap_or(0)),
    };
    Ok(conform(values, &wide)?)
}

/// Sums of values of the type `summed`.
fn exact_array(sums: Vec<i128>, summed: &DataType) -> Result<ArrayRef, Error> {
    if let Some(scale) = scale(summed) {
        let sums = Decimal128Array::from(sums).with_data_type(DataType::Decimal128(38, scale));
        sums.validate_decimal_precision(38)
            .map_err(|_| SolveError::Overflow)?;
        return Ok(Arc::new(sums));
    }
    let sums: Result<Vec<_>, _> = sums.into_iter().map(i64::try_from).collect();
    let message = "a SUM of integers overflows 64 bits\n  Cast its argument to DECIMAL(38, 0).";
    let sums = sums.map_err(|_| Error::new(ErrorKind::Query, message))?;
    Ok(Arc::new(Int64Array::from(sums)))
}

fn range<T: Copy>(
    bounds: Option<Vec<Bounds<T>>>,
    array: impl Fn(Vec<T>) -> Result<ArrayRef, Error>,
) -> Result<Range, Error> {
    let bounds = bounds.expect("each column has bounds");
    Ok((
        array(bounds.iter().map(|b| b.low).collect())?,
        array(bounds.iter().map(|b| b.high).collect())?,
        bounds.iter().map(|b| b.exact).collect(),
    ))
}
