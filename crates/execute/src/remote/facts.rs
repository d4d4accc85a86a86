//! From the options that an engine returns to the solvers' blocks and facts.
//!
//! Only the options that occur in some witness come back, each with its share of its block. The
//! others all fail every witness, so they become one option: if two of a block's five rows came
//! back as options of their own, a third option stands for the other three rows.

use arrow::array::{Array, ArrayRef, AsArray};
use arrow::datatypes::{ArrowPrimitiveType, Float64Type, UInt32Type};
use eitherway_engines::statements::{Slot, StoredTable};
use eitherway_kernel::{Column, Groups, Ids, Origin, number};
use eitherway_solve::{Blocks, Control, Weight};
use eitherway_sql::conform;

use crate::files::weights;
use crate::{Error, ErrorKind};

/// One use of a table in some witnesses, and their columns.
type Atom<'a> = (&'a Slot, &'a [Column]);

/// The options of some atoms, numbered together.
#[derive(Default)]
pub(super) struct Facts {
    pub blocks: Blocks,
    /// For each atom and witness: 0 for a row free of conflicts, and else its fact plus 1.
    pub ids: Vec<Ids>,
    /// The witnesses with a block that may have no row.
    pub frail: Vec<usize>,
    /// For each atom, its table and what identifies the block of each witness.
    keys: Vec<(usize, Vec<Column>)>,
    /// For each fact: an atom and a witness with its block, and its number there unless it stands for
    /// all other options.
    sources: Vec<(usize, usize, Option<u32>)>,
}

/// One witness's row in a block that is in doubt.
struct Entry {
    block: u32,
    option: u32,
    atom: usize,
    witness: usize,
    /// Of the option, and of its block.
    rows: [u32; 2],
    weights: [f64; 2],
}

impl Facts {
    pub fn number(
        atoms: &[Atom],
        tables: &[StoredTable],
        control: &Control,
    ) -> Result<Self, Error> {
        let rows = || {
            atoms
                .iter()
                .map(|(slot, columns)| columns[slot.option].rows())
        };
        control.reserve((rows().sum::<usize>() * (size_of::<Entry>() + 16)) as u64)?;
        let (mut facts, mut ids) = (Self::default(), Vec::from_iter(rows().map(|n| vec![0; n])));
        for (index, table) in tables.iter().enumerate() {
            let mut entries = entries(atoms, index)?;
            entries.sort_unstable_by_key(|entry| (entry.block, entry.option));
            for block in entries.chunk_by(|a, b| a.block == b.block) {
                let options = || block.chunk_by(|a, b| a.option == b.option);
                let (weights, may_vanish) = weigh(options().map(|option| &option[0]), table);
                if may_vanish {
                    facts.frail.extend(block.iter().map(|entry| entry.witness));
                }
                if weights.len() == 1 {
                    continue;
                }
                let numbers = options().map(|option| Some(option[0].option)).chain([None]);
                let source = |number| (block[0].atom, block[0].witness, number);
                facts
                    .sources
                    .extend(numbers.take(weights.len()).map(source));
                let first = facts.blocks.push(weights);
                for (id, option) in (first.0 + 1..).zip(options()) {
                    option
                        .iter()
                        .for_each(|entry| ids[entry.atom][entry.witness] = id);
                }
            }
            control.check()?;
        }
        let domain = facts.blocks.fact_count() + 1;
        facts.ids = ids.into_iter().map(|ids| Ids::new(ids, domain)).collect();
        let key = |(slot, columns): &Atom| (slot.table, columns[slot.block.clone()].to_vec());
        facts.keys = atoms.iter().map(key).collect();
        Ok(facts)
    }

