//! One spelling for each JSON value, so that equal values make no conflict.
//!
//! `{"b": 1.0, "a": "\u00e9"}` and `{"a":"é","b":1}` both become the latter.

use super::{elements, members, string};

/// Deeper values keep their spelling.
const DEPTH: usize = 64;

/// What becomes of a member whose value is `null`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Nulls {
    Kept,
    /// For comparison with structs, which cannot tell such a member from a missing one.
    Dropped,
}

/// The spelling of a valid value: without spaces, with members sorted by name, and with the
/// shortest numbers and escapes.
pub(crate) fn canonical(value: &str, nulls: Nulls) -> String {
    let mut out = Vec::with_capacity(value.len());
    push_value(value.trim_ascii(), nulls, DEPTH, &mut out);
    String::from_utf8_lossy(&out).into_owned()
}

fn push_value(value: &str, nulls: Nulls, depth: usize, out: &mut Vec<u8>) {
    match value.as_bytes() {
        [b'{', ..] if depth > 0 => {
            let is_kept = |(_, value): &(_, &str)| nulls == Nulls::Kept || *value != "null";
            let mut members: Vec<_> = members(value).filter(is_kept).collect();
            members.sort_by(|a, b| a.0.cmp(&b.0));
            out.push(b'{');
            for (at, (name, value)) in members.iter().enumerate() {
                out.extend((at > 0).then_some(b','));
                push_string(name.as_bytes(), out);
                out.push(b':');
                push_value(value, nulls, depth - 1, out);
            }
            out.push(b'}');
        }
        [b'[', ..] if depth > 0 => {
            out.push(b'[');
            for (at, value) in elements(value).enumerate() {
                out.extend((at > 0).then_some(b','));
                push_value(value, nulls, depth - 1, out);
            }
            out.push(b']');
        }
        [b'"', ..] if let Some(text) = string(value) => push_string(text.as_bytes(), out),
        b"NaN" => out.extend(b"\"NaN\""),
        b"Infinity" => out.extend(b"\"inf\""),
        b"-Infinity" => out.extend(b"\"-inf\""),
        [b'-' | b'0'..=b'9', ..] if value.contains(['.', 'e', 'E', '-']) => {
            out.extend(number(value).as_deref().unwrap_or(value).bytes())
        }
        other => out.extend(other),
    }
}

/// `1.50` and `15e-1` are `1.5`. No digit is rounded.
fn number(text: &str) -> Option<String> {
    let (sign, text) = text
        .strip_prefix('-')
        .map_or(("", text), |rest| ("-", rest));
    let (mantissa, power) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let all = format!("{whole}{fraction}");
    let unpadded = all.trim_end_matches('0');
    // The number is `digits` times ten to this power.
    let power = i64::from(power.parse::<i32>().ok()?) + whole.len() as i64 - unpadded.len() as i64;
    let digits = unpadded.trim_start_matches('0');
    let point = digits.len() as i64 + power;
    Some(match power {
        _ if digits.is_empty() => "0".into(),
        0..=40 => format!("{sign}{digits}{}", "0".repeat(power as usize)),
        ..0 if point > 0 => {
            let (whole, fraction) = digits.split_at(point as usize);
            format!("{sign}{whole}.{fraction}")
        }
        ..0 if point > -40 => format!("{sign}0.{}{digits}", "0".repeat(-point as usize)),
        _ => format!("{sign}{digits}e{power}"),
    })
}

/// Spells text as a JSON string.
pub(crate) fn push_string(text: &[u8], out: &mut Vec<u8>) {
    out.push(b'"');
    for &byte in text {
        match byte {
            b'"' | b'\\' => out.extend_from_slice(&[b'\\', byte]),
            b'\n' => out.extend_from_slice(b"\\n"),
            0..0x20 | 0x7f => out.extend_from_slice(format!("\\u{byte:04x}").as_bytes()),
            _ => out.push(byte),
        }
    }
    out.push(b'"');
}
