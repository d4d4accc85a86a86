//! `explain`: a query's class, the reason for it and the plan, for all data.
//!
//! `analysis` fills a `model` with the help of `class`, `plan` and `quantities`, which find the
//! words. `text`, JSON and the `picture` (as `dot` or `svg`) are views of that model.

mod analysis;
mod class;
mod dot;
mod layout;
mod model;
mod naming;
mod operators;
mod picture;
mod plan;
mod quantities;
mod svg;
mod text;

use std::fmt;

use eitherway_sql::{BoundQuery, Statement};

use crate::words::json_text;

/// How hard a query is, why, and how it is answered. It displays as text.
#[derive(Clone, Debug)]
pub struct Explanation(model::Model);

/// Explains a statement that was bound as `bound`.
pub fn explain(statement: &Statement, bound: &BoundQuery) -> Explanation {
    Explanation(analysis::analyse(bound, statement.is_rule()))
}

impl Explanation {
    /// One JSON object. `class` is `first-order`, `polynomial`, `conp-complete` or `unclassified`,
    /// and for the last of these `acyclic`, `safe` and `counting` are null.
    pub fn to_json(&self) -> String {
        json_text(&serde_json::json!(self.0))
    }

    /// The join tree and the attack graph, for Graphviz.
    pub fn to_dot(&self) -> String {
        dot::draw(&self.0.panels())
    }

    /// The join tree and the attack graph, as one self-contained `<svg>` element.
    pub fn to_svg(&self) -> String {
        svg::draw(&self.0.panels())
    }
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        text::write(&self.0, f)
    }
}
