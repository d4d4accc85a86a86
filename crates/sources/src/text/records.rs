//! Splits delimited text into records and fields, as RFC 4180 says, with any line end.

use super::{FIELD_LIMIT, field_too_long};
use crate::error::advice;

#[derive(Clone, Copy)]
pub(super) struct Dialect {
    pub separator: u8,
    pub quote: Option<u8>,
    /// Whether `\"` and `\\` in a quoted field stand for a quote and a backslash.
    pub has_escapes: bool,
    /// Drops the spaces around fields.
    pub trim: bool,
    /// False for a sheet, whose rows are numbered whatever their cells hold.
    pub counts_quoted_lines: bool,
}

/// What is wrong with a record.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Fault {
    UnclosedQuote,
    TextAfterQuote,
    /// A quoted field whose lines are rows of the table.
    SwallowedRows,
    LongField,
    Ragged {
        found: usize,
        expected: usize,
    },
}

impl Fault {
    pub fn message(self) -> String {
        let no_quotes = advice("if quotes are ordinary text in this file", "quote", "none");
        match self {
            Fault::UnclosedQuote => {
                format!("a quote opens in this row and never closes{no_quotes}")
            }
            Fault::TextAfterQuote => format!(
                "text follows a closing quote in this row; a quote within a quoted field must be doubled{no_quotes}"
            ),
            Fault::SwallowedRows => format!(
                "a quote opens in this row and closes only in a later one{no_quotes}{}",
                advice("if they enclose one field", "quote", "\"")
            ),
            Fault::LongField => format!("{}; is a closing quote missing?", field_too_long()),
            Fault::Ragged { found, expected } => format!(
                "this row has {}, but the table has {}\n  mend the row, and quote any value that holds the separator{}{}",
                crate::error::counted(found, "field"),
                crate::error::counted(expected, "column"),
                advice("if the separator was mistaken", "separator", ";"),
                advice("if there are title lines above the header", "skip", "N"),
            ),
        }
    }
}

pub(super) struct Records<'a> {
    text: &'a str,
    dialect: Dialect,
    /// The start of the next record, and the line ends before it.
    pub at: usize,
    pub line: u64,
    /// A field with its doubled quotes undone.
    unescaped: String,
}

impl<'a> Records<'a> {
    pub fn new(text: &'a str, dialect: Dialect) -> Self {
        Records {
            text,
            dialect,
            at: 0,
            line: 0,
            unescaped: String::new(),
        }
    }

    #[inline]
    pub fn is_done(&self) -> bool {
        self.at >= self.text.len()
    }

    /// Skips the next line if it has nothing but spaces, or but empty fields, and says if it had fields.
    #[inline]
    pub fn skip_empty(&mut self, with_fields: bool) -> Option<bool> {
        let Dialect {
            separator, quote, ..
        } = self.dialect;
        let bytes = self.text.as_bytes();
        let (mut at, mut has_fields) = (self.at, false);
        loop {
            match bytes.get(at).copied() {
                None | Some(b'\n' | b'\r') => break,
                Some(byte) if byte == separator => has_fields = true,
                Some(b' ' | b'\t') => {}
                byte if byte == quote
                    && bytes.get(at + 1).copied() == quote
                    && bytes.get(at + 2).copied() != quote =>
                {
                    has_fields = true;
                    at += 1;
                }
                _ => return None,
            }
            at += 1;
        }
        (with_fields || !has_fields).then(|| {
            self.end_line(at);
            has_fields
        })
    }

    pub fn skip_line(&mut self) {
        self.at = next_line(self.text.as_bytes(), self.at);
        self.line += 1;
    }

    /// Gives each field of the next record to `field`, with its position and whether it was
    /// quoted, and returns their number.
    #[inline(always)]
    pub fn read(&mut self, mut field: impl FnMut(usize, &str, bool)) -> Result<usize, Fault> {
        let Dialect {
            separator,
            quote,
            trim,
            ..
        } = self.dialect;
        let (text, bytes) = (self.text, self.text.as_bytes());
        let (mut at, mut count) = (self.at, 0);
        loop {
            if trim {
                at = self.skip_spaces(at);
            }
            let is_quoted = quote.is_some() && bytes.get(at).copied() == quote;
            let value = if is_quoted {
                let (close, is_escaped) = self.quoted(at)?;
                let value = if is_escaped {
                    &self.unescaped
                } else {
                    &text[at + 1..close]
                };
                at = self.skip_spaces(close + 1);
                value
            } else {
                let start = at;
                at = find_any(bytes, at, [separator, b'\n', b'\r']);
                if trim {
                    text[start..at].trim()
                } else {
                    &text[start..at]
                }
            };
            if value.len() > FIELD_LIMIT {
                return Err(Fault::LongField);
            }
            field(count, value, is_quoted);
            count += 1;
            match bytes.get(at) {
                Some(&byte) if byte == separator => at += 1,
                None | Some(b'\n' | b'\r') => {
                    self.end_line(at);
                    return Ok(count);
                }
                _ => return Err(Fault::TextAfterQuote),
            }
        }
    }

