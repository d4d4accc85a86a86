//! Finds the reasons for answers over files and tables in memory.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use eitherway_kernel::{Groups, Origin, Trace, lineages};
use eitherway_solve::{self as solve, Blocks};
use eitherway_sql::conform;

use super::collect::{Traced, collect};
use super::scan::{Scanned, scan};
use super::table::Prepared;
use crate::findings::{Block, Heading, Keep, Reason, Row, Status};
use crate::wanted::Wanted;
use crate::{Call, Error};

/// A table's index, and a row's number in it.
type RowId = (usize, u32);

/// A reason, with rows known by number only.
struct Outline {
    status: Status,
    witnesses: Vec<Vec<RowId>>,
    /// Each block by one of its options: for an uncertain answer, the one to keep.
    blocks: Vec<Origin>,
}

/// The reason for each of the wanted answers.
pub(crate) fn reasons(
    prepared: &Prepared,
    wanted: &Wanted,
    call: &Call,
) -> Result<Vec<Reason>, Error> {
    // A column that is all NULL in an excerpt has lost its type.
    let mut typed = wanted.clone();
    for (column, values) in &mut typed.columns {
        *values = conform(values, &prepared.query.columns[*column])?;
    }
    let scanned = scan(prepared, &typed.columns, call)?;
    let outlines = outlines(prepared, &scanned, &typed, call)?;
    let rows = Rows::fetch(prepared, &outlines, call)?;
    let reason = |(answer, outline): (usize, Outline)| {
        let witness = |ids: &Vec<RowId>| ids.iter().map(|id| rows.cells[id].clone()).collect();
        let block = |origin| rows.block(origin, outline.status);
        Reason {
            witnesses: outline.witnesses.iter().map(witness).collect(),
            blocks: outline.blocks.iter().map(block).collect(),
            warnings: scanned.warnings.clone(),
            choices: outline.blocks,
            ..Reason::new(
                wanted.spelled(answer),
                outline.status,
                prepared.query.tables.iter().map(Heading::of).collect(),
            )
        }
    };
    Ok(outlines.into_iter().enumerate().map(reason).collect())
}

/// The rows of the block of each of these options, with one of its own to keep.
pub(crate) fn chosen(
    prepared: &Prepared,
    options: Vec<Origin>,
    call: &Call,
) -> Result<Vec<Block>, Error> {
    let outline = Outline {
        status: Status::Uncertain,
        witnesses: Vec::new(),
        blocks: options,
    };
    let rows = Rows::fetch(prepared, std::slice::from_ref(&outline), call)?;
    Ok(outline
        .blocks
        .iter()
        .map(|origin| rows.block(origin, outline.status))
        .collect())
}

fn outlines(
    prepared: &Prepared,
    scanned: &Scanned,
    wanted: &Wanted,
    call: &Call,
) -> Result<Vec<Outline>, Error> {
    let query = &prepared.query;
    let bare = |status| Outline {
        status,
        witnesses: Vec::new(),
        blocks: Vec::new(),
    };
    if !query.aggregates.is_empty() && query.columns.is_empty() {
        return Ok(vec![bare(Status::Certain)]);
    }
    let (evidence, traced) = collect(prepared, scanned, Trace::Example, call)?;
    let groups = Groups::by_id(&evidence.answer);
    let lineages = lineages(&evidence.blocks, &groups, &evidence.facts);
    let witness = |index: usize| {
        let (branch, rows) = traced.witness(groups.rows()[index] as usize);
        let tables = query.branches[branch].atoms.iter().map(|atom| atom.table);
        let mut seen = BTreeSet::new();
        tables.zip(rows).filter(|&row| seen.insert(row)).collect()
    };
    call.progress("explaining");
    let outline = |answer: Option<usize>| {
        let Some(answer) = answer else {
            return Ok(bare(Status::NoAnswer));
        };
        Ok(match solve::reason(&lineages, answer, &call.control)? {
            solve::Reason::Forced { blocks, witnesses } => Outline {
                status: Status::Certain,
                witnesses: witnesses.into_iter().map(witness).collect(),
                blocks: blocks
                    .into_iter()
                    .map(|b| first_option(b, &evidence.blocks, &traced))
                    .collect(),
            },
            solve::Reason::Lost { choices } => Outline {
                status: Status::Uncertain,
                witnesses: vec![witness(groups.span(answer).start)],
                blocks: choices
                    .iter()
                    .map(|fact| traced.origins[fact.0 as usize])
                    .collect(),
            },
        })
    };
    wanted
        .locate(&evidence.answers, evidence.answer.domain())?
        .into_iter()
        .map(outline)
        .collect()
}

fn first_option(block: solve::BlockId, blocks: &Blocks, traced: &Traced) -> Origin {
    let fact = blocks.facts(block).next().expect("a block has options");
    traced.origins[fact.0 as usize]
}

/// The rows that some outlines name, read in one go for each table.
#[derive(Default)]
struct Rows {
    cells: HashMap<RowId, Row>,
    /// The distinct rows of each block, by the row that names it.
    blocks: HashMap<RowId, Vec<u32>>,
}

impl Rows {
    fn fetch(prepared: &Prepared, outlines: &[Outline], call: &Call) -> Result<Self, Error> {
        let mut all = Self::default();
        for (index, table) in prepared.tables.iter().enumerate() {
            let origins = outlines.iter().flat_map(|outline| &outline.blocks);
            let named: Vec<u32> = origins
                .filter(|o| o.table == index)
                .map(|o| o.block)
                .collect();
            let in_witnesses = outlines.iter().flat_map(|o| o.witnesses.iter().flatten());
            let mut needed: BTreeSet<u32> =
                in_witnesses.filter(|r| r.0 == index).map(|r| r.1).collect();
            if !named.is_empty() {
                let census = table.census(&call.control)?;
                let key = |row: u32| census.keys[row as usize];
                let mut by_key: BTreeMap<_, _> = named.iter().map(|&r| (key(r), vec![r])).collect();
                for block in census.blocks.iter() {
                    if let Some(rows) = by_key.get_mut(&key(block[0])) {
                        *rows = census.distinct(block).collect();
                    }
                }
                needed.extend(by_key.values().flatten());
                all.blocks
                    .extend(named.iter().map(|&r| ((index, r), by_key[&key(r)].clone())));
            }
            let needed: Vec<u32> = needed.into_iter().collect();
            let batch = table.source.take(&needed, &table.all_columns())?;
            for (position, &row) in needed.iter().enumerate() {
                let place = table.place(row);
                all.cells
                    .insert((index, row), Row::of(index, &batch, position, place));
            }
        }
        Ok(all)
    }

    fn block(&self, origin: &Origin, status: Status) -> Block {
        let rows = &self.blocks[&(origin.table, origin.block)];
        let kept = rows.iter().position(|&row| Some(row) == origin.row);
        Block {
            rows: rows
                .iter()
                .map(|&r| self.cells[&(origin.table, r)].clone())
                .collect(),
            keep: match status {
                Status::Certain => Keep::Any,
                _ => kept.map_or(Keep::Nothing, Keep::Row),
            },
        }
    }
}
