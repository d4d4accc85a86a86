//! The exact chance that some witness holds, as a probability or as a share of the repairs.
//!
//! Components are independent (rule R3 of a safe plan). One that is tree-like falls to elimination.
//! Otherwise it is a product (R2), or it is expanded on a block (R4 if every witness has that
//! block) and each case is split again. `{a, b}, {a', c}, {d}` over fair blocks of two gives
//! `½·½ + ½·½` for the first component and `½` for the second, so `¾` in all.

use std::marker::PhantomData;

use foldhash::HashMap;

use super::chance::{Chance, Share};
use super::simplify::{Shares, absorb, canonical, factorise};
use crate::budget::{Allowance, Budgets, Work};
use crate::elimination::{Algebra, Planner, balanced, eliminate};
use crate::formula::{Block, Component, Components, Expansion, Formula, Id, Witness};
use crate::lineage::is_conflict_free;
use crate::{FactId, SolveError};

/// What stays the same for all the parts of one answer.
#[derive(Clone, Copy)]
pub(super) struct Setting<'a> {
    pub shares: &'a Shares<'a>,
    pub width: usize,
    pub budgets: &'a Budgets,
}

/// One thread's scratch space for splitting formulas.
#[derive(Default)]
pub(super) struct Splitter {
    pub formula: Formula,
    components: Components,
    planner: Planner,
}

impl Splitter {
    /// The chance that one of the easy components holds. The others are added to `hard`.
    pub fn split<C: Chance>(
        &mut self,
        setting: Setting,
        facts: &[FactId],
        hard: &mut Vec<Vec<FactId>>,
        work: &mut Work,
    ) -> Result<C, SolveError> {
        let Setting { shares, width, .. } = setting;
        work.spend_on(facts.len())?;
        if facts.len() == width {
            return Ok(shares.witness_chance(facts));
        } else if facts.chunks_exact(width).any(is_conflict_free) {
            return Ok(C::always());
        }
        self.load(setting, facts, work)?;
        let mut components = self.components.all();
        let count = components.len();
        let mut next = || {
            let Some(component) = components.next() else {
                return Ok(None);
            };
            let chance = self.easy(setting, component, facts, work)?;
            if chance.is_none() {
                hard.push(self.components.extract(component, width, facts));
            }
            Ok::<_, SolveError>(chance)
        };
        let any = balanced(count, &mut next, &mut |a: C, b| Ok(a.or(&b)))?;
        Ok(any.unwrap_or_else(C::never))
    }

    fn load(&mut self, setting: Setting, facts: &[FactId], work: &Work) -> Result<(), SolveError> {
        Formula::reserve(facts, work.control)?;
        self.formula
            .load(setting.shares.blocks, setting.width, facts);
        self.components.split(&self.formula);
        Ok(())
    }

    fn easy<C: Chance>(
        &mut self,
        setting: Setting,
        component: Component,
        facts: &[FactId],
        work: &mut Work,
    ) -> Result<Option<C>, SolveError> {
        let Setting { shares, width, .. } = setting;
        if let &[block] = &self.components.blocks[component] {
            let choices = self.formula.choices[block].iter();
            Ok(Some(shares.chance(choices.map(|&c| self.formula.fact[c]))))
        } else if let &[witness] = &self.components.witnesses[component] {
            let witness = &facts[witness.index() * width..][..width];
            Ok(Some(shares.witness_chance(witness)))
        } else {
            self.eliminate(setting, component, setting.budgets.cheap_elimination, work)
        }
    }

    fn eliminate<C: Chance>(
        &mut self,
        setting: Setting,
        component: Component,
        allowance: Allowance,
        work: &mut Work,
    ) -> Result<Option<C>, SolveError> {
        let (formula, blocks) = (&self.formula, &self.components.blocks[component]);
        let terms = self.components.witnesses[component].chunks(1);
        let limit = allowance.steps(terms.len() * setting.width);
        if !self
            .planner
            .plan(formula, blocks, terms.clone(), limit, work)?
        {
            return Ok(None);
        }
        let algebra = AnyWitness(formula, setting.shares, PhantomData);
        eliminate(formula, &self.planner, terms, &algebra, work).map(Some)
    }
}

/// The chance that one of the witnesses eliminated so far holds.
struct AnyWitness<'a, C>(&'a Formula, &'a Shares<'a>, PhantomData<C>);

