//! Takes out of a table the rows that a preference or a decision rules out.
//!
//! Only the key is read in full. A preference is computed for the rows that share a key, and only
//! the rows of decided keys become text. A query does still less: its scan asks for the [`best`] rows of
//! just the blocks that it can see.

use std::collections::HashMap;
use std::sync::Arc;

use arrow::array::{ArrayRef, RecordBatch};
use arrow::compute::SortOptions;
use eitherway_engines::Rank;
use eitherway_kernel::{Bits, Groups, number_rows};
use eitherway_solve::Control;
use eitherway_sources::cell_text;

use super::table::OpenTable;
use crate::Error;
use crate::expression::{evaluate, inputs};
use crate::settle::Rules;
use crate::settle::worksheet::Cells;
use crate::tree::RowOrder;

/// Returns whether each of the decisions holds.
pub(super) fn settle(
    table: &mut OpenTable,
    ranks: &[Rank],
    decisions: Option<&Rules>,
    control: &Control,
) -> Result<Vec<bool>, Error> {
    let rows = table.source.rows();
    let blocks = Groups::repeated(&number_rows(&table.key_columns(control)?, rows)?);
    let mut kept = best(table, &blocks, ranks)?;
    let held = decisions.map_or(Ok(Vec::new()), |rules| {
        decide(table, &blocks, rules, &mut kept)
    })?;
    let dropped = kept.complement().map(|at| blocks.rows()[at]);
    table.source = Arc::new(table.source.without(&dropped));
    Ok(held)
}

/// The positions in `blocks.rows()` that no row of their block beats.
pub(super) fn best(table: &OpenTable, blocks: &Groups, ranks: &[Rank]) -> Result<Bits, Error> {
    let rows = blocks.rows();
    let columns = Vec::from_iter(inputs(ranks.iter().map(|rank| &rank.value)));
    table.source.require(columns.iter().copied())?;
    let batch = table.source.take(rows, &columns)?;
    let input = |column| {
        Ok(batch
            .column(columns.partition_point(|&c| c < column))
            .clone()
            .into())
    };
    let values = |rank: &Rank| {
        let values = evaluate(&rank.value, rows.len(), input).map_err(|error| {
            let name = &table.info.name;
            Error::new(
                error.kind(),
                format!("the preference of table `{name}`: {error}"),
            )
        });
        Ok(values?.concat()?)
    };
    let values: Vec<ArrayRef> = ranks.iter().map(values).collect::<Result<_, Error>>()?;
    let directions = ranks
        .iter()
        .map(|rank| SortOptions::new(rank.descending, rank.nulls_first));
    let order = RowOrder::new(&values, &values, directions)?;
    let compare = |a: &usize, b: &usize| order.compare(*a as u32, *b as u32);
    let mut kept = Bits::none(rows.len());
    for span in blocks.spans() {
        let first = span.clone().min_by(compare).unwrap_or_default();
        span.filter(|at| compare(at, &first).is_eq())
            .for_each(|at| kept.insert(at));
    }
    Ok(kept)
}

/// Leaves in `kept` only the chosen row of each block whose decision holds.
fn decide(
    table: &OpenTable,
    blocks: &Groups,
    rules: &Rules,
    kept: &mut Bits,
) -> Result<Vec<bool>, Error> {
    let mut held = vec![false; rules.choices.len()];
    if held.is_empty() {
        return Ok(held);
    }
    let by_key: HashMap<&Cells, usize> = rules.choices.iter().map(|c| &c.key).zip(0..).collect();
    let key = table.info.key.as_deref().unwrap_or_default();
    let keys = table.source.take(&blocks.firsts(), key)?;
    let decided = |block| Some((block, *by_key.get(&cells(&keys, block))?));
    let decided: Vec<(usize, usize)> = (0..blocks.len()).filter_map(decided).collect();
    let rows: Vec<u32> = decided
        .iter()
        .flat_map(|&(block, _)| blocks.get(block))
        .copied()
        .collect();
    let batch = table.source.take(&rows, &table.all_columns())?;
    let mut all = (0..rows.len()).map(|row| cells(&batch, row));
    for (block, number) in decided {
        let choice = &rules.choices[number];
        let rows: Vec<(usize, Cells)> = blocks.span(block).zip(all.by_ref()).collect();
        let is_there = |listed| rows.iter().any(|(_, row)| rules.is_same(listed, row));
        let is_listed = |row| choice.rows.iter().any(|listed| rules.is_same(listed, row));
        held[number] = choice.rows.iter().all(is_there)
            && rows
                .iter()
                .all(|(at, row)| !kept.contains(*at) || is_listed(row));
        for (at, row) in rows.iter().filter(|_| held[number]) {
            match rules.is_same(&choice.rows[choice.decision.keep], row) {
                true => kept.insert(*at),
                false => kept.remove(*at),
            }
        }
    }
    Ok(held)
}

fn cells(batch: &RecordBatch, row: usize) -> Cells {
    batch
        .columns()
        .iter()
        .map(|array| cell_text(array, row))
        .collect()
}
