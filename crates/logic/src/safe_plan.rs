//! IsSafe, and the plan that its rules spell out (Section 7).
//!
//! `R(x | y), S(x | z)` is safe: `x` is in every key, so its values are independent (R3), and for
//! one value the two atoms share nothing (R2). `R(x | y), S(y | z)` is not: no rule applies.
//! Probability is in FP for a safe query and #P-hard for any other (Theorem 5).
//!
//! A [consistent](crate::Atom::consistent) atom is the same in every repair, so R3 need not find its
//! variable in that key. When repairs are counted, every block has a row, so `S(y | z)` above is
//! such an atom: whichever row is kept, it has some `z`. The rules then give the plan `x`, `y`, and
//! they fail exactly where counting is #P-complete (Theorem 7).

use crate::subquery::Subquery;
use crate::{AtomId, Query, Var, VarSet};

/// How to compute a probability without lineage. Head variables are bound from the start.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum SafePlan {
    /// Consistent atoms hold or do not, by a plain join.
    Plain {
        /// The atoms.
        atoms: Vec<AtomId>,
        /// Their bound variables.
        output: VarSet,
    },
    /// R1: an atom whose variables are all bound is one fact.
    Fact(AtomId),
    /// R2: parts that share only bound variables are independent.
    Product(Vec<SafePlan>),
    /// R3: the values of a variable in the key of every atom that is not consistent give
    /// independent events.
    Union {
        /// The variable.
        var: Var,
        /// The plan for one of its values.
        plan: Box<SafePlan>,
    },
    /// R4: the values of a variable of an atom whose key is bound exclude one another.
    Sum {
        /// The variable.
        var: Var,
        /// The plan for one of its values.
        plan: Box<SafePlan>,
    },
}

/// A rule of IsSafe.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SafeRule {
    /// All atoms are consistent.
    Plain,
    /// R1.
    Fact,
    /// R2.
    Product,
    /// R3, on this variable.
    Union(Var),
    /// R4, on this variable.
    Sum(Var),
}

/// One call of IsSafe.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SafeStep {
    /// The atoms that it looks at.
    pub atoms: Vec<AtomId>,
    /// The rule that applies to them. With none, the query is not safe.
    pub rule: Option<SafeRule>,
    /// How many uses of R2 lie above it.
    pub depth: usize,
}

impl Query {
    /// The query as counting sees it, which is in FP exactly if that is safe. An atom is consistent
    /// there unless it has, outside its key, a variable that is used elsewhere or a filter.
    pub fn for_counting(&self, filters_outside_key: impl Fn(AtomId) -> bool) -> Query {
        let (whole, mut query) = (Subquery::whole(self), self.clone());
        for (id, atom) in self.atom_ids().zip(&mut query.atoms) {
            let is_alone = |var| !self.head.contains(var) && whole.occurrences(*var).len() == 1;
            let mut others = self.atom(id).vars.difference(&self.atom(id).key);
            atom.consistent |= others.all(is_alone) && !filters_outside_key(id);
        }
        query
    }

    /// The safe plan, or `None` if the query is not safe.
    pub fn safe_plan(&self) -> Option<SafePlan> {
        self.is_safe(
            self.atom_ids().collect(),
            self.head.clone(),
            0,
            &mut Vec::new(),
        )
    }

    /// The calls of IsSafe in order, up to the first at which no rule applies.
    pub fn safe_steps(&self) -> Vec<SafeStep> {
        let mut steps = Vec::new();
        self.is_safe(self.atom_ids().collect(), self.head.clone(), 0, &mut steps);
        steps
    }

    /// Only R2 recurses, so the depth follows the number of atoms and not that of variables.
    fn is_safe(
        &self,
        atoms: Vec<AtomId>,
        mut bound: VarSet,
        depth: usize,
        steps: &mut Vec<SafeStep>,
    ) -> Option<SafePlan> {
        let mut bindings = Vec::new();
        let innermost = loop {
            let subquery = Subquery::new(self, atoms.clone(), &bound);
            let groups = subquery.groups(None);
            let rule = subquery.safe_rule(groups.len());
            steps.push(SafeStep {
                atoms: atoms.clone(),
                rule,
                depth,
            });
            match rule? {
                SafeRule::Plain => {
                    let vars = atoms
                        .iter()
                        .flat_map(|&atom| &self.atom(atom).vars & &bound);
                    let output = vars.collect();
                    break SafePlan::Plain { atoms, output };
                }
                SafeRule::Fact => break SafePlan::Fact(atoms[0]),
                SafeRule::Product => {
                    let part = |group| self.is_safe(group, bound.clone(), depth + 1, steps);
                    break SafePlan::Product(groups.into_iter().map(part).collect::<Option<_>>()?);
                }
                rule @ (SafeRule::Union(var) | SafeRule::Sum(var)) => {
                    bound.insert(var);
                    bindings.push((rule, var));
                }
            }
        };
        Some(bindings.into_iter().rfold(innermost, |plan, (rule, var)| {
            let plan = Box::new(plan);
            match rule {
                SafeRule::Union(_) => SafePlan::Union { var, plan },
                _ => SafePlan::Sum { var, plan },
            }
        }))
    }
}

impl Subquery<'_> {
    fn safe_rule(&self, groups: usize) -> Option<SafeRule> {
        if groups != 1 {
            return Some(SafeRule::Product);
        }
        let mut varying = self.atoms.clone();
        varying.retain(|&atom| !self.query.atom(atom).consistent);
        let Some(&first) = varying.first() else {
            return Some(SafeRule::Plain);
        };
        if self.vars(first).is_empty() {
            return Some(SafeRule::Fact);
        }
        let in_all_keys = |var: &&Var| varying.iter().all(|&atom| self.key(atom).contains(var));
        if let Some(&var) = self.key(first).iter().find(in_all_keys) {
            return Some(SafeRule::Union(var));
        }
        // Any variable would do. The most shared one lets the atoms fall apart soonest.
        let keyless = self.atoms.iter().filter(|&&atom| self.key(atom).is_empty());
        let vars = keyless.flat_map(|&atom| self.vars(atom)).rev();
        vars.max_by_key(|&&var| self.occurrences(var).len())
            .map(|&var| SafeRule::Sum(var))
    }
}
