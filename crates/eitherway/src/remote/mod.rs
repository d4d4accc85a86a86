//! Running where the data lives.
//!
//! An engine is anything that runs SQL and streams rows back. A call opens one `session` on it,
//! finds its tables in the `catalog`, and sends the statements of `eitherway_frontend::remote`.
//! `query` turns what comes back into `evidence` for the same solvers that files use. `check` and
//! `why` fetch only the blocks that matter to them, and then work as they do on files.

mod catalog;
mod census;
mod check;
mod columns;
mod engine;
mod evidence;
mod postgres;
mod query;
mod session;
mod tables;
mod why;

use std::sync::Arc;

use crate::{Database, Error, ErrorKind};

pub(crate) use engine::Connection;
pub use engine::{Engine, Transaction};
pub(crate) use tables::Remote;

impl Database {
    /// Makes the tables of a PostgreSQL database available, and runs the work on them there.
    ///
    /// `url` is `postgres://[USER[:PASSWORD]@][HOST][:PORT][/DATABASE][?SETTING=VALUE&…]`. What it
    /// leaves out comes from the `PG*` variables and the password file. Only the URL is checked
    /// here: each call opens a connection, and one read-only transaction on it.
    pub fn connect(&mut self, url: &str) -> Result<(), Error> {
        self.attach(Arc::new(postgres::Server::new(url)?))
    }

    /// As [`Self::connect`], for the engines that the Python package reaches.
    #[doc(hidden)]
    pub fn attach(&mut self, engine: Arc<dyn Engine>) -> Result<(), Error> {
        let Some(dialect) = engine.dialect().engine() else {
            return Err(Error::new(ErrorKind::Usage, "an engine must speak SQL"));
        };
        self.connection = Some(Connection { engine, dialect });
        Ok(())
    }
}
