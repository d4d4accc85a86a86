//! Conditions on a run, as one shared circuit.
//!
//! Lineage can only say that some rows are all there. SQL also asks that a row be absent, or that a
//! sum pass a bound. With the blocks `a | a'` and `b | b'`:
//!
//! | The row is there if | Its node |
//! | --- | --- |
//! | A left join finds `a` | `a` |
//! | It finds neither `a` nor `a'` | [`Node::NEVER`]: the options of a block cover it |
//! | A group of `a: 5` and `b: 7` passes `HAVING sum > 6` | `5a + 7b ≥ 7`, which is `b` |
//!
//! Nearly all conditions concern a few blocks. Those are kept as `truth` tables, in which equal
//! conditions are one node and a constant shows at once. Larger ones are gates over them. `sums` adds
//! thresholds, `ratios` compares quotients of sums, and `ties` adds the blocks that order tied rows.
//!
//! `decide` says which nodes can hold, cheapest way first: what is known from building them, 64
//! random `runs` at once, a `search` by component, and `sat`. `chance` weighs them.

mod chance;
mod decide;
mod factors;
mod layout;
mod ratios;
mod runs;
mod sat;
mod search;
mod sums;
#[cfg(test)]
mod tests;
mod ties;
mod truth;
mod walk;

use std::hash::BuildHasher;
use std::ops::Not;

use foldhash::fast::FixedState;
use hashbrown::HashTable;

use crate::{BlockId, Blocks, Control, FactId};
pub use ratios::Linear;
pub use search::Run;
pub use sums::{SumId, Term};
use sums::{Sums, Threshold};
use truth::{Support, Truth};

/// A condition on a run. The lowest bit negates the gate that the others name.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Node(u32);

impl Node {
    /// Holds in every run.
    pub const ALWAYS: Self = Self(0);
    /// Holds in no run.
    pub const NEVER: Self = Self(1);

    /// [`Self::ALWAYS`] or [`Self::NEVER`].
    pub fn constant(truth: bool) -> Self {
        Self(u32::from(!truth))
    }

    fn gate(self) -> usize {
        (self.0 >> 1) as usize
    }

    fn is_negated(self) -> bool {
        self.0 & 1 == 1
    }

    fn negated_if(self, negate: bool) -> Self {
        Self(self.0 ^ u32::from(negate))
    }

    fn is_constant(self) -> bool {
        self.gate() == 0
    }
}

impl Not for Node {
    type Output = Self;

    fn not(self) -> Self {
        self.negated_if(true)
    }
}

/// A gate reads only gates that were made before it.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Gate {
    Always,
    /// True in its first case, and sensitive to each of its blocks.
    Table(Truth),
    /// An option of a block that is too large for a table.
    Takes(FactId),
    /// Two or more nodes, ascending.
    All(Box<[Node]>),
    AtLeast(Threshold),
    /// That `a·d > c·b`.
    Above(Box<[Linear; 4]>),
}

impl Gate {
    /// The sums that it reads.
    fn sums(&self) -> Vec<SumId> {
        match self {
            Self::AtLeast(threshold) => threshold.parts.iter().map(|(sum, _)| *sum).collect(),
            Self::Above(sides) => sides
                .iter()
                .flat_map(|side| &side.parts)
                .map(|(sum, _)| *sum)
                .collect(),
            _ => Vec::new(),
        }
    }
}

/// How hard each tier tries. Tests lower this, so that small cases reach the later ones.
#[derive(Clone, Copy, Debug)]
pub struct Effort {
    /// The most cases of a truth table, from 1 to 64.
    pub cases: usize,
    /// The most rounds of 64 random runs.
    pub rounds: usize,
    /// The steps of one search before CaDiCaL takes over, beside some for each gate.
    pub search: u64,
    /// The steps of one exact probability.
    pub chance: u64,
    /// CaDiCaL's conflicts for one node.
    pub conflicts: u64,
}

