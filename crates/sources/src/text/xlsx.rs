//! Excel workbooks. A sheet is spelled out as CSV, so that its titles, header and types follow
//! the same rules as those of the CSV file that Excel would save.

use std::fmt::Write;
use std::io::Cursor;
use std::panic::{AssertUnwindSafe, catch_unwind};

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx, XlsxError};
use chrono::NaiveTime;

use super::{Reading, csv};
use crate::error::{advice, file_label, shown, suggestion};
use crate::options::{DecimalMark, find_name};
use crate::place::Origin;
use crate::typing::TextTable;
use crate::{Error, ReadOptions};

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

/// A cell that is not empty: its row, its column and its text.
type Cell = (u32, u32, String);

pub(super) fn read(bytes: &[u8], reading: Reading) -> Result<TextTable, Error> {
    // The decoder asserts on some kinds of damage instead of reporting them.
    let (mut cells, warning) = catch_unwind(AssertUnwindSafe(|| chosen_sheet(bytes, reading)))
        .unwrap_or_else(|_| Err(Error::in_file(reading.path, "the workbook is damaged")))?;
    // `skip` counts rows here, however many lines their cells hold.
    cells.retain(|&(row, ..)| row as usize >= reading.options.skip.unwrap_or(0));
    let text = as_csv(cells).ok_or_else(|| {
        Error::in_file(
            reading.path,
            "the sheet has cells far outside its table; clear them or save the table as CSV",
        )
    })?;
    let mut options = ReadOptions {
        separator: Some(b','),
        quote: None,
        ..reading.options.clone()
    };
    options.null.push(String::new());
    options.skip = options.skip.map(|_| 0);
    let origin = Origin {
        file: Some(reading.path.to_owned()),
        ..Origin::default()
    };
    let mut table = csv::read(
        text.as_bytes(),
        b',',
        origin,
        Reading {
            options: &options,
            ..reading
        },
    )?;
    table.warnings.extend(warning);
    Ok(table)
}

/// The cells of the stated sheet, or else of the first visible one that has a table.
fn chosen_sheet(bytes: &[u8], reading: Reading) -> Result<(Vec<Cell>, Option<String>), Error> {
    let mut workbook =
        Workbook::new(Cursor::new(bytes)).map_err(|cause| unreadable(reading, cause))?;
    let sheets = workbook.sheets_metadata().to_vec();
    if let Some(wanted) = &reading.options.sheet {
        let names: Vec<_> = sheets.iter().map(|sheet| &sheet.name).collect();
        let by_number = || {
            wanted
                .parse::<usize>()
                .ok()?
                .checked_sub(1)
                .filter(|&at| at < names.len())
        };
        let at = find_name(wanted, &names)
            .or_else(by_number)
            .ok_or_else(|| {
                Error::in_file(
                    reading.path,
                    format!(
                        "there is no sheet {}{}",
                        shown(wanted),
                        suggestion(wanted, &names)
                    ),
                )
            })?;
        return Ok((cells(&mut workbook, names[at], usize::MAX, reading)?, None));
    }
    let mut filled = Vec::new();
    for sheet in &sheets {
        let is_shown = sheet.typ == SheetType::WorkSheet && sheet.visible == SheetVisible::Visible;
        let start = if is_shown {
            cells(&mut workbook, &sheet.name, 100, reading)?
        } else {
            Vec::new()
        };
        if !start.is_empty() {
            filled.push((
                &sheet.name,
                start.windows(2).any(|pair| pair[0].0 == pair[1].0),
            ));
        }
    }
    // A sheet of one column, before one of several, is a cover or a note.
    filled.sort_by_key(|&(_, has_columns)| !has_columns);
    let filled: Vec<_> = filled.into_iter().map(|(name, _)| name).collect();
    let Some((first, others)) = filled.split_first() else {
        return Ok((Vec::new(), None));
    };
    let warning = others.first().map(|next| {
        let others: Vec<_> = others.iter().map(|name| shown(name)).collect();
        let hint = advice("to choose a sheet", "sheet", &crate::printable(next));
        format!(
            "{}: read the sheet {}, and not {}{hint}",
            file_label(reading.path),
            shown(first),
            others.join(", ")
        )
    });
    Ok((cells(&mut workbook, first, usize::MAX, reading)?, warning))
}

