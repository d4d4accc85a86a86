//! The certain answers as SQL for another engine.

use std::fmt;
use std::str::FromStr;

use eitherway_frontend as frontend;

use crate::options::Call;
use crate::{Database, Error, ErrorKind, Options};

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
        let usage = |message| Err(Error::new(ErrorKind::Usage, message));
        let remote = self.remote(query, &Call::start(&Options::default())?)?;
        let bound = match &remote {
            Some(remote) => remote.query.clone(),
            None => self.bind(query)?,
        };
        let declared = |name: &str| self.tables.iter().find(|table| table.name == name);
        let mut names = bound.tables.iter().map(|table| table.name.as_str());
        let (weighted, unknown) = match &remote {
            // An engine's tables need no declaration, and may have one under another name.
            Some(remote) => (remote.weighted(), None),
            None => (
                (names.clone()).find(|name| declared(name).is_some_and(|t| t.weight.is_some())),
                names.find(|name| declared(name).is_none()),
            ),
        };
        if let Some(name) = weighted {
            return usage(format!(
                "table `{name}` has weights, which a rewriting cannot take into account\n  \
                 leave the weight out, or run `eitherway query`"
            ));
        }
        match (dialect.engine(), unknown) {
            (None, _) => Ok(frontend::first_order_sentence(&bound)?),
            (Some(engine), None) => Ok(frontend::rewrite(&bound, engine)?),
            (Some(_), Some(name)) => usage(format!(
                "SQL needs the names of the columns of table `{name}`\n  \
                 declare it with --schema FILE.sql or -t {name}=PATH, or use --dialect logic"
            )),
        }
    }
}
