//! Parquet output, with row groups and columns encoded in parallel.

use std::io::{self, Write};

use arrow::array::RecordBatch;
use arrow::datatypes::DataType;
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_writer::{
    ArrowColumnChunk, ArrowRowGroupWriterFactory, ArrowWriterOptions, compute_leaves,
};
use parquet::basic::Compression;
use parquet::errors::ParquetError;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use rayon::prelude::*;

use crate::Error;

/// A small result gets smaller row groups, so that several cores can share it.
fn group_rows(batch: &RecordBatch) -> usize {
    batch.num_rows().div_ceil(4).clamp(1 << 13, 1 << 17)
}

pub(super) fn write(batch: &RecordBatch, out: &mut (dyn Write + Send)) -> Result<(), Error> {
    write_groups(batch, out).map_err(|cause| match cause {
        ParquetError::External(cause) => match cause.downcast::<io::Error>() {
            Ok(cause) => Error::Output(*cause),
            Err(cause) => Error::Output(io::Error::other(cause)),
        },
        cause => Error::Output(io::Error::other(cause)),
    })
}

fn write_groups(batch: &RecordBatch, out: &mut (dyn Write + Send)) -> Result<(), ParquetError> {
    // Dictionaries and statistics would take most of the time.
    let properties = WriterProperties::builder()
        .set_compression(Compression::SNAPPY)
        .set_dictionary_enabled(false)
        .set_statistics_enabled(EnabledStatistics::None)
        .set_write_batch_size(8192)
        .build();
    // Arrow's own schema would name view types that older readers lack. Only units and zones need it.
    let needs_schema = batch
        .schema_ref()
        .fields()
        .iter()
        .any(|field| field.data_type().is_temporal() && *field.data_type() != DataType::Date32);
    let options = ArrowWriterOptions::new()
        .with_properties(properties)
        .with_skip_arrow_metadata(!needs_schema);
    let (mut file, factory) = ArrowWriter::try_new_with_options(out, batch.schema(), options)?
        .into_serialized_writer()?;
    let groups: Vec<_> = (0..batch.num_rows().div_ceil(group_rows(batch))).collect();
    let mut ready: Vec<Vec<ArrowColumnChunk>> = Vec::new();
    for wave in groups
        .chunks(2 * rayon::current_num_threads())
        .chain([&[][..]])
    {
        let append = |chunks: Vec<ArrowColumnChunk>| {
            let mut group = file.next_row_group()?;
            chunks
                .into_iter()
                .try_for_each(|chunk| chunk.append_to_row_group(&mut group))?;
            group.close().map(drop)
        };
        let (written, encoded) = rayon::join(
            || ready.into_iter().try_for_each(append),
            || {
                wave.par_iter()
                    .map(|&group| encode(batch, group, &factory))
                    .collect::<Result<_, _>>()
            },
        );
        written?;
        ready = encoded?;
    }
    file.close().map(drop)
}

fn encode(
    batch: &RecordBatch,
    group: usize,
    factory: &ArrowRowGroupWriterFactory,
) -> Result<Vec<ArrowColumnChunk>, ParquetError> {
    let first = group * group_rows(batch);
    let rows = batch.slice(first, group_rows(batch).min(batch.num_rows() - first));
    let mut leaves = Vec::new();
    for (field, array) in rows.schema_ref().fields().iter().zip(rows.columns()) {
        leaves.extend(compute_leaves(field, array)?);
    }
    let writers = factory.create_column_writers(group)?;
    writers
        .into_par_iter()
        .zip(leaves)
        .map(|(mut writer, leaf)| {
            writer.write(&leaf)?;
            writer.close()
        })
        .collect()
}
