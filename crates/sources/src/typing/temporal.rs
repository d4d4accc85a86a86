//! The spellings of dates and times.

use chrono::{Datelike, NaiveDate};

use crate::options::DateOrder;

const NANOS: i64 = 1_000_000_000;
const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

/// Parses exactly `2024-01-31`, to days since 1970.
#[inline]
pub(super) fn parse_iso_date(text: &str) -> Option<i32> {
    let &[a, b, c, d, b'-', e, f, b'-', g, h] = text.as_bytes() else {
        return None;
    };
    let digits = [a, b, c, d, e, f, g, h].map(|byte| u32::from(byte.wrapping_sub(b'0')));
    let [a, b, c, d, e, f, g, h] = digits;
    digits
        .iter()
        .all(|&digit| digit < 10)
        .then(|| days(a * 1000 + b * 100 + c * 10 + d, e * 10 + f, g * 10 + h))?
}

/// Parses exactly ` 13:05:09` or `T13:05:09`, the end of most timestamps, to nanoseconds.
#[inline]
fn parse_usual_time(bytes: &[u8]) -> Option<i64> {
    let &[b' ' | b'T', a, b, b':', c, d, b':', e, f] = bytes else {
        return None;
    };
    let digits = [a, b, c, d, e, f].map(|byte| i64::from(byte.wrapping_sub(b'0')));
    let [a, b, c, d, e, f] = digits;
    let is_valid = digits.iter().all(|&digit| digit < 10) && a * 10 + b < 24 && c < 6 && e < 6;
    is_valid.then(|| ((a * 10 + b) * 3600 + (c * 10 + d) * 60 + e * 10 + f) * NANOS)
}

fn days(year: u32, month: u32, day: u32) -> Option<i32> {
    const EPOCH_FROM_CE: i32 = 719_163;
    Some(NaiveDate::from_ymd_opt(year as i32, month, day)?.num_days_from_ce() - EPOCH_FROM_CE)
}

/// What a column's dates may leave unsaid.
#[derive(Clone, Copy)]
pub(super) struct Calendar {
    /// For dates that have neither a month's name nor a long year first.
    pub order: Option<DateOrder>,
    /// Takes `69` to `99` as 1969 to 1999, and `00` to `68` as 2000 to 2068.
    pub short_years: bool,
    /// Takes `20240131`.
    pub compact: bool,
}

/// A date, perhaps with a time.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Moment {
    pub days: i32,
    /// Nanoseconds since midnight.
    pub time: Option<i64>,
    /// Seconds east of UTC.
    pub offset: Option<i64>,
}

impl Moment {
    /// Whether it is the `infinity` or `-infinity` of PostgreSQL and DuckDB.
    pub fn is_infinite(self) -> bool {
        self.days.abs() == i32::MAX
    }

    /// The time since 1970, in units of so many nanoseconds.
    pub fn ticks(self, unit: i64) -> Option<i64> {
        if self.is_infinite() {
            return Some(i64::MAX * i64::from(self.days.signum()));
        }
        let seconds = i64::from(self.days) * 86_400 - self.offset.unwrap_or(0);
        seconds
            .checked_mul(NANOS / unit)?
            .checked_add(self.time.unwrap_or(0) / unit)
    }
}

impl Calendar {
    pub fn parse(self, text: &str) -> Option<Moment> {
        let mut rest = Cursor(text.as_bytes());
        let days = match text.get(..10).and_then(parse_iso_date) {
            Some(days) => {
                rest.0 = &rest.0[10..];
                days
            }
            None if matches!(text, "infinity" | "-infinity") => {
                rest.0 = &[];
                if text.starts_with('-') {
                    -i32::MAX
                } else {
                    i32::MAX
                }
            }
            None => self.date(&mut rest)?,
        };
        if rest.0.is_empty() {
            return Some(Moment {
                days,
                time: None,
                offset: None,
            });
        }
        if let Some(time) = parse_usual_time(rest.0) {
            return Some(Moment {
                days,
                time: Some(time),
                offset: None,
            });
        }
        rest.eat(b",");
        rest.eat(b"T ")?;
        let time = Some(rest.time()?);
        let offset = if rest.0.is_empty() {
            None
        } else {
            Some(rest.offset()?)
        };
        rest.0.is_empty().then_some(Moment { days, time, offset })
    }

