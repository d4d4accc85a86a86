//! The first rows of a delimited file as one dialect reads them, and the titles among them.

use super::COLUMN_LIMIT;
use super::records::{Dialect, Fault, Records};
use crate::typing::looks_numeric;

const SAMPLE_ROWS: usize = 64;
const MOST_TITLE_ROWS: usize = 24;

pub(super) struct Row {
    pub fields: Vec<String>,
    pub quotes_all: bool,
    quotes_first: bool,
    after_gap: bool,
    pub span: std::ops::Range<usize>,
    pub lines: std::ops::Range<u64>,
}

impl Row {
    pub fn filled(&self) -> impl Iterator<Item = &str> {
        self.fields
            .iter()
            .map(|field| field.trim())
            .filter(|field| !field.is_empty())
    }

    /// The number of fields, less the empty ones at the end.
    pub fn reach(&self) -> usize {
        self.fields
            .iter()
            .rposition(|field| !field.trim().is_empty())
            .map_or(0, |last| last + 1)
    }

    pub fn has_number(&self) -> bool {
        self.filled().any(looks_numeric)
    }
}

/// The first rows, as one dialect reads them.
pub(super) struct Sample {
    pub dialect: Dialect,
    pub rows: Vec<Row>,
    /// What ended the sample early, and on which line.
    pub fault: Option<(Fault, u64)>,
    pub titles: usize,
    /// The dashes that database clients print below the header. They are not among `rows`.
    pub rule: Option<Row>,
}

impl Sample {
    pub fn new(
        text: &str,
        is_whole: bool,
        dialect: Dialect,
        finds_titles: bool,
        finds_rule: bool,
    ) -> Sample {
        let mut records = Records::new(text, dialect);
        let (mut rows, mut fault, mut after_gap) = (Vec::new(), None, false);
        while !records.is_done() && rows.len() < SAMPLE_ROWS && fault.is_none() {
            if records.skip_empty(true).is_some() {
                after_gap = true;
                continue;
            }
            let (start, line) = (records.at, records.line);
            let (mut fields, mut quotes_all) = (Vec::new(), true);
            let read = records.read(|at, field, is_quoted| {
                quotes_all &= is_quoted;
                fields.extend((at <= COLUMN_LIMIT).then(|| field.to_owned()));
            });
            match read {
                Ok(_) => {
                    let (span, lines) = (start..records.at, line..records.line);
                    rows.push(Row {
                        fields,
                        quotes_all,
                        quotes_first: text.as_bytes().get(start).copied() == dialect.quote,
                        after_gap,
                        span,
                        lines,
                    });
                }
                Err(Fault::UnclosedQuote) if !is_whole => break,
                Err(found) => fault = Some((found, line)),
            }
            after_gap = false;
        }
        let is_rule = |at: usize| {
            let line = text[rows[at].span.clone()].trim();
            let is_dash = |byte: u8| b"-+ ".contains(&byte) || byte == dialect.separator;
            // `-,-` may be a row of missing values, but `id,v` has two dashes below its first name.
            line.contains("--") && line.bytes().all(is_dash)
        };
        let ruled = (1..rows.len().min(MOST_TITLE_ROWS)).find(|&at| finds_rule && is_rule(at));
        let rule = ruled.map(|at| rows.remove(at));
        let mut titles = if finds_titles { count_titles(&rows) } else { 0 };
        let rule = match ruled.zip(rule) {
            Some((at, row)) if at != titles + 1 => {
                rows.insert(at, row);
                titles = if finds_titles { count_titles(&rows) } else { 0 };
                None
            }
            found => found.map(|(_, row)| row),
        };
        Sample {
            dialect,
            rows,
            fault,
            titles,
            rule,
        }
    }

    pub fn table(&self) -> &[Row] {
        &self.rows[self.titles..]
    }

    /// The fields in a row: as many as the first has, but for separators at the end of either.
    pub fn width(&self) -> usize {
        let [first, second, ..] = self.table() else {
            return self.table().first().map_or(0, |first| first.fields.len());
        };
        let (own, others) = (first.fields.len(), second.fields.len());
        if self.has_row_names() {
            return own + 1;
        }
        let agree = self.table()[1..]
            .iter()
            .all(|row| row.fields.len() == others && row.reach() <= own);
        if agree && first.reach() <= others {
            others
        } else {
            own
        }
    }

