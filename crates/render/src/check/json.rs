//! The figures for programs.

use eitherway_execute::findings::{Checked, Example, Figures, Heading, Stale};
use serde_json::{Value, json};

use super::Repairs;
use crate::rows::{key_json, row_json};
use crate::words::json_text;

/// One JSON object.
pub fn json(checked: &Checked) -> String {
    let repairs = Repairs::of(&checked.tables);
    let whole = json!({
        "found": checked.found(),
        "repairs": repairs.digits,
        "repairs_log10": repairs.log10,
        "tables": Value::from_iter(checked.tables.iter().map(table)),
        "warnings": checked.warnings,
    });
    json_text(&whole)
}

fn table(table: &Figures) -> Value {
    let heading = &table.heading;
    if table.is_trusted() {
        return json!({ "name": heading.name, "key": null, "rows": table.rows });
    }
    let repairs = Repairs::of([table]);
    let size = |(rows, conflicts)| json!({ "rows": rows, "conflicts": conflicts });
    let column = |(name, conflicts)| json!({ "name": name, "conflicts": conflicts });
    let examples = |all: &[Example]| Value::from_iter(all.iter().map(|e| example(heading, e)));
    let mut whole = json!({
        "name": heading.name,
        "key": names(heading, &heading.key),
        "rows": table.rows,
        "keys": table.keys,
        "keys_in_conflict": table.conflicts(),
        "rows_in_conflict": table.rows_in_conflict(),
        "exact_duplicates": table.duplicates,
        "null_key_rows": table.null_rows,
        "null_keys_in_conflict": table.null_conflicts,
        "repairs": repairs.digits,
        "repairs_log10": repairs.log10,
        "sizes": Value::from_iter(table.sizes.iter().map(size)),
        "columns": Value::from_iter(table.ranked_columns().into_iter().map(column)),
        "largest": examples(&table.largest),
        "case_or_spaces": {
            "conflicts": table.cosmetic,
            "examples": examples(&table.cosmetic_examples),
        },
    });
    if let Some(settled) = &table.settled {
        whole["settled_by_preference"] = json!(settled.preferred);
        whole["settled_by_decisions"] = json!(settled.decided);
        whole["decisions_not_applied"] = settled.stale.iter().map(stale).collect();
    }
    whole
}

fn stale(stale: &Stale) -> Value {
    let key = stale
        .key
        .iter()
        .map(|(name, value)| (name, value.as_deref()));
    json!({ "key": Value::from_iter(key), "mark": stale.place.to_string() })
}

fn example(table: &Heading, example: &Example) -> Value {
    json!({
        "key": key_json(table, &example.rows[0]),
        "size": example.size,
        "differs_in": names(table, &example.differing),
        "rows": Value::from_iter(example.rows.iter().map(|r| row_json(table, r, json!({})))),
    })
}

fn names(table: &Heading, columns: &[usize]) -> Value {
    columns.iter().map(|&c| table.columns[c].as_str()).collect()
}
