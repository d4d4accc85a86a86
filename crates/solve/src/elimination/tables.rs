//! The tables of an elimination, over any kind of value.

use std::cmp::Reverse;

use super::enumerate::enumerate;
use super::{Planner, balanced};
use crate::SolveError;
use crate::budget::Work;
use crate::formula::{Block, Choice, Formula, Witness};

/// What an elimination computes.
pub(crate) trait Algebra {
    type Value: Clone;

    /// The value of a term that does not hold; joining with it changes nothing.
    fn absent(&self) -> Self::Value;
    /// The value of the term of `witness`, where it holds.
    fn present(&self, witness: Witness) -> Self::Value;
    /// The value of two parts that have no block in common, or only settled ones.
    fn join(&self, a: &Self::Value, b: &Self::Value) -> Result<Self::Value, SolveError>;
    /// The value before `block` is settled, from the value for each of its outcomes.
    fn settle(&self, block: Block, outcomes: &[Self::Value]) -> Self::Value;
}

/// A table has one cell along a block for each option it names, and one for all the others.
pub(super) fn axis_length(formula: &Formula, block: Block, named: usize) -> usize {
    formula.outcome_count(block).min(named + 1)
}

/// An option under its block's rank. The block that goes first sorts last, so that the cells to
/// settle are side by side.
type Label = (Reverse<u32>, Choice);

struct Factor<V> {
    labels: Vec<Label>,
    cells: Vec<V>,
}

/// Evaluates the component that `planner` has just planned. A term holds if any of its witnesses does.
pub(crate) fn eliminate<'a, A: Algebra>(
    formula: &Formula,
    planner: &Planner,
    terms: impl Iterator<Item = &'a [Witness]> + Clone,
    algebra: &A,
    work: &mut Work,
) -> Result<A::Value, SolveError> {
    if planner.tiny {
        return enumerate(formula, &planner.order, terms, algebra);
    }
    let first_rank = |term: &[Witness]| {
        let blocks = term.iter().flat_map(|&witness| formula.blocks_of(witness));
        blocks.map(|block| planner.rank[block]).min().unwrap_or(0) as usize
    };
    let mut terms: Vec<_> = terms.map(|term| (first_rank(term), term)).collect();
    terms.sort_by_key(|&(rank, _)| rank);
    let mut terms = &terms[..];
    let mut waiting: Vec<Vec<Factor<A::Value>>> = Vec::new();
    waiting.resize_with(planner.order.len(), Vec::new);
    let (mut joiner, mut term_joiner) = (Joiner::default(), Joiner::default());
    let control = work.control;
    let mut result = algebra.absent();

    for (rank, &block) in planner.order.iter().enumerate() {
        let due = terms.iter().take_while(|term| term.0 == rank).count();
        let mut due_terms = terms[..due].iter();
        terms = &terms[due..];
        let mut tables = std::mem::take(&mut waiting[rank]);
        let count = due + tables.len();
        let mut next = || match due_terms.next() {
            Some((_, term)) => {
                let work = &mut Work::unlimited(control);
                term_joiner.term(formula, planner, term, algebra, work)
            }
            None => Ok(tables.pop()),
        };
        let mut join = |a, b| joiner.join(formula, &a, &b, work, |a, b| algebra.join(a, b));
        let Some(Factor { mut labels, cells }) = balanced(count, &mut next, &mut join)? else {
            continue;
        };
        // Every option in use is named by now, so the last axis is the block's outcomes.
        labels.truncate(labels.len() - formula.choices[block].len());
        let rows = cells.chunks_exact(formula.outcome_count(block));
        let mut settled = Vec::with_capacity(rows.len());
        for row in rows {
            work.poll(row.len() as u64)?;
            settled.push(algebra.settle(block, row));
        }
        match labels.last() {
            Some(&(Reverse(rank), _)) => {
                let cells = settled;
                waiting[rank as usize].push(Factor { labels, cells });
            }
            None => result = algebra.join(&result, &settled[0])?,
        }
    }
    Ok(result)
}

/// Scratch space for joining tables.
#[derive(Default)]
struct Joiner {
    /// For each cell of the result, the two cells that it joins.
    sources: Vec<(u32, u32)>,
    outer_sources: Vec<(u32, u32)>,
    axis: Vec<(u32, u32)>,
}

