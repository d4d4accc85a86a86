//! Results as CSV, JSON, JSON Lines and Parquet, and the files that hold them.

mod cell;
mod column;
mod file;
mod nested;
mod parquet;
mod text;
mod xlsx;

use std::io::Write;
use std::path::Path;

use arrow::array::RecordBatch;

pub use cell::cell_text;
pub(crate) use cell::spelled;
pub use file::{table_path, write_file};
pub use xlsx::write_xlsx;

use crate::Error;

/// A format for results.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// Comma-separated values with a header.
    Csv,
    /// One array of objects.
    Json,
    /// One object on each line.
    Jsonl,
    /// Apache Parquet.
    Parquet,
}

impl Format {
    /// The format that a file's extension names.
    pub fn from_path(path: &Path) -> Option<Format> {
        match path.extension()?.to_str()?.to_lowercase().as_str() {
            "csv" => Some(Format::Csv),
            "json" => Some(Format::Json),
            "jsonl" | "ndjson" => Some(Format::Jsonl),
            "parquet" | "pq" => Some(Format::Parquet),
            _ => None,
        }
    }
}

/// Encodes `batch` on every core, writes it and flushes `out`.
///
/// With `defuse_formulas`, CSV text that a spreadsheet would run gets a leading apostrophe.
pub fn write(
    batch: &RecordBatch,
    format: Format,
    defuse_formulas: bool,
    out: &mut (dyn Write + Send),
) -> Result<(), Error> {
    match format {
        Format::Csv => text::write_csv(batch, defuse_formulas, out)?,
        Format::Json => text::write_json(batch, true, out)?,
        Format::Jsonl => text::write_json(batch, false, out)?,
        Format::Parquet => parquet::write(batch, out)?,
    }
    Ok(out.flush()?)
}
