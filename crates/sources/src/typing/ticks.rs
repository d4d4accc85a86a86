//! Dates and timestamps as counts of one unit, with the `infinity` of PostgreSQL and DuckDB, which
//! is the greatest count of each type.

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, Date32Array, Int64Array, make_array};
use arrow::buffer::{BooleanBuffer, NullBuffer, ScalarBuffer};
use arrow::compute::nullif;
use arrow::datatypes::{DataType, TimeUnit};
use arrow::error::ArrowError;

pub(crate) struct Ticks {
    counts: Counts,
    nulls: Option<NullBuffer>,
    /// The nanoseconds in one.
    unit: i64,
}

enum Counts {
    Days(ScalarBuffer<i32>),
    Finer(ScalarBuffer<i64>),
}

fn unit(data_type: &DataType) -> Option<i64> {
    Some(match data_type {
        DataType::Date32 => 86_400_000_000_000,
        DataType::Timestamp(TimeUnit::Second, _) => 1_000_000_000,
        DataType::Timestamp(TimeUnit::Millisecond, _) | DataType::Date64 => 1_000_000,
        DataType::Timestamp(TimeUnit::Microsecond, _) => 1000,
        DataType::Timestamp(TimeUnit::Nanosecond, _) => 1,
        _ => return None,
    })
}

/// A column with NULL for its infinite dates or timestamps, and the row and the sign of each.
pub fn without_infinity(array: &ArrayRef) -> Result<(ArrayRef, Vec<(usize, i64)>), ArrowError> {
    let Some(ticks) = Ticks::of(array) else {
        return Ok((array.clone(), Vec::new()));
    };
    let sign = |row| ticks.infinity(row).filter(|_| array.is_valid(row));
    let is_infinite = BooleanBuffer::collect_bool(array.len(), |row| sign(row).is_some());
    let signs = is_infinite
        .set_indices()
        .filter_map(|row| Some((row, sign(row)?)))
        .collect();
    Ok((nullif(array, &is_infinite.into())?, signs))
}

impl Ticks {
    /// `None` unless the column holds dates or timestamps.
    pub fn of(array: &dyn Array) -> Option<Ticks> {
        let unit = unit(array.data_type())?;
        let data = array.to_data();
        let (buffer, offset, rows) = (data.buffers()[0].clone(), data.offset(), data.len());
        let counts = match array.data_type() {
            DataType::Date32 => Counts::Days(ScalarBuffer::new(buffer, offset, rows)),
            _ => Counts::Finer(ScalarBuffer::new(buffer, offset, rows)),
        };
        Some(Ticks {
            counts,
            nulls: array.nulls().cloned(),
            unit,
        })
    }

    pub(super) fn fits(data_type: &DataType) -> bool {
        unit(data_type).is_some()
    }

    /// The sign of a value that is infinite.
    #[inline]
    pub fn infinity(&self, row: usize) -> Option<i64> {
        let (count, most) = self.count(row);
        (count >= most || count <= -most).then(|| count.signum())
    }

    #[inline]
    fn count(&self, row: usize) -> (i64, i64) {
        match &self.counts {
            Counts::Days(days) => (days[row].into(), i32::MAX.into()),
            Counts::Finer(counts) => (counts[row], i64::MAX),
        }
    }

    /// The same moments in another type, unless one has no place there. A moment without a zone is
    /// taken to be in UTC.
    pub(super) fn convert(&self, rows: usize, to: &DataType) -> Option<ArrayRef> {
        let (unit, is_days) = (unit(to)?, *to == DataType::Date32);
        let most = if is_days { i32::MAX.into() } else { i64::MAX };
        let (times, over) = ((self.unit / unit).max(1), (unit / self.unit).max(1));
        let counts = (0..rows).map(|row| match (self.infinity(row), self.count(row).0) {
            _ if self.nulls.as_ref().is_some_and(|nulls| nulls.is_null(row)) => Some(0),
            (Some(sign), _) => Some(sign * most),
            (None, count) if count % over == 0 => (count / over)
                .checked_mul(times)
                .filter(|count| (1 - most..most).contains(count)),
            _ => None,
        });
        let (counts, nulls) = (counts.collect::<Option<Vec<_>>>()?, self.nulls.clone());
        if is_days {
            return Some(Arc::new(Date32Array::new(
                counts.iter().map(|&day| day as i32).collect(),
                nulls,
            )));
        }
        let data = Int64Array::new(counts.into(), nulls)
            .into_data()
            .into_builder();
        data.data_type(to.clone()).build().ok().map(make_array)
    }
}
