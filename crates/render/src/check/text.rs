//! The figures for a terminal.

use std::fmt::{Formatter, Result};

use eitherway_execute::findings::{Checked, Example, Figures, Heading, Row};
use eitherway_sources::printable;

use super::Repairs;
use super::phrases::{
    LONGEST_NAME, column_names, cosmetic_note, equation, excerpt, headlines, key_of, percent,
    verdict,
};
use crate::words::{clipped, counted, grouped};

/// The most entries in the list of columns.
const MOST_COLUMNS: usize = 8;
/// The most examples in a list, rows of an example, and values of a row.
const FEW: usize = 3;
/// The most characters of a value.
const LONGEST_VALUE: usize = 32;

/// Writes them.
pub fn text(f: &mut Formatter<'_>, checked: &Checked) -> Result {
    for (index, table) in checked.tables.iter().enumerate() {
        if index > 0 {
            writeln!(f)?;
        }
        write_table(f, table)?;
    }
    if checked.tables.iter().filter(|t| t.conflicts() > 0).count() > 1 {
        let conflicts = grouped(checked.tables.iter().map(Figures::conflicts).sum());
        let repairs = Repairs::of(&checked.tables);
        writeln!(
            f,
            "\nIn all: {conflicts} keys in conflict, {repairs} repairs"
        )?;
    }
    Ok(())
}

fn write_table(f: &mut Formatter<'_>, table: &Figures) -> Result {
    let heading = &table.heading;
    let name = printable(&heading.name);
    if table.is_trusted() {
        return writeln!(f, "{name}: {}", verdict(table));
    }
    let key = column_names(heading, &heading.key);
    writeln!(f, "{name}, by {}: {}", printable(&key), verdict(table))?;
    let headlines = headlines(table).into_iter();
    let mut lines: Vec<_> = headlines
        .map(|h| [h.label.into(), grouped(h.value), h.remark])
        .collect();
    lines.push([
        "repairs".into(),
        Repairs::of([table]).to_string(),
        String::new(),
    ]);
    write_aligned(f, "  ", &lines)?;
    if table.conflicts() == 0 {
        return Ok(());
    }

    writeln!(f, "\n  Conflicts by the column that disagrees")?;
    let columns = table.ranked_columns();
    let line = |&(name, conflicts): &(&str, u64)| {
        let name = printable(&clipped(name, LONGEST_NAME)).into_owned();
        [
            name,
            grouped(conflicts),
            percent(conflicts, table.conflicts()),
        ]
    };
    let lines: Vec<_> = columns.iter().take(MOST_COLUMNS).map(line).collect();
    write_aligned(f, "    ", &lines)?;
    if columns.len() > MOST_COLUMNS {
        writeln!(
            f,
            "    … and {}",
            counted(columns.len() - MOST_COLUMNS, "more column")
        )?;
    }

    writeln!(f, "\n  Largest conflicts")?;
    write_examples(f, heading, &table.largest, table.conflicts())?;
    if let Some(note) = cosmetic_note(table) {
        writeln!(f, "\n  {note}")?;
        write_examples(f, heading, &table.cosmetic_examples, table.cosmetic)?;
    }
    Ok(())
}

/// Lines of a label, a number and a remark.
fn write_aligned(f: &mut Formatter<'_>, indent: &str, lines: &[[String; 3]]) -> Result {
    let width = |part: usize| lines.iter().map(|line| line[part].chars().count()).max();
    let (labels, numbers) = (width(0).unwrap_or(0), width(1).unwrap_or(0));
    for [label, number, remark] in lines {
        let line = format!("{indent}{label:<labels$}  {number:>numbers$}  {remark}");
        writeln!(f, "{}", line.trim_end())?;
    }
    Ok(())
}

fn write_examples(
    f: &mut Formatter<'_>,
    table: &Heading,
    examples: &[Example],
    total: u64,
) -> Result {
    let examples = &examples[..examples.len().min(FEW)];
    for example in examples {
        let (key, size) = (key_of(table, &example.rows[0]), grouped(example.size));
        let columns = column_names(table, &example.differing);
        writeln!(
            f,
            "    {}",
            printable(&format!("{key}: {size} rows differ in {columns}"))
        )?;
        let rows = &example.rows[..example.rows.len().min(FEW)];
        for row in rows {
            writeln!(f, "      {}", printable(&describe(table, row, rows)))?;
        }
        if example.size > rows.len() as u64 {
            writeln!(
                f,
                "      … and {}",
                counted(example.size as usize - rows.len(), "more row")
            )?;
        }
    }
    match total as usize - examples.len() {
        0 => Ok(()),
        rest => writeln!(f, "    … and {}", counted(rest, "more conflict")),
    }
}

/// A row's place, and its first few values that are not those of all `rivals`.
pub(crate) fn describe(table: &Heading, row: &Row, rivals: &[Row]) -> String {
    let differs = |&column: &usize| rivals.iter().any(|r| r.cells[column] != row.cells[column]);
    let cell = |column: usize| {
        let rivals = rivals
            .iter()
            .filter_map(|rival| rival.cells[column].as_deref());
        let value = row.cells[column]
            .as_deref()
            .map(|text| excerpt(text, rivals, LONGEST_VALUE));
        equation(&table.columns[column], value.as_deref())
    };
    let mut differing = (0..row.cells.len()).filter(differs);
    let mut cells: Vec<_> = differing.by_ref().take(FEW).map(cell).collect();
    cells.extend(differing.next().map(|_| "…".to_owned()));
    match &row.place {
        Some(place) => format!("{place}: {}", cells.join(", ")),
        None => cells.join(", "),
    }
}
