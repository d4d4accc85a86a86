//! SQLite's functions of dates. Each takes a time and modifiers, and is NULL if it cannot read them.

use arrow::datatypes::DataType::{Float64, Int64};
use chrono::{DateTime, Datelike, NaiveDate, NaiveDateTime, NaiveTime, TimeDelta, Timelike};

use super::values::{exactly, text};
use crate::WrittenFor::Sqlite;
use crate::dialect::times::months_since_zero;
use crate::dialect::{Clock, constant};
use crate::error::{Error, Result};
use crate::scalar::Expression;
use crate::scalar::own::{Cell, Own};
use crate::scalar::types::TEXT;

const DAY: f64 = 86_400_000.0;
/// The start of 1970, in milliseconds since the start of the Julian days.
const EPOCH: f64 = 210_866_760_000_000.0;

/// The call, if it is of one of these functions.
pub(super) fn call(name: &str, args: &[Expression], clock: Clock) -> Option<Result<Expression>> {
    let (own, result) = match name {
        "date" | "current_date" => (&DATE, TEXT),
        "time" | "current_time" => (&TIME, TEXT),
        "datetime" | "current_timestamp" => (&DATETIME, TEXT),
        "julianday" => (&JULIANDAY, Float64),
        "unixepoch" => (&UNIXEPOCH, Int64),
        "strftime" => (&STRFTIME, TEXT),
        _ => return None,
    };
    Some(arguments(name, args, clock).map(|args| own.call(args, result)))
}

fn arguments(name: &str, args: &[Expression], clock: Clock) -> Result<Vec<Expression>> {
    let (mut args, time) = (args.to_vec(), usize::from(name == "strftime"));
    if time == 1 {
        let format = args
            .first()
            .ok_or_else(|| Error::new("`strftime` needs a format"))?;
        spell(NaiveDateTime::default(), constant(format, "a format")?)?;
    }
    match args.get(time) {
        None => args.push(clock.read(name)?),
        Some(value) if value.as_text().is_some_and(is_now) => args[time] = clock.read("'now'")?,
        Some(_) => {}
    }
    for modifier in &mut args[time + 1..] {
        *modifier = text(modifier.clone());
        modifier.as_text().map_or(Ok(()), check)?;
    }
    Ok(args)
}

fn is_now(text: &str) -> bool {
    text.eq_ignore_ascii_case("now")
}

/// Refuses the modifiers that SQLite knows and we do not.
fn check(modifier: &str) -> Result<()> {
    let known = "auto ceiling floor julianday localtime subsec subsecond utc";
    let is_date = modifier.starts_with(['+', '-']) && modifier[1..].contains('-');
    match is_date
        || known
            .split(' ')
            .any(|word| word.eq_ignore_ascii_case(modifier))
    {
        true => Err(
            Error::new(format!("the modifier '{modifier}' is not supported"))
                .with_hint("times are in UTC; write a shift as '+2 hours' or '-1 month'"),
        ),
        false => Ok(()),
    }
}

/// Whether a value is text that starts with an integer, and not with a real, in every row.
pub(super) fn starts_with_integer(value: &Expression) -> bool {
    let whole = |format: &str| !format.contains(['.', 'e', 'E', 'f', 'J']);
    [&DATE, &TIME, &DATETIME]
        .iter()
        .any(|own| own.is_called_by(value))
        || STRFTIME.is_called_by(value) && value.args()[0].as_text().is_some_and(whole)
}

macro_rules! function {
    ($name:literal, $run:expr) => {
        Own {
            name: concat!("sqlite_", $name),
            spelling: concat!($name, "({})"),
            native: &[Sqlite],
            total: true,
            run: $run,
        }
    };
}

