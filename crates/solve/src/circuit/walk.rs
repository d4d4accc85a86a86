//! Walks over the gates below some nodes. None recurses, since a chain of prefixes is deep.

use foldhash::HashMap;

use super::truth::Support;
use super::{Circuit, Gate, Linear, Node};
use crate::{BlockId, FactId};

/// A number for each gate and each block that one walk has met. Starting a walk costs nothing.
#[derive(Default)]
pub(super) struct Marks {
    walk: u32,
    gates: Vec<(u32, u32)>,
    blocks: Vec<(u32, u32)>,
    /// The inputs that all walks have looked at, by which work is measured.
    pub steps: u64,
}

/// Marks a place, and returns the mark that it already had in this walk.
fn mark(place: &mut (u32, u32), walk: u32, value: u32) -> Option<u32> {
    if place.0 == walk {
        return Some(place.1);
    }
    *place = (walk, value);
    None
}

fn leader(leaders: &mut [u32], mut member: u32) -> u32 {
    while leaders[member as usize] != member {
        leaders[member as usize] = leaders[leaders[member as usize] as usize];
        member = leaders[member as usize];
    }
    member
}

impl Circuit {
    /// Calls `meet(root, earlier)` whenever the walk from one root reaches what an earlier one, or
    /// itself, has reached. Returns the gates that it has passed.
    fn walk(&mut self, roots: &[Node], mut meet: impl FnMut(u32, u32)) -> Vec<usize> {
        let mut marks = std::mem::take(&mut self.marks);
        if marks.walk == u32::MAX {
            marks = Marks {
                steps: marks.steps,
                ..Marks::default()
            };
        }
        marks.walk += 1;
        marks.gates.resize(self.gates.len(), (0, 0));
        marks.blocks.resize(self.blocks.len(), (0, 0));
        let (mut passed, mut pending) = (Vec::new(), Vec::new());
        // Many thresholds can share one long sum.
        let mut sums = HashMap::default();
        for (root, &node) in (0..).zip(roots) {
            pending.push(node);
            while let Some(node) = pending.pop() {
                marks.steps += 1;
                if node.is_constant() {
                    continue;
                }
                if let Some(earlier) = mark(&mut marks.gates[node.gate()], marks.walk, root) {
                    meet(root, earlier);
                    continue;
                }
                passed.push(node.gate());
                match &self.gates[node.gate()] {
                    Gate::All(parts) => pending.extend_from_slice(parts),
                    gate @ (Gate::AtLeast(_) | Gate::Above(_)) => {
                        for sum in gate.sums() {
                            match sums.insert(sum, root) {
                                Some(earlier) => meet(root, earlier),
                                None => pending.extend(self.terms(sum).iter().map(|t| t.node)),
                            }
                        }
                    }
                    _ => self.read_by(node.gate(), |block| {
                        let place = &mut marks.blocks[block.0 as usize];
                        mark(place, marks.walk, root).inspect(|&earlier| meet(root, earlier));
                    }),
                }
            }
        }
        self.marks = marks;
        passed
    }

    /// Hands the blocks that a gate reads by itself to `each`.
    pub(super) fn read_by(&self, gate: usize, mut each: impl FnMut(BlockId)) {
        match &self.gates[gate] {
            Gate::Table(truth) => truth.support.blocks().iter().copied().for_each(each),
            Gate::Takes(fact) => each(self.blocks.block_of(*fact)),
            _ => {}
        }
    }

    /// The gates that these nodes depend on, each after its inputs.
    pub(super) fn cone(&mut self, roots: &[Node]) -> Vec<usize> {
        let mut gates = self.walk(roots, |_, _| {});
        gates.sort_unstable();
        gates
    }

