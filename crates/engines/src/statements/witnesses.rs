//! The join of one branch over the options of its tables. Atom N has the alias `aN`.

use eitherway_logic::Var;
use eitherway_sql::{BoundQuery, Result, Scalar};

use super::options::Options;
use super::script::{Script, all};
use crate::Dialect;
use crate::print::steps::{Select, Values, equate};

/// The witnesses of one branch.
pub(super) struct Witnesses {
    dialect: Dialect,
    from: String,
    conditions: Vec<String>,
    /// The variables that tell options apart.
    pub values: Values,
    /// The test that every repair has the witness.
    pub sure: String,
}

/// Adds the options of all tables, and joins them for each branch.
pub(super) fn join(
    script: &mut Script,
    query: &BoundQuery,
    weighed: bool,
) -> Result<(Vec<Options>, Vec<Witnesses>)> {
    let options = (0..query.tables.len()).map(|table| Options::add(script, query, table, weighed));
    let options = options.collect::<Result<Vec<_>>>()?;
    let branches = (0..query.branches.len()).map(|b| Witnesses::new(script, query, &options, b));
    let branches = branches.collect::<Result<_>>()?;
    Ok((options, branches))
}

impl Witnesses {
    fn new(script: &Script, query: &BoundQuery, options: &[Options], index: usize) -> Result<Self> {
        let branch = &query.branches[index];
        let (mut from, mut conditions, mut sure) = (Vec::new(), Vec::new(), Vec::new());
        let mut values = Values::new();
        for (a, atom) in branch.atoms.iter().enumerate() {
            let table = &options[atom.table];
            let view = &table.views[&(index, a)];
            from.push(format!("options__{} AS a{a}", atom.table));
            conditions.extend(view.passes.iter().map(|p| format!("a{a}.{p} IS NOT NULL")));
            for (var, column) in &view.terms {
                conditions.extend(equate(&mut values, *var, format!("a{a}.{column}")));
            }
            if table.can_be_in_doubt {
                sure.push(format!("a{a}.in__doubt = 0"));
            }
            // No repair has two options of one block.
            let keyed = query.tables[atom.table].key.is_some();
            for b in (0..a).filter(|&b| keyed && branch.atoms[b].table == atom.table) {
                let keys = table.block.iter();
                let same =
                    script.same(keys.map(|(k, _)| (format!("a{a}.{k}"), format!("a{b}.{k}"))));
                conditions.push(format!(
                    "(a{a}.option__id = a{b}.option__id OR NOT ({same}))"
                ));
            }
        }
        let mut witnesses = Self {
            dialect: script.dialect,
            from: from.join(", "),
            conditions,
            values,
            sure: all(sure),
        };
        if let Some(residual) = &branch.residual {
            let residual = witnesses.value(residual)?;
            witnesses.conditions.push(residual);
        }
        Ok(witnesses)
    }

    /// An expression over the branch's variables.
    pub fn value(&self, scalar: &Scalar) -> Result<String> {
        self.dialect.value(scalar, &|var| self.variable(var))
    }

    pub fn variable(&self, var: usize) -> Result<String> {
        Ok(self.values[&Var(var)].clone())
    }

    /// These columns of every witness.
    pub fn select(&self, columns: Vec<String>) -> Select {
        Select {
            columns,
            from: vec![self.from.clone()],
            conditions: self.conditions.clone(),
            ..Select::default()
        }
    }
}
