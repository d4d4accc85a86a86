//! Counts, sums, minima and maxima of plain values, by group.

use std::sync::Arc;

use arrow::array::{
    Array, ArrayRef, AsArray, Decimal128Array, Float64Array, Int64Array, UInt32Array,
    make_comparator, new_null_array,
};
use arrow::buffer::NullBuffer;
use arrow::compute::{SortOptions, take};
use arrow::datatypes::{ArrowPrimitiveType, DataType, Decimal128Type, Float64Type, Int64Type};
use eitherway_kernel::{Column, Ids, sortable};
use eitherway_sql::{Function, conform};

use crate::{Error, ErrorKind};

/// The type in which values of this type are added up.
pub(crate) fn sum_type(summed: &DataType) -> DataType {
    match *summed {
        DataType::Decimal32(_, scale)
        | DataType::Decimal64(_, scale)
        | DataType::Decimal128(_, scale)
        | DataType::Decimal256(_, scale) => DataType::Decimal128(38, scale),
        _ if summed.is_floating() => DataType::Float64,
        _ => DataType::Int64,
    }
}

/// The values in their [`sum_type`].
pub(crate) fn summable(values: &ArrayRef) -> Result<ArrayRef, Error> {
    let wide = sum_type(values.data_type());
    match values.as_primitive_opt::<Decimal128Type>() {
        Some(decimals) => Ok(Arc::new(decimals.clone().with_data_type(wide))),
        None => Ok(conform(values, &wide)?),
    }
}

pub(crate) fn too_large() -> Error {
    let message = "a total is too large for its type\n  Cast what is added up to DECIMAL(38, 0) or to DOUBLE.";
    Error::new(ErrorKind::Query, message)
}

/// For each of `groups`, the aggregate of its rows that `count`. A sum has the type `result`.
pub(crate) fn totals(
    (function, result): (Function, &DataType),
    values: &Column,
    groups: &Ids,
    counts: impl Fn(usize) -> bool,
) -> Result<ArrayRef, Error> {
    let rows = Rows { groups, counts };
    match (function, result) {
        (Function::Count, _) => {
            let (mut counts, mut start) = (vec![0i64; groups.domain()], 0);
            for chunk in values.chunks() {
                rows.each(chunk, &mut start, |_, group| counts[group] += 1);
            }
            Ok(Arc::new(Int64Array::from(counts)))
        }
        (Function::Min | Function::Max, _) => rows.extremes(values, function == Function::Max),
        (_, DataType::Null) => Ok(new_null_array(result, groups.domain())),
        (_, DataType::Float64) => {
            let add = |sum: f64, amount| (sum + amount, false);
            let (sums, nulls) = rows.sums::<Float64Type, _>(values, result, add)?;
            Ok(Arc::new(Float64Array::new(sums.into(), nulls)))
        }
        _ => {
            let (sums, nulls) = match [values.data_type(), result].contains(&&DataType::Int64) {
                true => rows.sums::<Int64Type, _>(values, &DataType::Int64, |sum: i128, n| {
                    (sum + i128::from(n), false)
                })?,
                false => rows.sums::<Decimal128Type, _>(values, result, i128::overflowing_add)?,
            };
            let DataType::Decimal128(precision, _) = *result else {
                let sums: Result<Vec<_>, _> = sums.into_iter().map(i64::try_from).collect();
                let sums = sums.map_err(|_| too_large())?;
                return Ok(Arc::new(Int64Array::new(sums.into(), nulls)));
            };
            let sums = Decimal128Array::new(sums.into(), nulls).with_data_type(result.clone());
            let fits = sums.validate_decimal_precision(precision);
            fits.map_err(|_| too_large())?;
            Ok(Arc::new(sums))
        }
    }
}

struct Rows<'a, F> {
    groups: &'a Ids,
    counts: F,
}

impl<F: Fn(usize) -> bool> Rows<'_, F> {
    /// Calls `add` with the position and the group of each value of a chunk that counts and is not
    /// NULL. `next` is the chunk's first row, and afterwards that of the next chunk.
    #[inline]
    fn each(&self, chunk: &dyn Array, next: &mut usize, mut add: impl FnMut(usize, usize)) {
        let start = std::mem::replace(next, *next + chunk.len());
        let groups = self.groups[start..*next].iter().enumerate();
        let rows = groups.filter(|(at, _)| (self.counts)(start + at));
        match chunk.logical_nulls().filter(|nulls| nulls.null_count() > 0) {
            None => rows.for_each(|(at, &group)| add(at, group as usize)),
            Some(nulls) => rows
                .filter(|(at, _)| nulls.is_valid(*at))
                .for_each(|(at, &group)| add(at, group as usize)),
        }
    }

    /// `add` also says whether it overflowed.
    fn sums<T: ArrowPrimitiveType, S: Copy + Default>(
        &self,
        values: &Column,
        data_type: &DataType,
        add: impl Fn(S, T::Native) -> (S, bool),
    ) -> Result<(Vec<S>, Option<NullBuffer>), Error> {
        let groups = self.groups.domain();
        let (mut sums, mut seen) = (vec![S::default(); groups], vec![false; groups]);
        let (mut start, mut overflow) = (0, false);
        for chunk in values.chunks() {
            let chunk = match chunk.as_primitive_opt::<T>() {
                Some(_) => chunk.clone(),
                None => conform(chunk, data_type)?,
            };
            let amounts: &[T::Native] = chunk.as_primitive::<T>().values();
            self.each(&chunk, &mut start, |at, group| {
                let (sum, wrapped) = add(sums[group], amounts[at]);
                (sums[group], seen[group], overflow) = (sum, true, overflow | wrapped);
            });
        }
        match overflow {
            true => Err(too_large()),
            false => Ok((sums, seen.contains(&false).then(|| seen.into()))),
        }
    }

    fn extremes(&self, values: &Column, descending: bool) -> Result<ArrayRef, Error> {
        let all = values.concat()?;
        let keys = sortable(&all);
        let compare = make_comparator(&keys, &keys, SortOptions::new(descending, false))?;
        let mut best: Vec<Option<u32>> = vec![None; self.groups.domain()];
        self.each(&all, &mut 0, |row, group| {
            if best[group].is_none_or(|other| compare(row, other as usize).is_lt()) {
                best[group] = Some(row as u32);
            }
        });
        Ok(take(&all, &UInt32Array::from(best), None)?)
    }
}
