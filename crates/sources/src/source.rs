//! An open table: scanning its columns, and fetching single rows.

use std::fmt;
use std::sync::Arc;

use arrow::array::{ArrayRef, RecordBatch, RecordBatchOptions, UInt32Array, new_null_array};
use arrow::compute::{concat_batches, take, take_record_batch};
use arrow::datatypes::{DataType, SchemaRef};
use arrow::error::ArrowError;
use rayon::prelude::*;

use crate::error::{for_table, shown};
use crate::parquet_file::{ParquetFile, spell_uuids};
use crate::place::Origin;
use crate::typing::convert;
use crate::{Error, Place};

/// The most rows in a batch. A few columns of this many fit the cache of one core.
pub(crate) const BATCH_ROWS: usize = 1 << 14;

/// The rows of one table. Parquet is read lazily and by column; all else is held in memory.
pub struct Source {
    pub(crate) schema: SchemaRef,
    pub(crate) warnings: Vec<String>,
    /// Each file's first row and places.
    pub(crate) origins: Vec<(usize, Origin)>,
    /// Each part's first row. No part is empty.
    pub(crate) parts: Vec<(usize, Part)>,
    pub(crate) rows: usize,
}

/// Consecutive rows: the unit of parallel work.
pub(crate) enum Part {
    Batch(RecordBatch),
    RowGroup {
        file: Arc<MappedFile>,
        group: usize,
        rows: usize,
    },
}

/// A Parquet file, with where it keeps each of the table's columns.
pub(crate) struct MappedFile {
    pub file: ParquetFile,
    pub columns: Vec<Stored>,
}

pub(crate) enum Stored {
    Column(usize),
    /// One value for all rows: that of a partition folder, or NULL.
    Constant(ArrayRef),
}

impl Source {
    /// The columns. Text is always `Utf8View`, and a column with no value at all is `Null`.
    pub fn schema(&self) -> &SchemaRef {
        &self.schema
    }

    /// The number of rows, which fits a `u32`.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// Puts the table's name into the advice of the warnings.
    pub fn of_table(mut self, table: &str) -> Self {
        for warning in &mut self.warnings {
            *warning = for_table(warning, table);
        }
        self
    }

    /// What the user should know about how the files were read.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Where a row came from.
    pub fn place(&self, row: u32) -> Place {
        let row = row as usize;
        let (first, origin) =
            &self.origins[self.origins.partition_point(|(first, _)| *first <= row) - 1];
        origin.place(row - first)
    }

    /// Calls `each`, on every core, on batches of at most 65,536 rows of these columns.
    /// The results are in row order.
    pub fn scan<T: Send, E: Send + From<Error>>(
        &self,
        columns: &[usize],
        each: impl Fn(RecordBatch) -> Result<T, E> + Sync,
    ) -> Result<Vec<T>, E> {
        let schema = Arc::new(self.schema.project(columns).map_err(Error::from)?);
        // A few large row groups would leave cores idle, so their columns are shared out too.
        let few_parts = self.parts.len() < 4 * rayon::current_num_threads();
        let scan_part = |(_, part): &(usize, Part)| -> Result<Vec<T>, E> {
            match part {
                Part::Batch(batch) => Ok(vec![each(batch.project(columns).map_err(Error::from)?)?]),
                Part::RowGroup { file, group, rows } => {
                    let read = Read {
                        file,
                        group: *group,
                        count: *rows,
                        rows: None,
                        columns,
                        schema: &schema,
                    };
                    if few_parts && *rows > BATCH_ROWS {
                        read.by_column()?.into_par_iter().map(&each).collect()
                    } else {
                        read.by_batch(&each)
                    }
                }
            }
        };
        let parts: Result<Vec<_>, E> = self
            .parts
            .par_iter()
            .with_max_len(1)
            .map(scan_part)
            .collect();
        Ok(parts?.into_iter().flatten().collect())
    }

    /// These rows, in this order and with repeats, of these columns. Reads only the parts needed.
    pub fn take(&self, rows: &[u32], columns: &[usize]) -> Result<RecordBatch, Error> {
        if rows.is_sorted_by(|a, b| a < b) {
            return self.take_ascending(rows, columns);
        }
        let mut order: Vec<u64> = (0..)
            .zip(rows)
            .map(|(at, &row)| u64::from(row) << 32 | at)
            .collect();
        order.par_sort_unstable();
        let (mut distinct, mut ranks) = (Vec::new(), vec![0; rows.len()]);
        for entry in order {
            let row = (entry >> 32) as u32;
            if distinct.last() != Some(&row) {
                distinct.push(row);
            }
            ranks[entry as u32 as usize] = distinct.len() as u32 - 1;
        }
        Ok(pick(&self.take_ascending(&distinct, columns)?, ranks)?)
    }