impl Joiner {
    /// The table of a term.
    fn term<A: Algebra>(
        &mut self,
        formula: &Formula,
        planner: &Planner,
        term: &[Witness],
        algebra: &A,
        work: &mut Work,
    ) -> Result<Option<Factor<A::Value>>, SolveError> {
        if let &[witness] = term {
            let values = (algebra.present(witness), algebra.absent());
            return Ok(Some(witness_table(formula, planner, witness, values)));
        }
        let mut tables = term
            .iter()
            .map(|&w| witness_table(formula, planner, w, (true, false)));
        let mut either = |a, b| self.join(formula, &a, &b, work, |a, b| Ok(a | b));
        let holds = balanced(term.len(), &mut || Ok(tables.next()), &mut either)?;
        let value = |holds| match holds {
            true => algebra.present(term[0]),
            false => algebra.absent(),
        };
        Ok(holds.map(|Factor { labels, cells }| {
            let cells = cells.into_iter().map(value).collect();
            Factor { labels, cells }
        }))
    }

    fn join<V>(
        &mut self,
        formula: &Formula,
        a: &Factor<V>,
        b: &Factor<V>,
        work: &mut Work,
        join: impl Fn(&V, &V) -> Result<V, SolveError>,
    ) -> Result<Factor<V>, SolveError> {
        let mut labels = [&a.labels[..], &b.labels].concat();
        labels.sort();
        labels.dedup();
        self.sources.clear();
        self.sources.push((0, 0));
        let (mut rest_a, mut rest_b) = (&a.labels[..], &b.labels[..]);
        for axis in labels.chunk_by(|x, y| x.0 == y.0) {
            let block = formula.block_of[axis[0].1];
            let (in_a, in_b) = (take_axis(&mut rest_a, axis), take_axis(&mut rest_b, axis));
            let length = |named: &[Label]| axis_length(formula, block, named.len());
            self.axis.clear();
            let positions = positions(axis, in_a).zip(positions(axis, in_b));
            self.axis.extend(positions.take(length(axis)));
            let (length_a, length_b) = (length(in_a) as u32, length(in_b) as u32);
            std::mem::swap(&mut self.sources, &mut self.outer_sources);
            self.sources.clear();
            for &(at_a, at_b) in &self.outer_sources {
                let inner = |&(x, y): &(u32, u32)| (at_a * length_a + x, at_b * length_b + y);
                self.sources.extend(self.axis.iter().map(inner));
            }
        }
        let bytes = self.sources.len() * size_of::<V>();
        if bytes >= 1 << 16 {
            work.control.reserve(bytes as u64)?;
        }
        let mut cells = Vec::with_capacity(self.sources.len());
        for &(at_a, at_b) in &self.sources {
            work.poll(1)?;
            cells.push(join(&a.cells[at_a as usize], &b.cells[at_b as usize])?);
        }
        Ok(Factor { labels, cells })
    }
}

/// A witness names one option of each of its blocks, so it holds in the first cell alone.
fn witness_table<V: Clone>(
    formula: &Formula,
    planner: &Planner,
    witness: Witness,
    (present, absent): (V, V),
) -> Factor<V> {
    let label = |&choice: &Choice| (Reverse(planner.rank[formula.block_of[choice]]), choice);
    let mut labels: Vec<_> = formula.members[witness].iter().map(label).collect();
    labels.sort_unstable();
    let mut cells = vec![absent; 1 << labels.len()];
    cells[0] = present;
    Factor { labels, cells }
}

/// Splits off the leading labels that lie on the same block as `axis`.
fn take_axis<'a>(labels: &mut &'a [Label], axis: &[Label]) -> &'a [Label] {
    let count = labels.iter().take_while(|l| l.0 == axis[0].0).count();
    let taken;
    (taken, *labels) = labels.split_at(count);
    taken
}

/// Where each cell of `axis`, and then its cell for the others, lies along the shorter axis `part`.
fn positions(axis: &[Label], part: &[Label]) -> impl Iterator<Item = u32> {
    let (others, mut next) = (part.len() as u32, 0);
    let named = axis.iter().map(move |label| {
        if part.get(next as usize) != Some(label) {
            return others;
        }
        next += 1;
        next - 1
    });
    named.chain([others])
}
