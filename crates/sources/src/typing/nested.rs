//! Lists, structs and maps whose writers laid them out differently.

use std::sync::Arc;

use arrow::array::{
    Array, ArrayRef, AsArray, ListArray, MapArray, StringViewArray, StructArray, new_null_array,
};
use arrow::buffer::NullBuffer;
use arrow::compute::nullif;
use arrow::datatypes::DataType::{self, *};
use arrow::datatypes::{Field, FieldRef};

use super::convert::{cast, exactly};
use super::{common_type, plain_type};
use crate::json::{Nulls, canonical, is_valid};
use crate::options::find_name;

/// The metadata of a struct's field that files store under another name.
pub(crate) const STORED_NAME: &str = "eitherway.stored_name";

fn item(list: &DataType) -> Option<&FieldRef> {
    match list {
        List(item)
        | LargeList(item)
        | ListView(item)
        | LargeListView(item)
        | FixedSizeList(item, _) => Some(item),
        _ => None,
    }
}

/// One layout for two nested types: structs have the fields of both.
pub(super) fn common_nested(a: &DataType, b: &DataType) -> Option<DataType> {
    let common = |a: &Field, b: &Field| {
        let data_type = common_type(&plain_type(a.data_type()), &plain_type(b.data_type()))?;
        Some(Field::new(a.name(), data_type, true))
    };
    match (a, b) {
        (Struct(ours), Struct(theirs)) => {
            let added = theirs
                .iter()
                .filter(|field| ours.find(field.name()).is_none());
            let merged = |field: &FieldRef| {
                common(
                    field,
                    theirs.find(field.name()).map_or(field, |found| found.1),
                )
            };
            Some(Struct(
                ours.iter()
                    .chain(added)
                    .map(merged)
                    .collect::<Option<_>>()?,
            ))
        }
        (Map(ours, _), Map(theirs, _)) => match (ours.data_type(), theirs.data_type()) {
            (Struct(ours), Struct(theirs)) => {
                let key = common(ours.first()?, theirs.first()?)?.with_nullable(false);
                let entry = Struct(vec![key, common(ours.last()?, theirs.last()?)?].into());
                Some(Map(Field::new("entries", entry, false).into(), false))
            }
            _ => None,
        },
        _ => Some(List(common(item(a)?, item(b)?)?.into())),
    }
}

pub(super) fn convert_nested(array: &ArrayRef, to: &DataType) -> Option<ArrayRef> {
    let nulls = array.nulls().cloned();
    Some(match to {
        List(field) => {
            let list = cast(array, &List(item(array.data_type())?.clone()))?;
            let list = list.as_list::<i32>();
            let values = exactly(list.values(), field.data_type())?;
            Arc::new(ListArray::try_new(field.clone(), list.offsets().clone(), values, nulls).ok()?)
        }
        Struct(fields) => {
            let own = array.as_struct_opt()?;
            let column = |field: &FieldRef| {
                let stored = field
                    .metadata()
                    .get(STORED_NAME)
                    .and_then(|name| own.column_by_name(name));
                match stored.or_else(|| own.column_by_name(field.name())) {
                    Some(values) => exactly(values, field.data_type()),
                    None => Some(new_null_array(field.data_type(), own.len())),
                }
            };
            let columns = fields.iter().map(column).collect::<Option<_>>()?;
            Arc::new(
                StructArray::try_new_with_length(fields.clone(), columns, nulls, own.len()).ok()?,
            )
        }
        Map(entry, _) if let Struct(fields) = entry.data_type() => {
            let own = array.as_map_opt()?;
            let columns = own.entries().columns().iter().zip(fields);
            let columns = columns.map(|(values, field)| exactly(values, field.data_type()));
            let entries =
                StructArray::try_new(fields.clone(), columns.collect::<Option<_>>()?, None).ok()?;
            Arc::new(
                MapArray::try_new(entry.clone(), own.offsets().clone(), entries, nulls, false)
                    .ok()?,
            )
        }
        _ => return None,
    })
}

/// Text in which each JSON array or object has the one spelling that files of all formats share.
pub(crate) fn json_texts(texts: &ArrayRef) -> ArrayRef {
    let Some(texts) = texts.as_string_view_opt() else {
        return texts.clone();
    };
    let respell = |text: &str| match text.starts_with(['[', '{']) && is_valid(text) {
        true => canonical(text, Nulls::Dropped),
        false => text.to_owned(),
    };
    Arc::new(
        texts
            .iter()
            .map(|text| text.map(respell))
            .collect::<StringViewArray>(),
    )
}

/// A field of a column of structs, with its name as they spell it. It is NULL where they are.
pub(crate) fn field_of(array: &ArrayRef, name: &str) -> Option<(String, ArrayRef)> {
    let parent = array.as_struct_opt()?;
    let names = parent.column_names();
    let at = find_name(name, &names)?;
    let values = match parent.nulls().map(NullBuffer::inner) {
        Some(valid) => nullif(parent.column(at), &(!valid).into()).ok()?,
        None => parent.column(at).clone(),
    };
    Some((names[at].to_owned(), values))
}
