//! Warnings for a column to which its files give types that may not mean the same values.

use arrow::array::{ArrayRef, AsArray};
use arrow::datatypes::DataType::{self, *};

use super::unify::Shares;
use crate::Error;
use crate::error::{advice, shown};
use crate::member::{Member, MemberColumn};
use crate::typing::{is_null_marker, looks_like_date, looks_numeric};
use crate::write::cell_text;

/// Names the column and one of the values, given the type that the column got.
pub(super) fn in_type(shares: Shares, got: &DataType) -> Result<Option<String>, Error> {
    let find =
        |wanted: &dyn Fn(&MemberColumn) -> bool| shares.filled().find(|(_, own)| wanted(own));
    let (name, setting) = (shown(shares.name()), format!("types.{}", shares.name()));
    let has_zone = |data_type: &DataType| matches!(data_type, Timestamp(_, Some(_)));
    let (odd, other, outcome) = match got {
        Utf8View => {
            let Some(typed) = find(&|own| own.data_type != Utf8View) else {
                return Ok(None);
            };
            let text = find(&|own| own.data_type == Utf8View)
                .or_else(|| find(&|own| own.data_type != typed.1.data_type));
            (
                text,
                Some(typed),
                "so it is text in all files, as each of them spells it",
            )
        }
        BinaryView => return binary_text(shares),
        _ if has_zone(got) => (
            find(&|own| !has_zone(&own.data_type)),
            find(&|own| has_zone(&own.data_type)),
            "and was taken to be in UTC",
        ),
        _ if let Some(narrow) = find(&|own| own.data_type == Float32) => (
            Some(narrow),
            find(&|own| own.data_type != Float32),
            "and has about 7 digits, so equal values may differ beyond those",
        ),
        // Text files and folders state no type for their numbers, so only a lost digit is news.
        _ => {
            let is_exact = |own: &MemberColumn| {
                !own.data_type.is_floating() && (own.spelled.is_none() || !got.is_floating())
            };
            (
                find(&|own| own.data_type == Float64),
                find(&is_exact),
                "and has about 16 digits, so longer numbers may have been rounded in that file",
            )
        }
    };
    let Some(((member, own), (other_member, other))) = odd.zip(other) else {
        return Ok(None);
    };
    let fits = |text: &str| match &other.data_type {
        _ if *got != Utf8View => false,
        numeric if numeric.is_numeric() => {
            looks_numeric(text) && !matches!(text.as_bytes(), [b'0', b'0'..=b'9', ..] | [b'+', ..])
        }
        Date32 | Timestamp(..) => looks_like_date(text),
        Boolean => text.eq_ignore_ascii_case("true") || text.eq_ignore_ascii_case("false"),
        nested => nested.is_nested() && text.starts_with(['[', '{']),
    };
    let arrays = values(shares, member)?;
    let (row, value) = match texts(&arrays).find(|(_, text)| !fits(text)) {
        Some(found) => found,
        // Nested values are compared by value in every format.
        None if other.data_type.is_nested() => return Ok(None),
        None => texts(&arrays).next().unwrap_or_default(),
    };
    let hint = match got {
        Utf8View
            if is_null_marker(&value)
                || (!looks_like_date(&value) && !value.contains(|c: char| c.is_ascii_digit())) =>
        {
            advice("if it means NULL", "null", &crate::printable(&value))
        }
        Utf8View => advice("to choose one type for all files", &setting, "TYPE"),
        _ => String::new(),
    };
    Ok(Some(format!(
        "{}: {} in column {name} is {}, but {} has {} there, {outcome}{hint}",
        member.origin.place(row),
        shown(&value),
        describe(&own.data_type),
        other_member.origin.label(),
        describe(&other.data_type),
    )))
}

/// Impala and old versions of Hive store text without saying so.
fn binary_text(shares: Shares) -> Result<Option<String>, Error> {
    let Some((member, _)) = shares.filled().find(|(member, _)| member.parquet.is_some()) else {
        return Ok(None);
    };
    let arrays = member.sample(shares.column, &BinaryView, shares.control)?;
    let values = || {
        arrays
            .iter()
            .flat_map(|array| array.as_binary_view().iter().flatten())
    };
    let is_text =
        |bytes: &[u8]| str::from_utf8(bytes).is_ok_and(|text| !text.contains(char::is_control));
    Ok(values()
        .find(|bytes| !bytes.is_empty())
        .filter(|_| values().all(is_text))
        .map(|first| {
            let (file, name, first) = (
                member.origin.label(),
                shown(shares.name()),
                shown(&String::from_utf8_lossy(first)),
            );
            format!(
                "{file}: column {name} is stored as bytes, but holds text such as {first}{}",
                shares.as_text()
            )
        }))
}

/// A member's values as its file spells them: all that are in memory, or else the first.
fn values(shares: Shares, member: &Member) -> Result<Vec<ArrayRef>, Error> {
    let own = &member.columns[shares.column];
    own.spelled.clone().map_or_else(
        || member.sample(shares.column, &own.data_type, shares.control),
        Ok,
    )
}

fn texts(arrays: &[ArrayRef]) -> impl Iterator<Item = (usize, String)> {
    let cells = arrays
        .iter()
        .flat_map(|array| (0..array.len()).map(|row| cell_text(array, row)));
    cells
        .enumerate()
        .filter_map(|(row, text)| Some((row, text?)))
}

fn describe(data_type: &DataType) -> &'static str {
    match data_type {
        Utf8View => "text",
        Boolean => "a Boolean",
        Float32 => "a 32-bit float",
        Float64 => "a float",
        Date32 | Date64 => "a date",
        Timestamp(_, None) => "a timestamp without a zone",
        Timestamp(..) => "a timestamp with a zone",
        Time32(_) | Time64(_) => "a time",
        Decimal128(..) | Decimal256(..) => "a decimal",
        other if other.is_integer() => "an integer",
        other if other.is_nested() => "a nested value",
        _ => "a value of another type",
    }
}
