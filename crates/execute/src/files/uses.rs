//! What each atom needs of its table.

use std::collections::BTreeSet;

use arrow::array::ArrayRef;
use eitherway_logic::Var;
use eitherway_sql::{BoundAtom, Branch, Scalar};

use super::table::Prepared;
use crate::wanted::Fixed;

/// The kernel sees the branches of a union side by side. This is where one of them starts.
#[derive(Clone, Copy)]
pub(crate) struct Place {
    pub first_atom: usize,
    pub first_var: usize,
}

impl Place {
    pub fn var(self, var: usize) -> Var {
        Var(self.first_var + var)
    }
}

/// What is needed of one atom.
pub(super) struct Use<'a> {
    pub atom: &'a BoundAtom,
    pub place: Place,
    pub joins: Vec<&'a (Var, Scalar)>,
    pub shown: Vec<&'a (Var, Scalar)>,
    pub fixed: Vec<(&'a Scalar, &'a ArrayRef)>,
}

pub(super) fn uses_of<'a>(
    prepared: &Prepared,
    branch: &'a Branch,
    place: Place,
    shown: &BTreeSet<usize>,
    fixed: &'a [Fixed],
) -> Vec<Use<'a>> {
    let mut holders = vec![Vec::new(); branch.variables.len()];
    for (index, atom) in branch.atoms.iter().enumerate() {
        atom.terms
            .iter()
            .for_each(|(var, _)| holders[var.0].push(index));
    }
    // An aggregate's argument is read from the rows that it counts, and else the fewer the better.
    let cost = |atom: &BoundAtom| (!atom.counted, prepared.tables[atom.table].source.rows());
    let shower = |var: usize| holders[var].iter().min_by_key(|&&i| cost(&branch.atoms[i]));
    let used = |(index, atom): (usize, &'a BoundAtom)| {
        let terms = || atom.terms.iter();
        let shows = |var: usize| shown.contains(&var) && shower(var) == Some(&index);
        let fixing = |(column, value): &'a Fixed| {
            let var = branch.head[*column].as_input()?;
            Some((&terms().find(|(other, _)| other.0 == var)?.1, value))
        };
        Use {
            atom,
            place,
            joins: terms()
                .filter(|(var, _)| holders[var.0].len() > 1)
                .collect(),
            shown: terms().filter(|(var, _)| shows(var.0)).collect(),
            fixed: fixed.iter().filter_map(fixing).collect(),
        }
    };
    branch.atoms.iter().enumerate().map(used).collect()
}

impl<'a> Use<'a> {
    pub fn shown_terms(&self) -> Vec<&'a Scalar> {
        self.shown.iter().map(|(_, term)| term).collect()
    }
}
