//! Parquet files, read lazily: the footer once, and then only the column chunks that are asked for.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::PathBuf;
use std::sync::Arc;

use arrow::array::{ArrayRef, RecordBatch};
use arrow::datatypes::{DataType, Field, Schema, TimeUnit};
use bytes::{Buf, Bytes};
use eitherway_solve::Control;
use parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReader, RowSelection,
};
use parquet::arrow::{ProjectionMask, parquet_to_arrow_field_levels};
use parquet::basic::{LogicalType, Type as Physical};
use parquet::errors::ParquetError;
use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader};
use parquet::file::reader::{ChunkReader, Length};

use super::pages::{Group, damaged};
use super::restore::{as_bytes, restore, restored_type};
use crate::Error;
use crate::batch::BATCH_ROWS;
use crate::error::shown;
use crate::reading::{Reading, guarded};
use crate::typing::plain_type;

const FORMAT: &str = "Parquet";

pub(crate) struct ParquetFile {
    path: PathBuf,
    /// The content, if it came from a pipe or an archive and cannot be read again.
    held: Option<Bytes>,
    length: u64,
    pub(super) metadata: ArrowReaderMetadata,
    /// The columns as [`ParquetFile::read`] gives them.
    fields: Vec<Field>,
}

impl ParquetFile {
    pub fn open(held: Option<Bytes>, reading: Reading) -> Result<ParquetFile, Error> {
        let mut file = match held {
            Some(bytes) => ParquetFile::footer(&bytes, Some(bytes.clone()), reading)?,
            None => {
                let file = File::open(reading.path).map_err(Error::reading(reading.path))?;
                ParquetFile::footer(&file, None, reading)?
            }
        };
        for column in file.fine_timestamps() {
            if reading.usage.has(file.fields[column].name()) {
                file.choose_unit(column, reading.control)?;
            }
        }
        Ok(file)
    }

    fn footer(
        from: &impl ChunkReader,
        held: Option<Bytes>,
        reading: Reading,
    ) -> Result<ParquetFile, Error> {
        let (path, length) = (reading.path, from.len());
        let tail = from.get_bytes(length.saturating_sub(8), length.min(4) as usize);
        let size = tail.map_or(0, |mut tail| tail.try_get_u32_le().unwrap_or(0));
        // A decoded footer takes several times its room in the file.
        reading.control.reserve(8 * length.min(size.into()))?;
        guarded(path, FORMAT, || {
            let found = Arc::new(ParquetMetaDataReader::new().parse_and_finish(from)?);
            check_counts(&found)?;
            let own = ArrowReaderMetadata::try_new(found.clone(), ArrowReaderOptions::new())?;
            let raw = match as_bytes(&found)? {
                Some(changed) => {
                    ArrowReaderMetadata::try_new(changed.into(), ArrowReaderOptions::new())?
                }
                None => own.clone(),
            };
            let roots = own.parquet_schema().root_schema().get_fields();
            let columns = own
                .schema()
                .fields()
                .iter()
                .zip(raw.schema().fields())
                .zip(roots);
            let fields = columns.map(|((own, raw), root)| {
                let is_uuid = root.get_basic_info().logical_type_ref() == Some(&LogicalType::Uuid);
                let data_type = match own.data_type() {
                    // Text is how every other format has them.
                    DataType::FixedSizeBinary(16) if is_uuid => DataType::Utf8View,
                    other => plain_type(&restored_type(
                        other,
                        raw.data_type(),
                        TimeUnit::Microsecond,
                    )),
                };
                Field::new(own.name(), data_type, true)
            });
            // The hint has text decoded straight into views. What it cannot do is cast later.
            let hint = raw
                .schema()
                .fields()
                .iter()
                .map(|field| match field.data_type() {
                    DataType::FixedSizeBinary(_) | DataType::Float16 => field.as_ref().clone(),
                    other => field.as_ref().clone().with_data_type(plain_type(other)),
                });
            let options = ArrowReaderOptions::new()
                .with_schema(Arc::new(Schema::new(hint.collect::<Vec<_>>())));
            let hinted = ArrowReaderMetadata::try_new(raw.metadata().clone(), options);
            let fields = fields.collect();
            Ok::<_, ParquetError>(ParquetFile {
                path: path.to_owned(),
                held,
                length,
                metadata: hinted.unwrap_or(raw),
                fields,
            })
        })
    }

    /// The columns whose INT96 timestamps may have nanoseconds. Those of Spark have none.
    fn fine_timestamps(&self) -> Vec<usize> {
        let footer = self.metadata.metadata();
        let mut notes = footer
            .file_metadata()
            .key_value_metadata()
            .into_iter()
            .flatten();
        if notes.any(|note| note.key.starts_with("org.apache.spark")) {
            return Vec::new();
        }
        let chunks = footer
            .row_groups()
            .first()
            .map_or(&[][..], |group| group.columns());
        let leaves =
            (0..chunks.len()).filter(|&leaf| chunks[leaf].column_type() == Physical::INT96);
        let mut roots: Vec<_> = leaves
            .map(|leaf| self.metadata.parquet_schema().get_column_root_idx(leaf))
            .collect();
        roots.dedup();
        roots
    }

    /// Microseconds reach the year 9999, and nanoseconds are taken only where values have them.
    fn choose_unit(&mut self, column: usize, control: &Control) -> Result<(), Error> {
        let outcome = (0..self.group_rows().count()).try_for_each(|group| {
            self.read(group, &[column], None, control)?
                .try_for_each(|batch| batch.map(drop))
        });
        if let Err(error) = outcome {
            error.into_fault()?;
            let raw = self.metadata.schema().field(column).data_type();
            let finer = restored_type(self.fields[column].data_type(), raw, TimeUnit::Nanosecond);
            self.fields[column].set_data_type(finer);
        }
        Ok(())
    }

