//! The names of a delimited file's columns, and whether its first row holds them.

use super::sample::Sample;
use crate::ReadOptions;
use crate::error::shown;
use crate::options::find_name;
use crate::place::Origin;
use crate::typing::{looks_like_date, looks_numeric};

/// A name without its padding, and on one line.
pub(super) fn clean_name(name: &str) -> String {
    let name =
        name.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}'));
    let lines: Vec<_> = name
        .split(['\r', '\n'])
        .map(str::trim)
        .filter(|line| !line.is_empty())
        .collect();
    lines.join(" ").replace('\u{a0}', " ")
}

pub(super) fn has_header(first_row: &[String], declared: &[String], options: &ReadOptions) -> bool {
    let known = |names: &[String]| {
        names
            .iter()
            .filter(|name| find_name(name, first_row).is_some())
            .count()
    };
    options.header.unwrap_or_else(|| match &options.columns {
        Some(columns) => known(columns) == columns.len(),
        // A file that is not as wide as its declaration is better refused for the names that it lacks.
        None => {
            declared.is_empty()
                || known(declared) > 0
                || first_row.len().abs_diff(declared.len()) > 1
        }
    })
}

/// Whether the first row is of one kind with those below it.
pub(super) fn looks_like_data(sample: &Sample) -> bool {
    let [first, body @ ..] = sample.table() else {
        return false;
    };
    let is_typed = |text: &str| looks_numeric(text) || looks_like_date(text);
    // A wide table may be headed by years or months, but then by several in ascending order.
    let periods: Vec<_> = first.filled().filter(|name| is_typed(name)).collect();
    let is_period = |name: &&str| {
        looks_like_date(name)
            || name
                .parse()
                .is_ok_and(|year: u32| (1800..2200).contains(&year))
    };
    let has_periods = periods.len() > 1 && periods.is_sorted() && periods.iter().all(is_period);
    let is_alike = |(at, name): (usize, &String)| {
        let mut cells = body
            .iter()
            .filter_map(|row| row.fields.get(at))
            .filter(|cell| !cell.is_empty())
            .peekable();
        match is_typed(name) {
            true => !has_periods && cells.peek().is_some() && cells.all(|cell| is_typed(cell)),
            false => cells.any(|cell| cell == name),
        }
    };
    let repeats = body.iter().any(|row| row.fields == first.fields);
    first.filled().next().is_some_and(looks_numeric)
        || (!repeats
            && !sample.has_numeric_column()
            && first.fields.iter().enumerate().any(is_alike))
}

/// Names the columns that have none by their position, and tells apart those that share one.
pub(super) fn distinct(
    names: &[String],
    origin: &Origin,
    warnings: &mut Vec<String>,
) -> Vec<String> {
    let named = |(at, name): (usize, &String)| match name.is_empty() {
        true => format!("column{}", at + 1),
        false => name.clone(),
    };
    let mut names: Vec<_> = names.iter().enumerate().map(named).collect();
    let mut uses = hashbrown::HashMap::new();
    let all: hashbrown::HashSet<_> = names.iter().cloned().collect();
    for name in &mut names {
        let count = uses.entry(name.clone()).or_insert(0);
        *count += 1;
        if *count > 1 {
            while all.contains(&format!("{name}_{count}")) {
                *count += 1;
            }
            let renamed = format!("{name}_{count}");
            let file = origin.label();
            warnings.push(format!(
                "{file}: another column named {} is called {}",
                shown(name),
                shown(&renamed)
            ));
            *name = renamed;
        }
    }
    names
}
