//! Where a table's rows are, and what has been read of them so far.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use arrow::array::RecordBatch;
use arrow::datatypes::SchemaRef;
use eitherway_solve::Control;

use crate::input::{HELD_BYTES, Input, is_pipe};
use crate::member::Member;
use crate::merge::align;
use crate::paths::{Found, expand};
use crate::place::Origin;
use crate::reading::Reading;
use crate::table::Table;
use crate::typing::each_chunk;
use crate::{Error, ReadOptions, Source, Usage, partitions};

/// Small enough that a chunk and its columns stay in a core's cache.
const CHUNK_BYTES: usize = 1 << 20;

/// A table's files or batches. Nothing is read until a call needs it, and then only the columns
/// that it uses, which are kept for later calls. Clones share them.
#[derive(Clone)]
pub struct Dataset(Arc<Shared>, usize);

struct Shared {
    name: String,
    rows: Rows,
    options: ReadOptions,
    /// The files as they were when they were first read with success, or else taken from a pipe.
    files: OnceLock<Arc<Files>>,
    table: Mutex<Option<Arc<Table>>>,
}

enum Rows {
    Paths(Vec<PathBuf>),
    Batches(SchemaRef, Vec<RecordBatch>),
}

struct Files {
    /// A Delta table without a file has no input.
    found: Vec<(Found, Option<Input>)>,
    warnings: Vec<String>,
}

impl Dataset {
    /// Files, folders and globs as one table. `-` is standard input.
    pub fn of_files(name: &str, paths: Vec<PathBuf>, options: ReadOptions) -> Dataset {
        Dataset::new(name, Rows::Paths(paths), options)
    }

    /// Batches in memory. Their buffers are shared, not copied, unless a type must change.
    pub fn of_batches(
        name: &str,
        schema: SchemaRef,
        batches: Vec<RecordBatch>,
        key: Vec<String>,
    ) -> Dataset {
        Dataset::new(
            name,
            Rows::Batches(schema, batches),
            ReadOptions {
                key,
                ..ReadOptions::default()
            },
        )
    }

    fn new(name: &str, rows: Rows, options: ReadOptions) -> Dataset {
        let shared = Shared {
            name: name.into(),
            rows,
            options,
            files: OnceLock::new(),
            table: Mutex::default(),
        };
        Dataset(Arc::new(shared), CHUNK_BYTES)
    }

    /// Sets the size of a chunk, so that tests reach the seams with small files.
    #[doc(hidden)]
    pub fn in_chunks(self, bytes: usize) -> Dataset {
        Dataset(self.0, bytes)
    }

    /// Opens the table for one call. The key's columns are always read.
    pub fn open(&self, usage: &Usage, control: &Control) -> Result<Source, Error> {
        let usage = usage.clone().with(&self.0.options.key);
        let table = self.table(&usage, control)?;
        Ok(Source::new(self.clone(), table, usage, control.clone()))
    }

    pub(crate) fn name(&self) -> &str {
        &self.0.name
    }

    pub(crate) fn options(&self) -> &ReadOptions {
        &self.0.options
    }

    pub(crate) fn table(&self, usage: &Usage, control: &Control) -> Result<Arc<Table>, Error> {
        // The lock is not held while reading, whose threads may take up other work meanwhile.
        let kept = || self.0.table.lock().unwrap_or_else(PoisonError::into_inner);
        let earlier = kept().clone();
        let usage = &match earlier {
            Some(table) if table.serves(usage) => return Ok(table),
            Some(table) => table.widened(usage),
            None => usage.clone(),
        };
        *kept() = None;
        let reading = Reading {
            path: Path::new(""),
            options: &self.0.options,
            usage,
            control,
            chunk_bytes: self.1,
        };
        let table = match &self.0.rows {
            Rows::Paths(paths) => self.read_files(paths, reading),
            Rows::Batches(schema, batches) => read_batches(schema, batches, reading),
        };
        let table = Arc::new(table.map_err(|error| error.of_table(self.name()))?);
        *kept() = Some(table.clone());
        Ok(table)
    }

    fn read_files(&self, paths: &[PathBuf], reading: Reading) -> Result<Table, Error> {
        let files = match self.0.files.get() {
            Some(files) => files.clone(),
            None => Arc::new(Files::open(paths, reading.control)?),
        };
        if paths.iter().any(|path| !path.is_dir() && is_pipe(path)) {
            self.0.files.get_or_init(|| files.clone());
        }
        // The first file that fails is reported, whichever thread gets there first.
        let members = each_chunk(&files.found, |(found, input)| {
            reading.reserve(0).map(|()| {
                members_of(
                    found,
                    input.as_ref(),
                    Reading {
                        path: &found.path,
                        ..reading
                    },
                )
            })
        })?;
        let members: Vec<_> = members.into_iter().collect::<Result<_, _>>()?;
        let mut members: Vec<Member> = members.into_iter().flatten().collect();
        let mut warnings = files.warnings.clone();
        warnings.extend(
            members
                .iter_mut()
                .flat_map(|member| member.warnings.drain(..)),
        );
        align(&mut members, reading.options, reading.usage, &mut warnings)
            .map_err(|error| error.explained(&warnings))?;
        let table = Table::new(members, warnings, reading)?;
        self.0.files.get_or_init(|| files);
        Ok(table)
    }
}

impl Files {
    fn open(paths: &[PathBuf], control: &Control) -> Result<Files, Error> {
        let mut warnings = Vec::new();
        let found = expand(paths, control, &mut warnings)?;
        let size = |found: &Found| found.path.metadata().map_or(0, |file| file.len());
        let holds = found.iter().map(size).sum::<u64>() <= HELD_BYTES;
        let inputs = each_chunk(&found, |Found { path, delta, .. }| {
            let is_file = delta.as_ref().is_none_or(|table| !table.is_at(path));
            control.check().map(|()| {
                is_file
                    .then(|| Input::open(path, holds, control))
                    .transpose()
            })
        })?;
        let inputs: Vec<_> = inputs.into_iter().collect::<Result<_, _>>()?;
        Ok(Files {
            found: found.into_iter().zip(inputs).collect(),
            warnings,
        })
    }
}

fn members_of(
    found: &Found,
    input: Option<&Input>,
    reading: Reading,
) -> Result<Vec<Member>, Error> {
    let mut members = match input {
        Some(input) => Member::read(input, reading)?,
        None => vec![Member {
            origin: Origin::of(&found.path),
            ..Member::default()
        }],
    };
    for member in &mut members {
        let mut partitions = found.partitions.clone();
        if let Some(table) = &found.delta {
            table.shape(member, &mut partitions);
        }
        partitions::add_to(member, &partitions, |name| {
            reading.options.declared_type(name).is_some()
        });
    }
    Ok(members)
}

fn read_batches(
    schema: &SchemaRef,
    batches: &[RecordBatch],
    reading: Reading,
) -> Result<Table, Error> {
    let types = || schema.fields().iter().map(|field| field.data_type());
    if !batches.iter().all(|batch| {
        batch
            .columns()
            .iter()
            .map(|array| array.data_type())
            .eq(types())
    }) {
        return Err(Error::Invalid(
            "a batch does not have the columns of its table".into(),
        ));
    }
    Table::new(
        vec![Member::batches(schema, batches, |_| true)],
        Vec::new(),
        reading,
    )
}
