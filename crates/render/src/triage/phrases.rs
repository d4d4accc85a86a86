//! The wording that the text and the worksheet share. Nothing here is escaped.

use eitherway_execute::findings::{Cause, Effect, Move, Shift, Triaged, Values};

use crate::check::phrases::{LONGEST_NAME, column_names, equation};
use crate::words::{clipped, counted, grouped};

/// The most values that name a row.
const MOST_VALUES: usize = 4;

/// The finding in one sentence: `3 of 2,217 conflicts can change this result`.
pub fn verdict(triaged: &Triaged) -> String {
    let (results, is) = match triaged.queries.len() {
        1 => ("this result", "This result is"),
        _ => ("these results", "These results are"),
    };
    let all = counted(triaged.total as usize, "conflict");
    let conflicts = format!("{} of {all}", grouped(triaged.conflicts.len() as u64));
    let ties = counted(triaged.ties.len(), "tie");
    match (triaged.conflicts.len(), triaged.ties.len(), triaged.total) {
        (0, 0, _) if triaged.tables.is_empty() => {
            format!("{is} the same either way: no table has a key, and no tie matters")
        }
        (0, 0, 0) => format!("{is} the same either way: no key is in conflict, and no tie matters"),
        (0, 0, 1) => {
            format!("{is} the same either way: the one conflict is harmless, and no tie matters")
        }
        (0, 0, _) => {
            format!("{is} the same either way: all {all} are harmless, and no tie matters")
        }
        (_, 0, _) => format!("{conflicts} can change {results}"),
        (_, _, 0) => format!("{ties} can change {results}"),
        _ => format!("{conflicts} and {ties} can change {results}"),
    }
}

/// `id = 2, year = 2020`.
pub fn values(values: &Values) -> String {
    let part = |(name, value): &(String, Option<String>)| {
        let value = value.as_deref().map(|text| clipped(text, LONGEST_NAME));
        equation(name, value.as_deref())
    };
    let parts = values.iter().take(MOST_VALUES).map(part);
    let more = (values.len() > MOST_VALUES).then(|| "…".to_owned());
    parts.chain(more).collect::<Vec<_>>().join(", ")
}

/// Where some rivals are, and what they are: `orders, id = 2` and `2 rows differ in amount`.
pub fn cause(cause: &Cause) -> (String, String) {
    let (name, at) = (
        clipped(&cause.heading.name, LONGEST_NAME),
        values(&cause.at),
    );
    let rows = counted(cause.size, "row");
    let columns = Vec::from_iter(0..cause.heading.columns.len());
    let (place, rivals) = match &cause.construct {
        Some(construct) if at.is_empty() => (construct.to_string(), format!("{rows} tie")),
        Some(construct) => (construct.to_string(), format!("{rows} tie at {at}")),
        None if cause.size == 1 => (at, "its weight lets the row be missing".to_owned()),
        None if columns.is_empty() => (at, "its rows differ".to_owned()),
        None => {
            let columns = column_names(&cause.heading, &columns);
            (at, format!("{rows} differ in {columns}"))
        }
    };
    let parts = [&*name, &*place]
        .into_iter()
        .filter(|part| !part.is_empty());
    (parts.collect::<Vec<_>>().join(", "), rivals)
}

/// A line for each of the first `most` result rows that can change, and one for the rest.
pub fn changes(effect: &Effect, most: usize) -> Vec<String> {
    let shown = &effect.moves[..effect.moves.len().min(most)];
    let mut lines: Vec<String> = shown.iter().map(change).collect();
    if effect.answers > shown.len() {
        lines.push(format!(
            "… and {}",
            counted(effect.answers - shown.len(), "more row")
        ));
    }
    if effect.answers == 0 {
        lines.push("not proved harmless within the budget".to_owned());
    }
    lines
}

/// As [`changes`], each with its query if there are several.
pub fn moves(triaged: &Triaged, effect: &Effect, most: usize) -> Vec<String> {
    let mut lines = changes(effect, most);
    if triaged.queries.len() > 1 {
        let name = &triaged.queries[effect.query].name;
        lines
            .iter_mut()
            .for_each(|line| *line = format!("{name}: {line}"));
    }
    lines
}

fn change(moved: &Move) -> String {
    let measure = |Shift {
                       name,
                       amount,
                       at_most,
                   }: &Shift| match (amount, at_most) {
        (Some(amount), true) => format!("{name} by up to {amount}"),
        (Some(amount), false) => format!("{name} by {amount} in one run"),
        (None, _) => name.clone(),
    };
    let measures: Vec<_> = moved.measures.iter().map(measure).collect();
    let (measures, row) = (measures.join(", "), values(&moved.answer));
    match (moved.presence, measures.is_empty(), row.is_empty()) {
        (true, _, true) | (false, true, true) => "adds or removes a row".to_owned(),
        (true, true, false) | (false, true, false) => format!("adds or removes {row}"),
        (true, false, false) => format!("adds or removes {row}, and moves its {measures}"),
        (false, false, true) => format!("moves {measures}"),
        (false, false, false) => format!("moves {measures} where {row}"),
    }
}
