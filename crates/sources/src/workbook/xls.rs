//! xls workbooks, which calamine reads whole.

use std::io::Cursor;

use calamine::{Data, Reader, Xls, XlsError, XlsOptions};

use super::Book;
use super::cells::Sheet;
use super::package::decode;
use crate::Error;
use crate::reading::Reading;

const FORMAT: &str = "an xls workbook";

pub(super) struct XlsBook<'a> {
    book: Xls<Cursor<&'a [u8]>>,
    reading: Reading<'a>,
}

pub(super) fn open<'a>(bytes: &'a [u8], reading: Reading<'a>) -> Result<XlsBook<'a>, Error> {
    let locked: Vec<u8> = "EncryptedPackage"
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    if memchr::memmem::find(bytes, &locked).is_some() {
        return Err(Error::in_file(
            reading.path,
            "the workbook is locked with a password; save it without one",
        ));
    }
    // Sheets become grids, empty cells included. Their size is known only once they are refused.
    let mut cells = bytes.len() / 4;
    loop {
        reading.reserve(8 * bytes.len() + 2 * cells * size_of::<Data>())?;
        let mut options = XlsOptions::default();
        options.max_cells = cells;
        let outcome = decode(FORMAT, reading, || {
            match Xls::new_with_options(Cursor::new(bytes), options) {
                Err(XlsError::CellLimitExceeded { requested, .. })
                    if requested < calamine::MAX_CELLS =>
                {
                    Ok(Err(requested))
                }
                outcome => outcome.map(Ok),
            }
        })?;
        match outcome {
            Ok(book) => return Ok(XlsBook { book, reading }),
            Err(requested) => cells = requested.max(2 * cells),
        }
    }
}

impl Book for XlsBook<'_> {
    fn sheets(&self) -> &[calamine::Sheet] {
        self.book.sheets_metadata()
    }

    fn cells(&mut self, name: &str, most: usize) -> Result<Sheet, Error> {
        let values = decode(FORMAT, self.reading, || self.book.worksheet_range(name))?;
        // Every formula of this format has a stored result, if only an empty one.
        Sheet::of_grid(&values, &calamine::Range::empty(), most, self.reading)
    }

    fn whole(&mut self, name: &str) -> Result<Sheet, Error> {
        let merged = decode(FORMAT, self.reading, || {
            self.book.merge_cells_by_sheet_name(name)
        })?;
        Ok(Sheet {
            merged,
            ..self.cells(name, usize::MAX)?
        })
    }
}