    fn date(self, rest: &mut Cursor) -> Option<i32> {
        let year = |(value, digits): (u32, usize)| match digits {
            4 => Some(value),
            2 if self.short_years => Some(value + if value < 69 { 2000 } else { 1900 }),
            _ => None,
        };
        let short = |(value, digits): (u32, usize)| (digits <= 2).then_some(value);
        if let Some(month) = rest.month() {
            rest.eat(b" -")?;
            let day = short(rest.number()?)?;
            rest.eat(b",");
            rest.eat(b" -")?;
            return days(year(rest.number()?)?, month, day);
        }
        let first = rest.number()?;
        if first.1 == 8 && self.compact {
            return days(first.0 / 10_000, first.0 / 100 % 100, first.0 % 100);
        }
        let separator = rest.eat(b"-/. ")?;
        if separator == b'.' {
            rest.eat(b" ");
        }
        if let Some(month) = rest.month() {
            rest.eat(b"-/ ")?;
            let last = rest.number()?;
            let is_year_first = first.1 == 4 || (last.1 == 2 && self.order == Some(DateOrder::Ymd));
            let (day, written_year) = if is_year_first {
                (last, first)
            } else {
                (first, last)
            };
            return days(year(written_year)?, month, short(day)?);
        }
        let second = short(rest.number().filter(|_| separator != b' ')?)?;
        rest.eat(&[separator])?;
        if separator == b'.' {
            rest.eat(b" ");
        }
        let last = rest.number()?;
        // `2024.1.2` is as likely a version.
        let is_version = separator == b'.' && last.1 == 1 && self.order != Some(DateOrder::Ymd);
        match if first.1 == 4 && !is_version {
            DateOrder::Ymd
        } else {
            self.order?
        } {
            DateOrder::Ymd => days(year(first)?, second, short(last)?),
            DateOrder::Dmy => days(year(last)?, second, short(first)?),
            DateOrder::Mdy => days(year(last)?, short(first)?, second),
        }
    }
}

/// Parses `13:05`, `13:05:09.25` or `1:05 p.m.`, to microseconds since midnight.
pub(super) fn parse_time(text: &str) -> Option<i64> {
    let mut rest = Cursor(text.as_bytes());
    rest.time()
        .filter(|nanos| rest.0.is_empty() && nanos % 1000 == 0)
        .map(|nanos| nanos / 1000)
}

struct Cursor<'a>(&'a [u8]);

impl Cursor<'_> {
    fn eat(&mut self, any_of: &[u8]) -> Option<u8> {
        let (&first, rest) = self
            .0
            .split_first()
            .filter(|(first, _)| any_of.contains(first))?;
        self.0 = rest;
        Some(first)
    }

    fn eat_word(&mut self, words: &[&str]) -> bool {
        let found = words.iter().find(|word| {
            self.0
                .get(..word.len())
                .is_some_and(|start| start.eq_ignore_ascii_case(word.as_bytes()))
        });
        found
            .inspect(|word| self.0 = &self.0[word.len()..])
            .is_some()
    }

    /// A run of one to nine digits: its value and its length.
    fn number(&mut self) -> Option<(u32, usize)> {
        let length = self
            .0
            .iter()
            .take_while(|byte| byte.is_ascii_digit())
            .count();
        let (digits, rest) = (1..=9).contains(&length).then(|| self.0.split_at(length))?;
        self.0 = rest;
        Some((
            digits
                .iter()
                .fold(0, |value, digit| value * 10 + u32::from(digit - b'0')),
            length,
        ))
    }

    fn below_sixty(&mut self) -> Option<i64> {
        self.number()
            .filter(|&(value, digits)| digits == 2 && value < 60)
            .map(|(value, _)| value.into())
    }

    fn month(&mut self) -> Option<u32> {
        let length = self
            .0
            .iter()
            .take_while(|byte| byte.is_ascii_alphabetic())
            .count();
        let (word, rest) = (length >= 3).then(|| self.0.split_at(length))?;
        let index = MONTHS.iter().position(|name| {
            (length == 3 || length == name.len() || (length == 4 && *name == "september"))
                && name
                    .as_bytes()
                    .get(..length)
                    .is_some_and(|start| start.eq_ignore_ascii_case(word))
        })?;
        self.0 = rest;
        self.eat(b".");
        Some(index as u32 + 1)
    }

    fn time(&mut self) -> Option<i64> {
        let mut hour = i64::from(
            self.number()
                .filter(|&(hour, digits)| digits <= 2 && hour < 24)?
                .0,
        );
        self.eat(b":")?;
        let mut nanos = self.below_sixty()? * 60 * NANOS;
        if self.eat(b":").is_some() {
            nanos += self.below_sixty()? * NANOS;
            if self.eat(b".,").is_some() {
                let (fraction, digits) = self.number()?;
                nanos += i64::from(fraction) * 10i64.pow(9 - digits as u32);
            }
        }
        if !self.0.is_empty() {
            self.eat_word(&[" ", "\u{a0}", "\u{202f}"]);
            let is_afternoon = self.eat_word(&["pm", "p.m."]);
            if is_afternoon || self.eat_word(&["am", "a.m."]) {
                hour = (1..=12)
                    .contains(&hour)
                    .then_some(hour % 12 + if is_afternoon { 12 } else { 0 })?;
            }
        }
        Some(hour * 3600 * NANOS + nanos)
    }

    fn offset(&mut self) -> Option<i64> {
        self.eat(b" ");
        if self.eat_word(&["Z", "UTC", "GMT"]) && self.0.is_empty() {
            return Some(0);
        }
        let sign = if self.eat(b"+-")? == b'-' { -60 } else { 60 };
        let (hours, minutes) = match self.number()? {
            (both, 4) => (both / 100, i64::from(both % 100)),
            (hours, 2) if self.eat(b":").is_some() => (hours, self.below_sixty()?),
            (hours, 2) => (hours, 0),
            _ => return None,
        };
        (hours < 24 && minutes < 60).then_some(sign * (i64::from(hours) * 60 + minutes))
    }
}
