//! The declaration of one table.

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use arrow::array::RecordBatch;
use arrow::datatypes::SchemaRef;
use eitherway_sources::{ReadOptions, Source};

/// A table: where its rows are, which columns should be its key, and how to read it.
///
/// Files are opened when a call first needs them, and once only. Mistakes in a declaration are
/// reported by that call.
#[derive(Clone)]
pub struct Table {
    pub(crate) name: String,
    pub(crate) paths: Vec<PathBuf>,
    pub(crate) batches: Option<(SchemaRef, Vec<RecordBatch>)>,
    pub(crate) key: Option<Vec<String>>,
    pub(crate) weight: Option<String>,
    /// The columns that a `CREATE TABLE` statement gives it.
    pub(crate) declared: Option<SchemaRef>,
    /// The reading options of a config file, which `settings` override.
    pub(crate) configured: Option<ReadOptions>,
    pub(crate) settings: Vec<(String, String)>,
    pub(crate) source: OnceLock<Arc<Source>>,
}

impl Table {
    /// A table of this name, with no rows and no key yet.
    pub fn new(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            paths: Vec::new(),
            batches: None,
            key: None,
            weight: None,
            declared: None,
            configured: None,
            settings: Vec::new(),
            source: OnceLock::new(),
        }
    }

    /// A table read from `path`, and named after it: `orders` for `data/orders.csv.gz`.
    pub fn from_path(path: impl AsRef<Path>) -> Self {
        Self::new(eitherway_sources::table_name(path.as_ref())).path(path)
    }

    /// The table's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Adds a file, a folder, a glob, or `-` for standard input. Files are matched by column name.
    pub fn path(mut self, path: impl AsRef<Path>) -> Self {
        self.paths.push(path.as_ref().to_owned());
        self
    }

    /// Takes the rows from memory instead of files.
    pub fn batches(mut self, schema: SchemaRef, batches: Vec<RecordBatch>) -> Self {
        self.batches = Some((schema, batches));
        self
    }

    /// Sets the columns that should identify a row. A table without a key is trusted as it is.
    pub fn key(mut self, columns: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.key = Some(columns.into_iter().map(Into::into).collect());
        self
    }

    /// Sets the column that holds each row's probability.
    pub fn weight(mut self, column: impl Into<String>) -> Self {
        self.weight = Some(column.into());
        self
    }

    /// Sets a reading option by its name in `eitherway.toml`, such as `separator`.
    pub fn read(mut self, setting: impl Into<String>, value: impl Into<String>) -> Self {
        self.settings.push((setting.into(), value.into()));
        self
    }

    pub(crate) fn has_rows(&self) -> bool {
        !self.paths.is_empty() || self.batches.is_some()
    }

    /// Takes over whatever `later` states.
    pub(crate) fn update(&mut self, later: Table) {
        if later.has_rows() {
            self.paths = later.paths;
            self.batches = later.batches;
        }
        self.key = later.key.or(self.key.take());
        self.weight = later.weight.or(self.weight.take());
        self.declared = later.declared.or(self.declared.take());
        self.configured = later.configured.or(self.configured.take());
        self.settings.extend(later.settings);
        self.source = OnceLock::new();
    }
}

impl std::fmt::Debug for Table {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Table")
            .field("name", &self.name)
            .field("paths", &self.paths)
            .field("key", &self.key)
            .finish_non_exhaustive()
    }
}
