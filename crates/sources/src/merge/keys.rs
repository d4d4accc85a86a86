//! Spellings that make one value of two, or two of one. In a key they invent or hide conflicts.

use arrow::array::{ArrayRef, AsArray};
use arrow::datatypes::DataType;
use hashbrown::HashMap;

use super::unify::{Converted, Shares};
use crate::Error;
use crate::error::{advice, shown};
use crate::typing::{Spelled, each_chunk, merged_spellings};

/// The files whose first keys are compared with each other.
const COMPARED_FILES: usize = 32;

/// The warnings for a column of this type, or the fault of a key.
pub(super) fn check(
    shares: Shares,
    got: &DataType,
    converted: &[Converted],
) -> Result<Vec<String>, Error> {
    let is_key = shares.options.is_key(shares.name());
    let mut warnings = Vec::new();
    if is_key {
        warnings.extend(rounded_by_excel(shares)?);
    }
    if is_key && *got == DataType::Utf8View && shares.filled().count() > 1 {
        warnings.extend(spelled_apart(shares)?);
    }
    if shares.options.declared_type(shares.name()).is_none() {
        warnings.extend(merged(shares, got, converted, is_key)?);
    }
    Ok(warnings)
}

/// Finds `1.1` and `1.10`, which are one number but two versions.
fn merged(
    shares: Shares,
    got: &DataType,
    converted: &[Converted],
    is_key: bool,
) -> Result<Option<String>, Error> {
    let numbers = match got {
        DataType::Decimal128(..) => "decimal",
        DataType::Float64 => "float",
        _ => return Ok(None),
    };
    // Files that differ in scale merge spellings just as one file can.
    let may_merge = shares
        .filled()
        .any(|(_, own)| own.may_merge || own.data_type != *got);
    if !(may_merge || (is_key && *got == DataType::Float64)) {
        return Ok(None);
    }
    let spelled = shares
        .members
        .iter()
        .zip(converted)
        .filter_map(|(member, typed)| {
            let raw = member.columns[shares.column].spelled.as_deref()?;
            Some(Spelled {
                origin: &member.origin,
                raw,
                typed: typed.as_deref()?,
            })
        });
    let Some(found) =
        merged_spellings(shares.name(), &spelled.collect::<Vec<_>>(), shares.control)?
    else {
        return Ok(None);
    };
    let setting = format!("types.{}", shares.name());
    let apart = advice("if they differ, as versions do", &setting, "text");
    let same = advice("if they are the same", &setting, numbers);
    match is_key {
        true => Err(Error::Invalid(format!(
            "{found}, which would merge two keys{apart}{same}"
        ))),
        false => Ok(Some(format!("{found}{apart}"))),
    }
}

/// Finds `3.91E+16`, which is how Excel saves any long id that starts with 391.
fn rounded_by_excel(shares: Shares) -> Result<Option<String>, Error> {
    let is_rounded = |text: &str| match text.as_bytes() {
        [
            b'1'..=b'9',
            fraction @ ..,
            b'E',
            b'+',
            b'1'..=b'9',
            b'0'..=b'9',
        ] => fraction
            .iter()
            .all(|byte| matches!(byte, b'0'..=b'9' | b'.' | b',')),
        _ => false,
    };
    for (member, own) in shares.filled() {
        let chunks = own.spelled.as_deref().unwrap_or_default();
        let find = |chunk: &ArrayRef| {
            let mut cells = chunk.as_string_view_opt()?.iter().enumerate();
            cells.find_map(|(row, text)| Some((row, shown(text.filter(|text| is_rounded(text))?))))
        };
        let found = each_chunk(chunks, |chunk| Ok::<_, Error>(find(chunk)))?;
        if let Some((at, (row, value))) = found
            .into_iter()
            .enumerate()
            .find_map(|(at, found)| Some((at, found?)))
        {
            let place = member
                .origin
                .place(member.part_rows[..at].iter().sum::<usize>() + row);
            return Ok(Some(format!(
                "{place}: {value} in the key {} looks like a long number that Excel has rounded, so different keys may have become one\n  export the file again with that column as text",
                shown(shares.name())
            )));
        }
    }
    Ok(None)
}

/// Finds `007` in one file and `7` in another, among the first rows of each.
fn spelled_apart(shares: Shares) -> Result<Option<String>, Error> {
    let mut seen = HashMap::new();
    for (file, (member, own)) in shares.filled().take(COMPARED_FILES).enumerate() {
        let arrays = member.sample(shares.column, &DataType::Utf8View, shares.control)?;
        let cells = arrays
            .iter()
            .flat_map(|array| array.as_string_view().iter());
        for (row, text) in cells
            .enumerate()
            .filter_map(|(row, text)| Some((row, text?)))
        {
            let (earlier, at, place) = seen
                .entry(plain(text))
                .or_insert_with(|| (text.to_owned(), file, (&member.origin, row)));
            if earlier != text && *at != file {
                return Ok(Some(format!(
                    "{}: {} in the key {} is spelled {} in {}, and these count as two keys",
                    member.origin.place(row),
                    shown(text),
                    shown(&own.name),
                    shown(earlier),
                    place.0.place(place.1),
                )));
            }
        }
    }
    Ok(None)
}

/// A key without what programs add or drop on the way: spaces, case, and the zeros of a number.
fn plain(text: &str) -> String {
    let text = text.trim();
    let digits = text
        .strip_suffix(".0")
        .unwrap_or(text)
        .trim_start_matches('+');
    match digits.bytes().all(|byte| byte.is_ascii_digit()) {
        true => digits.trim_start_matches('0').into(),
        false => text.to_lowercase(),
    }
}
