//! Reads delimited text on every core, one window of it at a time.
//!
//! A window is cut at line ends, and its chunks are parsed while the next window is read. A cut may
//! fall inside a quoted field. The chunk before it then ends in an open quote, and is parsed again
//! together with the next. The first chunk starts at a record, so by induction all kept ones do.

use super::chunk::{self, Chunk, Failure, Tally};
use super::decode::Text;
use super::records::Fault;
use super::sniff::{Layout, sniff};
use super::{Keep, Quoting, Stop, header, notes};
use crate::Error;
use crate::error::{advice, counted, shown};
use crate::place::Origin;
use crate::reading::Reading;
use crate::typing::{RawColumn, Spelling, TextTable, each_chunk, witnesses};
use crate::write::cell_text;

const MOST_WINDOW_BYTES: usize = 32 << 20;

/// Reads a sheet that has been spelled out as CSV.
pub(crate) fn read_sheet(
    mut text: &[u8],
    origin: Origin,
    reading: Reading,
) -> Result<TextTable, Error> {
    read(
        Text::plain(&mut text, reading),
        b',',
        origin,
        Keep::Used,
        reading,
    )
    .map_err(|stop| match stop {
        Stop::Row(error, _) | Stop::Other(error) => error,
        Stop::NotUtf8 => Error::in_file(reading.path, "the sheet is not valid UTF-8"),
    })
}

pub(super) fn read(
    mut text: Text,
    usual_separator: u8,
    origin: Origin,
    keep: Keep,
    reading: Reading,
) -> Result<TextTable, Stop> {
    let layout = sniff(&mut text, usual_separator, &origin, reading)?;
    let mut rows = Rows::new(&layout, origin, keep, reading);
    let window = MOST_WINDOW_BYTES.min(4 * rayon::current_num_threads() * rows.step);
    let (mut buffer, mut ahead) = (Vec::new(), Vec::new());
    let first = text.peek(0)?.len().min(window);
    text.fill(&mut buffer, first)?;
    while !text.is_done() {
        // The lines at a window's end may be incomplete, or turn out to be notes.
        let whole_lines =
            memchr::memrchr2(b'\n', b'\r', buffer.strip_suffix(b"\r").unwrap_or(&buffer));
        let end = notes::earliest(&buffer[..whole_lines.map_or(0, |at| at + 1)], &layout);
        ahead.clear();
        ahead.extend_from_slice(&buffer[end..]);
        let more = window.max(ahead.len());
        let (parsed, filled) = rayon::join(
            || rows.parse(&buffer[..end], false),
            || text.fill(&mut ahead, more),
        );
        ahead.splice(0..0, buffer[parsed?..end].iter().copied());
        filled?;
        std::mem::swap(&mut buffer, &mut ahead);
    }
    let notes = notes::find(&buffer, &layout);
    let end = notes.as_ref().map_or(buffer.len(), |notes| notes.start);
    let parsed = rows.parse(&buffer[..end], notes.is_none())?;
    match notes {
        // What looked like notes is the end of a quoted field.
        _ if parsed < end => drop(rows.parse(&buffer[parsed..], true)?),
        Some(notes) => {
            let place = rows.table.origin.at(rows.line + notes.blank_lines);
            let (count, first) = (counted(notes.count, "line"), shown(&notes.first));
            let warning = format!("{place}: skipped {count} of notes below the table ({first})");
            rows.table.warnings.push(warning);
        }
        None => {}
    }
    Ok(rows.finish())
}

/// The rows so far.
struct Rows<'a> {
    layout: &'a Layout,
    reading: Reading<'a>,
    keep: Keep,
    kept: Vec<bool>,
    /// The bytes in a chunk.
    step: usize,
    table: TextTable,
    /// The next line.
    line: u64,
    empty_rows: Tally,
    headers: Tally,
    last_label: Option<String>,
}

impl<'a> Rows<'a> {
    fn new(layout: &'a Layout, origin: Origin, keep: Keep, reading: Reading<'a>) -> Self {
        let mut table = TextTable::new(origin);
        table.has_semicolons = layout.dialect.separator == b';';
        table.warnings = layout.warnings.clone();
        let names = header::distinct(&layout.names, &table.origin, &mut table.warnings);
        for (position, name) in names.into_iter().enumerate() {
            // A column without a name exists only if it has a value.
            let is_used = layout.names[position].is_empty() || reading.usage.has(&name);
            table.columns.push(RawColumn {
                position,
                is_kept: is_used == (keep == Keep::Used),
                ..RawColumn::new(name, Spelling::Plain)
            });
        }
        let kept: Vec<_> = table.columns.iter().map(|column| column.is_kept).collect();
        // Wide tables get longer chunks, so that each array is worth its overhead.
        let width = kept.iter().filter(|&&is_kept| is_kept).count();
        Rows {
            layout,
            reading,
            keep,
            kept,
            step: reading.chunk_bytes * width.div_ceil(32).clamp(1, 32),
            table,
            line: layout.lines_before + 1,
            empty_rows: Tally::default(),
            headers: Tally::default(),
            last_label: None,
        }
    }

