//! Declaring tables, and the calls on them.

use std::io;
use std::path::PathBuf;
use std::sync::Arc;

use eitherway::{Dialect, Format, Mode, Table};
use pyo3::prelude::*;

use crate::answers::Answers;
use crate::engine::Driver;
use crate::findings::{Conflicts, Explanation, Why};
use crate::options::{Options, choose};
use crate::settling::{Resolution, Stability, Triage};
use crate::{call, errors, stream};

/// The declared tables. They are shared with a call, which may outlive a Ctrl-C by a moment.
#[pyclass(module = "eitherway._native")]
#[derive(Default)]
pub struct Database(Arc<eitherway::Database>);

impl Database {
    fn call<T: Send + 'static>(
        &self,
        py: Python<'_>,
        options: &Options,
        work: impl FnOnce(&eitherway::Database, &eitherway::Options) -> Result<T, eitherway::Error>
        + Send
        + 'static,
    ) -> PyResult<T> {
        let database = self.0.clone();
        call::run(py, options, move |options| work(&database, options))
    }
}

#[pymethods]
impl Database {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    fn add_config(&mut self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        let added = Arc::make_mut(&mut self.0).add_config(path);
        added.map_err(|error| errors::exception(py, &error, Mode::Certain))
    }

    fn add_schema(&mut self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        let added = Arc::make_mut(&mut self.0).add_schema(path);
        added.map_err(|error| errors::exception(py, &error, Mode::Certain))
    }

    fn add_decisions(&mut self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        self.0 = self.call(py, &Options::default(), move |database, _| {
            let mut database = database.clone();
            database.add_decisions(path)?;
            Ok(Arc::new(database))
        })?;
        Ok(())
    }

    fn written_for(&mut self, py: Python<'_>, engine: &str) -> PyResult<()> {
        let engines = [
            ("postgres", Dialect::Postgres),
            ("duckdb", Dialect::DuckDb),
            ("sqlite", Dialect::Sqlite),
        ];
        let chosen =
            Arc::make_mut(&mut self.0).written_for(choose(py, "written_for", engine, &engines)?);
        chosen.map_err(|error| errors::exception(py, &error, Mode::Certain))
    }

    fn prefer(&mut self, name: &str, order: &str) {
        Arc::make_mut(&mut self.0).add(Table::new(name).prefer(order));
    }

    /// States more about a table, as `eitherway::Database::add` does.
    #[pyo3(signature = (name, *, paths=None, stream=None, key=None, weight=None, read=None))]
    fn add(
        &mut self,
        name: &str,
        paths: Option<Vec<PathBuf>>,
        stream: Option<&Bound<'_, PyAny>>,
        key: Option<Vec<String>>,
        weight: Option<String>,
        read: Option<Vec<(String, String)>>,
    ) -> PyResult<()> {
        let mut table = paths.iter().flatten().fold(Table::new(name), Table::path);
        if let Some(stream) = stream {
            let (schema, batches) = stream::import(name, stream)?;
            table = table.batches(schema, batches);
        }
        if let Some(key) = key {
            table = table.key(key);
        }
        if let Some(weight) = weight {
            table = table.weight(weight);
        }
        for (setting, value) in read.into_iter().flatten() {
            table = table.read(setting, value);
        }
        Arc::make_mut(&mut self.0).add(table);
        Ok(())
    }

    fn connect(&mut self, py: Python<'_>, url: String) -> PyResult<()> {
        self.0 = self.call(py, &Options::default(), move |database, _| {
            let mut database = database.clone();
            database.connect(&url)?;
            Ok(Arc::new(database))
        })?;
        Ok(())
    }

    fn attach(&mut self, driver: Bound<'_, PyAny>) -> PyResult<()> {
        Arc::make_mut(&mut self.0).attach(Arc::new(Driver::new(driver)?));
        Ok(())
    }

    fn query(
        &self,
        py: Python<'_>,
        sql: String,
        options: &Options,
        output: Option<PathBuf>,
        defuse_formulas: bool,
    ) -> PyResult<Answers> {
        let output = output.map(|path| match Format::from_path(&path) {
            Some(Format::Csv) if defuse_formulas => Ok((path, Format::SpreadsheetCsv)),
            Some(format) => Ok((path, format)),
            None => Err("output: expected a name that ends in .csv, .json, .jsonl or .parquet"),
        });
        let output = output.transpose().map_err(|why| errors::usage(py, why))?;
        self.call(py, options, move |database, options| {
            let answers = database.query(&sql, options)?;
            if let Some((path, format)) = output {
                database.save(path, |out| {
                    answers.write(format, out).map_err(io::Error::other)
                })?;
            }
            Ok(Answers::new(answers, options.mode))
        })
    }

    fn explain(&self, py: Python<'_>, sql: String, options: &Options) -> PyResult<Explanation> {
        self.call(py, options, move |database, options| {
            database.explain_with(&sql, options).map(Explanation)
        })
    }

    fn why(
        &self,
        py: Python<'_>,
        sql: String,
        answer: Vec<Option<String>>,
        options: &Options,
    ) -> PyResult<Why> {
        self.call(py, options, move |database, options| {
            let answer: Vec<_> = answer.iter().map(Option::as_deref).collect();
            Ok(Why(Arc::new(database.why(&sql, &answer, options)?)))
        })
    }

    fn check(&self, py: Python<'_>, options: &Options) -> PyResult<Conflicts> {
        self.call(py, options, |database, options| {
            database.check(options).map(Conflicts)
        })
    }

    fn triage(
        &self,
        py: Python<'_>,
        queries: Vec<(String, String)>,
        options: &Options,
        top: Option<usize>,
    ) -> PyResult<Triage> {
        self.call(py, options, move |database, options| {
            let queries: Vec<_> = queries
                .iter()
                .map(|(name, text)| (&**name, &**text))
                .collect();
            let mut options = options.clone();
            options.top = top;
            Ok(Triage(Arc::new(database.triage(&queries, &options)?)))
        })
    }

    fn dbt(
        &self,
        py: Python<'_>,
        project: PathBuf,
        select: Vec<String>,
        options: &Options,
    ) -> PyResult<Stability> {
        self.call(py, options, move |database, options| {
            let select: Vec<_> = select.iter().map(String::as_str).collect();
            database.dbt(&project, &select, options).map(Stability)
        })
    }

    fn resolve(&self, py: Python<'_>, options: &Options) -> PyResult<Resolution> {
        self.call(py, options, |database, options| {
            Ok(Resolution(Arc::new(database.resolve(options)?)))
        })
    }

    fn report(
        &self,
        py: Python<'_>,
        sql: Option<String>,
        options: &Options,
        output: Option<PathBuf>,
    ) -> PyResult<String> {
        self.call(py, options, move |database, options| {
            let page = database.report(sql.as_deref(), options)?;
            if let Some(path) = output {
                database.save(path, |out| out.write_all(page.as_bytes()))?;
            }
            Ok(page)
        })
    }

    fn rewrite(&self, py: Python<'_>, sql: String, dialect: String) -> PyResult<String> {
        self.call(py, &Options::default(), move |database, _| {
            database.rewrite(&sql, dialect.parse()?)
        })
    }
}
