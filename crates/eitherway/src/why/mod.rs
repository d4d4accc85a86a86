//! Why an answer is certain, only possible, or no answer at all.

mod answer;
mod json;
mod local;
mod repair;
mod text;

use std::fmt;
use std::path::{Path, PathBuf};

use crate::rows::{Heading, Row};
use crate::{Error, ErrorKind, Format, Tables};

pub(crate) use answer::Wanted;

/// The rows behind the verdict on one answer. `Display` gives it in words.
pub struct Why {
    /// The name and the value of each output column.
    pub(crate) answer: Vec<(String, Option<String>)>,
    pub(crate) status: Status,
    pub(crate) tables: Vec<Heading>,
    /// Sets of rows that together give the answer: one, unless `blocks` force it.
    pub(crate) witnesses: Vec<Vec<Row>>,
    /// For a certain answer the blocks that force it, and else those whose choices lose it.
    pub(crate) blocks: Vec<Block>,
    pub(crate) warnings: Vec<String>,
    /// Makes a whole repair with the choices of `blocks`.
    pub(crate) repair: Box<dyn Fn() -> Result<Tables, Error> + Send + Sync>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Status {
    Certain,
    Uncertain,
    NoAnswer,
}

/// The rows that share a key: one or more.
pub(crate) struct Block {
    pub rows: Vec<Row>,
    pub keep: Keep,
}

/// What a repair is to keep of a block.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Keep {
    Any,
    /// The row at this index.
    Row(usize),
    /// No row, which weights that sum to less than 1 allow.
    Nothing,
}

impl Why {
    /// Whether every repair gives the answer.
    pub fn is_certain(&self) -> bool {
        self.status == Status::Certain
    }

    /// Whether some repair gives the answer.
    pub fn is_possible(&self) -> bool {
        self.status != Status::NoAnswer
    }

    /// Things that may make the query say less than was meant.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Writes a repair that lacks the answer, one file `TABLE.csv` with all columns for each table
    /// of the query, and returns the files.
    pub fn write_repair(&self, folder: impl AsRef<Path>) -> Result<Vec<PathBuf>, Error> {
        if self.is_certain() {
            let message = "this answer is certain, so no repair loses it and none was written";
            return Err(Error::new(ErrorKind::Usage, message));
        }
        (self.repair)()?.write(folder, Format::Csv)
    }
}

impl fmt::Debug for Why {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Why")
            .field("answer", &self.answer)
            .field("status", &self.status)
            .finish_non_exhaustive()
    }
}
