//! The Parquet values that its decoder would change, or leave unlike their twins in other files.
//!
//! It wraps INT96 timestamps after 2262 around, and drops the months of intervals. Both are twelve
//! bytes, so they are decoded as such and given their meaning here.

use std::sync::Arc;

use arrow::array::{
    Array, ArrayRef, AsArray, Int64Array, IntervalMonthDayNanoArray, MapArray, StringViewArray,
    UInt32Array, make_array,
};
use arrow::compute::{SortOptions, take};
use arrow::datatypes::DataType::{self, *};
use arrow::datatypes::{FieldRef, IntervalMonthDayNano, IntervalUnit, TimeUnit};
use parquet::basic::{ConvertedType, Type as Physical};
use parquet::errors::ParquetError;
use parquet::file::metadata::{FileMetaData, ParquetMetaData};
use parquet::schema::types::{SchemaDescriptor, Type, TypePtr};

use crate::Error;
use crate::typing::convert;
use crate::write::cell_text;

/// The footer with such columns declared as plain bytes, if it has any.
pub(super) fn as_bytes(footer: &ParquetMetaData) -> Result<Option<ParquetMetaData>, ParquetError> {
    let file = footer.file_metadata();
    // Arrow's own writers record which kind of interval they mean.
    let mut notes = file.key_value_metadata().into_iter().flatten();
    let is_arrow = notes.any(|note| note.key == "ARROW:schema");
    let is_affected = |leaf: &Type| {
        leaf.is_primitive()
            && (leaf.get_physical_type() == Physical::INT96
                || (!is_arrow && leaf.get_basic_info().converted_type() == ConvertedType::INTERVAL))
    };
    if !file
        .schema_descr()
        .columns()
        .iter()
        .any(|leaf| is_affected(leaf.self_type()))
    {
        return Ok(None);
    }
    let schema = SchemaDescriptor::new(redeclared(
        &file.schema_descr().root_schema_ptr(),
        &is_affected,
    )?);
    let notes = file.key_value_metadata().cloned();
    let file = FileMetaData::new(
        file.version(),
        file.num_rows(),
        None,
        notes,
        schema.into(),
        None,
    );
    Ok(Some(ParquetMetaData::new(
        file,
        footer.row_groups().to_vec(),
    )))
}

fn redeclared(
    node: &TypePtr,
    is_affected: &dyn Fn(&Type) -> bool,
) -> Result<TypePtr, ParquetError> {
    Ok(Arc::new(match &**node {
        Type::GroupType { basic_info, fields } => {
            let fields = fields.iter().map(|field| redeclared(field, is_affected));
            Type::GroupType {
                basic_info: basic_info.clone(),
                fields: fields.collect::<Result<_, _>>()?,
            }
        }
        leaf if is_affected(leaf) => {
            Type::primitive_type_builder(leaf.name(), Physical::FIXED_LEN_BYTE_ARRAY)
                .with_repetition(leaf.get_basic_info().repetition())
                .with_length(12)
                .build()?
        }
        _ => return Ok(node.clone()),
    }))
}

/// The type of a column, given what the decoder makes of it before and after [`as_bytes`].
pub(super) fn restored_type(own: &DataType, raw: &DataType, unit: TimeUnit) -> DataType {
    let field = |own: &FieldRef, raw: &FieldRef| -> FieldRef {
        let data_type = restored_type(own.data_type(), raw.data_type(), unit);
        own.as_ref().clone().with_data_type(data_type).into()
    };
    match (own, raw) {
        (Dictionary(_, values), FixedSizeBinary(12)) => restored_type(values, raw, unit),
        (Timestamp(_, zone), FixedSizeBinary(12)) => Timestamp(unit, zone.clone()),
        (Interval(_), FixedSizeBinary(12)) => Interval(IntervalUnit::MonthDayNano),
        (List(own), List(raw)) => List(field(own, raw)),
        (LargeList(own), LargeList(raw)) => LargeList(field(own, raw)),
        (FixedSizeList(own, size), FixedSizeList(raw, _)) => FixedSizeList(field(own, raw), *size),
        (Map(own, is_sorted), Map(raw, _)) => Map(field(own, raw), *is_sorted),
        (Struct(own), Struct(raw)) => Struct(
            own.iter()
                .zip(raw)
                .map(|(own, raw)| field(own, raw))
                .collect(),
        ),
        _ => own.clone(),
    }
}

