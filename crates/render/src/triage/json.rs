//! What matters, for programs.

use eitherway_execute::findings::{Conflict, Effect, Examined, Move, Shift, Tie, Triaged, Values};
use serde_json::{Value, json};

use crate::rows::row_json;
use crate::words::json_text;

/// One JSON object.
pub fn json(triaged: &Triaged) -> String {
    json_text(&json_value(triaged))
}

/// The same, to be put into another.
pub fn json_value(triaged: &Triaged) -> Value {
    let query = |query: &Examined| {
        json!({
            "name": query.name,
            "stable": query.conflicts + query.ties == 0,
            "conflicts": query.conflicts,
            "ties": query.ties,
        })
    };
    json!({
        "found": triaged.found(),
        "harmless": triaged.harmless(),
        "queries": Value::from_iter(triaged.queries.iter().map(query)),
        "conflicts": Value::from_iter(triaged.conflicts.iter().map(|c| conflict(triaged, c))),
        "ties": Value::from_iter(triaged.ties.iter().map(|t| tie(triaged, t))),
        "warnings": triaged.warnings,
    })
}

fn conflict(triaged: &Triaged, conflict: &Conflict) -> Value {
    let table = &triaged.tables[conflict.table];
    let mut whole = json!({
        "table": table.name,
        "key": object(&conflict.key),
        "answers": conflict.answers(),
        "proven": conflict.is_proven(),
        "effects": Value::from_iter(conflict.effects.iter().map(|e| effect(triaged, e))),
    });
    if !conflict.rows.is_empty() {
        let differing = conflict.differing().into_iter();
        whole["differs_in"] = differing.map(|c| table.columns[c].as_str()).collect();
        whole["rows"] = conflict
            .rows
            .iter()
            .map(|row| row_json(table, row, json!({})))
            .collect();
    }
    whole
}

fn tie(triaged: &Triaged, tie: &Tie) -> Value {
    let known = |number: u64| (number > 0).then_some(number);
    let (line, column) = tie.construct.position;
    json!({
        "construct": tie.construct.name,
        "line": known(line),
        "column": known(column),
        "at": object(&tie.at),
        "answers": tie.effect.answers,
        "proven": tie.effect.answers > 0,
        "effects": [effect(triaged, &tie.effect)],
        "size": tie.size,
        "rows": Value::from_iter(tie.rows.iter().map(object)),
    })
}

fn effect(triaged: &Triaged, effect: &Effect) -> Value {
    json!({
        "query": triaged.queries[effect.query].name,
        "answers": effect.answers,
        "proven": effect.answers > 0,
        "examples": examples(effect),
    })
}

/// Some of the result rows that can change.
pub(crate) fn examples(effect: &Effect) -> Value {
    let shift = |shift: &Shift| json!({ "measure": shift.name, "by": shift.amount, "at_most": shift.at_most });
    let moved = |moved: &Move| {
        json!({
            "answer": object(&moved.answer),
            "adds_or_removes": moved.presence,
            "moves": Value::from_iter(moved.measures.iter().map(shift)),
        })
    };
    effect.moves.iter().map(moved).collect()
}

pub(crate) fn object(values: &Values) -> Value {
    values
        .iter()
        .map(|(name, value)| (name, value.as_deref()))
        .collect()
}
