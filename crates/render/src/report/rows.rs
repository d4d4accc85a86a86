//! Rows of a table: one alone, or those of a conflict side by side.

use std::fmt::{Formatter, Result};
use std::path::Path;

use eitherway_execute::findings::{Heading, Row};
use eitherway_sources::Place;

use super::html::{self, LONGEST_VALUE, Text};
use crate::check::phrases::excerpt;

/// The most columns of one comparison or one list of values.
const MOST_COLUMNS: usize = 24;
/// In shorter values, pointing at the letters that differ only distracts.
const SHORTEST_MARKED: usize = 5;

/// A row, and what a repair is to do with it.
pub struct Side<'a> {
    pub row: &'a Row,
    pub keep: Option<bool>,
}

/// A line for each of these columns, with the rows next to each other.
pub fn compare(
    f: &mut Formatter<'_>,
    table: &Heading,
    sides: &[Side],
    columns: &[usize],
) -> Result {
    writeln!(
        f,
        "<div class=\"scroll\" tabindex=\"0\"><table class=\"sides\" style=\"--sides:{}\">",
        sides.len()
    )?;
    write!(f, "<thead><tr><td></td>")?;
    for (index, side) in sides.iter().enumerate() {
        let verb = match side.keep {
            Some(true) => "<span class=\"tag doubt\">keep</span> ",
            Some(false) => "<span class=\"tag plain\">drop</span> ",
            None => "",
        };
        let label = side
            .row
            .place
            .as_ref()
            .map_or_else(|| format!("#{}", index + 1), place);
        write!(f, "<th scope=\"col\">{verb}{label}</th>")?;
    }
    writeln!(f, "</tr></thead>")?;
    for &column in columns.iter().take(MOST_COLUMNS) {
        write!(
            f,
            "<tr><th scope=\"row\">{}</th>",
            html::name(&table.columns[column])
        )?;
        let values: Vec<_> = sides
            .iter()
            .map(|side| side.row.cells[column].as_deref())
            .collect();
        write_cells(f, &values)?;
        writeln!(f, "</tr>")?;
    }
    writeln!(f, "</table></div>")?;
    html::left_out(f, MOST_COLUMNS, columns.len(), "differing column", "")
}

/// The names and values of these columns of one row.
pub fn list(f: &mut Formatter<'_>, table: &Heading, row: &Row, columns: &[usize]) -> Result {
    write!(f, "<dl class=\"values\">")?;
    for &column in columns.iter().take(MOST_COLUMNS) {
        let (name, value) = (
            html::name(&table.columns[column]),
            html::value(row.cells[column].as_deref()),
        );
        write!(f, "<div><dt>{name}</dt><dd>{value}</dd></div>")?;
    }
    writeln!(f, "</dl>")?;
    html::left_out(f, MOST_COLUMNS, columns.len(), "column", "")
}

/// The file's name and the line. The folders, which would not fit, are in a tooltip.
pub fn place(place: &Place) -> String {
    let short = Place {
        file: place
            .file
            .as_deref()
            .and_then(Path::file_name)
            .map(Into::into),
        ..place.clone()
    };
    let (long, short) = (Text(place.to_string()), Text(short.to_string()));
    format!("<span class=\"place\" title=\"{long}\">{short}</span>")
}

/// Marks every cell but those of a majority, so that a lone typing error stands out.
fn write_cells(f: &mut Formatter<'_>, values: &[Option<&str>]) -> Result {
    let is_usual =
        |value: &Option<&str>| 2 * values.iter().filter(|v| *v == value).count() > values.len();
    let rivals = match values.iter().copied().find(is_usual) {
        Some(usual) => Vec::from_iter(usual),
        None => values.iter().copied().flatten().collect(),
    };
    for value in values {
        match value {
            _ if is_usual(value) => write!(f, "<td>{}</td>", html::value(*value))?,
            None => write!(f, "<td class=\"differs\">{}</td>", html::value(None))?,
            Some(text) => write!(f, "<td class=\"differs\">{}</td>", contrast(text, &rivals))?,
        }
    }
    Ok(())
}

/// `text`, and if it is mostly like its `rivals`, the part that is not marked: `birmingh[x]m`.
fn contrast(text: &str, rivals: &[&str]) -> String {
    let shown = excerpt(text, rivals.iter().copied(), LONGEST_VALUE);
    let others = || rivals.iter().filter(|&&rival| rival != text);
    let start = others()
        .map(|rival| shared_bytes(text.chars(), rival.chars()))
        .min()
        .unwrap_or(0);
    let tail =
        |rival: &&str| shared_bytes(text[start..].chars().rev(), rival[start..].chars().rev());
    let end = text.len() - others().map(tail).min().unwrap_or(0);
    if shown != text
        || text.len() < SHORTEST_MARKED
        || start == end
        || 2 * (end - start) > text.len()
    {
        return html::framed(text, Text(shown));
    }
    let [before, middle, after] = [&text[..start], &text[start..end], &text[end..]].map(Text);
    html::framed(text, format_args!("{before}<mark>{middle}</mark>{after}"))
}

fn shared_bytes(a: impl Iterator<Item = char>, b: impl Iterator<Item = char>) -> usize {
    let shared = a.zip(b).take_while(|(a, b)| a == b);
    shared.map(|(c, _)| c.len_utf8()).sum()
}
