//! A `SELECT` in the making, and the CTEs that the fold adds one by one.

use std::collections::BTreeMap;

use eitherway_logic::{Var, VarSet};
use eitherway_sql::{BoundQuery, Branch, Names, Result};

use super::plain_name;
use crate::Dialect;

/// The CTEs of a statement, in order.
pub(crate) struct FoldSql<'a> {
    pub(super) query: &'a BoundQuery,
    pub(super) branch: &'a Branch,
    pub(super) dialect: Dialect,
    /// Whether the tables have exactly the binder's types. In a rewriting, what it takes for text
    /// may be anything.
    pub converted: bool,
    /// The quoted name of each variable's column, in all steps.
    columns: Vec<String>,
    /// A CTE must not hide a table.
    names: Names,
    ctes: Vec<String>,
}

/// A CTE with one column for each variable of `output` and no row twice. Without variables it has
/// the column `found`, and one row or none.
pub(super) struct Step {
    pub name: String,
    pub output: VarSet,
    /// Variables of which each value is in one row at most, if the query shows that.
    pub unique: Option<VarSet>,
    /// Whether a filter in it or below it is likely to leave few rows.
    pub selective: bool,
}

/// The SQL for the variables that a `FROM` clause has so far.
pub(crate) type Values = BTreeMap<Var, String>;

/// Makes `column` the value of a new variable, or returns the test that it equals a known one.
pub(crate) fn equate(values: &mut Values, var: Var, column: String) -> Option<String> {
    if let Some(value) = values.get(&var) {
        return Some(format!("{column} = {value}"));
    }
    values.insert(var, column);
    None
}

/// The window of the rows that agree on these columns, of which there may be none.
pub(crate) fn partition(columns: &[String]) -> String {
    match columns {
        [] => String::new(),
        _ => format!("PARTITION BY {}", columns.join(", ")),
    }
}

/// A `SELECT` in the making.
#[derive(Default)]
pub(crate) struct Select {
    pub distinct: bool,
    pub columns: Vec<String>,
    pub from: Vec<String>,
    pub conditions: Vec<String>,
    pub groups: Vec<String>,
    pub having: Vec<String>,
}

impl Select {
    /// The text, with `indent` before each line. Names and literals may hold line breaks, so
    /// finished text cannot be indented.
    pub fn print(&self, indent: &str) -> String {
        let and = format!("\n{indent}  AND ");
        let clauses = [
            (
                if self.distinct {
                    "SELECT DISTINCT"
                } else {
                    "SELECT"
                },
                self.columns.join(", "),
            ),
            ("FROM", self.from.join(&format!("\n{indent}"))),
            ("WHERE", self.conditions.join(&and)),
            ("GROUP BY", self.groups.join(", ")),
            ("HAVING", self.having.join(&and)),
        ];
        let present = clauses.iter().filter(|(_, text)| !text.is_empty());
        present
            .map(|(keyword, text)| format!("{indent}{keyword} {text}"))
            .collect::<Vec<_>>()
            .join("\n")
    }
}

impl<'a> FoldSql<'a> {
    pub fn new(query: &'a BoundQuery, branch: &'a Branch, dialect: Dialect) -> Result<Self> {
        let mut names = Names::default();
        for table in &query.tables {
            names.insist(&table.name);
        }
        // Plain names have no two underscores in a row, as the columns that steps add have.
        let mut columns = Names::default();
        let columns = branch
            .variables
            .iter()
            .map(|v| dialect.name(&columns.claim(&plain_name(&v.name))));
        Ok(Self {
            query,
            branch,
            dialect,
            converted: false,
            columns: columns.collect::<Result<_>>()?,
            names,
            ctes: Vec::new(),
        })
    }

    /// The name of a variable's column in every step.
    pub(super) fn column(&self, var: Var) -> &str {
        &self.columns[var.0]
    }

    /// Adds a CTE, and returns its name: `wanted`, made plain and distinct.
    pub(super) fn add(&mut self, wanted: &str, select: &Select) -> String {
        self.add_text(wanted, &select.print("  "))
    }

    pub(super) fn add_text(&mut self, wanted: &str, query: &str) -> String {
        let name = self.names.claim(&plain_name(wanted));
        self.define(&name, query);
        name
    }

    /// Adds a CTE that no step can have the name of.
    pub(super) fn define(&mut self, name: &str, query: &str) {
        self.ctes.push(format!("{name} AS (\n{query}\n)"));
    }

    /// The `WITH` clause, to be followed by a `SELECT`.
    pub fn with_clause(&self) -> String {
        format!("WITH {}\n", self.ctes.join(",\n"))
    }
}
