//! Tables that are given as files or batches, for DuckDB to read.
//!
//! It reads plain Parquet files where they are. Its guesses about anything else, such as the types in
//! a CSV file, are not ours. So that is read here, as always, and handed over as Parquet.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use arrow::array::RecordBatch;
use eitherway_engines::Dialect;
use eitherway_sources::{ReadOptions, Source, Usage, files_at};
use tempfile::TempDir;

use super::tables::Remote;
use crate::{Call, Declaration, Error, ErrorKind, Format};

impl Remote<'_> {
    /// What follows `FROM` to read a table that has rows of its own.
    pub(super) fn host(&mut self, table: &Declaration, call: &Call) -> Result<String, Error> {
        let source = table.source(&Usage::all(), call)?;
        self.warnings.extend_from_slice(source.warnings());
        let files = match plain_parquet(table) {
            Some(files) => files,
            None => {
                let folder = TempDir::with_prefix("eitherway-").map_err(cannot_copy)?;
                let files = copy(&source, folder.path())?;
                self.copies.push(folder);
                files
            }
        };
        let files = files
            .iter()
            .map(|file| Dialect::DuckDb.text(&file.to_string_lossy()));
        Ok(format!(
            "read_parquet([{}], union_by_name = true, hive_partitioning = false)",
            files.collect::<Result<Vec<_>, _>>()?.join(", ")
        ))
    }
}

/// A table's files, if they alone say what is in it.
fn plain_parquet(table: &Declaration) -> Option<Vec<PathBuf>> {
    let is_set = !table.settings.is_empty()
        || table.declared.is_some()
        || table
            .configured
            .as_ref()
            .is_some_and(|read| *read != ReadOptions::default());
    let is_plain = |file: &PathBuf| {
        // DuckDB would take the first three for a pattern, and the last is a partition's value.
        let is_odd = file
            .to_str()
            .is_none_or(|path| path.contains(['*', '?', '[', '=']));
        let in_lake = file.ancestors().any(|up| up.join("_delta_log").is_dir());
        !is_odd && !in_lake && file.extension().is_some_and(|end| end == "parquet")
    };
    let files = table.paths.iter().flat_map(|path| files_at(path));
    let mut files: Vec<_> = files
        .map(|file| file.canonicalize().ok().filter(|_| is_plain(&file)))
        .collect::<Option<_>>()?;
    files.sort();
    files.dedup();
    (!is_set && !files.is_empty() && files.iter().all(is_plain)).then_some(files)
}

/// Writes one file for each batch, after an empty one that has the columns.
fn copy(source: &Source, folder: &Path) -> Result<Vec<PathBuf>, Error> {
    let count = AtomicUsize::new(0);
    let write = |batch: RecordBatch| {
        let path = folder.join(format!("{}.parquet", count.fetch_add(1, Relaxed)));
        Format::Parquet.write(&batch, &mut File::create(&path).map_err(cannot_copy)?)?;
        Ok::<_, Error>(path)
    };
    let columns = Vec::from_iter(0..source.schema().fields().len() - source.nested_fields());
    let empty = RecordBatch::new_empty(source.schema().project(&columns)?.into());
    Ok([vec![write(empty)?], source.scan(&columns, write)?].concat())
}

fn cannot_copy(why: std::io::Error) -> Error {
    let message =
        format!("cannot write a temporary file for DuckDB: {why}\n  set TMPDIR to another folder");
    Error::new(ErrorKind::Data, message)
}
