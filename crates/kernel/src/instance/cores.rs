//! The parts of a plan in which every atom is attacked. They are decided from lineage.

use eitherway_logic::{AtomId, Class, Fold, Query, VarSet};
use eitherway_solve::{Control, Lineages, Verdict, decide_by_sat, decide_weak_cycles};

use super::{Choices, Instance, choice_var};
use crate::relation::{join_all, reduced};
use crate::{Bits, Error, Relation};

/// A core's values of its bound variables, as far as they are decided.
pub(super) struct Decided {
    /// The values with a witness free of conflicts.
    settled: Relation,
    others: Relation,
    verdicts: Vec<Verdict>,
}

impl Decided {
    pub fn is_complete(&self) -> bool {
        !self.verdicts.contains(&Verdict::Undecided)
    }

    /// The certain values, and if `hopeful` the undecided ones too.
    pub fn result(&self, hopeful: bool) -> Relation {
        let holds = Bits::from_fn(self.others.len(), |row| match self.verdicts[row] {
            Verdict::Certain => true,
            Verdict::NotCertain => false,
            Verdict::Undecided => hopeful,
        });
        self.settled.append(&self.others.filter(&holds))
    }
}

/// A core whose witnesses have been found.
struct Open<'a> {
    query: Query,
    settled: Relation,
    others: Relation,
    lineages: Lineages<'a>,
    /// Each witness's value of each variable, unless the core needs a SAT solver.
    values: Option<Vec<Vec<u32>>>,
}

impl Instance {
    /// Decides the cores of a plan, from left to right.
    pub(super) fn decide_cores(
        &self,
        query: &Query,
        plan: &[Fold],
        control: &Control,
    ) -> Result<Vec<Decided>, Error> {
        let (mut cores, mut nodes) = (Vec::new(), plan.iter().rev().collect::<Vec<_>>());
        while let Some(node) = nodes.pop() {
            match node {
                Fold::Atom { rest, .. } => nodes.extend(rest.iter().rev()),
                Fold::Core { atoms, output } => cores.push((atoms, query.core(atoms, output))),
            }
        }
        if cores.is_empty() {
            return Ok(Vec::new());
        }
        let choices = self.choices::<Error>(None)?;
        // All joins come before any solving, so that a timeout in one core leaves a result for all.
        let open = |(atoms, core): (&Vec<AtomId>, _)| self.open(atoms, core, &choices, control);
        let open: Vec<Open> = cores.into_iter().map(open).collect::<Result<_, _>>()?;
        let decide = |core: Open| Decided {
            verdicts: match &core.values {
                Some(values) => decide_weak_cycles(&core.query, &core.lineages, values, control),
                None => decide_by_sat(&core.lineages, true, control),
            },
            settled: core.settled,
            others: core.others,
        };
        Ok(open.into_iter().map(decide).collect())
    }

    fn open<'a>(
        &self,
        atoms: &[AtomId],
        query: Query,
        choices: &'a Choices,
        control: &Control,
    ) -> Result<Open<'a>, Error> {
        let polynomial = query.class() != Class::ConpComplete;
        let (mut plain, mut chosen, mut clean, mut sure) = (vec![], vec![], vec![], vec![]);
        for &atom in atoms {
            let facts = choices.facts(atom);
            let mut rows = self.sure_rows(atom);
            rows.intersect(choices.models(atom));
            let mut alone = rows.clone();
            alone.retain(|position| facts[position] == 0);
            let relation = self.atoms[atom.0].relation.clone();
            let whole = match polynomial {
                true => self.with_whole_key(atom),
                false => relation.clone(),
            };
            chosen.push(whole.with(choice_var(atom), facts.clone()));
            plain.push(relation);
            clean.push(alone);
            sure.push(rows);
        }
        let settled = join_all(reduced(&plain, clean), &query.head, control)?;

        let extra = match polynomial {
            true => &query.variables() - &query.head,
            false => VarSet::new(),
        };
        let mut output = &query.head | &extra;
        output.extend(atoms.iter().map(|&atom| choice_var(atom)));
        let witnesses = super::witnesses::in_doubt(&chosen, sure, &settled, &output, control)?;
        let (others, groups) = super::witnesses::by_answer(&witnesses, &query.head)?;
        let values = polynomial.then(|| {
            let mut values = vec![Vec::new(); query.variable_count()];
            for &var in &extra {
                values[var.0] = witnesses.ids(var).take(groups.rows()).gapless().to_vec();
            }
            values
        });
        let facts: Vec<_> = atoms.iter().map(|&a| self.facts(&witnesses, a)).collect();
        Ok(Open {
            query,
            settled,
            others,
            lineages: super::lineages(choices.blocks(), &groups, &facts),
            values,
        })
    }
}