impl Default for Effort {
    fn default() -> Self {
        Self {
            cases: 64,
            rounds: 8,
            search: 1 << 15,
            chance: 1 << 21,
            conflicts: 200_000,
        }
    }
}

/// Blocks, and the conditions that have been built on them.
pub struct Circuit {
    blocks: Blocks,
    gates: Vec<Gate>,
    numbers: HashTable<u32>,
    /// For each node, whether some run makes it hold, if that is known.
    known: Vec<Option<bool>>,
    sums: Sums,
    /// The gates that hold in so many of so many equally likely cases, by construction.
    shares: foldhash::HashMap<usize, (u32, u32)>,
    marks: walk::Marks,
    effort: Effort,
    control: Control,
}

/// A conjunction takes over the parts of one this small. Always doing so would make a chain of
/// prefixes quadratic.
const ABSORBED: usize = 8;

impl Circuit {
    /// A circuit with no gate yet.
    pub fn new(blocks: Blocks, effort: Effort, control: &Control) -> Self {
        Self {
            blocks,
            gates: vec![Gate::Always],
            numbers: HashTable::new(),
            known: vec![Some(true), Some(false)],
            sums: Sums::default(),
            shares: Default::default(),
            marks: Default::default(),
            effort,
            control: control.clone(),
        }
    }

    /// The conflicts that it was made with, and then the blocks of ties.
    pub fn blocks(&self) -> &Blocks {
        &self.blocks
    }

    /// That the run takes this option.
    pub fn takes(&mut self, fact: FactId) -> Node {
        let (block, option) = self.option(fact);
        if self.size(block) <= self.effort.cases {
            let support = Support::of(block, self.size(block));
            return self.table(Truth::new(support, 1 << option));
        }
        let node = self.intern(Gate::Takes(fact));
        self.note_open(node);
        node
    }

    /// That both hold.
    pub fn and(&mut self, a: Node, b: Node) -> Node {
        match (a, b) {
            (Node::NEVER, _) | (_, Node::NEVER) => Node::NEVER,
            (Node::ALWAYS, only) | (only, Node::ALWAYS) => only,
            _ if a == b => a,
            _ if a == !b => Node::NEVER,
            _ => match self.truth(a).zip(self.truth(b)) {
                Some((a, b)) if let Some(both) = a.and(&b, self.effort.cases) => self.table(both),
                _ => self.all([a, b]),
            },
        }
    }

    /// That one or both hold.
    pub fn or(&mut self, a: Node, b: Node) -> Node {
        !self.and(!a, !b)
    }

    /// That just one holds.
    pub fn differ(&mut self, a: Node, b: Node) -> Node {
        let (first, second) = (self.and(a, !b), self.and(!a, b));
        self.or(first, second)
    }

    /// That at least one holds.
    pub fn any(&mut self, nodes: impl IntoIterator<Item = Node>) -> Node {
        !self.all(nodes.into_iter().map(Node::not))
    }

    /// That each holds.
    pub fn all(&mut self, nodes: impl IntoIterator<Item = Node>) -> Node {
        let mut parts = Vec::new();
        for node in nodes {
            match &self.gates[node.gate()] {
                _ if node == Node::NEVER => return Node::NEVER,
                Gate::Always => {}
                Gate::All(inner) if !node.is_negated() && inner.len() <= ABSORBED => {
                    parts.extend_from_slice(inner);
                }
                _ => parts.push(node),
            }
        }
        if parts.len() > 1 {
            self.merge_tables(&mut parts);
            parts.sort_unstable();
            parts.dedup();
        }
        match parts[..] {
            [] => Node::ALWAYS,
            [only] => only,
            _ if self.contradicts(&parts) => Node::NEVER,
            _ => {
                let can_fail = parts.iter().any(|&part| self.known(!part) == Some(true));
                let node = self.intern(Gate::All(parts.into()));
                if can_fail {
                    self.note_possible(!node);
                }
                node
            }
        }
    }

