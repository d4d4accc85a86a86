//! The certain answers as SQL for another engine.

use std::fmt;
use std::str::FromStr;

use eitherway_frontend as frontend;

use crate::{Database, Error, ErrorKind};

/// The language that [`Database::rewrite`] writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dialect {
    /// PostgreSQL.
    Postgres,
    /// DuckDB.
    DuckDb,
    /// SQLite.
    Sqlite,
    /// Spark SQL.
    Spark,
    /// A sentence of first-order logic.
    Logic,
}

const NAMES: [(Dialect, &str); 5] = [
    (Dialect::Postgres, "postgres"),
    (Dialect::DuckDb, "duckdb"),
    (Dialect::Sqlite, "sqlite"),
    (Dialect::Spark, "spark"),
    (Dialect::Logic, "logic"),
];

impl Dialect {
    /// The engine that runs this dialect, if any does.
    pub(crate) fn engine(self) -> Option<frontend::Dialect> {
        match self {
            Self::Postgres => Some(frontend::Dialect::Postgres),
            Self::DuckDb => Some(frontend::Dialect::DuckDb),
            Self::Sqlite => Some(frontend::Dialect::Sqlite),
            Self::Spark => Some(frontend::Dialect::Spark),
            Self::Logic => None,
        }
    }
}

impl FromStr for Dialect {
    type Err = Error;

    /// Reads `postgres` (or `postgresql`), `duckdb`, `sqlite`, `spark` or `logic`, in any letter case.
    fn from_str(text: &str) -> Result<Self, Error> {
        let wanted = text.to_lowercase().replace("postgresql", "postgres");
        let found = NAMES.iter().find(|(_, name)| *name == wanted);
        found.map(|(dialect, _)| *dialect).ok_or_else(|| {
            let names = NAMES.map(|(_, name)| name).join(", ");
            Error::new(
                ErrorKind::Usage,
                format!("there is no dialect `{text}`\n  the dialects are {names}"),
            )
        })
    }
}

impl fmt::Display for Dialect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let found = NAMES.iter().find(|(dialect, _)| dialect == self);
        f.write_str(found.map_or("", |(_, name)| name))
    }
}

impl Database {
    /// One SQL statement that gives the query's certain answers on any data, with the query's own
    /// output columns. It needs the tables' columns and keys, but not their rows.
    ///
    /// Only a first-order query has such a statement. Any other is refused with the reason, and so
    /// is a function that the engine lacks or reads differently.
    ///
    /// ```
    /// use eitherway::{Database, Dialect};
    ///
    /// let sentence = Database::new().rewrite("q(x) :- R(x | 'a')", Dialect::Logic)?;
    /// assert_eq!(sentence, "certain(x) ≡\n  R(x | _) ∧ ∀c2 (R(x | c2) → c2 = 'a')");
    /// # Ok::<(), eitherway::Error>(())
    /// ```
    pub fn rewrite(&self, query: &str, dialect: Dialect) -> Result<String, Error> {
        let bound = self.bind(query)?;
        let named = |name: &str| bound.tables.iter().any(|table| table.name == name);
        if let Some(table) = self
            .tables
            .iter()
            .find(|table| table.weight.is_some() && named(&table.name))
        {
            let message = format!(
                "table `{}` has weights, which a rewriting cannot take into account\n  \
                 leave the weight out, or run `eitherway query`",
                table.name
            );
            return Err(Error::new(ErrorKind::Usage, message));
        }
        let Some(engine) = dialect.engine() else {
            return Ok(frontend::first_order_sentence(&bound)?);
        };
        let declared = |name: &str| self.tables.iter().any(|table| table.name == name);
        if let Some(table) = bound.tables.iter().find(|table| !declared(&table.name)) {
            let message = format!(
                "SQL needs the names of the columns of table `{0}`\n  \
                 declare it with --schema FILE.sql or -t {0}=PATH, or use --dialect logic",
                table.name
            );
            return Err(Error::new(ErrorKind::Usage, message));
        }
        Ok(frontend::rewrite(&bound, engine)?)
    }
}
