//! Text that another file shows to be values of a type.
//!
//! Alone, the JSON string `"1.50"`, the CSV field `13:05` and PostgreSQL's `t` are text. Beside a
//! file that has decimals, times or Booleans there, they are those, if every value is.

use arrow::datatypes::DataType;

use super::unify::Shares;
use crate::error::shown;
use crate::member::{Member, MemberColumn, Values};
use crate::options::ColumnType;
use crate::reading::Reading;
use crate::typing::{RawColumn, Spelling, TextTable, common_type, each_chunk};
use crate::write::cell_text;
use crate::{Error, ReadOptions};

/// The members whose column can take the type of the others, each with that column. Unless all
/// can, there is none.
pub(super) fn adopted(
    shares: Shares,
    reading: Reading,
) -> Result<Vec<(usize, MemberColumn)>, Error> {
    use ColumnType::*;
    let kind = |own: &MemberColumn| ColumnType::of(&own.data_type);
    // An integer has one spelling, and so equals its text as it is.
    let model = shares
        .filled()
        .find(|(_, own)| !matches!(kind(own), None | Some(Text | Integer)));
    let Some((model_member, model)) =
        model.filter(|_| shares.options.declared_type(shares.name()).is_none())
    else {
        return Ok(Vec::new());
    };
    let stated = kind(model).filter(|kind| matches!(kind, Boolean | Time));
    let options = &ReadOptions {
        types: Vec::from_iter(stated.map(|kind| (model.name.clone(), kind))),
        ..shares.options.clone()
    };
    let mut columns = Vec::new();
    for (at, member) in shares.members.iter().enumerate() {
        let own = &member.columns[shares.column];
        let is_bits =
            stated == Some(Boolean) && kind(own) == Some(Integer) && own.spelled.is_some();
        if own.data_type != DataType::Utf8View && !is_bits {
            continue;
        }
        let typed = retyped(member, shares.column, Reading { options, ..reading })?;
        let fits = |typed: &MemberColumn| {
            let common = common_type(&typed.data_type, &model.data_type);
            typed.fault.is_none() && common.is_some_and(|common| common != DataType::Utf8View)
        };
        let Some(mut typed) = typed.filter(fits) else {
            return Ok(Vec::new());
        };
        let chunks = typed.spelled.iter().flatten();
        let cells = chunks.flat_map(|chunk| (0..chunk.len()).map(|row| cell_text(chunk, row)));
        let first = cells.enumerate().find_map(|(row, text)| Some((row, text?)));
        typed.warnings.extend(first.filter(|_| columns.is_empty()).map(|(row, text)| {
            let (place, text, name) = (member.origin.place(row), shown(&text), shown(&own.name));
            let (kind, other) = (kind(model).map_or("", ColumnType::name), model_member.origin.label());
            format!("{place}: read {text} in column {name} as the type that {other} has there, {kind}{}", shares.as_text())
        }));
        columns.push((at, typed));
    }
    Ok(columns)
}

/// A member's column, typed as a CSV file of its text would be.
fn retyped(
    member: &Member,
    column: usize,
    reading: Reading,
) -> Result<Option<MemberColumn>, Error> {
    let own = &member.columns[column];
    let mut raw = RawColumn::new(own.name.clone(), Spelling::Plain);
    raw.chunks = match (&own.values, &own.spelled) {
        (Values::Held(_), Some(spelled)) => spelled.clone(),
        _ => each_chunk(&Vec::from_iter(0..member.part_rows.len()), |&part| {
            member.whole_part(column, part, reading.control, |texts| Ok(texts.clone()))
        })?,
    };
    let table = TextTable {
        columns: vec![raw],
        chunk_rows: member.part_rows.clone(),
        ..TextTable::new(member.origin.clone())
    };
    Ok(Member::text(table, reading, || Ok(None))?.columns.pop())
}
