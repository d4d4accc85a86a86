//! A Delta table: its live files, with the columns and partitions that its log gives them.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow::array::{ArrayRef, StringViewArray};
use arrow::datatypes::DataType;
use eitherway_solve::Control;

use super::WAY_OUT;
use super::delta_log::{File, replay};
use super::delta_schema::{Column, columns};
use crate::Error;
use crate::error::{file_label, shown};
use crate::member::{Member, MemberColumn, Values};
use crate::partitions::Partition;
use crate::paths::Found;
use crate::typing::plain_type;

/// The features of readers that are implemented, or refused only where a file or a column has them.
const FEATURES: [&str; 11] = [
    "columnMapping",
    "deletionVectors",
    "timestampNtz",
    "typeWidening",
    "typeWidening-preview",
    "v2Checkpoint",
    "vacuumProtocolCheck",
    "variantShredding",
    "variantShredding-preview",
    "variantType",
    "variantType-preview",
];

pub(crate) struct DeltaTable {
    /// Its folder as the user spelled it, and without links.
    given: PathBuf,
    root: PathBuf,
    columns: Vec<Column>,
    partition_columns: Vec<String>,
}

pub(super) struct Snapshot {
    table: Arc<DeltaTable>,
    /// By their path within the table, or else their absolute one.
    files: BTreeMap<PathBuf, File>,
}

fn unsupported(folder: &Path, what: &str) -> Error {
    Error::in_file(
        folder,
        format!("this Delta table {what}, which eitherway does not read{WAY_OUT}"),
    )
}

impl Snapshot {
    pub fn read(given: &Path, root: &Path, control: &Control) -> Result<Snapshot, Error> {
        let log = given.join("_delta_log");
        let state = replay(&log, control)?;
        let damaged = |how| Error::in_file(&log, format!("the Delta log is damaged: {how}"));
        let (protocol, metadata) = (state.protocol.zip(state.metadata))
            .ok_or_else(|| damaged("it lacks the table's protocol or columns"))?;
        if protocol.min_reader_version > 3 {
            return Err(unsupported(
                given,
                &format!("has reader version {}", protocol.min_reader_version),
            ));
        }
        if let Some(feature) = protocol
            .reader_features
            .iter()
            .flatten()
            .find(|name| !FEATURES.contains(&&***name))
        {
            return Err(unsupported(
                given,
                &format!("has the feature {}", shown(feature)),
            ));
        }
        let mapping = metadata
            .configuration
            .and_then(|mut settings| settings.remove("delta.columnMapping.mode")?);
        let is_mapped = match mapping.as_deref() {
            None | Some("none") => false,
            Some("name") => true,
            Some(mode) => {
                return Err(unsupported(
                    given,
                    &format!("has column mapping by {}", shown(mode)),
                ));
            }
        };
        let schema = serde_json::from_str(&metadata.schema_string).ok();
        let columns = schema
            .and_then(|schema| columns(&schema, is_mapped))
            .ok_or_else(|| damaged("its columns cannot be read"))?;
        let mut files = BTreeMap::new();
        for (url, file) in state.files {
            let path = match url.split_once(":/") {
                Some(("file", rest)) => Path::new("/").join(rest),
                Some((scheme, _)) if scheme.chars().all(char::is_alphanumeric) => {
                    return Err(unsupported(
                        given,
                        &format!("has files on another machine, such as {}", shown(&url)),
                    ));
                }
                _ => PathBuf::from(url),
            };
            files.insert(path.strip_prefix(root).unwrap_or(&path).to_owned(), file);
        }
        let partition_columns = metadata.partition_columns;
        let table = DeltaTable {
            given: given.to_owned(),
            root: root.to_owned(),
            columns,
            partition_columns,
        };
        Ok(Snapshot {
            table: table.into(),
            files,
        })
    }

    /// The live files at or below `within`, which the user has reached as `path`.
    pub fn files_at(&self, path: &Path, within: &Path) -> Result<Vec<Found>, Error> {
        let table = &self.table;
        let found = |path, partitions| Found {
            path,
            partitions,
            delta: Some(table.clone()),
        };
        let below = self
            .files
            .range(within.to_owned()..)
            .take_while(|(name, _)| name.starts_with(within));
        let files = below.map(|(name, file)| {
            if file.deletion_vector.as_ref().is_some_and(|vector| vector.cardinality > 0) {
                return Err(unsupported(&table.given, "marks deleted rows with deletion vectors (REORG TABLE … APPLY (PURGE) removes them)"));
            }
            let partitions = file.partition_values.iter().flatten();
            let partitions = partitions.map(|(name, value)| (name.clone(), value.clone().filter(|value| !value.is_empty())));
            Ok(found(table.given.join(name), partitions.collect()))
        });
        let mut files: Vec<_> = files.collect::<Result<_, _>>()?;
        if files.is_empty() && path.is_dir() {
            files.push(found(table.given.clone(), Vec::new()));
        }
        Ok(files)
    }
}

impl DeltaTable {
    pub fn log(&self) -> PathBuf {
        self.root.join("_delta_log")
    }

    pub fn is_at(&self, folder: &Path) -> bool {
        folder == self.given || folder == self.root
    }

    /// Gives a file the table's columns, and leaves those of `partitions` that are not the log's.
    pub fn shape(&self, member: &mut Member, partitions: &mut Vec<Partition>) {
        let mut own = std::mem::take(&mut member.columns);
        for Column {
            name,
            stored_name,
            data_type,
        } in &self.columns
        {
            let is_it =
                |found: &str| found == stored_name || found.eq_ignore_ascii_case(stored_name);
            let values = if self.partition_columns.contains(name) {
                let at = partitions.iter().position(|(found, _)| is_it(found));
                let value = at.and_then(|at| partitions.remove(at).1);
                Values::Constant(Arc::new(StringViewArray::from_iter([value])) as ArrayRef)
            } else {
                // A column that was added later is NULL in older files.
                let at = own.iter().position(|column| is_it(&column.name));
                at.map_or(MemberColumn::nulls(name), |at| own.remove(at))
                    .values
            };
            let mut column = MemberColumn::new(
                name,
                data_type.as_ref().map_or(DataType::Utf8View, plain_type),
                values,
            );
            column.fault = data_type.as_ref().err().map(|unknown| {
                let (table, name, unknown) = (file_label(&self.given), shown(name), shown(unknown));
                format!("{table}: column {name} has the Delta type {unknown}, which eitherway does not read")
            });
            member.columns.push(column);
        }
    }
}
