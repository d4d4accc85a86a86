//! `theory purify` and `theory reduce`.

use std::mem::ManuallyDrop;

use eitherway::{Database, Error, Format, Options, Tables};

use super::{Outcome, open};
use crate::arguments::{Construction, FileFormat};
use crate::failure::Exit;
use crate::messages::Messages;
use crate::{interrupt, output, progress};

pub fn run(
    construct: fn(&Database, &str, &Options) -> Result<Tables, Error>,
    arguments: &Construction,
    messages: &Messages,
) -> Outcome {
    let options = arguments.limits.apply()?;
    let (database, text) = open(&arguments.data, &arguments.query)?;
    let (format, extension) = match arguments.format {
        FileFormat::Csv => (Format::Csv, "csv"),
        FileFormat::Json => (Format::Json, "json"),
        FileFormat::Jsonl => (Format::Jsonl, "jsonl"),
        FileFormat::Parquet => (Format::Parquet, "parquet"),
    };
    output::spare_query_file(arguments.query.file(), &arguments.output, extension)?;
    let tables = progress::watch(&options, |options| construct(database, &text, options))?;
    let tables = ManuallyDrop::new(tables);
    let files = interrupt::while_writing(|| tables.write(&arguments.output, format))?;
    messages.summary(&output::wrote(&files));
    Ok(Exit::Success)
}
