//! Conjunctive queries, reduced to what their complexity depends on.

use std::collections::BTreeSet;

/// A variable, numbered from 0 within its query.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Var(pub usize);

/// The position of an atom in [`Query::atoms`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct AtomId(pub usize);

/// A set of variables.
pub type VarSet = BTreeSet<Var>;

/// One use of a table. Constants do not appear, and a table without a key is all-key.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Atom {
    /// The table's name or alias.
    pub name: String,
    /// The variables in the primary key.
    pub key: VarSet,
    /// All variables, those of the key included.
    pub vars: VarSet,
    /// Whether the data is known to hold no conflict for this atom.
    pub consistent: bool,
}

/// A conjunctive query without self-joins.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Query {
    /// The atoms, each over a table of its own.
    pub atoms: Vec<Atom>,
    /// The output variables. Each answer fixes them, so they count as constants.
    pub head: VarSet,
}

impl Query {
    /// The atom with this id.
    pub fn atom(&self, atom: AtomId) -> &Atom {
        &self.atoms[atom.0]
    }

    /// The ids of all atoms, in order.
    pub fn atom_ids(&self) -> impl DoubleEndedIterator<Item = AtomId> + Clone + use<> {
        (0..self.atoms.len()).map(AtomId)
    }

    /// The paper's key(F): the atom's key variables, less those of the head.
    pub fn key(&self, atom: AtomId) -> VarSet {
        &self.atom(atom).key - &self.head
    }

    /// The paper's vars(F): the atom's variables, less those of the head.
    pub fn vars(&self, atom: AtomId) -> VarSet {
        &self.atom(atom).vars - &self.head
    }

    /// Every variable that occurs in an atom, head variables included.
    pub fn variables(&self) -> VarSet {
        let vars = self.atoms.iter().flat_map(|atom| &atom.vars);
        vars.copied().collect()
    }

    /// One more than the highest variable number.
    pub fn variable_count(&self) -> usize {
        let sets = self.atoms.iter().map(|atom| &atom.vars).chain([&self.head]);
        let highest = sets.filter_map(|vars| vars.last()).max();
        highest.map_or(0, |var| var.0 + 1)
    }
}
