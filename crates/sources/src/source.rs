//! A table that is open for one call: scanning its columns, and fetching single rows.

use std::cell::Cell;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use arrow::array::{AsArray, RecordBatch};
use arrow::buffer::BooleanBuffer;
use arrow::compute::{concat_batches, filter_record_batch};
use arrow::datatypes::{DataType, SchemaRef};
use eitherway_solve::Control;
use rayon::prelude::*;

use crate::batch::{BATCH_ROWS, pick};
use crate::dropped::Dropped;
use crate::error::{advice, for_table, shown};
use crate::part::Read;
use crate::table::{Part, Table};
use crate::typing::{is_decorated, looks_numeric};
use crate::{Bounds, Dataset, Error, Place, Usage};

/// Below one row in so many, it pays to skip the others while decoding.
const SPARSE: usize = 32;

/// The rows of one table. Parquet is read when it is scanned; of all else, the columns in use are
/// in memory.
#[derive(Clone)]
pub struct Source {
    dataset: Dataset,
    table: Arc<Table>,
    usage: Usage,
    control: Control,
    warnings: Vec<String>,
    dropped: Dropped,
}

impl Source {
    pub(crate) fn new(
        dataset: Dataset,
        table: Arc<Table>,
        usage: Usage,
        control: Control,
    ) -> Source {
        let columns = table.schema.fields().iter().zip(&table.notes);
        let used = columns.filter(|(field, _)| usage.has(field.name()));
        let notes = used.flat_map(|(_, notes)| notes.warnings.iter().chain(&notes.fault));
        let warnings = table
            .warnings
            .iter()
            .chain(notes)
            .map(|warning| for_table(warning, dataset.name()))
            .collect();
        Source {
            dataset,
            table,
            usage,
            control,
            warnings,
            dropped: Dropped::default(),
        }
    }

    /// The same table under other limits, for work that outlasts the call which opened it.
    pub fn under(&self, control: &Control) -> Source {
        Source {
            control: control.clone(),
            ..self.clone()
        }
    }

    /// The table as if it lacked these rows. The others keep their places.
    pub fn without(&self, rows: &[u32]) -> Source {
        let rows = self.dropped.all_stored(rows);
        Source {
            dropped: self.dropped.and(rows.iter().map(|&row| row..row + 1)),
            ..self.clone()
        }
    }

    /// As [`Source::without`], for all rows of the parts that are needless.
    pub fn without_parts(&self, is_needless: impl Fn(&Bounds) -> bool) -> Source {
        let table = &*self.table;
        let parts = table.parts.iter();
        let parts = parts.filter(|&part| is_needless(&Bounds { table, part }));
        let runs = parts.map(|part| part.first as u32..(part.first + part.rows) as u32);
        Source {
            dropped: self.dropped.and(runs),
            ..self.clone()
        }
    }

    /// All columns of batches in memory.
    pub fn from_batches(schema: SchemaRef, batches: Vec<RecordBatch>) -> Result<Source, Error> {
        Dataset::of_batches("", schema, batches, Vec::new())
            .open(&Usage::all(), &Control::default())
    }

    /// The columns. Text is always `Utf8View`. A column with no value at all is `Null`, and so may
    /// be one that is not in use.
    pub fn schema(&self) -> &SchemaRef {
        &self.table.schema
    }

    /// How many of the last columns are fields of others, such as `address.city`.
    pub fn nested_fields(&self) -> usize {
        self.schema().fields().len() - self.table.own
    }

    /// The number of rows, which fits a `u32`.
    pub fn rows(&self) -> usize {
        self.table.rows - self.dropped.len()
    }

    /// What the user should know about how the files, and the columns in use, were read.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Fails if one of these columns could get no type, as for dates that may be read in two ways.
    /// Such a column is text to [`Source::take`], so that it stops only a call that computes with it.
    pub fn require(&self, columns: impl IntoIterator<Item = usize>) -> Result<(), Error> {
        let fault = columns
            .into_iter()
            .find_map(|column| self.table.notes.get(column)?.fault.as_ref());
        fault.map_or(Ok(()), |fault| {
            Err(Error::Invalid(for_table(fault, self.dataset.name())))
        })
    }

