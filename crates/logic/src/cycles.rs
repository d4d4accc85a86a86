//! Weak, strong and terminal cycles of the attack graph (Definitions 5 and 6).
//!
//! `R(x | y), S(y | x)` is a weak cycle: each key determines the other. In `R(x | y), S(y, z | x)`
//! the key of `R` leaves `z` open, so its attack on `S` is strong, and so is the cycle.
//!
//! Cycles of two atoms tell everything. A graph with a cycle has one of two atoms (Lemma 3), a
//! graph with a strong cycle has a strong one (Lemma 4), and if every cycle is terminal there are
//! no others (Lemma 6).

use crate::{AtomId, Attack, AttackGraph};

/// Two atoms that attack each other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cycle {
    /// The two atoms. In a strong cycle, the attack of the first on the second is strong.
    pub atoms: [AtomId; 2],
    /// Whether either attack is strong.
    pub strong: bool,
    /// Whether neither attacks a third atom.
    pub terminal: bool,
}

impl AttackGraph {
    /// Every cycle of two atoms, once.
    pub fn cycles(&self) -> Vec<Cycle> {
        let cycle = |there: Attack| {
            let back = self.attack(there.to, there.from)?;
            let first = if back.strong && !there.strong {
                back
            } else {
                there
            };
            let atoms = [first.from, first.to];
            let targets = |from| self.atoms().filter(|&to| self.has_attack(from, to)).count();
            Some(Cycle {
                atoms,
                strong: first.strong,
                terminal: atoms.iter().all(|&atom| targets(atom) == 1),
            })
        };
        self.attacks()
            .filter(|attack| attack.from < attack.to)
            .filter_map(cycle)
            .collect()
    }

    /// The attacks that lie on a cycle of any length.
    pub fn attacks_on_cycles(&self) -> Vec<Attack> {
        let atoms: Vec<_> = self.atoms().collect();
        let ancestors: Vec<_> = self
            .atoms()
            .map(|atom| self.ancestors(atom, &atoms))
            .collect();
        self.attacks()
            .filter(|attack| ancestors[attack.from.0].contains(&attack.to))
            .collect()
    }

    /// A strong cycle of two atoms, if there is a strong cycle of any length.
    pub fn strong_cycle(&self) -> Option<Cycle> {
        self.cycles().into_iter().find(|cycle| cycle.strong)
    }
}
