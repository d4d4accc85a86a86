//! Small changes that put a query in an easier class.
//!
//! `R(x | z), S(y | z)` is coNP-complete. It is first-order with any one of its variables in the
//! head, or if either table has no conflict. Neither kind of change can make a query harder
//! (Lemma 5).

use std::cmp::Reverse;

use crate::subquery::Subquery;
use crate::{AtomId, Class, Query, Var, VarSet};

/// Each variable tried costs an attack graph, and a change that needs more is of no use to anyone.
const MOST_VARIABLES: usize = 128;

/// A change, and the class that it gives.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Remedy {
    /// What to change.
    pub change: Change,
    /// An easier class than the query's.
    pub class: Class,
}

/// What a [`Remedy`] changes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Change {
    /// Add all these variables to the head, or fix them to constants.
    Output(VarSet),
    /// Have no conflict in this atom's table.
    Consistent(AtomId),
}

impl Query {
    /// The changes of one variable or one atom that help, best first. Where no one variable does,
    /// a minimal set of them takes its place.
    pub fn remedies(&self) -> Vec<Remedy> {
        let class = self.class();
        if class == Class::FirstOrder {
            return Vec::new();
        }
        let output = |vars: VarSet| Remedy {
            class: Query {
                head: &self.head | &vars,
                ..self.clone()
            }
            .class(),
            change: Change::Output(vars),
        };
        let consistent = |atom: AtomId| {
            let mut changed = self.clone();
            changed.atoms[atom.0].consistent = true;
            Remedy {
                change: Change::Consistent(atom),
                class: changed.class(),
            }
        };

        let candidates = self.influential_variables();
        let mut remedies: Vec<_> = candidates.iter().map(|&var| output([var].into())).collect();
        if remedies.iter().all(|remedy| remedy.class == class) {
            let mut vars: VarSet = candidates.iter().copied().collect();
            for &var in candidates.iter().rev() {
                vars.remove(&var);
                if output(vars.clone()).class == class {
                    vars.insert(var);
                }
            }
            remedies.push(output(vars));
        }
        remedies.extend(self.atom_ids().map(consistent));
        remedies.retain(|remedy| remedy.class < class);
        remedies.sort_by_key(|remedy| remedy.class);
        remedies
    }

    /// The variables of a join or a key, most shared first. No other affects an attack.
    fn influential_variables(&self) -> Vec<Var> {
        let whole = Subquery::whole(self);
        let mut vars = Vec::from_iter(self.variables());
        vars.retain(|&var| !matches!(whole.occurrences(var), [] | [(_, false)]));
        vars.sort_by_key(|&var| Reverse(whole.occurrences(var).len()));
        vars.truncate(MOST_VARIABLES);
        vars
    }
}
