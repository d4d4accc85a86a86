//! What preferences and decisions have done to a table.

use std::fmt;

use eitherway_sources::Place;

use super::Values;

/// The conflicts of one table that are conflicts no more.
#[derive(Clone)]
pub struct Settled {
    /// Those of which its preference leaves one row.
    pub preferred: u64,
    /// Those that a decision holds for.
    pub decided: u64,
    pub stale: Vec<Stale>,
}

/// A decision that was not applied, since the rows of its key have changed.
#[derive(Clone)]
pub struct Stale {
    pub key: Values,
    /// Its mark in the worksheet.
    pub place: Place,
}

impl fmt::Display for Stale {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let part = |(name, value): &(String, Option<String>)| {
            format!("{name} = {}", value.as_deref().unwrap_or("NULL"))
        };
        let key: Vec<_> = self.key.iter().map(part).collect();
        write!(f, "{} ({})", key.join(", "), self.place)
    }
}
