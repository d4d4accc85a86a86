//! The library's errors as the exceptions of `eitherway._errors`.

use eitherway::{Error, ErrorKind, Mode};
use eitherway_cli::visible;
use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::prelude::*;

use crate::answers::Answers;

/// The exception for an error of a call in this mode.
pub fn exception(py: Python<'_>, error: &Error, mode: Mode) -> PyErr {
    let class = match error.kind() {
        ErrorKind::Usage => "UsageError",
        ErrorKind::Query => "QueryError",
        ErrorKind::Data | ErrorKind::BrokenPipe => "DataError",
        ErrorKind::Engine => "EngineError",
        ErrorKind::Timeout => "TimeLimitError",
        ErrorKind::Memory => "MemoryLimitError",
        ErrorKind::Budget => "BudgetError",
        ErrorKind::Cancelled => return PyKeyboardInterrupt::new_err(()),
        _ => "Error",
    };
    let partial = error.decided().zip(error.undecided());
    let partial = partial.map(|(decided, undecided)| {
        let decided = Answers::new(decided.clone(), mode);
        (decided, Answers::undecided(undecided.clone()))
    });
    build(py, class, &error.to_string(), partial)
}

/// A mistake in the keywords.
pub fn usage(py: Python<'_>, message: &str) -> PyErr {
    build(py, "UsageError", message, None)
}

/// A table in memory that cannot be read, or a result that cannot be converted.
pub fn data(py: Python<'_>, message: &str) -> PyErr {
    build(py, "DataError", message, None)
}

fn build(py: Python<'_>, class: &str, text: &str, partial: Option<(Answers, Answers)>) -> PyErr {
    py.import("eitherway._errors")
        .and_then(|errors| errors.call_method1("from_native", (class, visible(text), partial)))
        .map_or_else(|failure| failure, PyErr::from_value)
}