    /// The positions of these nodes, in groups that share no block.
    pub fn components(&mut self, nodes: &[Node]) -> Vec<Vec<u32>> {
        let mut leaders: Vec<u32> = (0..nodes.len() as u32).collect();
        self.walk(nodes, |a, b| {
            let (a, b) = (leader(&mut leaders, a), leader(&mut leaders, b));
            leaders[a.max(b) as usize] = a.min(b);
        });
        let (mut groups, mut group_of) = (Vec::<Vec<u32>>::new(), vec![0; nodes.len()]);
        for member in 0..nodes.len() as u32 {
            let first = leader(&mut leaders, member);
            if first == member {
                group_of[member as usize] = groups.len();
                groups.push(Vec::new());
            }
            groups[group_of[first as usize]].push(member);
        }
        groups
    }

    /// The blocks below these nodes, ascending, each with the number of gates that read it.
    pub(super) fn readers(&mut self, nodes: &[Node]) -> Vec<(BlockId, usize)> {
        let mut blocks = Vec::new();
        for gate in self.walk(nodes, |_, _| {}) {
            self.read_by(gate, |block| blocks.push(block));
        }
        blocks.sort_unstable();
        let runs = blocks.chunk_by(|a, b| a == b);
        runs.map(|run| (run[0], run.len())).collect()
    }

    /// The blocks that these nodes are built on, ascending. Not all of them need make a difference.
    pub fn blocks_of(&mut self, nodes: &[Node]) -> Vec<BlockId> {
        self.readers(nodes)
            .into_iter()
            .map(|(block, _)| block)
            .collect()
    }

    /// The block that most gates read, below nodes that are not all constant.
    pub(super) fn busiest(&mut self, nodes: &[Node]) -> BlockId {
        let busiest = self
            .readers(nodes)
            .into_iter()
            .max_by_key(|&(_, gates)| gates);
        busiest.expect("a gate reads a block").0
    }

    /// A block of a small condition. Conditions that exclude each other often have the same.
    pub fn anchor(&self, node: Node) -> Option<BlockId> {
        let mut first = None;
        self.read_by(node.gate(), |block| first = first.or(Some(block)));
        first
    }

    /// The blocks of nodes that are all tables or constants, if one table can hold them.
    pub(super) fn joint_support(&self, nodes: impl IntoIterator<Item = Node>) -> Option<Support> {
        nodes
            .into_iter()
            .try_fold(Support::NONE, |all, node| match &self.gates[node.gate()] {
                Gate::Always => Some(all),
                Gate::Table(truth) => all.union(&truth.support, self.effort.cases),
                _ => None,
            })
    }

    /// The cases of a support in which one of its tables or constants holds.
    pub(super) fn bits(&self, node: Node, support: &Support) -> u64 {
        match self.truth(node) {
            Some(truth) => truth.over(support),
            None => 0u64.wrapping_sub((node == Node::ALWAYS).into()),
        }
    }

    /// All that a conjunction asks, however it is nested, with the earliest gates first.
    pub(super) fn conjuncts(&mut self, node: Node) -> Vec<Node> {
        let (mut seen, mut parts, mut pending) = (foldhash::HashSet::default(), vec![], vec![node]);
        while let Some(node) = pending.pop() {
            self.marks.steps += 1;
            match &self.gates[node.gate()] {
                _ if !seen.insert(node) => {}
                Gate::All(inner) if !node.is_negated() => pending.extend_from_slice(inner),
                _ => parts.push(node),
            }
        }
        parts.sort_unstable();
        parts
    }

    /// What is left of each node in the runs that take these options.
    pub fn given(&mut self, nodes: &[Node], facts: &[FactId]) -> Vec<Node> {
        if let &[fact] = facts {
            let (only, option) = self.option(fact);
            return self.restrict(nodes, &|block| (block == only).then_some(option));
        }
        let taken: HashMap<_, _> = facts.iter().map(|&fact| self.option(fact)).collect();
        self.restrict(nodes, &|block| taken.get(&block).copied())
    }

