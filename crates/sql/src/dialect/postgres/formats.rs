//! The patterns of `to_char`, `to_date` and `to_timestamp`.

use chrono::{Datelike, NaiveDateTime};

use crate::WrittenFor::Postgres;
use crate::dialect::{constant, numbers, times};
use crate::error::{Error, Result};
use crate::scalar::own::{Cell, Own};
use crate::scalar::types::{TEXT, TIMESTAMP, is_text};
use crate::scalar::{Expression, functions};

pub(super) fn to_char(value: &Expression, pattern: &Expression) -> Result<Expression> {
    let (text, args) = (
        constant(pattern, "a pattern")?,
        [value.clone(), pattern.clone()],
    );
    if value.data_type().is_numeric() {
        number(&Cell::Integer(0), text)?;
        return Ok(NUMBER.call(args, TEXT));
    }
    pieces(text)?;
    Ok(TIME.call([times::moment(value, "to_char")?, pattern.clone()], TEXT))
}

pub(super) fn to_timestamp(
    text: &Expression,
    pattern: &Expression,
    name: &str,
) -> Result<Expression> {
    let args = [text.clone(), pattern.clone()];
    if !is_text(text.data_type()) && !text.data_type().is_null() {
        return Err(functions::wrong_arguments(name, &args));
    }
    chrono_format(constant(pattern, "a pattern")?)?;
    Ok(READ.call(args, TIMESTAMP))
}

static NUMBER: Own = Own {
    name: "postgres_number_to_char",
    spelling: "to_char({})",
    native: &[Postgres],
    total: true,
    run: |args| number(&args[0], args[1].text()).map(Cell::from),
};

static TIME: Own = Own {
    name: "postgres_to_char",
    spelling: "to_char({})",
    native: &[Postgres],
    total: true,
    run: |args| {
        let pieces = pieces(args[1].text())?;
        Ok(String::from_iter(pieces.iter().map(|piece| piece.spell(args[0].time()))).into())
    },
};

static READ: Own = Own {
    name: "postgres_to_timestamp",
    spelling: "CAST(to_timestamp({}) AS TIMESTAMP)",
    native: &[Postgres],
    total: false,
    run: |args| {
        let (text, pattern) = (args[0].text(), args[1].text());
        let time = times::parse(text, &chrono_format(pattern)?, 0);
        time.map(Cell::Time)
            .ok_or_else(|| times::unreadable(text, pattern))
    },
};

fn unknown(rest: &str) -> Error {
    let word: String = rest.chars().take_while(char::is_ascii_alphabetic).collect();
    let word = if word.is_empty() { rest } else { &word };
    Error::new(format!("`{word}` in a pattern is not supported"))
}

/// Each field with chrono's format for it, if that has one. A name comes before those that begin it.
const FIELDS: [(&str, &str); 24] = [
    ("YYYY", "%Y"),
    ("YY", "%y"),
    ("IYYY", "%G"),
    ("IW", "%V"),
    ("ID", "%u"),
    ("MONTH", "%B"),
    ("MON", "%b"),
    ("MM", "%m"),
    ("MI", "%M"),
    ("MS", "%3f"),
    ("US", "%6f"),
    ("DAY", "%A"),
    ("DY", "%a"),
    ("DDD", "%j"),
    ("DD", "%d"),
    ("D", ""),
    ("HH24", "%H"),
    ("HH12", "%I"),
    ("HH", "%I"),
    ("SS", "%S"),
    ("AM", "%p"),
    ("PM", "%p"),
    ("WW", ""),
    ("Q", ""),
];

enum Piece<'a> {
    Text(&'a str),
    Field {
        name: &'static str,
        format: &'static str,
        /// Its letter case is that of the result.
        written: &'a str,
        padded: bool,
    },
}

fn pieces(mut rest: &str) -> Result<Vec<Piece<'_>>> {
    let starts = |text: &str, word: &str| {
        (text.get(..word.len())).is_some_and(|start| start.eq_ignore_ascii_case(word))
    };
    let mut pieces = Vec::new();
    while let Some(next) = rest.chars().next() {
        let padded = !starts(rest, "FM");
        let field = if padded { rest } else { &rest[2..] };
        let known = FIELDS.iter().find(|(name, _)| starts(field, name));
        let piece;
        (piece, rest) = match known {
            _ if starts(field, "SSSS") => return Err(unknown(field)),
            Some(&(name, format)) => {
                let (written, rest) = field.split_at(name.len());
                (
                    Piece::Field {
                        name,
                        format,
                        written,
                        padded,
                    },
                    rest,
                )
            }
            None if next == '"' => {
                let (text, rest) = rest[1..].split_once('"').unwrap_or((&rest[1..], ""));
                (Piece::Text(text), rest)
            }
            None if next.is_ascii_alphabetic() => return Err(unknown(rest)),
            None => (
                Piece::Text(&rest[..next.len_utf8()]),
                &rest[next.len_utf8()..],
            ),
        };
        pieces.push(piece);
    }
    Ok(pieces)
}

