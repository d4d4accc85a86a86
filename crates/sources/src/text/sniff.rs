//! Finds a delimited file's separator and header from its first records.
//!
//! In `Sales, March⏎⏎id;price⏎1;2,50` commas give rows of 2, 1 and 2 fields. Semicolons give a
//! title and then rows of equal width, so they are the separator. Sniffing settles only the
//! layout: the reader checks every row against it, and types never come from this sample.

use super::records::{Dialect, next_line};
use super::sample::Sample;
use super::{COLUMN_LIMIT, Reading, decode, too_many_columns};
use crate::error::{advice, counted, shown};
use crate::options::find_name;
use crate::place::Origin;
use crate::typing::looks_numeric;
use crate::{Error, ReadOptions};

const SEPARATORS: [u8; 4] = *b",;\t|";
const SAMPLE_BYTES: usize = 1 << 18;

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
    let may_be_header =
        !first.has_number() && (options.columns.is_none() || sample.has_numeric_column());
    if !has_header && options.header.is_none() && may_be_header {
        let hint = advice("if it is a header", "header", "true");
        layout.warnings.push(format!(
            "{}: took this for a row, since it lacks the stated column names{hint}",
            place(first.lines.start)
        ));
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