/// A decoded column in its restored type.
pub(super) fn restore(array: &ArrayRef, to: &DataType) -> Result<ArrayRef, Error> {
    let children = match (array.data_type(), to) {
        (FixedSizeBinary(12), Timestamp(unit, _)) => return timestamps(array, *unit, to),
        (FixedSizeBinary(12), Interval(_)) => return Ok(intervals(array)),
        (FixedSizeBinary(16), Utf8View) => return Ok(uuids(array)),
        (_, List(item) | LargeList(item) | FixedSizeList(item, _) | Map(item, _)) => {
            std::slice::from_ref(item)
        }
        (_, Struct(fields)) => fields,
        _ => return convert(array, to),
    };
    let data = array.to_data();
    let children = data.child_data().iter().zip(children);
    let children = children.map(|(child, field)| {
        Ok(restore(&make_array(child.clone()), field.data_type())?.to_data())
    });
    let children = children.collect::<Result<_, Error>>()?;
    let restored = make_array(
        data.into_builder()
            .data_type(to.clone())
            .child_data(children)
            .build()?,
    );
    match (restored.as_map_opt(), to) {
        (Some(map), Map(entry, is_sorted)) => by_key(map, entry, *is_sorted),
        _ => Ok(restored),
    }
}

/// The order of a map's entries is no part of its value.
fn by_key(map: &MapArray, entry: &FieldRef, is_sorted: bool) -> Result<ArrayRef, Error> {
    let compare = arrow::array::make_comparator(map.keys(), map.keys(), SortOptions::default())?;
    let mut order = Vec::from_iter(0..map.entries().len() as u32);
    for ends in map.offsets().windows(2) {
        order[ends[0] as usize..ends[1] as usize].sort_by(|&a, &b| compare(a as usize, b as usize));
    }
    let entries = take(map.entries(), &UInt32Array::from(order), None)?
        .as_struct()
        .clone();
    let (offsets, nulls) = (map.offsets().clone(), map.nulls().cloned());
    Ok(Arc::new(MapArray::try_new(
        entry.clone(),
        offsets,
        entries,
        nulls,
        is_sorted,
    )?))
}

fn word(bytes: &[u8], at: usize) -> u32 {
    u32::from_le_bytes([bytes[at], bytes[at + 1], bytes[at + 2], bytes[at + 3]])
}

/// Eight bytes of nanoseconds within a day, and four of its Julian number.
fn timestamps(array: &ArrayRef, unit: TimeUnit, to: &DataType) -> Result<ArrayRef, Error> {
    const JULIAN_1970: i128 = 2_440_588;
    let step = if unit == TimeUnit::Nanosecond {
        1
    } else {
        1000
    };
    let count = |bytes: &[u8]| {
        let time = i64::from(word(bytes, 4)) << 32 | i64::from(word(bytes, 0));
        let day = i128::from(word(bytes, 8) as i32) - JULIAN_1970;
        let count =
            i64::try_from(day * (86_400_000_000_000 / i128::from(step)) + i128::from(time / step));
        count.ok().filter(|_| time % step == 0).ok_or_else(|| {
            let day = cell_text(&arrow::array::Date32Array::from(vec![day as i32]), 0).unwrap_or_default();
            Error::Invalid(format!(
                "the timestamp on `{day}` does not fit beside the others: nanoseconds reach only from 1678 to 2261"
            ))
        })
    };
    let counts = array
        .as_fixed_size_binary()
        .iter()
        .map(|bytes| bytes.map(count).transpose());
    let data = counts.collect::<Result<Int64Array, _>>()?.into_data();
    Ok(make_array(
        data.into_builder().data_type(to.clone()).build()?,
    ))
}

/// Months, days and milliseconds.
fn intervals(array: &ArrayRef) -> ArrayRef {
    let interval = |bytes: &[u8]| {
        IntervalMonthDayNano::new(
            word(bytes, 0) as i32,
            word(bytes, 4) as i32,
            i64::from(word(bytes, 8)) * 1_000_000,
        )
    };
    let intervals = array
        .as_fixed_size_binary()
        .iter()
        .map(|bytes| bytes.map(interval));
    Arc::new(intervals.collect::<IntervalMonthDayNanoArray>())
}

fn uuids(array: &ArrayRef) -> ArrayRef {
    let spell = |uuid: &[u8]| {
        let mut text = String::with_capacity(36);
        for (at, byte) in uuid.iter().enumerate() {
            text.extend(matches!(at, 4 | 6 | 8 | 10).then_some('-'));
            text.extend(
                [byte >> 4, byte & 15]
                    .map(|digit| char::from(b"0123456789abcdef"[usize::from(digit)])),
            );
        }
        text
    };
    let uuids = array
        .as_fixed_size_binary()
        .iter()
        .map(|uuid| uuid.map(spell));
    Arc::new(uuids.collect::<StringViewArray>())
}
