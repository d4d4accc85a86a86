//! Keywords as the library's options.

use eitherway::{Method, Mode};
use eitherway_cli::{parse_duration, parse_size};
use pyo3::prelude::*;

use crate::errors;

/// The options of one call.
#[pyclass(frozen, module = "eitherway._native")]
#[derive(Default)]
pub struct Options {
    pub library: eitherway::Options,
    pub threads: Option<usize>,
}

#[pymethods]
impl Options {
    #[new]
    #[pyo3(signature = (
        *, mode="certain", method="auto", normalize=false, exact=false, epsilon=None, delta=None,
        seed=None, timeout=None, memory_limit=None, threads=None, ranked=false, no_ranges=false,
    ))]
    #[expect(clippy::too_many_arguments, reason = "they are keywords in Python")]
    fn new(
        py: Python<'_>,
        mode: &str,
        method: &str,
        normalize: bool,
        exact: bool,
        epsilon: Option<f64>,
        delta: Option<f64>,
        seed: Option<u64>,
        timeout: Option<&str>,
        memory_limit: Option<&str>,
        threads: Option<i64>,
        ranked: bool,
        no_ranges: bool,
    ) -> PyResult<Self> {
        let wrong = |keyword: &str, why: String| errors::usage(py, &format!("{keyword}: {why}"));
        let modes = [
            ("certain", Mode::Certain),
            ("possible", Mode::Possible),
            ("probability", Mode::Probability),
            ("count", Mode::Count),
        ];
        let methods = [
            ("auto", Method::Auto),
            ("polynomial", Method::Polynomial),
            ("sat", Method::Sat),
        ];
        let mut library = eitherway::Options::default();
        library.mode = choose(py, "mode", mode, &modes)?;
        library.method = choose(py, "method", method, &methods)?;
        library.normalize = normalize;
        library.exact = exact;
        (library.ranked, library.no_ranges) = (ranked, no_ranges);
        library.epsilon = epsilon.unwrap_or(library.epsilon);
        library.delta = delta.unwrap_or(library.delta);
        library.seed = seed.unwrap_or(library.seed);
        library.timeout =
            (timeout.map(parse_duration).transpose()).map_err(|why| wrong("timeout", why))?;
        library.memory_limit =
            (memory_limit.map(parse_size).transpose()).map_err(|why| wrong("memory_limit", why))?;
        let threads = match threads {
            None => None,
            Some(threads @ 1..=1024) => Some(threads as usize),
            Some(_) => return Err(wrong("threads", "expected 1 to 1024".to_owned())),
        };
        Ok(Self { library, threads })
    }
}

/// The choice that a keyword's value names.
pub fn choose<T: Copy>(
    py: Python<'_>,
    keyword: &str,
    value: &str,
    choices: &[(&str, T)],
) -> PyResult<T> {
    let found = choices.iter().find(|(name, _)| *name == value);
    found.map(|&(_, choice)| choice).ok_or_else(|| {
        let names: Vec<_> = choices.iter().map(|(name, _)| *name).collect();
        let names = names.join(", ");
        errors::usage(py, &format!("{keyword}: `{value}` is not one of {names}"))
    })
}
