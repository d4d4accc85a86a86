//! Queries that the theory classifies: the kernel's plans do all that they can.

use eitherway_kernel::{Certainty, Choices, Relation};
use eitherway_solve::{Estimate, Fraction, Verdict, counts, probabilities};
use num_bigint::BigUint;
use rayon::prelude::*;

use super::scan::Scanned;
use super::table::Prepared;
use crate::found::reserve_counts;
use crate::{Call, Error, Found, Mode};

/// `total` is the number of repairs, if they are to be counted.
pub fn find(
    prepared: &Prepared,
    scanned: &Scanned,
    total: Option<BigUint>,
    call: &Call,
) -> Result<Found, Error> {
    let (instance, control, mode) = (&scanned.instance, &call.control, call.options.mode);
    // Listed first, so that it is at hand if a solver runs out of time.
    let possible = match mode {
        Mode::Possible => Some(instance.possible(control)?),
        _ => None,
    };
    call.progress("deciding");
    let certainty = instance.certain(control)?;
    let Certainty { certain, undecided } = &certainty;
    let decode = |answers: &Relation, verdicts| {
        let head = prepared.query.branches[0].head.par_iter();
        let columns =
            head.map(|s| Ok(scanned.evaluate(s, scanned.places[0], answers)?.concat()?));
        Ok::<_, Error>(Found {
            columns: columns.collect::<Result<_, Error>>()?,
            verdicts,
            ..Found::default()
        })
    };
    let certain_and = |others: &Relation, verdict| {
        let mut verdicts = vec![Verdict::Certain; certain.len()];
        verdicts.resize(certain.len() + others.len(), verdict);
        decode(&certain.append(others), verdicts)
    };
    if let Some(possible) = possible {
        return decode(&possible, verdicts(&possible, &certainty)?);
    }
    if mode == Mode::Certain || !undecided.is_empty() {
        return certain_and(undecided, Verdict::Undecided);
    }

    call.progress("weighing");
    let choices = counted_choices(prepared, scanned)?;
    let (mut counted, mut estimates) = (None, None);
    let lineage = || instance.doubtful(certain, &choices, control);
    let doubtful = if let Some(total) = total {
        let reserve =
            |doubtful: &Relation| reserve_counts(&total, certain.len() + doubtful.len(), call);
        let (doubtful, some) = match instance.doubtful_by_plan(certain, &choices, control)? {
            Some((doubtful, shares)) => {
                reserve(&doubtful)?;
                let count = |share: &Fraction| control.check().map(|()| share.of(&total));
                (
                    doubtful,
                    shares.par_iter().map(count).collect::<Result<_, _>>()?,
                )
            }
            None => {
                let (doubtful, lineages) = lineage()?;
                reserve(&doubtful)?;
                (doubtful, counts(&lineages, &total, control)?)
            }
        };
        let mut all = vec![total.clone(); certain.len()];
        all.extend(some);
        counted = Some((all, total));
        doubtful
    } else {
        let exactly = |probability| Estimate {
            probability,
            error: 0.0,
        };
        let all = estimates.insert(Vec::from_iter((0..certain.len()).map(|_| exactly(1.0))));
        if let Some((doubtful, chances)) = instance.doubtful_by_plan(certain, &choices, control)? {
            all.extend(chances.into_iter().map(exactly));
            doubtful
        } else {
            let (doubtful, lineages) = lineage()?;
            all.extend(probabilities(&lineages, call.sampling().as_ref(), control)?);
            doubtful
        }
    };
    Ok(Found {
        estimates,
        counts: counted,
        ..certain_and(&doubtful, Verdict::NotCertain)?
    })
}

/// The options of each block, with identical rows counted once.
pub(super) fn counted_choices(prepared: &Prepared, scanned: &Scanned) -> Result<Choices, Error> {
    let identity = |table: usize, rows: &[u32]| prepared.tables[table].identity(rows);
    scanned.instance.choices(Some(&identity))
}

fn verdicts(answers: &Relation, certainty: &Certainty) -> Result<Vec<Verdict>, Error> {
    let mut verdicts = vec![Verdict::NotCertain; answers.len()];
    let known = [
        (&certainty.certain, Verdict::Certain),
        (&certainty.undecided, Verdict::Undecided),
    ];
    for (those, verdict) in known.into_iter().filter(|(those, _)| !those.is_empty()) {
        for row in answers.matching(those)?.members() {
            verdicts[row as usize] = verdict;
        }
    }
    Ok(verdicts)
}
