//! What each atom needs of its table.

use std::collections::BTreeSet;

use arrow::array::ArrayRef;
use eitherway_logic::Var;
use eitherway_sql::{BoundAtom, BoundQuery, Branch, Function, Scalar};

use super::merge::Total;
use super::table::Prepared;
use crate::expression::inputs;
use crate::wanted::Fixed;

/// The kernel sees the branches of a union side by side. This is where one of them starts.
#[derive(Clone, Copy)]
pub(crate) struct Place {
    pub first_atom: usize,
    first_var: usize,
    /// After its own variables come one for each aggregate, and one for each atom.
    first_total: usize,
    first_count: usize,
}

impl Place {
    pub(super) fn all(query: &BoundQuery) -> Vec<Self> {
        let (mut first_atom, mut first_var) = (0, 0);
        let place = |branch: &Branch| {
            let first_total = first_var + branch.variables.len();
            let place = Self {
                first_atom,
                first_var,
                first_total,
                first_count: first_total + query.aggregates.len(),
            };
            first_atom += branch.atoms.len();
            first_var = place.first_count + branch.atoms.len();
            place
        };
        query.branches.iter().map(place).collect()
    }

    pub fn var(self, var: usize) -> Var {
        Var(self.first_var + var)
    }

    /// An aggregate of the rows that a merged row stands for.
    pub(super) fn total(self, aggregate: usize) -> Var {
        Var(self.first_total + aggregate)
    }

    /// The number of rows that a merged row of an atom stands for.
    pub(super) fn count(self, atom: usize) -> Var {
        Var(self.first_count + atom)
    }
}

/// What is needed of one atom.
pub(super) struct Use<'a> {
    pub atom: &'a BoundAtom,
    pub place: Place,
    pub joins: Vec<&'a (Var, Scalar)>,
    pub shown: Vec<&'a (Var, Scalar)>,
    pub fixed: Vec<(&'a Scalar, &'a ArrayRef)>,
    /// What it adds up, if it [merges](super::merge) its rows.
    pub totals: Option<Vec<Total<'a>>>,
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
            totals: None,
        }
    };
    branch.atoms.iter().enumerate().map(used).collect()
}

impl<'a> Use<'a> {
    /// Has it merge its rows, unless the rest of the query sees their whole key.
    pub fn merge(&mut self, index: usize, branch: &Branch, query: &BoundQuery) {
        let arguments = || branch.arguments.iter().map(Option::as_ref);
        let computed = arguments().flatten().filter(|a| a.as_input().is_none());
        let mut seen = inputs(branch.head.iter().chain(&branch.residual).chain(computed));
        seen.extend(self.joins.iter().map(|(var, _)| var.0));
        let is_keyed = query.tables[self.atom.table].key.is_some();
        if is_keyed && self.atom.key.iter().all(|var| seen.contains(&var.0)) {
            return;
        }
        let hidden = self.shown.extract_if(.., |(var, _)| !seen.contains(&var.0));
        let (hidden, mut totals) = (Vec::from_iter(hidden), Vec::new());
        let mut multiplies = false;
        for (at, (aggregate, argument)) in query.aggregates.iter().zip(arguments()).enumerate() {
            let var = argument.and_then(Scalar::as_input).map(Var);
            match hidden.iter().find(|(own, _)| Some(*own) == var) {
                Some((_, term)) => totals.push(Total {
                    var: self.place.total(at),
                    function: aggregate.function,
                    argument: Some(term),
                }),
                None => multiplies |= aggregate.function.is_additive(),
            }
        }
        totals.extend(multiplies.then_some(Total {
            var: self.place.count(index),
            function: Function::Count,
            argument: None,
        }));
        self.totals = Some(totals);
    }

    /// The terms of `shown`, and then the arguments of `totals`.
    pub fn shown_terms(&self) -> Vec<&'a Scalar> {
        let arguments = self.totals.iter().flatten().filter_map(|t| t.argument);
        let terms = self.shown.iter().map(|(_, term)| term);
        terms.chain(arguments).collect()
    }

    /// The kernel's variables for `shown`, and then for `totals`.
    pub fn shown_vars(&self) -> impl Iterator<Item = Var> {
        let shown = self.shown.iter().map(|(var, _)| self.place.var(var.0));
        shown.chain(self.totals.iter().flatten().map(|total| total.var))
    }
}
