//! A sum in doubt, and the parts of it that need no search.

use super::amount::{Amount, Span};
use crate::budget::{Allowance, Budgets, Work};
use crate::elimination::{Algebra, Planner, eliminate};
use crate::formula::{Block, Component, Components, Formula, Id, Witness};
use crate::lineage::is_conflict_free;
use crate::{Blocks, FactId, SolveError};

/// What stays the same for all the sums of one call.
#[derive(Clone, Copy)]
pub(super) struct Setting<'a> {
    pub blocks: &'a Blocks,
    pub width: usize,
    pub items: Option<&'a [u32]>,
    pub budgets: &'a Budgets,
}

impl Setting<'_> {
    /// Whether two witnesses, by their index among all, count as one.
    #[inline]
    pub fn tied(&self, a: usize, b: usize) -> bool {
        self.items.is_some_and(|items| items[a] == items[b])
    }
}

/// Witnesses whose values add up. Those of one item are consecutive, and form one term.
#[derive(Default)]
pub(super) struct Bag {
    pub facts: Vec<FactId>,
    /// Each witness's index among all, which gives its value and its item.
    pub sources: Vec<usize>,
}

impl Bag {
    pub fn clear(&mut self) {
        self.facts.clear();
        self.sources.clear();
    }

    pub fn push(&mut self, source: usize, witness: impl IntoIterator<Item = FactId>) {
        self.sources.push(source);
        self.facts.extend(witness);
    }

    /// Removes the terms that hold in every repair, and calls `found` with the source of each.
    fn take_constants(
        &mut self,
        setting: Setting,
        mut found: impl FnMut(usize) -> Result<(), SolveError>,
    ) -> Result<(), SolveError> {
        let (width, mut start, mut kept) = (setting.width, 0, 0);
        while let Some(&source) = self.sources.get(start) {
            let later = self.sources[start + 1..].iter();
            let end = start + 1 + later.take_while(|&&s| setting.tied(source, s)).count();
            let mut witnesses = self.facts[start * width..end * width].chunks_exact(width);
            if witnesses.any(is_conflict_free) {
                found(source)?;
            } else {
                if kept < start {
                    self.sources.copy_within(start..end, kept);
                    self.facts
                        .copy_within(start * width..end * width, kept * width);
                }
                kept += end - start;
            }
            start = end;
        }
        self.sources.truncate(kept);
        self.facts.truncate(kept * width);
        Ok(())
    }
}

/// One aggregate: its value for each witness, and the span of the parts done so far.
pub(super) struct Tally<'a, T> {
    pub values: &'a [T],
    pub span: Span<T>,
}

impl<'a, T: Amount> Tally<'a, T> {
    pub fn new(values: &'a [T]) -> Self {
        let span = Span::point(T::ZERO);
        Self { values, span }
    }

    #[inline]
    fn add(&mut self, span: Span<T>) -> Result<(), SolveError> {
        self.span = self.span.plus(span)?;
        Ok(())
    }
}

/// One thread's scratch space for splitting sums.
#[derive(Default)]
pub(super) struct Splitter {
    pub formula: Formula,
    components: Components,
    planner: Planner,
}

impl Splitter {
    /// Adds to each tally the constants of `bag`, and the components that are one block, or have at
    /// `most` so many witnesses and can be eliminated within `allowance`. Returns the others.
    pub fn split<T: Amount>(
        &mut self,
        setting: Setting,
        bag: &mut Bag,
        tallies: &mut [Tally<T>],
        (allowance, most): (Allowance, usize),
        work: &mut Work,
    ) -> Result<Vec<Bag>, SolveError> {
        work.spend_on(bag.facts.len())?;
        bag.take_constants(setting, |source| {
            let mut tallies = tallies.iter_mut();
            tallies.try_for_each(|tally| tally.add(Span::point(tally.values[source])))
        })?;
        let mut hard = Vec::new();
        if bag.sources.is_empty() {
            return Ok(hard);
        }
        Formula::reserve(&bag.facts, work.control)?;
        self.formula.load(setting.blocks, setting.width, &bag.facts);
        let (formula, sources) = (&self.formula, &bag.sources[..]);
        let tied = |a: Witness, b: Witness| setting.tied(sources[a.index()], sources[b.index()]);
        self.components.split_with(formula, |_| true, tied);

        for component in self.components.all() {
            let blocks = &self.components.blocks[component];
            let witnesses = &self.components.witnesses[component];
            let terms = witnesses.chunk_by(|&a, &b| tied(a, b));
            let limit = allowance.steps(witnesses.len() * setting.width);
            if let &[block] = blocks {
                for tally in tallies.iter_mut() {
                    let values = Values(sources, tally.values);
                    tally.add(values.one_block(formula, block, tied)?)?;
                }
            } else if let &[witness] = witnesses {
                for tally in tallies.iter_mut() {
                    let values = Values(sources, tally.values);
                    tally.add(values.present(witness).hull(values.absent()))?;
                }
            } else if witnesses.len() <= most
                && self
                    .planner
                    .plan(formula, blocks, terms.clone(), limit, work)?
            {
                for tally in tallies.iter_mut() {
                    let values = Values(sources, tally.values);
                    tally.add(eliminate(
                        formula,
                        &self.planner,
                        terms.clone(),
                        &values,
                        work,
                    )?)?;
                }
            } else {
                hard.push(self.extract(component, setting.width, bag));
            }
        }
        Ok(hard)
    }

    fn extract(&self, component: Component, width: usize, bag: &Bag) -> Bag {
        let witnesses = self.components.witnesses[component].iter();
        Bag {
            facts: self.components.extract(component, width, &bag.facts),
            sources: witnesses.map(|w| bag.sources[w.index()]).collect(),
        }
    }
}

/// The sources of a bag's witnesses, and the value of each source.
struct Values<'a, T>(&'a [usize], &'a [T]);

impl<T: Amount> Values<'_, T> {
    /// The span of a component that is one block: the extremes of its options' sums.
    #[inline]
    fn one_block(
        &self,
        formula: &Formula,
        block: Block,
        tied: impl Fn(Witness, Witness) -> bool,
    ) -> Result<Span<T>, SolveError> {
        let mut span = formula.open[block].then(|| self.absent());
        for &choice in &formula.choices[block] {
            let mut sum = T::ZERO;
            for term in formula.uses[choice].chunk_by(|&a, &b| tied(a, b)) {
                sum = sum.plus(self.1[self.0[term[0].index()]])?;
            }
            let point = Span::point(sum);
            span = Some(span.map_or(point, |span| span.hull(point)));
        }
        Ok(span.unwrap_or_else(|| self.absent()))
    }
}

impl<T: Amount> Algebra for Values<'_, T> {
    type Value = Span<T>;

    fn absent(&self) -> Span<T> {
        Span::point(T::ZERO)
    }

    fn present(&self, witness: Witness) -> Span<T> {
        Span::point(self.1[self.0[witness.index()]])
    }

    fn join(&self, a: &Span<T>, b: &Span<T>) -> Result<Span<T>, SolveError> {
        a.plus(*b)
    }

    fn settle(&self, _: Block, outcomes: &[Span<T>]) -> Span<T> {
        let spans = outcomes.iter().copied();
        spans.reduce(Span::hull).unwrap_or_else(|| self.absent())
    }
}
