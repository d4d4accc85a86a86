//! How hard it is to find a query's certain answers (Theorems 1 to 4).

use crate::{AttackGraph, Query};

/// The data complexity of deciding whether an answer is certain, from easiest to hardest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Class {
    /// The attack graph has no cycle, as in `R(x | y), S(y | z)`.
    FirstOrder,
    /// It has cycles and all are weak, as in `R(x | y), S(y | x)`.
    Polynomial,
    /// It has a strong cycle, as in `R(x | z), S(y | z)`.
    ConpComplete,
}

impl AttackGraph {
    /// The class of the query that has this graph.
    pub fn class(&self) -> Class {
        let on_cycles = self
            .attacks()
            .filter(|attack| self.has_attack(attack.to, attack.from));
        match on_cycles.map(|attack| attack.strong).max() {
            None => Class::FirstOrder,
            Some(false) => Class::Polynomial,
            Some(true) => Class::ConpComplete,
        }
    }
}

impl Query {
    /// The query's class, given which of its atoms are consistent.
    pub fn class(&self) -> Class {
        self.attack_graph().class()
    }
}
