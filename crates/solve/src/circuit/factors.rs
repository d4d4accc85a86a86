//! The independent parts of a condition.

use super::{Circuit, Gate, Node};

/// A chain of prefixes would be taken apart link by link, at the cost of a walk each.
const DEPTH: usize = 6;

impl Circuit {
    /// Nodes that share no block, such that a block can change `node` exactly if it can change one
    /// of them.
    ///
    /// If `a` and `b` share no block and each can hold, then some run has `b` whatever it does to
    /// `a`, and there `a ∧ b` is `a`. So "one of 100,000 rows is there" costs 100,000 small questions,
    /// and not as many large ones.
    pub fn factors(&mut self, node: Node) -> Vec<Node> {
        let (mut found, mut pending) = (Vec::new(), vec![(node, 0)]);
        while let Some((node, depth)) = pending.pop() {
            let parts = match &self.gates[node.gate()] {
                Gate::All(parts) if depth < DEPTH => parts.to_vec(),
                _ => Vec::new(),
            };
            let groups = self.components(&parts);
            if groups.len() < 2 {
                found.push(node);
                continue;
            }
            let whole = |group: &Vec<u32>| self.all(group.iter().map(|&at| parts[at as usize]));
            let factors: Vec<Node> = groups.iter().map(whole).collect();
            match self.possible(&factors) {
                known if known.contains(&Some(false)) => {}
                known if known.contains(&None) => found.push(node),
                _ => pending.extend(factors.into_iter().map(|factor| (factor, depth + 1))),
            }
        }
        found
    }
}
