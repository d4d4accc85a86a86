//! Relations over variables, as columns of ids.

mod distinct;
mod join;
mod matching;
mod multiway;
mod reduce;

use eitherway_logic::{Var, VarSet};

use crate::{Bits, Column, Ids};

pub(crate) use join::count_pairs;
pub(crate) use multiway::{join_all, join_with_examples};
pub(crate) use reduce::{close_gaps, reduce, reduced};

/// Rows of ids, one column per variable. A variable's ids mean the same in every relation.
#[derive(Clone, Debug)]
pub struct Relation {
    columns: Vec<(Var, Ids)>,
    len: usize,
    /// Variables on which no two rows agree. Knowing them spares most searches for duplicates.
    unique: Option<VarSet>,
}

impl Relation {
    /// `len` rows with no columns.
    pub(crate) fn of_len(len: usize) -> Self {
        Self {
            columns: Vec::new(),
            len,
            unique: (len <= 1).then(VarSet::new),
        }
    }

    pub(crate) fn with(mut self, var: Var, ids: Ids) -> Self {
        debug_assert!(ids.len() == self.len && self.column(var).is_none());
        self.columns.push((var, ids));
        self
    }

    /// Records that no two rows agree on `vars`.
    pub(crate) fn unique_on(mut self, vars: VarSet) -> Self {
        self.unique = Some(vars);
        self
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there is no row.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    pub(crate) fn vars(&self) -> VarSet {
        self.columns.iter().map(|(var, _)| *var).collect()
    }

    pub(crate) fn columns(&self) -> &[(Var, Ids)] {
        &self.columns
    }

    pub(crate) fn column(&self, var: Var) -> Option<&Ids> {
        let found = self.columns.iter().find(|(other, _)| *other == var);
        found.map(|(_, ids)| ids)
    }

    /// The column of a variable that the relation has.
    pub(crate) fn ids(&self, var: Var) -> &Ids {
        self.column(var).expect("plans keep the variables they use")
    }

    pub(crate) fn is_unique_on(&self, vars: &VarSet) -> bool {
        self.unique.as_ref().is_some_and(|u| u.is_subset(vars))
    }

    fn map(&self, len: usize, f: impl Fn(&Ids) -> Ids) -> Self {
        Self {
            columns: self.columns.iter().map(|(v, ids)| (*v, f(ids))).collect(),
            len,
            unique: self.unique.clone(),
        }
    }

    /// The rows in `rows`.
    pub fn filter(&self, rows: &Bits) -> Self {
        self.map(rows.count(), |ids| ids.filter(rows))
    }

    /// These rows, none of them twice, in this order.
    pub fn take(&self, rows: &[u32]) -> Self {
        self.map(rows.len(), |ids| ids.take(rows))
    }

    /// These rows and then those of `other`, which has the same variables and none of the rows.
    pub fn append(&self, other: &Self) -> Self {
        if other.is_empty() {
            return self.clone();
        }
        let both = |&(var, _): &(Var, Ids)| {
            (
                var,
                Ids::concat(&[self.ids(var).clone(), other.ids(var).clone()]),
            )
        };
        Self {
            columns: self.columns.iter().map(both).collect(),
            len: self.len + other.len,
            unique: Some(self.vars()),
        }
    }

    /// Drops the other columns, and keeps every row.
    pub(crate) fn select(&self, vars: &VarSet) -> Self {
        let kept = self.columns.iter().filter(|(var, _)| vars.contains(var));
        Self {
            columns: kept.cloned().collect(),
            len: self.len,
            unique: self.unique.clone().filter(|u| u.is_subset(vars)),
        }
    }

    fn arrays(&self, vars: &VarSet) -> Vec<Column> {
        vars.iter().map(|&var| self.ids(var).to_column()).collect()
    }
}
