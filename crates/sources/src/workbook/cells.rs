//! The cells of one sheet, whatever the format of its workbook.

use calamine::{Data, Dimensions, Range};
use chrono::NaiveTime;

use crate::options::DecimalMark;
use crate::reading::Reading;
use crate::{Error, ReadOptions};

/// A cell that is not empty. Rows and columns count from 0.
#[derive(Clone)]
pub(super) struct Cell {
    pub row: u32,
    pub column: u32,
    pub kind: Kind,
    pub text: String,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Text,
    Number,
    /// A formula whose result was never stored.
    Uncalculated,
    /// A formula whose result may be a writer's placeholder.
    ZeroFormula,
    Other,
}

#[derive(Default)]
pub(super) struct Sheet {
    pub cells: Vec<Cell>,
    pub merged: Vec<Dimensions>,
    pub tables: Vec<SheetTable>,
}

/// What Excel calls a table: a named range with a header.
pub(super) struct SheetTable {
    pub name: String,
    pub range: Dimensions,
    pub has_header: bool,
    pub has_totals: bool,
}

impl Sheet {
    /// The cells of a format that is read as whole grids.
    pub fn of_grid(
        values: &Range<Data>,
        formulas: &Range<String>,
        most: usize,
        reading: Reading,
    ) -> Result<Sheet, Error> {
        let mut sheet = Sheet::default();
        let placed = |(top, left): (u32, u32), row: usize, column: usize| {
            (top + row as u32, left + column as u32)
        };
        for (row, column, value) in values.used_cells().take(most) {
            sheet.push(
                placed(values.start().unwrap_or_default(), row, column),
                value,
                false,
                reading,
            )?;
        }
        for (row, column, _) in formulas.used_cells().take(most) {
            let at = placed(formulas.start().unwrap_or_default(), row, column);
            if values
                .get_value(at)
                .is_none_or(|value| *value == Data::Empty)
            {
                sheet.push(at, &Data::Empty, true, reading)?;
            }
        }
        Ok(sheet)
    }

    pub fn push(
        &mut self,
        (row, column): (u32, u32),
        value: &Data,
        is_formula: bool,
        reading: Reading,
    ) -> Result<(), Error> {
        let (kind, text) = match value {
            Data::Empty if is_formula => (Kind::Uncalculated, "=…".into()),
            Data::Float(_) | Data::Int(_) => (Kind::Number, spell(value, reading.options)),
            Data::String(_) => (Kind::Text, spell(value, reading.options)),
            _ => (Kind::Other, spell(value, reading.options)),
        };
        match text.is_empty() {
            true => Ok(()),
            false => self.add(
                Cell {
                    row,
                    column,
                    kind,
                    text,
                },
                reading,
            ),
        }
    }

    pub fn add(&mut self, cell: Cell, reading: Reading) -> Result<(), Error> {
        let is_full = self.cells.len() == self.cells.capacity();
        let moved = if is_full { self.cells.len() } else { 0 };
        reading.reserve((moved + 2) * size_of::<Cell>() + cell.text.len())?;
        self.cells.push(cell);
        Ok(())
    }
}

fn spell(value: &Data, options: &ReadOptions) -> String {
    match value {
        Data::Empty => String::new(),
        Data::String(text) | Data::DateTimeIso(text) => text.clone(),
        Data::DurationIso(text) => clock_time(text).unwrap_or(text.clone()),
        Data::Bool(value) => value.to_string(),
        Data::Int(value) => value.to_string(),
        Data::Error(error) => error.to_string(),
        Data::Float(value) => {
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
        Data::DateTime(moment) => match moment.as_datetime() {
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

/// `PT13H05M00S`, the time of an ods file, as `13:05:00`.
fn clock_time(text: &str) -> Option<String> {
    let (hours, rest) = text
        .strip_prefix("PT")?
        .strip_suffix('S')?
        .split_once('H')?;
    let (minutes, seconds) = rest.split_once('M')?;
    Some(format!("{hours:0>2}:{minutes:0>2}:{seconds:0>2}"))
}
