//! The declaration of one table.

use std::path::Path;

use arrow::array::RecordBatch;
use arrow::datatypes::SchemaRef;
use eitherway_execute::Declaration;

/// A table: where its rows are, which columns should be its key, and how to read it.
///
/// Files are opened when a call first needs them, and once only. Mistakes in a declaration are
/// reported by that call.
#[derive(Clone, Debug)]
pub struct Table(pub(crate) Declaration);

impl Table {
    /// A table of this name, with no rows and no key yet.
    pub fn new(name: impl Into<String>) -> Self {
        Self(Declaration {
            name: name.into(),
            ..Declaration::default()
        })
    }

    /// A table read from `path`, and named after it: `orders` for `data/orders.csv.gz`.
    pub fn from_path(path: impl AsRef<Path>) -> Self {
        Self::new(eitherway_sources::table_name(path.as_ref())).path(path)
    }

    /// The table's name.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// Adds a file, a folder, a glob, or `-` for standard input. Files are matched by column name.
    pub fn path(mut self, path: impl AsRef<Path>) -> Self {
        self.0.paths.push(path.as_ref().to_owned());
        self
    }

    /// Takes the rows from memory instead of files.
    pub fn batches(mut self, schema: SchemaRef, batches: Vec<RecordBatch>) -> Self {
        self.0.batches = Some((schema, batches));
        self
    }

    /// Sets the columns that should identify a row. A table without a key is trusted as it is.
    pub fn key(mut self, columns: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.0.key = Some(columns.into_iter().map(Into::into).collect());
        self
    }

    /// Sets the column that holds each row's probability.
    pub fn weight(mut self, column: impl Into<String>) -> Self {
        self.0.weight = Some(column.into());
        self
    }

    /// Leaves only the best rows of each key to choose from, before any filter of a query applies.
    /// `order` is an `ORDER BY` list over this table, such as `updated_at DESC, source = 'crm' DESC`.
    /// NULL comes last unless it says otherwise.
    pub fn prefer(mut self, order: impl Into<String>) -> Self {
        self.0.prefer = Some(order.into());
        self
    }

    /// Sets a reading option by its name in `eitherway.toml`, such as `separator`.
    pub fn read(mut self, setting: impl Into<String>, value: impl Into<String>) -> Self {
        self.0.settings.push((setting.into(), value.into()));
        self
    }
}