    /// Whether each row starts with a name of its own that the header leaves out, as R writes it.
    pub fn has_row_names(&self) -> bool {
        let [header, body @ ..] = self.table() else {
            return false;
        };
        let is_numbered = |(row, number): (&Row, usize)| row.fields[0] == number.to_string();
        // Among commas, a field too many is more likely a decimal comma.
        let are_names = match header.quotes_all {
            true => body.iter().all(|row| row.quotes_first),
            false => {
                self.dialect.separator == b'\t'
                    && body.len() > 1
                    && body.iter().zip(1..).all(is_numbered)
            }
        };
        let names: hashbrown::HashSet<_> = body.iter().map(|row| &row.fields[0]).collect();
        are_names
            && names.len() == body.len()
            && body.iter().any(|row| row.reach() > header.fields.len())
            && body
                .iter()
                .all(|row| row.fields.len() == header.fields.len() + 1)
    }

    /// Whether a database client has padded the fields to the width of the dashes below them.
    pub fn is_aligned(&self) -> bool {
        let is_padded = |name: &String| name.ends_with(' ') || name.starts_with(' ');
        self.rule.is_some() && self.table()[0].fields.iter().any(is_padded)
    }

    pub fn fitting_rows(&self) -> usize {
        let width = self.width();
        self.table()
            .iter()
            .skip(1)
            .filter(|row| row.fields.len() == width)
            .count()
    }

    pub fn is_regular(&self) -> bool {
        self.fault.is_none() && self.fitting_rows() + 1 == self.table().len()
    }

    /// Whether some column has a word for its name and numbers below.
    pub fn has_numeric_column(&self) -> bool {
        let [header, body @ ..] = self.table() else {
            return false;
        };
        header.fields.iter().enumerate().any(|(at, name)| {
            let cells = body
                .iter()
                .filter(|row| row.fields.last() != header.fields.last())
                .filter_map(|row| row.fields.get(at));
            let mut cells = cells.filter(|cell| !cell.is_empty()).peekable();
            !looks_numeric(name) && cells.peek().is_some() && cells.all(|cell| looks_numeric(cell))
        })
    }

    /// Whether a space follows every separator, in the header and in the row below.
    pub fn is_spaced(&self) -> bool {
        let is_spaced = |row: &Row| {
            row.fields.len() > 1 && row.fields[1..].iter().all(|field| field.starts_with(' '))
        };
        self.table().len() > 1 && self.table()[..2].iter().all(is_spaced)
    }
}

/// The number of rows above the header. They must stop short of its last column, and be set off
/// from it or read like prose, so that a header with too few names stays an error.
fn count_titles(rows: &[Row]) -> usize {
    let is_header = |at: usize| {
        let (titles, header, body) = (&rows[..at], &rows[at], &rows[at + 1..]);
        let is_prose = |row: &Row| row.filled().any(|field| field.contains([' ', ':']));
        let is_comment =
            |row: &Row| row.fields[0].starts_with('#') && row.fields.len() != header.fields.len();
        let is_lone = |row: &Row| row.filled().count() == 1;
        let heads_numbers = !header.has_number() && body.iter().any(Row::has_number);
        let is_title = |row: &Row| {
            let stands_out = header.after_gap
                || (is_prose(row) && (is_lone(row) || heads_numbers))
                || (is_lone(row)
                    && !header.has_number()
                    && (row.fields.len() > 1 || header.reach() > 2 || heads_numbers));
            // A line of prose may have as many commas as the table has.
            let is_short = row.reach() < header.reach()
                || (header.after_gap
                    && heads_numbers
                    && row.fields.len() != header.fields.len()
                    && is_prose(row));
            // Merged cells that name groups of columns leave gaps after them.
            let is_grouping = heads_numbers
                && row.fields.len() == header.fields.len()
                && header.filled().count() == header.fields.len()
                && row.filled().count() * 2 <= header.reach()
                && !row.fields[0].is_empty()
                && !row.has_number();
            is_comment(row) || is_grouping || (stands_out && is_short)
        };
        let fitting = body
            .iter()
            .filter(|row| row.fields.len().abs_diff(header.fields.len()) <= 1);
        header.filled().count() >= 2
            && header
                .filled()
                .next()
                .is_some_and(|first| !looks_numeric(first))
            && fitting
                .filter(|row| row.fields.len() >= header.reach())
                .count()
                * 2
                >= body.len()
            && titles.iter().all(is_title)
    };
    (1..rows.len().min(MOST_TITLE_ROWS))
        .rev()
        .find(|&at| is_header(at))
        .unwrap_or(0)
}
