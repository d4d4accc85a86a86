//! The attack graph (Definitions 3 to 5).
//!
//! In `R(x | y), S(y | z)` the row chosen for a key of `R` decides which key of `S` matters, so `R`
//! attacks `S`. Nothing that `S` chooses matters to `R`.
//!
//! The paper defines attacks along a join tree. This is the form of Koutris and Wijsen, which
//! agrees with it and also covers cyclic queries: F attacks G if a chain of atoms links them, each
//! sharing with the next a variable outside F⁺.

use crate::subquery::{Subquery, all_flagged};
use crate::{AtomId, Query};

/// An edge of the attack graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Attack {
    /// The attacker.
    pub from: AtomId,
    /// The atom that it attacks.
    pub to: AtomId,
    /// Whether the attacker's key fails to determine the key of the other, through all atoms.
    pub strong: bool,
}

/// Which atoms attack which, and how strongly.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct AttackGraph {
    /// `strong[from][to]` is `None` where there is no attack.
    strong: Vec<Vec<Option<bool>>>,
}

impl AttackGraph {
    /// The attack from one atom on another, if there is one.
    pub fn attack(&self, from: AtomId, to: AtomId) -> Option<Attack> {
        self.strong[from.0][to.0].map(|strong| Attack { from, to, strong })
    }

    /// Whether one atom attacks another.
    pub fn has_attack(&self, from: AtomId, to: AtomId) -> bool {
        self.strong[from.0][to.0].is_some()
    }

    /// Every attack, ordered by attacker and then by target.
    pub fn attacks(&self) -> impl Iterator<Item = Attack> + '_ {
        let atoms = self.atoms();
        atoms.flat_map(move |from| self.atoms().filter_map(move |to| self.attack(from, to)))
    }

    /// The atom and those of `among` from which attacks lead to it, ascending.
    pub(crate) fn ancestors(&self, atom: AtomId, among: &[AtomId]) -> Vec<AtomId> {
        let mut others = among.to_vec();
        others.retain(|&other| other != atom);
        let mut found = vec![atom];
        let mut next = 0;
        while let Some(&target) = found.get(next) {
            next += 1;
            found.extend(others.extract_if(.., |&mut other| self.has_attack(other, target)));
        }
        found.sort();
        found
    }

    pub(crate) fn atoms(&self) -> impl Iterator<Item = AtomId> + use<> {
        (0..self.strong.len()).map(AtomId)
    }
}

impl Query {
    /// The query's attack graph. A consistent atom attacks nothing.
    pub fn attack_graph(&self) -> AttackGraph {
        Subquery::whole(self).attack_graph()
    }
}

impl Subquery<'_> {
    pub fn attack_graph(&self) -> AttackGraph {
        let size = self.query.atoms.len();
        let mut strong = vec![vec![None; size]; size];
        for &from in &self.atoms {
            let boxplus = self.boxplus(from);
            for to in self.targets(from) {
                strong[from.0][to.0] = Some(!all_flagged(self.key(to), &boxplus));
            }
        }
        AttackGraph { strong }
    }

    /// The atoms that this one attacks.
    fn targets(&self, atom: AtomId) -> Vec<AtomId> {
        if self.is_consistent(atom) {
            return Vec::new();
        }
        self.linked(atom, &mut self.plus(atom)).split_off(1)
    }

    /// The atoms that nothing attacks, in order.
    pub fn unattacked(&self) -> Vec<AtomId> {
        let mut attacked = vec![false; self.query.atoms.len()];
        for target in self.atoms.iter().flat_map(|&atom| self.targets(atom)) {
            attacked[target.0] = true;
        }
        self.atoms
            .iter()
            .copied()
            .filter(|atom| !attacked[atom.0])
            .collect()
    }
}
