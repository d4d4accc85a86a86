//! One end of a sum over a component that is not tree-like, by branch and bound.
//!
//! Each case of the busiest block is simplified and split again, and is skipped if even its most
//! hopeful bound cannot beat the best case so far. For the greatest sum of `{a, b}: 5` and
//! `{a', b}: 2`, the case `a` gives 5, and `a'` is skipped since it can give at most 2.

use super::amount::{Amount, Side};
use super::bag::{Bag, Setting, Splitter, Tally};
use super::dominance::settle_dominant;
use crate::budget::{Allowance, Work};
use crate::formula::{Choice, Expansion, Id, Table, Witness};
use crate::{Control, FactId, SolveError};

/// The extreme of `bag` on one side and true, or past the budget a bound beyond it and false.
pub(super) fn extreme<T: Amount>(
    setting: Setting,
    bag: &Bag,
    (values, side): (&[T], Side),
    control: &Control,
) -> Result<(T, bool), SolveError> {
    let mut search = Search {
        setting,
        values,
        side,
        splitter: Splitter::default(),
        work: Work::unlimited(control),
    };
    let (mut total, hard) = search.simplify(bag, setting.budgets.elimination)?;
    let mut exact = true;
    for component in &hard {
        search.work = Work::unlimited(control);
        let hope = search.hope(component)?;
        search.work = Work::new(control, setting.budgets.range, component.facts.len());
        let found = match search.branch(component, hope, None, 0) {
            Err(SolveError::Budget) => None,
            result => result?,
        };
        exact &= found.is_some();
        total = total.plus(found.unwrap_or(hope))?;
    }
    Ok((total, exact))
}

/// A value is of use only if, with `elsewhere` added, it beats `record`.
#[derive(Clone, Copy)]
struct Bar<T> {
    elsewhere: T,
    record: T,
}

struct Search<'a, T> {
    setting: Setting<'a>,
    values: &'a [T],
    side: Side,
    splitter: Splitter,
    work: Work<'a>,
}

