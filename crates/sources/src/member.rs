//! One of a table's files, read and typed on its own.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use arrow::array::ArrayRef;
use arrow::datatypes::DataType;

use crate::error::shown;
use crate::options::{ColumnType, InputFormat, find_name};
use crate::parquet_file::ParquetFile;
use crate::place::Origin;
use crate::text::{Reading, load};
use crate::typing::{ColumnBuilder, TextTable, Typed, infer, plain_type};
use crate::{Error, ReadOptions, paths};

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
    pub data_type: DataType,
    pub values: Values,
}

pub(crate) enum Values {
    /// A column of the Parquet file.
    Stored(usize),
    /// The value of a partition folder.
    Constant(ArrayRef),
    /// Both forms are kept until it is known whether another file makes the column text.
    Held { raw: Vec<ArrayRef>, typed: Typed },
}

impl Member {
    /// Reads one file that was found under the `given` paths.
    pub fn read(reading: Reading, given: &[PathBuf]) -> Result<Member, Error> {
        let path = reading.path;
        let format = reading
            .options
            .format
            .or_else(|| paths::format_by_name(path));
        let is_parquet = |start: &[u8]| {
            format == Some(InputFormat::Parquet)
                || (start.starts_with(b"PAR1")
                    && start
                        .get(4)
                        .is_some_and(|&byte| byte < b' ' && !byte.is_ascii_whitespace()))
        };
        let mut member = if peek(path)
            .is_some_and(|start| is_parquet(&start) && !crate::text::is_gzip(&start))
        {
            Member::parquet(ParquetFile::open(path, None)?, reading.options)?
        } else {
            let bytes = load(reading)?;
            if is_parquet(&bytes) {
                Member::parquet(
                    ParquetFile::open(path, Some(bytes.into()))?,
                    reading.options,
                )?
            } else {
                let table = reading.table(&bytes, format)?;
                drop(bytes);
                Member::text(table, reading.options)?
            }
        };
        for (name, value) in paths::partitions(path, given) {
            if find_name(&name, &member.names()).is_none() {
                let mut builder = ColumnBuilder::new(1);
                match value {
                    Some(value) => builder.push(&value),
                    None => builder.push_null(),
                }
                let value = builder.finish();
                let data_type = stated_type(&name, value.data_type(), path, reading.options)?;
                member.columns.push(MemberColumn {
                    name,
                    data_type,
                    values: Values::Constant(value),
                });
            }
        }
        Ok(member)
    }

    pub fn names(&self) -> Vec<&str> {
        self.columns.iter().map(|column| &*column.name).collect()
    }

    pub fn path(&self) -> &Path {
        self.origin.file.as_deref().unwrap_or(Path::new("-"))
    }

    fn text(table: TextTable, options: &ReadOptions) -> Result<Member, Error> {
        let declared: Vec<_> = table
            .columns
            .iter()
            .map(|column| declared_type(&column.name, options))
            .collect();
        let typed = infer(&table, &declared, options)?;
        let TextTable {
            columns,
            chunk_rows,
            origin,
            mut warnings,
            ..
        } = table;
        let columns = columns.into_iter().zip(typed).map(|(column, mut typed)| {
            warnings.extend(typed.warning.take());
            let data_type = typed.data_type.clone();
            MemberColumn {
                name: column.name,
                data_type,
                values: Values::Held {
                    raw: column.chunks,
                    typed,
                },
            }
        });
        Ok(Member {
            origin,
            columns: columns.collect(),
            part_rows: chunk_rows,
            parquet: None,
            warnings,
        })
    }

    fn parquet(file: ParquetFile, options: &ReadOptions) -> Result<Member, Error> {
        let fields = file
            .schema()
            .fields()
            .iter()
            .zip(file.empty_columns())
            .enumerate();
        let columns = fields.map(|(at, (field, is_empty))| {
            let found = if is_empty {
                DataType::Null
            } else if file.is_uuid(at) {
                DataType::Utf8View
            } else {
                plain_type(field.data_type())
            };
            let data_type = stated_type(field.name(), &found, file.path(), options)?;
            Ok(MemberColumn {
                name: field.name().clone(),
                data_type,
                values: Values::Stored(at),
            })
        });
        Ok(Member {
            origin: Origin {
                file: Some(file.path().to_owned()),
                ..Origin::default()
            },
            columns: columns.collect::<Result<_, Error>>()?,
            part_rows: file.group_rows().collect(),
            parquet: Some(file),
            warnings: Vec::new(),
        })
    }
}

/// The first bytes of a regular file. A pipe cannot be looked into without consuming it.
fn peek(path: &Path) -> Option<Vec<u8>> {
    let mut start = Vec::with_capacity(8);
    let file = (path != Path::new("-") && path.is_file()).then(|| File::open(path))?;
    file.ok()?
        .take(8)
        .read_to_end(&mut start)
        .ok()
        .map(|_| start)
}

/// The type that `types`, or else the schema, gives to a column.
pub(crate) fn declared_type(name: &str, options: &ReadOptions) -> Option<ColumnType> {
    let stated: Vec<_> = options.types.iter().rev().map(|(name, _)| name).collect();
    let declared: Vec<_> = options.declared.iter().map(|(name, _)| name).collect();
    match find_name(name, &stated) {
        Some(at) => Some(options.types[stated.len() - 1 - at].1),
        None => options.declared[find_name(name, &declared)?].1,
    }
}

/// The type of a column that already has one. It changes only where no value would be rounded.
fn stated_type(
    name: &str,
    found: &DataType,
    path: &Path,
    options: &ReadOptions,
) -> Result<DataType, Error> {
    use ColumnType::*;
    let Some(declared) = declared_type(name, options) else {
        return Ok(found.clone());
    };
    match (ColumnType::of(found), declared) {
        _ if found.is_null() => Ok(declared.data_type()),
        (Some(own), _) if own == declared => Ok(found.clone()),
        (Some(_), Text) | (Some(Text), Integer | Float | Boolean | Date | Time | Timestamp) => {
            Ok(declared.data_type())
        }
        (Some(Integer | Decimal | Float), Integer | Decimal | Float)
        | (Some(Date | Timestamp), Date | Timestamp)
        | (None, _) => Ok(found.clone()),
        (Some(own), _) => Err(Error::in_file(
            path,
            format!(
                "column {} is stored as {}, and cannot be read as {}; use CAST in the query",
                shown(name),
                own.name(),
                declared.name()
            ),
        )),
    }
}
