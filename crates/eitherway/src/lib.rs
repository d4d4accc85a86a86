//! Certain answers to SQL over tables whose primary keys are violated.
//!
//! Rows that share a key form a *block*, and a *repair* keeps one row of each block. An answer is
//! *certain* if every repair gives it, and *possible* if some repair does.
//!
//! ```
//! use eitherway::{Database, Options, Table};
//!
//! let folder = tempfile::tempdir()?;
//! let path = folder.path().join("customers.csv");
//! std::fs::write(&path, "id,city\n1,Rome\n2,Oslo\n2,Bergen\n")?;
//!
//! let mut database = Database::new();
//! database.add(Table::new("customers").path(path).key(["id"]));
//! let answers = database.query("SELECT city FROM customers", &Options::default())?;
//!
//! // Customer 2 lives in Oslo or in Bergen, so only Rome holds either way.
//! assert_eq!(answers.batch().num_rows(), 1);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # The life of a query
//!
//! 1. **Bind.** The text is parsed, the tables that it names are opened, and each table reference
//!    becomes an atom of a conjunctive query (`eitherway-sql`, `eitherway-sources`).
//! 2. **Classify.** The attack graph of the atoms says whether certainty is first-order,
//!    polynomial or coNP-complete, and gives the plan (`eitherway-logic`).
//! 3. **Scan.** Only the columns in use are read. Join columns become dense ids, and rows that
//!    join nothing are set aside (`eitherway-kernel`).
//! 4. **Fold.** An atom that nothing attacks costs one join and one grouping. For a first-order
//!    query that is all.
//! 5. **Solve.** For what remains, the witnesses of the answers still in doubt go to a graph
//!    algorithm or a SAT solver (`eitherway-solve`). So do probabilities and ranges.
//! 6. **Decode.** Ids become values again, in one Arrow batch: the [`Answers`].
//!
//! Outer joins, negation, nested aggregates and windows are operators above such queries. Their rows
//! carry conditions, which the solvers decide in the same way.

mod commands;
mod database;
mod dialect;
mod findings;
mod resolution;
mod stability;
mod table;
mod triage;

pub use arrow;
pub use database::Database;
pub use dialect::Dialect;
pub use eitherway_execute::{Answers, Error, ErrorKind, Format, Method, Mode, Options, Tables};
pub use eitherway_render::Explanation;
pub use findings::{Conflicts, Why};
pub use resolution::Resolution;
pub use stability::Stability;
pub use table::Table;
pub use triage::Triage;
