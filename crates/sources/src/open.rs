//! Joins a table's files into one [`Source`]: columns are matched by name, and types widened.

use std::path::PathBuf;
use std::sync::Arc;

use arrow::array::{ArrayRef, RecordBatch, new_null_array};
use arrow::datatypes::{DataType, Field, Schema, SchemaRef};
use hashbrown::HashMap;

use crate::error::{advice, counted, file_label, shown, suggestion};
use crate::member::{Member, MemberColumn, Values, declared_type};
use crate::options::{ColumnType, find_name};
use crate::place::Origin;
use crate::source::{BATCH_ROWS, MappedFile, Part, Stored, batch_of, repeat};
use crate::text::Reading;
use crate::typing::{Spelled, common_type, convert, each_chunk, merged_spellings, plain_type};
use crate::{Error, Interrupt, ReadOptions, Source, paths};

/// Small enough that a chunk and its columns stay in a core's cache.
const CHUNK_BYTES: usize = 1 << 20;

/// A column of the table, and its position in each file that has it.
struct Matched {
    name: String,
    positions: Vec<Option<usize>>,
}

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

/// The table's columns: the declared ones first, then the others in order of appearance.
fn match_columns(
    members: &[Member],
    options: &ReadOptions,
    warnings: &mut Vec<String>,
) -> Result<Vec<Matched>, Error> {
    let new_column = |name: &str| Matched {
        name: name.into(),
        positions: vec![None; members.len()],
    };
    let mut columns: Vec<Matched> = options
        .declared
        .iter()
        .map(|(name, _)| new_column(name))
        .collect();
    for (file, member) in members.iter().enumerate() {
        let mut unmatched: Vec<_> = member.names().into_iter().enumerate().collect();
        for spell in [str::to_owned, str::to_lowercase] {
            let free = columns
                .iter()
                .enumerate()
                .filter(|(_, column)| column.positions[file].is_none());
            let mut free: HashMap<_, _> =
                free.map(|(at, column)| (spell(&column.name), at)).collect();
            unmatched.retain(|&(position, name)| {
                free.remove(&spell(name))
                    .map(|at| columns[at].positions[file] = Some(position))
                    .is_none()
            });
        }
        for (position, name) in unmatched {
            let mut column = new_column(name);
            column.positions[file] = Some(position);
            columns.push(column);
        }
    }
    let filled: Vec<_> = (0..members.len())
        .filter(|&at| members[at].part_rows.iter().any(|&rows| rows > 0))
        .collect();
    let first = members[filled.first().copied().unwrap_or(0)].path();
    let is_found =
        |column: &&Matched| filled.is_empty() || column.positions.iter().any(Option::is_some);
    let names: Vec<_> = columns
        .iter()
        .filter(is_found)
        .map(|column| &column.name)
        .collect();
    let stated = options.types.iter().map(|(name, _)| (name, "`types`"));
    for (name, source) in stated.chain(
        options
            .declared
            .iter()
            .map(|(name, _)| (name, "the schema")),
    ) {
        if find_name(name, &names).is_none() {
            let hint = suggestion(name, &names);
            return Err(Error::in_file(
                first,
                format!(
                    "there is no column {}, which {source} names{hint}",
                    shown(name)
                ),
            ));
        }
    }
    if columns.is_empty() {
        return Err(Error::in_file(
            first,
            format!(
                "there is no header and no row{}",
                advice("to read it as an empty table", "columns", "a,b")
            ),
        ));
    }
    for column in &columns {
        let lacking: Vec<_> = filled
            .iter()
            .filter(|&&file| column.positions[file].is_none())
            .collect();
        if let Some(&&file) = lacking.first() {
            let others = if lacking.len() > 1 {
                format!(" and {}", counted(lacking.len() - 1, "other file"))
            } else {
                String::new()
            };
            let file = file_label(members[file].path());
            warnings.push(format!(
                "{file}{others}: there is no column {}, so these rows have NULL in it",
                shown(&column.name)
            ));
        }
    }
    Ok(columns)
}

/// Finds the type that holds a column's values from all files, and brings those in memory to it.
fn unify(
    column: &Matched,
    members: &mut [Member],
    options: &ReadOptions,
    warnings: &mut Vec<String>,
) -> Result<DataType, Error> {
    let setting = format!("types.{}", column.name);
    let declared = declared_type(&column.name, options);
    let mut shares: Vec<(&Origin, &mut MemberColumn)> = (members.iter_mut().zip(&column.positions))
        .filter_map(|(member, at)| Some((&member.origin, &mut member.columns[(*at)?])))
        .collect();
    let mut data_type = DataType::Null;
    for (origin, share) in &shares {
        let is_held = matches!(share.values, Values::Held { .. });
        let as_text = || {
            (is_held && !data_type.is_nested() && data_type != DataType::BinaryView)
                .then_some(DataType::Utf8View)
        };
        data_type = common_type(&data_type, &share.data_type)
            .or_else(as_text)
            .ok_or_else(|| {
                let (name, hint) = (
                    shown(&column.name),
                    advice("to read it as text", &setting, "text"),
                );
                Error::at(
                    origin.place(0),
                    format!(
                        "column {name} is {} here, but {data_type} in the files before{hint}",
                        share.data_type
                    ),
                )
            })?;
    }
    if shares.is_empty() {
        return Ok(declared.map_or(DataType::Null, ColumnType::data_type));
    }
    // Files that differ in scale, as `1.1` and `1.10` do, merge spellings just as one file can.
    let differ = shares
        .iter()
        .any(|(_, share)| !share.data_type.is_null() && share.data_type != data_type);
    let mut may_merge = differ;
    for (origin, share) in &mut shares {
        if let Values::Held { raw, typed } = &mut share.values {
            let is_respelled = data_type == DataType::Utf8View && typed.data_type != data_type;
            let chunks: &[ArrayRef] = if is_respelled { raw } else { &typed.chunks };
            if is_respelled || chunks.iter().any(|chunk| *chunk.data_type() != data_type) {
                typed.chunks =
                    each_chunk(chunks, |chunk| convert(chunk, &data_type)).map_err(|cause| {
                        Error::at(
                            origin.place(0),
                            format!("column {}: {cause}", shown(&column.name)),
                        )
                    })?;
            }
            may_merge |= typed.may_merge;
        }
    }
    let is_key = find_name(&column.name, &options.key).is_some();
    let is_fraction = matches!(data_type, DataType::Decimal128(..) | DataType::Float64);
    if declared.is_none()
        && is_fraction
        && (may_merge || (is_key && data_type == DataType::Float64))
    {
        let spelled = shares
            .iter()
            .filter_map(|(origin, share)| match &share.values {
                Values::Held { raw, typed } => Some(Spelled {
                    origin,
                    raw,
                    typed: &typed.chunks,
                }),
                _ => None,
            });
        if let Some(found) = merged_spellings(&column.name, &spelled.collect::<Vec<_>>())? {
            let numbers = if data_type == DataType::Float64 {
                "float"
            } else {
                "decimal"
            };
            let (apart, same) = (
                advice("if they differ, as versions do", &setting, "text"),
                advice("if they are the same", &setting, numbers),
            );
            if is_key {
                return Err(Error::Invalid(format!(
                    "{found}, which would merge two keys{apart}{same}"
                )));
            }
            warnings.push(format!("{found}{apart}"));
        }
    }
    Ok(data_type)
}