static DATE: Own = function!("date", |args| spelled(args, "%Y-%m-%d"));
static TIME: Own = function!("time", |args| spelled(args, "%H:%M:%S"));
static DATETIME: Own = function!("datetime", |args| spelled(args, "%Y-%m-%d %H:%M:%S"));
static STRFTIME: Own = function!("strftime", |args| spelled(&args[1..], args[0].text()));
static JULIANDAY: Own = function!("julianday", |args| {
    Ok(moment(args)?.map_or(Cell::Null, |time| Cell::Real(julian(time))))
});
static UNIXEPOCH: Own = function!("unixepoch", |args| {
    Ok(moment(args)?.map_or(Cell::Null, |time| Cell::Integer(time.and_utc().timestamp())))
});

fn julian(time: NaiveDateTime) -> f64 {
    (time.and_utc().timestamp_millis() as f64 + EPOCH) / DAY
}

fn spelled(args: &[Cell], format: &str) -> Result<Cell<'static>> {
    moment(args)?.map_or(Ok(Cell::Null), |time| spell(time, format).map(Cell::from))
}

fn spell(time: NaiveDateTime, format: &str) -> Result<String> {
    let (mut result, mut chars) = (String::new(), format.chars());
    while let Some(next) = chars.next() {
        match (next == '%').then(|| chars.next()) {
            None => result.push(next),
            Some(Some('f')) => result += &time.format("%S%.3f").to_string(),
            Some(Some('s')) => result += &time.and_utc().timestamp().to_string(),
            Some(Some('J')) => {
                let digits = format!("{:.9}", julian(time));
                result += digits.trim_end_matches('0').trim_end_matches('.');
            }
            Some(Some(same)) if "deFGgHIjklmMpPRSTuUVwWY%".contains(same) => {
                result += &time.format(&format!("%{same}")).to_string();
            }
            Some(other) => {
                let other = String::from_iter(other);
                return Err(Error::new(format!(
                    "`%{other}` in a format is not supported"
                )));
            }
        }
    }
    Ok(result)
}

/// The time that a value and its modifiers stand for.
fn moment(args: &[Cell]) -> Result<Option<NaiveDateTime>> {
    let (value, mut modifiers) = (&args[0], &args[1..]);
    let number = match value {
        Cell::Integer(_) | Cell::Real(_) => Some(value.real()),
        Cell::Text(text) if is_now(text) => {
            return Err(Error::new("a 'now' that is computed is not supported"));
        }
        Cell::Text(text) => exactly(text).map(|number| number.real()),
        _ => None,
    };
    let mut time = match (value, number, modifiers) {
        (_, Some(seconds), [first, rest @ ..])
            if first.text().eq_ignore_ascii_case("unixepoch") =>
        {
            modifiers = rest;
            from_millis(seconds * 1000.0)
        }
        (_, Some(days), _) => from_millis(days * DAY - EPOCH),
        (Cell::Time(time), ..) => from_millis(time.and_utc().timestamp_micros() as f64 / 1000.0),
        _ => read(value.text()),
    };
    for modifier in modifiers {
        check(modifier.text())?;
        time = time.and_then(|time| modified(time, &modifier.text().to_ascii_lowercase()));
    }
    Ok(time.filter(|time| julian(*time) >= 0.0 && time.year() <= 9999))
}

fn from_millis(millis: f64) -> Option<NaiveDateTime> {
    DateTime::from_timestamp_millis(millis.round() as i64).map(|time| time.naive_utc())
}

fn shifted(time: NaiveDateTime, millis: f64) -> Option<NaiveDateTime> {
    time.checked_add_signed(TimeDelta::try_milliseconds(millis.round() as i64)?)
}

/// Takes exactly `count` digits, and then `after`, from the start of a text.
fn digits(text: &mut &str, count: usize, most: u32, after: &str) -> Option<u32> {
    let (number, rest) = text.split_at_checked(count)?;
    *text = rest.strip_prefix(after)?;
    let plain = number.bytes().all(|byte| byte.is_ascii_digit());
    number
        .parse()
        .ok()
        .filter(|&number| plain && number <= most)
}

/// A day of a month, which runs into the next month if this one is too short.
fn day_of(year: i32, month: u32, day: u32) -> Option<NaiveDateTime> {
    let first = NaiveDate::from_ymd_opt(year, month, 1)?;
    shifted(first.into(), f64::from(day.checked_sub(1)?) * DAY)
}

