//! What matters, for a terminal.

use std::fmt::{Formatter, Result};

use eitherway_execute::findings::{Conflict, Effect, Tie, Triaged};
use eitherway_sources::printable;

use super::phrases::{moves, values, verdict};
use crate::check::describe;
use crate::check::phrases::column_names;
use crate::words::{counted, grouped};

/// The most conflicts, and the most ties, unless a number was asked for.
const MOST: usize = 10;
/// The most rival rows of one.
const MOST_ROWS: usize = 4;
/// The most result rows that one is shown to change in a query.
const MOST_MOVES: usize = 3;

/// Writes it.
pub fn text(f: &mut Formatter<'_>, triaged: &Triaged) -> Result {
    writeln!(f, "{}", verdict(triaged))?;
    if triaged.queries.len() > 1 {
        for query in &triaged.queries {
            let found = [(query.conflicts, "conflict"), (query.ties, "tie")];
            let found = found.iter().filter(|(count, _)| *count > 0);
            let found: Vec<_> = found.map(|&(count, noun)| counted(count, noun)).collect();
            let found = if found.is_empty() {
                "stable".to_owned()
            } else {
                found.join(", ")
            };
            line(f, &format!("{}: {found}", query.name))?;
        }
    }
    let most = triaged.top.unwrap_or(MOST);
    for conflict in triaged.conflicts.iter().take(most) {
        write_conflict(f, triaged, conflict)?;
    }
    write_rest(f, triaged.conflicts.len(), most, "more conflict")?;
    for tie in triaged.ties.iter().take(most) {
        write_tie(f, triaged, tie)?;
    }
    write_rest(f, triaged.ties.len(), most, "more tie")
}

fn write_conflict(f: &mut Formatter<'_>, triaged: &Triaged, conflict: &Conflict) -> Result {
    let table = &triaged.tables[conflict.table];
    let doubt = match conflict.rows.len() {
        1 => "its weight lets the row be missing".to_owned(),
        rows => format!(
            "{} rows differ in {}",
            grouped(rows as u64),
            column_names(table, &conflict.differing())
        ),
    };
    let heading = match values(&conflict.key) {
        key if key.is_empty() => format!("{}: {doubt}", table.name),
        key => format!("{}, {key}: {doubt}", table.name),
    };
    let shown = &conflict.rows[..conflict.rows.len().min(MOST_ROWS)];
    let rows = shown.iter().map(|row| describe(table, row, shown));
    write_entry(
        f,
        triaged,
        &heading,
        (rows.collect(), conflict.rows.len()),
        &conflict.effects,
    )
}

fn write_tie(f: &mut Formatter<'_>, triaged: &Triaged, tie: &Tie) -> Result {
    let mut heading = format!("{}: {} rows tie", tie.construct, grouped(tie.size as u64));
    if !tie.at.is_empty() {
        heading += &format!(" at {}", values(&tie.at));
    }
    if triaged.queries.len() > 1 {
        heading = format!("{}, {heading}", triaged.queries[tie.effect.query].name);
    }
    let rows = tie.rows.iter().take(MOST_ROWS).map(values);
    let rows: Vec<_> = rows.filter(|text| !text.is_empty()).collect();
    write_entry(
        f,
        triaged,
        &heading,
        (rows, tie.size),
        std::slice::from_ref(&tie.effect),
    )
}

/// `rows` are some of `all` rivals.
fn write_entry(
    f: &mut Formatter<'_>,
    triaged: &Triaged,
    heading: &str,
    (rows, all): (Vec<String>, usize),
    effects: &[Effect],
) -> Result {
    writeln!(f, "\n{}", printable(heading))?;
    rows.iter().try_for_each(|row| line(f, row))?;
    if !rows.is_empty() && all > rows.len() {
        line(
            f,
            &format!("… and {}", counted(all - rows.len(), "more row")),
        )?;
    }
    let mut lines = effects
        .iter()
        .flat_map(|effect| moves(triaged, effect, MOST_MOVES));
    lines.try_for_each(|text| line(f, &format!("→ {text}")))
}

fn write_rest(f: &mut Formatter<'_>, all: usize, shown: usize, noun: &str) -> Result {
    match all.saturating_sub(shown) {
        0 => Ok(()),
        rest => writeln!(f, "\n… and {}; --top N shows more", counted(rest, noun)),
    }
}

fn line(f: &mut Formatter<'_>, text: &str) -> Result {
    writeln!(f, "  {}", printable(text))
}