    /// Adds the rows of whole lines, and says how many bytes they took. Unless the lines are the
    /// last, those from an open quote on are left for the next call.
    fn parse(&mut self, bytes: &[u8], is_last: bool) -> Result<usize, Stop> {
        let (layout, reading, keep, kept) =
            (self.layout, self.reading, self.keep, self.kept.clone());
        let cuts = chunk::cuts(bytes, layout, self.step);
        let parse = |from: usize, to: usize| {
            let mut chunk = chunk::parse(&bytes[cuts[from]..cuts[to]], layout, &kept, reading)?;
            if keep == Keep::Witnesses {
                chunk.columns = chunk.columns.iter().map(witnesses).collect();
            }
            Ok(chunk)
        };
        let count = cuts.len() - 1;
        let mut attempts = each_chunk(&Vec::from_iter(0..count), |&at| {
            Ok::<_, Error>(Some(parse(at, at + 1)))
        })?;
        let (mut from, mut to) = (0, 1);
        while from < count {
            match attempts[from].take().unwrap_or_else(|| parse(from, to)) {
                Err(Failure::Record(Fault::UnclosedQuote, _)) if to < count => {
                    to = count.min(to + (to - from))
                }
                Err(Failure::Record(Fault::UnclosedQuote, _)) if !is_last => break,
                Err(Failure::Record(fault, at)) => {
                    return Err(self.broken(fault, at, &bytes[cuts[from]..cuts[to]]));
                }
                Err(Failure::Other(stop)) => return Err(stop),
                Ok(chunk) => {
                    self.append(chunk);
                    (from, to) = (to, to + 1);
                }
            }
        }
        Ok(cuts[from])
    }

    fn broken(&self, fault: Fault, line: u64, bytes: &[u8]) -> Stop {
        let options = self.reading.options;
        let mut quotings = Vec::new();
        if let Some(quote) = self.layout.dialect.quote {
            if options.escape.is_none() && memchr::memmem::find(bytes, &[b'\\', quote]).is_some() {
                quotings.push(Quoting::Backslash);
            }
            if self.layout.may_lack_quoting(options) && bytes.contains(&quote) {
                quotings.push(Quoting::None);
            }
        }
        let place = self.table.origin.at(self.line + line);
        Stop::Row(Error::at(place, fault.message()), quotings)
    }

    fn append(&mut self, chunk: Chunk) {
        let kept = self
            .table
            .columns
            .iter_mut()
            .filter(|column| column.is_kept);
        (kept.zip(chunk.columns)).for_each(|(column, array)| column.chunks.push(array));
        self.table.chunk_rows.push(chunk.lines.rows());
        self.table.origin.lines.append(&chunk.lines, self.line);
        self.empty_rows
            .add(chunk.empty_rows.0, self.line + chunk.empty_rows.1);
        self.headers
            .add(chunk.headers.0, self.line + chunk.headers.1);
        self.last_label = chunk.last_label.or(self.last_label.take());
        self.line += chunk.line_count;
    }

    fn finish(mut self) -> TextTable {
        let Rows {
            layout,
            empty_rows,
            headers,
            ..
        } = self;
        let TextTable {
            columns,
            origin,
            warnings,
            ..
        } = &mut self.table;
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
        if let Some(label) = self.last_label.filter(|label| is_total(label)) {
            let place = origin.place(origin.lines.rows() - 1);
            warnings.push(format!(
                "{place}: read {} as a row like any other; if it sums the rest, remove it",
                shown(&label)
            ));
        }
        let is_named = |column: &RawColumn| !layout.names[column.position].is_empty();
        let has_values = |column: &RawColumn| {
            column
                .chunks
                .iter()
                .any(|chunk| !chunk.data_type().is_null())
        };
        columns.retain(|column| is_named(column) || has_values(column));
        if let Some(first) = columns
            .first_mut()
            .filter(|first| !is_named(first) && counts_rows(first))
        {
            let hint = advice("to leave it out", "ignore", &first.name);
            first.warning = Some(format!(
                "{}: column {} has no name and numbers the rows, as pandas and R write it, so it makes equal rows differ{hint}",
                origin.place(0),
                shown(&first.name)
            ));
        }
        self.table
    }
}

/// Whether a first field reads like the label of a row of totals.
fn is_total(label: &str) -> bool {
    let word = label.trim().trim_end_matches(':');
    ["total", "totals", "grand total", "sum"]
        .iter()
        .any(|total| total.eq_ignore_ascii_case(word))
}

fn counts_rows(column: &RawColumn) -> bool {
    let cells =
        (column.chunks.iter()).flat_map(|chunk| (0..chunk.len()).map(|row| cell_text(chunk, row)));
    let first: Vec<_> = cells.take(2).flatten().collect();
    first == ["0", "1"] || first == ["1", "2"]
}
