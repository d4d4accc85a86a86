//! A column on its way out as text.

use arrow::array::{Array, AsArray, StringViewArray};
use arrow::buffer::NullBuffer;
use arrow::datatypes::DataType;
use arrow::error::ArrowError;

use super::cell::Speller;
use crate::json::push_string;
use crate::typing::plain_type;

pub(super) struct Column<'a> {
    nulls: Option<NullBuffer>,
    views: Option<&'a StringViewArray>,
    pub speller: Speller<'a>,
    /// Numbers and Booleans, which need no quotes in either format.
    pub is_bare: bool,
}

impl<'a> Column<'a> {
    pub fn new(array: &'a dyn Array) -> Result<Self, ArrowError> {
        let values = plain_type(array.data_type());
        Ok(Column {
            nulls: array.logical_nulls(),
            views: array.as_string_view_opt(),
            speller: Speller::new(array)?,
            is_bare: values.is_numeric() || values == DataType::Boolean,
        })
    }

    #[inline]
    pub fn is_null(&self, row: usize) -> bool {
        self.nulls.as_ref().is_some_and(|nulls| nulls.is_null(row))
    }

    #[inline]
    pub fn text<'b>(
        &'b self,
        row: usize,
        scratch: &'b mut Vec<u8>,
    ) -> Result<&'b [u8], ArrowError> {
        if let Some(views) = self.views {
            return Ok(views.value(row).as_bytes());
        }
        scratch.clear();
        self.speller.spell(row, scratch)?;
        Ok(scratch)
    }

    /// Spells a value as JSON.
    pub fn json(
        &self,
        row: usize,
        out: &mut Vec<u8>,
        scratch: &mut Vec<u8>,
    ) -> Result<(), ArrowError> {
        match self.speller {
            _ if self.is_null(row) => out.extend_from_slice(b"null"),
            Speller::Nested(_) => self.speller.spell(row, out)?,
            _ => match self.text(row, scratch)? {
                // JSON has no number for these three.
                text if self.is_bare && !matches!(text, b"NaN" | b"inf" | b"-inf") => {
                    out.extend_from_slice(text)
                }
                text => push_string(text, out),
            },
        }
        Ok(())
    }
}
