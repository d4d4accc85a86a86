//! The certain answers of a first-order query as one SQL statement, or as a sentence of logic.

pub(crate) mod atom;
mod casts;
mod expression;
mod fold;
mod functions;
mod literal;
mod narrow;
mod sentence;
mod settling;
mod statement;
pub(crate) mod steps;

use eitherway_logic::{Class, Fold, Query};
use eitherway_sql::{BoundQuery, Error, Result};

pub use sentence::first_order_sentence;
pub use settling::{Candidate, Rank, Settling};
pub use statement::rewrite;

const ALTERNATIVE: &str = "`eitherway query` answers it exactly, also inside a database with --db";

/// The theory's view of a query and its plan, if that has no core.
fn first_order_plan(query: &BoundQuery) -> Result<(Query, Vec<Fold>)> {
    let refusal = |message: String| Error::new(message).with_hint(ALTERNATIVE);
    if !query.aggregates.is_empty() {
        return Err(refusal(
            "a query with aggregates cannot be rewritten".to_owned(),
        ));
    }
    let logic = query.logic().map_err(|why| {
        refusal(format!(
            "no rewriting is known for this query, because {why}"
        ))
    })?;
    let class = match logic.class() {
        Class::FirstOrder => {
            let plan = logic.fold_plan();
            return Ok((logic, plan));
        }
        Class::Polynomial => "polynomial",
        Class::ConpComplete => "coNP-complete",
    };
    Err(Error::new(format!(
        "this query has no first-order rewriting: its class is {class}"
    ))
    .with_hint(format!("`eitherway explain` shows why; {ALTERNATIVE}")))
}

/// A short name of ASCII letters, digits and underscores that still reminds of `name`.
fn plain_name(name: &str) -> String {
    let words = name
        .split(|c: char| !c.is_ascii_alphanumeric())
        .filter(|word| !word.is_empty());
    let mut plain = words.collect::<Vec<_>>().join("_");
    plain.truncate(40);
    if plain.starts_with(char::is_alphabetic) {
        plain
    } else {
        format!("v{plain}")
    }
}
