//! A reason as JSON.

use serde_json::{Map, Value, json};

use super::{Block, Keep, Row, Status, Why};
use crate::words::json_text;

impl Why {
    /// The whole reason as one JSON object. Values are text, as CSV output spells them.
    pub fn to_json(&self) -> String {
        let answer = self
            .answer
            .iter()
            .map(|(name, value)| (name.clone(), json!(value)));
        let row = |row: &Row| {
            let table = &self.tables[row.table];
            table.row_json(row, json!({ "table": table.name }))
        };
        let rows = |rows: &Vec<Row>| Value::from_iter(rows.iter().map(row));
        let conflict = |block: &Block| {
            let table = &self.tables[block.rows[0].table];
            let mut conflict = json!({
                "table": table.name,
                "key": table.key_json(&block.rows[0]),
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
        json_text(&whole)
    }
}
