//! Answers as people read them.
//!
//! ```text
//! ┌──────┬─────────┬─────────────┬───────┐
//! │ city │ certain │ probability │ error │
//! ├──────┼─────────┼─────────────┼───────┤
//! │ Rome │ true    │       1     │  0    │
//! │ NULL │ false   │      ≈0.731 │ ±0.01 │
//! └──────┴─────────┴─────────────┴───────┘
//! ```

use arrow::array::{Array, AsArray, RecordBatch};
use arrow::datatypes::Float64Type;
use comfy_table::{
    Attribute, Cell, CellAlignment, ColumnConstraint, ContentArrangement, ContentLineStyle,
    LineStyle, Table, TableStyle,
};
use eitherway::Mode;
use eitherway_sources::{cell_text, printable};

const LINES: TableStyle = TableStyle::new()
    .top_border(LineStyle::new('┌', '─', '┬', '┐'))
    .header_lines(ContentLineStyle::new('│', '│', '│'))
    .header_separator(LineStyle::new('├', '─', '┼', '┤'))
    .content_lines(ContentLineStyle::new('│', '│', '│'))
    .bottom_border(LineStyle::new('└', '─', '┴', '┘'));

/// The most characters of one value in a preview.
const LONGEST_VALUE: usize = 300;
/// The width below which a column of text is not squeezed.
const NARROWEST_WRAP: u16 = 20;
/// The most digits of a count that is shown whole.
const LONGEST_COUNT: usize = 15;

/// The text of a result's cells, with no control character left in it.
#[derive(Debug)]
pub struct Grid {
    /// Each column's name, and whether it holds numbers.
    pub columns: Vec<(String, bool)>,
    /// The rows shown. `None` is NULL.
    pub rows: Vec<Vec<Option<String>>>,
    /// How many more rows the result has.
    pub hidden: usize,
}

impl Grid {
    /// Spells out a result of the given mode. With `preview`, it takes at most that many rows, and
    /// cuts very long values.
    pub fn new(batch: &RecordBatch, mode: Mode, preview: Option<usize>) -> Self {
        let shown = batch.num_rows().min(preview.unwrap_or(usize::MAX));
        let mut rows = vec![Vec::with_capacity(batch.num_columns()); shown];
        let mut columns = Vec::new();
        for (field, array) in batch.schema_ref().fields().iter().zip(batch.columns()) {
            // In these modes a query's own outputs cannot have these names.
            let role = match (mode, field.name().as_str()) {
                (Mode::Probability, "probability") => Role::Probability,
                (Mode::Probability, "error") => Role::Error,
                (Mode::Count, "repairs" | "total") => Role::Count,
                _ => Role::Value,
            };
            for (row, cells) in rows.iter_mut().enumerate() {
                cells.push(cell_text(array, row).map(|text| match role {
                    Role::Value => value(&text, preview.is_some()),
                    Role::Probability => probability(batch, row).unwrap_or(text),
                    Role::Error => error(batch, row).unwrap_or(text),
                    Role::Count => count(text),
                }));
            }
            let numeric = role == Role::Count || array.data_type().is_numeric();
            columns.push((printable(field.name()).into_owned(), numeric));
        }
        Self {
            columns,
            rows,
            hidden: batch.num_rows() - shown,
        }
    }

    /// Draws the table, as wide as its values are.
    pub fn draw(&self) -> String {
        self.table(false).force_no_tty().to_string()
    }

    /// Draws the table within the terminal's width. Long text wraps. If that is not enough, each
    /// row becomes a list, since columns of a few letters cannot be read.
    pub(crate) fn fit(&self, colour: bool) -> String {
        let mut table = self.table(colour);
        let widths = table.column_max_content_widths();
        let mut needed = 1;
        let columns = table.column_iter_mut().zip(&self.columns).zip(widths);
        for ((column, (_, numeric)), width) in columns {
            let wraps = !numeric && width > NARROWEST_WRAP;
            if !wraps {
                column.set_constraint(ColumnConstraint::ContentWidth);
            }
            needed += 3 + usize::from(if wraps { NARROWEST_WRAP } else { width });
        }
        // The terminals of containers and build servers may not know their size, and report 0.
        let Some(room) = table.width().filter(|&room| room > 0) else {
            return table.to_string();
        };
        if needed > room.into() && !self.rows.is_empty() {
            table = self.lists(colour);
        }
        table.set_content_arrangement(ContentArrangement::Dynamic);
        table.to_string()
    }

    fn table(&self, colour: bool) -> Table {
        let mut table = Table::new();
        table.load_style(LINES);
        table.set_header(self.columns.iter().map(|(name, _)| heading(name, colour)));
        let decimals: Vec<_> = (0..self.columns.len()).map(|c| self.decimals(c)).collect();
        for row in &self.rows {
            table.add_row(row.iter().zip(&decimals).map(|entry| match entry {
                (Some(text), Some(most)) => {
                    Cell::new(format!("{text}{}", " ".repeat(most - fraction(text))))
                }
                (text, _) => cell(text.as_deref(), colour),
            }));
        }
        for (column, (_, numeric)) in table.column_iter_mut().zip(&self.columns) {
            if *numeric {
                column.set_cell_alignment(CellAlignment::Right);
            }
        }
        table
    }

