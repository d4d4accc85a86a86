//! One task's share of a delimited file, parsed straight into columns.

use arrow::array::ArrayRef;

use super::Stop;
use super::records::{Fault, Records, next_line};
use super::sniff::Layout;
use crate::place::Lines;
use crate::reading::Reading;
use crate::typing::ColumnBuilder;

/// Rows of one kind that were left out: how many, and the line of the first.
#[derive(Clone, Copy, Default)]
pub(super) struct Tally(pub usize, pub u64);

impl Tally {
    pub fn add(&mut self, count: usize, line: u64) {
        *self = Tally(self.0 + count, if self.0 == 0 { line } else { self.1 });
    }
}

/// The rows of a chunk. Lines are counted from 0 at its start.
#[derive(Default)]
pub(super) struct Chunk {
    /// The columns that are kept.
    pub columns: Vec<ArrayRef>,
    pub lines: Lines,
    pub line_count: u64,
    pub empty_rows: Tally,
    pub headers: Tally,
    /// The first field of the last row.
    pub last_label: Option<String>,
}

pub(super) enum Failure {
    Record(Fault, u64),
    Other(Stop),
}

/// Where chunks start and end: at line ends, and where possible before lines that look like rows.
pub(super) fn cuts(bytes: &[u8], layout: &Layout, step: usize) -> Vec<usize> {
    let starts_row = |&at: &usize| {
        let end = (0..4).fold(at, |end, _| next_line(bytes, end));
        let mut records = Records::new(
            str::from_utf8(&bytes[at..end]).unwrap_or_default(),
            layout.dialect,
        );
        records.read(|_, _, _| {}) == Ok(layout.names.len())
    };
    let (mut cuts, mut at) = (vec![0], 0);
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

/// Parses whole lines, and builds the columns that are `kept`.
pub(super) fn parse(
    bytes: &[u8],
    layout: &Layout,
    kept: &[bool],
    reading: Reading,
) -> Result<Chunk, Failure> {
    let text = str::from_utf8(bytes).map_err(|_| Failure::Other(Stop::NotUtf8))?;
    let options = reading.options;
    let width = layout.names.len();
    let line_end = if memchr::memchr(b'\n', bytes).is_some() {
        b'\n'
    } else {
        b'\r'
    };
    let rows = memchr::memchr_iter(line_end, bytes)
        .count()
        .min(text.len() / width)
        + 1;
    let cells = rows * kept.iter().filter(|&&is_kept| is_kept).count();
    (reading.reserve(bytes.len() + 16 * cells)).map_err(|cause| Failure::Other(cause.into()))?;
    let mut builders: Vec<_> = (kept.iter())
        .map(|is_kept| is_kept.then(|| ColumnBuilder::new(rows)))
        .collect();
    // Files of tabs often have no quoting, and then two stray quotes would swallow the rows between.
    let doubts_quotes = layout.may_lack_quoting(options);
    // Writers quote a lone empty field, lest it be taken for a blank line.
    let quoted_empty_is_null =
        layout.quotes_all || width == 1 || options.null.iter().any(String::is_empty);
    let markers = &options.null[..];
    // With one column, a blank line is how most programs write NULL.
    let keeps_empty = options.keep_empty_rows.unwrap_or(width == 1);
    let header = layout.header.as_deref().map(str::as_bytes);

    let (mut chunk, mut last_row) = (Chunk::default(), None);
    let mut records = Records::new(text, layout.dialect);
    while !records.is_done() {
        let line = records.line;
        if let Some(has_fields) = records.skip_empty(width > 1 && !keeps_empty) {
            if width == 1 && keeps_empty {
                builders
                    .iter_mut()
                    .flatten()
                    .for_each(ColumnBuilder::push_null);
                chunk.lines.push(line);
            }
            if options.keep_empty_rows.is_none() && (has_fields || width == 1) {
                chunk.empty_rows.add(1, line);
            }
            continue;
        }
        let start = records.at;
        let rest = &bytes[start..];
        if header.is_some_and(|header| is_repeat(rest, header)) {
            records.skip_line();
            chunk.headers.add(1, line);
            continue;
        }
        let read = records.read(|at, field, is_quoted| {
            let Some(Some(builder)) = builders.get_mut(at) else {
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
            Ok(_)
                if doubts_quotes
                    && records.line > line + 1
                    && are_rows(&text[start..records.at], layout) =>
            {
                return Err(Failure::Record(Fault::SwallowedRows, line));
            }
            Ok(found) if found == width => {
                chunk.lines.push(line);
                last_row = Some(start);
            }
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
    chunk.columns = builders
        .into_iter()
        .flatten()
        .map(ColumnBuilder::finish)
        .collect();
    chunk.line_count = records.line;
    if let Some(start) = last_row {
        let _ = Records::new(&text[start..], layout.dialect).read(|at, field, _| {
            if at == 0 {
                chunk.last_label = Some(field.into());
            }
        });
    }
    Ok(chunk)
}

/// Whether each line of a record has the separators of a whole row.
fn are_rows(record: &str, layout: &Layout) -> bool {
    let mut lines = record.split(['\r', '\n']).filter(|line| !line.is_empty());
    let separator = char::from(layout.dialect.separator);
    layout.names.len() > 1 && lines.all(|line| line.split(separator).count() == layout.names.len())
}

#[inline]
fn is_repeat(rest: &[u8], header: &[u8]) -> bool {
    let rest = rest.strip_prefix("\u{feff}".as_bytes()).unwrap_or(rest);
    rest.first() == header.first()
        && matches!(rest.get(header.len()), None | Some(b'\n' | b'\r'))
        && rest.starts_with(header)
        && memchr::memchr2(b'\n', b'\r', header).is_none()
}
