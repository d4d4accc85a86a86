//! From the cells of a sheet to its table: heeds Excel's tables and merged cells, and tells the
//! typing which cells were text.

use calamine::Dimensions;
use hashbrown::HashMap;

use super::cells::{Cell, Kind, Sheet, SheetTable};
use crate::error::{advice, counted, shown};
use crate::place::Origin;
use crate::reading::Reading;
use crate::text::read_sheet;
use crate::typing::{RawColumn, Spelling, TextTable};
use crate::{Error, ReadOptions, Usage};

pub(super) fn read(mut sheet: Sheet, origin: Origin, reading: Reading) -> Result<TextTable, Error> {
    let mut options = ReadOptions {
        separator: Some(b','),
        quote: Some(Some(b'"')),
        escape: Some(false),
        skip: reading.options.skip.map(|_| 0),
        ..reading.options.clone()
    };
    options.null.push(String::new());
    let mut warnings = Vec::new();
    sort(&mut sheet.cells);
    match (
        reading.options.skip,
        sheet.tables.iter().min_by_key(|table| table.range.start),
    ) {
        (None, Some(table)) => {
            warnings.extend(keep_table(&mut sheet.cells, table, &sheet.tables, &origin));
            options.skip = table.has_header.then_some(0);
        }
        // `skip` counts rows here, however many lines their cells hold.
        (skip, _) => {
            let is_total = |cell: &Cell| {
                sheet
                    .tables
                    .iter()
                    .any(|table| table.has_totals && cell.row == table.range.end.0)
            };
            sheet
                .cells
                .retain(|cell| cell.row as usize >= skip.unwrap_or(0) && !is_total(cell));
        }
    }
    let filled = fill_merged(&mut sheet, reading)?;
    let left = sheet
        .cells
        .iter()
        .map(|cell| cell.column)
        .min()
        .unwrap_or(0);
    let text = as_csv(&sheet.cells, left, reading)?;
    // The sheet is in memory anyway, and its other columns may show its decimal mark.
    let mut table = read_sheet(
        text.as_bytes(),
        origin,
        Reading {
            options: &options,
            usage: &Usage::all(),
            ..reading
        },
    )?;
    table.warnings.append(&mut warnings);
    let Some(last) = table.origin.lines.rows().checked_sub(1) else {
        return Ok(table);
    };
    let rows = table.origin.number(0) - 1..table.origin.number(last);
    let mut by_column: HashMap<usize, Vec<&Cell>> = HashMap::new();
    reading.reserve(16 * sheet.cells.len())?;
    for cell in sheet
        .cells
        .iter()
        .filter(|cell| rows.contains(&cell.row.into()))
    {
        by_column
            .entry((cell.column - left) as usize)
            .or_default()
            .push(cell);
    }
    for column in &mut table.columns {
        let is_own = |at: &&(u32, u32)| {
            at.1 == left + column.position as u32 && u64::from(at.0) > rows.start
        };
        if let Some(&(row, _)) = filled.iter().find(is_own) {
            let (place, name) = (table.origin.at(u64::from(row) + 1), shown(&column.name));
            column.warning = Some(format!(
                "{place}: gave each row the value of its merged cell in column {name}, the first here"
            ));
        }
        let cells = by_column.remove(&column.position).unwrap_or_default();
        describe(column, &cells, &table.origin, reading.options);
    }
    Ok(table)
}

fn sort(cells: &mut Vec<Cell>) {
    cells.sort_unstable_by_key(|cell| (cell.row, cell.column));
    cells.dedup_by_key(|cell| (cell.row, cell.column));
}

/// Keeps the cells of a table, less its totals. Rows and columns that adjoin it belong to it, since
/// programs that append them leave its range as it was.
fn keep_table(
    cells: &mut Vec<Cell>,
    table: &SheetTable,
    all: &[SheetTable],
    origin: &Origin,
) -> Option<String> {
    let Dimensions {
        start: (top, mut left),
        end: (mut bottom, mut right),
    } = table.range;
    let has = |row: u32, column: u32| {
        let is_taken = all.iter().any(|other| other.range.contains(row, column));
        !is_taken
            && cells
                .binary_search_by_key(&(row, column), |cell| (cell.row, cell.column))
                .is_ok()
    };
    while left > 0 && has(top, left - 1) {
        left -= 1;
    }
    while has(top, right + 1) {
        right += 1;
    }
    while !table.has_totals
        && bottom < u32::MAX
        && (left..=right).any(|column| has(bottom + 1, column))
    {
        bottom += 1;
    }
    let is_within =
        |cell: &Cell| (top..=bottom).contains(&cell.row) && (left..=right).contains(&cell.column);
    let mut outside = cells.iter().filter(|cell| !is_within(cell));
    let warning = outside.next().map(|first| {
        let (place, name) = (origin.at(u64::from(first.row) + 1), shown(&table.name));
        let (count, first) = (counted(outside.count() + 1, "cell"), shown(&first.text));
        let hint = advice(
            "to read the whole sheet below so many rows",
            "skip",
            &top.to_string(),
        );
        format!(
            "{place}: read the table {name}, and left out {count} outside it, such as {first}{hint}"
        )
    });
    cells.retain(|cell| is_within(cell) && !(table.has_totals && cell.row == bottom));
    warning
}

