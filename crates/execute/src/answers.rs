//! The result of a query.

use std::io::Write;
use std::path::Path;

use arrow::array::RecordBatch;
use eitherway_sources::Format as Stored;

use crate::Error;

/// A file format for answers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// CSV with a header, and every value as it is.
    Csv,
    /// CSV in which text that a spreadsheet would run as a formula starts with an apostrophe.
    SpreadsheetCsv,
    /// One JSON array of objects.
    Json,
    /// One JSON object per line.
    Jsonl,
    /// Parquet.
    Parquet,
}

impl Format {
    /// The format that a file's extension stands for.
    pub fn from_path(path: impl AsRef<Path>) -> Option<Self> {
        Some(match Stored::from_path(path.as_ref())? {
            Stored::Csv => Self::Csv,
            Stored::Json => Self::Json,
            Stored::Jsonl => Self::Jsonl,
            Stored::Parquet => Self::Parquet,
        })
    }

    pub(crate) fn extension(self) -> &'static str {
        match self {
            Self::Csv | Self::SpreadsheetCsv => "csv",
            Self::Json => "json",
            Self::Jsonl => "jsonl",
            Self::Parquet => "parquet",
        }
    }

    pub(crate) fn write(
        self,
        rows: &RecordBatch,
        out: &mut (dyn Write + Send),
    ) -> Result<(), eitherway_sources::Error> {
        let stored = match self {
            Self::Csv | Self::SpreadsheetCsv => Stored::Csv,
            Self::Json => Stored::Json,
            Self::Jsonl => Stored::Jsonl,
            Self::Parquet => Stored::Parquet,
        };
        eitherway_sources::write(rows, stored, self == Self::SpreadsheetCsv, out)
    }
}

/// The answers to a query, and what a user should know about them.
#[derive(Clone, Debug)]
pub struct Answers {
    pub(crate) batch: RecordBatch,
    pub(crate) summary: String,
    pub(crate) warnings: Vec<String>,
}

impl Answers {
    /// The rows. Their order is unspecified unless the query has `ORDER BY`.
    pub fn batch(&self) -> &RecordBatch {
        &self.batch
    }

    /// One line for people, such as "21 certain answers of 61 possible".
    pub fn summary(&self) -> &str {
        &self.summary
    }

    /// Things that did not stop the query but may make it say less than was meant.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Writes the rows.
    pub fn write(&self, format: Format, out: &mut (dyn Write + Send)) -> Result<(), Error> {
        Ok(format.write(&self.batch, out)?)
    }
}
