//! The blocks that leave a choice. A row that is alone in its block is in none of them.

use eitherway_logic::AtomId;

use super::Instance;
use super::build::{Numbered, TableScan};
use crate::parallel::{NO_ROW, map, tabulate};
use crate::{Bits, Column, Error, Groups, Ids, Relation, number_rows};

/// The probabilities of a table's rows.
pub struct Weights {
    /// For each row, the chance that it is there. A row with 0 is in no block.
    pub row: Vec<f64>,
    /// For each row, the chance that its block has no row at all.
    pub missing: Vec<f64>,
}

/// The blocks of one table that have a live row and can turn out in more than one way.
pub(super) struct Conflicts {
    pub blocks: Groups,
    pub keyed: bool,
    pub weights: Option<Weights>,
}

impl Conflicts {
    /// Finds the blocks with a row in `used`.
    pub fn find(table: TableScan, numbered: &[Numbered], used: &Bits) -> Result<Self, Error> {
        let key: Option<Vec<_>> = table
            .key
            .map(|key| key.into_iter().map(|k| k.chunks).collect());
        let blocks = match (&key, &table.weights) {
            (None, None) => Groups::default(),
            (None, Some(weights)) => weighted(&Ids::counting(table.rows), weights, used),
            (Some(key), Some(weights)) => weighted(&number_rows(key, table.rows)?, weights, used),
            (Some(key), None) => repeated(key, numbered, used)?,
        };
        Ok(Self {
            blocks,
            keyed: key.is_some(),
            weights: table.weights,
        })
    }

    /// Leaves the rows at the positions that are `kept`, if those are given, and then the blocks that
    /// still have a used row and still leave a choice.
    pub fn keep(&mut self, kept: Option<&Bits>, is_used: impl Fn(u32) -> bool) {
        let (mut blocks, mut rows) = (Groups::default(), Vec::new());
        for (block, span) in self.blocks.spans().enumerate() {
            let own = span.filter(|&at| kept.is_none_or(|kept| kept.contains(at)));
            rows.clear();
            rows.extend(own.map(|at| self.blocks.rows()[at]));
            if (rows.len() > 1 || self.missing(block) > 0.0) && rows.iter().any(|&row| is_used(row))
            {
                blocks.push(&rows);
            }
        }
        self.blocks = blocks;
    }

    /// The rank in `live` of each row of the blocks, or `NO_ROW`.
    pub fn positions(&self, live: &Bits) -> Vec<u32> {
        let ranks = live.ranks();
        map(self.blocks.rows(), |row| {
            match live.contains(row as usize) {
                true => ranks.below(row),
                false => NO_ROW,
            }
        })
    }

    /// The blocks that always have a row, and whose rows all have a position.
    pub fn sure(&self, positions: &[u32]) -> Bits {
        Bits::from_fn(self.blocks.len(), |block| {
            !positions[self.blocks.span(block)].contains(&NO_ROW) && self.missing(block) == 0.0
        })
    }

    /// The chance that a block has no row.
    pub fn missing(&self, block: usize) -> f64 {
        let missing = |w: &Weights| w.missing[self.blocks.get(block)[0] as usize];
        self.weights.as_ref().map_or(0.0, missing)
    }
}

fn repeated(key: &[Column], numbered: &[Numbered], used: &Bits) -> Result<Groups, Error> {
    let covers = |n: &Numbered, column: &Column| n.columns.iter().any(|c| c.is(column));
    let of_used = |ids: &Ids| Bits::of_ids(ids, ids.domain(), Some(used));
    let blocks = |ids: &Ids, mut wanted: Bits| {
        wanted.intersect(&Bits::repeated(ids, ids.domain()));
        Groups::of(ids, &wanted)
    };
    if let Some(whole) = numbered.iter().find(|n| key.iter().all(|k| covers(n, k))) {
        return Ok(blocks(&whole.ids, of_used(&whole.ids)));
    }
    let rest = key
        .iter()
        .filter(|k| !numbered.iter().any(|n| covers(n, k)));
    let joined = numbered.iter().map(|n| n.ids.to_column());
    let parts: Vec<Column> = joined.chain(rest.cloned()).collect();

    // After a selective filter, a part of the key rules out most rows.
    let widest = numbered.iter().max_by_key(|n| n.ids.domain());
    let part = match (widest, key) {
        (Some(part), _) if used.count() < used.universe() / 2 => Some(part.ids.clone()),
        (None, [_, _, ..]) if used.count() < used.universe() / 8 => {
            Some(number_rows(&key[..1], used.universe())?)
        }
        _ => None,
    };
    let Some(part) = part else {
        let ids = number_rows(&parts, used.universe())?;
        return Ok(blocks(&ids, of_used(&ids)));
    };
    let near = part.rows_in(&of_used(&part));
    let parts = parts.iter().map(|part| part.filter(&near));
    let rows = near.members();
    let ids = number_rows(&parts.collect::<Result<Vec<_>, _>>()?, rows.len())?;
    let used = Bits::from_fn(rows.len(), |i| used.contains(rows[i] as usize));
    Ok(blocks(&ids, Bits::of_ids(&ids, ids.domain(), Some(&used))).through(&rows))
}

/// With weights a single row leaves a choice too, unless its weight is 1.
fn weighted(keys: &Ids, weights: &Weights, used: &Bits) -> Groups {
    let wanted = Bits::of_ids(keys, keys.domain(), Some(used));
    let (mut blocks, mut rows) = (Groups::default(), Vec::new());
    for block in Groups::of(keys, &wanted).iter() {
        rows.clear();
        rows.extend(block.iter().filter(|&&row| weights.row[row as usize] > 0.0));
        if rows.len() > 1 || weights.missing[block[0] as usize] > 0.0 {
            blocks.push(&rows);
        }
    }
    blocks
}

impl Instance {
    /// The positions of the rows of one block of an atom's table.
    #[inline]
    pub(super) fn block(&self, atom: AtomId, block: usize) -> &[u32] {
        let rows = &self.atoms[atom.0];
        &rows.positions[self.tables[rows.table].blocks.span(block)]
    }

    /// The positions in blocks that are sure. No certain answer rests on another (Lemma 1).
    pub(super) fn sure_rows(&self, atom: AtomId) -> Bits {
        let mut rows = Bits::all(self.atoms[atom.0].relation.len());
        for block in self.atoms[atom.0].sure.complement().members() {
            let positions = self.block(atom, block as usize);
            let live = positions.iter().filter(|&&position| position != NO_ROW);
            live.for_each(|&position| rows.remove(position as usize));
        }
        rows
    }

    /// The atom's relation, with a column for the key variable that nothing else uses, if it has
    /// one. Any values that tell the blocks apart will do for it.
    pub(super) fn with_whole_key(&self, atom: AtomId) -> Relation {
        let relation = self.atoms[atom.0].relation.clone();
        let Some(&var) = (&self.query.atom(atom).key - &relation.vars()).first() else {
            return relation;
        };
        let mut blocks = tabulate(relation.len(), |position| position as u32);
        for block in 0..self.atoms[atom.0].sure.universe() {
            let positions = self.block(atom, block);
            let first = positions.iter().copied().min().unwrap_or(NO_ROW);
            let live = positions.iter().filter(|&&position| position != NO_ROW);
            live.for_each(|&position| blocks[position as usize] = first);
        }
        let domain = blocks.len();
        relation.with(var, Ids::new(blocks, domain))
    }
}
