//! The order of elimination, and whether it is affordable.

use std::collections::VecDeque;

use super::enumerate;
use super::tables::axis_length;
use crate::SolveError;
use crate::budget::Work;
use crate::formula::{Block, Choice, Formula, Lists, Table, Witness, id};

id! {
    /// A table that the plan makes, known by the options it names.
    Scope
}
id! {
    /// An entry in a block's linked list of scopes.
    Link
}

/// The first bound on the tables made. It admits a block with two small neighbours, so a chain is
/// halved again and again and not eaten from one end, and big integers meet their equals.
const FIRST_BOUND: u64 = 9;

/// How far past the bound a survey counts, which spares the block the next rounds.
const FORESIGHT: u64 = 256;

#[derive(Default)]
struct Node {
    /// The scopes that name the block and some other. Spent ones are unlinked when next met.
    links: Option<Link>,
    /// The summed lengths of the tables over this block alone.
    own_cells: u64,
    queued: bool,
    /// A neighbour has gone since its last turn. It waits one more, so that tables grow evenly.
    touched: bool,
    eliminated: bool,
    /// The table that it would leave behind has at least this many cells, until a neighbour goes.
    least: u64,
    /// Its options named so far by the survey with this number.
    named: (u64, usize),
}

/// Chooses an order greedily, smallest tables first, and prices it before any table is made.
#[derive(Default)]
pub(crate) struct Planner {
    /// The blocks of the last plan, in order.
    pub(super) order: Vec<Block>,
    /// Their positions in it.
    pub(super) rank: Table<Block, u32>,
    /// The component is tiny and needs no tables, so it has an order but no ranks.
    pub(super) tiny: bool,
    nodes: Table<Block, Node>,
    scopes: Lists<Scope, Choice>,
    spent: Table<Scope, bool>,
    links: Table<Link, (Scope, Option<Link>)>,
    /// The survey that last met each option.
    met: Table<Choice, u64>,
    survey: u64,
    /// The options of the scope being made.
    named: Vec<Choice>,
    queue: VecDeque<Block>,
    steps: u64,
}