/// Copies each cell that is merged downwards into the rows below that have cells of their own.
/// Gives the first position that each has filled.
fn fill_merged(sheet: &mut Sheet, reading: Reading) -> Result<Vec<(u32, u32)>, Error> {
    let mut rows: Vec<_> = sheet.cells.iter().map(|cell| cell.row).collect();
    rows.dedup();
    let (own, mut filled) = (sheet.cells.len(), Vec::new());
    for Dimensions { start, end } in std::mem::take(&mut sheet.merged) {
        let find = |cells: &[Cell], at| {
            cells[..own].binary_search_by_key(&at, |cell| (cell.row, cell.column))
        };
        let Ok(source) = find(&sheet.cells, start) else {
            continue;
        };
        let below = rows[rows.partition_point(|&row| row <= start.0)..].iter();
        for (count, &row) in below.take_while(|&&row| row <= end.0).enumerate() {
            filled.extend((count == 0).then_some((row, start.1)));
            let copy = Cell {
                row,
                ..sheet.cells[source].clone()
            };
            // A merged cell hides what lies under it.
            match find(&sheet.cells, (row, start.1)) {
                Ok(hidden) => sheet.cells[hidden] = copy,
                Err(_) => sheet.add(copy, reading)?,
            }
        }
        reading.reserve(0)?;
    }
    sort(&mut sheet.cells);
    filled.sort_unstable();
    Ok(filled)
}

/// One line for each row of the sheet, unless the grid is vast and nearly all empty.
fn as_csv(cells: &[Cell], left: u32, reading: Reading) -> Result<String, Error> {
    let right = cells.iter().map(|cell| cell.column).max().unwrap_or(0);
    let rows = || cells.chunk_by(|a, b| a.row == b.row);
    let grid = rows().count().saturating_mul((right - left) as usize + 1)
        + cells.last().map_or(0, |cell| cell.row as usize);
    if grid > (1 << 26) + 100 * cells.len() {
        let message =
            "the sheet has cells far outside its table; clear them or save the table as CSV";
        return Err(Error::in_file(reading.path, message));
    }
    let length = grid
        + cells
            .iter()
            .map(|cell| 2 + cell.text.len() + cell.text.matches('"').count())
            .sum::<usize>();
    reading.reserve(length)?;
    let (mut text, mut line) = (String::with_capacity(length), 0);
    for row in rows() {
        text.extend((line..row[0].row).map(|_| '\n'));
        line = row[0].row;
        let mut at = left;
        for cell in row {
            text.extend((at..cell.column).map(|_| ','));
            at = cell.column;
            text.extend(["\"", &cell.text.replace('"', "\"\""), "\""]);
        }
        text.extend((at..right).map(|_| ','));
    }
    Ok(text)
}

/// Notes what the kinds of a column's cells say of it.
fn describe(column: &mut RawColumn, cells: &[&Cell], origin: &Origin, options: &ReadOptions) {
    let of_kind = |kind| cells.iter().filter(move |cell| cell.kind == kind);
    let has_numbers = of_kind(Kind::Number)
        .chain(of_kind(Kind::ZeroFormula))
        .next()
        .is_some();
    // `1.10` is a section or a version as likely as an amount. `2.0` and `1,10` are numbers.
    let is_padded = |text: &str| {
        let parts = text
            .trim()
            .split_once('.')
            .filter(|_| text.trim().parse::<f64>().is_ok());
        parts.is_some_and(|(_, fraction)| fraction.len() > 1 && fraction.ends_with('0'))
    };
    let keeps_scale = of_kind(Kind::Text).any(|cell| is_padded(&cell.text));
    column.spelling = Spelling::Sheet {
        has_numbers,
        keeps_scale,
    };

    let name = shown(&column.name);
    let about =
        |cell: &&Cell, what: &str| format!("{}: {what}", origin.at(u64::from(cell.row) + 1));
    let recalculate =
        "\n  open the workbook in a spreadsheet program and save it, which calculates it";
    column.fault = (of_kind(Kind::Uncalculated).next()).map(|cell| {
        about(
            cell,
            &format!("the formula in column {name} has no stored value{recalculate}"),
        )
    });
    let placeholder = of_kind(Kind::ZeroFormula).next().map(|cell| {
        about(cell, &format!("the formula in column {name} has the stored value 0, and may never have been calculated{recalculate}"))
    });
    let is_long = |cell: &&&Cell| {
        cell.text.len() > 15 && !cell.text.contains(['.', ',']) || cell.text.contains('e')
    };
    let rounded = of_kind(Kind::Number).find(is_long).filter(|_| options.is_key(&column.name)).map(|cell| {
        let value = shown(&cell.text);
        about(cell, &format!("{value} in the key {name} is a number, of which Excel keeps 15 digits, so different keys may have become one"))
    });
    column.warning = placeholder.or(rounded).or(column.warning.take());
}
