//! Numbers in messages.

use std::borrow::Cow;

/// `1234567` as `1,234,567`.
pub fn grouped(number: u64) -> String {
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
pub fn counted(number: usize, noun: &str) -> String {
    let plural = if number == 1 { "" } else { "s" };
    format!("{} {noun}{plural}", grouped(number as u64))
}

/// At most `most` characters, and `…` if there were more.
pub fn clipped(text: &str, most: usize) -> Cow<'_, str> {
    match text.char_indices().nth(most) {
        Some((end, _)) => format!("{}…", &text[..end]).into(),
        None => text.into(),
    }
}

/// `city = 'Rome'`. Text is quoted, so that its spaces show and it cannot pass for NULL.
pub fn equation(name: &str, value: Option<&str>) -> String {
    match value {
        None => format!("{name} = NULL"),
        Some(number) if number.parse().is_ok_and(f64::is_finite) => format!("{name} = {number}"),
        Some(text) => format!("{name} = '{}'", text.replace('\'', "''")),
    }
}
