//! What eitherway asks of an engine.

use std::fmt;
use std::sync::Arc;

use arrow::array::RecordBatch;

use crate::Dialect;

/// Something that runs SQL. This is for the Python package, and may change in any release.
#[doc(hidden)]
pub trait Engine: Send + Sync {
    /// Its SQL.
    fn dialect(&self) -> Dialect;

    /// A transaction that begins with its first statement, and ends when it is dropped. This must
    /// not block.
    fn transaction(&self) -> Arc<dyn Transaction>;
}

/// One read-only snapshot of an [`Engine`].
#[doc(hidden)]
pub trait Transaction: Send + Sync {
    /// Runs a statement, and hands its rows to `each` until that returns false. Any column may come
    /// as text, with bytes spelled `\x` and hexadecimal digits. `Ok` means that no row is missing.
    fn run(&self, sql: &str, each: &mut dyn FnMut(RecordBatch) -> bool) -> Result<(), String>;

    /// Asks the engine to stop the statement that another thread is running, if there is one.
    fn cancel(&self);
}

/// The engine of a database.
#[derive(Clone)]
pub(crate) struct Connection {
    pub engine: Arc<dyn Engine>,
    pub dialect: eitherway_frontend::Dialect,
}

impl fmt::Debug for Connection {
    /// An engine may hold a password, so only its kind is shown.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Connection({})", self.dialect)
    }
}
