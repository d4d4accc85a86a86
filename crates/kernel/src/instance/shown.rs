//! The values that an atom's live rows show. They are asked for only when the joins have had their say.

use eitherway_logic::{AtomId, Var};

use super::{AtomRows, Conflicts};
use crate::parallel::NO_ROW;
use crate::{Bits, Column, Ids};

/// An atom whose values are wanted.
pub struct Showing<'a> {
    /// Which one.
    pub atom: AtomId,
    /// Its live rows. A row's position is its rank among them.
    pub rows: &'a Bits,
    pub(super) own: &'a AtomRows,
}

/// The answer to a [`Showing`].
pub struct Shown {
    /// The values of the variables that are to be decoded: all of the head, and others that tell
    /// rows apart, each from one atom.
    pub values: Vec<(Var, Column)>,
    /// The positions that `values` are for, ascending, unless they are for all. The others are
    /// dropped. None of those may be contested, and each must join as a row that stays.
    pub positions: Option<Vec<u32>>,
}

impl Showing<'_> {
    /// The ids of each join variable, by position.
    pub fn joins(&self) -> impl Iterator<Item = &Ids> {
        self.own.relation.columns().iter().map(|(_, ids)| ids)
    }

    /// The positions of the rows that some repair may lack.
    pub fn contested(&self) -> Bits {
        let mut contested = Bits::none(self.own.relation.len());
        let live = self.own.positions.iter().filter(|&&at| at != NO_ROW);
        live.for_each(|&at| contested.insert(at as usize));
        contested
    }
}

impl AtomRows {
    /// Drops all live rows but those at these positions.
    pub(super) fn keep(&mut self, positions: &[u32], conflicts: &Conflicts) {
        if positions.len() < self.relation.len() {
            self.live = self.live.at_ranks(positions);
            self.relation = self.relation.take(positions);
            self.positions = conflicts.positions(&self.live);
        }
    }
}