    /// Records that some run makes the node hold, which its maker knows by construction.
    pub fn note_possible(&mut self, node: Node) {
        self.known[node.0 as usize] = Some(true);
    }

    /// Makes one table of all that are among `parts` if they fit, and else of those that start with
    /// the same block.
    fn merge_tables(&mut self, parts: &mut Vec<Node>) {
        let mut tables: Vec<Truth> = parts.iter().filter_map(|&part| self.truth(part)).collect();
        if tables.len() < 2 {
            return;
        }
        let most = self.effort.cases;
        parts.retain(|part| !matches!(self.gates[part.gate()], Gate::Table(_)));
        let mut rest = tables[1..].iter();
        match rest.try_fold(tables[0], |all, next| all.and(next, most)) {
            Some(all) => tables = vec![all],
            None => {
                tables.sort_unstable();
                tables.dedup_by(|next, kept| {
                    let close = next.support.blocks()[0] == kept.support.blocks()[0];
                    let both = kept.and(next, most).filter(|_| close);
                    both.map(|both| *kept = both).is_some()
                });
            }
        }
        let merged = tables.into_iter().map(|table| self.table(table));
        parts.extend(merged.filter(|&node| node != Node::ALWAYS));
    }

    /// Whether these ascending nodes plainly cannot all hold.
    fn contradicts(&self, parts: &[Node]) -> bool {
        let option = |part: &Node| match self.gates[part.gate()] {
            Gate::Takes(fact) => Some((self.blocks.block_of(fact), part.is_negated())),
            _ => None,
        };
        let mut options: Vec<_> = parts.iter().filter_map(option).collect();
        options.sort_unstable();
        let impossible = |same: &[(BlockId, bool)]| match same[0] {
            (block, true) => same.len() == self.size(block),
            (_, false) => same.len() > 1,
        };
        parts[0] == Node::NEVER
            || parts.windows(2).any(|pair| pair[0] == !pair[1])
            || options.chunk_by(|a, b| a == b).any(impossible)
    }

    fn table(&mut self, truth: Truth) -> Node {
        let truth = truth.reduced();
        let negate = !truth.holds(0);
        if truth.support.blocks().is_empty() {
            return Node::constant(!negate);
        }
        let node = self.intern(Gate::Table(truth.negated_if(negate)));
        self.note_open(node);
        node.negated_if(negate)
    }

    fn truth(&self, node: Node) -> Option<Truth> {
        match &self.gates[node.gate()] {
            Gate::Table(truth) => Some(truth.negated_if(node.is_negated())),
            _ => None,
        }
    }

    fn intern(&mut self, gate: Gate) -> Node {
        let (gates, hasher) = (&mut self.gates, FixedState::default());
        let entry = self.numbers.entry(
            hasher.hash_one(&gate),
            |&number| gates[number as usize] == gate,
            |&number| hasher.hash_one(&gates[number as usize]),
        );
        let number = *entry.or_insert(gates.len() as u32).get();
        if number as usize == gates.len() {
            gates.push(gate);
            self.known.extend([None, None]);
        }
        Node(number << 1)
    }

    fn known(&self, node: Node) -> Option<bool> {
        self.known[node.0 as usize]
    }

    /// Records that the node holds in some runs and fails in others.
    fn note_open(&mut self, node: Node) {
        self.note_possible(node);
        self.note_possible(!node);
    }

    fn size(&self, block: BlockId) -> usize {
        self.blocks.facts(block).len()
    }

    /// An option's block, and its position there.
    fn option(&self, fact: FactId) -> (BlockId, usize) {
        let block = self.blocks.block_of(fact);
        (block, (fact.0 - self.fact(block, 0).0) as usize)
    }

    fn fact(&self, block: BlockId, option: usize) -> FactId {
        let first = self.blocks.facts(block).next();
        FactId(first.expect("a block has options").0 + option as u32)
    }
}
