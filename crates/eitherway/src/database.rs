//! The tables that queries can name.

use std::path::{Path, PathBuf};

use eitherway_sources::files_at;

use crate::options::Call;
use crate::remote::Connection;
use crate::{Answers, Error, Options, Table, run};

/// A set of declared tables, and the entry point of every command.
#[derive(Clone, Debug, Default)]
pub struct Database {
    pub(crate) tables: Vec<Table>,
    /// A config file asked for the weights of each block to be scaled to 1.
    pub(crate) normalize: bool,
    /// The config and schema files that were read.
    pub(crate) declarations: Vec<PathBuf>,
    /// The engine that has the tables for which no rows are given.
    pub(crate) connection: Option<Connection>,
}

impl Database {
    /// A database with no tables.
    pub fn new() -> Self {
        Self::default()
    }

    /// Declares a table. If one of that name exists, in any letter case, what `table` states
    /// replaces what was stated before, and the rest stays.
    pub fn add(&mut self, table: Table) {
        let name = table.name.to_lowercase();
        let mut tables = self.tables.iter_mut();
        match tables.find(|earlier| earlier.name.to_lowercase() == name) {
            Some(earlier) => earlier.update(table),
            None => self.tables.push(table),
        }
    }

    /// Declares the tables of an `eitherway.toml` file.
    pub fn add_config(&mut self, path: impl AsRef<Path>) -> Result<(), Error> {
        let config = eitherway_sources::read_config(path.as_ref())?;
        self.declarations.push(path.as_ref().to_owned());
        self.normalize |= config.normalize;
        if let Some(schema) = config.schema {
            self.add_schema(schema)?;
        }
        for table in config.tables {
            self.add(Table {
                paths: table.paths,
                key: table.key,
                weight: table.weight,
                configured: Some(table.read),
                ..Table::new(table.name)
            });
        }
        Ok(())
    }

    /// Declares columns, types and keys from a file of `CREATE TABLE` statements.
    pub fn add_schema(&mut self, path: impl AsRef<Path>) -> Result<(), Error> {
        for table in eitherway_sources::read_schema(path.as_ref())? {
            self.add(Table {
                key: table.key,
                declared: Some(table.schema),
                ..Table::new(table.name)
            });
        }
        self.declarations.push(path.as_ref().to_owned());
        Ok(())
    }

    /// Answers a query, in SQL or as a rule.
    pub fn query(&self, query: &str, options: &Options) -> Result<Answers, Error> {
        let call = Call::start(options)?;
        match self.remote(query, &call)? {
            Some(mut remote) => remote.answer(&call),
            None => run::query(&self.prepare(query, &call)?, &call),
        }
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
            &self.inputs(),
            fill,
        )?)
    }

    /// Every file that was declared, whether or not a query has read it.
    pub(crate) fn inputs(&self) -> Vec<PathBuf> {
        let mut inputs = self.declarations.clone();
        for table in &self.tables {
            inputs.extend(table.paths.iter().flat_map(|path| files_at(path)));
        }
        inputs
    }
}
