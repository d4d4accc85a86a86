//! The results of `resolve` and `triage`.

use std::path::PathBuf;
use std::sync::Arc;

use eitherway::{Format, Tables};
use eitherway_cli::visible;
use pyo3::prelude::*;

use crate::answers::Answers;
use crate::call;
use crate::options::{Options, choose};

/// The conflicts and the ties that can change a result.
#[pyclass(frozen, module = "eitherway._native")]
pub struct Triage(pub Arc<eitherway::Triage>);

#[pymethods]
impl Triage {
    fn text(&self) -> String {
        self.0.to_string()
    }

    fn json(&self) -> String {
        self.0.to_json()
    }

    fn warnings(&self) -> Vec<String> {
        self.0.warnings().iter().map(|w| visible(w)).collect()
    }

    fn found(&self) -> bool {
        self.0.found()
    }

    fn write_worksheet(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        let triage = self.0.clone();
        call::run(py, &Options::default(), move |_| {
            triage.write_worksheet(&path)
        })
    }
}

/// Which models of a dbt project are stable.
#[pyclass(frozen, module = "eitherway._native")]
pub struct Stability(pub eitherway::Stability);

#[pymethods]
impl Stability {
    fn text(&self) -> String {
        self.0.to_string()
    }

    fn json(&self) -> String {
        self.0.to_json()
    }

    fn html(&self) -> String {
        self.0.to_html()
    }

    fn warnings(&self) -> Vec<String> {
        self.0.warnings().iter().map(|w| visible(w)).collect()
    }

    fn found(&self) -> bool {
        self.0.found()
    }

    fn models(&self) -> Vec<(&str, bool)> {
        self.0.models()
    }
}

/// Tables with one row for each key.
#[pyclass(frozen, module = "eitherway._native")]
pub struct Resolution(pub Arc<eitherway::Resolution>);

#[pymethods]
impl Resolution {
    fn text(&self) -> String {
        self.0.to_string()
    }

    fn warnings(&self) -> Vec<String> {
        self.0.warnings().iter().map(|w| visible(w)).collect()
    }

    fn is_complete(&self) -> bool {
        self.0.is_complete()
    }

    fn tables(&self) -> Vec<(String, Answers)> {
        by_name(self.0.tables(), "settled")
    }

    fn open(&self) -> Vec<(String, Answers)> {
        by_name(self.0.open(), "in conflict")
    }

    fn write(&self, py: Python<'_>, folder: PathBuf, format: &str) -> PyResult<Vec<PathBuf>> {
        let formats = [
            ("csv", Format::Csv),
            ("json", Format::Json),
            ("jsonl", Format::Jsonl),
            ("parquet", Format::Parquet),
        ];
        let (resolution, format) = (self.0.clone(), choose(py, "format", format, &formats)?);
        call::run(py, &Options::default(), move |_| {
            resolution.write(&folder, format)
        })
    }
}

fn by_name(tables: &Tables, what: &str) -> Vec<(String, Answers)> {
    let tables = tables.iter();
    tables
        .map(|(name, rows)| (name.to_owned(), Answers::rows(rows.clone(), what)))
        .collect()
}