fn unreadable(reading: Reading, cause: XlsxError) -> Error {
    let cause = cause.to_string();
    let way_out = "zip, xls, ods and locked files must first be unpacked or saved as xlsx or CSV";
    Error::in_file(
        reading.path,
        format!(
            "cannot read it as an xlsx workbook: {}\n  {way_out}",
            crate::printable(&cause)
        ),
    )
}

fn cells(
    workbook: &mut Workbook,
    sheet: &str,
    most: usize,
    reading: Reading,
) -> Result<Vec<Cell>, Error> {
    let mut reader = workbook
        .worksheet_cells_reader(sheet)
        .map_err(|cause| unreadable(reading, cause))?;
    let mut cells = Vec::new();
    while cells.len() < most
        && let Some(cell) = reader
            .next_cell()
            .map_err(|cause| unreadable(reading, cause))?
    {
        let ((row, column), text) = (
            cell.get_position(),
            spell(cell.get_value(), reading.options),
        );
        if !text.is_empty() {
            cells.push((row, column, text));
            if cells.len() % 4096 == 0 {
                reading.check()?;
            }
        }
    }
    Ok(cells)
}

fn spell(value: &DataRef, options: &ReadOptions) -> String {
    match value {
        DataRef::Empty => String::new(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            text.clone()
        }
        DataRef::SharedString(text) => (*text).into(),
        DataRef::Bool(value) => value.to_string(),
        DataRef::Int(value) => value.to_string(),
        DataRef::Error(error) => error.to_string(),
        DataRef::Float(value) => {
            // Excel shows and compares 15 digits, so to its users 0.1 + 0.2 is 0.3.
            let rounded = if value.fract() == 0.0 {
                *value
            } else {
                format!("{value:.14e}").parse().unwrap_or(*value)
            };
            let is_plain = rounded == 0.0 || (1e-15..1e18).contains(&rounded.abs());
            let text = if is_plain {
                rounded.to_string()
            } else {
                format!("{rounded:e}")
            };
            if options.decimal == Some(DecimalMark::Comma) {
                text.replace('.', ",")
            } else {
                text
            }
        }
        DataRef::DateTime(moment) => match moment.as_datetime() {
            _ if moment.is_duration() && moment.as_f64() >= 1.0 => {
                let seconds = (moment.as_f64() * 86_400.0).round() as i64;
                format!(
                    "{}:{:02}:{:02}",
                    seconds / 3600,
                    seconds / 60 % 60,
                    seconds % 60
                )
            }
            Some(at) if (0.0..1.0).contains(&moment.as_f64()) => at.time().to_string(),
            Some(at) if at.time() == NaiveTime::MIN => at.date().to_string(),
            Some(at) => at.to_string(),
            None => moment.as_f64().to_string(),
        },
    }
}

/// One line for each row of the sheet, unless the grid is vast and nearly all empty.
fn as_csv(mut cells: Vec<Cell>) -> Option<String> {
    cells.sort_by_key(|&(row, column, _)| (row, column));
    cells.dedup_by_key(|&mut (row, column, _)| (row, column));
    let columns = || cells.iter().map(|&(_, column, _)| column as usize);
    let (left, right) = (columns().min().unwrap_or(0), columns().max().unwrap_or(0));
    let rows = || cells.chunk_by(|a, b| a.0 == b.0);
    let grid = rows().count().saturating_mul(right - left + 1)
        + cells.last().map_or(0, |cell| cell.0 as usize);
    if grid > (1 << 26) + 100 * cells.len() {
        return None;
    }
    let (mut text, mut line) = (String::new(), 0);
    for row in rows() {
        text.extend((line..row[0].0).map(|_| '\n'));
        line = row[0].0;
        let mut at = left;
        for (_, column, value) in row {
            text.extend((at..*column as usize).map(|_| ','));
            at = *column as usize;
            write!(text, "\"{}\"", value.replace('"', "\"\"")).ok()?;
        }
        text.extend((at..right).map(|_| ','));
    }
    Some(text)
}
