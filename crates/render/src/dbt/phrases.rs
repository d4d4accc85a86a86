//! The wording that the text and the page share. Nothing here is escaped.

use eitherway_execute::findings::{Cause, Judged, Surveyed, Variation, Verdict};

use crate::words::{counted, grouped};

/// The most places that are named as to blame for one model.
const MOST_PLACES: usize = 4;

/// The verdict in a word.
pub fn status(verdict: &Verdict) -> &'static str {
    match verdict {
        Verdict::Seed => "seed",
        Verdict::Source => "source",
        Verdict::Skipped => "skipped",
        Verdict::Stable => "stable",
        Verdict::Unstable(..) => "unstable",
        Verdict::Unknown(_) => "unknown",
    }
}

/// How many models have this status.
pub fn count(surveyed: &Surveyed, wanted: &str) -> u64 {
    let models = surveyed.models();
    models
        .filter(|model| status(&model.verdict) == wanted)
        .count() as u64
}

/// The finding in one sentence: `3 of 7 models can change between runs`.
pub fn verdict(surveyed: &Surveyed) -> String {
    let [stable, unstable, unknown] = ["stable", "unstable", "unknown"].map(|s| count(surveyed, s));
    let all = counted((stable + unstable + unknown) as usize, "model");
    let verb = if stable == 1 { "is" } else { "are" };
    let rest = match unknown {
        0 => String::new(),
        _ => format!(", and {} could not be analysed", grouped(unknown)),
    };
    match unstable {
        0 => format!("{} of {all} {verb} stable{rest}", grouped(stable)),
        _ => format!(
            "{} of {all} can change between runs{rest}",
            grouped(unstable)
        ),
    }
}

/// What is to blame for a model, by place: `2 conflicts in customers, 1 tie in latest_status`.
pub fn blame(model: &Judged) -> String {
    let mut places: Vec<((&str, &str), usize)> = Vec::new();
    for Cause {
        heading, construct, ..
    } in model.causes()
    {
        let place = (
            &*heading.name,
            construct.as_ref().map_or("conflict", |_| "tie"),
        );
        match places.iter_mut().find(|(other, _)| *other == place) {
            Some((_, count)) => *count += 1,
            None => places.push((place, 1)),
        }
    }
    let named = places.iter().take(MOST_PLACES);
    let named = named.map(|((name, noun), count)| format!("{} in {name}", counted(*count, noun)));
    let more = (places.len() > MOST_PLACES).then(|| "…".to_owned());
    named.chain(more).collect::<Vec<_>>().join(", ")
}

/// What a reader must know to make sense of a model's causes, if anything.
pub fn remark(verdict: &Verdict) -> Option<&'static str> {
    match verdict {
        Verdict::Unstable(Variation::Copies, _) => {
            Some("Every run has the same rows, but not equally often.")
        }
        Verdict::Unstable(Variation::AsBuilt, _) => {
            Some("It would be stable with one row for each key, but dbt builds it from all rows.")
        }
        _ => None,
    }
}
