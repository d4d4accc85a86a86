//! Single rows as `why`, `check` and `report` show them.

use arrow::array::RecordBatch;
use eitherway_sources::{Place, cell_text};
use eitherway_sql::TableInfo;

/// A table's name, column names and key columns.
#[derive(Clone)]
pub struct Heading {
    pub name: String,
    pub columns: Vec<String>,
    pub key: Vec<usize>,
}

/// A row, with all its columns.
#[derive(Clone)]
pub struct Row {
    /// Its table's position among those that are shown.
    pub table: usize,
    /// A database server gives none.
    pub place: Option<Place>,
    pub cells: Vec<Option<String>>,
}

impl Heading {
    pub fn of(table: &TableInfo) -> Self {
        let fields = table.schema.fields().iter();
        Self {
            name: table.name.clone(),
            columns: fields.map(|field| field.name().clone()).collect(),
            key: table.key.clone().unwrap_or_default(),
        }
    }
}

impl Row {
    pub fn of(table: usize, batch: &RecordBatch, row: usize, place: Option<Place>) -> Self {
        let cells = batch.columns().iter().map(|array| cell_text(array, row));
        Self {
            table,
            place,
            cells: cells.collect(),
        }
    }
}
