//! The options of each block: its rows, with those merged that the query cannot tell apart.
//!
//! If a block has the rows `(1, Rome, 'typed')`, `(1, Rome, 'scanned')` and `(1, Oslo, 'typed')`,
//! and the query sees only the city, it has two options, with probabilities 2/3 and 1/3. A block
//! with one option is no conflict at all.

use std::ops::Range;

use eitherway_logic::AtomId;
use eitherway_solve::{Blocks, FactId, Weight};

use super::{Conflicts, Instance};
use crate::parallel::{NO_ROW, map};
use crate::{Bits, Error, Ids, gather, number_rows};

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
        let lengths = || self.atoms.iter().map(|atom| atom.relation.len());
        let mut facts: Vec<Vec<u32>> = lengths().map(|len| vec![0; len]).collect();
        let mut models: Vec<Bits> = lengths().map(Bits::all).collect();
        let (mut blocks, mut origins) = (Blocks::default(), Vec::new());

        for (table, conflicts) in self.tables.iter().enumerate() {
            let uses = |atom: &AtomId| self.atoms[atom.0].table == table;
            let atoms: Vec<AtomId> = self.query.atom_ids().filter(uses).collect();
            let views = self.views(&atoms)?;
            let view = |entry: usize| views.iter().map(move |column| column[entry]);
            let repeats = match identity.filter(|_| conflicts.weights.is_none()) {
                Some(identity) => repeats(conflicts, |rows| identity(table, rows))?,
                None => Bits::none(conflicts.blocks.rows().len()),
            };
            let (mut entries, mut weights) = (Vec::new(), Vec::new());
            for (block, span) in conflicts.blocks.spans().enumerate() {
                entries.clear();
                entries.extend(span.clone());
                entries.sort_by(|&a, &b| view(a).cmp(view(b)));
                let options = || entries.chunk_by(|&a, &b| view(a).eq(view(b)));
                weigh(conflicts, block, options(), &repeats, &mut weights);
                let first = (weights.len() > 1).then(|| blocks.push(weights.iter().copied()));

                for (index, option) in options().enumerate() {
                    let fact = first.map_or(0, |FactId(first)| first + index as u32 + 1);
                    for &atom in &atoms {
                        let positions = &self.atoms[atom.0].positions;
                        if positions[option[0]] != NO_ROW {
                            facts[atom.0][positions[option[0]] as usize] = fact;
                            let others = option[1..].iter().map(|&entry| positions[entry]);
                            others.for_each(|other| models[atom.0].remove(other as usize));
                        }
                    }
                }
                if first.is_some() {
                    let rows = conflicts.blocks.rows();
                    let models = options().map(|option| Some(rows[option[0]]));
                    let block = rows[span.start];
                    let origin = |row| Origin { table, row, block };
                    origins.extend(models.chain([None]).take(weights.len()).map(origin));
                }
            }
        }
        let domain = blocks.fact_count() + 1;
        Ok(Choices {
            blocks,
            origins,
            facts: facts.into_iter().map(|f| Ids::new(f, domain)).collect(),
            models,
        })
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

            let lacks_ids = |var| rows.relation.column(self.leaders[var]).is_none();
            let shown = self.shown.iter();
            let mut rest = shown
                .filter(|(var, (of, _))| *of == atom && lacks_ids(var))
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

/// The entries of the conflicts that repeat an earlier row of their block in every column.
///
/// Two rows are either one option or two different rows, so only larger blocks are looked at.
fn repeats<E>(
    conflicts: &Conflicts,
    identity: impl Fn(&[u32]) -> Result<Ids, E>,
) -> Result<Bits, E> {
    let large = conflicts.blocks.spans().filter(|span| span.len() > 2);
    let entries: Vec<u32> = large
        .flat_map(|s: Range<usize>| s.map(|e| e as u32))
        .collect();
    let mut repeats = Bits::none(conflicts.blocks.rows().len());
    if entries.is_empty() {
        return Ok(repeats);
    }
    let ids = identity(&gather(conflicts.blocks.rows(), &entries))?;
    for repeat in ids.repeats().members() {
        repeats.insert(entries[repeat as usize] as usize);
    }
    Ok(repeats)
}

/// Sets `weights` to those of a block's options, and last that of having no row if it may.
fn weigh<'a>(
    conflicts: &Conflicts,
    block: usize,
    options: impl Iterator<Item = &'a [usize]>,
    repeats: &Bits,
    weights: &mut Vec<Weight>,
) {
    let counted = |entry: &usize| !repeats.contains(*entry);
    let total = conflicts.blocks.span(block).filter(counted).count();
    weights.clear();
    weights.extend(options.map(|entries| {
        let rows = entries.iter().copied().filter(counted).count();
        let table_rows = entries.iter().map(|&e| conflicts.blocks.rows()[e] as usize);
        Weight {
            rows: rows as u32,
            probability: match &conflicts.weights {
                Some(weights) => table_rows.map(|row| weights.row[row]).sum(),
                None => rows as f64 / total as f64,
            },
        }
    }));
    let probability = conflicts.missing(block);
    if probability > 0.0 {
        weights.push(Weight {
            rows: 1,
            probability,
        });
    }
}
