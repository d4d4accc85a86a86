//! JSON and JSON Lines. An array of objects, and one object after another, are read as streams.
//! A file that is one object is held whole, and `json_document` finds the rows in it.

use std::path::Path;

use super::decode::Text;
use super::json_rows::Rows;
use super::{Stop, json_document};
use crate::error::shown;
use crate::format::{extension, unpacked_name};
use crate::json::{Broken, skip_spaces, value_end};
use crate::place::{Origin, line_ends};
use crate::reading::Reading;
use crate::typing::TextTable;
use crate::{Error, Place};

/// Whether text of unknown format starts as a table in JSON does.
pub(super) fn is_likely(text: &[u8]) -> bool {
    let mut signs = text.iter().filter(|byte| !byte.is_ascii_whitespace());
    matches!(
        (signs.next(), signs.next()),
        (Some(b'['), Some(b'{' | b']')) | (Some(b'{'), Some(b'"' | b'}'))
    )
}

pub(super) fn read<'a>(
    text: Text<'a>,
    name: &Path,
    origin: Origin,
    reading: Reading<'a>,
) -> Result<TextTable, Stop> {
    let is_lines = matches!(
        extension(&unpacked_name(name)).as_deref(),
        Some("jsonl" | "ndjson")
    );
    let mut rows = Rows::new(origin, reading);
    let mut values = Values {
        text,
        path: reading.path,
        step: reading.chunk_bytes,
        buffer: Vec::new(),
        at: 0,
        line: 1,
    };
    let mut is_first = true;
    while let Some(sign) = values.next_sign()? {
        if sign == b'[' {
            values.at += 1;
            let mut is_open = !values.eat(b']')?;
            while is_open {
                let (row, line) = values.next_value()?;
                rows.push(row, line)?;
                is_open = !values.eat(b']')?;
                if is_open && !values.eat(b',')? {
                    return Err(values
                        .broken(Broken {
                            at: values.at,
                            expected: "`,` or `]`",
                        })
                        .into());
                }
            }
        } else {
            let is_document =
                is_first && (!is_lines || reading.options.rows.is_some()) && values.is_last()?;
            let (value, line) = values.next_value()?;
            match is_document {
                true => json_document::read(value, line, &mut rows, reading)?,
                false => rows.push(value, line)?,
            }
        }
        is_first = false;
    }
    Ok(rows.finish()?)
}

/// The values of a stream, each in one piece.
struct Values<'a> {
    text: Text<'a>,
    path: &'a Path,
    step: usize,
    buffer: Vec<u8>,
    /// The next byte of the buffer, and its line.
    at: usize,
    line: u64,
}

impl Values<'_> {
    /// Drops what has been read and takes in more, unless there is no more.
    fn refill(&mut self) -> Result<bool, Error> {
        if self.text.is_done() {
            return Ok(false);
        }
        self.buffer.drain(..std::mem::take(&mut self.at));
        let more = self.step.max(self.buffer.len());
        self.text.fill(&mut self.buffer, more)?;
        Ok(true)
    }

    fn advance(&mut self, to: usize) {
        self.line += line_ends(&self.buffer[self.at..to]);
        self.at = to;
    }

    /// Passes over spaces, and shows what follows them.
    fn next_sign(&mut self) -> Result<Option<u8>, Error> {
        loop {
            let end = skip_spaces(&self.buffer, self.at);
            if end < self.buffer.len() || !self.refill()? {
                self.advance(end);
                return Ok(self.buffer.get(end).copied());
            }
        }
    }

    fn eat(&mut self, sign: u8) -> Result<bool, Error> {
        let is_next = self.next_sign()? == Some(sign);
        self.at += usize::from(is_next);
        Ok(is_next)
    }

    /// Reads on until the buffer has the next value and the sign after it, and gives its end.
    fn end(&mut self) -> Result<usize, Error> {
        self.next_sign()?;
        loop {
            let found = value_end(&self.buffer, self.at);
            let reach = found.map_or_else(|broken| broken.at, |end| skip_spaces(&self.buffer, end));
            if reach < self.buffer.len() || !self.refill()? {
                return found.map_err(|broken| self.broken(broken));
            }
        }
    }

    fn is_last(&mut self) -> Result<bool, Error> {
        let end = self.end()?;
        Ok(skip_spaces(&self.buffer, end) == self.buffer.len())
    }

    fn next_value(&mut self) -> Result<(&str, u64), Stop> {
        let end = self.end()?;
        let (start, line) = (self.at, self.line);
        self.advance(end);
        let value = str::from_utf8(&self.buffer[start..end]).map_err(|_| Stop::NotUtf8)?;
        Ok((value, line))
    }

    fn broken(&self, Broken { at, expected }: Broken) -> Error {
        let rest = self.buffer[at..]
            .iter()
            .take(300)
            .take_while(|byte| !b"\r\n".contains(byte));
        let found = match String::from_utf8_lossy(&rest.copied().collect::<Vec<_>>()) {
            rest if rest.is_empty() => "its end".into(),
            rest => shown(&rest),
        };
        Error::at(
            Place::line(self.path, self.line + line_ends(&self.buffer[self.at..at])),
            format!("not valid JSON at {found}: expected {expected}"),
        )
    }
}
