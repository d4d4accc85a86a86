//! Values as people read them.

use std::borrow::Cow;

pub(crate) use eitherway_execute::words::{counted, grouped};
use eitherway_sources::printable;

/// At most `most` characters, and `…` if there were more.
pub(crate) fn clipped(text: &str, most: usize) -> Cow<'_, str> {
    match text.char_indices().nth(most) {
        Some((end, _)) => format!("{}…", &text[..end]).into(),
        None => text.into(),
    }
}

/// `city = 'Rome'`. Text is quoted, so that its spaces show and it cannot pass for NULL.
pub(crate) fn equation(name: &str, value: Option<&str>) -> String {
    match value {
        None => format!("{name} = NULL"),
        Some(number) if number.parse().is_ok_and(f64::is_finite) => format!("{name} = {number}"),
        Some(text) => format!("{name} = '{}'", text.replace('\'', "''")),
    }
}

/// Indented JSON. JSON allows raw C1 and bidirectional controls, which a terminal would obey, so
/// those are escaped too.
pub(crate) fn json_text(value: &serde_json::Value) -> String {
    let json = format!("{value:#}\n");
    let mut safe = String::with_capacity(json.len());
    for c in json.chars() {
        if c != '\n' && printable(c.encode_utf8(&mut [0; 4])).len() != c.len_utf8() {
            safe += &format!("\\u{:04x}", u32::from(c));
        } else {
            safe.push(c);
        }
    }
    safe
}
