//! Some atoms of a query, with some variables turned into constants.
//!
//! Every plan works by removing atoms and binding variables, and analyses what is left many times
//! over. The index here makes each closure and each walk linear in the size of the atoms.

use crate::{AtomId, Query, Var, VarSet};

/// A set of variables as one flag per variable number.
pub(crate) type Flags = Vec<bool>;

pub(crate) struct Subquery<'q> {
    pub query: &'q Query,
    /// Ascending.
    pub atoms: Vec<AtomId>,
    /// Per atom of the query: its unbound key variables, and all its unbound variables.
    keys: Vec<Vec<Var>>,
    vars: Vec<Vec<Var>>,
    /// Per variable: the atoms that hold it, and whether they do in their key.
    occurrences: Vec<Vec<(AtomId, bool)>>,
}

impl<'q> Subquery<'q> {
    pub fn whole(query: &'q Query) -> Self {
        Self::new(query, query.atom_ids().collect(), &query.head)
    }

    pub fn new(query: &'q Query, atoms: Vec<AtomId>, bound: &VarSet) -> Self {
        let mut keys = vec![Vec::new(); query.atoms.len()];
        let mut vars = keys.clone();
        let mut occurrences = vec![Vec::new(); query.variable_count()];
        for &id in &atoms {
            let atom = query.atom(id);
            for &var in atom.vars.difference(bound) {
                let in_key = atom.key.contains(&var);
                if in_key {
                    keys[id.0].push(var);
                }
                vars[id.0].push(var);
                occurrences[var.0].push((id, in_key));
            }
        }
        Self {
            query,
            atoms,
            keys,
            vars,
            occurrences,
        }
    }

    pub fn key(&self, atom: AtomId) -> &[Var] {
        &self.keys[atom.0]
    }

    pub fn vars(&self, atom: AtomId) -> &[Var] {
        &self.vars[atom.0]
    }

    pub fn occurrences(&self, var: Var) -> &[(AtomId, bool)] {
        &self.occurrences[var.0]
    }

    pub fn no_variables(&self) -> Flags {
        vec![false; self.occurrences.len()]
    }

    /// The atoms that a chain of shared variables links to `start`, itself first.
    ///
    /// Variables flagged in `spent` link nothing. Those that the walk uses are flagged too.
    pub fn linked(&self, start: AtomId, spent: &mut Flags) -> Vec<AtomId> {
        let mut seen = vec![false; self.vars.len()];
        seen[start.0] = true;
        let mut found = vec![start];
        let mut next = 0;
        while let Some(&atom) = found.get(next) {
            next += 1;
            for &var in self.vars(atom) {
                if std::mem::replace(&mut spent[var.0], true) {
                    continue;
                }
                for &(other, _) in self.occurrences(var) {
                    if !std::mem::replace(&mut seen[other.0], true) {
                        found.push(other);
                    }
                }
            }
        }
        found
    }

    /// The groups that share only bound variables, once `removed` is gone and its variables bound.
    pub fn groups(&self, removed: Option<AtomId>) -> Vec<Vec<AtomId>> {
        let mut spent = self.no_variables();
        let mut placed = vec![false; self.vars.len()];
        if let Some(atom) = removed {
            placed[atom.0] = true;
            self.vars(atom).iter().for_each(|var| spent[var.0] = true);
        }
        let mut groups = Vec::new();
        for &atom in &self.atoms {
            if !placed[atom.0] {
                let mut group = self.linked(atom, &mut spent);
                group.iter().for_each(|member| placed[member.0] = true);
                group.sort();
                groups.push(group);
            }
        }
        groups
    }
}

pub(crate) fn flagged(flags: &Flags) -> VarSet {
    (0..flags.len())
        .filter(|&var| flags[var])
        .map(Var)
        .collect()
}

pub(crate) fn all_flagged(vars: &[Var], flags: &Flags) -> bool {
    vars.iter().all(|var| flags[var.0])
}
