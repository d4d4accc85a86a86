//! The rows that one query can use, and what is computed from them.

mod build;
mod choices;
mod conflicts;
mod cores;
mod fold;
mod options;
mod pairing;
mod safe_plan;
mod shown;
mod witnesses;

use std::collections::BTreeMap;

use eitherway_logic::{AtomId, Query, Var};
use eitherway_solve::Control;

use crate::parallel::{NO_ROW, gather, map};
use crate::relation::join_all;
use crate::{Bits, Column, Error, Relation};

pub use build::{AtomScan, TableScan};
pub use choices::{Choices, Origin, RowIdentity};
use conflicts::Conflicts;
pub use conflicts::Weights;
pub use fold::Certainty;
pub use pairing::Pairing;
pub use shown::{Showing, Shown};
pub use witnesses::{Trace, lineages};

/// A query's atoms with their rows, as ids.
///
/// [`witnesses`](Self::witnesses) serves any set of atoms. The other methods take all atoms as one
/// conjunctive query without self-joins.
pub struct Instance {
    /// Variables that always occur together are one here, and those that tell nothing are gone.
    query: Query,
    /// The variable of `query` that stands for each of the caller's.
    leaders: BTreeMap<Var, Var>,
    atoms: Vec<AtomRows>,
    tables: Vec<Conflicts>,
    /// The atom and the values of each variable that can be decoded, by position.
    shown: BTreeMap<Var, (AtomId, Column)>,
}

/// The *live* rows of an atom pass its filter and may join. A row's *position* is its rank among
/// them. The other rows count only as alternatives within a block.
struct AtomRows {
    table: usize,
    live: Bits,
    /// The ids of the join and head variables, by position.
    relation: Relation,
    /// The position of each row of the table's conflicts, or `NO_ROW`.
    positions: Vec<u32>,
    /// The blocks of those conflicts that are *sure* to have a live row in every repair.
    sure: Bits,
}

impl Instance {
    /// The answers that some repair gives.
    pub fn possible(&self, control: &Control) -> Result<Relation, Error> {
        let relations = self.atoms.iter().map(|atom| atom.relation.clone());
        join_all(relations.collect(), &self.query.head, control)
    }

    /// The atom that has shown a variable, if one has.
    pub fn shower(&self, var: Var) -> Option<AtomId> {
        self.shown.get(&var).map(|(atom, _)| *atom)
    }

    /// The values of a variable in the rows of `relation`. It is a head variable, or another shown
    /// one whose atom was traced.
    pub fn decode(&self, relation: &Relation, var: Var) -> Result<Column, Error> {
        let (atom, values) = &self.shown[&var];
        if let Some(positions) = relation.column(position_var(*atom)) {
            return values.take(positions);
        }
        let leader = self.leaders[&var];
        let positions = self.atoms[atom.0].relation.ids(leader).rows_by_id();
        let ids = relation.ids(leader);
        if positions.len() < ids.len() / 4 {
            // An id that no row has is never looked up, so any value will do for it.
            let dictionary = values.take(&map(&positions, |p| if p == NO_ROW { 0 } else { p }))?;
            return dictionary.take(ids);
        }
        values.take(&gather(&positions, ids))
    }
}

/// A variable that no query has, for the position of an atom's row.
fn position_var(atom: AtomId) -> Var {
    Var(usize::MAX - 2 * atom.0)
}

/// A variable that no query has, for the block or the option of an atom's row.
fn choice_var(atom: AtomId) -> Var {
    Var(usize::MAX - 2 * atom.0 - 1)
}
