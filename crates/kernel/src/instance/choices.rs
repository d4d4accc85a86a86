//! The choices that a repair makes, over all tables, and the fact that each row stands for.

use eitherway_logic::{AtomId, Var};
use eitherway_solve::Blocks;
use rayon::prelude::*;

use super::options::{MERGED, Sorter, repeats};
use super::{AtomRows, Instance, Trace};
use crate::parallel::{NO_ROW, map, scatter};
use crate::relation::reduce;
use crate::{Bits, Column, Error, Ids, number, number_rows};

const BLOCKS_PER_TASK: usize = if cfg!(test) { 2 } else { 1 << 11 };

/// Given a table and some of its rows, gives equal ids to the rows that agree in every column.
pub type RowIdentity<'a, E> = &'a dyn Fn(usize, &[u32]) -> Result<Ids, E>;

/// The rows that an option stands for.
#[derive(Clone, Copy, Debug)]
pub struct Origin {
    /// The index of the table.
    pub table: usize,
    /// The first of the rows, or `None` for the option that the block has no row.
    pub row: Option<u32>,
    /// The first row of the block.
    pub block: u32,
}

/// All choices that a repair makes, as far as the query can tell.
#[derive(Clone)]
pub struct Choices {
    blocks: Blocks,
    origins: Vec<Origin>,
    facts: Vec<Ids>,
    models: Vec<Bits>,
}

impl Choices {
    /// The blocks with two options or more.
    pub fn blocks(&self) -> &Blocks {
        &self.blocks
    }

    /// For each option, the rows that it stands for.
    pub fn origins(&self) -> &[Origin] {
        &self.origins
    }

    /// The blocks, and the rows that each of their options stands for.
    pub fn into_parts(self) -> (Blocks, Vec<Origin>) {
        (self.blocks, self.origins)
    }

    /// By position: 0 for a row free of conflicts, and else its fact plus 1.
    pub(super) fn facts(&self, atom: AtomId) -> &Ids {
        &self.facts[atom.0]
    }

    /// One position for each option. The others would only repeat its witnesses.
    pub(super) fn models(&self, atom: AtomId) -> &Bits {
        &self.models[atom.0]
    }
}

impl Instance {
    /// Finds the options. Without `identity`, an exact duplicate counts as a row of its own, which
    /// matters only to probabilities and counts.
    pub fn choices<E: From<Error>>(&self, identity: Option<RowIdentity<E>>) -> Result<Choices, E> {
        let (mut blocks, mut origins) = (Blocks::default(), Vec::new());
        let mut picks = Vec::new();
        for (table, conflicts) in self.tables.iter().enumerate() {
            let uses = |atom: &AtomId| self.atoms[atom.0].table == table;
            let atoms: Vec<AtomId> = self.query.atom_ids().filter(uses).collect();
            let sorter = Sorter {
                table,
                conflicts,
                views: self.views(&atoms)?,
                repeats: match identity.filter(|_| conflicts.weights.is_none()) {
                    Some(identity) => repeats(conflicts, |rows| identity(table, rows))?,
                    None => Bits::none(conflicts.blocks.rows().len()),
                },
            };
            let count = conflicts.blocks.len();
            let starts = (0..count).into_par_iter().step_by(BLOCKS_PER_TASK);
            let parts = starts.map(|start| sorter.sort(start..count.min(start + BLOCKS_PER_TASK)));
            let mut all = Vec::with_capacity(conflicts.blocks.rows().len());
            for part in parts.collect::<Vec<_>>() {
                let earlier = blocks.fact_count() as u32;
                all.extend(part.picks.iter().map(|&pick| match pick {
                    0 | MERGED => pick,
                    fact => earlier + fact,
                }));
                blocks.append(&part.blocks);
                origins.extend(part.origins);
            }
            picks.push(all);
        }

        let by_position = |rows: &AtomRows| {
            let (picks, len) = (&picks[rows.table], rows.relation.len());
            let live = |entry: usize| {
                Some((rows.positions[entry], picks[entry])).filter(|&(at, _)| at != NO_ROW)
            };
            let fact = |entry| live(entry).filter(|&(_, pick)| pick != MERGED);
            let facts = scatter(len, 0, picks.len(), fact);
            let mut models = Bits::all(len);
            let merged = (0..picks.len()).filter_map(live).filter(|p| p.1 == MERGED);
            merged.for_each(|(position, _)| models.remove(position as usize));
            (Ids::new(facts, blocks.fact_count() + 1), models)
        };
        let (facts, models) = self.atoms.par_iter().map(by_position).unzip();
        Ok(Choices {
            blocks,
            origins,
            facts,
            models,
        })
    }

    /// The same choices, for listing only the witnesses of these atoms in which each shown variable
    /// has one of its values. `None` if too few of those are given to be worth it.
    pub fn narrowed(
        &self,
        choices: &Choices,
        atoms: &[(AtomId, Trace)],
        values: &[(Var, &Column)],
    ) -> Result<Option<Choices>, Error> {
        let is_selective =
            |(var, wanted): &&(Var, &Column)| wanted.rows() <= self.shown[var].1.rows() / 2;
        let values: Vec<_> = values.iter().filter(is_selective).collect();
        if values.is_empty() {
            return Ok(None);
        }
        let mut narrowed = choices.clone();
        for (var, wanted) in values {
            let (atom, own) = &self.shown[var];
            let ids = number(&[std::slice::from_ref(own), std::slice::from_ref(wanted)])?;
            narrowed.models[atom.0].intersect(&ids[0].rows_in(&ids[1].present()));
        }
        let span = atoms[0].0.0..atoms[0].0.0 + atoms.len();
        let relations: Vec<_> = self.atoms[span.clone()]
            .iter()
            .map(|atom| atom.relation.clone())
            .collect();
        reduce(&relations, &mut narrowed.models[span]);
        Ok(Some(narrowed))
    }

    /// All that these atoms see of each row of their table's conflicts, as columns of numbers.
    fn views(&self, atoms: &[AtomId]) -> Result<Vec<Vec<u32>>, Error> {
        let mut views = Vec::new();
        for &atom in atoms {
            let rows = &self.atoms[atom.0];
            views.push(map(&rows.positions, |p| u32::from(p == NO_ROW)));
            let at = |ids: &[u32], p: u32| if p == NO_ROW { 0 } else { ids[p as usize] };
            for (_, ids) in rows.relation.columns() {
                views.push(map(&rows.positions, |p| at(ids, p)));
            }

            let ids = |var| rows.relation.column(*self.leaders.get(var)?);
            let shown = self.shown.iter();
            let mut rest = shown
                .filter(|(var, (of, _))| *of == atom && ids(var).is_none())
                .peekable();
            if rest.peek().is_some() {
                let mut live = Bits::none(rows.relation.len());
                let positions = rows.positions.iter().filter(|&&p| p != NO_ROW);
                positions.for_each(|&p| live.insert(p as usize));
                let columns = rest.map(|(_, (_, values))| values.filter(&live));
                let ids = number_rows(&columns.collect::<Result<Vec<_>, _>>()?, live.count())?;
                let ranks = live.ranks();
                let rank = |p| if p == NO_ROW { p } else { ranks.below(p) };
                views.push(map(&rows.positions, |p| at(&ids, rank(p))));
            }
        }
        Ok(views)
    }
}
