//! Probabilities and counts by a safe plan, with no lineage (Theorems 5 and 7).
//!
//! For `R(x | 'a')` with two blocks that each have an `a` in one of two rows, each value of `x`
//! holds with probability 1/2. They are independent, so the query holds with 1 − (1/2)² = 3/4.
//!
//! An atom is consistent here if the query cannot tell apart the rows of any of its blocks. That is
//! so for all the atoms that Theorem 7 sets aside, and for any table that has no conflict.

use eitherway_logic::{AtomId, SafePlan, VarSet};
use eitherway_solve::{Chance, Control, FactId, Stopped};
use rayon::prelude::*;

use super::{Choices, Instance, position_var};
use crate::parallel::{map, tabulate};
use crate::relation::{join_all, reduce};
use crate::{Bits, Error, Groups, Ids, Relation};

/// Distinct rows, each with the chance of the event that it stands for.
struct Events<C> {
    rows: Relation,
    chances: Vec<C>,
}

/// What a plan runs on.
struct Input<'a> {
    /// For each atom, one row for each of its options that can matter.
    relations: Vec<Relation>,
    /// Their facts, as [`Choices::facts`] has them.
    facts: Vec<Ids>,
    choices: &'a Choices,
    control: &'a Control,
}

impl Instance {
    /// The possible answers other than the `certain` ones, and the chance of each. `None` if there
    /// is no safe plan, or if it pairs up more rows than fit in memory, which lineage may not.
    pub fn doubtful_by_plan<C: Chance + Sync>(
        &self,
        certain: &Relation,
        choices: &Choices,
        control: &Control,
    ) -> Result<Option<(Relation, Vec<C>)>, Error> {
        let mut query = self.query.clone();
        for (id, atom) in self.query.atom_ids().zip(&mut query.atoms) {
            atom.consistent = choices.facts(id).iter().all(|&fact| fact == 0);
        }
        let Some(plan) = query.safe_plan() else {
            return Ok(None);
        };
        let relation = |atom: AtomId| match query.atom(atom).consistent {
            true => self.atoms[atom.0].relation.clone(),
            false => self.with_whole_key(atom),
        };
        let relations: Vec<_> = query.atom_ids().map(relation).collect();
        let mut live: Vec<Bits> = query
            .atom_ids()
            .map(|a| choices.models(a).clone())
            .collect();
        if !certain.is_empty() && super::witnesses::unsettle(&relations, &mut live, certain)? {
            reduce(&relations, &mut live);
        }
        let rows = |atom: AtomId| {
            let (rows, live) = (&relations[atom.0], &live[atom.0]);
            let facts = choices.facts(atom).filter(live);
            match self.tables[self.atoms[atom.0].table].keyed && !query.atom(atom).consistent {
                true => (rows.filter(live).unique_on(rows.vars()), facts),
                false => (rows.filter(live), facts),
            }
        };
        let (relations, facts) = query.atom_ids().map(rows).unzip();
        let input = Input {
            relations,
            facts,
            choices,
            control,
        };
        let Events { rows, chances } = match input.events::<C>(&plan) {
            Err(Error::TooManyRows(_) | Error::Stopped(Stopped::Memory { .. })) => return Ok(None),
            events => events?,
        };
        let open = rows.matching(certain)?.complement();
        let chances = map(&open.members(), |row| chances[row as usize].clone());
        Ok(Some((rows.filter(&open), chances)))
    }
}

impl Input<'_> {
    fn events<C: Chance + Sync>(&self, plan: &SafePlan) -> Result<Events<C>, Error> {
        self.control.check()?;
        match plan {
            SafePlan::Plain { .. } => self.product(std::slice::from_ref(plan)),
            SafePlan::Product(parts) => self.product(parts),
            SafePlan::Fact(atom) => {
                let (rows, facts) = (self.relations[atom.0].clone(), &self.facts[atom.0]);
                self.control.reserve((size_of::<C>() * rows.len()) as u64)?;
                let chances = map(facts, |fact| match fact {
                    0 => C::always(),
                    fact => C::of_fact(self.choices.blocks(), FactId(fact - 1)),
                });
                let vars = rows.vars();
                Events { rows, chances }.combine(&vars, C::or)
            }
            SafePlan::Union { var, plan: inner } | SafePlan::Sum { var, plan: inner } => {
                let events = self.events(inner)?;
                let rest = &events.rows.vars() - &[*var].into();
                match plan {
                    SafePlan::Union { .. } => events.combine(&rest, C::or),
                    _ => events.combine(&rest, C::plus),
                }
            }
        }
    }

    /// Joins independent events. Consistent atoms take part in the same join as they are, since
    /// among themselves they may pair up far more rows.
    fn product<C: Chance + Sync>(&self, parts: &[SafePlan]) -> Result<Events<C>, Error> {
        let (mut relations, mut vars, mut factors) = (Vec::new(), VarSet::new(), Vec::new());
        for part in parts {
            if let SafePlan::Plain { atoms, output } = part {
                relations.extend(atoms.iter().map(|atom| self.relations[atom.0].clone()));
                vars.extend(output);
            } else {
                let Events { rows, chances } = self.events::<C>(part)?;
                let (var, positions) = (
                    position_var(AtomId(factors.len())),
                    Ids::counting(rows.len()),
                );
                vars.extend(rows.vars());
                relations.push(rows.with(var, positions));
                factors.push((var, chances));
            }
        }
        let positions = factors.iter().map(|(var, _)| *var);
        let joined = join_all(relations, &(&vars | &positions.collect()), self.control)?;
        self.control
            .reserve((size_of::<C>() * joined.len()) as u64)?;
        let factors = Vec::from_iter(factors.iter().map(|(var, all)| (joined.ids(*var), all)));
        let chance = |row: usize| {
            let own = factors.iter().map(|(at, all)| &all[at[row] as usize]);
            own.fold(C::always(), |product, factor| product.and(factor))
        };
        Ok(Events {
            rows: joined.select(&vars).unique_on(vars),
            chances: tabulate(joined.len(), chance),
        })
    }
}

impl<C: Chance + Sync> Events<C> {
    /// One event for each value of `vars`: that `either` of those with this value happens.
    fn combine(self, vars: &VarSet, either: impl Fn(&C, &C) -> C + Sync) -> Result<Self, Error> {
        if self.rows.is_unique_on(vars) {
            let rows = self.rows.select(vars);
            return Ok(Self { rows, ..self });
        }
        let (rows, ids) = self.rows.group(vars)?;
        let groups = Groups::by_id(&ids);
        let chances = (0..rows.len()).into_par_iter();
        let chances = chances.map(|group| self.any(groups.get(group), &either));
        Ok(Self {
            rows,
            chances: chances.collect(),
        })
    }

    /// By halves, which keeps long numbers from meeting short ones, and rounding from adding up.
    fn any(&self, rows: &[u32], either: &impl Fn(&C, &C) -> C) -> C {
        match rows {
            [] => C::never(),
            [only] => self.chances[*only as usize].clone(),
            _ => match self.any(&rows[..rows.len() / 2], either) {
                sure if sure.is_always() => sure,
                first => either(&first, &self.any(&rows[rows.len() / 2..], either)),
            },
        }
    }
}
