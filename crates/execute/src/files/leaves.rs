//! The leaves of a tree. All are scanned together, and each lists its matches when its turn comes.

use eitherway_kernel::{Choices, Column, Origin, Trace};
use eitherway_logic::AtomId;
use eitherway_solve::{Blocks, FactId};

use super::collect::{choices, witnesses};
use super::reasons::chosen;
use super::scan::{Scanned, scan};
use super::table::Prepared;
use crate::findings::Block;
use crate::tree::{Leaves, Matches};
use crate::{Call, Error};

pub(crate) struct ScannedLeaves {
    pub prepared: Prepared,
    pub scanned: Scanned,
    pub choices: Choices,
}

impl ScannedLeaves {
    pub fn new(prepared: Prepared, call: &Call) -> Result<Self, Error> {
        let scanned = scan(&prepared, &[], call)?;
        Ok(Self {
            choices: choices(&prepared, &scanned, call)?,
            prepared,
            scanned,
        })
    }
}

impl Leaves for ScannedLeaves {
    fn blocks(&self) -> &Blocks {
        self.choices.blocks()
    }

    fn conflicts(&mut self, options: &[FactId], call: &Call) -> Result<Vec<Block>, Error> {
        chosen(
            &self.prepared,
            options
                .iter()
                .map(|fact| self.origins()[fact.0 as usize])
                .collect(),
            call,
        )
    }

    fn origins(&self) -> &[Origin] {
        self.choices.origins()
    }

    fn rows(
        &mut self,
        branch: usize,
        hints: &[(usize, &Column)],
        call: &Call,
    ) -> Result<Matches, Error> {
        let (place, branch) = (
            self.scanned.places[branch],
            &self.prepared.query.branches[branch],
        );
        let (instance, trace) = (
            &self.scanned.instance,
            if branch.is_bag() {
                Trace::Every
            } else {
                Trace::None
            },
        );
        let atoms: Vec<_> = (0..branch.atoms.len())
            .map(|atom| (AtomId(place.first_atom + atom), trace))
            .collect();
        let hints = hints
            .iter()
            .filter_map(|&(at, values)| Some((place.var(branch.head[at].as_input()?), values)));
        let narrowed = instance.narrowed(&self.choices, &atoms, &Vec::from_iter(hints))?;
        let matches = witnesses(
            &self.scanned,
            branch,
            place,
            &atoms,
            narrowed.as_ref().unwrap_or(&self.choices),
            call,
        )?;
        call.control
            .reserve((16 * branch.head.len() * matches.len()) as u64)?;
        let columns = branch
            .head
            .iter()
            .map(|value| self.scanned.evaluate(value, place, &matches));
        Ok(Matches {
            columns: columns.collect::<Result<_, _>>()?,
            facts: atoms
                .iter()
                .map(|&(atom, _)| instance.facts(&matches, atom))
                .collect(),
        })
    }
}
