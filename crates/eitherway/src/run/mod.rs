//! Answering a prepared query.
//!
//! [`scan`] reads the tables into the kernel. From there a query that the theory classifies goes
//! through [`planned`]; any other, and any with aggregates, has its witnesses collected as
//! [`Evidence`] for the solvers. Both give a [`Found`], which [`finish`] turns into rows.

mod collect;
mod evidence;
mod expression;
mod finish;
mod planned;
mod ranges;
mod read;
mod scan;
pub(crate) mod weights;

use arrow::array::ArrayRef;
use eitherway_frontend::BoundQuery;
use eitherway_kernel::Trace;
use eitherway_logic::Class;
use eitherway_solve::{Estimate, Verdict};
use num_bigint::BigUint;

use crate::census::repairs;
use crate::options::Call;
use crate::prepare::Prepared;
use crate::{Answers, Error, ErrorKind, Method, Mode};

pub(crate) use collect::{Traced, collect};
pub(crate) use evidence::Evidence;
pub(crate) use finish::finish;
pub(crate) use scan::{Fixed, Scanned, scan};
pub(crate) use weights::weights;

/// Answers with all that was asked about them, before they are ordered and named.
#[derive(Default)]
pub(crate) struct Found {
    /// One array per column of the bound query.
    pub columns: Vec<ArrayRef>,
    pub verdicts: Vec<Verdict>,
    pub estimates: Option<Vec<Estimate>>,
    /// The repairs that give each answer, and all repairs.
    pub counts: Option<(Vec<BigUint>, BigUint)>,
    pub ranges: Option<ranges::Ranges>,
}

impl Found {
    fn is_decided(&self) -> bool {
        self.count(Verdict::Undecided) == 0
    }

    /// Without an early exit this vectorises, which matters for millions of answers.
    fn count(&self, verdict: Verdict) -> usize {
        let count = |some: &[Verdict]| some.iter().fold(0u8, |n, &v| n + u8::from(v == verdict));
        self.verdicts.chunks(128).map(count).map(usize::from).sum()
    }
}

pub(crate) fn query(prepared: &Prepared, call: &Call) -> Result<Answers, Error> {
    let query = &prepared.query;
    let weighted = prepared.tables.iter().any(|table| table.weight.is_some());
    admit(query, weighted, call)?;
    let scanned = scan(prepared, &[], call)?;
    let total = match call.options.mode {
        Mode::Count => Some(all_repairs(prepared, call)?),
        _ => None,
    };
    let by_plan = query.aggregates.is_empty() && call.options.method != Method::Sat;
    let found = if by_plan && query.logic().is_ok() {
        planned::find(prepared, &scanned, total, call)?
    } else {
        let (evidence, _) = collect(prepared, &scanned, Trace::None, call)?;
        evidence.solve(query, total, call)?
    };
    let warnings = [&prepared.warnings[..], &scanned.warnings].concat();
    drop(scanned);
    finish(query, found, warnings, call)
}

/// Refuses, before any work, a call whose options do not fit its query.
pub(crate) fn admit(query: &BoundQuery, weighted: bool, call: &Call) -> Result<(), Error> {
    finish::check_names(query, call.options.mode)?;
    let refuse = |message: String| Err(Error::new(ErrorKind::Usage, message));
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

fn all_repairs(prepared: &Prepared, call: &Call) -> Result<BigUint, Error> {
    let mut sizes = Vec::new();
    for table in prepared.tables.iter().filter(|t| t.info.key.is_some()) {
        sizes.extend(table.census(&call.control)?.sizes());
    }
    Ok(repairs(sizes))
}

/// A count can have a million digits, and every answer has two, as numbers and then as text.
fn reserve_counts(total: &BigUint, answers: usize, call: &Call) -> Result<(), Error> {
    let bytes = total.bits().saturating_mul(answers as u64);
    Ok(call.control.reserve(bytes)?)
}
