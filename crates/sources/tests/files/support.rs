//! Writes files, opens them, and shows what was read in a form that tests can compare.

use std::fs;
use std::path::{Path, PathBuf};

use arrow::array::{Array, ArrayRef, RecordBatch};
use eitherway_solve::Control;
use eitherway_sources::{
    Dataset, Error, Format, ReadOptions, Schemas, Source, TableSchema, Usage, cell_text, write,
};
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
        whole(&self.dataset(names, options(settings)))
    }

    /// Opens files with a key.
    pub fn keyed(&self, names: &[&str], key: &str) -> Result<Source, Error> {
        let mut options = ReadOptions::default();
        options.key = vec![key.into()];
        whole(&self.dataset(names, options))
    }

    pub fn dataset(&self, names: &[&str], options: ReadOptions) -> Dataset {
        let paths = names.iter().map(|name| self.path().join(name));
        Dataset::of_files("t", paths.collect(), options)
    }

    /// Writes a Parquet file of these columns.
    pub fn parquet(&self, name: &str, columns: &[(&str, ArrayRef)]) -> PathBuf {
        let batch = RecordBatch::try_from_iter(columns.iter().cloned()).unwrap();
        let mut writer =
            parquet::arrow::ArrowWriter::try_new(Vec::new(), batch.schema(), None).unwrap();
        writer.write(&batch).unwrap();
        self.file(name, writer.into_inner().unwrap())
    }
}

/// Opens a table for a call that computes with every column.
pub fn whole(dataset: &Dataset) -> Result<Source, Error> {
    let source = dataset.open(&Usage::all(), &Control::default())?;
    source.require(0..source.schema().fields().len())?;
    Ok(source)
}

/// Opens a table for a call that names these columns.
pub fn using(dataset: &Dataset, names: &[&str]) -> Result<Source, Error> {
    dataset.open(&Usage::default().with(names), &Control::default())
}

pub fn open_paths(paths: &[PathBuf], options: &ReadOptions) -> Result<Source, Error> {
    open_in_chunks(paths, options, 1 << 20)
}

pub fn open_in_chunks(
    paths: &[PathBuf],
    options: &ReadOptions,
    bytes: usize,
) -> Result<Source, Error> {
    whole(&Dataset::of_files("t", paths.into(), options.clone()).in_chunks(bytes))
}

pub fn parse_schema(sql: impl AsRef<[u8]>) -> Result<Vec<TableSchema>, Error> {
    Schemas::default().read(&Folder::new().file("s.sql", sql))
}

pub fn array(values: impl Array + 'static) -> ArrayRef {
    std::sync::Arc::new(values)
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
