//! The spellings of truth. `yes` and `no` are text unless the column is declared Boolean.

use std::sync::Arc;

use arrow::array::{ArrayRef, BooleanArray};

use super::column::{Texts, trimmed};

pub(super) fn boolean(text: &str, lenient: bool) -> Option<bool> {
    let is_among = |words: &[&str]| {
        words[..if lenient { words.len() } else { 1 }]
            .iter()
            .any(|word| word.eq_ignore_ascii_case(text))
    };
    let is_true = is_among(&["true", "t", "yes", "y", "1"]);
    (is_true || is_among(&["false", "f", "no", "n", "0"])).then_some(is_true)
}

pub(super) fn booleans(texts: &Texts, lenient: bool) -> Option<Vec<ArrayRef>> {
    texts.each(
        |first| boolean(first, lenient).is_some(),
        |chunk| {
            let values = chunk.iter().map(|cell| {
                trimmed(cell).map_or(Some(None), |text| boolean(text, lenient).map(Some))
            });
            Some(Arc::new(BooleanArray::from(values.collect::<Option<Vec<_>>>()?)) as ArrayRef)
        },
    )
}
