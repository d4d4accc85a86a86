//! Makes columns of JSON objects. A missing member is NULL, and a nested value is its JSON text.

use std::borrow::Cow;

use arrow::array::new_null_array;
use arrow::datatypes::DataType;
use hashbrown::HashMap;

use super::{COLUMN_LIMIT, FIELD_LIMIT, field_too_long, too_many_columns};
use crate::Error;
use crate::batch::BATCH_ROWS;
use crate::error::shown;
use crate::json::members;
use crate::place::Origin;
use crate::reading::Reading;
use crate::typing::{ColumnBuilder, RawColumn, Spelling, TextTable};

/// Memory is counted in steps of this size.
const COUNTING_STEP: usize = 1 << 18;

struct Column {
    raw: RawColumn,
    builder: ColumnBuilder,
    /// The rows of this chunk up to the last that has named it.
    rows: usize,
}

pub(super) struct Rows<'a> {
    reading: Reading<'a>,
    columns: Vec<Column>,
    index: HashMap<String, usize>,
    table: TextTable,
    /// The rows in the open chunk.
    rows: usize,
    uncounted: usize,
}

impl<'a> Rows<'a> {
    pub fn new(origin: Origin, reading: Reading<'a>) -> Self {
        let mut rows = Rows {
            reading,
            columns: Vec::new(),
            index: HashMap::new(),
            table: TextTable::new(origin),
            rows: 0,
            uncounted: 0,
        };
        // JSON may leave out what is NULL, so a stated column exists even if no row names it.
        rows.declare(reading.options.columns.iter().flatten());
        rows
    }

    pub fn declare(&mut self, names: impl Iterator<Item = impl AsRef<str>>) {
        for name in names {
            self.column(name.as_ref().trim());
        }
    }

    pub fn warn(&mut self, warning: Option<String>) {
        self.table.warnings.extend(warning);
    }

    pub fn refuse(&self, line: u64, message: impl std::fmt::Display) -> Error {
        Error::at(self.table.origin.at(line), message)
    }

    /// Adds a row that is a valid value.
    pub fn push(&mut self, object: &str, line: u64) -> Result<(), Error> {
        if !object.starts_with('{') {
            let found = shown(object);
            return Err(self.refuse(
                line,
                format!("a row must be an object, such as {{\"id\": 1}}, but this is {found}"),
            ));
        }
        self.push_members(members(object), line)
    }

    pub fn push_members<'v>(
        &mut self,
        members: impl Iterator<Item = (Cow<'v, str>, &'v str)>,
        line: u64,
    ) -> Result<(), Error> {
        for (position, (name, value)) in members.enumerate() {
            // Most rows name their columns in the same order.
            let is_usual =
                (self.columns.get(position)).is_some_and(|column| column.raw.name == name);
            let at = if is_usual {
                position
            } else {
                self.column(name.trim())
            };
            let (named, is_kept) = (self.columns[at].rows, self.columns[at].raw.is_kept);
            if at >= COLUMN_LIMIT {
                return Err(self.refuse(line, too_many_columns()));
            } else if named > self.rows {
                return Err(self.refuse(
                    line,
                    format!("this row has two members named {}", shown(&name)),
                ));
            } else if is_kept && value.len() > FIELD_LIMIT {
                return Err(self.refuse(line, field_too_long()));
            } else if is_kept {
                self.count(value.len() + 16 * (self.rows + 1 - named))?;
                let column = &mut self.columns[at];
                (named..self.rows).for_each(|_| column.builder.push_null());
                let spelling = &mut column.raw.spelling;
                if !column
                    .builder
                    .push_json(value, spelling, &self.reading.options.null)
                {
                    return Err(self.refuse(
                        line,
                        format!("{} has an escape that is no character", shown(value)),
                    ));
                }
            }
            self.columns[at].rows = self.rows + 1;
        }
        self.table.origin.lines.push(line);
        self.rows += 1;
        if self.rows == BATCH_ROWS.min(self.reading.chunk_bytes) {
            self.close_chunk()?;
        }
        self.count(16)
    }

    pub fn finish(mut self) -> Result<TextTable, Error> {
        self.close_chunk()?;
        self.table.columns = self.columns.into_iter().map(|column| column.raw).collect();
        Ok(self.table)
    }

    #[inline]
    fn count(&mut self, bytes: usize) -> Result<(), Error> {
        self.uncounted += bytes;
        match self.uncounted < COUNTING_STEP {
            true => Ok(()),
            false => self.reading.reserve(std::mem::take(&mut self.uncounted)),
        }
    }

    fn column(&mut self, name: &str) -> usize {
        *self.index.entry_ref(name).or_insert_with(|| {
            let mut raw = RawColumn::new(name.into(), Spelling::JSON);
            raw.is_kept = self.reading.usage.has(name);
            if raw.is_kept {
                let earlier = self.table.chunk_rows.iter();
                raw.chunks
                    .extend(earlier.map(|&rows| new_null_array(&DataType::Null, rows)));
            }
            self.uncounted += 512 + 64 * raw.chunks.len();
            self.columns.push(Column {
                raw,
                builder: ColumnBuilder::new(0),
                rows: 0,
            });
            self.columns.len() - 1
        })
    }

    fn close_chunk(&mut self) -> Result<(), Error> {
        for at in 0..self.columns.len() {
            let named = std::mem::take(&mut self.columns[at].rows);
            if !self.columns[at].raw.is_kept {
                continue;
            }
            let missing = if named == 0 { 0 } else { self.rows - named };
            self.count(64 + 16 * missing)?;
            let column = &mut self.columns[at];
            (0..missing).for_each(|_| column.builder.push_null());
            let builder = std::mem::replace(&mut column.builder, ColumnBuilder::new(named));
            column.raw.chunks.push(match named {
                0 => new_null_array(&DataType::Null, self.rows),
                _ => builder.finish(),
            });
        }
        self.table.chunk_rows.push(std::mem::take(&mut self.rows));
        Ok(())
    }
}
