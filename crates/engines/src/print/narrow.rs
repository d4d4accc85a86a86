//! Grouping only the blocks that a selective filter leaves.
//!
//! A filter cannot go into a step's scan, since failing rows still count in their blocks. But a
//! block without any row that passes and joins gives nothing in any repair, so it may go as a whole.
//! For `orders o JOIN customers c ON o.customer = c.id WHERE o.shop = 7` that makes
//!
//! ```text
//! wanted_c      the customers of the rows with shop 7; certain_c groups only these
//! candidate_o   all rows of the orders that have a row with shop 7; certain_o groups only these
//! ```
//!
//! This costs more scans, and pays only if few blocks are left. There is no data to ask, so like a
//! planner without statistics it goes by the form of the filter.

use std::collections::BTreeSet;

use arrow::datatypes::DataType;
use datafusion_expr::Operator;
use eitherway_logic::{Fold, VarSet};
use eitherway_sql::{Expression, Op, Result};

use super::atom::AtomSql;
use super::steps::{FoldSql, Select, Step};
use crate::Dialect;

/// Engines may write a CTE out at each use, and narrowing uses each step twice.
const MOST_ATOMS: usize = 10;

/// A CTE that has all the values of some variables that can matter.
pub(super) struct Wanted {
    name: String,
    vars: VarSet,
}

