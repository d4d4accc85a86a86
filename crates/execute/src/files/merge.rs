//! Aggregates below the joins: rows free of conflicts that look alike to the query become one.
//!
//! For `SELECT sum(r.amount), count(*) FROM r JOIN s USING (city)`, with `id` as the key of `r`:
//!
//! ```text
//! id  city  amount         city  sum  rows
//! 1   Rome  10             Rome  30   2
//! 2   Rome  20
//! 3   Rome  5              Rome  5    1
//! 3   Oslo  7              Oslo  7    1
//! ```
//!
//! A witness then adds its row's sum, times the rows that each of its other atoms stands for. So a
//! fan-out is listed only as far as conflicts take part in it.

use std::ops::Range;
use std::sync::Arc;

use arrow::array::{ArrayRef, AsArray, Int64Array, PrimitiveArray};
use arrow::compute::try_binary;
use arrow::datatypes::{
    ArrowNativeTypeOp, ArrowPrimitiveType, DataType, Decimal128Type, Float64Type, Int64Type,
};
use eitherway_kernel::{Bits, Column, Ids, Showing, gather, number_rows};
use eitherway_logic::Var;
use eitherway_sql::{Function, Scalar};
use rayon::prelude::*;

use crate::Error;
use crate::totals::{sum_type, summable, too_large, totals};

/// An aggregate of the rows that one row stands for.
pub(super) struct Total<'a> {
    /// What the kernel calls it.
    pub var: Var,
    pub function: Function,
    /// `None` counts the rows.
    pub argument: Option<&'a Scalar>,
}

/// Some of an atom's live rows.
pub(super) struct Rows {
    /// Ascending. Empty if the atom does not merge its rows.
    pub positions: Vec<u32>,
    /// The values that it shows, and then its totals.
    pub columns: Vec<Column>,
}

impl Rows {
    pub fn unmerged(columns: Vec<Column>) -> Self {
        let positions = Vec::new();
        Self { positions, columns }
    }

    /// One or more parts, in order.
    pub fn concat(parts: Vec<Self>) -> Self {
        let appended = parts.into_iter().reduce(|mut all, part| {
            all.positions.extend(part.positions);
            let pairs = all.columns.iter_mut().zip(part.columns);
            pairs.for_each(|(column, more)| column.append(more));
            all
        });
        appended.expect("there is a part")
    }
}

pub(super) struct Merger<'a> {
    totals: &'a [Total<'a>],
    joins: Vec<&'a Ids>,
    contested: Bits,
}

impl<'a> Merger<'a> {
    pub fn new(totals: &'a [Total], showing: &'a Showing) -> Self {
        Self {
            totals,
            joins: showing.joins().collect(),
            contested: showing.contested(),
        }
    }

    /// `columns` are the shown values at these positions, and then the arguments of the totals.
    pub fn batch(&self, positions: Range<usize>, mut columns: Vec<Column>) -> Result<Rows, Error> {
        let arguments = self.totals.iter().filter(|t| t.argument.is_some()).count();
        let mut arguments = columns.split_off(columns.len() - arguments).into_iter();
        for total in self.totals {
            let values = total.argument.and_then(|_| arguments.next());
            columns.push(match (total.function, values) {
                (Function::Sum, Some(values)) => summable(&values.concat()?)?.into(),
                (Function::Min | Function::Max, Some(values)) => values,
                (_, values) => ones(values, positions.len()),
            });
        }
        let positions = positions.map(|position| position as u32).collect();
        self.merged(Rows { positions, columns })
    }

    /// The same rows, if too few of them would merge.
    pub fn merged(&self, rows: Rows) -> Result<Rows, Error> {
        let (positions, len) = (&rows.positions, rows.positions.len());
        let is_contested = |position: &u32| self.contested.contains(*position as usize);
        let pays = |left: usize| 4 * left < 3 * len;
        if !pays(positions.iter().filter(|at| is_contested(at)).count()) {
            return Ok(rows);
        }
        let (shown, amounts) = (rows.columns).split_at(rows.columns.len() - self.totals.len());
        let joins = self.joins.iter().map(|ids| ids.take(positions).to_column());
        let looks = number_rows(&Vec::from_iter(joins.chain(shown.iter().cloned())), len)?;

        let (mut firsts, mut group_of) = (Vec::new(), vec![u32::MAX; looks.domain()]);
        let group = |(row, (position, &look)): (u32, (&u32, &u32))| {
            let (next, known) = (firsts.len() as u32, &mut group_of[look as usize]);
            if !is_contested(position) {
                if *known != u32::MAX {
                    return *known;
                }
                *known = next;
            }
            firsts.push(row);
            next
        };
        let pairs = positions.iter().zip(looks.iter());
        let groups = (0..).zip(pairs).map(group).collect();
        if !pays(firsts.len()) {
            return Ok(rows);
        }
        let groups = Ids::new(groups, firsts.len());
        let total = |(total, values): (&Total, &Column)| {
            let function = match total.function {
                Function::Count => Function::Sum,
                other => other,
            };
            Ok(totals((function, values.data_type()), values, &groups, |_| true)?.into())
        };
        let shown = shown.iter().map(|values| Ok(values.take(&firsts)?));
        let columns = shown.chain(self.totals.iter().zip(amounts).map(total));
        Ok(Rows {
            columns: columns.collect::<Result<_, Error>>()?,
            positions: gather(positions, &firsts),
        })
    }
}

/// What each of so many rows adds to a count of `values`, or of rows: 1 or NULL.
pub(super) fn ones(values: Option<Column>, rows: usize) -> Column {
    let valid = values.and_then(|values| values.valid());
    let nulls = valid.map(|valid| valid.to_buffer().into());
    let ones: ArrayRef = Arc::new(Int64Array::new(vec![1; rows].into(), nulls));
    ones.into()
}

/// Amounts in the type of their sum, each multiplied by its entry of every one of `counts`.
pub(super) fn times(amounts: Column, counts: Vec<Column>) -> Result<Column, Error> {
    fn product<T: ArrowPrimitiveType>(
        arrays: [&ArrayRef; 2],
        widen: fn(i64) -> T::Native,
    ) -> Result<ArrayRef, Error> {
        let (amounts, counts) = (arrays[0].as_primitive::<T>(), arrays[1]);
        let times = |amount: T::Native, count| amount.mul_checked(widen(count));
        let products = try_binary(amounts, counts.as_primitive::<Int64Type>(), times);
        let products: PrimitiveArray<T> = products.map_err(|_| too_large())?;
        Ok(Arc::new(
            products.with_data_type(arrays[0].data_type().clone()),
        ))
    }
    let multiply = |amounts: ArrayRef, counts: &ArrayRef| match amounts.data_type() {
        DataType::Int64 => product::<Int64Type>([&amounts, counts], |n| n),
        DataType::Float64 => product::<Float64Type>([&amounts, counts], |n| n as f64),
        _ => product::<Decimal128Type>([&amounts, counts], i128::from),
    };
    let data_type = sum_type(amounts.data_type());
    let morsels = Column::morsels(&[vec![amounts], counts].concat()).into_par_iter();
    let chunks = morsels.map(|arrays| arrays[1..].iter().try_fold(summable(&arrays[0])?, multiply));
    Ok(Column::new(&data_type, chunks.collect::<Result<_, _>>()?))
}