/// `YYYY-MM-DD`, a time of day, or both.
fn read(mut text: &str) -> Option<NaiveDateTime> {
    if text.as_bytes().get(2) == Some(&b':') {
        return shifted(day_of(2000, 1, 1)?, time_of_day(text)?);
    }
    let year = digits(&mut text, 4, 9999, "-")?;
    let (month, day) = (
        digits(&mut text, 2, 12, "-")?,
        digits(&mut text, 2, 31, "")?,
    );
    let millis = match text.trim_start_matches([' ', '\t', 'T']) {
        "" => 0.0,
        rest => time_of_day(rest)?,
    };
    shifted(day_of(year as i32, month, day)?, millis)
}

/// `HH:MM[:SS[.SSS]]` and perhaps a zone, in milliseconds after midnight in UTC.
fn time_of_day(mut text: &str) -> Option<f64> {
    let minutes =
        |text: &mut &str, hours| Some(digits(text, 2, hours, ":")? * 60 + digits(text, 2, 59, "")?);
    let mut seconds = f64::from(minutes(&mut text, 24)?) * 60.0;
    if let Some(rest) = text.strip_prefix(':') {
        text = rest;
        seconds += f64::from(digits(&mut text, 2, 59, "")?);
        if let Some(fraction) = text.strip_prefix('.') {
            let rest = fraction.trim_start_matches(|c: char| c.is_ascii_digit());
            seconds += text[..text.len() - rest.len()].parse::<f64>().ok()?;
            text = rest;
        }
    }
    let zone = match text.trim_ascii() {
        "" | "Z" | "z" => 0.0,
        zone => {
            let mut rest = zone.strip_prefix(['+', '-'])?;
            let east = f64::from(minutes(&mut rest, 14).filter(|_| rest.is_empty())?);
            if zone.starts_with('-') { -east } else { east }
        }
    };
    Some((seconds - zone * 60.0) * 1000.0)
}

fn modified(time: NaiveDateTime, modifier: &str) -> Option<NaiveDateTime> {
    match modifier {
        "start of day" => return Some(time.date().and_time(NaiveTime::MIN)),
        "start of month" => return day_of(time.year(), time.month(), 1),
        "start of year" => return day_of(time.year(), 1, 1),
        _ if modifier.contains(':') => {
            let millis = time_of_day(modifier.strip_prefix(['+', '-']).unwrap_or(modifier))?;
            let sign = if modifier.starts_with('-') { -1.0 } else { 1.0 };
            return shifted(time, sign * millis.rem_euclid(DAY));
        }
        _ => {}
    }
    let (count, unit) = modifier.split_once(' ')?;
    if count == "weekday" {
        let wanted = unit.trim().parse::<u32>().ok().filter(|day| *day < 7)?;
        let ahead = (wanted + 7 - time.weekday().num_days_from_sunday()) % 7;
        return shifted(time, f64::from(ahead) * DAY);
    }
    let (count, unit) = (exactly(count)?.real(), unit.trim_start());
    let by_months = |months: f64, days: f64| {
        let month = months_since_zero(time).checked_add((count.trunc() * months) as i32)?;
        let day = day_of(
            month.div_euclid(12),
            month.rem_euclid(12) as u32 + 1,
            time.day(),
        )?;
        let clock =
            f64::from(time.num_seconds_from_midnight() * 1000 + time.nanosecond() / 1_000_000);
        shifted(day, clock + count.fract() * days * DAY)
    };
    match unit.strip_suffix('s').unwrap_or(unit) {
        "second" => shifted(time, count * 1000.0),
        "minute" => shifted(time, count * 60_000.0),
        "hour" => shifted(time, count * 3_600_000.0),
        "day" => shifted(time, count * DAY),
        "month" => by_months(1.0, 30.0),
        "year" => by_months(12.0, 365.0),
        _ => None,
    }
}