    /// Whether each node holds in the run that takes these options, and else each block's first.
    pub fn hold_in(&mut self, nodes: &[Node], facts: &[FactId]) -> Vec<bool> {
        let taken: HashMap<_, _> = facts.iter().map(|&fact| self.option(fact)).collect();
        let option = |block| Some(*taken.get(&block).unwrap_or(&0));
        // The terms of a long sum are usually all tables, which need no walk.
        let directly = |&node: &Node| match node.is_constant() {
            true => Some(node == Node::ALWAYS),
            false => Some(self.truth(node)?.given(option).holds(0)),
        };
        if let Some(all) = nodes.iter().map(directly).collect() {
            self.marks.steps += nodes.len() as u64;
            return all;
        }
        let values = self.restrict(nodes, &option);
        values
            .into_iter()
            .map(|node| node == Node::ALWAYS)
            .collect()
    }

    fn restrict(&mut self, nodes: &[Node], taken: &dyn Fn(BlockId) -> Option<usize>) -> Vec<Node> {
        let (mut changed, mut sums) = (HashMap::<usize, Node>::default(), HashMap::default());
        let now = |changed: &HashMap<usize, Node>, node: Node| {
            changed
                .get(&node.gate())
                .map_or(node, |new| new.negated_if(node.is_negated()))
        };
        for gate in self.cone(nodes) {
            let new = match &self.gates[gate] {
                Gate::Table(truth) => match truth.given(taken) {
                    same if same == *truth => continue,
                    rest => self.table(rest),
                },
                Gate::Takes(fact) => match self.option(*fact) {
                    (block, own) if let Some(option) = taken(block) => {
                        Node::constant(option == own)
                    }
                    _ => continue,
                },
                Gate::All(parts) if parts.iter().any(|part| changed.contains_key(&part.gate())) => {
                    let parts: Vec<_> = parts.iter().map(|&part| now(&changed, part)).collect();
                    self.all(parts)
                }
                Gate::AtLeast(threshold) => {
                    let old = threshold.clone();
                    let mut new = old.clone();
                    for (sum, factor) in &mut new.parts {
                        let rest = || self.substituted(*sum, |node| now(&changed, node));
                        let (rest, constant) = *sums.entry(*sum).or_insert_with(rest);
                        (*sum, new.bound) = (rest, new.bound - *factor * constant);
                    }
                    if new == old {
                        continue;
                    }
                    self.threshold(new)
                }
                Gate::Above(sides) => {
                    let mut sides = (**sides).clone();
                    for Linear { constant, parts } in &mut sides {
                        for (sum, factor) in parts {
                            let rest = || self.substituted(*sum, |node| now(&changed, node));
                            let (rest, settled) = *sums.entry(*sum).or_insert_with(rest);
                            (*sum, *constant) = (rest, &*constant + &*factor * settled);
                        }
                    }
                    self.above(sides)
                }
                Gate::Always | Gate::All(_) => continue,
            };
            changed.insert(gate, new);
        }
        nodes.iter().map(|&node| now(&changed, node)).collect()
    }

    /// The ways in which these nodes can hold together, each as a condition and as the truth of
    /// every node. `None` if there are more than `most`.
    pub fn outcomes(&mut self, nodes: &[Node], most: usize) -> Option<Vec<(Node, Vec<bool>)>> {
        let (mut found, mut pending) = (Vec::new(), vec![(Node::ALWAYS, nodes.to_vec())]);
        while let Some((guard, nodes)) = pending.pop() {
            if nodes.iter().all(|node| node.is_constant()) {
                self.note_possible(guard);
                found.push((
                    guard,
                    nodes.iter().map(|&node| node == Node::ALWAYS).collect(),
                ));
                continue;
            }
            let block = self.busiest(&nodes);
            if found.len() + pending.len() + self.size(block) > most {
                return None;
            }
            for fact in self.blocks.facts(block) {
                let option = self.takes(fact);
                pending.push((self.and(guard, option), self.given(&nodes, &[fact])));
            }
        }
        Some(found)
    }
}
