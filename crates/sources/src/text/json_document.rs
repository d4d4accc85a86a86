//! Finds the rows in a file that is one JSON object: below a wrapper, as in the answer of a web
//! service, or in one of the layouts that pandas writes.

use std::borrow::Cow;

use hashbrown::HashMap;

use super::json_rows::Rows;
use crate::Error;
use crate::error::{advice, file_label, shown, suggestion};
use crate::json::{elements, members, string};
use crate::place::line_ends;
use crate::reading::Reading;

const MOST_WRAPPERS: usize = 8;

type Members<'a> = Vec<(Cow<'a, str>, &'a str)>;

/// Adds the rows of a valid value that starts on `line`.
pub(super) fn read(
    document: &str,
    line: u64,
    rows: &mut Rows,
    reading: Reading,
) -> Result<(), Error> {
    let file = file_label(reading.path);
    // The lists of its parts may take several times the room of a dense document.
    reading.reserve(document.len())?;
    let mut lines = LineCounter {
        document,
        at: 0,
        line,
    };
    let top: Members = members(document).collect();
    let mut value = document;
    if let Some(path) = &reading.options.rows {
        value = follow(document, path).map_err(|message| Error::in_file(reading.path, message))?;
    } else if split_layout(&top).is_none() {
        match &wrapped(document)[..] {
            [] => {}
            [(path, array, is_alone)] => {
                value = array;
                let warning = format!(
                    "{file}: read the rows under {}, and left out the other members",
                    shown(path)
                );
                rows.warn((!is_alone).then_some(warning));
            }
            [(one, ..), (other, ..), ..] => {
                let hint = advice("to read the rows of one", "rows", one);
                let (one, other) = (shown(one), shown(other));
                rows.warn(Some(format!("{file}: read all of it as one row, since both {one} and {other} hold rows{hint}")));
                return rows.push(document, line);
            }
        }
    }
    if value.starts_with('[') {
        return elements(value).try_for_each(|row| rows.push(row, lines.of(row)));
    }
    let top: Members = members(value).collect();
    let are_all = |open| !top.is_empty() && top.iter().all(|(_, value)| value.starts_with(open));
    let is_numbered = |(_, column): &(_, &str)| members(column).all(|(name, _)| is_number(&name));
    // With labels that are words, only the key tells columns from rows.
    let has_key = |object| members(object).any(|(name, _)| reading.options.is_key(&name));
    let lengths = || top.iter().map(|(_, array)| elements(array).count());
    if let Some((names, data)) = split_layout(&top) {
        elements(data).try_for_each(|row| {
            let line = lines.of(row);
            if !row.starts_with('[') || elements(row).count() != names.len() {
                return Err(rows.refuse(
                    line,
                    "this row does not have one value for each of `columns`",
                ));
            }
            rows.push_members(names.iter().cloned().zip(elements(row)), line)
        })
    } else if are_all('{')
        && (top.iter().all(is_numbered) || (has_key(value) && have_same_labels(&top)))
    {
        by_label(&top, lines.of(value), rows, reading)
    } else if are_all('{')
        && (reading.options.rows.is_some()
            || top.iter().all(|(_, row)| has_key(row))
            || top.iter().all(|(name, _)| is_number(name)))
    {
        rows.warn(Some(format!(
            "{file}: read each member as a row, and left out its name"
        )));
        top.iter()
            .try_for_each(|(_, row)| rows.push(row, lines.of(row)))
    } else if are_all('[') && lengths().min() > Some(1) && lengths().min() == lengths().max() {
        rows.warn(Some(format!("{file}: read each array as a column")));
        let mut columns: Vec<_> = top
            .iter()
            .map(|(name, array)| (name, elements(array)))
            .collect();
        let line = lines.of(value);
        (0..lengths().next().unwrap_or(0)).try_for_each(|_| {
            let row = columns
                .iter_mut()
                .filter_map(|(name, values)| Some(((*name).clone(), values.next()?)));
            rows.push_members(row, line)
        })
    } else {
        let hint = advice("if each member is a row", "rows", ".");
        let warning = format!("{file}: read all of it as one row, whose values are objects{hint}");
        rows.warn((are_all('{') && top.len() > 1).then_some(warning));
        rows.push(value, lines.of(value))
    }
}