impl Piece<'_> {
    fn spell(&self, time: NaiveDateTime) -> String {
        let (name, format, written, padded) = match *self {
            Self::Text(text) => return text.to_owned(),
            Self::Field {
                name,
                format,
                written,
                padded,
            } => (name, format, written, padded),
        };
        let text = match name {
            "D" => time.weekday().number_from_sunday().to_string(),
            "WW" => format!("{:02}", time.ordinal0() / 7 + 1),
            "Q" => time.quarter().to_string(),
            _ => time.format(format).to_string(),
        };
        let text = match (name, text.parse::<u32>()) {
            ("MONTH" | "DAY", _) if padded => format!("{text:9}"),
            ("MS" | "US", _) => text,
            (_, Ok(number)) if !padded => number.to_string(),
            _ => text,
        };
        match written {
            _ if written == name => text.to_uppercase(),
            _ if written.starts_with(char::is_lowercase) => text.to_lowercase(),
            _ => text,
        }
    }
}

fn chrono_format(pattern: &str) -> Result<String> {
    let formats = pieces(pattern)?.into_iter().map(|piece| match piece {
        Piece::Text(text) => Ok(text.replace('%', "%%")),
        Piece::Field {
            format: "",
            written,
            ..
        } => Err(unknown(written)),
        Piece::Field { format, .. } => Ok(format.to_owned()),
    });
    formats.collect()
}

/// A number in a pattern of `9`, `0`, a point and group separators, perhaps after `FM`.
fn number(value: &Cell, pattern: &str) -> Result<String> {
    let pattern = pattern.to_uppercase();
    let (padded, pattern) = pattern
        .strip_prefix("FM")
        .map_or((true, &*pattern), |p| (false, p));
    let pattern = pattern.replace('D', ".").replace('G', ",");
    let (before, after) = pattern.split_once('.').unwrap_or((&pattern, ""));
    let stray = (before.chars().find(|c| !"90,".contains(*c)))
        .or(after.chars().find(|c| !"90".contains(*c)));
    if let Some(stray) = stray {
        return Err(unknown(&stray.to_string()));
    }
    let (point, places) = (pattern.contains('.'), after.len().min(400));
    let (negative, digits) = match *value {
        Cell::Integer(n) => (
            n < 0,
            format!("{}.{}", n.unsigned_abs(), "0".repeat(places)),
        ),
        _ => {
            let rounded = numbers::round(value.real(), places as i64);
            (rounded < 0.0, format!("{:.places$}", rounded.abs()))
        }
    };
    let (whole, fraction) = digits.split_once('.').unwrap_or((&digits, ""));
    let fraction = match padded {
        true => fraction,
        false => {
            let forced = after.rfind('0').map_or(0, |last| last + 1);
            let kept = forced.max(fraction.trim_end_matches('0').len());
            &fraction[..kept.min(fraction.len())]
        }
    };
    let whole = if whole == "0" && !fraction.is_empty() {
        ""
    } else {
        whole
    };
    let slots = |part: &str| part.chars().filter(|c| *c != ',').count();
    let least = before.find('0').map_or(0, |first| slots(&before[first..]));
    let sign = if negative { "-" } else { "" };
    let text = if whole.len() > slots(before) {
        format!("{sign}{}", pattern.replace(['9', '0'], "#"))
    } else {
        let whole = format!("{}{whole}", "0".repeat(least.saturating_sub(whole.len())));
        let mut digits: Vec<_> = whole.chars().collect();
        let filled = before.chars().rev().map_while(|slot| match slot {
            ',' => (!digits.is_empty()).then_some(','),
            _ => digits.pop(),
        });
        let whole: String = Vec::from_iter(filled).into_iter().rev().collect();
        format!("{sign}{whole}{}{fraction}", if point { "." } else { "" })
    };
    let room = if padded { pattern.len() + 1 } else { 0 };
    Ok(" ".repeat(room.saturating_sub(text.len())) + &text)
}
