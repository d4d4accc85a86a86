//! The user's names for the atoms and variables of the theory.

use eitherway_logic::{AtomId, Query, Var};
use eitherway_sql::{BoundQuery, Branch};

use super::model::Names;

/// A name per atom and per variable of some query.
pub(super) struct Naming {
    pub atoms: Names,
    pub variables: Names,
}

impl Naming {
    pub fn of(branch: &Branch) -> Self {
        Self {
            atoms: branch.atoms.iter().map(|atom| atom.alias.clone()).collect(),
            variables: branch.variables.iter().map(|v| v.name.clone()).collect(),
        }
    }

    /// The names for a part of the same query, which numbers its atoms anew.
    pub fn within(&self, part: &Query) -> Self {
        Self {
            atoms: part.atoms.iter().map(|atom| atom.name.clone()).collect(),
            variables: self.variables.clone(),
        }
    }

    pub fn atom(&self, atom: AtomId) -> String {
        self.atoms[atom.0].clone()
    }

    pub fn atoms(&self, atoms: &[AtomId]) -> Names {
        atoms.iter().map(|&atom| self.atom(atom)).collect()
    }

    pub fn var(&self, var: Var) -> String {
        self.variables[var.0].clone()
    }

    pub fn vars<'v>(&self, vars: impl IntoIterator<Item = &'v Var>) -> Names {
        vars.into_iter().map(|&var| self.var(var)).collect()
    }
}

/// What to write in SQL for a variable: `alias.column` if it is a column of some table.
pub(super) fn column(query: &BoundQuery, var: Var) -> String {
    let branch = &query.branches[0];
    let mut terms = branch.atoms.iter().flat_map(|atom| {
        let terms = atom.terms.iter().filter(move |(other, _)| *other == var);
        terms.map(move |(_, term)| (atom, term))
    });
    let plain = terms.clone().find_map(|(atom, term)| {
        let field = query.tables[atom.table].schema.field(term.as_input()?);
        Some(format!("{}.{}", atom.alias, field.name()))
    });
    let computed = || Some(terms.next()?.1.to_string());
    plain
        .or_else(computed)
        .unwrap_or_else(|| branch.variables[var.0].name.clone())
}
