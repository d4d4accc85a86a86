//! Running the plan on a batch of answers at once.
//!
//! The procedure is recursive: an unattacked atom is certain if some block of it leaves a certain
//! rest under every option. Here all those calls are made together. Eliminating an atom splits each
//! context by the values that it binds, later steps drop witnesses until only certain contexts have
//! any, and the atom's blocks are then purified once more against what is left.

use std::borrow::Cow;
use std::ops::Range;

use eitherway_logic::{AtomId, CyclePlan, CycleStep, Var, VarSet};
use rayon::prelude::*;

use super::choices::{Choices, purify};
use super::dissolve::dissolve;
use super::groups::{Column, Groups, NONE};
use super::{Event, Watch};
use crate::{Control, FactId, Lineages, Stopped, Verdict};

/// What a batch needs per fact of a witness, the graph of a cycle included.
const BYTES_PER_FACT: u64 = 64;

/// What all batches share.
pub(super) struct Problem<'a> {
    pub plan: &'a CyclePlan,
    pub lineages: &'a Lineages<'a>,
    pub values: &'a [Vec<u32>],
    pub control: &'a Control,
    pub watch: Watch<'a>,
}

/// An atom that is neither eliminated nor dissolved, and was not added as consistent.
struct Table {
    atom: AtomId,
    facts: Column,
    /// Per fact, the size of its block. For the query's own atoms the lineage tells.
    sizes: Option<Vec<u32>>,
    has_conflict: bool,
    /// Built on demand, and valid until the contexts are split.
    choices: Option<Choices>,
}

struct Batch<'a> {
    problem: &'a Problem<'a>,
    live: Vec<u32>,
    contexts: Groups,
    /// Per variable, its values, until it is bound.
    columns: Vec<Option<Cow<'a, [u32]>>>,
    tables: Vec<Table>,
    /// The atoms eliminated so far, each as it was then.
    eliminated: Vec<Choices>,
}

impl Problem<'_> {
    /// The verdicts of these answers.
    pub fn decide(&self, answers: Range<usize>) -> Result<Vec<Verdict>, Stopped> {
        let starts = &self.lineages.starts[answers.start..=answers.end];
        let witnesses = starts[0]..starts[answers.len()];
        let facts = (witnesses.len() * self.lineages.width) as u64;
        if facts >= u64::from(NONE) {
            let [needed, limit] = [facts, NONE.into()].map(|facts| facts * BYTES_PER_FACT);
            return Err(Stopped::Memory { needed, limit });
        }
        self.control.reserve(facts * BYTES_PER_FACT)?;

        let mut answer_of = Vec::with_capacity(witnesses.len());
        for (answer, end) in starts[1..].iter().enumerate() {
            answer_of.resize(end - witnesses.start, answer as u32);
        }
        let contexts = Groups {
            of: answer_of.clone(),
            count: answers.len(),
        };
        let mut verdicts = vec![Verdict::NotCertain; answers.len()];
        for witness in Batch::new(self, witnesses, contexts).run()? {
            verdicts[answer_of[witness as usize] as usize] = Verdict::Certain;
        }
        Ok(verdicts)
    }
}

impl<'a> Batch<'a> {
    fn new(problem: &'a Problem<'a>, witnesses: Range<usize>, contexts: Groups) -> Self {
        let Problem {
            plan,
            lineages,
            values,
            ..
        } = problem;
        let column = |var: usize| {
            let column = values
                .get(var)
                .filter(|_| !plan.query.head.contains(&Var(var)))?;
            column.get(witnesses.clone()).map(Cow::Borrowed)
        };
        let table = |at: usize| {
            let facts = witnesses
                .clone()
                .map(|witness| lineages.witness(witness)[at].0);
            Table::new(AtomId(at), facts.collect(), None)
        };
        Self {
            problem,
            live: (0..witnesses.len() as u32).collect(),
            contexts,
            columns: (0..plan.query.variable_count()).map(column).collect(),
            tables: (0..lineages.width).map(table).collect(),
            eliminated: Vec::new(),
        }
    }

    /// The witnesses that are left in the end. Their answers are the certain ones.
    fn run(mut self) -> Result<Vec<u32>, Stopped> {
        self.purify()?;
        for step in &self.problem.plan.steps {
            // A pure block whose witnesses have no other conflict is certain as it stands.
            if self.conflicted().len() < 2 {
                break;
            }
            match step {
                CycleStep::Eliminate { atom, binds } => self.eliminate(*atom, binds)?,
                CycleStep::Saturate { from, to } => self.saturate(from, *to)?,
                CycleStep::Dissolve {
                    cycle,
                    component,
                    merged,
                } => {
                    self.dissolve(cycle, *component, *merged)?;
                }
            }
        }
        while let Some(choices) = self.eliminated.pop() {
            self.problem.control.check()?;
            purify(&[&choices], &mut self.live);
        }
        Ok(self.live)
    }

