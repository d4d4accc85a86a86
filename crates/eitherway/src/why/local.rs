//! Finds the reasons for answers over files and tables in memory.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use eitherway_kernel::{Groups, Origin, Trace, lineages};
use eitherway_solve::{Blocks, Reason, reason};

use super::repair::repair;
use super::{Block, Heading, Keep, Row, Status, Wanted, Why};
use crate::options::Call;
use crate::prepare::Prepared;
use crate::run::{self, Traced, collect, scan};
use crate::{Database, Error, Options};

/// A table's index, and a row's number in it.
type RowId = (usize, u32);

/// A reason, with rows known by number only.
struct Outline {
    status: Status,
    witnesses: Vec<Vec<RowId>>,
    /// Each block by one of its options: for an uncertain answer, the one to keep.
    blocks: Vec<Origin>,
}

impl Database {
    /// Explains one answer. It has a value for each output that is no aggregate, spelled as in CSV
    /// output; `None` is NULL. With aggregates, the question is whether the group exists.
    pub fn why(
        &self,
        query: &str,
        answer: &[Option<&str>],
        options: &Options,
    ) -> Result<Why, Error> {
        let call = Call::start(options)?;
        if let Some(mut remote) = self.remote(query, &call)? {
            return remote.why(self, query, answer, &call);
        }
        let prepared = self.prepare(query, &call)?;
        let wanted = Wanted::parse(&prepared.query, answer)?;
        Ok(self.explain_all(&prepared, &wanted, &call)?.remove(0))
    }

    pub(crate) fn explain_all(
        &self,
        prepared: &Prepared,
        wanted: &Wanted,
        call: &Call,
    ) -> Result<Vec<Why>, Error> {
        let scanned = scan(prepared, &wanted.columns, call)?;
        let outlines = outlines(prepared, &scanned, wanted, call)?;
        let rows = Rows::fetch(prepared, &outlines, call)?;
        let warnings = [&prepared.warnings[..], &scanned.warnings].concat();
        let why = |(answer, outline): (usize, Outline)| {
            let witness = |ids: &Vec<RowId>| ids.iter().map(|id| rows.cells[id].clone()).collect();
            let block = |origin| rows.block(origin, outline.status);
            let (tables, normalize) = (prepared.tables.clone(), prepared.normalize);
            let (choices, inputs) = (outline.blocks.clone(), self.inputs());
            Why {
                answer: wanted.spelled(answer),
                status: outline.status,
                tables: prepared.query.tables.iter().map(Heading::of).collect(),
                witnesses: outline.witnesses.iter().map(witness).collect(),
                blocks: outline.blocks.iter().map(block).collect(),
                warnings: warnings.clone(),
                repair: Box::new(move || repair(&tables, normalize, &choices, inputs.clone())),
            }
        };
        Ok(outlines.into_iter().enumerate().map(why).collect())
    }
}

fn outlines(
    prepared: &Prepared,
    scanned: &run::Scanned,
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
        Ok(match reason(&lineages, answer, &call.control)? {
            Reason::Forced { blocks, witnesses } => Outline {
                status: Status::Certain,
                witnesses: witnesses.into_iter().map(witness).collect(),
                blocks: blocks
                    .into_iter()
                    .map(|b| first_option(b, &evidence.blocks, &traced))
                    .collect(),
            },
            Reason::Lost { choices } => Outline {
                status: Status::Uncertain,
                witnesses: vec![witness(groups.span(answer).start)],
                blocks: choices
                    .iter()
                    .map(|fact| traced.origins[fact.0 as usize])
                    .collect(),
            },
        })
    };
    wanted.locate(&evidence)?.into_iter().map(outline).collect()
}

fn first_option(block: eitherway_solve::BlockId, blocks: &Blocks, traced: &Traced) -> Origin {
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
                let place = Some(table.source.place(row));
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
