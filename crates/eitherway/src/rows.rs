//! Single rows as `why`, `check` and `report` show them.

use arrow::array::RecordBatch;
use eitherway_frontend::TableInfo;
use eitherway_sources::{Place, Position, cell_text};
use serde_json::{Value, json};

/// A table's name, column names and key columns.
#[derive(Clone)]
pub(crate) struct Heading {
    pub name: String,
    pub columns: Vec<String>,
    pub key: Vec<usize>,
}

/// A row, with all its columns.
#[derive(Clone)]
pub(crate) struct Row {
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

    /// A row's key, as an object.
    pub fn key_json(&self, row: &Row) -> Value {
        self.cells_json(row, self.key.iter().copied())
    }

    /// `object`, with a row's place and values added.
    pub fn row_json(&self, row: &Row, mut object: Value) -> Value {
        if let Some(place) = &row.place {
            object["file"] = json!(place.file.as_ref().map(|file| file.to_string_lossy()));
            match place.position {
                Position::Line(line) => object["line"] = json!(line),
                Position::Row(number) => object["row"] = json!(number),
            }
        }
        object["values"] = self.cells_json(row, 0..row.cells.len());
        object
    }

    fn cells_json(&self, row: &Row, columns: impl Iterator<Item = usize>) -> Value {
        let cell = |column: usize| (self.columns[column].as_str(), row.cells[column].as_deref());
        columns.map(cell).collect()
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
