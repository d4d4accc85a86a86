//! Collects the witnesses of every branch of a query from the kernel.

use eitherway_kernel::{Choices, Column, Ids, Origin, Relation, Trace, number_rows};
use eitherway_logic::AtomId;
use eitherway_sql::{Aggregate, Branch, Function};

use super::merge::{ones, times};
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
    let counts = query.counts_witnesses();
    let trace = |counted: bool| match scanned.bags && (counted || !counts) {
        true => Trace::Every,
        false => least,
    };
    let mut all_atoms = query.branches.iter().flat_map(|branch| &branch.atoms);
    let has_items = counts && all_atoms.any(|atom| !atom.counted);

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
        let contributions = (query.aggregates.iter().enumerate())
            .map(|aggregate| contribution(scanned, (branch, place), aggregate, &witnesses));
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

/// What each witness adds to an aggregate. NULL adds nothing.
fn contribution(
    scanned: &Scanned,
    (branch, place): (&Branch, Place),
    (index, aggregate): (usize, &Aggregate),
    witnesses: &Relation,
) -> Result<Column, Error> {
    let instance = &scanned.instance;
    let owner = instance.shower(place.total(index));
    let argument = |argument| scanned.evaluate(argument, place, witnesses);
    let own = match (owner, aggregate.function, &branch.arguments[index]) {
        (Some(_), ..) => instance.decode(witnesses, place.total(index))?,
        (_, Function::Sum | Function::Min | Function::Max, Some(value)) => argument(value)?,
        (.., value) => ones(value.as_ref().map(argument).transpose()?, witnesses.len()),
    };
    if !scanned.merged || !aggregate.function.is_additive() {
        return Ok(own);
    }
    let counts = (0..branch.atoms.len()).map(|atom| place.count(atom));
    let others = counts.filter(|&var| instance.shower(var).is_some_and(|a| Some(a) != owner));
    let others = others.map(|var| instance.decode(witnesses, var));
    times(own, others.collect::<Result<_, _>>()?)
}
