//! The wording that the text of `check` and the page of `report` share. Nothing here is escaped.

use eitherway_execute::findings::{Figures, Heading, Row};

use crate::words::{clipped, counted, grouped};

/// The most columns that a sentence names.
const MOST_NAMES: usize = 6;
/// The most characters of a name or of a key's value.
pub(crate) const LONGEST_NAME: usize = 60;

/// One headline number of a table.
pub(crate) struct Figure {
    pub label: &'static str,
    pub value: u64,
    pub remark: String,
}

/// The finding in a few words.
pub fn verdict(table: &Figures) -> String {
    let (rows, keys) = (
        counted(table.rows as usize, "row"),
        counted(table.keys as usize, "key"),
    );
    match table.conflicts() {
        _ if table.is_trusted() => {
            format!("{rows}, trusted as they are, since no key is declared")
        }
        0 if table
            .settled
            .as_ref()
            .is_some_and(|s| s.preferred + s.decided > 0) =>
        {
            "no conflicts left".to_owned()
        }
        0 => "no conflicts".to_owned(),
        conflicts if table.null_conflicts > 0 => format!(
            "{} of {keys} in conflict ({} without NULL)",
            grouped(conflicts),
            grouped(conflicts - table.null_conflicts)
        ),
        conflicts => format!("{} of {keys} in conflict", grouped(conflicts)),
    }
}

/// The counts of a table that has a key.
pub fn headlines(table: &Figures) -> Vec<Figure> {
    let conflicts = table.conflicts();
    let figure = |label, value, remark: String| Figure {
        label,
        value,
        remark: if value == 0 { String::new() } else { remark },
    };
    // People who count the values that occur twice leave NULL out, so both counts are given.
    let of_keys = match table.null_conflicts {
        0 => format!("{} of the keys", percent(conflicts, table.keys)),
        nulls => format!(
            "{} without NULL, {} with",
            grouped(conflicts - nulls),
            grouped(nulls)
        ),
    };
    let of_rows = |rows| format!("{} of the rows", percent(rows, table.rows));
    let in_conflict = table.rows_in_conflict();
    // Someone who has seen a key repeat will look for the reason why nothing was found.
    let once = match conflicts {
        0 => format!(
            "these count once, so 0 of {} in conflict",
            counted(table.keys as usize, "key")
        ),
        _ => "these count once".to_owned(),
    };
    let mut figures = vec![
        figure("rows", table.rows, String::new()),
        figure("keys", table.keys, String::new()),
        figure("keys in conflict", conflicts, of_keys),
        figure("rows in conflict", in_conflict, of_rows(in_conflict)),
        figure("exact duplicates", table.duplicates, once),
        figure(
            "rows with a NULL key",
            table.null_rows,
            of_rows(table.null_rows),
        ),
    ];
    if let Some(settled) = &table.settled {
        let counts = [
            ("settled by preference", settled.preferred),
            ("settled by decisions", settled.decided),
            ("decisions not applied", settled.stale.len() as u64),
        ];
        // With a preference that settles nothing, that is the thing to see.
        let shown = counts.iter().filter(|(_, count)| *count > 0);
        let shown = shown.chain(
            counts
                .first()
                .filter(|_| counts.iter().all(|(_, count)| *count == 0)),
        );
        figures.splice(
            2..2,
            shown.map(|&(label, count)| figure(label, count, String::new())),
        );
    }
    figures
}

/// What to say about the conflicts that are only a matter of spelling, if there are any.
pub fn cosmetic_note(table: &Figures) -> Option<String> {
    let verb = if table.cosmetic == 1 {
        "differs"
    } else {
        "differ"
    };
    let conflicts = counted(table.cosmetic as usize, "conflict");
    (table.cosmetic > 0).then(|| format!("{conflicts} {verb} only in case or spaces"))
}

/// A share, never rounded to none or to all.
pub(crate) fn percent(part: u64, whole: u64) -> String {
    let share = 100.0 * part as f64 / whole as f64;
    match share {
        _ if part == 0 => "0%".to_owned(),
        _ if part == whole => "100%".to_owned(),
        ..0.1 => "<0.1%".to_owned(),
        ..=99.9 => format!("{share:.1}%"),
        _ => ">99.9%".to_owned(),
    }
}

/// As [`clipped`], but skips ahead if that would cut off the place where `text` parts from one of
/// its `rivals`. Otherwise long values that differ would look the same.
pub(crate) fn excerpt<'a>(
    text: &str,
    rivals: impl Iterator<Item = &'a str>,
    most: usize,
) -> String {
    let shared = |rival: &str| {
        text.chars()
            .zip(rival.chars())
            .take_while(|(a, b)| a == b)
            .count()
    };
    let parting = rivals.filter(|&rival| rival != text).map(shared).min();
    let skip = parting.filter(|&at| at >= most).map(|at| at - most / 2);
    match skip.and_then(|skip| text.char_indices().nth(skip)) {
        Some((start, _)) => format!("…{}", clipped(&text[start..], most)),
        None => clipped(text, most).into_owned(),
    }
}

/// The names of these columns: `a, b, c and 4 more`.
pub(crate) fn column_names(table: &Heading, columns: &[usize]) -> String {
    let name = |&column: &usize| clipped(&table.columns[column], LONGEST_NAME);
    let names: Vec<_> = columns.iter().take(MOST_NAMES).map(name).collect();
    match columns.len() - names.len() {
        0 => names.join(", "),
        rest => format!("{} and {} more", names.join(", "), grouped(rest as u64)),
    }
}

/// `city = 'Rome'`, with a long name cut short.
pub(crate) fn equation(name: &str, value: Option<&str>) -> String {
    crate::words::equation(&clipped(name, LONGEST_NAME), value)
}

/// A row's key: `id = 2, year = 2020`.
pub(crate) fn key_of(table: &Heading, row: &Row) -> String {
    let part = |&column: &usize| {
        let value = row.cells[column]
            .as_deref()
            .map(|text| clipped(text, LONGEST_NAME));
        equation(&table.columns[column], value.as_deref())
    };
    table.key.iter().map(part).collect::<Vec<_>>().join(", ")
}
