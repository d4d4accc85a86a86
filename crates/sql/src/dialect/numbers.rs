//! Floating-point numbers in decimal digits.

use crate::WrittenFor;
use crate::scalar::own::{Cell, Own};

/// `round(x, places)` on the 15 digits that `x` is good for, so that 1.005 goes up. Ties go away from 0.
pub(super) static ROUND: Own = Own {
    name: "round_decimal",
    spelling: "round({})",
    native: &[WrittenFor::Sqlite],
    total: true,
    run: |args| Ok(Cell::Real(round(args[0].real(), args[1].integer()))),
};

pub(super) static ROUND_EVEN: Own = Own {
    name: "round_even",
    spelling: "round({})",
    native: &[WrittenFor::Postgres],
    total: true,
    run: |args| Ok(Cell::Real(args[0].real().round_ties_even())),
};

/// The digits and the exponent of what `{:e}` prints, without its sign.
fn parts(scientific: &str) -> (String, i64) {
    let (digits, exponent) = scientific.split_once('e').unwrap_or((scientific, "0"));
    (
        digits.replace(['-', '.'], ""),
        exponent.parse().unwrap_or(0),
    )
}

pub(super) fn round(number: f64, places: i64) -> f64 {
    let places = places.clamp(-400, 400);
    let (digits, exponent) = parts(&format!("{number:.14e}"));
    let (Ok(digits), dropped @ 0..) = (digits.parse::<u64>(), 14 - exponent - places) else {
        return number;
    };
    let unit = 10u64.pow(dropped.min(17) as u32);
    let rounded = format!("{}e{}", (digits + unit / 2) / unit, -places);
    // Adding 0 turns -0 into 0.
    rounded.parse().unwrap_or(number).copysign(number) + 0.0
}

/// What `{:e}` prints, as C's `%g` would. `whole` follows digits that have no fraction.
pub(super) fn general(scientific: &str, whole: &str) -> String {
    let (digits, exponent) = parts(scientific);
    let digits = digits.trim_end_matches('0');
    let negative = scientific.starts_with('-') && !digits.is_empty();
    let sign = if negative { "-" } else { "" };
    let pointed = |before: usize| match digits.split_at_checked(before) {
        Some((head, tail)) if !tail.is_empty() => format!("{head}.{tail}"),
        _ => format!("{digits:0<before$}{whole}"),
    };
    match exponent {
        0..15 => format!("{sign}{}", pointed(exponent as usize + 1)),
        -4..0 => format!("{sign}0.{}{digits}", "0".repeat((-1 - exponent) as usize)),
        _ => format!("{sign}{}e{exponent:+03}", pointed(1)),
    }
}
