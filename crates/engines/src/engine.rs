//! What eitherway asks of an engine.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use arrow::array::RecordBatch;
use eitherway_solve::Control;

use crate::postgres::Server;
use crate::{Dialect, embedded};

/// The engine that `--db` names, or what is wrong with that. It is not reached yet.
pub fn engine_at(place: &str) -> Result<Arc<dyn Engine>, String> {
    match place.contains("://") {
        true => Ok(Arc::new(Server::new(place)?)),
        false => embedded::open(place),
    }
}

/// Something that runs SQL.
pub trait Engine: Send + Sync {
    /// Its SQL.
    fn dialect(&self) -> Dialect;

    /// A transaction that begins with its first statement, and ends when it is dropped. This must
    /// not block.
    fn transaction(&self, control: &Control) -> Arc<dyn Transaction>;

    /// The file that holds its tables, which no output may replace.
    fn file(&self) -> Option<&Path> {
        None
    }

    /// Whether the tables that are given as files are to be read by it.
    fn reads_files(&self) -> bool {
        false
    }
}

/// One read-only snapshot of an [`Engine`].
pub trait Transaction: Send + Sync {
    /// Runs a statement, and hands its rows to `each` until that returns false. Any column may come
    /// as text, with bytes spelled `\x` and hexadecimal digits. `Ok` means that no row is missing.
    fn run(&self, sql: &str, each: &mut dyn FnMut(RecordBatch) -> bool) -> Result<(), String>;

    /// Asks the engine to stop the statement that another thread is running, if there is one.
    fn cancel(&self);
}

impl fmt::Debug for dyn Engine {
    /// An engine may hold a password, so only its kind is shown.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Engine({})", self.dialect())
    }
}

/// Why a statement gave no rows.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub enum Error {
    /// The engine reported an error, or the connection was lost.
    Engine(String),
    /// It returned a value that does not fit its type.
    Value(String),
    /// The statement cannot be spelled.
    Sql(#[from] eitherway_sql::Error),
    /// A limit was reached.
    Stopped(#[from] eitherway_solve::Stopped),
    /// The rows could not be converted.
    Arrow(#[from] arrow::error::ArrowError),
    /// The rows could not be gathered.
    Kernel(#[from] eitherway_kernel::Error),
}
