//! The choices that can add or remove a row.

use eitherway_solve::{BlockId, Node};

use super::{Changes, Choice, Probe};

impl Probe<'_, '_> {
    /// For each node, the one choice that it and all nodes that share a block with it rest on, if
    /// there is just one. This takes one walk, though each row of a large tie rests on all its blocks.
    pub(super) fn sole_choices(&mut self, nodes: &[Node]) -> Vec<Option<Choice>> {
        let mut sole = vec![None; nodes.len()];
        for group in self.run.circuit.components(nodes) {
            let own: Vec<Node> = group.iter().map(|&at| nodes[at as usize]).collect();
            let blocks = self.run.circuit.blocks_of(&own);
            let choice = self.sole_choice(&blocks);
            group.iter().for_each(|&at| sole[at as usize] = choice);
        }
        // Asked together, they share their random runs.
        let asked = nodes.iter().zip(&sole).filter(|(_, sole)| sole.is_some());
        self.run
            .circuit
            .possible(&Vec::from_iter(asked.flat_map(|(&node, _)| [node, !node])));
        sole
    }

    /// The blocks ascend, and those of a tie follow each other.
    fn sole_choice(&self, blocks: &[BlockId]) -> Option<Choice> {
        let first = self.choice(*blocks.first()?);
        (first == self.choice(*blocks.last()?)).then_some(first)
    }

    /// Adds the choices that can change `node`, and those of which that stays undecided.
    pub(super) fn presence(&mut self, node: Node, sole: Option<Choice>, changes: &mut Changes) {
        if let Some(choice) = sole {
            return note(changes, choice, self.varies(node));
        }
        if self.is_spent() {
            return self.unasked.0.push(node);
        }
        for factor in self.run.circuit.factors(node) {
            let blocks = self.run.circuit.blocks_of(&[factor]);
            if let Some(choice) = self.sole_choice(&blocks) {
                note(changes, choice, self.varies(factor));
                continue;
            }
            for block in blocks {
                let choice = self.choice(block);
                let verdict = match changes.get(&choice) {
                    Some(change) if change.presence => continue,
                    _ if self.is_spent() => None,
                    _ => self.run.can_change(&[factor], block),
                };
                note(changes, choice, verdict);
            }
        }
    }

    /// Whether it holds in some runs and fails in others.
    fn varies(&mut self, node: Node) -> Option<bool> {
        match self.run.circuit.possible(&[node, !node])[..] {
            [Some(false), _] | [_, Some(false)] => Some(false),
            [Some(true), Some(true)] => Some(true),
            _ => None,
        }
    }
}

fn note(changes: &mut Changes, choice: Choice, verdict: Option<bool>) {
    if verdict != Some(false) {
        changes.entry(choice).or_default().presence |= verdict.is_some();
    }
}
