//! The results of `explain`, `why` and `check`.

use std::path::PathBuf;
use std::sync::Arc;

use eitherway_cli::visible;
use pyo3::prelude::*;

use crate::call;
use crate::options::Options;

/// A query's class, the reason for it, and its plan.
#[pyclass(frozen, module = "eitherway._native")]
pub struct Explanation(pub eitherway::Explanation);

#[pymethods]
impl Explanation {
    fn text(&self) -> String {
        self.0.to_string()
    }

    fn json(&self) -> String {
        self.0.to_json()
    }

    fn dot(&self) -> String {
        self.0.to_dot()
    }

    fn svg(&self) -> String {
        self.0.to_svg()
    }
}

/// The reason why one answer is certain, or is not.
#[pyclass(frozen, module = "eitherway._native")]
pub struct Why(pub Arc<eitherway::Why>);

#[pymethods]
impl Why {
    fn text(&self) -> String {
        self.0.to_string()
    }

    fn json(&self) -> String {
        self.0.to_json()
    }

    fn warnings(&self) -> Vec<String> {
        self.0.warnings().iter().map(|w| visible(w)).collect()
    }

    fn is_certain(&self) -> bool {
        self.0.is_certain()
    }

    fn is_possible(&self) -> bool {
        self.0.is_possible()
    }

    fn write_repair(&self, py: Python<'_>, folder: PathBuf) -> PyResult<Vec<PathBuf>> {
        let why = self.0.clone();
        call::run(py, &Options::default(), move |_| why.write_repair(&folder))
    }
}

/// The key conflicts of each table.
#[pyclass(frozen, module = "eitherway._native")]
pub struct Conflicts(pub eitherway::Conflicts);

#[pymethods]
impl Conflicts {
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
}
