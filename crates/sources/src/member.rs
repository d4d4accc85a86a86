//! One file of a table, or one sheet of it, read and typed on its own.

use std::sync::Arc;

use arrow::array::{ArrayRef, NullArray, RecordBatch};
use arrow::datatypes::{DataType, Schema};

use crate::batch::BATCH_ROWS;
use crate::error::shown;
use crate::format::{InputFormat, foreign};
use crate::input::Input;
use crate::options::{ColumnType, find_name};
use crate::place::Origin;
use crate::reading::Reading;
use crate::stored::{ParquetFile, ipc};
use crate::text::{self, Keep};
use crate::typing::{Spelling, TextTable, infer, plain_type};
use crate::{Error, ReadOptions, workbook};

#[derive(Default)]
pub(crate) struct Member {
    pub origin: Origin,
    pub columns: Vec<MemberColumn>,
    /// The rows in each chunk or row group.
    pub part_rows: Vec<usize>,
    pub parquet: Option<ParquetFile>,
    pub warnings: Vec<String>,
}

pub(crate) struct MemberColumn {
    pub name: String,
    /// The type that the file gives it. Its values may still have another.
    pub data_type: DataType,
    pub values: Values,
    /// The text that the values came from, kept until it is known whether another file makes the
    /// column text.
    pub spelled: Option<Vec<ArrayRef>>,
    /// Whether that text holds nested values of JSON.
    pub has_json: bool,
    /// Whether two spellings might have become one number.
    pub may_merge: bool,
    /// What a call that uses the column should be told, and what must stop it.
    pub warnings: Vec<String>,
    pub fault: Option<String>,
}

pub(crate) enum Values {
    /// A column of the Parquet file.
    Stored(usize),
    /// An array for each part.
    Held(Vec<ArrayRef>),
    /// One value for all rows: that of a partition, or NULL.
    Constant(ArrayRef),
}

impl MemberColumn {
    pub fn new(name: &str, data_type: DataType, values: Values) -> MemberColumn {
        MemberColumn {
            name: name.into(),
            data_type,
            values,
            spelled: None,
            has_json: false,
            may_merge: false,
            warnings: Vec::new(),
            fault: None,
        }
    }

    pub fn nulls(name: &str) -> MemberColumn {
        MemberColumn::new(
            name,
            DataType::Null,
            Values::Constant(Arc::new(NullArray::new(1))),
        )
    }
}

impl Member {
    /// The members in one file: several, if sheets of a workbook form the table.
    pub fn read(input: &Input, reading: Reading) -> Result<Vec<Member>, Error> {
        let by_content = InputFormat::by_content(&input.start);
        let by_name = InputFormat::by_name(&input.name);
        if let Some(what) = foreign(&input.start) {
            return Err(Error::in_file(reading.path, what));
        }
        let bytes = || input.bytes(reading.control);
        let member = match by_content.or(reading.options.format).or(by_name) {
            Some(InputFormat::Parquet) => {
                let held = if input.is_plain_file() {
                    None
                } else {
                    Some(bytes()?)
                };
                Member::parquet(ParquetFile::open(held, reading)?, reading)
            }
            Some(InputFormat::Arrow) => {
                let (schema, batches) = ipc::read(&bytes()?, reading)?;
                let member = Member::batches(&schema, &batches, |name| reading.usage.has(name));
                Member {
                    origin: Origin::of(reading.path),
                    ..member
                }
            }
            Some(InputFormat::Workbook) if by_content.is_some() => {
                let sheets = workbook::read(&bytes()?, reading)?.into_iter();
                return sheets
                    .map(|sheet| Member::text(sheet, reading, || Ok(None)))
                    .collect();
            }
            Some(InputFormat::Workbook) if !workbook::is_misnamed_text(input) => {
                let message = "this is no xlsx, xls or ods workbook; if it is text, name it .csv";
                return Err(Error::in_file(reading.path, message));
            }
            format => {
                let read = |keep| text::read(input, format, keep, reading);
                Member::text(read(Keep::Used)?, reading, || {
                    read(Keep::Witnesses).map(Some)
                })?
            }
        };
        Ok(vec![member])
    }

