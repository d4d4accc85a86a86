//! Reads one chunk or row group of one member, in the table's columns and types.

use arrow::array::{ArrayRef, RecordBatch, UInt32Array, new_empty_array};
use arrow::compute::{concat, take};
use arrow::datatypes::{DataType, Field, Schema, SchemaRef};
use eitherway_solve::Control;
use rayon::prelude::*;

use crate::Error;
use crate::batch::{BATCH_ROWS, batch_of, repeat};
use crate::error::shown;
use crate::member::{Member, MemberColumn, Values};
use crate::typing::convert;
use crate::write::spelled;

#[derive(Clone, Copy)]
pub(crate) struct Read<'a> {
    pub member: &'a Member,
    pub part: usize,
    /// The rows wanted, ascending, unless all are.
    pub rows: Option<&'a [u32]>,
    pub columns: &'a [usize],
    pub schema: &'a SchemaRef,
    pub control: &'a Control,
}

impl Member {
    /// Gives `each` the arrays of one part of one column, in the type that the file gives it.
    pub fn look_at<T>(
        &self,
        column: usize,
        part: usize,
        control: &Control,
        each: impl Fn(&ArrayRef) -> Result<T, Error>,
    ) -> Result<Vec<T>, Error> {
        let own = &self.columns[column];
        let schema = &Schema::new(vec![Field::new(&own.name, own.data_type.clone(), true)]).into();
        let read = Read {
            member: self,
            part,
            rows: None,
            columns: &[column],
            schema,
            control,
        };
        read.by_batch(|batch| each(batch.column(0)))
    }

    /// One array of what `each` makes of one part of one column.
    pub fn whole_part(
        &self,
        column: usize,
        part: usize,
        control: &Control,
        each: impl Fn(&ArrayRef) -> Result<ArrayRef, Error>,
    ) -> Result<ArrayRef, Error> {
        let arrays = self.look_at(column, part, control, each)?;
        control.reserve(16 * self.part_rows[part] as u64)?;
        match &arrays[..] {
            [] => Ok(new_empty_array(&DataType::Null)),
            _ => Ok(concat(
                &arrays.iter().map(|array| &**array).collect::<Vec<_>>(),
            )?),
        }
    }

    /// The first values of one column.
    pub fn sample(
        &self,
        column: usize,
        data_type: &DataType,
        control: &Control,
    ) -> Result<Vec<ArrayRef>, Error> {
        let schema = &Schema::new(vec![Field::new(
            &self.columns[column].name,
            data_type.clone(),
            true,
        )])
        .into();
        let (mut arrays, mut left) = (Vec::new(), BATCH_ROWS);
        for (part, &rows) in self
            .part_rows
            .iter()
            .enumerate()
            .filter(|(_, rows)| **rows > 0)
        {
            let rows = Vec::from_iter(0..rows.min(left) as u32);
            let read = Read {
                member: self,
                part,
                rows: Some(&rows),
                columns: &[column],
                schema,
                control,
            };
            arrays.extend(read.by_batch(|batch| Ok::<_, Error>(batch.column(0).clone()))?);
            left -= rows.len();
            if left == 0 {
                break;
            }
        }
        Ok(arrays)
    }
}

impl MemberColumn {
    /// Some of its values in the table's type. Those of a column with a fault are only spelled out,
    /// so that it stops no call that merely shows or compares whole rows.
    pub fn convert(&self, array: &ArrayRef, to: &DataType) -> Result<ArrayRef, Error> {
        match self.fault {
            Some(_) => convert(array, to).or_else(|_| Ok(spelled(array)?)),
            None => convert(&convert(array, &self.data_type)?, to),
        }
    }
}

impl Read<'_> {
    fn count(&self) -> usize {
        self.rows
            .map_or(self.member.part_rows[self.part], <[u32]>::len)
    }

    /// The Parquet file's columns that are needed, ascending.
    fn stored(&self) -> Vec<usize> {
        let stored =
            self.columns
                .iter()
                .filter_map(|&column| match self.member.columns[column].values {
                    Values::Stored(index) => Some(index),
                    _ => None,
                });
        let mut stored: Vec<_> = stored.collect();
        stored.sort_unstable();
        stored.dedup();
        stored
    }

    /// Decodes batch after batch, so that `each` finds its rows in the cache.
    pub fn by_batch<T, E: From<Error>>(
        &self,
        each: impl Fn(RecordBatch) -> Result<T, E>,
    ) -> Result<Vec<T>, E> {
        let stored = self.stored();
        let file = self.member.parquet.as_ref().filter(|_| !stored.is_empty());
        let mut decoded = file
            .map(|file| file.read(self.part, &stored, self.rows, self.control))
            .transpose()?;
        let batch = |at| {
            let arrays = decoded.as_mut().and_then(Iterator::next).transpose()?;
            each(self.batch(at, &stored, &arrays.unwrap_or_default())?)
        };
        (0..self.count().div_ceil(BATCH_ROWS)).map(batch).collect()
    }

    /// Decodes the columns in parallel.
    pub fn by_column(&self) -> Result<Vec<RecordBatch>, Error> {
        let Some(file) = &self.member.parquet else {
            return self.by_batch(Ok);
        };
        let stored = self.stored();
        let decode = |&column: &usize| {
            file.read(self.part, &[column], self.rows, self.control)?
                .collect()
        };
        let decoded: Vec<Vec<Vec<ArrayRef>>> =
            stored.par_iter().map(decode).collect::<Result<_, _>>()?;
        let batch = |at: usize| {
            let arrays: Vec<_> = decoded
                .iter()
                .map(|batches| batches[at][0].clone())
                .collect();
            self.batch(at, &stored, &arrays)
        };
        (0..self.count().div_ceil(BATCH_ROWS)).map(batch).collect()
    }

    /// The batch with this number, given the arrays of its stored columns.
    fn batch(
        &self,
        at: usize,
        stored: &[usize],
        arrays: &[ArrayRef],
    ) -> Result<RecordBatch, Error> {
        let first = at * BATCH_ROWS;
        let count = BATCH_ROWS.min(self.count() - first);
        let column = |(&column, field): (&usize, &std::sync::Arc<Field>)| {
            let (own, to) = (&self.member.columns[column], field.data_type());
            let array = match (&own.values, self.rows) {
                (Values::Stored(index), _) => {
                    own.convert(&arrays[stored.partition_point(|at| at < index)], to)
                }
                (Values::Held(parts), None) => {
                    own.convert(&parts[self.part].slice(first, count), to)
                }
                (Values::Held(parts), Some(rows)) => {
                    self.control.reserve(16 * count as u64)?;
                    let rows = UInt32Array::from(rows[first..first + count].to_vec());
                    own.convert(&take(&parts[self.part], &rows, None)?, to)
                }
                (Values::Constant(value), _) => {
                    self.control.reserve(16 * count as u64)?;
                    own.convert(value, to)
                        .and_then(|value| Ok(repeat(&value, count)?))
                }
            };
            array.map_err(|cause| {
                Error::Invalid(format!(
                    "{}: column {}: {cause}",
                    self.member.origin.label(),
                    shown(field.name())
                ))
            })
        };
        let columns = self.columns.iter().zip(self.schema.fields()).map(column);
        Ok(batch_of(
            self.schema,
            columns.collect::<Result<_, _>>()?,
            count,
        )?)
    }
}
