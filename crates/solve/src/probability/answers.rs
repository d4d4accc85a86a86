//! Probabilities and counts, answer by answer.

use num_bigint::BigUint;
use rayon::prelude::*;

use super::chance::{Chance, Fraction};
use super::exact::{Expander, Setting, Splitter, union};
use super::sampling::{Estimate, Sampling, estimate, lower_bound};
use super::simplify::Shares;
use crate::budget::{Allowance, Budgets, Work};
use crate::{Control, FactId, Lineages, SolveError};

/// The probability of each answer.
///
/// It is exact while the budget lasts. After that, the components still open are estimated by
/// `sampling`, or without it the result is [`SolveError::Budget`].
pub fn probabilities(
    lineages: &Lineages,
    sampling: Option<&Sampling>,
    control: &Control,
) -> Result<Vec<Estimate>, SolveError> {
    probabilities_within(lineages, sampling, &Budgets::STANDARD, control)
}

/// How many repairs give each answer, where the whole database has `total`.
///
/// Each option stands for [`Weight::rows`](crate::Weight::rows) rows, so `total` is a multiple of
/// the product of the blocks' sizes.
pub fn counts(
    lineages: &Lineages,
    total: &BigUint,
    control: &Control,
) -> Result<Vec<BigUint>, SolveError> {
    counts_within(lineages, total, &Budgets::STANDARD, control)
}

pub(crate) fn probabilities_within(
    lineages: &Lineages,
    sampling: Option<&Sampling>,
    budgets: &Budgets,
    control: &Control,
) -> Result<Vec<Estimate>, SolveError> {
    let exact = |probability| Estimate {
        probability,
        error: 0.0,
    };
    let probability = |splitter: &mut Splitter, answer| {
        let parts = Parts::<f64>::of(lineages, answer, splitter, budgets, control)?;
        if parts.hard.is_empty() {
            return Ok(exact(parts.easy));
        }
        let setting = parts.setting();
        // A large lineage is often so likely that no double lies between its probability and 1.
        let least = lower_bound(setting, &mut splitter.formula, &parts.hard.concat());
        if parts.easy.or(&least).is_always() {
            return Ok(exact(1.0));
        }
        let Some(sampling) = sampling else {
            return parts.exactly(budgets.without_sampling, control).map(exact);
        };
        let attempt = |facts: &Vec<_>| match parts.solve(facts, budgets.before_sampling, control) {
            Err(SolveError::Budget) => Ok(None),
            result => result.map(Some),
        };
        let attempts = parts.hard.par_iter().map(attempt);
        let attempts = attempts.collect::<Result<Vec<_>, _>>()?;
        let known = parts
            .easy
            .or(&union(attempts.iter().flatten().copied().collect()));
        let failed = parts
            .hard
            .iter()
            .zip(&attempts)
            .filter(|(_, a)| a.is_none());
        let open: Vec<_> = failed.flat_map(|(facts, _)| facts).copied().collect();
        if open.is_empty() || known.is_always() {
            return Ok(exact(known));
        }
        Ok(estimate(setting, &open, known, sampling, control)?)
    };
    lineages
        .answers()
        .map_init(Splitter::default, probability)
        .collect()
}

pub(crate) fn counts_within(
    lineages: &Lineages,
    total: &BigUint,
    budgets: &Budgets,
    control: &Control,
) -> Result<Vec<BigUint>, SolveError> {
    // Each count is about as long as the total.
    control.reserve((total.bits() / 8).saturating_mul(lineages.answer_count() as u64))?;
    let count = |splitter: &mut Splitter, answer| {
        let parts = Parts::<Fraction>::of(lineages, answer, splitter, budgets, control)?;
        Ok(parts.exactly(budgets.count, control)?.of(total))
    };
    lineages
        .answers()
        .map_init(Splitter::default, count)
        .collect()
}

/// An answer after the linear work: it holds if its easy part or one of its hard components does.
struct Parts<'a, C> {
    easy: C,
    hard: Vec<Vec<FactId>>,
    shares: Shares<'a>,
    width: usize,
    budgets: &'a Budgets,
}

impl<'a, C: Chance + Sync> Parts<'a, C> {
    fn of(
        lineages: &'a Lineages,
        answer: usize,
        splitter: &mut Splitter,
        budgets: &'a Budgets,
        control: &Control,
    ) -> Result<Self, SolveError> {
        control.check()?;
        let mut parts = Self {
            easy: C::never(),
            hard: Vec::new(),
            shares: Shares::new(lineages.blocks),
            width: lineages.width,
            budgets,
        };
        let (work, mut pending) = (&mut Work::unlimited(control), Vec::new());
        let facts = lineages.facts_of(answer);
        parts.easy = splitter.split(parts.setting(), facts, &mut pending, work)?;
        // Merging in one atom can make options of the next one alike, so each gets a round.
        for _ in 0..parts.width {
            if pending.is_empty() || parts.easy.is_always() {
                break;
            }
            let mut chances = Vec::new();
            for facts in std::mem::take(&mut pending) {
                work.spend_on(facts.len())?;
                match parts
                    .shares
                    .merge_alike(&mut splitter.formula, parts.width, &facts)
                {
                    Some(merged) => {
                        chances.push(splitter.split(
                            parts.setting(),
                            &merged,
                            &mut pending,
                            work,
                        )?);
                    }
                    None => parts.hard.push(facts),
                }
            }
            parts.easy = parts.easy.or(&union(chances));
        }
        parts.hard.append(&mut pending);
        if parts.easy.is_always() {
            parts.hard.clear();
        }
        Ok(parts)
    }

    fn setting(&self) -> Setting<'_> {
        Setting {
            shares: &self.shares,
            width: self.width,
            budgets: self.budgets,
        }
    }

    fn solve(
        &self,
        component: &[FactId],
        allowance: Allowance,
        control: &Control,
    ) -> Result<C, SolveError> {
        let work = Work::new(control, allowance, component.len());
        Expander::new(self.setting(), work).component(component, 0)
    }

    fn exactly(&self, allowance: Allowance, control: &Control) -> Result<C, SolveError> {
        if self.hard.is_empty() {
            return Ok(self.easy.clone());
        }
        let solve = |facts: &Vec<_>| self.solve(facts, allowance, control);
        let hard = self.hard.par_iter().map(solve).collect::<Result<_, _>>()?;
        Ok(self.easy.or(&union(hard)))
    }
}
