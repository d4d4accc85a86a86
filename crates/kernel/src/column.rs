//! An Arrow column in the chunks in which it was read.

use std::ops::Range;
use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, UInt32Array, new_empty_array};
use arrow::buffer::BooleanBuffer;
use arrow::compute::{cast, concat, filter, take};
use arrow::datatypes::{ArrowPrimitiveType, DataType, Float32Type, Float64Type};
use rayon::prelude::*;

use crate::parallel::{MORSEL, map, shares};
use crate::{Bits, Error, flat};

/// The values of one column, in one or more chunks of one type.
#[derive(Clone, Debug)]
pub struct Column {
    chunks: Vec<ArrayRef>,
}

impl From<ArrayRef> for Column {
    fn from(array: ArrayRef) -> Self {
        Self {
            chunks: vec![array],
        }
    }
}

/// A column that is held to be numbered. Its chunks may be [`narrowed`](crate::narrowed), and
/// differ in width.
#[derive(Clone, Debug)]
pub struct KeyColumn {
    pub(crate) chunks: Column,
    data_type: DataType,
}

impl From<Column> for KeyColumn {
    fn from(chunks: Column) -> Self {
        let data_type = chunks.data_type().clone();
        Self { chunks, data_type }
    }
}

impl KeyColumn {
    /// A column of these chunks, which had this type before they were narrowed.
    pub fn new(data_type: &DataType, chunks: Vec<ArrayRef>) -> Self {
        let (chunks, data_type) = (Column::new(data_type, chunks), data_type.clone());
        Self { chunks, data_type }
    }

    /// As [`Column::valid`].
    pub fn valid(&self) -> Option<Bits> {
        self.chunks.valid()
    }

    /// As [`Column::filter`].
    pub fn filter(&self, rows: &Bits) -> Result<Self, Error> {
        Ok(Self::new(&self.data_type, self.chunks.filter(rows)?.chunks))
    }

    /// All values, in their own type.
    pub fn values(&self) -> Result<Column, Error> {
        let chunks = self.chunks.chunks.par_iter();
        let chunks = chunks.map(|chunk| cast(chunk, &self.data_type));
        Ok(Column::new(
            &self.data_type,
            chunks.collect::<Result<_, _>>()?,
        ))
    }

    /// The values of a run of rows, in their own type.
    pub fn slice(&self, rows: Range<usize>) -> Result<ArrayRef, Error> {
        let (mut parts, mut end) = (Vec::new(), 0);
        for chunk in &self.chunks.chunks {
            let start = end;
            end += chunk.len();
            let own = rows.start.max(start)..rows.end.min(end);
            if !own.is_empty() {
                parts.push(cast(
                    &chunk.slice(own.start - start, own.len()),
                    &self.data_type,
                )?);
            }
        }
        Column::new(&self.data_type, parts).concat()
    }
}

impl Column {
    /// A column of these chunks, which all have this type.
    pub fn new(data_type: &DataType, mut chunks: Vec<ArrayRef>) -> Self {
        if chunks.is_empty() {
            chunks.push(new_empty_array(data_type));
        }
        Self { chunks }
    }

    /// The chunks: at least one.
    pub fn chunks(&self) -> &[ArrayRef] {
        &self.chunks
    }

    /// The type of the values.
    pub fn data_type(&self) -> &DataType {
        self.chunks[0].data_type()
    }

    /// Adds the values of `other`, which have the same type.
    pub fn append(&mut self, other: Column) {
        self.chunks.extend(other.chunks);
    }

    /// The number of values.
    pub fn rows(&self) -> usize {
        self.chunks.iter().map(|chunk| chunk.len()).sum()
    }

    /// The rows that are not NULL, or `None` if that is all of them.
    pub fn valid(&self) -> Option<Bits> {
        if self.chunks.iter().all(|c| c.logical_null_count() == 0) {
            return None;
        }
        let validity = |chunk: &ArrayRef| match chunk.logical_nulls() {
            Some(nulls) => nulls.into_inner(),
            None => BooleanBuffer::new_set(chunk.len()),
        };
        let buffers: Vec<_> = self.chunks.iter().map(validity).collect();
        Some(Bits::from_buffers(&buffers))
    }

