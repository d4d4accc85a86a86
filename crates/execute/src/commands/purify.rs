//! The purified database of Lemma 1.

use eitherway_kernel::{Bits, Groups, Ids, Trace};
use eitherway_sql::parse_as;

use crate::files::{Prepared, Traced, collect, scan};
use crate::open::open_files;
use crate::store::Store;
use crate::{Call, Declarations, Error, Evidence, Options, Tables};

/// The tables of a query, purified.
pub fn purify(declared: &Declarations, query: &str, options: &Options) -> Result<Tables, Error> {
    let call = Call::start(options)?;
    let prepared = prepare(declared, query, &call)?;
    if let (Some(_), Err(why)) = (&prepared.query.tree, prepared.query.logic()) {
        return Err(Error::usage(format!(
            "Lemma 1 does not hold for this query, because {why}"
        )));
    }
    let (_, traced, survivors) = purified(&prepared, &call)?;

    let censuses = prepared
        .tables
        .iter()
        .map(|t| Ok(t.census(&call.control)?.keys));
    let keys: Vec<Ids> = censuses.collect::<Result<_, Error>>()?;
    let mut kept: Vec<Bits> = keys.iter().map(|keys| Bits::none(keys.domain())).collect();
    for witness in survivors {
        let (branch, rows) = traced.witness(witness);
        for (atom, row) in prepared.query.branches[branch].atoms.iter().zip(rows) {
            // A block stays or goes as a whole.
            kept[atom.table].insert(keys[atom.table][row as usize] as usize);
        }
    }
    let tables = prepared.tables.iter().zip(keys).zip(kept);
    let tables = tables.map(|((table, keys), kept)| table.part(&keys.rows_in(&kept)));
    Ok(Tables {
        tables: tables.collect::<Result<_, _>>()?,
        inputs: declared.inputs(),
    })
}

pub(super) fn prepare(declared: &Declarations, text: &str, call: &Call) -> Result<Prepared, Error> {
    let statement = parse_as(text, declared.manner(call.options))?;
    let mut files = open_files(declared, &statement, call)?;
    let query = files.bind(&statement)?;
    Ok(files.prepare(&query))
}

/// All witnesses of a query, and those that survive purification.
pub(super) fn purified(
    prepared: &Prepared,
    call: &Call,
) -> Result<(Evidence, Traced, Vec<usize>), Error> {
    let scanned = scan(prepared, &[], call)?;
    let (evidence, traced) = collect(prepared, &scanned, Trace::Every, call)?;
    // A row in a witness of any answer is needed, so all count as one.
    let together = Groups::by_id(&Ids::same(evidence.answer.len()));
    let survivors = eitherway_solve::purify(&evidence.lineages(&together), 0);
    Ok((evidence, traced, survivors))
}