impl<C: Chance> Algebra for AnyWitness<'_, C> {
    type Value = C;

    fn absent(&self) -> C {
        C::never()
    }

    fn present(&self, _: Witness) -> C {
        C::always()
    }

    fn join(&self, a: &C, b: &C) -> Result<C, SolveError> {
        Ok(a.or(b))
    }

    fn settle(&self, block: Block, outcomes: &[C]) -> C {
        let Self(formula, shares, _) = self;
        let used = formula.choices[block].iter().map(|&c| formula.fact[c]);
        mix(shares, used, outcomes)
    }
}

/// Averages over a block: `outcomes` has a chance for each option in `used`, then one for the
/// other options if there are any.
fn mix<C: Chance>(
    shares: &Shares,
    used: impl Iterator<Item = FactId> + Clone,
    outcomes: &[C],
) -> C {
    let Some(first) = used.clone().next() else {
        return C::never();
    };
    let used = used.map(|fact| shares.of(fact));
    let taken: Share = used.clone().sum();
    let rest = taken.rest(shares.blocks, shares.blocks.block_of(first));
    C::mix(used.chain([rest]).zip(outcomes))
}

/// The search through one hard component.
pub(super) struct Expander<'a, C> {
    setting: Setting<'a>,
    work: Work<'a>,
    splitter: Splitter,
    memo: HashMap<Vec<FactId>, C>,
}

impl<'a, C: Chance> Expander<'a, C> {
    pub fn new(setting: Setting<'a>, work: Work<'a>) -> Self {
        Self {
            setting,
            work,
            splitter: Splitter::default(),
            memo: HashMap::default(),
        }
    }

    /// The chance of a component that [`Splitter::split`] found hard.
    pub fn component(&mut self, facts: &[FactId], depth: usize) -> Result<C, SolveError> {
        if depth > Work::DEPTH {
            return Err(SolveError::Budget);
        }
        self.work.spend_on(facts.len())?;
        let facts = canonical(self.setting.width, facts);
        if let Some(known) = self.memo.get(&facts) {
            return Ok(known.clone());
        }
        let chance = self.take_apart(&facts, depth)?;
        self.memo.insert(facts, chance.clone());
        Ok(chance)
    }

    fn take_apart(&mut self, facts: &[FactId], depth: usize) -> Result<C, SolveError> {
        let (setting, work) = (self.setting, &mut self.work);
        let Setting { shares, width, .. } = setting;
        self.splitter.load(setting, facts, work)?;
        let Some(expansion) = Expansion::of(&self.splitter.formula) else {
            return Ok(C::never());
        };
        // Expanding on a block that every witness has copies nothing, so it goes first.
        let copies = !expansion.bystanders.is_empty();
        if copies {
            if let Some([a, b]) = factorise((shares.blocks, width), facts, work)? {
                return Ok(self.any(&a, depth)?.and(&self.any(&b, depth)?));
            }
            let (whole, allowance) = (Component::new(0), setting.budgets.elimination);
            if let Some(chance) = self.splitter.eliminate(setting, whole, allowance, work)? {
                return Ok(chance);
            }
            work.may_copy(expansion.bystanders.len() * width)?;
        }
        let mut outcomes = Vec::new();
        for case in &expansion.cases {
            let (_, left) = expansion.restrict(case, width, facts);
            // Absorbing can hide a product, which the lineage of a safe query must not lose.
            let left = if copies { absorb(width, &left) } else { left };
            outcomes.push(self.any(&left, depth)?);
        }
        let used = expansion.cases.iter().filter_map(|case| case.fact);
        Ok(mix(shares, used, &outcomes))
    }

    fn any(&mut self, facts: &[FactId], depth: usize) -> Result<C, SolveError> {
        let mut hard = Vec::new();
        let easy: C = self
            .splitter
            .split(self.setting, facts, &mut hard, &mut self.work)?;
        if easy.is_always() {
            return Ok(easy);
        }
        let parts = hard.iter().map(|part| self.component(part, depth + 1));
        Ok(easy.or(&union(parts.collect::<Result<_, _>>()?)))
    }
}

/// The chance that one of some independent events holds.
pub(super) fn union<C: Chance>(chances: Vec<C>) -> C {
    let (count, mut chances) = (chances.len(), chances.into_iter());
    let mut next = || Ok::<_, std::convert::Infallible>(chances.next());
    let Ok(any) = balanced(count, &mut next, &mut |a: C, b| Ok(a.or(&b)));
    any.unwrap_or_else(C::never)
}
