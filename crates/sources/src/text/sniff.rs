//! Finds a delimited file's separator and header from its first records.
//!
//! In `Sales, March⏎⏎id;price⏎1;2,50` commas give rows of 2, 1 and 2 fields. Semicolons give a
//! title and then rows of equal width, so they are the separator. Sniffing settles only the
//! layout: the reader checks every row against it, and types never come from this sample.

use super::decode::Text;
use super::header::{clean_name, has_header, looks_like_data};
use super::records::{Dialect, next_line};
use super::sample::Sample;
use super::{COLUMN_LIMIT, Stop, too_many_columns};
use crate::error::{advice, counted, shown};
use crate::place::Origin;
use crate::reading::Reading;
use crate::typing::looks_numeric;
use crate::{Error, ReadOptions};

const SEPARATORS: [u8; 4] = *b",;\t|";
const SAMPLE_BYTES: usize = 1 << 18;

pub(super) struct Layout {
    pub dialect: Dialect,
    /// One for each field of a row. A column without a name has the empty one.
    pub names: Vec<String>,
    /// The first byte after the header, and the number of lines before it.
    start: usize,
    pub lines_before: u64,
    /// The header's own text, if a row with that text can only be a repeat of it.
    pub header: Option<String>,
    /// Whether every field is quoted, so that `""` is the only way to write NULL.
    pub quotes_all: bool,
    /// Whether the first column holds numbers, and whether it holds no prose.
    pub starts_with_numbers: bool,
    pub starts_with_words: bool,
    pub warnings: Vec<String>,
}

impl Layout {
    /// Files of tabs or bars are often written without any quoting.
    pub fn may_lack_quoting(&self, options: &ReadOptions) -> bool {
        options.quote.is_none() && b"\t|".contains(&self.dialect.separator)
    }
}

/// Finds the layout, and passes over all that stands before the first row.
pub(super) fn sniff(
    text: &mut Text,
    usual_separator: u8,
    origin: &Origin,
    reading: Reading,
) -> Result<Layout, Stop> {
    let mut wanted = 2 * SAMPLE_BYTES;
    loop {
        text.peek(wanted)?;
        let is_whole = text.is_drained();
        let bytes = text.peek(0)?;
        let lines = match memchr::memrchr2(b'\n', b'\r', bytes.strip_suffix(b"\r").unwrap_or(bytes))
        {
            _ if is_whole => bytes,
            last => &bytes[..last.map_or(0, |at| at + 1)],
        };
        wanted = 2 * bytes.len();
        if let Some(layout) = layout_of(lines, is_whole, usual_separator, origin, reading)? {
            text.skip(layout.start);
            return Ok(layout);
        }
    }
}

/// `None` if the first lines of the file hold too little of its table.
fn layout_of(
    bytes: &[u8],
    is_whole: bool,
    usual_separator: u8,
    origin: &Origin,
    reading: Reading,
) -> Result<Option<Layout>, Stop> {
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
    let sample_to = |end: usize| -> Result<_, Stop> {
        let text = str::from_utf8(&bytes[start..end]).map_err(|_| Stop::NotUtf8)?;
        let is_whole = is_whole && end == bytes.len();
        // A sample holds several copies of its text.
        reading.reserve(5 * text.len())?;
        Ok((
            text,
            choose_sample(
                text,
                is_whole,
                separator,
                usual_separator,
                origin.is_text,
                reading,
            )?,
        ))
    };
    let is_short = |sample: &Sample| sample.rows.is_empty() && sample.fault.is_none();
    let (text, sample) = match sample_to(next_line(bytes, start + SAMPLE_BYTES))? {
        (_, sample) if is_short(&sample) => sample_to(bytes.len())?,
        found => found,
    };
    if is_short(&sample) && !is_whole {
        return Ok(None);
    }
    let firsts = || {
        sample
            .table()
            .iter()
            .skip(1)
            .take_while(|row| row.fields.len() > 1)
            .filter(|row| row.reach() > 1)
            .map(|row| row.fields[0].trim())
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
        starts_with_numbers: firsts().next().is_some() && firsts().all(looks_numeric),
        starts_with_words: firsts().next().is_some()
            && !firsts().any(|first| first.contains([' ', ':'])),
        warnings: Vec::new(),
    };
    let Some(first) = sample.table().first() else {
        return match sample.fault {
            Some((fault, line)) => Err(Error::at(place(line), fault.message()).into()),
            None => Ok(Some(Layout {
                start: bytes.len(),
                ..layout
            })),
        };
    };
    let width = sample.width();
    if width > COLUMN_LIMIT {
        return Err(Error::at(place(first.lines.start), too_many_columns()).into());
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
    let mut own_names: Vec<String> = first.fields.iter().map(|name| clean_name(name)).collect();
    let has_header = has_header(&own_names, &declared, options);
    if has_header {
        (layout.start, layout.lines_before) =
            (start + first.span.end, lines_before + first.lines.end);
        if let Some(rule) = &sample.rule {
            (layout.start, layout.lines_before) =
                (start + rule.span.end, lines_before + rule.lines.end);
            let place = place(rule.lines.start);
            layout
                .warnings
                .push(format!("{place}: skipped the dashes below the header"));
        }
        if sample.has_row_names() {
            own_names.insert(0, String::new());
            let place = place(first.lines.start);
            layout.warnings.push(format!("{place}: the header is one name short, so the first field of each row was taken for its name, as R writes it"));
        }
        // Files that were joined end to end repeat their header. Among text alone, it may be a row.
        if options.header.is_none() && width > 1 && sample.has_numeric_column() {
            layout.header = Some(
                text[first.span.clone()]
                    .trim_end_matches(['\r', '\n'])
                    .into(),
            );
        }
        layout.names = options.columns.clone().unwrap_or(own_names);
        if options.header.is_none() && sample.rule.is_none() && looks_like_data(&sample) {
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
        )
        .into());
    }
    layout.names.resize(width, String::new());
    Ok(Some(layout))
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
                    has_escapes: options.escape == Some(true),
                    trim,
                    counts_quoted_lines,
                },
                finds_titles,
                !is_headless,
            )
        };
        let sample = with_trim(options.trim == Some(true));
        if options.trim.is_none() && (sample.is_spaced() || sample.is_aligned()) {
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
    // R quotes each name, and by default puts a space between them.
    if text.starts_with('"') && text[..next_line(text.as_bytes(), 0)].contains("\" \"") {
        let spaced = sample(b' ');
        if spaced.is_regular() && spaced.table().first().is_some_and(|first| first.quotes_all) {
            return Ok(spaced);
        }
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
