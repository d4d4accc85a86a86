//! Notes below a table: a report's source and date, or the row count of a database client.
//!
//! They are the last lines of the file, and none of them has the form of a row.

use super::records::Records;
use super::sniff::Layout;
use crate::typing::looks_numeric;

const MOST_LINES: usize = 64;

pub(super) struct Notes {
    /// The byte at which the table ends.
    pub start: usize,
    /// The lines between there and the first note.
    pub blank_lines: u64,
    pub count: usize,
    pub first: String,
}

enum Line {
    Blank,
    /// It is no row, but only an earlier note shows that it is no broken one either.
    Short,
    /// It opens the notes if a blank line sets it off.
    Prose(String),
    /// It opens the notes wherever it stands.
    Note(String),
}

/// The earliest byte of these whole lines at which notes could start, whatever follows.
pub(super) fn earliest(bytes: &[u8], layout: &Layout) -> usize {
    last_lines(bytes, layout)
        .first()
        .map_or(bytes.len(), |line| line.0)
}

/// The notes at the end of a file.
pub(super) fn find(bytes: &[u8], layout: &Layout) -> Option<Notes> {
    let lines = last_lines(bytes, layout);
    let is_blank = |line: &&(usize, Line)| matches!(line.1, Line::Blank);
    lines.iter().enumerate().find_map(|(at, (_, line))| {
        let gap = lines[..at].iter().rev().take_while(is_blank).count();
        let first = match line {
            Line::Note(text) => text,
            Line::Prose(text) if gap > 0 => text,
            _ => return None,
        };
        Some(Notes {
            start: lines[at - gap].0,
            blank_lines: gap as u64,
            count: lines[at..].iter().filter(|line| !is_blank(line)).count(),
            first: first.clone(),
        })
    })
}

/// The lines after the last that could be a row, each with its start.
fn last_lines(mut bytes: &[u8], layout: &Layout) -> Vec<(usize, Line)> {
    let mut lines = Vec::new();
    while !bytes.is_empty() && lines.len() < MOST_LINES {
        let ended = bytes.strip_suffix(b"\n").unwrap_or(bytes);
        let ended = ended.strip_suffix(b"\r").unwrap_or(ended);
        let start = memchr::memrchr2(b'\n', b'\r', ended).map_or(0, |at| at + 1);
        let Some(line) = str::from_utf8(&ended[start..])
            .ok()
            .and_then(|text| kind(text, layout))
        else {
            break;
        };
        lines.push((start, line));
        bytes = &bytes[..start];
    }
    lines.reverse();
    lines
}

fn kind(text: &str, layout: &Layout) -> Option<Line> {
    let (mut first, mut filled) = (String::new(), 0);
    let fields = Records::new(text, layout.dialect).read(|at, field, _| {
        filled += usize::from(!field.trim().is_empty());
        if at == 0 {
            first = field.trim().into();
        }
    });
    let (fields, width) = (fields.ok()?, layout.names.len());
    let is_prose = first.contains([' ', ':']) && first.chars().any(char::is_alphabetic);
    // A spreadsheet pads a note with separators, and then only the first column tells it from a row.
    let is_lone = filled == 1 && width > 1 && is_prose;
    Some(match fields < width {
        _ if filled == 0 => Line::Blank,
        _ if filled == 1 && is_row_count(&first) => Line::Note(first),
        true if first.starts_with('#') => Line::Note(first),
        true if is_lone && layout.starts_with_numbers => Line::Note(first),
        true if is_prose || (fields == 1 && first.chars().all(char::is_alphabetic)) => {
            Line::Prose(first)
        }
        true if !looks_numeric(&first) => Line::Short,
        false if is_lone && layout.starts_with_words => Line::Prose(first),
        false if is_prose && layout.starts_with_numbers => Line::Short,
        _ => return None,
    })
}

/// `(3 rows)`, `(1 row affected)` or `3 rows selected.`
fn is_row_count(text: &str) -> bool {
    let words: Vec<_> = text.trim_matches(['(', ')', '.']).splitn(4, ' ').collect();
    match words[..] {
        [count, "row" | "rows" | "row(s)", "affected" | "selected"] => looks_numeric(count),
        [count, "row" | "rows"] => looks_numeric(count) && text.starts_with('('),
        _ => false,
    }
}
