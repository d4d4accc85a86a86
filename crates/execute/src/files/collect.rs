//! Collects the witnesses of every branch of a query from the kernel.

use std::sync::Arc;

use arrow::array::{ArrayRef, Int64Array};
use eitherway_kernel::{Choices, Column, Ids, Origin, Relation, Trace, number_rows};
use eitherway_logic::AtomId;
use eitherway_sql::{Aggregate, Branch, Function, Scalar};

use super::planned::counted_choices;
use super::scan::Scanned;
use super::table::Prepared;
use super::unequal::candidates;
use super::uses::Place;
use crate::expression::true_rows;
use crate::{Call, Error, Evidence, Mode};

/// The rows behind some evidence.
pub(crate) struct Traced {
    /// For each fact, the rows that it stands for.
    pub origins: Vec<Origin>,
    /// For each branch and each of its atoms, the row in each witness. The witnesses of the
    /// branches follow one another in the evidence.
    rows: Vec<Vec<Ids>>,
}

impl Traced {
    /// The branch of a witness, and its row in each of that branch's atoms.
    pub fn witness(&self, mut witness: usize) -> (usize, Vec<u32>) {
        let mut branch = 0;
        while witness >= self.rows[branch][0].len() {
            witness -= self.rows[branch][0].len();
            branch += 1;
        }
        (
            branch,
            self.rows[branch].iter().map(|rows| rows[witness]).collect(),
        )
    }
}

/// The witnesses of all possible answers; with their rows as far as `least` asks.
pub(crate) fn collect(
    prepared: &Prepared,
    scanned: &Scanned,
    least: Trace,
    call: &Call,
) -> Result<(Evidence, Traced), Error> {
    call.progress("finding witnesses");
    let (query, instance) = (&prepared.query, &scanned.instance);
    let choices = choices(prepared, scanned, call)?;
    let bags = query.counts_witnesses();
    let trace = |counted: bool| if bags && counted { Trace::Every } else { least };
    let mut all_atoms = query.branches.iter().flat_map(|branch| &branch.atoms);
    let has_items = bags && all_atoms.any(|atom| !atom.counted);

    let (mut parts, mut rows) = (Vec::new(), Vec::new());
    for (branch, &place) in query.branches.iter().zip(&scanned.places) {
        let ids = (place.first_atom..).map(AtomId);
        let atoms: Vec<_> = ids
            .zip(branch.atoms.iter().map(|a| trace(a.counted)))
            .collect();
        let witnesses = witnesses(scanned, branch, place, &atoms, &choices, call)?;
        let rows_of = |&(atom, _): &(AtomId, Trace)| instance.rows(&witnesses, atom);
        if least != Trace::None {
            rows.push(atoms.iter().map(rows_of).collect());
        }
        let counted = atoms
            .iter()
            .filter(|(_, trace)| has_items && *trace == Trace::Every);
        let item: Vec<Column> = counted.map(|atom| rows_of(atom).to_column()).collect();

        let (heads, answer) = instance.heads(&witnesses)?;
        let columns = branch
            .head
            .iter()
            .map(|s| scanned.evaluate(s, place, &heads));
        let contribution = |(aggregate, argument): (&Aggregate, &Option<Scalar>)| {
            let values = argument
                .as_ref()
                .map(|s| scanned.evaluate(s, place, &witnesses));
            Ok(contribution(
                aggregate,
                values.transpose()?,
                witnesses.len(),
            ))
        };
        let contributions = query
            .aggregates
            .iter()
            .zip(&branch.arguments)
            .map(contribution);
        parts.push(Evidence {
            answers: columns.collect::<Result<_, _>>()?,
            answer,
            blocks: Default::default(),
            facts: atoms
                .iter()
                .map(|&(atom, _)| instance.facts(&witnesses, atom))
                .collect(),
            contributions: contributions.collect::<Result<_, Error>>()?,
            items: has_items
                .then(|| number_rows(&item, witnesses.len()))
                .transpose()?,
        });
    }
    let (blocks, origins) = choices.into_parts();
    Ok((Evidence::union(parts, blocks)?, Traced { origins, rows }))
}

/// The options of each block. Only probabilities and counts need exact duplicates found.
pub(super) fn choices(
    prepared: &Prepared,
    scanned: &Scanned,
    call: &Call,
) -> Result<Choices, Error> {
    match call.options.mode {
        Mode::Probability | Mode::Count => counted_choices(prepared, scanned),
        _ => scanned.instance.choices(None),
    }
}

/// A branch's witnesses that pass its predicate over several tables.
pub(super) fn witnesses(
    scanned: &Scanned,
    branch: &Branch,
    place: Place,
    atoms: &[(AtomId, Trace)],
    choices: &Choices,
    call: &Call,
) -> Result<Relation, Error> {
    let witnesses = candidates(scanned, branch, place, atoms, choices, call)?;
    let Some(residual) = &branch.residual else {
        return Ok(witnesses);
    };
    let inputs = residual.inputs().len() as u64;
    call.control
        .reserve(16 * (inputs + 1) * witnesses.len() as u64)?;
    let passing = true_rows(&scanned.evaluate(residual, place, &witnesses)?);
    Ok(witnesses.filter(&passing))
}

/// What each witness adds to an aggregate: for `COUNT` that is 1 or NULL.
fn contribution(aggregate: &Aggregate, values: Option<Column>, witnesses: usize) -> Column {
    match values {
        Some(values) if !matches!(aggregate.function, Function::Count) => values,
        _ => {
            let valid = values.and_then(|values| values.valid());
            let nulls = valid.map(|valid| valid.to_buffer().into());
            let ones: ArrayRef = Arc::new(Int64Array::new(vec![1; witnesses].into(), nulls));
            ones.into()
        }
    }
}
