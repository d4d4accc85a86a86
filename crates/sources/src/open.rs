//! Makes one [`Source`] of a table's files, or of its batches.

use std::path::PathBuf;
use std::sync::Arc;

use arrow::array::{RecordBatch, new_null_array};
use arrow::datatypes::{DataType, Field, Schema, SchemaRef};

use crate::member::{Member, Values};
use crate::merge::{match_columns, unify};
use crate::place::Origin;
use crate::source::{BATCH_ROWS, MappedFile, Part, Stored, batch_of, repeat};
use crate::text::Reading;
use crate::typing::{convert, each_chunk, plain_type};
use crate::{Error, Interrupt, ReadOptions, Source, paths};

/// Small enough that a chunk and its columns stay in a core's cache.
const CHUNK_BYTES: usize = 1 << 20;

impl Source {
    /// Opens files, folders and globs as one table. `-` is standard input.
    pub fn open(
        paths: &[PathBuf],
        options: &ReadOptions,
        interrupt: Interrupt,
    ) -> Result<Source, Error> {
        Source::open_in_chunks(paths, options, interrupt, CHUNK_BYTES)
    }

    /// [`Source::open`] with another size of chunk, so that tests reach the seams with small files.
    #[doc(hidden)]
    pub fn open_in_chunks(
        paths: &[PathBuf],
        options: &ReadOptions,
        interrupt: Interrupt,
        chunk_bytes: usize,
    ) -> Result<Source, Error> {
        let mut warnings = Vec::new();
        let files = paths::expand(paths, &mut warnings)?;
        // The first file that fails is reported, whichever thread gets there first.
        let members = each_chunk(&files, |path| {
            let reading = Reading {
                path,
                options,
                interrupt,
                chunk_bytes,
            };
            reading.check().map(|()| Member::read(reading, paths))
        })?;
        let mut members: Vec<Member> = members.into_iter().collect::<Result<_, _>>()?;
        warnings.extend(
            members
                .iter_mut()
                .flat_map(|member| member.warnings.drain(..)),
        );

        let columns = match_columns(&members, options, &mut warnings)?;
        let mut fields = Vec::new();
        for column in &columns {
            let data_type = unify(column, &mut members, options, &mut warnings)?;
            fields.push(Field::new(&column.name, data_type, true));
        }
        let mut source = Source::empty(Arc::new(Schema::new(fields)));
        source.warnings = warnings;
        for (at, member) in members.into_iter().enumerate() {
            source.append(
                member,
                columns.iter().map(|column| column.positions[at]).collect(),
            )?;
        }
        Ok(source)
    }

    /// A table of batches in memory. Their buffers are shared, not copied, unless a type must change.
    pub fn from_batches(schema: SchemaRef, batches: Vec<RecordBatch>) -> Result<Source, Error> {
        let fits = |batch: &RecordBatch| {
            batch
                .columns()
                .iter()
                .map(|array| array.data_type())
                .eq(schema.fields().iter().map(|f| f.data_type()))
        };
        if !batches.iter().all(fits) {
            return Err(Error::Invalid(
                "a batch does not have the columns of its table".into(),
            ));
        }
        let fields = schema.fields().iter().enumerate().map(|(at, field)| {
            let is_empty =
                |batch: &RecordBatch| batch.column(at).logical_null_count() == batch.num_rows();
            // Without any batch, the schema is a declaration and stands.
            let has_type = batches.is_empty() || !batches.iter().all(is_empty);
            Field::new(
                field.name(),
                if has_type {
                    plain_type(field.data_type())
                } else {
                    DataType::Null
                },
                true,
            )
        });
        let mut source = Source::empty(Arc::new(Schema::new(fields.collect::<Vec<_>>())));
        source.origins.push((0, Origin::default()));
        let pieces: Vec<_> = batches.iter().flat_map(pieces).collect();
        let converted = each_chunk(&pieces, |batch| {
            let columns = batch.columns().iter().zip(source.schema.fields());
            let arrays = columns.map(|(array, field)| convert(array, field.data_type()));
            batch_of(
                &source.schema,
                arrays.collect::<Result<_, _>>()?,
                batch.num_rows(),
            )
        })?;
        converted
            .into_iter()
            .try_for_each(|batch| source.push(Part::Batch(batch)))?;
        Ok(source)
    }

    fn empty(schema: SchemaRef) -> Source {
        Source {
            schema,
            warnings: Vec::new(),
            origins: Vec::new(),
            parts: Vec::new(),
            rows: 0,
        }
    }

    fn push(&mut self, part: Part) -> Result<(), Error> {
        let first = self.rows;
        self.rows = first.saturating_add(part.rows());
        if self.rows >= u32::MAX as usize {
            return Err(Error::Invalid(format!(
                "a table can have at most {} rows",
                u32::MAX - 1
            )));
        }
        self.parts
            .extend((self.rows > first).then_some((first, part)));
        Ok(())
    }

    /// Adds a file's rows. `positions` says where it has each of the table's columns.
    fn append(&mut self, member: Member, positions: Vec<Option<usize>>) -> Result<(), Error> {
        let Member {
            origin,
            columns,
            part_rows,
            parquet,
            ..
        } = member;
        self.origins.push((self.rows, origin));
        let schema = self.schema.clone();
        let values = || {
            let found = positions.iter().map(|at| at.map(|at| &columns[at].values));
            found.zip(schema.fields().iter().map(|field| field.data_type()))
        };
        let constant = |values: Option<&Values>, data_type: &DataType| match values {
            Some(Values::Constant(value)) => convert(value, data_type),
            _ => Ok(new_null_array(data_type, 1)),
        };
        if let Some(file) = parquet {
            let stored = values().map(|(values, data_type)| match values {
                Some(&Values::Stored(at)) if !data_type.is_null() => Ok(Stored::Column(at)),
                other => constant(other, data_type).map(Stored::Constant),
            });
            let file = Arc::new(MappedFile {
                file,
                columns: stored.collect::<Result<_, _>>()?,
            });
            let mut groups = part_rows.into_iter().enumerate();
            return groups.try_for_each(|(group, rows)| {
                self.push(Part::RowGroup {
                    file: file.clone(),
                    group,
                    rows,
                })
            });
        }
        for (chunk, &rows) in part_rows.iter().enumerate() {
            let arrays = values().map(|(values, data_type)| match values {
                Some(Values::Held { typed, .. }) => Ok(typed.chunks[chunk].clone()),
                other => repeat(&constant(other, data_type)?, rows),
            });
            let batch = batch_of(&schema, arrays.collect::<Result<_, _>>()?, rows)?;
            pieces(&batch).try_for_each(|piece| self.push(Part::Batch(piece)))?;
        }
        Ok(())
    }
}

fn pieces(batch: &RecordBatch) -> impl Iterator<Item = RecordBatch> {
    let rows = batch.num_rows();
    (0..rows)
        .step_by(BATCH_ROWS)
        .map(move |first| batch.slice(first, BATCH_ROWS.min(rows - first)))
}
