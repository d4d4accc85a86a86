//! The tables that queries can name.

use std::path::Path;
use std::sync::Arc;

use eitherway_engines::{Engine, engine_at};
use eitherway_execute::{Declaration, Declarations, WrittenFor};

use crate::{Dialect, Error, ErrorKind, Table};

/// A set of declared tables, and the entry point of every command.
#[derive(Clone, Debug, Default)]
pub struct Database(pub(crate) Declarations);

impl Database {
    /// A database with no tables.
    pub fn new() -> Self {
        Self::default()
    }

    /// Declares a table. If one of that name exists, in any letter case, what `table` states
    /// replaces what was stated before, and the rest stays.
    pub fn add(&mut self, table: Table) {
        let Table(table) = table;
        let name = table.name.to_lowercase();
        let mut tables = self.0.tables.iter_mut();
        match tables.find(|earlier| earlier.name.to_lowercase() == name) {
            Some(earlier) => earlier.update(table),
            None => self.0.tables.push(table),
        }
    }

    /// Declares the tables of an `eitherway.toml` file.
    pub fn add_config(&mut self, path: impl AsRef<Path>) -> Result<(), Error> {
        let config = eitherway_sources::read_config(path.as_ref())?;
        self.0.files.push(path.as_ref().to_owned());
        self.0.normalize |= config.normalize;
        if let Some(engine) = config.written_for {
            self.written_for(engine.parse()?)?;
        }
        for schema in config.schemas {
            self.add_schema(schema)?;
        }
        for decisions in config.decisions {
            self.add_decisions(decisions)?;
        }
        for table in config.tables {
            self.add(Table(Declaration {
                paths: table.paths,
                key: table.key,
                weight: table.weight,
                prefer: table.prefer,
                configured: Some(table.read),
                ..Table::new(table.name).0
            }));
        }
        Ok(())
    }

    /// Reads queries as this engine would: its quotes, its `/` on integers, its place for NULL, the
    /// letter case of its `LIKE`, its ungrouped columns and its common functions.
    pub fn written_for(&mut self, dialect: Dialect) -> Result<(), Error> {
        self.0.written_for = Some(match dialect {
            Dialect::Postgres => WrittenFor::Postgres,
            Dialect::DuckDb => WrittenFor::DuckDb,
            Dialect::Sqlite => WrittenFor::Sqlite,
            other => {
                let message = format!(
                    "queries cannot be read as written for {other}\n  choose postgres, duckdb or sqlite"
                );
                return Err(Error::new(ErrorKind::Usage, message));
            }
        });
        Ok(())
    }

    /// Declares columns, types and keys from a file of `CREATE TABLE` statements. It may add keys
    /// to the tables of an earlier one. A mistake in a table fails only the calls that use it.
    pub fn add_schema(&mut self, path: impl AsRef<Path>) -> Result<(), Error> {
        for table in self.0.schemas.read(path.as_ref())? {
            self.add(Table(Declaration {
                declared: table.columns(),
                key: table.key,
                in_schema: Some(table.fault.map_or(Ok(()), Err)),
                ..Table::new(table.name).0
            }));
        }
        self.0.files.push(path.as_ref().to_owned());
        Ok(())
    }

    /// Keeps the rows that are marked in a [worksheet](crate::Triage::write_worksheet), in place of their rivals. A decision whose
    /// rows have changed is not applied, and each call warns of it. Of two on one key, the one that
    /// is added later counts.
    pub fn add_decisions(&mut self, path: impl AsRef<Path>) -> Result<(), Error> {
        self.0
            .decisions
            .extend(eitherway_execute::worksheet::read(path.as_ref())?);
        self.0.files.push(path.as_ref().to_owned());
        Ok(())
    }

    /// Makes the tables of a database available, and runs the work on them there.
    ///
    /// `url` is `postgres://[USER[:PASSWORD]@][HOST][:PORT][/DATABASE][?SETTING=VALUE&…]`. What it
    /// leaves out comes from the `PG*` variables and the password file. Only the URL is checked
    /// here: each call opens a connection, and one read-only transaction on it.
    ///
    /// `url` may also be the path of a DuckDB or SQLite file, or the word `duckdb` for DuckDB
    /// without one. DuckDB then reads the tables that are given as files too.
    pub fn connect(&mut self, url: &str) -> Result<(), Error> {
        self.attach(engine_at(url).map_err(|why| Error::new(ErrorKind::Usage, why))?);
        Ok(())
    }

    /// As [`Self::connect`], for the engines that the Python package reaches.
    #[doc(hidden)]
    pub fn attach(&mut self, engine: Arc<dyn Engine>) {
        self.0.engine = Some(engine);
    }

    /// Writes a file, which appears whole or not at all and never replaces one of this
    /// database's inputs.
    pub fn save(
        &self,
        path: impl AsRef<Path>,
        fill: impl FnOnce(&mut (dyn std::io::Write + Send)) -> std::io::Result<()>,
    ) -> Result<(), Error> {
        let fill = |out: &mut (dyn std::io::Write + Send)| Ok(fill(out)?);
        Ok(eitherway_sources::write_file(
            path.as_ref(),
            &self.0.inputs(),
            fill,
        )?)
    }
}