    fn eliminate(&mut self, atom: AtomId, binds: &VarSet) -> Result<(), Stopped> {
        let table = self.take(atom);
        self.eliminated
            .extend(table.and_then(|table| table.choices));
        self.contexts = self.group_by(binds);
        binds.iter().for_each(|var| self.columns[var.0] = None);
        self.tables
            .iter_mut()
            .for_each(|table| table.choices = None);
        self.purify()
    }

    fn saturate(&mut self, from: &VarSet, to: Var) -> Result<(), Stopped> {
        let groups = self.group_by(from);
        let Some(column) = &self.columns[to.0] else {
            return Ok(());
        };
        let mut value_of = vec![None; groups.count];
        let mut ambiguous = vec![false; groups.count];
        for &witness in &self.live {
            let (group, value) = (groups.at(witness), column[witness as usize]);
            ambiguous[group] |= *value_of[group].get_or_insert(value) != value;
        }
        if !ambiguous.contains(&true) {
            return Ok(());
        }
        (self.problem.watch)(Event::Saturated);
        self.live.retain(|&witness| !ambiguous[groups.at(witness)]);
        self.purify()
    }

    fn dissolve(&mut self, cycle: &[AtomId], component: Var, atom: AtomId) -> Result<(), Stopped> {
        let Problem { control, watch, .. } = self.problem;
        watch(Event::Dissolved(cycle.len()));
        self.prepare(cycle);
        let tables: Vec<Table> = cycle.iter().filter_map(|&atom| self.take(atom)).collect();
        let choices: Vec<_> = tables
            .iter()
            .filter_map(|table| table.choices.as_ref())
            .collect();
        let facts: Vec<_> = tables.iter().map(|table| &table.facts[..]).collect();
        let merged = dissolve(&choices, &facts, &mut self.live, control, *watch)?;
        // Whole components went, so only the other atoms can have become impure.
        let others_matter = !self.conflicted().is_empty();
        self.columns[component.0] = Some(Cow::Owned(merged.components));
        self.tables
            .push(Table::new(atom, merged.facts, Some(merged.sizes)));
        if others_matter { self.purify() } else { Ok(()) }
    }

    fn purify(&mut self) -> Result<(), Stopped> {
        self.problem.control.check()?;
        let conflicted = self.conflicted();
        self.prepare(&conflicted);
        self.problem.control.check()?;
        let tables = self.tables.iter().filter(|table| table.has_conflict);
        let choices: Vec<_> = tables.filter_map(|table| table.choices.as_ref()).collect();
        purify(&choices, &mut self.live);
        Ok(())
    }

    /// The atoms in which some live witness has a conflict.
    fn conflicted(&mut self) -> Vec<AtomId> {
        for table in self.tables.iter_mut().filter(|table| table.has_conflict) {
            table.has_conflict = self.live.iter().any(|&w| table.facts[w as usize] != NONE);
        }
        self.tables
            .iter()
            .filter(|table| table.has_conflict)
            .map(|table| table.atom)
            .collect()
    }

    /// Builds the choices of these atoms, where they are missing.
    fn prepare(&mut self, atoms: &[AtomId]) {
        let mut tables = std::mem::take(&mut self.tables);
        let missing = |table: &&mut Table| table.choices.is_none() && atoms.contains(&table.atom);
        tables.par_iter_mut().filter(missing).for_each(|table| {
            let Problem { plan, lineages, .. } = self.problem;
            let size = |fact: u32| match &table.sizes {
                Some(sizes) => sizes[fact as usize],
                None => lineages
                    .blocks
                    .facts(lineages.blocks.block_of(FactId(fact)))
                    .len() as u32,
            };
            let blocks = self.group_by(&plan.query.atom(table.atom).key);
            let choices = Choices::new(&self.contexts, blocks, &self.live, &table.facts, size);
            table.choices = Some(choices);
        });
        self.tables = tables;
    }

    /// The live witnesses by context and by the values of these variables.
    fn group_by(&self, vars: &VarSet) -> Groups {
        let columns = vars.iter().filter_map(|var| self.columns[var.0].as_deref());
        self.contexts.split_all(&self.live, columns)
    }

    fn take(&mut self, atom: AtomId) -> Option<Table> {
        let at = self.tables.iter().position(|table| table.atom == atom)?;
        Some(self.tables.swap_remove(at))
    }
}

impl Table {
    fn new(atom: AtomId, facts: Column, sizes: Option<Vec<u32>>) -> Self {
        Self {
            atom,
            facts,
            sizes,
            has_conflict: true,
            choices: None,
        }
    }
}
