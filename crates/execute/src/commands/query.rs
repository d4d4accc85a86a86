//! `query`: the answers, and what the mode asks about each.

use eitherway_logic::Class;
use eitherway_sql::{BoundQuery, Statement, parse_as};
use num_bigint::BigUint;

use crate::finish::{check_names, finish};
use crate::open::{Need, open};
use crate::store::Store;
use crate::tree::{Executor, on_deep_stack};
use crate::{Answers, Call, Declarations, Error, ErrorKind, Method, Mode, Options, repairs};

/// Answers a query.
pub fn query(declared: &Declarations, text: &str, options: &Options) -> Result<Answers, Error> {
    let (call, statement) = (
        Call::start(options)?,
        parse_as(text, declared.manner(options))?,
    );
    let mut store = open(declared, &statement, Need::Rows, &call)?;
    let query = store.bind(&statement)?;
    answer(&mut *store, &statement, &query, &call).map_err(|error| store.explain_mistake(error))
}

pub(super) fn answer(
    store: &mut dyn Store,
    statement: &Statement,
    query: &BoundQuery,
    call: &Call,
) -> Result<Answers, Error> {
    admit(query, store.weighted().is_some(), call)?;
    let counting = call.options.mode == Mode::Count;
    let total = counting.then(|| all_repairs(store, call)).transpose()?;
    let by_plan = query.aggregates.is_empty()
        && call.options.method != Method::Sat
        && !repeats_weighted(store, query);
    let found = match (&query.tree, query.logic()) {
        (Some(tree), _) => {
            let (tree, mut leaves) = store.leaves(query, tree, call)?;
            on_deep_stack(|| Executor::new(&tree, &mut *leaves, call).found(query, total))?
        }
        // Whether a cut shows the top depends on the answers that are only possible, too.
        (_, Ok(logic)) if by_plan && query.is_cut() && call.options.mode == Mode::Certain => {
            let options = &Options {
                mode: Mode::Possible,
                ..call.options.clone()
            };
            store.answers(
                query,
                &logic,
                total,
                &Call {
                    options,
                    control: call.control.clone(),
                },
            )?
        }
        (_, Ok(logic)) if by_plan => store.answers(query, &logic, total, call)?,
        _ => store.witnesses(query, call)?.solve(query, total, call)?,
    };
    let mut answers = finish(query, found, store.warnings_for(statement), call)?;
    answers
        .summary
        .extend(store.traffic().map(|note| format!("; {note}")));
    Ok(answers)
}

/// Refuses, before any work, a call whose options do not fit its query.
fn admit(query: &BoundQuery, weighted: bool, call: &Call) -> Result<(), Error> {
    check_names(query, call.options.mode)?;
    let refuse = |message: String| Err(Error::usage(message));
    if weighted && call.options.mode == Mode::Count {
        return refuse(
            "--count counts repairs, which have no weights\n  use --probability, or drop --weight"
                .to_owned(),
        );
    }
    if call.options.method != Method::Polynomial {
        return Ok(());
    }
    let reason = match query.logic() {
        _ if !query.aggregates.is_empty() => "it has aggregates".to_owned(),
        Ok(logic) if logic.class() == Class::ConpComplete => "it is coNP-complete".to_owned(),
        Ok(_) => return Ok(()),
        Err(unclassified) => unclassified.to_string(),
    };
    refuse(format!(
        "--method polynomial does not cover this query: {reason}\n  \
         `eitherway explain` tells more, and --method auto answers it"
    ))
}

/// Whether a table with weights is used twice. Even without a key that is a self-join: both uses
/// have a row, or lack it, together.
fn repeats_weighted(store: &dyn Store, query: &BoundQuery) -> bool {
    let atoms = || query.branches.iter().flat_map(|branch| &branch.atoms);
    let mut tables = store.describe().into_iter().enumerate();
    tables.any(|(at, table)| table.weighted && atoms().filter(|atom| atom.table == at).count() > 1)
}

fn all_repairs(store: &mut dyn Store, call: &Call) -> Result<BigUint, Error> {
    let mut conflicts = Vec::new();
    let tables = store.describe().into_iter().enumerate();
    for (table, _) in tables.filter(|(_, table)| table.info.key.is_some()) {
        let sizes = store.block_sizes(table, call)?.into_iter();
        for (size, blocks) in sizes.filter(|&(size, _)| size > 1) {
            let message = "the number of repairs has too many digits; use --probability";
            let blocks = u32::try_from(blocks).map_err(|_| Error::new(ErrorKind::Memory, message));
            conflicts.push((size, blocks?));
        }
    }
    Ok(repairs(conflicts))
}