impl Planner {
    /// Plans a component, and pays for the plan. False if its tables have more cells than `limit`
    /// or than `work` has left.
    pub fn plan<'a>(
        &mut self,
        formula: &Formula,
        blocks: &[Block],
        terms: impl Iterator<Item = &'a [Witness]> + Clone,
        limit: u64,
        work: &mut Work,
    ) -> Result<bool, SolveError> {
        self.order.clear();
        let witnesses = terms.clone().map(<[_]>::len).sum();
        let tiny = enumerate::price(formula, blocks, witnesses).filter(|&steps| steps <= limit);
        self.tiny = tiny.is_some();
        if let Some(steps) = tiny {
            work.spend(steps)?;
            self.order.extend(blocks);
            return Ok(true);
        }

        self.start(formula, blocks, terms);
        let mut left = limit.min(work.left() / 2);
        let (mut cells, mut bound) = (0, FIRST_BOUND);
        while self.order.len() < blocks.len() {
            for &block in blocks {
                if self.nodes[block].least <= bound {
                    self.enqueue(block);
                }
            }
            while let Some(block) = self.queue.pop_front() {
                self.nodes[block].queued = false;
                if std::mem::take(&mut self.nodes[block].touched) {
                    self.enqueue(block);
                    continue;
                }
                let price = self.price(formula, block, bound);
                let steps = std::mem::take(&mut self.steps);
                work.spend(steps)?;
                let Some(rest) = left.checked_sub(steps + price.unwrap_or(0)) else {
                    return Ok(false);
                };
                left = rest;
                if let Some(price) = price {
                    cells += price;
                    self.eliminate(formula, block);
                }
            }
            // Each block that is left would make a table above the bound.
            if ((blocks.len() - self.order.len()) as u64).saturating_mul(bound) > left {
                return Ok(false);
            }
            bound *= 2;
        }
        work.spend(cells)?;
        Ok(true)
    }

    fn start<'a>(
        &mut self,
        formula: &Formula,
        blocks: &[Block],
        terms: impl Iterator<Item = &'a [Witness]>,
    ) {
        self.rank.grow(formula.block_id.len());
        self.nodes.grow(formula.block_id.len());
        self.met.grow(formula.fact.len());
        blocks.iter().for_each(|&b| self.nodes[b] = Node::default());
        self.scopes.clear();
        self.spent.clear();
        self.links.clear();
        self.queue.clear();
        for term in terms {
            self.survey += 1;
            self.named.clear();
            for &choice in term.iter().flat_map(|&w| &formula.members[w]) {
                if std::mem::replace(&mut self.met[choice], self.survey) != self.survey {
                    self.named.push(choice);
                }
            }
            self.add_scope(formula);
        }
    }

    fn enqueue(&mut self, block: Block) {
        let node = &mut self.nodes[block];
        if !node.eliminated && !std::mem::replace(&mut node.queued, true) {
            self.queue.push_back(block);
        }
    }

    /// Records a table over the options in `named`.
    fn add_scope(&mut self, formula: &Formula) {
        let blocks = self.named.iter().map(|&choice| formula.block_of[choice]);
        let Some(first) = blocks.clone().next() else {
            return;
        };
        if blocks.clone().all(|block| block == first) {
            self.nodes[first].own_cells += self.named.len() as u64 + 1;
            return;
        }
        self.named.iter().for_each(|&c| self.scopes.push(c));
        let scope = self.scopes.close();
        self.spent.push(false);
        for block in blocks {
            let head = &mut self.nodes[block].links;
            if head.is_none_or(|link| self.links[link].0 != scope) {
                *head = Some(self.links.push((scope, *head)));
            }
        }
    }

    /// The cells that eliminating `block` would fill, with its neighbours' options in `named`.
    /// `None` if the table left behind passes `bound`. Counting ends soon after, so a hub is cheap to ask.
    fn price(&mut self, formula: &Formula, block: Block, bound: u64) -> Option<u64> {
        self.survey += 1;
        self.named.clear();
        let (mut cells, mut own_cells) = (1, self.nodes[block].own_cells);
        let (mut previous, mut next) = (None::<Link>, self.nodes[block].links);
        'survey: while let Some(link) = next {
            let scope;
            (scope, next) = self.links[link];
            if self.spent[scope] {
                match previous {
                    Some(previous) => self.links[previous].1 = next,
                    None => self.nodes[block].links = next,
                }
                continue;
            }
            previous = Some(link);
            own_cells += 1;
            for &choice in &self.scopes[scope] {
                self.steps += 1;
                let owner = formula.block_of[choice];
                if owner == block {
                    own_cells += 1;
                } else if std::mem::replace(&mut self.met[choice], self.survey) != self.survey {
                    self.named.push(choice);
                    let (survey, named) = self.nodes[owner].named;
                    let named = if survey == self.survey { named } else { 0 };
                    self.nodes[owner].named = (self.survey, named + 1);
                    let length = |named| axis_length(formula, owner, named) as u64;
                    cells = (cells / length(named)).saturating_mul(length(named + 1));
                    if cells > bound.saturating_mul(FORESIGHT) {
                        break 'survey;
                    }
                }
            }
        }
        self.nodes[block].least = cells;
        (cells <= bound).then(|| cells.saturating_mul(own_cells))
    }

    /// Appends to the order the block that was last priced.
    fn eliminate(&mut self, formula: &Formula, block: Block) {
        self.rank[block] = self.order.len() as u32;
        self.order.push(block);
        self.nodes[block].eliminated = true;
        let mut next = self.nodes[block].links;
        while let Some(link) = next {
            self.spent[self.links[link].0] = true;
            next = self.links[link].1;
        }
        self.add_scope(formula);
        for at in 0..self.named.len() {
            let neighbour = formula.block_of[self.named[at]];
            self.enqueue(neighbour);
            self.nodes[neighbour].touched = true;
            self.nodes[neighbour].least = 0;
        }
    }
}
