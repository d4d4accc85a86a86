//! JSON and JSON Lines: an array of objects, one object after another, or an object that wraps
//! such an array. Each object is a row, and a nested value is kept as its JSON text.

use std::borrow::Cow;
use std::fmt;

use arrow::array::new_null_array;
use arrow::datatypes::DataType;
use hashbrown::HashMap;
use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::{COLUMN_LIMIT, FIELD_LIMIT, Reading, field_too_long, too_many_columns};
use crate::error::{file_label, shown};
use crate::place::{Origin, line_ends};
use crate::source::BATCH_ROWS;
use crate::typing::{ColumnBuilder, RawColumn, TextTable};
use crate::{Error, Place};

/// Whether text of unknown format starts as a table in JSON does.
pub(super) fn is_likely(text: &[u8]) -> bool {
    let mut signs = text.iter().filter(|byte| !byte.is_ascii_whitespace());
    matches!(
        (signs.next(), signs.next()),
        (Some(b'['), Some(b'{' | b']')) | (Some(b'{'), Some(b'"' | b'}'))
    )
}

pub(super) fn read(text: &str, reading: Reading) -> Result<TextTable, Error> {
    let mut table = Builder::new(text, reading);
    let broken = |cause: serde_json::Error| {
        let message = cause.to_string();
        let what = message
            .rsplit_once(" at line ")
            .map_or(&*message, |(what, _)| what);
        let found = || {
            let line = text
                .split('\n')
                .nth(cause.line().saturating_sub(1))
                .unwrap_or_default();
            let rest =
                line[line.floor_char_boundary(cause.column().saturating_sub(1))..].trim_end();
            if cause.is_eof() || rest.is_empty() {
                "its end".into()
            } else {
                shown(rest)
            }
        };
        Error::at(
            Place::line(reading.path, cause.line() as u64),
            format!("not valid JSON at {}: {what}", found()),
        )
    };
    let mut values = serde_json::Deserializer::from_str(text)
        .into_iter::<&RawValue>()
        .peekable();
    let mut is_first = true;
    while let Some(value) = values.next() {
        let mut value = value.map_err(broken)?.get();
        if std::mem::take(&mut is_first) && values.peek().is_none() {
            value = table.unwrap_document(value);
        }
        if value.starts_with('[') {
            let rows: Vec<&RawValue> = serde_json::from_str(value).map_err(broken)?;
            rows.into_iter().try_for_each(|row| table.push(row.get()))?;
        } else {
            table.push(value)?;
        }
    }
    Ok(table.finish())
}

struct Column {
    raw: RawColumn,
    builder: ColumnBuilder,
    /// The rows of this chunk that the builder has.
    rows: usize,
}

struct Builder<'a> {
    text: &'a str,
    reading: Reading<'a>,
    columns: Vec<Column>,
    index: HashMap<String, usize>,
    table: TextTable,
    /// The rows in the open chunk.
    rows: usize,
    /// The offset and the line of the latest row.
    seen: (usize, u64),
}

impl<'a> Builder<'a> {
    fn new(text: &'a str, reading: Reading<'a>) -> Self {
        let origin = Origin {
            file: Some(reading.path.to_owned()),
            is_text: true,
            ..Origin::default()
        };
        let table = TextTable {
            columns: Vec::new(),
            chunk_rows: Vec::new(),
            origin,
            has_semicolons: false,
            warnings: Vec::new(),
        };
        let mut builder = Builder {
            text,
            reading,
            columns: Vec::new(),
            index: HashMap::new(),
            table,
            rows: 0,
            seen: (0, 1),
        };
        // JSON may leave out what is NULL, so a stated column exists even if no row names it.
        for name in reading.options.columns.iter().flatten() {
            builder.column(name);
        }
        builder
    }