    pub fn fields(&self) -> &[Field] {
        &self.fields
    }

    /// The number of rows in each row group.
    pub fn group_rows(&self) -> impl Iterator<Item = usize> {
        self.metadata
            .metadata()
            .row_groups()
            .iter()
            .map(|group| group.num_rows().max(0) as usize)
    }

    /// For each column, whether the footer shows that it holds nothing but NULL.
    pub fn empty_columns(&self) -> Vec<bool> {
        let schema = self.metadata.parquet_schema();
        let mut empty: Vec<_> = self
            .fields
            .iter()
            .map(|f| !f.data_type().is_nested())
            .collect();
        for group in self
            .metadata
            .metadata()
            .row_groups()
            .iter()
            .filter(|g| g.num_rows() > 0)
        {
            for (leaf, chunk) in group.columns().iter().enumerate() {
                let nulls = chunk.statistics().and_then(|known| known.null_count_opt());
                if let Some(empty) = empty.get_mut(schema.get_column_root_idx(leaf)) {
                    *empty &= nulls == Some(group.num_rows() as u64);
                }
            }
        }
        empty
    }

    /// Decodes some columns (ascending) of one row group: all its rows, or those listed (ascending).
    pub fn read(
        &self,
        group: usize,
        columns: &[usize],
        rows: Option<&[u32]>,
        control: &Control,
    ) -> Result<impl Iterator<Item = Result<Vec<ArrayRef>, Error>>, Error> {
        let total = self.metadata.metadata().row_group(group).num_rows() as usize;
        let mut left = rows.map_or(total, <[u32]>::len);
        let mask = ProjectionMask::roots(self.metadata.parquet_schema(), columns.iter().copied());
        let chunks = self
            .metadata
            .metadata()
            .row_group(group)
            .columns()
            .iter()
            .enumerate();
        let sizes = chunks
            .filter(|&(leaf, _)| mask.leaf_included(leaf))
            .map(|(_, chunk)| {
                // The items of lists all come at once, however well they were compressed.
                let items = if chunk.column_descr().max_rep_level() > 0 {
                    chunk.num_values() as u64
                } else {
                    0
                };
                let per_batch = items / total.div_ceil(BATCH_ROWS).max(1) as u64;
                let stored = (chunk.compressed_size() as u64).min(self.length);
                stored
                    .saturating_add(chunk.uncompressed_size() as u64)
                    .saturating_add(per_batch.saturating_mul(20))
            });
        control.reserve(sizes.fold(0, u64::saturating_add))?;
        let mut reader = guarded(&self.path, FORMAT, || {
            let levels = parquet_to_arrow_field_levels(
                self.metadata.parquet_schema(),
                mask,
                Some(self.metadata.schema().fields()),
            )?;
            let selection = rows.map(|rows| {
                let runs = rows.chunk_by(|a, b| a + 1 == *b);
                let ranges = runs.map(|run| run[0] as usize..run[0] as usize + run.len());
                RowSelection::from_consecutive_ranges(ranges, total)
            });
            let fetch = &|start, size| self.fetch(start, size);
            let pages = Group {
                footer: self.metadata.metadata(),
                index: group,
                fetch,
                control,
            };
            ParquetRecordBatchReader::try_new_with_row_groups(
                &levels,
                &pages,
                BATCH_ROWS.min(left).max(1),
                selection,
            )
        })?;
        Ok(std::iter::from_fn(move || {
            let wanted = BATCH_ROWS.min(left);
            left -= wanted;
            (wanted > 0).then(|| {
                control.reserve((16 * wanted * columns.len()) as u64)?;
                let batch = guarded(&self.path, FORMAT, || match reader.next().transpose()? {
                    Some(batch) if batch.num_rows() == wanted => Ok(batch),
                    _ => Err(damaged(
                        "a row group has another number of rows than the footer says",
                    )),
                });
                control.check()?;
                self.restored(&batch?, columns)
            })
        }))
    }

    fn restored(&self, batch: &RecordBatch, columns: &[usize]) -> Result<Vec<ArrayRef>, Error> {
        let restored = batch.columns().iter().zip(columns).map(|(array, &column)| {
            let field = &self.fields[column];
            restore(array, field.data_type()).map_err(|cause| {
                Error::in_file(
                    &self.path,
                    format!("column {}: {cause}", shown(field.name())),
                )
            })
        });
        restored.collect()
    }

    fn fetch(&self, start: u64, size: u64) -> Result<Bytes, ParquetError> {
        if start.saturating_add(size) > self.length {
            return Err(damaged("a column lies outside the file"));
        }
        if let Some(bytes) = &self.held {
            return Ok(bytes.slice(start as usize..(start + size) as usize));
        }
        let mut file = File::open(&self.path)?;
        if file.len() != self.length {
            return Err(damaged("the file has changed since it was opened"));
        }
        let mut bytes = Vec::with_capacity(size as usize);
        file.seek(SeekFrom::Start(start))?;
        file.take(size).read_to_end(&mut bytes)?;
        Ok(bytes.into())
    }
}

/// A wrong count in the footer would have rows made up where no column is read.
fn check_counts(footer: &ParquetMetaData) -> Result<(), ParquetError> {
    let is_sound = footer.row_groups().iter().all(|group| {
        let rows = group.num_rows();
        let mut chunks = group.columns().iter();
        rows == 0
            || (rows > 0
                && chunks.all(|chunk| chunk.num_values() >= rows && chunk.uncompressed_size() >= 0))
    });
    is_sound
        .then_some(())
        .ok_or_else(|| damaged("the footer's counts of rows disagree"))
}
