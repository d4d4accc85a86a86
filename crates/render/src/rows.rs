//! Single rows as JSON.

use eitherway_execute::findings::{Heading, Row};
use eitherway_sources::Position;
use serde_json::{Value, json};

/// A row's key, as an object.
pub fn key_json(table: &Heading, row: &Row) -> Value {
    cells_json(table, row, table.key.iter().copied())
}

/// `object`, with a row's place and values added.
pub fn row_json(table: &Heading, row: &Row, mut object: Value) -> Value {
    if let Some(place) = &row.place {
        object["file"] = json!(place.file.as_ref().map(|file| file.to_string_lossy()));
        if let Some(sheet) = &place.sheet {
            object["sheet"] = json!(sheet);
        }
        match place.position {
            Position::Line(line) => object["line"] = json!(line),
            Position::Row(number) => object["row"] = json!(number),
        }
    }
    object["values"] = cells_json(table, row, 0..row.cells.len());
    object
}

fn cells_json(table: &Heading, row: &Row, columns: impl Iterator<Item = usize>) -> Value {
    let cell = |column: usize| (table.columns[column].as_str(), row.cells[column].as_deref());
    columns.map(cell).collect()
}
