//! Why the kernel stopped.

use arrow::error::ArrowError;
use eitherway_solve::Stopped;

/// Why the kernel stopped.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// A limit was reached, or the caller cancelled.
    #[error(transparent)]
    Stopped(#[from] Stopped),
    /// Row numbers are 32 bits wide.
    #[error(
        "one step would hold {0} rows, and the most is {MOST_ROWS}\n  \
         If a join pairs too many rows, add a filter or join on a key column."
    )]
    TooManyRows(u64),
    /// A column has a type whose values cannot be compared.
    #[error(transparent)]
    Arrow(#[from] ArrowError),
}

/// Half of what 32 bits hold, since ids may leave gaps for as many again.
const MOST_ROWS: u64 = 2_000_000_000;

/// A number of rows, unless it is too large for ids of 32 bits.
pub fn check_rows(rows: u64) -> Result<usize, Error> {
    if rows > MOST_ROWS {
        return Err(Error::TooManyRows(rows));
    }
    Ok(rows as usize)
}
