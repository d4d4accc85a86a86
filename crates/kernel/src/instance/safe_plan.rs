//! Probabilities of a safe query, with no lineage (Theorem 5).
//!
//! For `R(x | 'a')` with two blocks that each have an `a` in one of two rows, each value of `x`
//! holds with probability 1/2. They are independent, so the query holds with 1 − (1/2)² = 3/4.

use eitherway_logic::{AtomId, SafePlan, VarSet};
use eitherway_solve::{Control, FactId};

use super::{Choices, Instance, position_var};
use crate::parallel::{map, tabulate};
use crate::{Error, Ids, Relation, gather};

/// Distinct rows, each with the probability of the event that it stands for.
struct Events {
    rows: Relation,
    probabilities: Vec<f64>,
}

impl Instance {
    /// Every possible answer with its probability, or `None` if the query is not safe.
    pub fn safe_probabilities(
        &self,
        choices: &Choices,
        control: &Control,
    ) -> Result<Option<(Relation, Vec<f64>)>, Error> {
        let Some(plan) = self.query.safe_plan() else {
            return Ok(None);
        };
        let events = self.events(&plan, choices, control)?;
        Ok(Some((events.rows, events.probabilities)))
    }

    fn events(
        &self,
        plan: &SafePlan,
        choices: &Choices,
        control: &Control,
    ) -> Result<Events, Error> {
        control.check()?;
        match plan {
            SafePlan::Fact(atom) => self.facts_as_events(*atom, choices),
            SafePlan::Product(parts) => {
                let parts = parts.iter().map(|part| self.events(part, choices, control));
                product(parts.collect::<Result<_, _>>()?, control)
            }
            SafePlan::Union { var, plan: inner } | SafePlan::Sum { var, plan: inner } => {
                let events = self.events(inner, choices, control)?;
                let rest = &events.rows.vars() - &[*var].into();
                match plan {
                    SafePlan::Union { .. } => events.independent_union(&rest),
                    _ => events.sum(&rest, |p| p, |sum| sum.min(1.0)),
                }
            }
        }
    }

    fn facts_as_events(&self, atom: AtomId, choices: &Choices) -> Result<Events, Error> {
        let (models, facts) = (choices.models(atom), choices.facts(atom));
        let rows = self.with_whole_key(atom).filter(models);
        let vars = rows.vars();
        let probabilities = models.map(|position| match facts[position] {
            0 => 1.0,
            fact => choices.blocks().weight(FactId(fact - 1)).probability,
        });
        let mut events = Events {
            rows,
            probabilities,
        };
        if self.tables[self.atoms[atom.0].table].keyed {
            events.rows = events.rows.unique_on(vars.clone());
        }
        events.independent_union(&vars)
    }
}

impl Events {
    /// Sums logarithms of the chance of absence, which neither underflows nor rounds a tiny
    /// probability away.
    fn independent_union(self, vars: &VarSet) -> Result<Self, Error> {
        let absent = |p: f64| {
            if p < 1.0 {
                (-p).ln_1p()
            } else {
                f64::NEG_INFINITY
            }
        };
        self.sum(vars, absent, |sum| -sum.exp_m1())
    }

    /// `finish` of the sum of `term` over the rows that agree on `vars`.
    fn sum(
        self,
        vars: &VarSet,
        term: impl Fn(f64) -> f64 + Send + Sync,
        finish: impl Fn(f64) -> f64 + Send + Sync,
    ) -> Result<Self, Error> {
        if self.rows.is_unique_on(vars) {
            let rows = self.rows.select(vars);
            return Ok(Self { rows, ..self });
        }
        let (rows, groups) = self.rows.group(vars)?;
        let mut sums = vec![0.0; rows.len()];
        for (&group, term) in groups.iter().zip(map(&self.probabilities, term)) {
            sums[group as usize] += term;
        }
        Ok(Self {
            rows,
            probabilities: map(&sums, finish),
        })
    }
}

/// Joins independent events, those that share most variables first.
fn product(mut parts: Vec<Events>, control: &Control) -> Result<Events, Error> {
    let mut all = parts.swap_remove(0);
    loop {
        let shared = |&i: &usize| (&parts[i].rows.vars() & &all.rows.vars()).len();
        let Some(next) = (0..parts.len()).max_by_key(shared) else {
            return Ok(all);
        };
        let next = parts.swap_remove(next);
        let vars = &all.rows.vars() | &next.rows.vars();
        let (left, right) = (position_var(AtomId(0)), position_var(AtomId(1)));
        let traced = |rows: Relation, var| {
            let positions = Ids::counting(rows.len());
            rows.with(var, positions)
        };
        let keep = &vars | &[left, right].into();
        let joined = traced(all.rows, left).join(&traced(next.rows, right), &keep, control)?;
        let left = gather(&all.probabilities, joined.ids(left));
        let right = gather(&next.probabilities, joined.ids(right));
        all = Events {
            rows: joined.select(&vars).unique_on(vars),
            probabilities: tabulate(left.len(), |row| left[row] * right[row]),
        };
    }
}
