//! Values as people read them.

pub(crate) use eitherway_execute::words::{clipped, counted, equation, grouped};
use eitherway_sources::printable;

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