    fn take_ascending(&self, rows: &[u32], columns: &[usize]) -> Result<RecordBatch, Error> {
        if let Some(row) = rows.last().filter(|&&row| row as usize >= self.rows) {
            return Err(Error::Invalid(format!("the table has no row {row}")));
        }
        let schema = Arc::new(self.schema.project(columns)?);
        let take_part = |(first, part): &(usize, Part)| -> Result<Vec<RecordBatch>, Error> {
            let position = |row: usize| rows.partition_point(|&wanted| (wanted as usize) < row);
            let within = &rows[position(*first)..position(first + part.rows())];
            let within: Vec<u32> = within.iter().map(|row| row - *first as u32).collect();
            match part {
                _ if within.is_empty() => Ok(Vec::new()),
                Part::Batch(batch) => Ok(vec![pick(&batch.project(columns)?, within)?]),
                Part::RowGroup { file, group, .. } => {
                    let (count, rows) = (within.len(), Some(&within[..]));
                    Read {
                        file,
                        group: *group,
                        count,
                        rows,
                        columns,
                        schema: &schema,
                    }
                    .by_column()
                }
            }
        };
        let parts: Vec<_> = self
            .parts
            .par_iter()
            .map(take_part)
            .collect::<Result<_, _>>()?;
        Ok(concat_batches(&schema, parts.iter().flatten())?)
    }
}

impl fmt::Debug for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Source")
            .field("schema", &self.schema)
            .field("rows", &self.rows)
            .finish_non_exhaustive()
    }
}

impl Part {
    pub fn rows(&self) -> usize {
        match self {
            Part::Batch(batch) => batch.num_rows(),
            Part::RowGroup { rows, .. } => *rows,
        }
    }
}

/// A batch that may have no column.
pub(crate) fn batch_of(
    schema: &SchemaRef,
    columns: Vec<ArrayRef>,
    rows: usize,
) -> Result<RecordBatch, ArrowError> {
    let options = RecordBatchOptions::new().with_row_count(Some(rows));
    RecordBatch::try_new_with_options(schema.clone(), columns, &options)
}

fn pick(batch: &RecordBatch, rows: Vec<u32>) -> Result<RecordBatch, ArrowError> {
    if batch.num_columns() == 0 {
        return batch_of(batch.schema_ref(), Vec::new(), rows.len());
    }
    take_record_batch(batch, &UInt32Array::from(rows))
}

/// The one value of `constant`, `rows` times.
pub(crate) fn repeat(constant: &ArrayRef, rows: usize) -> Result<ArrayRef, ArrowError> {
    if constant.logical_null_count() > 0 {
        return Ok(new_null_array(constant.data_type(), rows));
    }
    take(constant, &UInt32Array::from(vec![0; rows]), None)
}

/// A read of `count` rows of one row group, in the table's columns and types.
struct Read<'a> {
    file: &'a MappedFile,
    group: usize,
    count: usize,
    rows: Option<&'a [u32]>,
    columns: &'a [usize],
    schema: &'a SchemaRef,
}

impl Read<'_> {
    /// The file's columns that are needed, ascending.
    fn stored(&self) -> Vec<usize> {
        let stored = self
            .columns
            .iter()
            .filter_map(|&column| match self.file.columns[column] {
                Stored::Column(index) => Some(index),
                Stored::Constant(_) => None,
            });
        let mut stored: Vec<_> = stored.collect();
        stored.sort_unstable();
        stored.dedup();
        stored
    }

    /// Decodes batch after batch, so that `each` finds its rows in the cache.
    fn by_batch<T, E: From<Error>>(
        &self,
        each: impl Fn(RecordBatch) -> Result<T, E>,
    ) -> Result<Vec<T>, E> {
        let stored = self.stored();
        if stored.is_empty() {
            return self.by_column()?.into_iter().map(each).collect();
        }
        let batches = self.file.file.read(self.group, &stored, self.rows)?;
        batches
            .map(|batch| {
                let batch = batch?;
                each(self.conform(&stored, batch.columns(), batch.num_rows())?)
            })
            .collect()
    }

    /// Decodes the columns in parallel.
    fn by_column(&self) -> Result<Vec<RecordBatch>, Error> {
        let stored = self.stored();
        let decoded: Vec<Vec<RecordBatch>> = stored
            .par_iter()
            .map(|&column| {
                self.file
                    .file
                    .read(self.group, &[column], self.rows)?
                    .collect()
            })
            .collect::<Result<_, _>>()?;
        (0..self.count.div_ceil(BATCH_ROWS))
            .map(|at| {
                let arrays: Vec<_> = decoded
                    .iter()
                    .map(|batches| batches[at].column(0).clone())
                    .collect();
                self.conform(
                    &stored,
                    &arrays,
                    BATCH_ROWS.min(self.count - at * BATCH_ROWS),
                )
            })
            .collect()
    }

    fn conform(
        &self,
        stored: &[usize],
        arrays: &[ArrayRef],
        rows: usize,
    ) -> Result<RecordBatch, Error> {
        let columns = self
            .columns
            .iter()
            .zip(self.schema.fields())
            .map(|(&column, field)| {
                let wanted: &DataType = field.data_type();
                match &self.file.columns[column] {
                    Stored::Column(index) => {
                        let array = &arrays[stored.partition_point(|at| at < index)];
                        if self.file.file.is_uuid(*index) {
                            convert(&spell_uuids(array), wanted)
                        } else {
                            convert(array, wanted)
                        }
                    }
                    Stored::Constant(value) => repeat(value, rows),
                }
                .map_err(|cause| {
                    Error::in_file(
                        self.file.file.path(),
                        format!("column {}: {cause}", shown(field.name())),
                    )
                })
            });
        Ok(batch_of(
            self.schema,
            columns.collect::<Result<_, _>>()?,
            rows,
        )?)
    }
}
