//! The commands that write a folder of tables: `resolve`, `theory purify` and `theory reduce`.

use std::mem::ManuallyDrop;

use eitherway::{Database, Error, Format, Options, Tables};

use super::{Outcome, open};
use crate::arguments::{Construction, FileFormat, Resolve};
use crate::failure::Exit;
use crate::messages::Messages;
use crate::output::Destination;
use crate::{interrupt, output, progress};

pub fn resolve(arguments: &Resolve, messages: &Messages) -> Outcome {
    let options = arguments.limits.apply()?;
    let database = arguments.data.open(false)?;
    let resolution = ManuallyDrop::new(progress::watch(&options, |options| {
        database.resolve(options)
    })?);
    messages.warnings(resolution.warnings());
    let (format, _) = arguments.format.with_extension();
    let files = interrupt::while_writing(|| resolution.write(&arguments.output, format))?;
    Destination::new(database, None, None)?.text(&resolution.to_string())?;
    messages.summary(&output::wrote(&files));
    Ok(Exit::found(!resolution.is_complete()))
}

pub fn construct(
    construct: fn(&Database, &str, &Options) -> Result<Tables, Error>,
    arguments: &Construction,
    messages: &Messages,
) -> Outcome {
    let options = arguments.limits.apply()?;
    let (database, text) = open(&arguments.data, &arguments.query)?;
    let (format, extension) = arguments.format.with_extension();
    output::spare_query_file(arguments.query.file(), &arguments.output, extension)?;
    let tables = progress::watch(&options, |options| construct(database, &text, options))?;
    let tables = ManuallyDrop::new(tables);
    let files = interrupt::while_writing(|| tables.write(&arguments.output, format))?;
    messages.summary(&output::wrote(&files));
    Ok(Exit::Success)
}

impl FileFormat {
    fn with_extension(self) -> (Format, &'static str) {
        match self {
            Self::Csv => (Format::Csv, "csv"),
            Self::Json => (Format::Json, "json"),
            Self::Jsonl => (Format::Jsonl, "jsonl"),
            Self::Parquet => (Format::Parquet, "parquet"),
        }
    }
}
