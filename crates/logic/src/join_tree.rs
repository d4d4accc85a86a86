//! Join trees and acyclicity (Section 3).
//!
//! `R(x | y), S(y | z), T(z | w)` has the join tree R – S – T. `R(x | y), S(y | z), T(z | x)` has
//! none: whichever edge is left out, the two atoms that share its variable are not neighbours.

use crate::{AtomId, Query, VarSet};

/// A tree over all atoms, in which the atoms that hold any one variable are connected.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct JoinTree {
    /// The edges, away from the first atom. An atom is a child before it is a parent.
    pub edges: Vec<JoinEdge>,
}

/// An edge of a [`JoinTree`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct JoinEdge {
    /// The end nearer to the first atom.
    pub parent: AtomId,
    /// The other end.
    pub child: AtomId,
    /// The variables that the two share, less those of the head. May be empty.
    pub label: VarSet,
}

impl Query {
    /// A join tree, or `None` if the query is cyclic. Head variables count as constants.
    ///
    /// A variable in n atoms labels at most n − 1 edges of any spanning tree, and exactly that many
    /// if its atoms are connected. So the heaviest spanning tree is a join tree if any is.
    pub fn join_tree(&self) -> Option<JoinTree> {
        let vars: Vec<VarSet> = self.atom_ids().map(|atom| self.vars(atom)).collect();
        let edge = |parent: AtomId, child: AtomId| JoinEdge {
            parent,
            child,
            label: &vars[parent.0] & &vars[child.0],
        };
        let mut offers: Vec<_> = self
            .atom_ids()
            .skip(1)
            .map(|to| edge(AtomId(0), to))
            .collect();
        let mut edges = Vec::new();
        while let Some(best) = (0..offers.len())
            .rev()
            .max_by_key(|&i| offers[i].label.len())
        {
            let taken = offers.remove(best);
            for offer in &mut offers {
                let other = edge(taken.child, offer.child);
                if other.label.len() > offer.label.len() {
                    *offer = other;
                }
            }
            edges.push(taken);
        }
        let weight: usize = edges.iter().map(|edge| edge.label.len()).sum();
        let occurrences: usize = vars.iter().map(VarSet::len).sum();
        let variables = self.variables().difference(&self.head).count();
        (weight == occurrences - variables).then_some(JoinTree { edges })
    }
}
