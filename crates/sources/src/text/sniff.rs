//! Finds a delimited file's separator and header from its first records.
//!
//! In `Sales, March⏎⏎id;price⏎1;2,50` commas give rows of 2, 1 and 2 fields. Semicolons give a
//! title and then rows of equal width, so they are the separator. Sniffing settles only the
//! layout: the reader checks every row against it, and types never come from this sample.

use super::records::{Dialect, Fault, Records, next_line};
use super::{COLUMN_LIMIT, Reading, decode, too_many_columns};
use crate::error::{advice, counted, shown};
use crate::options::find_name;
use crate::place::Origin;
use crate::typing::looks_numeric;
use crate::{Error, ReadOptions};

const SEPARATORS: [u8; 4] = *b",;\t|";
const SAMPLE_BYTES: usize = 1 << 18;
const SAMPLE_ROWS: usize = 64;
const MOST_TITLE_ROWS: usize = 24;

pub(super) struct Layout {
    pub dialect: Dialect,
    /// One for each field of a row. A column without a name has the empty one.
    pub names: Vec<String>,
    /// The first byte after the header, and the number of lines before it.
    pub start: usize,
    pub lines_before: u64,
    /// The header's own text, if a row with that text can only be a repeat of it.
    pub header: Option<String>,
    /// Whether every field is quoted, so that `""` is the only way to write NULL.
    pub quotes_all: bool,
    pub warnings: Vec<String>,
}

struct Row {
    fields: Vec<String>,
    quotes_all: bool,
    after_gap: bool,
    span: std::ops::Range<usize>,
    lines: std::ops::Range<u64>,
}

impl Row {
    fn filled(&self) -> impl Iterator<Item = &str> {
        self.fields
            .iter()
            .map(|field| field.trim())
            .filter(|field| !field.is_empty())
    }

    /// The number of fields, less the empty ones at the end.
    fn reach(&self) -> usize {
        self.fields
            .iter()
            .rposition(|field| !field.trim().is_empty())
            .map_or(0, |last| last + 1)
    }

    fn has_number(&self) -> bool {
        self.filled().any(looks_numeric)
    }
}

/// The first rows, as one dialect reads them.
struct Sample {
    dialect: Dialect,
    rows: Vec<Row>,
    /// What ended the sample early, and on which line.
    fault: Option<(Fault, u64)>,
    titles: usize,
}

impl Sample {
    fn new(text: &str, is_whole: bool, dialect: Dialect, finds_titles: bool) -> Sample {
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
        let titles = if finds_titles { count_titles(&rows) } else { 0 };
        Sample {
            dialect,
            rows,
            fault,
            titles,
        }
    }

    fn table(&self) -> &[Row] {
        &self.rows[self.titles..]
    }

    /// The fields in a row: as many as the first has, but for separators at the end of either.
    fn width(&self) -> usize {
        let [first, second, ..] = self.table() else {
            return self.table().first().map_or(0, |first| first.fields.len());
        };
        let (own, others) = (first.fields.len(), second.fields.len());
        let agree = self.table()[1..]
            .iter()
            .all(|row| row.fields.len() == others && row.reach() <= own);
        if agree && first.reach() <= others {
            others
        } else {
            own
        }
    }

    fn fitting_rows(&self) -> usize {
        let width = self.width();
        self.table()
            .iter()
            .skip(1)
            .filter(|row| row.fields.len() == width)
            .count()
    }

    fn is_regular(&self) -> bool {
        self.fault.is_none() && self.fitting_rows() + 1 == self.table().len()
    }

