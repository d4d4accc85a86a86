//! Functional dependencies and the two closures of a key (Definitions 1, 2 and 5).
//!
//! Each atom gives the dependency key → variables. In `R(x | y), S(y | z)` the key of `R` reaches
//! only `{x}` without `R`'s own dependency (R⁺), and `{x, y, z}` with it (R⊞).

use crate::subquery::{Flags, Subquery, flagged};
use crate::{AtomId, Query, Var, VarSet};

/// In every repair, the values of `from` determine those of `to`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Dependency {
    /// An atom's key variables.
    pub from: VarSet,
    /// All its variables.
    pub to: VarSet,
}

impl Query {
    /// The paper's K(q): one dependency per atom, in order.
    pub fn dependencies(&self) -> Vec<Dependency> {
        let dependency = |atom| Dependency {
            from: self.key(atom),
            to: self.vars(atom),
        };
        self.atom_ids().map(dependency).collect()
    }

    /// F⁺: what the atom's key determines through the other atoms, and through itself if it is
    /// consistent.
    pub fn plus(&self, atom: AtomId) -> VarSet {
        flagged(&Subquery::whole(self).plus(atom))
    }

    /// F⊞: what the atom's key determines through all atoms.
    pub fn boxplus(&self, atom: AtomId) -> VarSet {
        flagged(&Subquery::whole(self).boxplus(atom))
    }
}

impl Subquery<'_> {
    /// What `start` determines through the dependencies of the atoms that `uses` accepts.
    pub fn closure(&self, start: &[Var], uses: impl Fn(AtomId) -> bool) -> Flags {
        let mut reached = self.no_variables();
        let mut missing = vec![0; self.query.atoms.len()];
        let mut pending = start.to_vec();
        for &atom in &self.atoms {
            missing[atom.0] = self.key(atom).len();
            if missing[atom.0] == 0 && uses(atom) {
                pending.extend(self.vars(atom));
            }
        }
        while let Some(var) = pending.pop() {
            if std::mem::replace(&mut reached[var.0], true) {
                continue;
            }
            for &(atom, in_key) in self.occurrences(var) {
                missing[atom.0] -= usize::from(in_key);
                if in_key && missing[atom.0] == 0 && uses(atom) {
                    pending.extend(self.vars(atom));
                }
            }
        }
        reached
    }

    pub fn plus(&self, atom: AtomId) -> Flags {
        self.closure(self.key(atom), |other| {
            other != atom || self.is_consistent(atom)
        })
    }

    pub fn boxplus(&self, atom: AtomId) -> Flags {
        self.closure(self.key(atom), |_| true)
    }

    /// Whether the atom offers no choice between facts that match it: by the data, or because its
    /// key holds all its variables.
    pub fn is_consistent(&self, atom: AtomId) -> bool {
        self.query.atom(atom).consistent || self.key(atom).len() == self.vars(atom).len()
    }
}
