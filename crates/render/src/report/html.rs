//! The only ways by which a user's text gets into the page.

use std::fmt::{Display, Formatter, Result, Write};

use eitherway_sources::printable;

use crate::check::Repairs;
use crate::check::phrases::LONGEST_NAME;
use crate::words::{clipped, counted, grouped};

/// The most characters of a value.
pub const LONGEST_VALUE: usize = 160;

/// Text that is inert in an element and in a quoted attribute, with its control characters visible.
pub struct Text<T>(pub T);

impl<T: AsRef<str>> Display for Text<T> {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        printable(self.0.as_ref())
            .chars()
            .try_for_each(|c| match c {
                '&' => f.write_str("&amp;"),
                '<' => f.write_str("&lt;"),
                '>' => f.write_str("&gt;"),
                '"' => f.write_str("&quot;"),
                '\'' => f.write_str("&#39;"),
                _ => f.write_char(c),
            })
    }
}

/// The name of a table or a column.
pub fn name(name: &str) -> impl Display {
    Text(clipped(name, LONGEST_NAME))
}

/// A cell's value, cut if it is long.
pub fn value(value: Option<&str>) -> String {
    match value {
        None => "<i class=\"null\">NULL</i>".to_owned(),
        Some(text) => framed(text, Text(clipped(text, LONGEST_VALUE))),
    }
}

/// The `markup` of `text`, in quotes if its ends would not show otherwise.
pub fn framed(text: &str, markup: impl Display) -> String {
    let tag = if text.is_empty() || text.trim() != text {
        "q"
    } else {
        "span"
    };
    format!("<{tag} class=\"value\">{markup}</{tag}>")
}

/// A number of repairs.
pub fn repairs(repairs: &Repairs) -> String {
    let (mantissa, exponent) = repairs.scientific();
    match repairs.small() {
        Some(number) => grouped(number),
        None => format!("{mantissa} × 10<sup>{}</sup>", grouped(exponent)),
    }
}

/// Says that only `shown` of `total` things are on the page, if that is so. `way` is markup that
/// tells where the rest is.
pub fn left_out(
    f: &mut Formatter<'_>,
    shown: usize,
    total: usize,
    noun: &str,
    way: &str,
) -> Result {
    if shown >= total {
        return Ok(());
    }
    let (shown, total) = (grouped(shown as u64), counted(total, noun));
    writeln!(f, "<p class=\"note\">Showing {shown} of {total}{way}.</p>")
}
