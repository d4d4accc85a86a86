//! How large a query may be. Each limit is far above real use, and keeps work and recursion small.

use crate::error::{Error, Result};

/// Bytes of query text.
pub(crate) const LENGTH: usize = 1 << 20;
/// Names, keywords and operators; values in a list do not count.
pub(crate) const WORDS: usize = 50_000;
/// Parentheses and subqueries within each other.
pub(crate) const NESTING: usize = 50;
/// Calls of `POSITION` within each other. The parser tries two readings of each.
pub(crate) const POSITIONS: usize = 4;
/// Operators within each other, where a chain of `AND`s or of `OR`s counts as one.
pub(crate) const DEPTH: usize = 128;
/// Columns of one `SELECT`.
pub(crate) const COLUMNS: usize = 10_000;
/// Table references in one branch.
pub(crate) const ATOMS: usize = 64;
/// Members of the union, after unions in joins and `OR`s of subqueries are multiplied out.
pub(crate) const BRANCHES: usize = 256;
/// Values of one `generate_series`.
pub(crate) const SERIES: usize = 10_000;
/// Operators and values in all, after CTEs and derived tables are written out.
pub(crate) const SIZE: usize = 1_000_000;

const TOO_LARGE: &str = "the query is too large";

/// The refusal of a query that has more of something than `limit`.
pub(crate) fn exceeded(limit: usize, what: &str) -> Error {
    Error::new(format!("{TOO_LARGE}: it has more than {limit} {what}"))
}

pub(crate) fn is_exceeded(error: &Error) -> bool {
    error.message().starts_with(TOO_LARGE)
}

pub(crate) fn too_deep() -> Error {
    exceeded(DEPTH, "operators within each other")
}

pub(crate) fn too_big() -> Error {
    exceeded(
        SIZE,
        "operators and values once its CTEs and subqueries are written out",
    )
}

/// Runs `work` on a stack that holds the deepest tree that the limits let through, whatever the
/// caller's own stack. Only the pages that are used take memory.
pub fn with_deep_stack<T: Send>(work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new()
            .stack_size(64 << 20)
            .spawn_scoped(scope, work)
            .map_err(|error| Error::new(format!("cannot start a thread: {error}")))?;
        thread
            .join()
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}
