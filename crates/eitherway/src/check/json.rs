//! The figures for programs.

use eitherway_sources::Position;
use serde_json::{Value, json};

use super::{Conflicts, Example, Figures, Repairs};
use crate::why::{Heading, Row};

impl Conflicts {
    /// One JSON object, with an entry in `tables` for each table. Values are text, as CSV output
    /// spells them.
    pub fn to_json(&self) -> String {
        let repairs = Repairs::of(&self.tables);
        let whole = json!({
            "found": self.found(),
            "repairs": repairs.digits,
            "repairs_log10": repairs.log10,
            "tables": Value::from_iter(self.tables.iter().map(table)),
            "warnings": self.warnings,
        });
        format!("{whole:#}\n")
    }
}

fn table(table: &Figures) -> Value {
    let heading = &table.heading;
    if table.is_trusted() {
        return json!({ "name": heading.name, "key": null, "rows": table.rows });
    }
    let repairs = table.repairs();
    let size = |(rows, conflicts)| json!({ "rows": rows, "conflicts": conflicts });
    let column = |(name, conflicts)| json!({ "name": name, "conflicts": conflicts });
    let examples = |all: &[Example]| Value::from_iter(all.iter().map(|e| example(heading, e)));
    json!({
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
    })
}

fn example(table: &Heading, example: &Example) -> Value {
    json!({
        "key": cells(table, &example.rows[0], table.key.iter().copied()),
        "size": example.size,
        "differs_in": names(table, &example.differing),
        "rows": Value::from_iter(example.rows.iter().map(|r| row(table, r))),
    })
}

fn row(table: &Heading, row: &Row) -> Value {
    let mut object = json!({});
    if let Some(place) = &row.place {
        object["file"] = json!(place.file.as_ref().map(|file| file.to_string_lossy()));
        match place.position {
            Position::Line(line) => object["line"] = json!(line),
            Position::Row(number) => object["row"] = json!(number),
        }
    }
    object["values"] = cells(table, row, 0..row.cells.len());
    object
}

fn names(table: &Heading, columns: &[usize]) -> Value {
    columns.iter().map(|&c| table.columns[c].as_str()).collect()
}

fn cells(table: &Heading, row: &Row, columns: impl Iterator<Item = usize>) -> Value {
    columns
        .map(|c| (table.columns[c].as_str(), row.cells[c].as_deref()))
        .collect()
}
