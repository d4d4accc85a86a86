//! The languages of a rewriting.

use std::fmt;
use std::str::FromStr;

use eitherway_engines as engines;

use crate::{Error, ErrorKind};

/// The language that [`Database::rewrite`](crate::Database::rewrite) writes.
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
    #[doc(hidden)]
    pub fn engine(self) -> Option<engines::Dialect> {
        match self {
            Self::Postgres => Some(engines::Dialect::Postgres),
            Self::DuckDb => Some(engines::Dialect::DuckDb),
            Self::Sqlite => Some(engines::Dialect::Sqlite),
            Self::Spark => Some(engines::Dialect::Spark),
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
