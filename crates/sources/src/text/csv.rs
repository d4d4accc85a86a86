//! Reads delimited text on every core.
//!
//! The text is cut at line ends, and each chunk is parsed straight into columns. A cut may fall
//! inside a quoted field. The chunk before it then ends in an open quote, and is parsed again
//! together with the next. The first chunk starts at a record, so by induction all kept ones do.

use arrow::array::{ArrayRef, AsArray};

use super::records::{Fault, Records, next_line};
use super::sniff::{Layout, sniff};
use super::{Reading, decode};
use crate::Error;
use crate::error::{advice, counted, shown};
use crate::place::{Lines, Origin};
use crate::typing::{ColumnBuilder, RawColumn, TextTable, each_chunk};

/// Rows of one kind that were left out: how many, and the line of the first.
#[derive(Clone, Copy, Default)]
struct Tally(usize, u64);

impl Tally {
    fn add(&mut self, count: usize, line: u64) {
        *self = Tally(self.0 + count, if self.0 == 0 { line } else { self.1 });
    }
}

/// The rows of a chunk. Lines are counted from 0 at its start.
#[derive(Default)]
struct Chunk {
    columns: Vec<ArrayRef>,
    lines: Lines,
    line_count: u64,
    empty_rows: Tally,
    headers: Tally,
}

enum Failure {
    Record(Fault, u64),
    Other(Error),
}

pub(super) fn read(
    bytes: &[u8],
    usual_separator: u8,
    mut origin: Origin,
    reading: Reading,
) -> Result<TextTable, Error> {
    let layout = sniff(bytes, usual_separator, &origin, reading)?;
    let cuts = cuts(bytes, &layout, reading.chunk_bytes);
    let parse = |from: usize, to: usize| {
        reading.check().map_err(Failure::Other)?;
        let text =
            decode::validate(bytes, cuts[from]..cuts[to], reading.path).map_err(Failure::Other)?;
        parse_chunk(text, &layout, reading)
    };
    let count = cuts.len() - 1;
    let mut attempts = each_chunk(&Vec::from_iter(0..count), |&at| {
        Ok::<_, Error>(Some(parse(at, at + 1)))
    })?;

    let mut columns: Vec<_> = (layout.names.iter())
        .map(|name| RawColumn {
            name: name.clone(),
            chunks: Vec::with_capacity(count),
            all_strings: None,
        })
        .collect();
    let (mut chunk_rows, mut empty_rows, mut headers) =
        (Vec::new(), Tally::default(), Tally::default());
    let (mut from, mut to, mut line) = (0, 1, layout.lines_before + 1);
    while from < count {
        match attempts[from].take().unwrap_or_else(|| parse(from, to)) {
            Err(Failure::Record(Fault::UnclosedQuote, _)) if to < count => {
                to = count.min(to + (to - from))
            }
            Err(Failure::Record(fault, at)) => {
                return Err(Error::at(origin.at(line + at), fault.message()));
            }
            Err(Failure::Other(error)) => return Err(error),
            Ok(chunk) => {
                columns
                    .iter_mut()
                    .zip(chunk.columns)
                    .for_each(|(column, array)| column.chunks.push(array));
                chunk_rows.push(chunk.lines.rows());
                origin.lines.append(&chunk.lines, line);
                empty_rows.add(chunk.empty_rows.0, line + chunk.empty_rows.1);
                headers.add(chunk.headers.0, line + chunk.headers.1);
                (from, to, line) = (to, to + 1, line + chunk.line_count);
            }
        }
    }

    let mut warnings = layout.warnings;
    if let Tally(count @ 1.., line) = empty_rows {
        let rows = counted(count, "empty row");
        let (done, hint) = match layout.names.len() {
            1 => (
                format!("read {rows} as NULL"),
                advice("to skip them", "empty_rows", "skip"),
            ),
            _ => (
                format!("skipped {rows}"),
                advice("to read them as rows of NULLs", "empty_rows", "keep"),
            ),
        };
        warnings.push(format!("{}: {done}, the first here{hint}", origin.at(line)));
    }
    if let Tally(count @ 1.., line) = headers {
        let hint = advice("to read them as rows", "header", "true");
        let repeats = counted(count, "repeat");
        warnings.push(format!(
            "{}: skipped {repeats} of the header, the first here{hint}",
            origin.at(line)
        ));
    }
    settle_names(&mut columns, &origin, &mut warnings);
    if let Some(label) = columns.first().and_then(total_label) {
        let place = origin.place(origin.lines.rows() - 1);
        warnings.push(format!(
            "{place}: read {} as a row like any other; if it sums the rest, remove it",
            shown(label)
        ));
    }
    Ok(TextTable {
        columns,
        chunk_rows,
        origin,
        has_semicolons: layout.dialect.separator == b';',
        warnings,
    })
}

