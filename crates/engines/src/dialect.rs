//! The engines, and how each one quotes.

use std::fmt;

use eitherway_sql::display::quoted;
use eitherway_sql::{Error, Result};

/// An engine whose SQL can be printed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    /// PostgreSQL.
    Postgres,
    /// DuckDB.
    DuckDb,
    /// SQLite.
    Sqlite,
    /// Spark SQL.
    Spark,
}

impl fmt::Display for Dialect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Postgres => "PostgreSQL",
            Self::DuckDb => "DuckDB",
            Self::Sqlite => "SQLite",
            Self::Spark => "Spark",
        })
    }
}

impl Dialect {
    /// A name in quotes, so that it stays a name whatever is in it.
    pub fn name(self, name: &str) -> Result<String> {
        // Spark expands `${…}` before it parses, and names have no escape for that.
        if name.is_empty() || name.contains('\0') || self == Self::Spark && name.contains("${") {
            return Err(Error::new(format!(
                "{self} cannot spell the name `{}`",
                name.escape_debug()
            ))
            .with_hint("rename it"));
        }
        Ok(match self {
            Self::Spark => format!("`{}`", name.replace('`', "``")),
            _ => format!("\"{}\"", name.replace('"', "\"\"")),
        })
    }

    /// A name of several parts, each in quotes.
    pub fn path(self, parts: impl IntoIterator<Item = impl AsRef<str>>) -> Result<String> {
        let parts = parts.into_iter().map(|part| self.name(part.as_ref()));
        Ok(parts.collect::<Result<Vec<_>>>()?.join("."))
    }

    /// A text literal.
    pub fn text(self, text: &str) -> Result<String> {
        if text.contains('\0') {
            return Err(self.lacks("text with a NUL character"));
        }
        let escaped = || text.replace('\\', "\\\\");
        Ok(match self {
            Self::Spark => format!(
                "'{}'",
                escaped().replace('\'', "\\'").replace("${", "\\u0024{")
            ),
            // This form means the same whatever `standard_conforming_strings` is set to.
            Self::Postgres if text.contains('\\') => format!("E{}", quoted(&escaped())),
            _ => quoted(text),
        })
    }

    /// Refuses what the engine lacks or would compute differently.
    pub(crate) fn lacks(self, what: impl fmt::Display) -> Error {
        Error::new(format!(
            "{what} cannot be written for {self}, which lacks it or reads it differently"
        ))
        .with_hint("compute it in a view and query that, or run `eitherway query` on files")
    }

    pub(crate) fn needs_types(self, what: &str) -> Error {
        Error::new(format!(
            "how to write {what} for {self} depends on types that are not known"
        ))
        .with_hint("declare the columns' types with --schema")
    }
}
