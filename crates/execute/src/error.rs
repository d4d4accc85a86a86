//! The one error type of the public API.

use std::fmt;

use arrow::array::RecordBatch;
use arrow::error::ArrowError;
use eitherway_solve::{SolveError, Stopped};

use crate::Answers;

/// What went wrong, for programs that react to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The options or the declarations of tables are wrong.
    Usage,
    /// The query is malformed or not accepted, or one of its expressions failed.
    Query,
    /// A file could not be read or written, or holds something that it must not.
    Data,
    /// The database that runs the query reported an error, or the connection was lost.
    Engine,
    /// The time limit was reached.
    Timeout,
    /// The memory limit, or the most rows that one step can hold, was reached.
    Memory,
    /// An exact result was required and would take too much work.
    Budget,
    /// The caller set [`Options::cancel`](crate::Options::cancel).
    Cancelled,
    /// The reader of the output went away.
    BrokenPipe,
}

/// An error whose message names the thing, the place and the way out.
#[derive(Debug)]
pub struct Error {
    kind: ErrorKind,
    message: String,
    partial: Option<Box<(Answers, RecordBatch)>>,
}

impl Error {
    #[doc(hidden)]
    pub fn new(kind: ErrorKind, message: impl fmt::Display) -> Self {
        Self {
            kind,
            message: message.to_string(),
            partial: None,
        }
    }

    pub(crate) fn usage(message: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Usage, message)
    }

    pub(crate) fn with_partial(mut self, decided: Answers, undecided: RecordBatch) -> Self {
        self.partial = Some(Box::new((decided, undecided)));
        self
    }

    /// Adds the warnings that may explain a mistake, such as why a column is text.
    pub(crate) fn explained(mut self, warnings: &[String]) -> Self {
        let is_mistake = matches!(
            self.kind,
            ErrorKind::Usage | ErrorKind::Query | ErrorKind::Data
        );
        for warning in warnings {
            if is_mistake && !self.message.contains(warning) {
                self.message = format!("{}\nwarning: {warning}", self.message);
            }
        }
        self
    }

    /// Whether nothing else should be tried after it.
    pub(crate) fn ends_the_call(&self) -> bool {
        matches!(self.kind, ErrorKind::Timeout | ErrorKind::Cancelled)
    }

    /// The kind of error.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// After a timeout or the end of a budget in a solver, the answers that were decided in time.
    pub fn decided(&self) -> Option<&Answers> {
        self.partial.as_ref().map(|partial| &partial.0)
    }

    /// After a timeout or the end of a budget in a solver, the possible answers whose certainty is unknown.
    pub fn undecided(&self) -> Option<&RecordBatch> {
        self.partial.as_ref().map(|partial| &partial.1)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

impl From<Stopped> for Error {
    fn from(stopped: Stopped) -> Self {
        match stopped {
            Stopped::Cancelled => Self::new(ErrorKind::Cancelled, "interrupted"),
            Stopped::Timeout => Self::new(
                ErrorKind::Timeout,
                "the time limit was reached before the result was known; raise --timeout",
            ),
            Stopped::Memory { needed, limit } => Self::new(
                ErrorKind::Memory,
                format!(
                    "this needs at least {} MiB of memory, and the limit is {} MiB\n  \
                     If a join pairs too many rows, add a filter or join on a key column. \
                     Otherwise raise --memory-limit.\n  \
                     For Parquet files larger than memory, --db duckdb does the work on disk.",
                    needed.div_ceil(1 << 20),
                    limit >> 20
                ),
            ),
        }
    }
}

impl From<SolveError> for Error {
    fn from(error: SolveError) -> Self {
        match error {
            SolveError::Stopped(stopped) => stopped.into(),
            SolveError::Budget => Self::new(
                ErrorKind::Budget,
                "the conflicts are too entangled for an exact result\n  \
                 --probability without --exact gives an estimate with its error.",
            ),
            SolveError::Overflow => Self::new(
                ErrorKind::Query,
                "a SUM overflows: exact sums hold at most 38 digits\n  \
                 Cast its argument to DOUBLE for a rounded one.",
            ),
        }
    }
}

impl From<eitherway_kernel::Error> for Error {
    fn from(error: eitherway_kernel::Error) -> Self {
        match error {
            eitherway_kernel::Error::Stopped(stopped) => stopped.into(),
            eitherway_kernel::Error::TooManyRows(_) => Self::new(ErrorKind::Memory, error),
            eitherway_kernel::Error::Arrow(error) => error.into(),
        }
    }
}

impl From<eitherway_sql::Error> for Error {
    fn from(error: eitherway_sql::Error) -> Self {
        Self::new(ErrorKind::Query, error)
    }
}

impl From<eitherway_engines::Error> for Error {
    fn from(error: eitherway_engines::Error) -> Self {
        use eitherway_engines::Error::*;
        match error {
            Engine(message) => Self::new(ErrorKind::Engine, message),
            Value(message) => Self::new(ErrorKind::Data, message),
            Sql(error) => error.into(),
            Stopped(stopped) => stopped.into(),
            Arrow(error) => error.into(),
            Kernel(error) => error.into(),
        }
    }
}

impl From<eitherway_sources::Error> for Error {
    fn from(error: eitherway_sources::Error) -> Self {
        match error {
            eitherway_sources::Error::Stopped(stopped) => stopped.into(),
            _ if error.is_broken_pipe() => Self::new(ErrorKind::BrokenPipe, error),
            _ => Self::new(ErrorKind::Data, error),
        }
    }
}

impl From<ArrowError> for Error {
    fn from(error: ArrowError) -> Self {
        Self::new(ErrorKind::Data, error)
    }
}
