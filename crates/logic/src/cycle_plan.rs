//! The steps that decide a query whose cycles are all weak, after Koutris and Wijsen.
//!
//! For `R(x | y), S(y | x)` there are two. Dissolving the cycle leaves `T(u | x, y)`, where `u`
//! names a connected component of the blocks. `T` is unattacked, and is eliminated.
//!
//! One procedure covers Theorem 3, Theorem 4, Corollary 1 and the rest of Conjecture 1. No step
//! makes a strong cycle, and each but saturation leaves fewer atoms that can have conflicts.

use std::collections::VecDeque;

use crate::subquery::{Flags, Subquery, all_flagged};
use crate::{Atom, AtomId, Class, Query, Var, VarSet};

/// A plan that depends on the query alone. The witnesses are purified before each step.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CyclePlan {
    /// The query, followed by the atoms that the steps add.
    pub query: Query,
    /// The steps. After the last, an answer is certain if it has a witness left.
    pub steps: Vec<CycleStep>,
}

/// A step of a [`CyclePlan`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum CycleStep {
    /// Keep the blocks of an unattacked atom in which every option leaves a certain rest.
    Eliminate {
        /// The atom.
        atom: AtomId,
        /// Its variables that the rest shares. They are constants in all later steps.
        binds: VarSet,
    },
    /// Drop the witnesses whose values of `from` occur with two values of `to`. A repair can avoid
    /// them all. What is left satisfies the dependency, so it becomes a consistent atom.
    Saturate {
        /// Variables of one atom.
        from: VarSet,
        /// A variable that they determine through atoms that attack none of these.
        to: Var,
    },
    /// Drop the components of the cycle's blocks that a repair can escape, and make each other
    /// component one block of a new atom (Theorem 4).
    Dissolve {
        /// Atoms of which each determines the key of the next through consistent atoms.
        cycle: Vec<AtomId>,
        /// The new variable that names a component.
        component: Var,
        /// The new atom, with key `component` and all the cycle's variables.
        merged: AtomId,
    },
}

impl Query {
    /// The plan, or `None` if the attack graph has a strong cycle.
    pub fn cycle_plan(&self) -> Option<CyclePlan> {
        if self.class() == Class::ConpComplete {
            return None;
        }
        let mut planner = Planner {
            query: self.clone(),
            atoms: self.atom_ids().collect(),
            bound: self.head.clone(),
        };
        let mut steps = Vec::new();
        loop {
            let rest = Subquery::new(&planner.query, planner.atoms.clone(), &planner.bound);
            if rest.atoms.iter().all(|&atom| rest.is_consistent(atom)) {
                return Some(CyclePlan {
                    query: planner.query,
                    steps,
                });
            }
            let step = rest.next_step()?;
            planner.apply(&step);
            steps.push(step);
        }
    }
}

/// What is left of the query after the steps so far.
struct Planner {
    query: Query,
    atoms: Vec<AtomId>,
    bound: VarSet,
}

impl Planner {
    fn apply(&mut self, step: &CycleStep) {
        match step {
            CycleStep::Eliminate { atom, binds } => {
                self.atoms.retain(|other| other != atom);
                self.bound.extend(binds);
            }
            CycleStep::Saturate { from, to } => self.add(from.clone(), [*to].into(), true),
            CycleStep::Dissolve {
                cycle, component, ..
            } => {
                self.atoms.retain(|atom| !cycle.contains(atom));
                let vars = cycle
                    .iter()
                    .flat_map(|&atom| &self.query.atom(atom).vars - &self.bound);
                self.add([*component].into(), vars.collect(), false);
                for &atom in cycle {
                    self.add(
                        &self.query.atom(atom).key - &self.bound,
                        [*component].into(),
                        true,
                    );
                }
            }
        }
    }

    fn add(&mut self, key: VarSet, others: VarSet, consistent: bool) {
        self.atoms.push(AtomId(self.query.atoms.len()));
        let (name, vars) = (String::new(), &key | &others);
        self.query.atoms.push(Atom {
            name,
            key,
            vars,
            consistent,
        });
    }
}

impl Subquery<'_> {
    fn next_step(&self) -> Option<CycleStep> {
        let mut unattacked = self.unattacked().into_iter();
        if let Some(atom) = unattacked.find(|&atom| !self.is_consistent(atom)) {
            let shared = self
                .vars(atom)
                .iter()
                .filter(|&&var| self.occurrences(var).len() > 1);
            return Some(CycleStep::Eliminate {
                atom,
                binds: shared.copied().collect(),
            });
        }
        let initial = self.initial_component()?;
        let consistent = |atom| self.is_consistent(atom);
        if let Some(cycle) = self.shortest_cycle(&initial, consistent) {
            let component = Var(self.query.variable_count());
            let merged = AtomId(self.query.atoms.len());
            return Some(CycleStep::Dissolve {
                cycle,
                component,
                merged,
            });
        }

        // Whatever attacks a variable of the component is in it, so the dependencies that follow
        // from the atoms outside it may be made consistent. Together they close a cycle.
        let outside = |atom| !initial.contains(&atom);
        let cycle = self.shortest_cycle(&initial, outside)?;
        let successors = cycle.iter().cycle().skip(1);
        let (atom, to) = cycle.iter().zip(successors).find_map(|(&atom, &next)| {
            let known = self.closure(self.vars(atom), consistent);
            Some((atom, *self.key(next).iter().find(|var| !known[var.0])?))
        })?;
        let mut from = self.vars(atom).to_vec();
        for var in self.vars(atom) {
            let fewer: Vec<Var> = from.iter().copied().filter(|other| other != var).collect();
            if self.closure(&fewer, outside)[to.0] {
                from = fewer;
            }
        }
        Some(CycleStep::Saturate {
            from: from.into_iter().collect(),
            to,
        })
    }

    /// A strong component of the attack graph, with conflicts, that nothing outside it attacks.
    /// It is the smallest set of ancestors that any atom has.
    fn initial_component(&self) -> Option<Vec<AtomId>> {
        let graph = self.attack_graph();
        let mut attackers = self.atoms.clone();
        attackers.retain(|&atom| !self.is_consistent(atom));
        let sets = attackers
            .iter()
            .map(|&atom| graph.ancestors(atom, &attackers));
        sets.min_by_key(Vec::len)
    }

    /// A shortest cycle among `atoms`, where F → G if vars(F) determine key(G) through the atoms
    /// that `uses` accepts.
    fn shortest_cycle(
        &self,
        atoms: &[AtomId],
        uses: impl Fn(AtomId) -> bool,
    ) -> Option<Vec<AtomId>> {
        let closure = |&atom: &AtomId| self.closure(self.vars(atom), &uses);
        let closures: Vec<Flags> = atoms.iter().map(closure).collect();
        let leads = |from: usize, to: usize| {
            from != to && all_flagged(self.key(atoms[to]), &closures[from])
        };
        let through = |start: usize| {
            let mut seen = vec![false; atoms.len()];
            let mut paths = VecDeque::from([vec![start]]);
            while let Some(path) = paths.pop_front() {
                let last = path[path.len() - 1];
                for next in (start..atoms.len()).filter(|&next| leads(last, next)) {
                    if next == start {
                        return Some(path);
                    } else if !std::mem::replace(&mut seen[next], true) {
                        paths.push_back([&path[..], &[next]].concat());
                    }
                }
            }
            None
        };
        let shortest = (0..atoms.len()).filter_map(through).min_by_key(Vec::len)?;
        Some(shortest.into_iter().map(|at| atoms[at]).collect())
    }
}
