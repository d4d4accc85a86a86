//! The fold as SQL, one CTE for each atom (Theorem 1).
//!
//! A step keeps the values of its bound variables for which some block passes with every row. For
//! `SELECT c.city FROM orders o JOIN customers c ON o.customer = c.id` the steps are
//!
//! ```text
//! certain_c (id, city)   the customers whose rows all have one city
//! certain_o (city)       the cities that all rows of some order reach through certain_c
//! ```
//!
//! Blocks are only ever grouped or partitioned, never joined, so rows with NULL in their key share a
//! block. Joins are on variables that several atoms have, where NULL must fail: all are plain `=`,
//! which every engine can hash.

use std::collections::BTreeMap;

use arrow::datatypes::DataType;
use eitherway_logic::{Fold, Var, VarSet};

use super::atom::AtomSql;
use super::narrow::Wanted;
use super::{Dialect, plain_name};
use crate::error::{Error, Result};
use crate::names::Names;
use crate::{BoundQuery, Branch};

/// The CTEs of a statement, in order.
pub(crate) struct FoldSql<'a> {
    query: &'a BoundQuery,
    pub(super) branch: &'a Branch,
    pub(super) dialect: Dialect,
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
        self.ctes.push(format!("{name} AS (\n{query}\n)"));
        name
    }

    /// The `WITH` clause, to be followed by a `SELECT`.
    pub fn with_clause(&self) -> String {
        format!("WITH {}\n", self.ctes.join(",\n"))
    }

    /// Adds the CTEs of a plan that has no core. Returns the join of its groups, which has a row for
    /// each certain answer and no columns yet, and the head's variables in it.
    pub fn answers(&mut self, plan: &[Fold]) -> Result<(Select, Values)> {
        let (mut select, mut values) = (Select::default(), Values::new());
        for group in plan {
            let step = self.step(group, None)?;
            let joined = self.join("JOIN", &step, &mut values);
            let first = select.from.is_empty();
            select.from.push(if first { step.name } else { joined });
        }
        Ok((select, values))
    }

    /// A step that may leave out the results that are not `wanted`.
    fn step(&mut self, fold: &Fold, wanted: Option<&Wanted>) -> Result<Step> {
        let Fold::Atom { atom, output, rest } = fold else {
            return Err(Error::new(
                "this part of the query has no first-order rewriting",
            ));
        };
        let atom = AtomSql::new(self.query, &self.branch.atoms[atom.0], self.dialect);
        let below = rest.iter().map(|fold| {
            let wanted = self.wanted(&atom, wanted, fold)?;
            self.step(fold, wanted.as_ref())
        });
        let below = below.collect::<Result<Vec<_>>>()?;
        let own = atom.atom.vars();
        let used =
            |var: &Var| output.contains(var) || below.iter().any(|step| step.output.contains(var));
        let terms = atom.atom.terms.iter().filter(|(var, _)| used(var));
        let values = terms
            .map(|(var, term)| Ok((*var, atom.value(term)?)))
            .collect::<Result<Values>>()?;
        let (_, of_rows) = atom.filters()?;

        // Whether each row finds one row at most below it, so that each block gives one result.
        let functional = below.iter().all(|step| {
            let settled = step
                .unique
                .as_ref()
                .is_some_and(|unique| !unique.is_empty() && unique.is_subset(&own));
            settled || step.output.is_subset(&own)
        });
        let rows_agree = of_rows.is_empty() && values.keys().all(|&var| atom.is_var_per_block(var));
        let is_keyed = functional && atom.atom.key.is_subset(output);
        let (mut select, values) = if rows_agree {
            self.any_row(self.passing(&atom, wanted)?, values, &below)
        } else {
            let mut scan = self.blocks(&atom, wanted, &below)?;
            if functional && !atom.key()?.is_empty() {
                scan.distinct = !is_keyed;
                self.grouped(&atom, scan, values, of_rows, &below, output)?
            } else {
                self.counted(&atom, scan, &values, &of_rows, &below, output)?
            }
        };
        select.columns = output
            .iter()
            .map(|var| format!("{} AS {}", values[var], self.column(*var)))
            .collect();
        if output.is_empty() {
            select.columns.push("1 AS found".to_owned());
        }
        Ok(Step {
            name: self.add(&format!("certain_{}", atom.atom.alias), &select),
            output: output.clone(),
            unique: is_keyed.then(|| atom.atom.key.clone()),
            selective: self.is_selective(&atom) || below.iter().any(|step| step.selective),
        })
    }

    /// Joins a step on the variables that `values` has, and adds its others to them.
    fn join(&self, kind: &str, step: &Step, values: &mut Values) -> String {
        let test = |&var| equate(values, var, format!("{}.{}", step.name, self.column(var)));
        let tests: Vec<_> = step.output.iter().filter_map(test).collect();
        if tests.is_empty() {
            return format!("CROSS JOIN {}", step.name);
        }
        format!("{kind} {} ON {}", step.name, tests.join(" AND "))
    }

    /// The rows of a block cannot differ in what the query sees, so a plain join is right.
    fn any_row(&self, mut select: Select, mut values: Values, below: &[Step]) -> (Select, Values) {
        select.from.extend(
            below
                .iter()
                .map(|step| self.join("JOIN", step, &mut values)),
        );
        (
            Select {
                distinct: true,
                ..select
            },
            values,
        )
    }

    /// One pass: a block stays if all its rows pass and agree on the output.
    fn grouped(
        &self,
        atom: &AtomSql,
        mut select: Select,
        mut values: Values,
        mut passes: Vec<String>,
        below: &[Step],
        output: &VarSet,
    ) -> Result<(Select, Values)> {
        let per_block = |var: &Var| atom.is_var_per_block(*var);
        for step in below {
            if step
                .output
                .iter()
                .filter(|var| values.contains_key(var))
                .all(per_block)
            {
                select.from.push(self.join("JOIN", step, &mut values));
            } else if let Some(&link) = step.output.iter().find(|var| values.contains_key(var)) {
                select.from.push(self.join("LEFT JOIN", step, &mut values));
                passes.push(format!("{}.{} IS NOT NULL", step.name, self.column(link)));
            }
        }
        select.groups = atom.key()?;
        if !passes.is_empty() {
            select.having.push(format!(
                "COUNT(CASE WHEN {} THEN 1 END) = COUNT(*)",
                passes.join(" AND ")
            ));
        }
        for (var, value) in values
            .iter_mut()
            .filter(|(var, _)| output.contains(var) && !per_block(var))
        {
            let (agreement, agreed) =
                self.agreement(value, &self.branch.variables[var.0].data_type);
            select.having.push(agreement);
            *value = agreed;
        }
        self.hide_from_planner(&mut select.having);
        Ok((select, values))
    }

    /// The test that a group's rows have one value, NULL being a value, and that value.
    fn agreement(&self, value: &str, data_type: &DataType) -> (String, String) {
        if self.dialect == Dialect::Postgres && !data_type.is_numeric() && !data_type.is_temporal()
        {
            // PostgreSQL has no MIN of Booleans, UUIDs or bytes, but has one for arrays of anything.
            let (least, most) = (
                format!("MIN(ARRAY[{value}])"),
                format!("MAX(ARRAY[{value}])"),
            );
            return (format!("{least} = {most}"), format!("({least})[1]"));
        }
        let test = format!(
            "(COUNT({value}) = 0 OR COUNT({value}) = COUNT(*) AND MIN({value}) = MAX({value}))"
        );
        (test, format!("MIN({value})"))
    }

    /// A row may give several results, so each result counts the rows of the block that give it.
    fn counted(
        &mut self,
        atom: &AtomSql,
        mut rows: Select,
        terms: &Values,
        passes: &[String],
        below: &[Step],
        output: &VarSet,
    ) -> Result<(Select, Values)> {
        let key = atom.key()?;
        let mut select = Select {
            distinct: true,
            ..Select::default()
        };
        for (i, column) in key.iter().enumerate() {
            rows.columns.push(format!("{column} AS key__{}", i + 1));
            select.groups.push(format!("t.key__{}", i + 1));
        }
        rows.columns.extend(
            terms
                .iter()
                .map(|(var, term)| format!("{term} AS {}", self.column(*var))),
        );
        if !passes.is_empty() {
            rows.columns.push(format!(
                "CASE WHEN {} THEN 1 ELSE 0 END AS row__passes",
                passes.join(" AND ")
            ));
            select.conditions.push("t.row__passes = 1".to_owned());
        }
        rows.columns.push(format!(
            "COUNT(*) OVER ({}) AS block__size",
            partition(&key)
        ));
        let name = self.add(&format!("rows_{}", atom.atom.alias), &rows);

        let mut values: Values = terms
            .keys()
            .map(|&var| (var, format!("t.{}", self.column(var))))
            .collect();
        select.from.push(format!("{name} AS t"));
        select.from.extend(
            below
                .iter()
                .map(|step| self.join("JOIN", step, &mut values)),
        );
        select.groups.push("t.block__size".to_owned());
        select
            .groups
            .extend(output.iter().map(|var| values[var].clone()));
        select.having.push("COUNT(*) = t.block__size".to_owned());
        self.hide_from_planner(&mut select.having);
        Ok((select, values))
    }

    /// PostgreSQL guesses that one group in 200 passes each `=`, where nearly all do, and then joins
    /// the result by nested loops. Of a `COALESCE` it guesses one in two.
    fn hide_from_planner(&self, having: &mut Vec<String>) {
        if self.dialect == Dialect::Postgres && !having.is_empty() {
            *having = vec![format!("COALESCE({}, FALSE)", having.join("\n    AND "))];
        }
    }
}