impl FoldSql<'_> {
    /// Whether the atom's own filter is likely to leave few rows, on an engine where that helps.
    pub(super) fn is_selective(&self, atom: &AtomSql) -> bool {
        let filter = atom
            .atom
            .filter
            .as_ref()
            .map(|filter| filter.expression().operands_of(&Op::And));
        matches!(self.dialect, Dialect::Postgres | Dialect::DuckDb)
            && self.branch.atoms.len() <= MOST_ATOMS
            && filter.is_some_and(|conjuncts| leave_few_rows(&conjuncts))
    }

    /// The values with which an atom's rows can join the step below it, if those rows are few.
    pub(super) fn wanted(
        &mut self,
        atom: &AtomSql,
        above: Option<&Wanted>,
        below: &Fold,
    ) -> Result<Option<Wanted>> {
        let Fold::Atom { atom: next, .. } = below else {
            return Ok(None);
        };
        let next = &self.branch.atoms[next.0];
        let vars = &atom.atom.vars() & &next.vars();
        if vars.is_empty() || above.is_none() && !self.is_selective(atom) {
            return Ok(None);
        }
        let terms = atom.atom.terms.iter().filter(|(var, _)| vars.contains(var));
        let columns =
            terms.map(|(var, term)| Ok(format!("{} AS {}", atom.value(term)?, self.column(*var))));
        let select = Select {
            columns: columns.collect::<Result<_>>()?,
            ..self.passing(atom, above)?
        };
        Ok(Some(Wanted {
            name: self.add(&format!("wanted_{}", next.alias), &select),
            vars,
        }))
    }

    /// The rows that pass the whole filter and are wanted.
    pub(super) fn passing(&self, atom: &AtomSql, wanted: Option<&Wanted>) -> Result<Select> {
        let (mut conditions, of_rows) = atom.filters()?;
        conditions.extend(of_rows);
        if let Some(Wanted { name, vars }) = wanted {
            conditions.push(self.among(atom, name, vars)?);
        }
        Ok(Select {
            from: vec![atom.source()?],
            conditions,
            ..Select::default()
        })
    }

    /// All rows of the blocks that can matter.
    pub(super) fn blocks(
        &mut self,
        atom: &AtomSql,
        wanted: Option<&Wanted>,
        below: &[Step],
    ) -> Result<Select> {
        let (conditions, of_rows) = atom.filters()?;
        let mut scan = Select {
            from: vec![atom.source()?],
            conditions,
            ..Select::default()
        };
        let own = atom.atom.vars();
        let by_rows = |vars: &VarSet| (vars & &own).iter().any(|&var| !atom.is_var_per_block(var));
        // A step that is joined on the key narrows the scan by that join.
        let few: Vec<_> = below
            .iter()
            .filter(|step| step.selective && by_rows(&step.output))
            .collect();
        let needs_rows = !few.is_empty()
            || wanted.is_some_and(|wanted| by_rows(&wanted.vars))
            || wanted.is_none() && !of_rows.is_empty() && self.is_selective(atom);
        let key = atom.key()?;
        if !needs_rows || key.is_empty() {
            if let Some(Wanted { name, vars }) = wanted.filter(|wanted| !by_rows(&wanted.vars)) {
                scan.conditions.push(self.among(atom, name, vars)?);
            }
            return Ok(scan);
        }

        let mut keys = Select {
            columns: key.clone(),
            ..self.passing(atom, wanted)?
        };
        for step in few {
            keys.conditions
                .push(self.among(atom, &step.name, &(&step.output & &own))?);
        }
        let read = atom
            .atom
            .terms
            .iter()
            .map(|(_, term)| term)
            .chain(&atom.atom.filter)
            .flat_map(|scalar| scalar.inputs());
        let read: BTreeSet<_> = read.chain(atom.table.key.iter().flatten()).collect();
        let columns = read
            .into_iter()
            .map(|&column| atom.column(column))
            .collect::<Result<Vec<_>>>()?;
        let rows = |condition| {
            let (columns, from) = (columns.clone(), scan.from.clone());
            Select {
                columns,
                from,
                conditions: vec![condition],
                ..Select::default()
            }
            .print("  ")
        };
        let mut text = rows(format!("{} IN (\n{}\n  )", row(&key), keys.print("    ")));
        // `IN` never finds a key with NULL in it, and such a block matters unless that key is joined.
        let is_joined = |var| {
            self.branch
                .atoms
                .iter()
                .filter(|other| other.vars().contains(var))
                .count()
                > 1
        };
        if !atom.atom.key.iter().all(is_joined) {
            let nulls: Vec<_> = key
                .iter()
                .map(|column| format!("{column} IS NULL"))
                .collect();
            text += &format!("\n  UNION ALL\n{}", rows(nulls.join(" OR ")));
        }
        scan.from = vec![format!(
            "{} AS t",
            self.add_text(&format!("candidate_{}", atom.atom.alias), &text)
        )];
        Ok(scan)
    }

    /// The test that an atom's values of some variables are a row of a CTE.
    fn among(&self, atom: &AtomSql, name: &str, vars: &VarSet) -> Result<String> {
        let values = vars
            .iter()
            .filter_map(|&var| atom.term(var))
            .map(|term| atom.value(term));
        let columns: Vec<_> = vars.iter().map(|&var| self.column(var)).collect();
        let values = row(&values.collect::<Result<Vec<_>>>()?);
        Ok(format!(
            "{values} IN (SELECT {} FROM {name})",
            columns.join(", ")
        ))
    }
}

fn row(values: &[String]) -> String {
    match values {
        [only] => only.clone(),
        _ => format!("({})", values.join(", ")),
    }
}

/// An equality, a list or a pattern is taken to be selective, and so is a range with both ends.
fn leave_few_rows(conjuncts: &[Expression]) -> bool {
    let bounded = |operators: [Operator; 2]| -> Vec<&Expression> {
        let bounds = conjuncts
            .iter()
            .filter(|bound| operators.iter().any(|&op| *bound.op() == Op::Binary(op)));
        bounds.map(|bound| &bound.args()[0]).collect()
    };
    let (from_below, from_above) = (
        bounded([Operator::Gt, Operator::GtEq]),
        bounded([Operator::Lt, Operator::LtEq]),
    );
    from_below.iter().any(|value| from_above.contains(value))
        || conjuncts.iter().any(|conjunct| match conjunct.op() {
            Op::Binary(Operator::Eq) => *conjunct.args()[0].data_type() != DataType::Boolean,
            op => matches!(op, Op::In | Op::Like { .. }),
        })
}
