//! Parquet files, read lazily: the footer once, and then only the column chunks that are asked for.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow::array::{ArrayRef, AsArray, RecordBatch, StringViewBuilder};
use arrow::datatypes::{DataType, Schema, SchemaRef};
use bytes::{Buf, Bytes};
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReaderBuilder, RowSelection,
};
use parquet::basic::LogicalType;
use parquet::errors::ParquetError;
use parquet::file::reader::{ChunkReader, Length};

use crate::Error;
use crate::source::BATCH_ROWS;
use crate::typing::plain_type;

pub(crate) struct ParquetFile {
    path: PathBuf,
    /// The content, if it came from a pipe or an archive and cannot be read again.
    held: Option<Bytes>,
    length: u64,
    metadata: ArrowReaderMetadata,
}

impl ParquetFile {
    pub fn open(path: &Path, held: Option<Bytes>) -> Result<ParquetFile, Error> {
        let (length, metadata) = guarded(path, || {
            let options = ArrowReaderOptions::new();
            let (length, found) = match &held {
                Some(bytes) => (
                    Length::len(bytes),
                    ArrowReaderMetadata::load(bytes, options)?,
                ),
                None => {
                    let file = File::open(path)?;
                    (file.len(), ArrowReaderMetadata::load(&file, options)?)
                }
            };
            // The hint has text decoded straight into views. What it cannot do is cast later.
            let fields = found
                .schema()
                .fields()
                .iter()
                .map(|field| match field.data_type() {
                    DataType::FixedSizeBinary(_) | DataType::Float16 => field.as_ref().clone(),
                    other => field.as_ref().clone().with_data_type(plain_type(other)),
                });
            let hint = Arc::new(Schema::new(fields.collect::<Vec<_>>()));
            let options = ArrowReaderOptions::new().with_schema(hint);
            let hinted = ArrowReaderMetadata::try_new(found.metadata().clone(), options);
            Ok((length, hinted.unwrap_or(found)))
        })?;
        Ok(ParquetFile {
            path: path.to_owned(),
            held,
            length,
            metadata,
        })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn schema(&self) -> &SchemaRef {
        self.metadata.schema()
    }

    /// Whether a column holds UUIDs. They are read as text, which is how every other format has them.
    pub fn is_uuid(&self, column: usize) -> bool {
        let fields = self.metadata.parquet_schema().root_schema().get_fields();
        fields.get(column).is_some_and(|field| {
            field.get_basic_info().logical_type_ref() == Some(&LogicalType::Uuid)
        }) && *self.schema().field(column).data_type() == DataType::FixedSizeBinary(16)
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
            .schema()
            .fields()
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
    ) -> Result<impl Iterator<Item = Result<RecordBatch, Error>>, Error> {
        let total = self.metadata.metadata().row_group(group).num_rows() as usize;
        let mut left = rows.map_or(total, <[u32]>::len);
        let mut reader = guarded(&self.path, || {
            let mask =
                ProjectionMask::roots(self.metadata.parquet_schema(), columns.iter().copied());
            let chunks = self.fetch(group, &mask)?;
            let mut builder =
                ParquetRecordBatchReaderBuilder::new_with_metadata(chunks, self.metadata.clone())
                    .with_row_groups(vec![group])
                    .with_projection(mask)
                    .with_batch_size(BATCH_ROWS.min(left));
            if let Some(rows) = rows {
                let runs = rows.chunk_by(|a, b| a + 1 == *b);
                let ranges = runs.map(|run| run[0] as usize..run[0] as usize + run.len());
                builder = builder
                    .with_row_selection(RowSelection::from_consecutive_ranges(ranges, total));
            }
            builder.build()
        })?;
        Ok(std::iter::from_fn(move || {
            let wanted = BATCH_ROWS.min(left);
            left -= wanted;
            (wanted > 0).then(|| {
                guarded(&self.path, || match reader.next().transpose()? {
                    Some(batch) if batch.num_rows() == wanted => Ok(batch),
                    _ => Err(damaged(
                        "a row group has another number of rows than the footer says",
                    )),
                })
            })
        }))
    }

    /// Reads each wanted column chunk in one piece, so that pages are slices and cost no system call.
    fn fetch(&self, group: usize, mask: &ProjectionMask) -> Result<Chunks, ParquetError> {
        if let Some(bytes) = &self.held {
            return Ok(Chunks(vec![(0, bytes.clone())]));
        }
        let mut file = File::open(&self.path)?;
        if file.len() != self.length {
            return Err(damaged("the file has changed since it was opened"));
        }
        let mut chunks = Vec::new();
        for (leaf, chunk) in self
            .metadata
            .metadata()
            .row_group(group)
            .columns()
            .iter()
            .enumerate()
        {
            if mask.leaf_included(leaf) {
                let start = chunk
                    .dictionary_page_offset()
                    .unwrap_or(chunk.data_page_offset()) as u64;
                let size = chunk.compressed_size() as u64;
                if start.saturating_add(size) > self.length {
                    return Err(damaged("a column lies outside the file"));
                }
                let mut bytes = Vec::with_capacity(size as usize);
                file.seek(SeekFrom::Start(start))?;
                (&file).take(size).read_to_end(&mut bytes)?;
                chunks.push((start, bytes.into()));
            }
        }
        chunks.sort_by_key(|&(start, _)| start);
        Ok(Chunks(chunks))
    }
}

/// Spells the values of a column for which [`ParquetFile::is_uuid`] holds.
pub(crate) fn spell_uuids(uuids: &ArrayRef) -> ArrayRef {
    let mut texts = StringViewBuilder::with_capacity(uuids.len());
    let mut text = String::new();
    for uuid in uuids.as_fixed_size_binary() {
        text.clear();
        for (at, byte) in uuid.unwrap_or_default().iter().enumerate() {
            text.extend(matches!(at, 4 | 6 | 8 | 10).then_some('-'));
            text.extend(
                [byte >> 4, byte & 15]
                    .map(|digit| char::from(b"0123456789abcdef"[usize::from(digit)])),
            );
        }
        texts.append_option(uuid.map(|_| &text));
    }
    Arc::new(texts.finish())
}

fn damaged(how: &str) -> ParquetError {
    ParquetError::General(how.into())
}

/// Runs a step of the decoder, which asserts on some kinds of damage instead of reporting them.
fn guarded<T>(path: &Path, step: impl FnOnce() -> Result<T, ParquetError>) -> Result<T, Error> {
    catch_unwind(AssertUnwindSafe(step))
        .unwrap_or_else(|_| Err(damaged("the file is damaged")))
        .map_err(|cause| {
            let cause = cause.to_string();
            Error::in_file(
                path,
                format!("cannot read it as Parquet: {}", crate::printable(&cause)),
            )
        })
}

/// Pieces of a file, by ascending offset.
struct Chunks(Vec<(u64, Bytes)>);

impl Chunks {
    fn tail(&self, offset: u64, at_least: usize) -> Result<Bytes, ParquetError> {
        self.0[..self.0.partition_point(|&(start, _)| start <= offset)]
            .last()
            .filter(|(start, bytes)| {
                (offset - start).saturating_add(at_least as u64) <= Length::len(bytes)
            })
            .map(|(start, bytes)| bytes.slice((offset - start) as usize..))
            .ok_or_else(|| damaged("a page lies outside its column"))
    }
}

impl Length for Chunks {
    fn len(&self) -> u64 {
        self.0
            .last()
            .map_or(0, |(start, bytes)| start + Length::len(bytes))
    }
}

impl ChunkReader for Chunks {
    type T = bytes::buf::Reader<Bytes>;

    fn get_read(&self, start: u64) -> Result<Self::T, ParquetError> {
        Ok(self.tail(start, 0)?.reader())
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<Bytes, ParquetError> {
        Ok(self.tail(start, length)?.slice(..length))
    }
}
