//! Fields of nested values, such as `address.city`, as columns of their own.

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, NullArray};
use arrow::datatypes::DataType;

use crate::Error;
use crate::json::{is_valid, members};
use crate::member::{Member, MemberColumn, Values};
use crate::options::find_name;
use crate::reading::Reading;
use crate::typing::{
    ColumnBuilder, RawColumn, Spelling, TextTable, convert, each_chunk, field_of, plain_type,
};

/// Whether a name is none of these columns, but starts with one and a dot. Gives that column and
/// the rest of the name.
pub(crate) fn parent_of<'a>(
    name: &'a str,
    columns: &[impl AsRef<str>],
) -> Option<(usize, &'a str)> {
    let mut dots = name
        .rmatch_indices('.')
        .filter(|_| find_name(name, columns).is_none());
    dots.find_map(|(at, _)| Some((find_name(&name[..at], columns)?, &name[at + 1..])))
}

/// The field at `path` within a member's column, if some row has it.
pub(crate) fn extract(
    member: &Member,
    column: usize,
    path: &str,
    reading: Reading,
) -> Result<Option<MemberColumn>, Error> {
    let own = &member.columns[column];
    let parts = Vec::from_iter(0..member.part_rows.len());
    let mut name = own.name.clone();
    // Structs are followed as far as they go. What lies below is read from its JSON text.
    let (mut steps, mut probe) = (Vec::new(), arrow::array::new_empty_array(&own.data_type));
    let mut rest: Vec<_> = path.split('.').collect();
    while let Some((spelled, field)) = rest.first().and_then(|step| field_of(&probe, step)) {
        name = format!("{name}.{spelled}");
        probe = field;
        steps.push(rest.remove(0));
    }
    let data_type = plain_type(probe.data_type());
    if !rest.is_empty() && !matches!(data_type, DataType::Utf8View | DataType::Map(..)) {
        return Ok(None);
    }
    let descend = |array: &ArrayRef| {
        let field = steps
            .iter()
            .try_fold(array.clone(), |array, step| Some(field_of(&array, step)?.1));
        convert(
            &field.unwrap_or_else(|| Arc::new(NullArray::new(array.len()))),
            if rest.is_empty() {
                &data_type
            } else {
                &DataType::Utf8View
            },
        )
    };
    let chunks = each_chunk(&parts, |&part| {
        member.whole_part(column, part, reading.control, descend)
    })?;
    if rest.is_empty() {
        return Ok(Some(MemberColumn::new(
            &name,
            data_type,
            Values::Held(chunks),
        )));
    }
    let mut raw = RawColumn::new(String::new(), Spelling::JSON);
    let mut found = None;
    for chunk in chunks {
        reading.reserve(32 * chunk.len())?;
        let mut builder = ColumnBuilder::new(chunk.len());
        for text in chunk.as_string_view_opt().into_iter().flatten() {
            let object = text
                .map(str::trim_ascii)
                .filter(|text| text.starts_with('{') && is_valid(text));
            let value = object.and_then(|object| follow(object, &rest, &mut found));
            if !builder.push_json(
                value.unwrap_or("null"),
                &mut raw.spelling,
                &reading.options.null,
            ) {
                builder.push(value.unwrap_or_default());
            }
        }
        raw.chunks.push(builder.finish());
    }
    let Some(found) = found else {
        return Ok(None);
    };
    raw.name = format!("{name}.{found}");
    let table = TextTable {
        columns: vec![raw],
        chunk_rows: member.part_rows.clone(),
        ..TextTable::new(member.origin.clone())
    };
    Ok(Member::text(table, reading, || Ok(None))?.columns.pop())
}

/// The value at the end of `steps`. `found` gets the path as the first such row spells it.
fn follow<'a>(mut value: &'a str, steps: &[&str], found: &mut Option<String>) -> Option<&'a str> {
    let mut path = Vec::new();
    for step in steps {
        let name;
        (name, value) =
            members(value).find(|(name, _)| name == step || name.to_lowercase() == *step)?;
        path.extend(found.is_none().then_some(name));
    }
    found.get_or_insert_with(|| path.join("."));
    Some(value)
}
