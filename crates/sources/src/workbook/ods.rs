//! OpenDocument spreadsheets, which calamine reads whole. A pass before it finds the merged cells,
//! and how large the grids will be: a few bytes can repeat a cell a million times.

use calamine::{Data, Dimensions, Ods, Reader};
use hashbrown::HashMap;
use quick_xml::events::{BytesStart, Event};

use super::Book;
use super::cells::Sheet;
use super::package::{Metered, Package, attribute, decode};
use crate::Error;
use crate::reading::Reading;

const FORMAT: &str = "an ods workbook";

pub(super) fn is_ods(bytes: &[u8]) -> bool {
    let archive = zip::ZipArchive::new(std::io::Cursor::new(bytes));
    archive.is_ok_and(|archive| archive.index_for_name("content.xml").is_some())
}

pub(super) struct OdsBook<'a> {
    book: Ods<Metered<'a>>,
    merged: HashMap<String, Vec<Dimensions>>,
    reading: Reading<'a>,
}

pub(super) fn open<'a>(bytes: &'a [u8], reading: Reading<'a>) -> Result<OdsBook<'a>, Error> {
    let mut outline = Outline::default();
    decode(FORMAT, reading, || {
        Package::open(bytes, reading)?.walk("content.xml", |event| outline.add(event))
    })?;
    // There is a grid of values and one of formulas, and each is copied once.
    reading.control.reserve(outline.bytes.saturating_mul(2))?;
    let book = decode(FORMAT, reading, || Ods::new(Metered::new(bytes, reading)))?;
    Ok(OdsBook {
        book,
        merged: outline.merged,
        reading,
    })
}

impl Book for OdsBook<'_> {
    fn sheets(&self) -> &[calamine::Sheet] {
        self.book.sheets_metadata()
    }

    fn cells(&mut self, name: &str, most: usize) -> Result<Sheet, Error> {
        let values = decode(FORMAT, self.reading, || self.book.worksheet_range(name))?;
        let formulas = decode(FORMAT, self.reading, || self.book.worksheet_formula(name))?;
        let mut sheet = Sheet::of_grid(&values, &formulas, most, self.reading)?;
        // The result of `=""` is stored as none at all, so only a sheet without any shows a lack.
        let has_result = |(row, column, _): (usize, usize, _)| {
            let (top, left) = formulas.start().unwrap_or_default();
            values
                .get_value((top + row as u32, left + column as u32))
                .is_some_and(|value| *value != Data::Empty)
        };
        if formulas.used_cells().any(has_result) {
            sheet
                .cells
                .retain(|cell| cell.kind != super::cells::Kind::Uncalculated);
        }
        Ok(sheet)
    }

    fn whole(&mut self, name: &str) -> Result<Sheet, Error> {
        let merged = self.merged.remove(name).unwrap_or_default();
        Ok(Sheet {
            merged,
            ..self.cells(name, usize::MAX)?
        })
    }
}

#[derive(Default)]
struct Outline {
    merged: HashMap<String, Vec<Dimensions>>,
    bytes: u64,
    sheet: String,
    /// The next row and column, and how often the open row and cell are repeated.
    at: (u32, u32),
    repeats: (u32, u32),
    /// The rows and columns up to the last that has a value.
    reach: (u32, u32),
}

impl Outline {
    fn add(&mut self, event: Event) {
        let count = |element: &BytesStart, name| {
            attribute(element, name)
                .and_then(|count| count.parse().ok())
                .unwrap_or(1u32)
        };
        let after = (
            self.at.0.saturating_add(self.repeats.0),
            self.at.1.saturating_add(self.repeats.1),
        );
        match event {
            Event::Start(element) => match element.local_name().as_ref() {
                "table" => {
                    (self.sheet, self.at, self.reach) = (
                        attribute(&element, "name").unwrap_or_default(),
                        (0, 0),
                        (0, 0),
                    )
                }
                "table-row" => {
                    (self.repeats.0, self.at.1) = (count(&element, "number-rows-repeated"), 0)
                }
                "table-cell" | "covered-table-cell" => {
                    self.repeats.1 = count(&element, "number-columns-repeated");
                    if element.contains("value") || element.contains("formula") {
                        let right = self.at.1.saturating_add(self.repeats.1);
                        self.reach = (after.0, self.reach.1.max(right));
                        self.repeat(element.len() as u64 / 4);
                    }
                    let below = count(&element, "number-rows-spanned").saturating_sub(1);
                    if below > 0 {
                        let range = Dimensions {
                            start: self.at,
                            end: (self.at.0.saturating_add(below), self.at.1),
                        };
                        self.merged.entry_ref(&self.sheet).or_default().push(range);
                    }
                }
                "s" => self.repeat(count(&element, "c").into()),
                _ => {}
            },
            Event::Text(text) => self.repeat(text.trim().len() as u64),
            Event::End(element) => match element.local_name().as_ref() {
                "table-row" => (self.at.0, self.repeats) = (after.0, (0, 0)),
                "table-cell" | "covered-table-cell" => self.at.1 = after.1,
                "table" => {
                    let grid = u64::from(self.reach.0) * u64::from(self.reach.1);
                    self.bytes = self
                        .bytes
                        .saturating_add(grid.saturating_mul(2 * size_of::<Data>() as u64));
                }
                _ => {}
            },
            _ => {}
        }
    }

    /// Counts bytes of the open cell, once for each of its repeats.
    fn repeat(&mut self, bytes: u64) {
        let copies = u64::from(self.repeats.0) * u64::from(self.repeats.1);
        self.bytes = self.bytes.saturating_add(bytes.saturating_mul(copies));
    }
}
