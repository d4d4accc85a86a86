//! Rewritings of a set of witnesses that keep its probability.

use foldhash::{HashMap, HashSet};

use super::chance::{Chance, Share};
use crate::budget::Work;
use crate::formula::{Choice, Formula, Id, Table};
use crate::{Blocks, FactId, SolveError};

/// The blocks as one answer sees them, with the options that it cannot tell apart merged.
pub(super) struct Shares<'a> {
    pub blocks: &'a Blocks,
    merged: HashMap<FactId, Share>,
}

impl<'a> Shares<'a> {
    pub fn new(blocks: &'a Blocks) -> Self {
        let merged = HashMap::default();
        Self { blocks, merged }
    }

    pub fn of(&self, fact: FactId) -> Share {
        let merged = self.merged.get(&fact).copied();
        merged.unwrap_or_else(|| self.blocks.weight(fact).into())
    }

    /// The chance that a repair takes one of these options of a block.
    pub fn chance<C: Chance>(&self, facts: impl Iterator<Item = FactId> + Clone) -> C {
        let Some(first) = facts.clone().next() else {
            return C::never();
        };
        let taken: Share = facts.map(|fact| self.of(fact)).sum();
        let rest = taken.rest(self.blocks, self.blocks.block_of(first));
        C::mix([(taken, &C::always()), (rest, &C::never())].into_iter())
    }

    /// The chance that a repair has a witness.
    pub fn witness_chance<C: Chance>(&self, witness: &[FactId]) -> C {
        let mut chance = C::always();
        for (position, &fact) in witness.iter().enumerate() {
            if fact != FactId::NONE && !witness[..position].contains(&fact) {
                chance = chance.and(&self.chance([fact].into_iter()));
            }
        }
        chance
    }

    /// Merges the options of a block that complete the same witnesses; `None` if there are none.
    ///
    /// `{a, b}, {a, b'}` becomes `{a, b}` with the weights of `b` and `b'` added, and just `{a}` if
    /// those are the whole block. This takes `R(x | y), S(y | z)` apart, though it is not safe.
    pub fn merge_alike(
        &mut self,
        formula: &mut Formula,
        width: usize,
        facts: &[FactId],
    ) -> Option<Vec<FactId>> {
        let facts = canonical(width, facts);
        formula.load(self.blocks, width, &facts);
        let formula = &*formula;
        // The witnesses are sorted, so alike options list their remainders in the same order.
        let remainders = |choice: Choice| {
            let uses = formula.uses[choice].iter();
            let rows = uses.flat_map(|w| &facts[w.index() * width..][..width]);
            rows.map(move |&fact| fact.unless(fact == formula.fact[choice]))
        };
        let (mut dropped, mut whole) = (Table::<Choice, _>::default(), HashSet::default());
        dropped.reset(formula.fact.len(), false);
        let mut choices = Vec::new();
        for block in formula.blocks() {
            choices.clear();
            choices.extend_from_slice(&formula.choices[block]);
            choices.sort_by(|&a, &b| remainders(a).cmp(remainders(b)));
            let classes = choices.chunk_by(|&a, &b| remainders(a).eq(remainders(b)));
            for alike in classes.filter(|class| class.len() > 1) {
                let share: Share = alike.iter().map(|&c| self.of(formula.fact[c])).sum();
                alike[1..].iter().for_each(|&c| dropped[c] = true);
                if share.rest(self.blocks, formula.block_id[block]).options == 0 {
                    whole.insert(formula.fact[alike[0]]);
                } else {
                    self.merged.insert(formula.fact[alike[0]], share);
                }
            }
        }
        let witnesses = formula.witnesses();
        let kept = witnesses.filter(|&w| !formula.members[w].iter().any(|&c| dropped[c]));
        let rows = kept.flat_map(|w| &facts[w.index() * width..][..width]);
        let merged: Vec<_> = rows.map(|f| f.unless(whole.contains(f))).collect();
        (merged.len() < facts.len()).then_some(merged)
    }
}

/// The witnesses sorted and without repeats.
pub(super) fn canonical(width: usize, facts: &[FactId]) -> Vec<FactId> {
    let mut rows: Vec<_> = facts.chunks_exact(width).collect();
    rows.sort_unstable();
    rows.dedup();
    rows.concat()
}

/// Drops the witnesses that a witness of one fact implies: `{a}, {a, b}` becomes `{a}`.
pub(super) fn absorb(width: usize, facts: &[FactId]) -> Vec<FactId> {
    let lone_fact = |witness: &[FactId]| {
        let mut facts = witness.iter().filter(|&&fact| fact != FactId::NONE);
        let first = *facts.next()?;
        facts.all(|&fact| fact == first).then_some(first)
    };
    let witnesses = facts.chunks_exact(width);
    let lone: HashSet<_> = witnesses.clone().filter_map(lone_fact).collect();
    let needed = |w: &&[FactId]| lone_fact(w).is_some() || !w.iter().any(|f| lone.contains(f));
    witnesses.filter(needed).flatten().copied().collect()
}

/// Finds two independent sets of witnesses whose product is the [`canonical`] set `facts`.
///
/// `{a, c}, {a, d}, {b, c}, {b, d}` is `{a}, {b}` and `{c}, {d}`. This is rule R2 of a safe plan,
/// seen in the lineage: the factors are sets of positions, since each atom has its own.
pub(super) fn factorise(
    (blocks, width): (&Blocks, usize),
    facts: &[FactId],
    work: &mut Work,
) -> Result<Option<[Vec<FactId>; 2]>, SolveError> {
    let count = facts.len() / width;
    let mut distinct = |a: usize, b: usize| {
        work.spend_on(count)?;
        let pairs = facts.chunks_exact(width).map(|w| (w[a], w[b]));
        Ok::<_, SolveError>(pairs.collect::<HashSet<_>>().len())
    };
    let sizes = (0..width).map(|position| distinct(position, position));
    let sizes = sizes.collect::<Result<Vec<_>, _>>()?;
    // Two positions are in the same factor unless all their combinations occur.
    let mut group: Vec<_> = (0..width).collect();
    for (a, b) in (0..width).flat_map(|b| (0..b).map(move |a| (a, b))) {
        let (all, kept, gone) = (sizes[a].saturating_mul(sizes[b]), group[a], group[b]);
        if kept != gone && sizes[a].min(sizes[b]) > 1 && (all > count || distinct(a, b)? < all) {
            let moved = group.iter_mut().filter(|group| **group == gone);
            moved.for_each(|group| *group = kept);
        }
    }
    let varying = || (0..width).filter(|&position| sizes[position] > 1);
    for leader in varying().filter(|&position| group[position] == position) {
        if varying().all(|position| group[position] == leader) {
            break;
        }
        work.spend_on(2 * facts.len())?;
        let factors = [true, false].map(|inside| {
            let cells = facts.iter().zip(group.iter().cycle());
            let part = cells.map(|(fact, &group)| fact.unless((group == leader) != inside));
            canonical(width, &part.collect::<Vec<_>>())
        });
        let combinations = (factors[0].len() / width).saturating_mul(factors[1].len() / width);
        // With a self-join, two positions can use the same block.
        let blocks_of = |factor: &[FactId]| -> HashSet<_> {
            let facts = factor.iter().filter(|&&fact| fact != FactId::NONE);
            facts.map(|&fact| blocks.block_of(fact)).collect()
        };
        if combinations == count && blocks_of(&factors[0]).is_disjoint(&blocks_of(&factors[1])) {
            return Ok(Some(factors));
        }
    }
    Ok(None)
}
