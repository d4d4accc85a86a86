//! Tables that a command has made.

use std::path::{Path, PathBuf};

use arrow::array::RecordBatch;
use eitherway_sources::{table_path, write_file};

use crate::{Error, ErrorKind, Format};

/// Named tables in memory.
#[derive(Clone, Debug)]
pub struct Tables {
    pub(crate) tables: Vec<(String, RecordBatch)>,
    /// The files that writing must not replace.
    pub(crate) inputs: Vec<PathBuf>,
}

impl Tables {
    /// Each table's name and rows.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &RecordBatch)> {
        self.tables.iter().map(|(name, rows)| (name.as_str(), rows))
    }

    /// Writes each table as a file named after it, and returns the files. Creates the folder if it
    /// is missing, and never replaces an input.
    pub fn write(&self, folder: impl AsRef<Path>, format: Format) -> Result<Vec<PathBuf>, Error> {
        let folder = folder.as_ref();
        std::fs::create_dir_all(folder).map_err(|cause| {
            let message = format!("cannot create the folder {}: {cause}", folder.display());
            Error::new(ErrorKind::Data, message)
        })?;
        let paths = self
            .iter()
            .map(|(name, _)| table_path(folder, name, format.extension()));
        let paths: Vec<PathBuf> = paths.collect::<Result<_, _>>()?;
        for (path, (_, rows)) in paths.iter().zip(self.iter()) {
            write_file(path, &self.inputs, |out| format.write(rows, out))?;
        }
        Ok(paths)
    }
}
