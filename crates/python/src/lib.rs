//! `eitherway._native`: the library and the command line, for Python.
//!
//! This layer converts values and runs calls without the GIL. The API that users see, with its
//! keywords, docstrings and display, is in `python/eitherway`, as are this module's type stubs.

mod answers;
mod call;
mod database;
mod engine;
mod errors;
mod findings;
mod options;
mod settling;
mod stream;
mod values;

use pyo3::prelude::*;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[pymodule]
mod _native {
    use std::ffi::OsString;

    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::{
        answers::Answers,
        database::Database,
        findings::{Conflicts, Explanation, Why},
        options::Options,
        settling::{Resolution, Stability, Triage},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pymodule_init]
    fn init(module: &Bound<'_, PyModule>) -> PyResult<()> {
        let python = module.py().import("sys")?.getattr("executable")?;
        // An embedded Python may not know its own.
        if let Ok(python) = python.extract() {
            eitherway_engines::look_in_python(python);
        }
        Ok(())
    }

    /// Runs the command line and returns its exit code.
    #[pyfunction]
    fn main(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
        py.detach(|| eitherway_cli::run(arguments))
    }
}
