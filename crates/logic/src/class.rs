//! How hard it is to find a query's certain answers (Theorems 1 to 4).

use std::collections::BTreeMap;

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

/// A result of the paper that gives a query's class.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Theorem {
    /// Theorem 1: an acyclic query whose attack graph has no cycle.
    NoCycle,
    /// Theorem 2: an acyclic query with a strong cycle.
    StrongCycle,
    /// Theorem 3: an acyclic query whose cycles are all weak and terminal.
    TerminalCycles,
    /// Theorem 4: AC(k), for this k.
    Ac(usize),
    /// Corollary 1: C(k), for this k.
    C(usize),
}

impl Query {
    /// The result that covers this query, or `None` where only Koutris and Wijsen's does.
    pub fn theorem(&self) -> Option<Theorem> {
        let graph = self.attack_graph();
        let terminal = graph.cycles().iter().all(|cycle| cycle.terminal);
        match (graph.class(), self.join_tree().is_some()) {
            (Class::FirstOrder, true) => Some(Theorem::NoCycle),
            (Class::ConpComplete, true) => Some(Theorem::StrongCycle),
            (Class::Polynomial, true) if terminal => Some(Theorem::TerminalCycles),
            (Class::Polynomial, _) => self.named_cycle(),
            _ => None,
        }
    }

    /// Recognises C(k) and AC(k), whatever the names and the order of their atoms.
    fn named_cycle(&self) -> Option<Theorem> {
        let all = &self.variables() - &self.head;
        let mut next = BTreeMap::new();
        let mut covers = 0;
        for atom in self.atom_ids() {
            let key = self.key(atom);
            match (
                Vec::from_iter(&key).as_slice(),
                Vec::from_iter(&self.vars(atom) - &key).as_slice(),
            ) {
                _ if key == all => covers += 1,
                ([from], [to]) if !next.contains_key(*from) => _ = next.insert(**from, *to),
                _ => return None,
            }
        }
        let (start, k) = (all.first()?, all.len());
        let mut round = std::iter::successors(next.get(start), |var| next.get(var)).take(k);
        match (round.position(|var| var == start)? + 1 == k, covers) {
            (true, 0) => Some(Theorem::C(k)),
            (true, 1) => Some(Theorem::Ac(k)),
            _ => None,
        }
    }
}
