//! What to compute, and within which limits.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use eitherway_solve::{Control, Effort, Sampling};

use crate::Error;

/// Which answers a query returns, and what is said about each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mode {
    /// The answers that every repair gives.
    #[default]
    Certain,
    /// The answers that some repair gives, with a column `certain`.
    Possible,
    /// As `Possible`, with the columns `probability` and `error`.
    Probability,
    /// As `Possible`, with the columns `repairs` and `total`.
    Count,
}

/// How certainty is decided. Every method gives the same answers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// The fastest way that fits the query and the data.
    #[default]
    Auto,
    /// Never calls a SAT solver, and refuses a query that needs one.
    Polynomial,
    /// Sends every possible answer to the SAT solver.
    Sat,
}

type Progress = Arc<dyn Fn(&str) + Send + Sync>;

/// The options of one call. Start from `Options::default()` and set fields.
#[derive(Clone)]
#[non_exhaustive]
pub struct Options {
    /// Which answers to return.
    pub mode: Mode,
    /// How to decide certainty.
    pub method: Method,
    /// Makes the outermost `ORDER BY` and `LIMIT` part of the query: a row is certain if it makes the
    /// cut in every run.
    pub ranked: bool,
    /// Makes measures ordinary columns: a row is certain only if all its values are.
    pub no_ranges: bool,
    /// Scales the weights of each block to sum to 1.
    pub normalize: bool,
    /// Fails instead of estimating a probability or loosening a range.
    pub exact: bool,
    /// The largest error of an estimated probability.
    pub epsilon: f64,
    /// The chance that an estimate is off by more than its error.
    pub delta: f64,
    /// The seed of estimates.
    pub seed: u64,
    /// How many of the conflicts that matter most `triage` describes with their rows; by default all.
    pub top: Option<usize>,
    /// The most time that the call may take.
    pub timeout: Option<Duration>,
    /// The most memory that the process may hold, in bytes; by default 80% of the machine's.
    pub memory_limit: Option<u64>,
    /// Stops the call promptly once another thread sets it.
    pub cancel: Arc<AtomicBool>,
    /// Is told in a few words when a new stage of the work begins.
    pub progress: Option<Progress>,
    /// Tests lower this, to reach every tier of deciding with small tables.
    #[doc(hidden)]
    pub effort: Effort,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            mode: Mode::default(),
            method: Method::default(),
            ranked: false,
            no_ranges: false,
            normalize: false,
            exact: false,
            epsilon: 0.01,
            delta: 0.05,
            seed: 0,
            top: None,
            timeout: None,
            memory_limit: None,
            cancel: Arc::default(),
            progress: None,
            effort: Effort::default(),
        }
    }
}

impl fmt::Debug for Options {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Options")
            .field("mode", &self.mode)
            .field("method", &self.method)
            .finish_non_exhaustive()
    }
}

/// One call in progress: its options, with the clock running.
pub(crate) struct Call<'a> {
    pub options: &'a Options,
    pub control: Control,
}

impl<'a> Call<'a> {
    pub fn start(options: &'a Options) -> Result<Self, Error> {
        for (name, value) in [("epsilon", options.epsilon), ("delta", options.delta)] {
            if !(value > 0.0 && value < 1.0) {
                let message = format!("--{name} must lie between 0 and 1, but is {value}");
                return Err(Error::usage(message));
            }
        }
        let control = Control::new(
            options.cancel.clone(),
            options.timeout,
            options.memory_limit,
        );
        Ok(Self { options, control })
    }

    /// The same call, on the same clock, under other options.
    pub fn with<'b>(&self, options: &'b Options) -> Call<'b> {
        let control = self.control.clone();
        Call { options, control }
    }

    pub fn progress(&self, stage: &str) {
        if let Some(progress) = &self.options.progress {
            progress(stage);
        }
    }

    /// How to estimate, unless estimates are forbidden.
    pub fn sampling(&self) -> Option<Sampling> {
        (!self.options.exact).then_some(Sampling {
            epsilon: self.options.epsilon,
            delta: self.options.delta,
            seed: self.options.seed,
        })
    }
}