    /// Whether some column has a word for its name and numbers below.
    fn has_numeric_column(&self) -> bool {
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
    fn is_spaced(&self) -> bool {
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
            is_comment(row) || (stands_out && is_short)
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

pub(super) fn sniff(
    bytes: &[u8],
    usual_separator: u8,
    origin: &Origin,
    reading: Reading,
) -> Result<Layout, Error> {
    let options = reading.options;
    let (mut start, mut lines_before, mut separator) = (0, 0, options.separator);
    // Excel's way to state the separator.
    if let [
        b's' | b'S',
        b'e' | b'E',
        b'p' | b'P',
        b'=',
        stated,
        rest @ ..,
    ] = bytes.strip_prefix(b"\"").unwrap_or(bytes)
        && stated.is_ascii()
        && !stated.is_ascii_alphanumeric()
        && !b"\r\n\"".contains(stated)
        && rest[..next_line(rest, 0)]
            .iter()
            .all(|byte| byte == stated || b"\"\r\n".contains(byte))
    {
        (start, lines_before, separator) = (next_line(bytes, 0), 1, separator.or(Some(*stated)));
    }
    while lines_before < options.skip.unwrap_or(0) as u64 && start < bytes.len() {
        (start, lines_before) = (next_line(bytes, start), lines_before + 1);
    }
    let sample_to = |end: usize| {
        let text = decode::validate(bytes, start..end, reading.path)?;
        choose_sample(
            text,
            end == bytes.len(),
            separator,
            usual_separator,
            origin.is_text,
            reading,
        )
        .map(|sample| (text, sample))
    };
    let (text, sample) = match sample_to(next_line(bytes, start + SAMPLE_BYTES))? {
        (_, sample) if sample.rows.is_empty() && sample.fault.is_none() => sample_to(bytes.len())?,
        found => found,
    };
    let place = |line: u64| origin.at(lines_before + line + 1);
    let declared: Vec<String> = options
        .declared
        .iter()
        .map(|(name, _)| name.clone())
        .collect();
    let stated = options
        .columns
        .as_ref()
        .or(Some(&declared).filter(|names| !names.is_empty()));
    let mut layout = Layout {
        dialect: sample.dialect,
        names: stated.cloned().unwrap_or_default(),
        start,
        lines_before,
        header: None,
        quotes_all: origin.is_text && sample.table().iter().all(|row| row.quotes_all),
        warnings: Vec::new(),
    };
    let Some(first) = sample.table().first() else {
        return match sample.fault {
            Some((fault, line)) => Err(Error::at(place(line), fault.message())),
            None => Ok(Layout {
                start: bytes.len(),
                ..layout
            }),
        };
    };
    let width = sample.width();
    if width > COLUMN_LIMIT {
        return Err(Error::at(place(first.lines.start), too_many_columns()));
    }
    if sample.titles > 0 {
        let title = shown(sample.rows[0].filled().next().unwrap_or_default());
        let hint = advice(
            "to say how many lines to skip",
            "skip",
            &(lines_before + first.lines.start).to_string(),
        );
        let skipped = counted(sample.titles, "title row");
        layout.warnings.push(format!(
            "{}: took this for the header, and skipped {skipped} ({title}){hint}",
            place(first.lines.start)
        ));
    }
    let own_names: Vec<String> = first.fields.iter().map(|name| clean_name(name)).collect();
    let has_header = has_header(&own_names, &declared, options);
    if has_header {
        (layout.start, layout.lines_before) =
            (start + first.span.end, lines_before + first.lines.end);
        // Files that were joined end to end repeat their header. Among text alone, it may be a row.
        if options.header.is_none() && width > 1 && sample.has_numeric_column() {
            layout.header = Some(
                text[first.span.clone()]
                    .trim_end_matches(['\r', '\n'])
                    .into(),
            );
        }
        layout.names = options.columns.clone().unwrap_or(own_names);
        if options.header.is_none() && first.filled().next().is_some_and(looks_numeric) {
            let hint = advice("if the file has no header", "header", "false");
            layout.warnings.push(format!(
                "{}: took this for the header, but it looks like data{hint}",
                place(first.lines.start)
            ));
        }
    } else if sample.titles > 0 {
        (layout.start, layout.lines_before) =
            (start + first.span.start, lines_before + first.lines.start);
    } else if stated.is_none() {
        layout.names = (1..=width)
            .map(|number| format!("column{number}"))
            .collect();
    }
    let named = layout
        .names
        .iter()
        .rposition(|name| !name.is_empty())
        .map_or(0, |last| last + 1);
    let is_stated = options.columns.is_some() || (!has_header && stated.is_some());
    if is_stated && (named > width || first.reach() > layout.names.len()) {
        let (found, named) = (
            counted(width, "field"),
            counted(layout.names.len(), "column name"),
        );
        return Err(Error::at(
            place(first.lines.start),
            format!("this row has {found}, but the settings give {named}"),
        ));
    }
    layout.names.resize(width, String::new());
    Ok(layout)
}

/// A name without its padding, and on one line.
fn clean_name(name: &str) -> String {
    let name =
        name.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}'));
    let lines: Vec<_> = name
        .split(['\r', '\n'])
        .map(str::trim)
        .filter(|line| !line.is_empty())
        .collect();
    lines.join(" ").replace('\u{a0}', " ")
}

fn has_header(first_row: &[String], declared: &[String], options: &ReadOptions) -> bool {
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

fn choose_sample(
    text: &str,
    is_whole: bool,
    stated: Option<u8>,
    usual: u8,
    counts_quoted_lines: bool,
    reading: Reading,
) -> Result<Sample, Error> {
    let options = reading.options;
    let is_headless = options
        .header
        .map_or(options.columns.is_some(), |header| !header);
    let finds_titles = options.skip.is_none() && !is_headless;
    let quote = options.quote.unwrap_or(Some(b'"'));
    let sample = |separator| {
        let with_trim = |trim| {
            Sample::new(
                text,
                is_whole,
                Dialect {
                    separator,
                    quote,
                    trim,
                    counts_quoted_lines,
                },
                finds_titles,
            )
        };
        let sample = with_trim(options.trim == Some(true));
        if options.trim.is_none() && sample.is_spaced() {
            with_trim(true)
        } else {
            sample
        }
    };
    if let Some(separator) = stated {
        if Some(separator) == quote {
            return Err(Error::in_file(
                reading.path,
                "`separator` and `quote` must differ",
            ));
        }
        return Ok(sample(separator));
    }
    let mut samples: Vec<Sample> = SEPARATORS
        .into_iter()
        .filter(|&separator| {
            Some(separator) != quote && memchr::memchr(separator, text.as_bytes()).is_some()
        })
        .map(sample)
        .filter(|sample| sample.width() > 1 && sample.table()[0].fields.len() > 1)
        .collect();
    // A file of tabs that is named for them needs no other proof.
    let rank = |sample: &Sample| {
        let is_named = usual == b'\t' && sample.dialect.separator == usual;
        (
            sample.is_regular(),
            is_named,
            sample.fitting_rows(),
            std::cmp::Reverse(sample.titles),
        )
    };
    samples.sort_by_key(|sample| (rank(sample), sample.width()));
    if let [.., second, best] = &samples[..]
        && best.is_regular()
        && best.fitting_rows() > 0
        && rank(second) == rank(best)
    {
        let [one, other] = [best, second].map(|sample| match sample.dialect.separator {
            b'\t' => "tab".into(),
            separator => char::from(separator).to_string(),
        });
        let hint = advice("to choose", "separator", &one);
        return Err(Error::in_file(
            reading.path,
            format!("both `{one}` and `{other}` could be the separator{hint}"),
        ));
    }
    Ok(samples.pop().unwrap_or_else(|| sample(usual)))
}