    /// Rows in memory. The batches have only the columns that are `present`.
    pub fn batches(
        schema: &Schema,
        batches: &[RecordBatch],
        present: impl Fn(&str) -> bool,
    ) -> Member {
        let pieces = batches.iter().flat_map(|batch| {
            let rows = batch.num_rows();
            (0..rows)
                .step_by(BATCH_ROWS)
                .map(move |first| batch.slice(first, BATCH_ROWS.min(rows - first)))
        });
        let pieces: Vec<_> = pieces.collect();
        let mut next = 0;
        let columns = schema.fields().iter().map(|field| {
            if !present(field.name()) {
                return MemberColumn::nulls(field.name());
            }
            let arrays: Vec<_> = pieces
                .iter()
                .map(|piece| piece.column(next).clone())
                .collect();
            next += 1;
            // Without any batch, the schema is a declaration and stands.
            match batches.is_empty()
                || arrays
                    .iter()
                    .any(|array| array.logical_null_count() < array.len())
            {
                true => MemberColumn::new(
                    field.name(),
                    plain_type(field.data_type()),
                    Values::Held(arrays),
                ),
                false => MemberColumn::nulls(field.name()),
            }
        });
        Member {
            columns: columns.collect(),
            part_rows: pieces.iter().map(RecordBatch::num_rows).collect(),
            ..Member::default()
        }
    }

    /// Types the columns of a text table. One that can have no type stays text, with its fault.
    pub fn text(
        table: TextTable,
        reading: Reading,
        others: impl FnOnce() -> Result<Option<TextTable>, Error>,
    ) -> Result<Member, Error> {
        let typed = infer(&table, reading, others)?;
        let columns = table.columns.into_iter().zip(typed).map(|(raw, typed)| {
            let mut column = MemberColumn::new(
                &raw.name,
                DataType::Utf8View,
                Values::Held(raw.chunks.clone()),
            );
            (column.fault, column.warnings) = (raw.fault, Vec::from_iter(raw.warning));
            match typed {
                _ if !raw.is_kept => return MemberColumn::nulls(&raw.name),
                Ok(typed) => {
                    (column.data_type, column.values) =
                        (typed.data_type, Values::Held(typed.chunks));
                    column.may_merge = typed.may_merge;
                    column.warnings.extend(typed.warning);
                }
                Err(fault) => column.fault = column.fault.or(Some(fault)),
            }
            column.has_json = matches!(
                raw.spelling,
                Spelling::Json {
                    has_nested: true,
                    ..
                }
            );
            column.spelled = Some(raw.chunks);
            column
        });
        Ok(Member {
            origin: table.origin,
            columns: columns.collect(),
            part_rows: table.chunk_rows,
            parquet: None,
            warnings: table.warnings,
        })
    }

    pub fn parquet(file: ParquetFile, reading: Reading) -> Member {
        let fields = file.fields().iter().zip(file.empty_columns()).enumerate();
        let columns = fields.map(|(at, (field, is_empty))| match is_empty {
            true => MemberColumn::nulls(field.name()),
            false => MemberColumn::new(field.name(), field.data_type().clone(), Values::Stored(at)),
        });
        Member {
            origin: Origin::of(reading.path),
            columns: columns.collect(),
            part_rows: file.group_rows().collect(),
            parquet: Some(file),
            warnings: Vec::new(),
        }
    }

    pub fn names(&self) -> Vec<&str> {
        self.columns.iter().map(|column| &*column.name).collect()
    }

    /// Heeds `types` and the schema in the columns that did not come from text.
    pub fn state_types(&mut self, options: &ReadOptions) {
        for column in self
            .columns
            .iter_mut()
            .filter(|column| column.spelled.is_none())
        {
            let Some(declared) = options.declared_type(&column.name) else {
                continue;
            };
            let is_stated = options
                .types
                .iter()
                .any(|(name, _)| find_name(name, &[&column.name]).is_some());
            match stated_type(&column.data_type, declared, is_stated) {
                Ok(stated) => column.data_type = stated,
                Err(own) => {
                    column.fault = Some(format!(
                        "{}: column {} is stored as {}, and cannot be read as {}; use CAST in the query",
                        self.origin.label(),
                        shown(&column.name),
                        own.name(),
                        declared.name()
                    ))
                }
            }
        }
    }
}

/// The type of a column that already has one, or else its own. No value is rounded.
fn stated_type(
    found: &DataType,
    declared: ColumnType,
    is_stated: bool,
) -> Result<DataType, ColumnType> {
    use ColumnType::*;
    match (ColumnType::of(found), declared) {
        _ if found.is_null() => Ok(declared.data_type()),
        (Some(own), _) if own == declared => Ok(found.clone()),
        // A schema has text for every type that eitherway does not know.
        (None, Text) if !is_stated => Ok(found.clone()),
        (_, Text) | (Some(Text), Integer | Float | Boolean | Date | Time | Timestamp) => {
            Ok(declared.data_type())
        }
        (Some(Integer | Decimal | Float), Integer | Decimal | Float)
        | (Some(Date | Timestamp), Date | Timestamp)
        | (None, _) => Ok(found.clone()),
        (Some(own), _) => Err(own),
    }
}
