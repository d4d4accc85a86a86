//! Connected components: the parts of a formula that share no block.

use super::tables::{Lists, Table, id, ids};
use super::{Block, Formula, Id, Witness};
use crate::FactId;

id! {
    /// One of [`Components`].
    Component
}

/// A formula's witnesses, grouped so that no two groups share a block.
///
/// `{a, b}, {b', c}, {d}` falls into `{a, b}, {b', c}` and `{d}`. Repairs choose independently in
/// each group, so every question can be answered group by group.
#[derive(Default)]
pub(crate) struct Components {
    pub blocks: Lists<Component, Block>,
    /// Ascending. Witnesses free of conflicts are in no component.
    pub witnesses: Lists<Component, Witness>,
    parent: Table<Block, Block>,
    component_of: Table<Block, Option<Component>>,
    /// Each witness kept, with its first block.
    anchors: Vec<(Witness, Block)>,
}

impl Components {
    /// Groups all the witnesses.
    pub fn split(&mut self, formula: &Formula) {
        self.split_with(formula, |_| true, |_, _| false);
    }

    /// Groups the witnesses that `keep` accepts. Consecutive ones that are `tied` stay together.
    pub fn split_with(
        &mut self,
        formula: &Formula,
        keep: impl Fn(Witness) -> bool,
        tied: impl Fn(Witness, Witness) -> bool,
    ) {
        self.parent.refill(formula.blocks());
        self.anchors.clear();
        for witness in formula.witnesses().filter(|&witness| keep(witness)) {
            let Some((&first, others)) = formula.members[witness].split_first() else {
                continue;
            };
            let anchor = formula.block_of[first];
            for &choice in others {
                self.unite(anchor, formula.block_of[choice]);
            }
            if let Some(&(previous, block)) = self.anchors.last()
                && tied(previous, witness)
            {
                self.unite(anchor, block);
            }
            self.anchors.push((witness, anchor));
        }

        // Parents precede their children, so one pass points every block at its root.
        for block in formula.blocks() {
            self.parent[block] = self.parent[self.parent[block]];
        }
        self.component_of.reset(self.parent.len(), None);
        let mut count = 0;
        for &(_, anchor) in &self.anchors {
            self.component_of[self.parent[anchor]].get_or_insert_with(|| {
                count += 1;
                Component::new(count - 1)
            });
        }
        let component = |block| self.component_of[self.parent[block]];
        let blocks = formula.blocks().filter_map(|b| Some((component(b)?, b)));
        self.blocks.group(count, blocks);
        let anchors = self.anchors.iter();
        let witnesses = anchors.filter_map(|&(w, anchor)| Some((component(anchor)?, w)));
        self.witnesses.group(count, witnesses);
    }

    pub fn all(&self) -> impl ExactSizeIterator<Item = Component> + use<> {
        ids(self.blocks.len())
    }

    /// Copies a component's witnesses out of the `facts` that the formula was loaded from.
    pub fn extract(&self, component: Component, width: usize, facts: &[FactId]) -> Vec<FactId> {
        let witnesses = &self.witnesses[component];
        let mut copy = Vec::with_capacity(witnesses.len() * width);
        for witness in witnesses {
            copy.extend_from_slice(&facts[witness.index() * width..][..width]);
        }
        copy
    }

    fn unite(&mut self, a: Block, b: Block) {
        let (a, b) = (self.root(a), self.root(b));
        self.parent[a.max(b)] = a.min(b);
    }

    fn root(&mut self, mut block: Block) -> Block {
        while self.parent[block] != block {
            self.parent[block] = self.parent[self.parent[block]];
            block = self.parent[block];
        }
        block
    }
}
