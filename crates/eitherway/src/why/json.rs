//! A reason as JSON.

use eitherway_sources::Position;
use serde_json::{Map, Value, json};

use super::{Block, Keep, Row, Status, Why};

impl Why {
    /// The whole reason as one JSON object. Values are text, as CSV output spells them.
    pub fn to_json(&self) -> String {
        let answer = self
            .answer
            .iter()
            .map(|(name, value)| (name.clone(), json!(value)));
        let rows = |rows: &Vec<Row>| Value::from_iter(rows.iter().map(|row| self.row_json(row)));
        let conflict = |block: &Block| {
            let table = &self.tables[block.rows[0].table];
            let mut conflict = json!({
                "table": table.name,
                "key": self.cells_json(&block.rows[0], table.key.iter().copied()),
                "rows": rows(&block.rows),
            });
            match block.keep {
                Keep::Any => {}
                Keep::Row(index) => conflict["keep"] = json!(index),
                Keep::Nothing => conflict["keep"] = Value::Null,
            }
            conflict
        };
        let whole = json!({
            "answer": answer.collect::<Map<_, _>>(),
            "certain": self.status == Status::Certain,
            "possible": self.status != Status::NoAnswer,
            "witnesses": Value::from_iter(self.witnesses.iter().map(rows)),
            "conflicts": Value::from_iter(self.blocks.iter().map(conflict)),
        });
        format!("{whole:#}")
    }

    fn row_json(&self, row: &Row) -> Value {
        let mut object = json!({ "table": self.tables[row.table].name });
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
        let names = &self.tables[row.table].columns;
        let cells = columns.map(|column| (names[column].clone(), json!(row.cells[column])));
        Value::Object(cells.collect())
    }
}
