//! Certainty for any query: purify, split, search a little, and give the rest to CaDiCaL.

use std::sync::Mutex;

use rayon::prelude::*;

use super::sat::{Job, Outcome, race};
use super::search::Search;
use crate::budget::Budgets;
use crate::formula::{Component, Components, Formula};
use crate::lineage::is_conflict_free;
use crate::purify::Purifier;
use crate::{Blocks, Control, FactId, Lineages, Stopped, Verdict};

/// Decides for each answer whether every repair gives it.
///
/// `{a, b}, {a', b}, {b'}, {c}` loses `{c}` to purification (Lemma 1). The rest is one component
/// that no repair avoids, and an answer is certain as soon as one of its components is. Without
/// `shortcuts`, each answer goes to CaDiCaL as it is. If `control` stops the work, the answers
/// decided by then keep their verdicts.
pub fn decide_by_sat(lineages: &Lineages, shortcuts: bool, control: &Control) -> Vec<Verdict> {
    decide(lineages, shortcuts.then_some(&Budgets::STANDARD), control)
}

pub(crate) fn decide(
    lineages: &Lineages,
    shortcuts: Option<&Budgets>,
    control: &Control,
) -> Vec<Verdict> {
    let shape = (lineages.blocks, lineages.width);
    let jobs = Mutex::new(Vec::new());
    let first_pass = |decider: &mut Decider, answer| {
        let facts = lineages.facts_of(answer);
        control.check()?;
        let hard = match shortcuts {
            None => vec![facts.to_vec()],
            // Every block has a second option, which avoids a lone witness.
            Some(_) if facts.len() == lineages.width && !is_conflict_free(facts) => Vec::new(),
            Some(budgets) => match decider.triage(shape, facts, budgets, control)? {
                Triage::Certain(_) => return Ok(Verdict::Certain),
                Triage::Hard(hard) => hard,
            },
        };
        if !hard.is_empty() {
            let mut jobs = jobs.lock().unwrap_or_else(|poison| poison.into_inner());
            jobs.extend(hard.into_iter().map(|facts| Job::new(answer, facts)));
        }
        Ok::<_, Stopped>(Verdict::NotCertain)
    };
    let mut verdicts: Vec<_> = lineages
        .answers()
        .map_init(Decider::default, first_pass)
        .map(|verdict| verdict.unwrap_or(Verdict::Undecided))
        .collect();

    let mut jobs = jobs
        .into_inner()
        .unwrap_or_else(|poison| poison.into_inner());
    race(shape, &mut jobs, u64::MAX, control);
    for job in &jobs {
        verdicts[job.answer] = combine(verdicts[job.answer], job);
    }
    verdicts
}

/// The verdict of an answer, given one more of its components.
fn combine(verdict: Verdict, job: &Job) -> Verdict {
    match (verdict, &job.outcome) {
        (Verdict::Certain, _) | (_, Some(Outcome::Certain)) => Verdict::Certain,
        (_, None) => Verdict::Undecided,
        (_, Some(Outcome::Falsified(_))) => verdict,
    }
}

/// What linear work finds out about an answer.
pub(super) enum Triage {
    /// This component, or else a witness free of conflicts, makes it certain.
    Certain(Option<Component>),
    /// It is certain exactly if one of these components is. There may be none.
    Hard(Vec<Vec<FactId>>),
}

/// One thread's scratch space for deciding answers.
#[derive(Default)]
pub(crate) struct Decider {
    pub purifier: Purifier,
    pub(super) components: Components,
    pub(super) search: Search,
    by_size: Vec<Component>,
}

impl Decider {
    /// Decides one set of witnesses; `Undecided` if that takes more conflicts than the budget.
    pub fn decide(
        &mut self,
        shape: (&Blocks, usize),
        facts: &[FactId],
        budgets: &Budgets,
        control: &Control,
    ) -> Result<Verdict, Stopped> {
        let Triage::Hard(hard) = self.triage(shape, facts, budgets, control)? else {
            return Ok(Verdict::Certain);
        };
        let mut jobs: Vec<_> = hard.into_iter().map(|facts| Job::new(0, facts)).collect();
        race(shape, &mut jobs, budgets.conflicts, control);
        control.check()?;
        Ok(jobs.iter().fold(Verdict::NotCertain, combine))
    }

    pub(super) fn triage(
        &mut self,
        (blocks, width): (&Blocks, usize),
        facts: &[FactId],
        budgets: &Budgets,
        control: &Control,
    ) -> Result<Triage, Stopped> {
        if facts.chunks_exact(width).any(is_conflict_free) {
            return Ok(Triage::Certain(None));
        }
        Formula::reserve(facts, control)?;
        self.purifier.run(blocks, width, facts);
        let Purifier { formula, alive, .. } = &self.purifier;
        let mut hard = Vec::new();
        if self.purifier.escapes.len() == formula.block_id.len() {
            return Ok(Triage::Hard(hard));
        }
        let components = &mut self.components;
        components.split_with(formula, |witness| alive[witness], |_, _| false);
        self.by_size.clear();
        self.by_size.extend(components.all());
        let size = |component| components.witnesses[component].len();
        self.by_size
            .sort_unstable_by_key(|&component| size(component));
        self.search.reset(formula);
        for &component in &self.by_size {
            control.check()?;
            let parts = (
                &components.blocks[component],
                &components.witnesses[component],
            );
            let budget = budgets.search.steps(size(component) * width);
            match self.search.falsifiable(formula, alive, parts, budget) {
                Some(true) => {}
                Some(false) => return Ok(Triage::Certain(Some(component))),
                None => hard.push(components.extract(component, width, facts)),
            }
        }
        Ok(Triage::Hard(hard))
    }
}
