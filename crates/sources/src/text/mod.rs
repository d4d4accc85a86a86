//! CSV and JSON, read as streams. Each gives a `TextTable` with the columns in use.
//!
//! A file is taken to be UTF-8 with quotes as in RFC 4180. Only if that fails is it read again in
//! another way, so a clean file costs one pass, and the last row counts as much as the first.

mod chunk;
mod code_page;
mod csv;
mod decode;
mod header;
mod json;
mod json_document;
mod json_rows;
mod notes;
mod records;
mod sample;
mod sniff;

pub(crate) use csv::read_sheet;
pub(crate) use decode::read_text;

use decode::Text;

use crate::error::{advice, file_label};
use crate::format::InputFormat;
use crate::input::Input;
use crate::place::Origin;
use crate::reading::Reading;
use crate::typing::TextTable;
use crate::{Error, ReadOptions};

/// The longest field of a CSV, JSON or workbook file, in bytes.
pub const FIELD_LIMIT: usize = 16 << 20;

/// The most columns in such a file.
const COLUMN_LIMIT: usize = 100_000;

/// What to keep of a file.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Keep {
    /// The values of the columns in use.
    Used,
    /// Of the other columns, enough to show how they spell numbers.
    Witnesses,
}

/// Why one way of reading failed.
enum Stop {
    NotUtf8,
    /// A broken row, and the ways of quoting that might explain it.
    Row(Error, Vec<Quoting>),
    Other(Error),
}

#[derive(Clone, Copy)]
enum Quoting {
    Backslash,
    None,
}

impl From<Error> for Stop {
    fn from(error: Error) -> Stop {
        Stop::Other(error)
    }
}

/// Splits a file into cells. `format` is the one stated, or that of its name.
pub(crate) fn read(
    input: &Input,
    format: Option<InputFormat>,
    keep: Keep,
    reading: Reading,
) -> Result<TextTable, Error> {
    let (mut options, mut warning) = (reading.options.clone(), None);
    loop {
        match read_quoted(
            input,
            format,
            keep,
            Reading {
                options: &options,
                ..reading
            },
        ) {
            Ok(mut table) => {
                table.warnings.splice(0..0, warning);
                return Ok(table);
            }
            Err(Stop::NotUtf8) => {
                let (encoding, taken) =
                    code_page::guess(input, options.encoding.is_none(), reading)?;
                (options.encoding, warning) = (Some(encoding), Some(taken));
            }
            Err(Stop::Row(error, _) | Stop::Other(error)) => return Err(error),
        }
    }
}

fn read_quoted(
    input: &Input,
    format: Option<InputFormat>,
    keep: Keep,
    reading: Reading,
) -> Result<TextTable, Stop> {
    let (error, quotings) = match read_once(input, format, keep, reading) {
        Err(Stop::Row(error, quotings)) => (error, quotings),
        outcome => return outcome,
    };
    for quoting in quotings {
        let own = reading.options.clone();
        let (options, done, hint) = match quoting {
            Quoting::Backslash => (
                ReadOptions {
                    escape: Some(true),
                    ..own
                },
                "took `\\\"` for a quote within a quoted field",
                advice("to say so", "escape", "\\"),
            ),
            Quoting::None => (
                ReadOptions {
                    quote: Some(None),
                    ..own
                },
                "took quotes for ordinary text, since they do not enclose fields",
                advice("to say so", "quote", "none"),
            ),
        };
        match read_once(
            input,
            format,
            keep,
            Reading {
                options: &options,
                ..reading
            },
        ) {
            Ok(mut table) => {
                let file = file_label(reading.path);
                table.warnings.push(format!("{file}: {done}{hint}"));
                return Ok(table);
            }
            Err(Stop::Row(..) | Stop::Other(Error::Invalid(_))) => {}
            Err(stop) => return Err(stop),
        }
    }
    Err(error.into())
}

fn read_once(
    input: &Input,
    format: Option<InputFormat>,
    keep: Keep,
    reading: Reading,
) -> Result<TextTable, Stop> {
    input.stream(|from| {
        let mut text = Text::open(from, reading)?;
        let origin = Origin {
            is_text: true,
            ..Origin::of(reading.path)
        };
        match format {
            Some(InputFormat::Json) => json::read(text, &input.name, origin, reading),
            None if json::is_likely(text.peek(4096)?) => {
                json::read(text, &input.name, origin, reading)
            }
            Some(InputFormat::Tsv) => csv::read(text, b'\t', origin, keep, reading),
            _ => csv::read(text, b',', origin, keep, reading),
        }
    })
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
