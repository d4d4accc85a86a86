//! Values from an engine or from the user, in the types of a query.

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, BinaryViewArray, new_null_array};
use arrow::compute::{CastOptions, cast_with_options};
use arrow::datatypes::DataType;
use arrow::error::ArrowError;

/// `array` in the type that the binder expects, or an error rather than a NULL.
pub fn conform(array: &ArrayRef, wanted: &DataType) -> Result<ArrayRef, ArrowError> {
    if array.logical_null_count() == array.len() {
        return Ok(new_null_array(wanted, array.len()));
    }
    if let (Some(text), DataType::BinaryView) = (array.as_string_view_opt(), wanted) {
        let bytes = text.iter().map(|value| value.map(unhex).transpose());
        return Ok(Arc::new(bytes.collect::<Result<BinaryViewArray, _>>()?));
    }
    let strict = CastOptions {
        safe: false,
        ..CastOptions::default()
    };
    cast_with_options(array, wanted, &strict)
}

/// Bytes are spelled in hexadecimal digits, which an engine opens with `\x`.
fn unhex(text: &str) -> Result<Vec<u8>, ArrowError> {
    let digit = |byte: u8| char::from(byte).to_digit(16);
    let byte = |pair: &[u8]| Some((digit(pair[0])? * 16 + digit(*pair.get(1)?)?) as u8);
    let digits = text.strip_prefix("\\x").unwrap_or(text).as_bytes();
    let bytes: Option<_> = digits.chunks(2).map(byte).collect();
    bytes.ok_or_else(|| ArrowError::CastError(format!("`{text}` is not bytes")))
}
