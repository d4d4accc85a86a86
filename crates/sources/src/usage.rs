//! Which of a table's columns a call needs.

use std::collections::BTreeSet;

/// The columns to read. Names that the table lacks do no harm, so a query's every word will do.
#[derive(Clone, Debug, Default)]
pub struct Usage {
    /// In lower case.
    names: BTreeSet<String>,
    all: bool,
}

impl Usage {
    /// Every column.
    pub fn all() -> Usage {
        Usage::default().with_all()
    }

    /// Adds every column. Fields of nested values still need their names.
    pub fn with_all(self) -> Usage {
        Usage { all: true, ..self }
    }

    /// Adds columns. `address.city` may also be a field of the column `address`.
    pub fn with(mut self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Usage {
        for name in names {
            let name = name.as_ref().to_lowercase();
            let parents = name.match_indices('.').map(|(at, _)| name[..at].to_owned());
            self.names.extend(parents);
            self.names.insert(name);
        }
        self
    }

    pub(crate) fn has(&self, column: &str) -> bool {
        self.all || self.names(column)
    }

    pub(crate) fn has_all(&self) -> bool {
        self.all
    }

    /// Whether the column is asked for by its name.
    pub fn names(&self, column: &str) -> bool {
        self.names.contains(&column.to_lowercase())
    }

    pub(crate) fn listed(&self) -> impl Iterator<Item = &str> {
        self.names.iter().map(String::as_str)
    }
}
