//! From the rows that an engine returns to the solvers' blocks and witnesses.
//!
//! Only the options that occur in some witness come back, each with its share of its block. The
//! others all fail every witness, so they become one option: if two of a block's five rows came
//! back as options of their own, a third option stands for the other three rows.

use arrow::array::{Array, AsArray};
use arrow::datatypes::{ArrowPrimitiveType, Float64Type, Int8Type, UInt32Type};
use eitherway_engines::statements::{Lineage, Slot, StoredTable};
use eitherway_kernel::{Bits, Column, Groups, Ids, lineages, number, number_rows};
use eitherway_logic::{Query, Var, VarSet};
use eitherway_solve::{Blocks, Control, Verdict, Weight, decide_weak_cycles};

use crate::files::weights;
use crate::{Error, Evidence};

/// The result of a lineage statement. Each of its rows is a witness of `evidence`.
pub(super) struct Returned {
    pub evidence: Evidence,
    /// The witnesses that every repair has.
    sure: Bits,
    /// The witnesses with a block that may have no row, which cannot make an answer certain.
    frail: Bits,
    values: Vec<(Var, Column)>,
}

/// One witness's row in a block that is in doubt.
struct Entry {
    block: u32,
    option: u32,
    slot: usize,
    witness: usize,
    /// Of the option, and of its block.
    rows: [u32; 2],
    weights: [f64; 2],
}

impl Returned {
    pub fn new(
        layout: &Lineage,
        columns: Vec<Column>,
        tables: &[StoredTable],
        control: &Control,
    ) -> Result<Self, Error> {
        let rows = columns[layout.sure].rows();
        control.reserve((rows * layout.slots.len() * (size_of::<Entry>() + 16)) as u64)?;
        let sure = numbers::<Int8Type>(&columns[layout.sure])?;
        let (mut blocks, mut frail) = (Blocks::default(), Bits::none(rows));
        let mut facts = vec![vec![0; rows]; layout.slots.len()];
        for (index, table) in tables.iter().enumerate() {
            let mut entries = entries(layout, &columns, index)?;
            entries.sort_unstable_by_key(|entry| (entry.block, entry.option));
            for block in entries.chunk_by(|a, b| a.block == b.block) {
                let options = || block.chunk_by(|a, b| a.option == b.option);
                let (weights, may_vanish) = weigh(options().map(|option| &option[0]), table);
                let first = (weights.len() > 1).then(|| blocks.push(weights));
                for (offset, option) in (1..).zip(options()) {
                    for entry in option {
                        facts[entry.slot][entry.witness] = first.map_or(0, |f| f.0 + offset);
                        if may_vanish {
                            frail.insert(entry.witness);
                        }
                    }
                }
            }
            control.check()?;
        }

        let item = [&columns[..=layout.sure], &columns[layout.item.clone()]].concat();
        let domain = blocks.fact_count() + 1;
        let part = Evidence {
            answers: columns[..layout.sure].to_vec(),
            blocks: Blocks::default(),
            answer: Ids::counting(rows),
            facts: facts.into_iter().map(|f| Ids::new(f, domain)).collect(),
            contributions: columns[layout.contributions.clone()].to_vec(),
            items: (!layout.item.is_empty())
                .then(|| number_rows(&item, rows))
                .transpose()?,
        };
        let value = |&(var, column): &(Var, usize)| (var, columns[column].clone());
        Ok(Self {
            evidence: Evidence::union(vec![part], blocks)?,
            sure: Bits::from_fn(rows, |row| sure[row] == 1),
            frail,
            values: layout.values.iter().map(value).collect(),
        })
    }

    /// The verdicts, if the engine has settled all that is certain.
    pub fn settled(&self) -> Vec<Verdict> {
        self.with_settled(vec![Verdict::NotCertain; self.evidence.answer.domain()])
    }

    /// The verdicts for a query with no strong cycle, in polynomial time.
    pub fn by_weak_cycles(&self, query: &Query, control: &Control) -> Result<Vec<Verdict>, Error> {
        let Evidence {
            answer,
            blocks,
            facts,
            ..
        } = &self.evidence;
        let mut open = self.sure.complement();
        open.intersect(&self.frail.complement());
        let groups = Groups::by_id(&answer.filter(&open)).through(&open.members());
        let mut values = vec![Vec::new(); query.variable_count()];
        for (var, column) in &self.values {
            let ids = number_rows(std::slice::from_ref(column), answer.len())?;
            values[var.0] = ids.take(groups.rows()).gapless().to_vec();
        }
        // The variables that did not come back occur once and identify nothing: they attack nothing.
        let known: VarSet = self.values.iter().map(|(var, _)| *var).collect();
        let (known, mut query) = (&known | &query.head, query.clone());
        for atom in &mut query.atoms {
            (atom.key, atom.vars) = (&atom.key & &known, &atom.vars & &known);
        }
        let lineages = lineages(blocks, &groups, facts);
        Ok(self.with_settled(decide_weak_cycles(&query, &lineages, &values, control)))
    }

    fn with_settled(&self, mut verdicts: Vec<Verdict>) -> Vec<Verdict> {
        for &answer in self.evidence.answer.filter(&self.sure).iter() {
            verdicts[answer as usize] = Verdict::Certain;
        }
        verdicts
    }
}

/// The rows in doubt that the witnesses have in one table, through any of its atoms.
fn entries(layout: &Lineage, columns: &[Column], table: usize) -> Result<Vec<Entry>, Error> {
    let slots = layout.slots.iter().enumerate();
    let slots = slots.filter_map(|(index, slot)| Some((index, slot.as_ref()?)));
    let slots: Vec<(usize, &Slot)> = slots.filter(|(_, slot)| slot.table == table).collect();
    let keys: Vec<&[Column]> = slots
        .iter()
        .map(|(_, s)| &columns[s.block.clone()])
        .collect();
    if keys.is_empty() {
        return Ok(Vec::new());
    }
    let mut entries = Vec::new();
    for (&(index, slot), blocks) in slots.iter().zip(number(&keys)?) {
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
                slot: index,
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
fn numbers<T: ArrowPrimitiveType>(column: &Column) -> Result<Vec<T::Native>, Error> {
    Ok(column.concat()?.as_primitive::<T>().values().to_vec())
}
