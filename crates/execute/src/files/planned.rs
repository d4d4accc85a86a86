//! Queries that the theory classifies: the kernel's plans do all that they can.

use eitherway_kernel::{Certainty, Choices, Relation};
use eitherway_solve::{Estimate, Verdict, counts, probabilities};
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
    let exactly = |probability| Estimate {
        probability,
        error: 0.0,
    };
    if total.is_none()
        && let Some((possible, chances)) = instance.safe_probabilities(&choices, control)?
    {
        let mut found = decode(&possible, verdicts(&possible, &certainty)?)?;
        found.estimates = Some(chances.into_iter().map(exactly).collect());
        return Ok(found);
    }
    let (doubtful, lineages) = instance.doubtful(certain, &choices, control)?;
    let mut found = certain_and(&doubtful, Verdict::NotCertain)?;
    if let Some(total) = total {
        reserve_counts(&total, found.verdicts.len(), call)?;
        let mut all = vec![total.clone(); certain.len()];
        all.extend(counts(&lineages, &total, control)?);
        found.counts = Some((all, total));
    } else {
        let mut all: Vec<_> = (0..certain.len()).map(|_| exactly(1.0)).collect();
        all.extend(probabilities(&lineages, call.sampling().as_ref(), control)?);
        found.estimates = Some(all);
    }
    Ok(found)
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
