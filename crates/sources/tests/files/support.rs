//! Writes files, opens them, and shows what was read in a form that tests can compare.

use std::fs;
use std::path::{Path, PathBuf};

use arrow::array::RecordBatch;
use eitherway_sources::{Error, Format, ReadOptions, Source, cell_text, write};
use tempfile::TempDir;

pub type Settings<'a> = &'a [(&'a str, &'a str)];

pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Folder {
        Folder(TempDir::new().unwrap())
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    pub fn file(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, content).unwrap();
        path
    }

    pub fn open(&self, names: &[&str], settings: Settings) -> Result<Source, Error> {
        let paths: Vec<_> = names.iter().map(|name| self.path().join(name)).collect();
        Source::open(&paths, &options(settings), &|| false)
    }
}

pub fn options(settings: Settings) -> ReadOptions {
    let mut options = ReadOptions::default();
    settings
        .iter()
        .for_each(|(name, value)| options.set(name, value).unwrap());
    options
}

/// Opens a file that is read whole.
pub fn open(name: &str, content: impl AsRef<[u8]>, settings: Settings) -> Result<Source, Error> {
    let folder = Folder::new();
    folder.file(name, content);
    folder.open(&[name], settings)
}

pub fn csv(content: impl AsRef<[u8]>, settings: Settings) -> Source {
    open("t.csv", content, settings).unwrap()
}

pub fn all_rows(source: &Source) -> RecordBatch {
    let columns: Vec<_> = (0..source.schema().fields().len()).collect();
    let batches = source.scan(&columns, Ok::<_, Error>).unwrap();
    arrow::compute::concat_batches(source.schema(), &batches).unwrap()
}

/// One line for each column: `name Type: value|value`, with `∅` for NULL.
pub fn show(source: &Source) -> Vec<String> {
    let batch = all_rows(source);
    let columns = batch.schema_ref().fields().iter().zip(batch.columns());
    columns
        .map(|(field, array)| {
            let cells: Vec<_> = (0..array.len())
                .map(|row| cell_text(array, row).unwrap_or("∅".into()))
                .collect();
            format!(
                "{} {}: {}",
                field.name(),
                field.data_type(),
                cells.join("|")
            )
        })
        .collect()
}

pub fn encoded(batch: &RecordBatch, format: Format) -> Vec<u8> {
    let mut bytes = Vec::new();
    write(batch, format, false, &mut bytes).unwrap();
    bytes
}

#[track_caller]
pub fn refused<T: std::fmt::Debug>(result: Result<T, Error>, parts: &[&str]) {
    let message = result.unwrap_err().to_string();
    assert!(
        parts.iter().all(|part| message.contains(part)),
        "{parts:?} not all in: {message}"
    );
}

#[track_caller]
pub fn warns(source: &Source, parts: &[&str]) {
    let has_all = |warning: &String| parts.iter().all(|part| warning.contains(part));
    assert!(
        source.warnings().iter().any(has_all),
        "{parts:?} not in: {:?}",
        source.warnings()
    );
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    std::io::Write::write_all(&mut encoder, bytes).unwrap();
    encoder.finish().unwrap()
}