    /// The rows of `{"count": 2, "rows": [{…}, {…}]}`, or else the document itself.
    fn unwrap_document(&mut self, document: &'a str) -> &'a str {
        let is_lines = self
            .reading
            .path
            .to_string_lossy()
            .trim_end_matches(".gz")
            .ends_with("jsonl");
        let members = serde_json::from_str(document).map_or(Vec::new(), |Members(members)| members);
        let mut tables = members
            .iter()
            .filter(|(_, value)| value.get().starts_with('[') && is_likely(value.get().as_bytes()));
        match (tables.next(), tables.next()) {
            (Some((name, rows)), None)
                if !is_lines && (members.len() == 1 || rows.get().contains('{')) =>
            {
                if members.len() > 1 {
                    let file = file_label(self.reading.path);
                    self.table.warnings.push(format!(
                        "{file}: read the rows under {}, and left out the other members",
                        shown(&name.0)
                    ));
                }
                rows.get()
            }
            _ => document,
        }
    }

    fn column(&mut self, name: &str) -> usize {
        *self.index.entry_ref(name).or_insert_with(|| {
            let earlier = self.table.chunk_rows.iter();
            let chunks = earlier
                .map(|&rows| new_null_array(&DataType::Null, rows))
                .collect();
            let raw = RawColumn {
                name: name.into(),
                chunks,
                all_strings: Some(true),
            };
            self.columns.push(Column {
                raw,
                builder: ColumnBuilder::new(0),
                rows: 0,
            });
            self.columns.len() - 1
        })
    }

    /// Adds a row. `object` is a part of the file's text.
    fn push(&mut self, object: &'a str) -> Result<(), Error> {
        let offset = object.as_ptr().addr() - self.text.as_ptr().addr();
        self.seen = (
            offset,
            self.seen.1 + line_ends(&self.text.as_bytes()[self.seen.0..offset]),
        );
        let (path, line) = (self.reading.path, self.seen.1);
        let refuse = |message: String| Error::at(Place::line(path, line), message);
        let Members(members) = serde_json::from_str(object).map_err(|_| {
            refuse(format!(
                "a row must be an object, such as {{\"id\": 1}}, but this is {}",
                shown(object)
            ))
        })?;
        for (position, (Text(name), value)) in members.iter().enumerate() {
            // Most rows name their columns in the same order.
            let is_usual = self
                .columns
                .get(position)
                .is_some_and(|column| column.raw.name == *name);
            let at = if is_usual {
                position
            } else {
                self.column(name.trim())
            };
            let (column, value) = (&mut self.columns[at], value.get());
            if at >= COLUMN_LIMIT || value.len() > FIELD_LIMIT {
                return Err(refuse(if at >= COLUMN_LIMIT {
                    too_many_columns()
                } else {
                    field_too_long()
                }));
            }
            if column.rows > self.rows {
                return Err(refuse(format!(
                    "this row has two members named {}",
                    shown(name)
                )));
            }
            column.fill_to(self.rows);
            column.rows += 1;
            let text = match value.as_bytes()[0] {
                b'n' => None,
                b'"' => {
                    let Text(text) = serde_json::from_str(value).map_err(|_| {
                        refuse(format!(
                            "{} has an escape that is no character",
                            shown(value)
                        ))
                    })?;
                    Some(text)
                }
                b'[' | b'{' => Some(compact(value).into()),
                _ => {
                    column.raw.all_strings = Some(false);
                    Some(value.into())
                }
            };
            match text.filter(|text| {
                !self
                    .reading
                    .options
                    .null
                    .iter()
                    .any(|marker| marker == text)
            }) {
                Some(text) => column.builder.push(&text),
                None => column.builder.push_null(),
            }
        }
        self.table.origin.lines.push(line);
        self.rows += 1;
        if self.rows == BATCH_ROWS.min(self.reading.chunk_bytes) {
            self.reading.check()?;
            self.close_chunk();
        }
        Ok(())
    }

    fn close_chunk(&mut self) {
        for column in &mut self.columns {
            if column.rows > 0 {
                column.fill_to(self.rows);
            }
            let builder = std::mem::replace(&mut column.builder, ColumnBuilder::new(self.rows));
            let array = match std::mem::take(&mut column.rows) {
                0 => new_null_array(&DataType::Null, self.rows),
                _ => builder.finish(),
            };
            column.raw.chunks.push(array);
        }
        self.table.chunk_rows.push(std::mem::take(&mut self.rows));
    }

    fn finish(mut self) -> TextTable {
        self.close_chunk();
        TextTable {
            columns: self.columns.into_iter().map(|column| column.raw).collect(),
            ..self.table
        }
    }
}

impl Column {
    fn fill_to(&mut self, rows: usize) {
        (self.rows..rows).for_each(|_| self.builder.push_null());
        self.rows = rows;
    }
}

/// A nested value without the white space between its tokens, so that layout makes no conflict.
fn compact(json: &str) -> String {
    let (mut in_string, mut is_escaped) = (false, false);
    let mut text = json.to_owned();
    text.retain(|c| {
        in_string ^= c == '"' && !is_escaped;
        is_escaped = c == '\\' && !is_escaped;
        in_string || !c.is_ascii_whitespace()
    });
    text
}

/// A string that is borrowed from the file unless it has escapes.
#[derive(serde::Deserialize)]
struct Text<'a>(#[serde(borrow)] Cow<'a, str>);

/// An object's members in order, with their values as written, so that no digit is lost.
struct Members<'a>(Vec<(Text<'a>, &'a RawValue)>);

impl<'de> Deserialize<'de> for Members<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Members(Vec::with_capacity(16)))
    }
}

impl<'de> Visitor<'de> for Members<'de> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(member) = map.next_entry()? {
            self.0.push(member);
        }
        Ok(self)
    }
}