    /// The warning for a call that orders this column, if its first values are numbers but it is text.
    pub fn order_warning(&self, column: usize) -> Result<Option<String>, Error> {
        let (field, table) = (self.schema().field(column), self.dataset.name());
        if *field.data_type() != DataType::Utf8View
            || self.dataset.options().declared_type(field.name()).is_some()
        {
            return Ok(None);
        }
        let first = Vec::from_iter(0..self.rows().min(1000) as u32);
        let sample = self.take(&first, &[column])?;
        let texts: Vec<_> = sample.column(0).as_string_view().iter().flatten().collect();
        let is_number =
            |text: &&&str| looks_numeric(text.trim_end_matches('%')) || is_decorated(text);
        let numbers: Vec<_> = texts.iter().filter(is_number).collect();
        let Some(example) = numbers.first().filter(|_| 2 * numbers.len() >= texts.len()) else {
            return Ok(None);
        };
        let hint = match self.place(0).file {
            Some(_) => advice(
                "to say which is meant (decimal or text)",
                &format!("types.{}", field.name()),
                "decimal",
            ),
            None => "\n  use CAST to compare its values as numbers".into(),
        };
        let (name, example) = (shown(field.name()), shown(example));
        let warning = format!(
            "column {name} of {} is text, though it holds numbers such as {example}, so it is ordered as text: 9 comes after 10{hint}",
            shown(table)
        );
        Ok(Some(for_table(&warning, table)))
    }

    /// Where a row came from.
    pub fn place(&self, row: u32) -> Place {
        let (row, members) = (self.dropped.stored(row) as usize, &self.table.members);
        let (first, member) = &members[members.partition_point(|(first, _)| *first <= row) - 1];
        member.origin.place(row - first)
    }

    /// Calls `each`, on every core, on batches of at most 65,536 rows of these columns, which must
    /// be in use. The results are in row order.
    pub fn scan<T: Send, E: Send + From<Error>>(
        &self,
        columns: &[usize],
        each: impl Fn(RecordBatch) -> Result<T, E> + Sync,
    ) -> Result<Vec<T>, E> {
        let all = BooleanBuffer::new_set(self.rows());
        self.scan_at(&all, columns, |_, batch| each(batch))
    }

    /// As [`Source::scan`], for some of the rows. `each` is also told how many of those come before
    /// its batch. A part with none of them is not read.
    pub fn scan_at<T: Send, E: Send + From<Error>>(
        &self,
        rows: &BooleanBuffer,
        columns: &[usize],
        each: impl Fn(usize, RecordBatch) -> Result<T, E> + Sync,
    ) -> Result<Vec<T>, E> {
        let schema = Arc::new(self.schema().project(columns).map_err(Error::from)?);
        if let Some(unread) = self.unread(columns) {
            return Err(Error::Invalid(format!(
                "column {} was not opened for this call",
                shown(unread)
            ))
            .into());
        }
        self.require(columns.iter().copied())?;
        let (table, rows) = (&self.table, self.dropped.spread(rows));
        let (mut parts, mut before) = (Vec::new(), 0);
        for part in &table.parts {
            let wanted = rows.slice(part.first, part.rows);
            let count = wanted.count_set_bits();
            parts.extend((count > 0).then_some((part, wanted, before..before + count)));
            before += count;
        }
        // A few large row groups would leave cores idle, so their columns are shared out too.
        let few_parts = parts.len() < 4 * rayon::current_num_threads();
        let scan_part = |(part, wanted, ranks): (&Part, BooleanBuffer, Range<usize>)| {
            let listed = (ranks.len() * SPARSE < part.rows)
                .then(|| Vec::from_iter(wanted.set_indices_u32()));
            let read = Read {
                member: &table.members[part.member].1,
                part: part.index,
                rows: listed.as_deref(),
                columns,
                schema: &schema,
                control: &self.control,
            };
            let is_exact = listed.is_some() || ranks.len() == part.rows;
            let next = Cell::new((0, ranks.start));
            let placed = |batch: RecordBatch| {
                let ((row, rank), len) = (next.get(), batch.num_rows());
                let mask = (!is_exact).then(|| wanted.slice(row, len));
                let count = mask.as_ref().map_or(len, BooleanBuffer::count_set_bits);
                next.set((row + len, rank + count));
                (rank, batch, mask)
            };
            let visit = |(rank, batch, mask): (usize, RecordBatch, Option<BooleanBuffer>)| {
                let kept = mask.map(|mask| filter_record_batch(&batch, &mask.into()));
                each(rank, kept.unwrap_or(Ok(batch)).map_err(Error::from)?)
            };
            if few_parts && part.rows > BATCH_ROWS {
                let batches: Vec<_> = read.by_column()?.into_iter().map(placed).collect();
                batches.into_par_iter().map(visit).collect()
            } else {
                read.by_batch(|batch| visit(placed(batch)))
            }
        };
        let parts = parts.into_par_iter().with_max_len(1).map(scan_part);
        let parts: Vec<Vec<T>> = parts.collect::<Result<_, E>>()?;
        Ok(parts.into_iter().flatten().collect())
    }

