//! Columns as a reader leaves them, and passes over their values.

use arrow::array::{Array, ArrayRef, AsArray, NullBufferBuilder, PrimitiveArray, StringViewArray};
use arrow::datatypes::{ArrowPrimitiveType, DataType};
use rayon::prelude::*;

use super::convert;
use crate::Error;
use crate::place::Origin;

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

pub(crate) struct RawColumn {
    pub name: String,
    /// Each chunk casts to the exact text that the file has.
    pub chunks: Vec<ArrayRef>,
    /// Whether a format that marks its strings, as JSON does, has marked all values.
    pub all_strings: Option<bool>,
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
