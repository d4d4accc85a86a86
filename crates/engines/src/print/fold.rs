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

use arrow::datatypes::DataType;
use eitherway_logic::{Fold, Var, VarSet};
use eitherway_sql::types::is_text;
use eitherway_sql::{Error, Result};

use super::atom::AtomSql;
use super::narrow::Wanted;
use super::steps::{FoldSql, Select, Step, Values, equate, partition};
use crate::Dialect;

impl FoldSql<'_> {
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
        let may_be_array =
            !self.converted && (is_text(data_type) || data_type.is_null() || data_type.is_nested());
        if self.dialect == Dialect::Postgres && may_be_array {
            // No other aggregate of PostgreSQL's returns a value of any type as it is.
            let test = format!(
                "(COUNT({value}) = 0 OR COUNT({value}) = COUNT(*) AND COUNT(DISTINCT {value}) = 1)"
            );
            return (test, format!("mode() WITHIN GROUP (ORDER BY {value})"));
        }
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