fn have_same_labels(columns: &Members) -> bool {
    let labels = |at: usize| members(columns[at].1).map(|(label, _)| label);
    columns.len() > 1 && (1..columns.len()).all(|at| labels(at).eq(labels(0)))
}

fn is_number(name: &str) -> bool {
    name.parse::<i64>().is_ok()
}

/// The value at a path such as `data.items`. A lone `.` is the document itself.
fn follow<'a>(mut value: &'a str, path: &str) -> Result<&'a str, String> {
    for step in path.split('.').filter(|step| !step.is_empty()) {
        let (names, values): (Vec<_>, Vec<_>) = members(value).unzip();
        let at = names.iter().position(|name| name == step);
        let missing = || {
            format!(
                "there is no member {}, which `rows` names{}",
                shown(step),
                suggestion(step, &names)
            )
        };
        value = values[at.ok_or_else(missing)?];
    }
    Ok(value)
}

/// The outermost arrays of objects, each with its path and whether it is all that the file holds.
fn wrapped(document: &str) -> Vec<(String, &str, bool)> {
    let mut level = vec![(String::new(), document, true)];
    for _ in 0..MOST_WRAPPERS {
        let mut below = Vec::new();
        for (path, object, is_alone) in level {
            let is_alone = is_alone && members(object).count() == 1;
            // Numbered members are the rows or the cells of pandas, and wrap nothing.
            if members(object).all(|(name, _)| is_number(&name)) {
                continue;
            }
            let containers = members(object).filter(|(_, value)| value.starts_with(['[', '{']));
            let dot = if path.is_empty() { "" } else { "." };
            below.extend(
                containers.map(|(name, value)| (format!("{path}{dot}{name}"), value, is_alone)),
            );
        }
        let has_rows = |(_, value, is_alone): &&(String, &str, bool)| {
            value.starts_with('[')
                && elements(value)
                    .next()
                    .map_or(*is_alone, |first| first.starts_with('{'))
        };
        let arrays: Vec<_> = below.iter().filter(has_rows).cloned().collect();
        if !arrays.is_empty() {
            return arrays;
        }
        level = below;
    }
    Vec::new()
}

/// The names and the rows of `{"columns": ["id", "v"], "data": [[1, "a"]]}`.
fn split_layout<'a>(top: &Members<'a>) -> Option<(Vec<Cow<'a, str>>, &'a str)> {
    let array = |wanted| {
        top.iter()
            .find(|(name, value)| name == wanted && value.starts_with('['))
    };
    let name = |name: &'a str| {
        if name.starts_with('"') {
            string(name)
        } else {
            Some(name.into())
        }
    };
    let (names, data) = (array("columns")?.1, array("data")?.1);
    let is_split = elements(data).next().is_none_or(|row| row.starts_with('['))
        && elements(names).all(|name| !name.starts_with(['[', '{']));
    Some((elements(names).map(name).collect::<Option<_>>()?, data)).filter(|_| is_split)
}

/// Adds the rows of `{"id": {"0": 1, "1": 2}, "v": {"0": "a"}}`, the default of pandas.
fn by_label(columns: &Members, line: u64, rows: &mut Rows, reading: Reading) -> Result<(), Error> {
    let (mut labels, mut cells) = (HashMap::new(), Vec::new());
    for (column, (_, values)) in columns.iter().enumerate() {
        reading.reserve(members(values).count() * 128)?;
        for (label, value) in members(values) {
            let next = labels.len();
            cells.push((*labels.entry(label).or_insert(next), column, value));
        }
    }
    cells.sort_unstable_by_key(|&(row, column, _)| (row, column));
    rows.declare(columns.iter().map(|(name, _)| name));
    cells.chunk_by(|a, b| a.0 == b.0).try_for_each(|row| {
        rows.push_members(
            row.iter()
                .map(|&(_, column, value)| (Cow::Borrowed(&*columns[column].0), value)),
            line,
        )
    })
}

/// Gives the lines of parts of a document that are asked for in order.
struct LineCounter<'a> {
    document: &'a str,
    at: usize,
    line: u64,
}

impl LineCounter<'_> {
    fn of(&mut self, part: &str) -> u64 {
        let at = part.as_ptr().addr() - self.document.as_ptr().addr();
        self.line += line_ends(&self.document.as_bytes()[self.at..at]);
        self.at = at;
        self.line
    }
}
