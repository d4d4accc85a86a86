//! What the commands other than `query` find, as plain data.
#![allow(
    missing_docs,
    reason = "a field has a comment where its name is not enough"
)]

mod cause;
mod conflicts;
mod reason;
mod resolved;
mod rows;
mod settled;
mod surveyed;
mod triaged;

use eitherway_sql::{BoundQuery, Statement};

pub use cause::Cause;
pub use conflicts::{Checked, Example, Figures, MOST_COSMETIC, MOST_LARGEST, MOST_ROWS};
pub use reason::{Block, Keep, Reach, Reason, Status, Tied, Way};
pub use resolved::{Resolved, Tally};
pub use rows::{Heading, Row};
pub use settled::{Settled, Stale};
pub use surveyed::{Judged, MOST_CAUSES, Surveyed, Variation, Verdict};
pub use triaged::{Conflict, Effect, Examined, MOST_MOVES, Move, Shift, Tie, Triaged, Values};

use crate::{Answers, Mode};

/// All that a report says about a query.
pub struct Asked {
    pub statement: Statement,
    pub bound: BoundQuery,
    /// One that lists the possible answers.
    pub mode: Mode,
    pub answers: Answers,
    /// The reasons for the first few answers that are not certain.
    pub doubts: Vec<Reason>,
    /// What can change the result, or why that is not known.
    pub triaged: Result<Triaged, String>,
}
