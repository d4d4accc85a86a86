//! Columns as a reader leaves them, and passes over their values.

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, NullBufferBuilder, PrimitiveArray, StringViewArray};
use arrow::datatypes::{ArrowPrimitiveType, DataType};
use rayon::prelude::*;

use super::{convert, looks_numeric};
use crate::Error;
use crate::place::Origin;
use crate::write::cell_text;

/// A file that has been split into cells, but has no types yet.
pub(crate) struct TextTable {
    pub columns: Vec<RawColumn>,
    /// The rows in each chunk, which are the same for all columns.
    pub chunk_rows: Vec<usize>,
    pub origin: Origin,
    /// Semicolons are the mark of places that write a thousand as `1.000`.
    pub has_semicolons: bool,
    pub warnings: Vec<String>,
}

impl TextTable {
    pub fn new(origin: Origin) -> TextTable {
        TextTable {
            columns: Vec::new(),
            chunk_rows: Vec::new(),
            origin,
            has_semicolons: false,
            warnings: Vec::new(),
        }
    }
}

pub(crate) struct RawColumn {
    pub name: String,
    /// Which field of a delimited row it is.
    pub position: usize,
    /// A column that is not kept has no chunks.
    pub is_kept: bool,
    /// Each chunk casts to the exact text that the file has.
    pub chunks: Vec<ArrayRef>,
    pub spelling: Spelling,
    /// What a call that uses the column should be told, and what must stop it.
    pub warning: Option<String>,
    pub fault: Option<String>,
}

impl RawColumn {
    pub fn new(name: String, spelling: Spelling) -> RawColumn {
        RawColumn {
            name,
            position: 0,
            is_kept: true,
            chunks: Vec::new(),
            spelling,
            warning: None,
            fault: None,
        }
    }
}

/// What a file says of a column's values, besides their text.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Spelling {
    Plain,
    Json {
        /// Whether some value is a number or a Boolean.
        has_bare: bool,
        has_nested: bool,
    },
    Sheet {
        has_numbers: bool,
        /// Whether a text cell ends in a zero after its point, as `1.10` does.
        keeps_scale: bool,
    },
}

impl Spelling {
    /// That of a column of JSON before its first value.
    pub const JSON: Spelling = Spelling::Json {
        has_bare: false,
        has_nested: false,
    };

    /// Whether the file marks every value as a string.
    pub(super) fn is_strings(self) -> bool {
        matches!(
            self,
            Spelling::Json {
                has_bare: false,
                ..
            }
        )
    }
}

/// A few values of a chunk that show all its ways to spell a number, or one that is no number.
pub(crate) fn witnesses(chunk: &ArrayRef) -> ArrayRef {
    let Some(texts) = chunk.as_string_view_opt() else {
        let first = (0..chunk.len()).find_map(|row| cell_text(chunk, row));
        return Arc::new(StringViewArray::from_iter([first]));
    };
    let mut shapes = hashbrown::HashMap::new();
    for text in texts.iter().filter_map(trimmed) {
        if !looks_numeric(text) {
            return Arc::new(StringViewArray::from_iter_values([text]));
        }
        let shape = text.bytes().enumerate().map(|(at, byte)| match byte {
            b'0' if at < 2 => byte,
            b'0'..=b'9' => b'1',
            _ => byte,
        });
        shapes.entry(shape.collect::<Vec<_>>()).or_insert(text);
    }
    Arc::new(StringViewArray::from_iter_values(shapes.into_values()))
}

/// A column's chunks, all as text.
pub(super) struct Texts(pub Vec<StringViewArray>);

/// A cell without its padding, unless that leaves nothing: in a typed column, blank is NULL.
#[inline]
pub(super) fn trimmed(cell: Option<&str>) -> Option<&str> {
    let cell = cell?;
    let (first, last) = (cell.bytes().next()?, cell.bytes().next_back()?);
    let cell = if first.is_ascii_graphic() && last.is_ascii_graphic() {
        cell
    } else {
        cell.trim()
    };
    (!cell.is_empty()).then_some(cell)
}

impl Texts {
    pub fn new(chunks: &[ArrayRef]) -> Result<Texts, Error> {
        let texts = each_chunk(chunks, |chunk| {
            Ok(convert(chunk, &DataType::Utf8View)?
                .as_string_view()
                .clone())
        });
        texts.map(Texts)
    }

    /// The values that are not blank, with their rows.
    pub fn values(&self) -> impl Iterator<Item = (usize, &str)> {
        self.0
            .iter()
            .flatten()
            .enumerate()
            .filter_map(|(row, cell)| Some((row, trimmed(cell)?)))
    }

    pub fn find(&self, wanted: impl Fn(&str) -> bool) -> Option<(usize, &str)> {
        self.values().find(|(_, value)| wanted(value))
    }

    /// Every value parsed, or `None` as soon as one does not parse.
    pub fn parse<T: ArrowPrimitiveType>(
        &self,
        parse: impl Fn(&str) -> Option<T::Native> + Sync,
    ) -> Option<Vec<PrimitiveArray<T>>> {
        self.each(
            |value| parse(value).is_some(),
            |chunk| {
                let (mut values, mut nulls) = (
                    Vec::with_capacity(chunk.len()),
                    NullBufferBuilder::new(chunk.len()),
                );
                for cell in chunk {
                    let cell = trimmed(cell);
                    nulls.append(cell.is_some());
                    values.push(cell.map_or(Some(T::Native::default()), &parse)?);
                }
                Some(PrimitiveArray::new(values.into(), nulls.finish()))
            },
        )
    }

    /// Works on all chunks, unless the first value fails `probe`, as it does in most text.
    pub fn each<T: Send>(
        &self,
        probe: impl Fn(&str) -> bool,
        work: impl Fn(&StringViewArray) -> Option<T> + Sync,
    ) -> Option<Vec<T>> {
        if self.values().next().is_some_and(|(_, first)| !probe(first)) {
            return None;
        }
        each_chunk(&self.0, |chunk| work(chunk).ok_or(())).ok()
    }
}

/// Maps chunks in parallel. A single chunk stays on this thread, so a small file starts none.
pub(crate) fn each_chunk<C: Sync, T: Send, E: Send>(
    chunks: &[C],
    work: impl Fn(&C) -> Result<T, E> + Sync,
) -> Result<Vec<T>, E> {
    match chunks {
        [] | [_] => chunks.iter().map(work).collect(),
        _ => chunks.par_iter().with_max_len(1).map(&work).collect(),
    }
}
