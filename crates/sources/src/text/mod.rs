//! The formats that are read whole: CSV, JSON and xlsx. Each gives a `TextTable`.

mod csv;
mod decode;
mod json;
mod records;
mod sample;
mod sniff;
mod xlsx;

use std::path::Path;

pub(crate) use decode::{is_gzip, load, read_text};

use crate::options::InputFormat;
use crate::place::Origin;
use crate::typing::TextTable;
use crate::{Error, Interrupt, ReadOptions};

/// The longest field of a CSV, JSON or xlsx file, in bytes.
pub const FIELD_LIMIT: usize = 16 << 20;

/// The most columns in such a file.
const COLUMN_LIMIT: usize = 100_000;

/// One file on its way in.
#[derive(Clone, Copy)]
pub(crate) struct Reading<'a> {
    pub path: &'a Path,
    pub options: &'a ReadOptions,
    pub interrupt: Interrupt<'a>,
    /// The work that one task takes on. Tests lower it to reach the seams between chunks.
    pub chunk_bytes: usize,
}

impl Reading<'_> {
    /// Splits a file's content into cells. `format` is the one stated, or that of its name.
    pub fn table(self, bytes: &[u8], format: Option<InputFormat>) -> Result<TextTable, Error> {
        if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0") {
            return xlsx::read(bytes, self);
        }
        if format == Some(InputFormat::Xlsx) {
            return Err(Error::in_file(
                self.path,
                "this is no xlsx workbook; if it is text, name it .csv",
            ));
        }
        let text = decode::to_utf8(bytes, self)?;
        if format.map_or_else(
            || json::is_likely(&text),
            |format| format == InputFormat::Json,
        ) {
            return json::read(decode::validate(&text, 0..text.len(), self.path)?, self);
        }
        let origin = Origin {
            file: Some(self.path.to_owned()),
            is_text: true,
            ..Origin::default()
        };
        let usual_separator = if format == Some(InputFormat::Tsv) {
            b'\t'
        } else {
            b','
        };
        csv::read(&text, usual_separator, origin, self)
    }

    pub fn check(self) -> Result<(), Error> {
        if (self.interrupt)() {
            Err(Error::Interrupted)
        } else {
            Ok(())
        }
    }
}

fn field_too_long() -> String {
    format!(
        "a field is longer than the limit of {} MiB",
        FIELD_LIMIT >> 20
    )
}

fn too_many_columns() -> String {
    format!("there are more columns than the limit of {COLUMN_LIMIT}")
}
