//! The columns of a Delta table, from the JSON in which its log has them.

use arrow::datatypes::{DataType, Field, TimeUnit};
use serde_json::Value;

use crate::typing::STORED_NAME;

/// A column, or the name of a type in it that eitherway does not read.
pub(super) struct Column {
    pub name: String,
    /// Its name in the files, which a renaming leaves as it was.
    pub stored_name: String,
    pub data_type: Result<DataType, String>,
}

/// The fields of a struct, such as the table itself.
pub(super) fn columns(schema: &Value, is_mapped: bool) -> Option<Vec<Column>> {
    let column = |field: &Value| {
        let name = field["name"].as_str()?;
        let mapped = field["metadata"]["delta.columnMapping.physicalName"].as_str();
        Some(Column {
            name: name.into(),
            stored_name: mapped.filter(|_| is_mapped).unwrap_or(name).into(),
            data_type: data_type(&field["type"], is_mapped),
        })
    };
    schema["fields"].as_array()?.iter().map(column).collect()
}

fn data_type(spelled: &Value, is_mapped: bool) -> Result<DataType, String> {
    let part = |name, member: &str, is_nullable| {
        data_type(&spelled[member], is_mapped).map(|found| Field::new(name, found, is_nullable))
    };
    let name = spelled
        .as_str()
        .or(spelled["type"].as_str())
        .unwrap_or_default();
    Ok(match name {
        "string" => DataType::Utf8,
        "binary" => DataType::Binary,
        "boolean" => DataType::Boolean,
        "byte" => DataType::Int8,
        "short" => DataType::Int16,
        "integer" => DataType::Int32,
        "long" => DataType::Int64,
        "float" => DataType::Float32,
        "double" => DataType::Float64,
        "date" => DataType::Date32,
        "timestamp" => DataType::Timestamp(TimeUnit::Microsecond, Some("UTC".into())),
        "timestamp_ntz" => DataType::Timestamp(TimeUnit::Microsecond, None),
        "void" => DataType::Null,
        "array" => DataType::List(part("element", "elementType", true)?.into()),
        "map" => {
            let entry = vec![
                part("key", "keyType", false)?,
                part("value", "valueType", true)?,
            ];
            DataType::Map(Field::new_struct("entries", entry, false).into(), false)
        }
        "struct" => {
            let fields = columns(spelled, is_mapped)
                .ok_or(name)?
                .into_iter()
                .map(|column| {
                    let is_renamed = column.stored_name != column.name;
                    let stored = is_renamed.then(|| (STORED_NAME.to_owned(), column.stored_name));
                    let metadata: std::collections::HashMap<_, _> = stored.into_iter().collect();
                    Ok(Field::new(column.name, column.data_type?, true).with_metadata(metadata))
                });
            DataType::Struct(fields.collect::<Result<_, String>>()?)
        }
        _ => decimal(name).ok_or(name)?,
    })
}

fn decimal(name: &str) -> Option<DataType> {
    let (precision, scale) = name
        .strip_prefix("decimal(")?
        .strip_suffix(')')?
        .split_once(',')?;
    let (precision, scale): (u8, u8) = (precision.trim().parse().ok()?, scale.trim().parse().ok()?);
    ((1..=38).contains(&precision) && scale <= precision)
        .then_some(DataType::Decimal128(precision, scale as i8))
}