/// Where chunks start and end: at line ends, and where possible before lines that look like rows.
fn cuts(bytes: &[u8], layout: &Layout, chunk_bytes: usize) -> Vec<usize> {
    let starts_row = |&at: &usize| {
        let end = (0..4).fold(at, |end, _| next_line(bytes, end));
        let mut records = Records::new(
            str::from_utf8(&bytes[at..end]).unwrap_or_default(),
            layout.dialect,
        );
        records.read(|_, _, _| {}) == Ok(layout.names.len())
    };
    // Wide tables get longer chunks, so that each array is worth its overhead.
    let step = chunk_bytes * layout.names.len().div_ceil(32).min(32);
    let (mut cuts, mut at) = (vec![layout.start], layout.start);
    while at < bytes.len() {
        at = next_line(bytes, at + step);
        let lines = std::iter::successors(Some(at), |&line| Some(next_line(bytes, line)));
        at = lines
            .take(16)
            .take_while(|&line| line < bytes.len())
            .find(starts_row)
            .unwrap_or(at);
        cuts.push(at);
    }
    cuts
}

fn parse_chunk(text: &str, layout: &Layout, reading: Reading) -> Result<Chunk, Failure> {
    let options = reading.options;
    let width = layout.names.len();
    let newlines = memchr::memchr_iter(b'\n', text.as_bytes()).count();
    let mut builders: Vec<_> = (0..width)
        .map(|_| ColumnBuilder::new(newlines.min(text.len() / width) + 1))
        .collect();
    // Writers quote a lone empty field, lest it be taken for a blank line.
    let quoted_empty_is_null =
        layout.quotes_all || width == 1 || options.null.iter().any(String::is_empty);
    let markers = &options.null[..];
    // With one column, a blank line is how most programs write NULL.
    let keeps_empty = options.keep_empty_rows.unwrap_or(width == 1);
    let header = layout.header.as_deref().map(str::as_bytes);

    let mut chunk = Chunk::default();
    let mut records = Records::new(text, layout.dialect);
    while !records.is_done() {
        let line = records.line;
        if let Some(has_fields) = records.skip_empty(width > 1 && !keeps_empty) {
            if width == 1 && keeps_empty {
                builders[0].push_null();
                chunk.lines.push(line);
            }
            if options.keep_empty_rows.is_none() && (has_fields || width == 1) {
                chunk.empty_rows.add(1, line);
            }
            continue;
        }
        let rest = &text.as_bytes()[records.at..];
        if header.is_some_and(|header| is_repeat(rest, header)) {
            records.skip_line();
            chunk.headers.add(1, line);
            continue;
        }
        let read = records.read(|at, field, is_quoted| {
            let Some(builder) = builders.get_mut(at) else {
                return;
            };
            let is_null = match field {
                "" => !is_quoted || quoted_empty_is_null,
                _ => markers.iter().any(|marker| marker == field),
            };
            if is_null {
                builder.push_null()
            } else {
                builder.push(field)
            }
        });
        match read {
            Ok(found) if found == width => chunk.lines.push(line),
            Ok(found) => {
                return Err(Failure::Record(
                    Fault::Ragged {
                        found,
                        expected: width,
                    },
                    line,
                ));
            }
            Err(fault) => return Err(Failure::Record(fault, line)),
        }
    }
    chunk.columns = builders.into_iter().map(ColumnBuilder::finish).collect();
    chunk.line_count = records.line;
    Ok(chunk)
}

#[inline]
fn is_repeat(rest: &[u8], header: &[u8]) -> bool {
    let rest = rest.strip_prefix("\u{feff}".as_bytes()).unwrap_or(rest);
    rest.first() == header.first()
        && matches!(rest.get(header.len()), None | Some(b'\n' | b'\r'))
        && rest.starts_with(header)
        && memchr::memchr2(b'\n', b'\r', header).is_none()
}

/// The last value of a column, if it reads like the label of a row of totals.
fn total_label(column: &RawColumn) -> Option<&str> {
    let texts = column
        .chunks
        .iter()
        .rfind(|chunk| !chunk.is_empty())?
        .as_string_view_opt()?;
    let label = texts.iter().next_back()??;
    let word = label.trim().trim_end_matches(':');
    ["total", "totals", "grand total", "sum"]
        .iter()
        .any(|total| total.eq_ignore_ascii_case(word))
        .then_some(label)
}

/// Drops the columns that have neither name nor value, and gives the rest distinct names.
fn settle_names(columns: &mut Vec<RawColumn>, origin: &Origin, warnings: &mut Vec<String>) {
    let mut number = 0;
    columns.retain_mut(|column| {
        number += 1;
        let has_values = || {
            column
                .chunks
                .iter()
                .any(|chunk| !chunk.data_type().is_null())
        };
        if column.name.is_empty() && has_values() {
            column.name = format!("column{number}");
        }
        !column.name.is_empty()
    });
    let mut uses = hashbrown::HashMap::new();
    let all: hashbrown::HashSet<_> = columns.iter().map(|column| column.name.clone()).collect();
    for column in columns {
        let count = uses.entry(column.name.clone()).or_insert(0);
        *count += 1;
        if *count > 1 {
            while all.contains(&format!("{}_{count}", column.name)) {
                *count += 1;
            }
            let renamed = format!("{}_{count}", column.name);
            let file = origin
                .file
                .as_deref()
                .map(crate::error::file_label)
                .unwrap_or_default();
            warnings.push(format!(
                "{file}: another column named {} is called {}",
                shown(&column.name),
                shown(&renamed)
            ));
            column.name = renamed;
        }
    }
}