    /// Finds the quote that closes the one at `open`, and says if the value is in `unescaped`.
    #[inline]
    fn quoted(&mut self, open: usize) -> Result<(usize, bool), Fault> {
        let bytes = self.text.as_bytes();
        let quote = bytes[open];
        let (mut at, mut copied) = (open + 1, open + 1);
        self.unescaped.clear();
        loop {
            at = match self.dialect.has_escapes {
                false => find_any(bytes, at, [quote, b'\n', b'\r']),
                true => {
                    at + (bytes[at..].iter())
                        .take_while(|byte| ![quote, b'\\', b'\n', b'\r'].contains(byte))
                        .count()
                }
            };
            match bytes.get(at) {
                _ if at - open > 2 * FIELD_LIMIT + 1 => return Err(Fault::LongField),
                Some(b'\\') if quote != b'\\' => {
                    let next = bytes.get(at + 1).copied().unwrap_or_default();
                    if [quote, b'\\', b'\n'].contains(&next) {
                        self.unescaped.push_str(&self.text[copied..at]);
                        copied = at + 1;
                    }
                    at += if next == quote || next == b'\\' { 2 } else { 1 };
                }
                None => return Err(Fault::UnclosedQuote),
                Some(&byte) if byte != quote => {
                    self.line += u64::from(self.dialect.counts_quoted_lines);
                    at = after_line_end(bytes, at);
                }
                Some(_) if bytes.get(at + 1) == Some(&quote) => {
                    self.unescaped.push_str(&self.text[copied..=at]);
                    at += 2;
                    copied = at;
                }
                Some(_) => {
                    let is_escaped = copied > open + 1;
                    if is_escaped {
                        self.unescaped.push_str(&self.text[copied..at]);
                    }
                    return Ok((at, is_escaped));
                }
            }
        }
    }

    #[inline]
    fn skip_spaces(&self, mut at: usize) -> usize {
        while self.text.as_bytes().get(at) == Some(&b' ') && self.dialect.separator != b' ' {
            at += 1;
        }
        at
    }

    #[inline]
    fn end_line(&mut self, at: usize) {
        self.at = after_line_end(self.text.as_bytes(), at);
        self.line += 1;
    }
}

#[inline]
fn after_line_end(bytes: &[u8], at: usize) -> usize {
    bytes
        .len()
        .min(at + 1 + usize::from(bytes[at..].starts_with(b"\r\n")))
}

/// The start of the line after the one that holds `at`, or the end of the text.
pub(super) fn next_line(bytes: &[u8], at: usize) -> usize {
    let at = at.min(bytes.len());
    memchr::memchr2(b'\n', b'\r', &bytes[at..])
        .map_or(bytes.len(), |found| after_line_end(bytes, at + found))
}

/// The first of three bytes from `at` on, or the end. Fields are too short for `memchr` to pay,
/// so this looks at eight bytes at a time, inline.
#[inline(always)]
fn find_any(bytes: &[u8], mut at: usize, wanted: [u8; 3]) -> usize {
    const ONES: u64 = u64::from_ne_bytes([1; 8]);
    while let Some(word) = bytes[at..].first_chunk() {
        let word = u64::from_le_bytes(*word);
        // The lowest bit set marks the first zero byte. Higher ones may be false.
        let zeros = |byte: u8| {
            let difference = word ^ (ONES * u64::from(byte));
            difference.wrapping_sub(ONES) & !difference
        };
        let found = (zeros(wanted[0]) | zeros(wanted[1]) | zeros(wanted[2])) & (ONES << 7);
        if found != 0 {
            return at + found.trailing_zeros() as usize / 8;
        }
        at += 8;
    }
    at + bytes[at..]
        .iter()
        .take_while(|byte| !wanted.contains(byte))
        .count()
}