impl<T: Amount> Search<'_, T> {
    /// The extreme of the easy parts of `bag`, and its hard components.
    fn simplify(&mut self, bag: &Bag, allowance: Allowance) -> Result<(T, Vec<Bag>), SolveError> {
        let Setting { blocks, width, .. } = self.setting;
        self.work.spend_on(bag.facts.len())?;
        let value = |witness: Witness| self.values[bag.sources[witness.index()]];
        let formula = &mut self.splitter.formula;
        formula.load(blocks, width, &bag.facts);
        let settled = settle_dominant(formula, |w| self.side.beats(value(w), T::ZERO));
        let mut rest = Bag::default();
        for witness in formula.witnesses() {
            if settled.alive[witness] && value(witness).compare(T::ZERO).is_ne() {
                let members = formula.members[witness].iter();
                let open = members.filter(|&&c| !settled.blocks[formula.block_of[c]]);
                let facts = open.map(|&c| formula.fact[c]);
                let padded = facts.chain(std::iter::repeat(FactId::NONE)).take(width);
                rest.push(bag.sources[witness.index()], padded);
            }
        }
        let mut tally = [Tally::new(self.values)];
        let (setting, work) = (self.setting, &mut self.work);
        let hard = self.splitter.split(
            setting,
            &mut rest,
            &mut tally,
            (allowance, usize::MAX),
            work,
        )?;
        Ok((tally[0].span.end(self.side), hard))
    }

    /// A bound that no repair passes. Each helping witness is credited to one of its options as if
    /// the others were sure, and each block then takes its best option.
    fn hope(&mut self, bag: &Bag) -> Result<T, SolveError> {
        self.work.spend_on(bag.facts.len())?;
        let (setting, side, formula) = (self.setting, self.side, &mut self.splitter.formula);
        formula.load(setting.blocks, setting.width, &bag.facts);
        let mut credit = Table::<Choice, T>::default();
        credit.reset(formula.fact.len(), T::ZERO);
        let (mut total, mut next) = (T::ZERO, 0);
        for term in bag.sources.chunk_by(|&a, &b| setting.tied(a, b)) {
            let (value, members) = (self.values[term[0]], &formula.members[Witness::new(next)]);
            next += term.len();
            let helps = side.beats(value, T::ZERO);
            if term.len() > 1 {
                total = total.plus(side.best(T::ZERO, value))?;
            } else if let Some(&owner) = members.iter().min_by_key(|&&c| formula.uses[c].len())
                && (helps || members.len() == 1)
            {
                credit[owner] = credit[owner].plus(value)?;
            }
        }
        for block in formula.blocks() {
            let credits = formula
                .outcomes(block)
                .map(|o| o.map_or(T::ZERO, |c| credit[c]));
            total = total.plus(credits.reduce(|a, b| side.best(a, b)).unwrap_or(T::ZERO))?;
        }
        Ok(total)
    }

    /// The extreme of a hard component whose bound is `hope`; `None` if it cannot clear `bar`.
    fn branch(
        &mut self,
        bag: &Bag,
        hope: T,
        mut bar: Option<Bar<T>>,
        depth: usize,
    ) -> Result<Option<T>, SolveError> {
        let Setting { blocks, width, .. } = self.setting;
        if depth > Work::DEPTH {
            return Err(SolveError::Budget);
        }
        self.work.spend_on(bag.facts.len())?;
        self.splitter.formula.load(blocks, width, &bag.facts);
        let Some(expansion) = Expansion::of(&self.splitter.formula) else {
            return Ok(Some(T::ZERO));
        };
        self.work.may_copy(expansion.bystanders.len() * width)?;
        // The most promising case goes first, to set a high bar for the others.
        let mut cases = Vec::new();
        for case in &expansion.cases {
            let mut values = case
                .witnesses
                .iter()
                .map(|w| self.values[bag.sources[w.index()]]);
            cases.push((values.try_fold(T::ZERO, T::plus)?, case));
        }
        cases.sort_by(|a, b| match self.side {
            Side::Low => a.0.compare(b.0),
            Side::High => b.0.compare(a.0),
        });
        let mut best = None;
        for (_, case) in cases {
            let (witnesses, facts) = expansion.restrict(case, width, &bag.facts);
            let sources = witnesses.iter().map(|w| bag.sources[w.index()]).collect();
            if let Some(record) = self.case(&Bag { facts, sources }, bar, depth)? {
                let elsewhere = T::ZERO;
                (best, bar) = (Some(record), Some(Bar { elsewhere, record }));
                if !self.side.beats(hope, record) {
                    break;
                }
            }
        }
        Ok(best)
    }

    /// The extreme of any bag; `None` if it cannot clear `bar`.
    fn case(
        &mut self,
        bag: &Bag,
        bar: Option<Bar<T>>,
        depth: usize,
    ) -> Result<Option<T>, SolveError> {
        let (mut total, hard) = self.simplify(bag, self.setting.budgets.cheap_elimination)?;
        // Each component, with its own hope and the sum of the hopes that come after it.
        let (mut queue, mut later) = (Vec::new(), T::ZERO);
        for component in &hard {
            let hope = self.hope(component)?;
            queue.push((component, hope, later));
            later = later.plus(hope)?;
        }
        if let Some(Bar { elsewhere, record }) = bar
            && !self.side.beats(elsewhere.plus(total)?.plus(later)?, record)
        {
            return Ok(None);
        }
        while let Some((component, hope, later)) = queue.pop() {
            let mut bar = bar;
            if let Some(Bar { elsewhere, .. }) = &mut bar {
                *elsewhere = elsewhere.plus(total)?.plus(later)?;
            }
            match self.branch(component, hope, bar, depth + 1)? {
                Some(value) => total = total.plus(value)?,
                None => return Ok(None),
            }
        }
        Ok(Some(total))
    }
}