    /// Whether both are the very same arrays.
    pub(crate) fn is(&self, other: &Column) -> bool {
        let mut pairs = self.chunks.iter().zip(&other.chunks);
        self.chunks.len() == other.chunks.len() && pairs.all(|(a, b)| Arc::ptr_eq(a, b))
    }

    /// The values at these rows.
    pub fn filter(&self, rows: &Bits) -> Result<Column, Error> {
        if rows.count() == rows.universe() {
            return Ok(self.clone());
        }
        let (mask, mut end) = (rows.to_buffer(), 0);
        let masked = |mut arrays: Vec<ArrayRef>| {
            let length = arrays[0].len();
            end += length;
            (arrays.remove(0), mask.slice(end - length, length))
        };
        let morsels = Self::morsels(std::slice::from_ref(self)).into_iter();
        let morsels = Vec::from_iter(morsels.map(masked)).into_par_iter();
        let chunks = morsels.map(|(array, mask)| filter(&array, &mask.into()));
        Ok(Self {
            chunks: chunks.collect::<Result<_, _>>()?,
        })
    }

    /// The values at these rows, in this order.
    pub fn take(&self, rows: &[u32]) -> Result<Column, Error> {
        if rows.is_sorted_by(|a, b| a < b) {
            return self.filter(&Bits::of_ids(rows, self.rows(), None));
        }
        if self.chunks.len() > 1 && rows.len() < self.rows() / 4 {
            let wanted = Bits::of_ids(rows, self.rows(), None);
            let ranks = wanted.ranks();
            return self.filter(&wanted)?.take(&map(rows, |r| ranks.below(r)));
        }
        if let Some(values) = flat::take(&self.chunks, Some(rows))? {
            return Ok(values.into());
        }
        let whole = self.concat()?;
        let part = |share| {
            let rows: &[u32] = &rows[share];
            take(&whole, &UInt32Array::from(rows.to_vec()), None)
        };
        let chunks = shares(rows.len()).into_par_iter().map(part);
        Ok(Self {
            chunks: chunks.collect::<Result<_, _>>()?,
        })
    }

    /// All values in one array.
    pub fn concat(&self) -> Result<ArrayRef, Error> {
        if let [only] = &self.chunks[..] {
            return Ok(only.clone());
        }
        if let Some(values) = flat::take(&self.chunks, None)? {
            return Ok(values);
        }
        let chunks: Vec<_> = self.chunks.iter().map(AsRef::as_ref).collect();
        Ok(concat(&chunks)?)
    }

    /// Cuts equally long columns at the same rows, into pieces that fit the cache. Each item has
    /// one array per column.
    pub fn morsels(columns: &[Column]) -> Vec<Vec<ArrayRef>> {
        let mut cursors = vec![(0, 0); columns.len()];
        let mut left = columns.first().map_or(0, Column::rows);
        let mut morsels = Vec::new();
        while left > 0 {
            let mut length = MORSEL;
            for (column, (chunk, offset)) in columns.iter().zip(&mut cursors) {
                while *offset == column.chunks[*chunk].len() {
                    (*chunk, *offset) = (*chunk + 1, 0);
                }
                length = length.min(column.chunks[*chunk].len() - *offset);
            }
            let cut = |(column, (chunk, offset)): (&Column, &mut (usize, usize))| {
                *offset += length;
                column.chunks[*chunk].slice(*offset - length, length)
            };
            morsels.push(columns.iter().zip(&mut cursors).map(cut).collect());
            left -= length;
        }
        morsels
    }
}

/// The values in a form that Arrow orders as SQL does: with one zero, and one NaN above all numbers.
pub fn sortable(values: &ArrayRef) -> ArrayRef {
    fn plain<T: ArrowPrimitiveType>(values: &ArrayRef, f: fn(T::Native) -> T::Native) -> ArrayRef {
        Arc::new(values.as_primitive::<T>().unary::<_, T>(f))
    }
    match values.data_type() {
        DataType::Float32 => {
            plain::<Float32Type>(values, |x| if x.is_nan() { f32::NAN } else { x + 0.0 })
        }
        DataType::Float64 => {
            plain::<Float64Type>(values, |x| if x.is_nan() { f64::NAN } else { x + 0.0 })
        }
        _ => values.clone(),
    }
}