    /// For each fact, a row that it stands for. Each table's rows are given by what identifies their
    /// block, and last their option's number.
    pub fn origins(&self, tables: &[Vec<ArrayRef>]) -> Result<Vec<Origin>, Error> {
        // For each atom: the block of each witness, the rows of each block, and each row's option.
        let mut found = Vec::new();
        for (table, keys) in &self.keys {
            let typed =
                |(rows, key): (_, &Column)| Ok(Column::from(conform(rows, key.data_type())?));
            let own = tables[*table].iter().zip(keys).map(typed);
            let mut ids = number(&[keys, &own.collect::<Result<Vec<_>, Error>>()?])?;
            let options = tables[*table][keys.len()].as_primitive::<UInt32Type>();
            found.push((ids.remove(0), Groups::by_id(&ids[0]), options));
        }
        let mut origins = Vec::new();
        for block in self.sources.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            let (atom, witness, _) = block[0];
            let (blocks, rows, options) = &found[atom];
            let rows = rows.get(blocks[witness] as usize);
            let Some(&first) = rows.iter().min() else {
                return Err(Error::new(
                    ErrorKind::Data,
                    "the tables have changed during the call",
                ));
            };
            let number = |row: &u32| {
                let own = Some(options.value(*row as usize));
                own.filter(|_| block.iter().any(|source| source.2 == own))
            };
            origins.extend(block.iter().map(|source| {
                Origin {
                    table: self.keys[atom].0,
                    row: rows
                        .iter()
                        .filter(|row| number(row) == source.2)
                        .min()
                        .copied(),
                    block: first,
                }
            }));
        }
        Ok(origins)
    }
}

/// The rows in doubt that the witnesses have in one table, through any of its atoms.
fn entries(atoms: &[Atom], table: usize) -> Result<Vec<Entry>, Error> {
    let own = atoms
        .iter()
        .enumerate()
        .filter(|(_, (slot, _))| slot.table == table);
    let own: Vec<_> = own.collect();
    let keys: Vec<_> = own
        .iter()
        .map(|(_, (slot, columns))| &columns[slot.block.clone()])
        .collect();
    if keys.is_empty() {
        return Ok(Vec::new());
    }
    let mut entries = Vec::new();
    for ((index, (slot, columns)), blocks) in own.into_iter().zip(number(&keys)?) {
        let options = columns[slot.option].concat()?;
        let options = options.as_primitive::<UInt32Type>();
        let [own, all] = slot
            .rows
            .map(|column| numbers::<UInt32Type>(&columns[column]));
        let (own, all) = (own?, all?);
        let weights = slot.weights.iter().flatten();
        let weights = weights.map(|&column| numbers::<Float64Type>(&columns[column]));
        let weights = weights.collect::<Result<Vec<_>, _>>()?;
        for witness in (0..options.len()).filter(|&witness| options.is_valid(witness)) {
            let rows = [own[witness], all[witness]];
            entries.push(Entry {
                block: blocks[witness],
                option: options.value(witness),
                atom: index,
                witness,
                rows,
                weights: match &weights[..] {
                    [own, all] => [own[witness], all[witness]],
                    _ => rows.map(f64::from),
                },
            });
        }
    }
    Ok(entries)
}

/// The weights of a block's options: these, and last one for all other cases if there are any. Also
/// whether the block may have no row.
fn weigh<'a>(
    options: impl Iterator<Item = &'a Entry> + Clone,
    table: &StoredTable,
) -> (Vec<Weight>, bool) {
    let Some(&Entry {
        rows: [_, rows],
        weights: [_, sum],
        ..
    }) = options.clone().next()
    else {
        return (Vec::new(), false);
    };
    let missing = table.weight.and_then(|weight| {
        weights::rest_of_block(sum, f64::from(rows) * weight.rounding, weight.normalize)
    });
    let may_vanish = missing.is_some_and(|missing| missing > 0.0);
    let whole = if may_vanish { 1.0 } else { sum };
    let weight = |option: &Entry| Weight {
        rows: option.rows[0],
        probability: option.weights[0] / whole,
    };
    let mut weights: Vec<Weight> = options.map(weight).collect();
    let other_rows = rows.saturating_sub(weights.iter().map(|weight| weight.rows).sum());
    if other_rows > 0 || may_vanish {
        let seen: f64 = weights.iter().map(|weight| weight.probability).sum();
        weights.push(Weight {
            rows: other_rows.max(1),
            probability: match table.weight {
                Some(_) => (1.0 - seen).max(f64::MIN_POSITIVE),
                None => f64::from(other_rows) / sum,
            },
        });
    }
    (weights, may_vanish)
}

/// A column's numbers, with anything in place of NULL.
pub(super) fn numbers<T: ArrowPrimitiveType>(column: &Column) -> Result<Vec<T::Native>, Error> {
    Ok(column.concat()?.as_primitive::<T>().values().to_vec())
}