    /// These rows, in this order and with repeats, of these columns. Reads only the parts needed.
    /// If a column is not in use, all columns are read, and the batch has their true types.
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
        if let Some(row) = rows.last().filter(|&&row| row as usize >= self.rows()) {
            return Err(Error::Invalid(format!("the table has no row {row}")));
        }
        let rows = &*self.dropped.all_stored(rows);
        let table = match self.unread(columns) {
            Some(_) if !rows.is_empty() => self.whole()?,
            _ => self.table.clone(),
        };
        let schema = Arc::new(table.schema.project(columns)?);
        let take_part = |part: &Part| -> Result<Vec<RecordBatch>, Error> {
            let position = |row: usize| rows.partition_point(|&wanted| (wanted as usize) < row);
            let within = &rows[position(part.first)..position(part.first + part.rows)];
            if within.is_empty() {
                return Ok(Vec::new());
            }
            let within: Vec<u32> = within.iter().map(|row| row - part.first as u32).collect();
            let member = &table.members[part.member].1;
            Read {
                member,
                part: part.index,
                rows: Some(&within),
                columns,
                schema: &schema,
                control: &self.control,
            }
            .by_column()
        };
        let parts: Vec<_> = table
            .parts
            .par_iter()
            .map(take_part)
            .collect::<Result<_, _>>()?;
        self.control
            .reserve((16 * rows.len() * columns.len()) as u64)?;
        Ok(concat_batches(&schema, parts.iter().flatten())?)
    }

    /// The first of these columns that has not been read.
    fn unread(&self, columns: &[usize]) -> Option<&str> {
        let names = columns
            .iter()
            .filter_map(|&column| self.schema().fields().get(column));
        names
            .map(|field| &**field.name())
            .find(|name| !self.table.usage.has(name))
    }

    fn whole(&self) -> Result<Arc<Table>, Error> {
        let whole = self
            .dataset
            .table(&self.usage.clone().with_all(), &self.control)?;
        let names = |table: &Table| -> Vec<_> {
            table
                .schema
                .fields()
                .iter()
                .map(|field| field.name().clone())
                .collect()
        };
        match whole.rows == self.table.rows && names(&whole) == names(&self.table) {
            true => Ok(whole),
            false => Err(Error::Invalid(format!(
                "the files of table {} have changed since they were opened",
                shown(self.dataset.name())
            ))),
        }
    }
}

impl fmt::Debug for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Source")
            .field("schema", self.schema())
            .field("rows", &self.rows())
            .finish_non_exhaustive()
    }
}
