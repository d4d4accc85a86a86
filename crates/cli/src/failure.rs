//! Exit codes, and the errors that lead to them.

use eitherway::ErrorKind;

/// How the program ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exit {
    Success = 0,
    /// `check`, `triage` or `resolve` found something to settle.
    Conflicts = 1,
    /// The call, the query or an input is wrong.
    Wrong = 2,
    /// A limit of time, memory or work was reached.
    Limit = 3,
    /// What shells report for a program ended by Ctrl-C.
    Interrupted = 130,
}

impl Exit {
    /// The end of a command that looks for conflicts.
    pub fn found(any: bool) -> Self {
        if any { Self::Conflicts } else { Self::Success }
    }
}

/// A message for standard error, and the exit code that goes with it.
#[derive(Debug)]
pub struct Failure {
    pub exit: Exit,
    pub message: String,
}

impl Failure {
    pub fn wrong(message: impl Into<String>) -> Self {
        Self {
            exit: Exit::Wrong,
            message: message.into(),
        }
    }
}

impl From<eitherway::Error> for Failure {
    fn from(error: eitherway::Error) -> Self {
        let exit = match error.kind() {
            ErrorKind::Timeout | ErrorKind::Memory | ErrorKind::Budget => Exit::Limit,
            ErrorKind::Cancelled => Exit::Interrupted,
            _ => Exit::Wrong,
        };
        Self {
            exit,
            message: error.to_string(),
        }
    }
}
