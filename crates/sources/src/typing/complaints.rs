//! The value to blame when a column does not get the type that the user expects, and the way out.

use super::boolean::boolean;
use super::column::{Spelling, Texts};
use super::dates::short_date;
use super::infer::Inference;
use super::number::{Notation, is_decorated};
use super::survey::integer;
use super::temporal::parse_time;
use crate::Error;
use crate::error::{advice, shown};
use crate::options::{ColumnType, DecimalMark};

impl Inference<'_> {
    /// The error for a column that is not of its declared type.
    pub fn misfit(&self, texts: &Texts, declared: ColumnType) -> Error {
        let marks = self
            .fixed_mark()
            .map_or(vec![DecimalMark::Point, DecimalMark::Comma], |mark| {
                vec![mark]
            });
        let notations = || {
            marks.iter().map(|&mark| Notation {
                mark,
                lenient: true,
            })
        };
        let calendars = self.calendars();
        let moments = |text: &str| calendars.iter().find_map(|calendar| calendar.parse(text));
        let fits = |text: &str| match declared {
            ColumnType::Boolean => boolean(text, true).is_some(),
            ColumnType::Time => parse_time(text).is_some(),
            ColumnType::Date => {
                moments(text).is_some_and(|at| at.time.unwrap_or(0) == 0 && at.offset.is_none())
            }
            ColumnType::Timestamp => moments(text).is_some(),
            ColumnType::Integer => notations().any(|notation| integer(notation, text).is_some()),
            ColumnType::Decimal => {
                notations()
                    .filter_map(|notation| notation.parse(text))
                    .any(|number| {
                        !number.has_exponent && !number.is_special && number.significant <= 38
                    })
            }
            _ => notations().any(|notation| {
                notation
                    .parse(text)
                    .and(notation.parse_float(text))
                    .is_some()
            }),
        };
        let (at, complaint) = match texts.find(|text| !fits(text)) {
            Some(at) => (at, "is not of"),
            None => (
                texts.values().next().unwrap_or_default(),
                "and later values share no spelling of",
            ),
        };
        let way_out = match at.1 {
            marker if is_null_marker(marker) => advice("if it means NULL", "null", marker),
            text if short_date(text) => advice(
                "to read such dates, give their order (dmy, mdy or ymd)",
                "date_order",
                "dmy",
            ),
            _ => self.keep_text(),
        };
        Error::Invalid(self.about(
            at,
            &format!(
                "{complaint} the declared type, {}{way_out}",
                declared.name()
            ),
        ))
    }

    /// A warning for a column that stays text although nearly all of it is numbers or dates.
    pub fn near_miss(&self, texts: &Texts) -> Option<String> {
        let calendars = self.calendars();
        let is_date = |text: &str| {
            calendars
                .iter()
                .any(|calendar| calendar.parse(text).is_some_and(|at| !at.is_infinite()))
        };
        // Codes with leading zeros or too many digits are text by design, and end the search.
        let is_number = |text: &str| {
            let mut numbers = [DecimalMark::Point, DecimalMark::Comma]
                .into_iter()
                .filter_map(|mark| {
                    Notation {
                        mark,
                        lenient: false,
                    }
                    .parse(text)
                });
            !self.column.spelling.is_strings()
                && numbers.any(|number| number.whole < 19 && !number.has_plus)
        };
        let has_type = |text: &str| is_number(text) || is_date(text) || short_date(text);
        let mut strays = texts
            .values()
            .filter(|(_, text)| !has_type(text) && !is_null_marker(text));
        let (stray, second) = (strays.next(), strays.next());
        if let Some(at) =
            stray.filter(|at| is_decorated(at.1) && second.is_none_or(|at| is_decorated(at.1)))
        {
            let hint = advice(
                "if text is meant",
                &format!("types.{}", self.column.name),
                "text",
            );
            return Some(self.about(
                at,
                &format!("is no plain number, which makes the column text{hint}"),
            ));
        }
        if second.is_some() {
            return None;
        }
        let mut typed = texts.values().filter(|(_, text)| has_type(text));
        let first = typed.next()?;
        let (at, reason) = if let Some(at) = stray {
            typed.nth(1)?;
            (
                at,
                format!(
                    "is unlike all other values, and makes the column text{}",
                    self.keep_text()
                ),
            )
        } else if let Some(at) = texts.find(is_null_marker) {
            (
                at,
                format!(
                    "makes the column text{}",
                    advice("if it means NULL", "null", at.1)
                ),
            )
        } else if let Some(at) = texts.find(|text| !is_date(text) && short_date(text)) {
            let settle = advice(
                "to read it as a date, give the order (dmy, mdy or ymd)",
                "date_order",
                "dmy",
            );
            (
                at,
                format!("has a short year, which makes the column text{settle}"),
            )
        } else if is_date(first.1) {
            (
                first,
                "and later values share no spelling of dates, which makes the column text".into(),
            )
        } else if matches!(
            self.column.spelling,
            Spelling::Sheet {
                keeps_scale: true,
                ..
            }
        ) {
            let hint = advice(
                "if it holds numbers",
                &format!("types.{}", self.column.name),
                "decimal",
            );
            let at = texts.find(|text| text.contains('.') && text.ends_with('0'))?;
            (
                at,
                format!(
                    "is a text cell whose last zero may matter, which makes the column text{hint}"
                ),
            )
        } else {
            let fails = |mark| {
                texts.find(|text| {
                    Notation {
                        mark,
                        lenient: true,
                    }
                    .parse(text)
                    .is_none()
                })
            };
            let at = fails(DecimalMark::Point)?.max(fails(DecimalMark::Comma)?);
            (
                at,
                "is not spelled like the numbers before it, which makes the column text".into(),
            )
        };
        Some(self.about(at, &reason))
    }

    pub fn about(&self, (row, value): (usize, &str), complaint: &str) -> String {
        let place = self.table.origin.place(row);
        format!(
            "{place}: {} in column {} {complaint}",
            shown(value),
            shown(&self.column.name)
        )
    }

    pub fn keep_text(&self) -> String {
        advice(
            "to keep the column as text",
            &format!("types.{}", self.column.name),
            "text",
        )
    }
}

pub(crate) fn is_null_marker(text: &str) -> bool {
    let is_sheet_error = text.starts_with('#') && text.ends_with(['!', '?']);
    is_sheet_error
        || text.starts_with("0000-00-00")
        || ["NA", "N/A", "#N/A", "NULL", "None", "\\N", "-", "?"]
            .iter()
            .any(|marker| marker.eq_ignore_ascii_case(text))
}