    /// One line for each value, and an empty one between rows.
    fn lists(&self, colour: bool) -> Table {
        let mut table = Table::new();
        table.load_style(LINES);
        for row in &self.rows {
            if !table.is_empty() {
                table.add_row(["", ""]);
            }
            for ((name, _), text) in self.columns.iter().zip(row) {
                table.add_row([heading(name, colour), cell(text.as_deref(), colour)]);
            }
        }
        table
    }

    /// For a column of numbers, the room that its fractions need for the points to line up.
    fn decimals(&self, column: usize) -> Option<usize> {
        let texts = self.rows.iter().filter_map(|row| row[column].as_deref());
        let (_, numeric) = self.columns[column];
        numeric.then(|| texts.map(fraction).max().unwrap_or(0))
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Value,
    Probability,
    Error,
    Count,
}

fn heading(name: &str, colour: bool) -> Cell {
    Cell::new(name).add_attributes(Vec::from_iter(colour.then_some(Attribute::Bold)))
}

fn cell(text: Option<&str>, colour: bool) -> Cell {
    let dim = (colour && text.is_none()).then_some(Attribute::Dim);
    Cell::new(text.unwrap_or("NULL")).add_attributes(Vec::from_iter(dim))
}

/// The width of a number from its point on. Scientific notation has no point to line up.
fn fraction(number: &str) -> usize {
    match number.find('.') {
        Some(point) if !number.contains('e') => number.len() - point,
        _ => 0,
    }
}

/// Quotes what would otherwise look like another value: answers often differ only by a space.
fn value(text: &str, cut: bool) -> String {
    let shown = match text.char_indices().nth(LONGEST_VALUE) {
        Some((end, _)) if cut => format!("{}…", printable(&text[..end])),
        _ => printable(text).into_owned(),
    };
    if text.is_empty() || text == "NULL" || text.trim() != text {
        return format!("\"{shown}\"");
    }
    shown
}

fn float(batch: &RecordBatch, column: &str, row: usize) -> Option<f64> {
    let array = batch.column_by_name(column)?;
    Some(array.as_primitive_opt::<Float64Type>()?.value(row))
}

/// Six digits, with `≈` on an estimate. An answer in doubt is never rounded up to 1.
fn probability(batch: &RecordBatch, row: usize) -> Option<String> {
    let certain = batch
        .column_by_name("certain")?
        .as_boolean_opt()?
        .value(row);
    let text = significant(float(batch, "probability", row)?, 6);
    Some(if float(batch, "error", row)? > 0.0 {
        format!("≈{text}")
    } else if text == "1" && !certain {
        ">0.999999".to_owned()
    } else {
        text
    })
}

fn error(batch: &RecordBatch, row: usize) -> Option<String> {
    let error = float(batch, "error", row)?;
    let sign = if error > 0.0 { "±" } else { "" };
    Some(format!("{sign}{}", significant(error, 3)))
}

fn significant(number: f64, digits: usize) -> String {
    let rounded = format!("{number:.*e}", digits - 1);
    match rounded.parse().unwrap_or(number) {
        tiny if tiny != 0.0 && tiny < 1e-4 => format!("{tiny:e}"),
        rounded => rounded.to_string(),
    }
}

/// `1267650600228229401496703205376` becomes `1.26765…e30`.
fn count(digits: String) -> String {
    if digits.len() <= LONGEST_COUNT || !digits.is_ascii() {
        return digits;
    }
    format!("{}.{}…e{}", &digits[..1], &digits[1..6], digits.len() - 1)
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use arrow::array::{ArrayRef, BooleanArray, Float64Array, StringArray};

    use super::*;

    fn column(grid: &Grid, index: usize) -> Vec<&str> {
        let cells = grid.rows.iter().map(|row| row[index].as_deref());
        cells.map(|cell| cell.unwrap_or("-")).collect()
    }

    #[test]
    fn estimates_and_near_certainties_do_not_pass_for_exact_or_certain() {
        let floats = |values: [f64; 5]| Arc::new(Float64Array::from(values.to_vec())) as ArrayRef;
        let certain = BooleanArray::from(vec![true, false, false, false, false]);
        let batch = RecordBatch::try_from_iter([
            ("certain", Arc::new(certain) as ArrayRef),
            ("probability", floats([1.0, 1.0, 1.0 / 3.0, 0.731, 2e-30])),
            ("error", floats([0.0, 0.0, 0.0, 0.01, 0.0])),
        ])
        .unwrap();
        let grid = Grid::new(&batch, Mode::Probability, None);
        let expected = ["1", ">0.999999", "0.333333", "≈0.731", "2e-30"];
        assert_eq!(column(&grid, 1), expected);
        assert_eq!(column(&grid, 2), ["0", "0", "0", "±0.01", "0"]);

        // In another mode these are the user's own columns.
        let grid = Grid::new(&batch, Mode::Certain, None);
        assert_eq!(column(&grid, 1)[2], "0.3333333333333333");
    }

    #[test]
    fn a_preview_cuts_rows_and_long_values() {
        let long = "é".repeat(LONGEST_VALUE + 1);
        let values = StringArray::from(vec![long.as_str(), "b", "c"]);
        let batch = RecordBatch::try_from_iter([("v", Arc::new(values) as ArrayRef)]).unwrap();
        let preview = Grid::new(&batch, Mode::Certain, Some(2));
        let cut = format!("{}…", "é".repeat(LONGEST_VALUE));
        assert_eq!((column(&preview, 0), preview.hidden), (vec![&*cut, "b"], 1));
        let whole = Grid::new(&batch, Mode::Certain, None);
        assert_eq!(column(&whole, 0), [&*long, "b", "c"]);
    }
}
