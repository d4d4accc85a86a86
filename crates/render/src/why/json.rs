//! A reason as JSON.

use eitherway_execute::findings::{Block, Keep, Reach, Reason, Row, Status, Tied, Way};
use serde_json::{Map, Value, json};

use crate::rows::{key_json, row_json};
use crate::words::json_text;

/// One JSON object.
pub fn json(why: &Reason) -> String {
    let answer = why
        .answer
        .iter()
        .map(|(name, value)| (name.clone(), json!(value)));
    let row = |row: &Row| {
        let table = &why.tables[row.table];
        row_json(table, row, json!({ "table": table.name }))
    };
    let rows = |rows: &Vec<Row>| Value::from_iter(rows.iter().map(row));
    let conflict = |block: &Block| {
        let table = &why.tables[block.rows[0].table];
        let mut conflict = json!({
            "table": table.name,
            "key": key_json(table, &block.rows[0]),
            "rows": rows(&block.rows),
        });
        match block.keep {
            Keep::Any => {}
            Keep::Row(index) => conflict["keep"] = json!(index),
            Keep::Nothing => conflict["keep"] = Value::Null,
        }
        conflict
    };
    let conflicts = |blocks: &[Block]| Value::from_iter(blocks.iter().map(conflict));
    let tie =
        |tie: &Tied| json!({ "construct": tie.construct, "count": tie.count, "rows": tie.rows });
    let ties = |ties: &[Tied]| Value::from_iter(ties.iter().map(tie));
    let way = |way: &Way| json!({ "conflicts": conflicts(&way.blocks), "ties": ties(&way.ties) });
    let end = |end: &Reach| json!({ "column": end.column, "value": end.value, "reached_with": end.way.as_ref().map(way) });
    let whole = json!({
        "answer": answer.collect::<Map<_, _>>(),
        "certain": why.status == Status::Certain,
        "possible": why.status != Status::NoAnswer,
        "witnesses": Value::from_iter(why.witnesses.iter().map(rows)),
        "conflicts": conflicts(&why.blocks),
        "ties": ties(&why.ties),
        "holds_with": why.holds.as_ref().map(way),
        "ends": Value::from_iter(why.ends.iter().map(end)),
    });
    json_text(&whole)
}
