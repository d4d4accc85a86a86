//! The fold: the order in which unattacked atoms are eliminated (Theorems 1 and 3).
//!
//! For `R(x | y), S(y | z)` the plan is `R` above `S`. `S` yields the values of `y` whose block
//! matches in every row, and `R` then looks for a block whose every row has such a `y`.
//!
//! Any unattacked atom gives the right result, but not at the same cost. If an atom holds all the
//! bound variables of its group, the relations below it are over its own variables and the head's.
//! A plan made only of such atoms follows a join tree, and is linear where the plain join is not.

use std::collections::HashMap;

use crate::subquery::Subquery;
use crate::{AtomId, Query, VarSet};

/// A node of the plan. It yields the values of `output` for which its atoms are certain.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Fold {
    /// Join the atom's rows with the relations of `rest`, and keep the blocks whose rows all pass.
    Atom {
        /// An unattacked atom.
        atom: AtomId,
        /// The bound variables that occur in this atom or below it.
        output: VarSet,
        /// The other atoms, in groups that share only bound variables and those of `atom`.
        rest: Vec<Fold>,
    },
    /// A connected group with no unattacked atom, to be decided from its lineage.
    Core {
        /// The atoms, ascending.
        atoms: Vec<AtomId>,
        /// The bound variables that occur in them.
        output: VarSet,
    },
}

impl Fold {
    /// The variables of the relation that this node yields.
    pub fn output(&self) -> &VarSet {
        match self {
            Fold::Atom { output, .. } | Fold::Core { output, .. } => output,
        }
    }

    /// The atoms of this node and of all below it, each before those below it.
    pub fn atoms(&self) -> Vec<AtomId> {
        match self {
            Fold::Atom { atom, rest, .. } => std::iter::once(*atom)
                .chain(rest.iter().flat_map(Fold::atoms))
                .collect(),
            Fold::Core { atoms, .. } => atoms.clone(),
        }
    }
}

impl Query {
    /// One plan per group of atoms that share only head variables. Their results are to be joined.
    pub fn fold_plan(&self) -> Vec<Fold> {
        let mut planner = Planner {
            query: self,
            trees: HashMap::new(),
        };
        let groups = Subquery::whole(self).groups(None);
        groups
            .into_iter()
            .map(|group| planner.plan(group))
            .collect()
    }

    /// The query that a [`Fold::Core`] stands for: its atoms in that order, with `output` as head.
    pub fn core(&self, atoms: &[AtomId], output: &VarSet) -> Query {
        Query {
            atoms: atoms.iter().map(|&atom| self.atom(atom).clone()).collect(),
            head: output.clone(),
        }
    }
}

/// What a plan along a join tree costs: first the head variables carried through atoms that lack
/// them, then the atoms that are looked up by less than their key.
type Cost = (usize, usize);

/// The best top of a plan along a join tree. A core has no atom.
#[derive(Clone, Copy)]
struct Choice {
    cost: Cost,
    atom: Option<AtomId>,
}

struct Planner<'q> {
    query: &'q Query,
    /// Below an atom that holds all bound variables, a group is a component of the query less that
    /// atom's variables. So the search meets at most n² groups.
    trees: HashMap<Vec<AtomId>, Option<Choice>>,
}

impl Planner<'_> {
    fn plan(&mut self, atoms: Vec<AtomId>) -> Fold {
        let output = self.output(&atoms);
        let group = Subquery::new(self.query, atoms, &output);
        let top = match self.along_tree(&group.atoms) {
            Some(choice) => choice.atom,
            None => self.narrowest(&group, &output),
        };
        let Some(atom) = top else {
            return Fold::Core {
                atoms: group.atoms,
                output,
            };
        };
        let rest = group
            .groups(Some(atom))
            .into_iter()
            .map(|part| self.plan(part))
            .collect();
        Fold::Atom { atom, output, rest }
    }

    /// A group's bound variables: those that the head or an atom outside it has too.
    fn output(&self, atoms: &[AtomId]) -> VarSet {
        let mut bound = vec![false; self.query.variable_count()];
        let outside = self
            .query
            .atom_ids()
            .filter(|atom| atoms.binary_search(atom).is_err());
        let shared = outside.flat_map(|atom| &self.query.atom(atom).vars);
        shared
            .chain(&self.query.head)
            .for_each(|var| bound[var.0] = true);
        let inside = atoms.iter().flat_map(|&atom| &self.query.atom(atom).vars);
        inside.copied().filter(|var| bound[var.0]).collect()
    }

    fn along_tree(&mut self, atoms: &[AtomId]) -> Option<Choice> {
        if let Some(&known) = self.trees.get(atoms) {
            return known;
        }
        let choice = self.search(atoms);
        self.trees.insert(atoms.to_vec(), choice);
        choice
    }

    fn search(&mut self, atoms: &[AtomId]) -> Option<Choice> {
        let query = self.query;
        let output = self.output(atoms);
        let group = Subquery::new(query, atoms.to_vec(), &output);
        let candidates = group.unattacked();
        if candidates.is_empty() {
            return Some(Choice {
                cost: (0, 0),
                atom: None,
            });
        }
        let inherited = &output - &query.head;
        let mut best: Option<Choice> = None;
        for atom in candidates {
            let vars = &query.atom(atom).vars;
            let own = (
                output.difference(vars).count(),
                usize::from(!group.key(atom).is_empty()),
            );
            let beaten = |cost| best.is_some_and(|best| best.cost <= cost);
            if !inherited.is_subset(vars) || beaten(own) {
                continue;
            }
            let total = group.groups(Some(atom)).iter().try_fold(own, |sum, part| {
                let below = self.along_tree(part)?.cost;
                Some((sum.0 + below.0, sum.1 + below.1))
            });
            if let Some(cost) = total.filter(|&cost| !beaten(cost)) {
                best = Some(Choice {
                    cost,
                    atom: Some(atom),
                });
            }
        }
        best
    }

    /// The unattacked atom that holds most of the bound variables and then leaves the narrowest
    /// relations below it. An atom that holds none would be multiplied with them.
    fn narrowest(&self, group: &Subquery, output: &VarSet) -> Option<AtomId> {
        let inherited = output - &self.query.head;
        let carried = |atom: AtomId| inherited.difference(&self.query.atom(atom).vars).count();
        let mut candidates = group.unattacked();
        let fewest = candidates.iter().map(|&atom| carried(atom)).min()?;
        candidates.retain(|&atom| carried(atom) == fewest);
        candidates.into_iter().min_by_key(|&atom| {
            let parts = group.groups(Some(atom));
            parts.iter().map(|part| self.output(part).len()).max()
        })
    }
}
