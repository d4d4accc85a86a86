//! The witnesses of atoms that share no variable, joined on inequalities.

use eitherway_logic::AtomId;
use eitherway_solve::{Control, FactId};

use super::{Choices, Instance, choice_var};
use crate::relation::count_pairs;
use crate::{Band, Bands, Bits, Error, Relation};

/// A join of the witnesses of two sets of atoms, which has not been made yet.
pub struct Pairing {
    values: Relation,
    bounds: Relation,
    bands: Bands,
}

impl Pairing {
    /// The pairs that lie in all these bands.
    pub fn new(values: &Relation, bounds: &Relation, bands: Vec<Band>) -> Self {
        Self {
            values: values.clone(),
            bounds: bounds.clone(),
            bands: Bands::new(bands, values.len()),
        }
    }

    /// How many there are.
    pub fn count(&self, control: &Control) -> Result<u64, Error> {
        let partners = |row| self.bands.partners(row);
        Ok(count_pairs(self.bounds.len(), partners, control)?
            .iter()
            .sum())
    }
}

impl Instance {
    /// The witnesses of both sets of atoms together.
    pub fn pair(
        &self,
        pairing: &Pairing,
        choices: &Choices,
        control: &Control,
    ) -> Result<Relation, Error> {
        let Pairing {
            values,
            bounds,
            bands,
        } = pairing;
        let vars = &values.vars() | &bounds.vars();
        let joined = bounds.paired(values, |row| bands.partners(row), &vars, control)?;
        Ok(self.feasible(&joined, choices))
    }

    /// The witnesses that some repair has: no repair has two options of one block.
    pub(super) fn feasible(&self, witnesses: &Relation, choices: &Choices) -> Relation {
        let facts = |atom: AtomId| {
            Some((
                self.atoms[atom.0].table,
                witnesses.column(choice_var(atom))?,
            ))
        };
        let facts: Vec<_> = self.query.atom_ids().filter_map(facts).collect();
        let block = |fact: u32| choices.blocks().block_of(FactId(fact - 1));
        let mut feasible = Bits::all(witnesses.len());
        for (index, (table, a)) in facts.iter().enumerate() {
            for (_, b) in facts[..index].iter().filter(|(other, _)| other == table) {
                feasible.retain(|w| {
                    a[w] == b[w] || a[w] == 0 || b[w] == 0 || block(a[w]) != block(b[w])
                });
            }
        }
        witnesses.filter(&feasible)
    }
}
