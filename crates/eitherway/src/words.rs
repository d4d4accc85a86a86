//! Numbers and values as people read them.

use std::borrow::Cow;

use eitherway_sources::printable;

/// `1234567` as `1,234,567`.
pub(crate) fn grouped(number: u64) -> String {
    let digits = number.to_string();
    let mut text = String::new();
    for (index, digit) in digits.chars().enumerate() {
        if index > 0 && (digits.len() - index).is_multiple_of(3) {
            text.push(',');
        }
        text.push(digit);
    }
    text
}

/// `1 row`, `2 rows`: for nouns whose plural adds an s.
pub(crate) fn counted(number: usize, noun: &str) -> String {
    let plural = if number == 1 { "" } else { "s" };
    format!("{} {noun}{plural}", grouped(number as u64))
}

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
